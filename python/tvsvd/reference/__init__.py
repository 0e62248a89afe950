"""Plain NumPy versions of tvsvd's functions, written to be read beside the papers."""

from ._svd import svd, svdvals

__all__ = ["svd", "svdvals"]
