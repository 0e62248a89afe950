"""Reads sequences of matrices, and saves and loads paths. No file is ever unpickled."""

from ._input import read_samples
from ._result import load, save
from ._samples import Request, Samples

__all__ = ["Request", "Samples", "load", "read_samples", "save"]
