"""The zeroing method for the SVD of a time-varying matrix.

From Chen, Kang and Zhang, Mathematics 13(11) 1841, 2025.
"""

from ._assemble import assemble
from ._continuous import ctsvd
from ._discrete import dtsvd
from ._formulas import FORMULAS, Formula
from ._result import ZeroingResult

__all__ = ["FORMULAS", "Formula", "ZeroingResult", "assemble", "ctsvd", "dtsvd"]
