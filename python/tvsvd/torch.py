"""Decompositions and matrix functions of PyTorch tensors, with gradients that survive equal values.

The functions are those of `tvsvd.linalg`, for tensors on the CPU. They work in reverse and forward
mode, and with `torch.func` and `torch.compile`. A second derivative is an error.

Examples
--------
>>> import torch, tvsvd.torch
>>> a = torch.eye(2, requires_grad=True)
>>> tvsvd.torch.polar(a).u[1, 0].backward()
>>> a.grad.tolist()
[[0.0, -0.5], [0.5, 0.0]]
"""

from ._base import _extras

_extras.require("torch", "torch", "tvsvd.torch")

from ._autodiff._torch import TorchFunctions as _Functions  # noqa: E402

__all__ = [
    "eigh",
    "eigvalsh",
    "expm_hermitian",
    "logm_hermitian",
    "nearest_rotation",
    "polar",
    "powm_hermitian",
    "svd",
    "svdvals",
]

_functions = _Functions()
eigh = _functions.eigh
eigvalsh = _functions.eigvalsh
expm_hermitian = _functions.expm_hermitian
logm_hermitian = _functions.logm_hermitian
nearest_rotation = _functions.nearest_rotation
polar = _functions.polar
powm_hermitian = _functions.powm_hermitian
svd = _functions.svd
svdvals = _functions.svdvals
