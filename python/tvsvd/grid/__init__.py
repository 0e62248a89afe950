"""Eigenvectors and singular vectors that are smooth over a grid of one, two or three axes."""

from ._decompositions import eigh, svd
from ._defects import Defect
from ._fields import EigenField, SVDField

__all__ = ["Defect", "EigenField", "SVDField", "eigh", "svd"]
