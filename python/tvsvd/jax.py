"""Decompositions and matrix functions of JAX arrays, with gradients that survive equal values.

The functions are those of `tvsvd.linalg`, for arrays on the CPU. They work in reverse and forward
mode, and with `jax.vmap` and `jax.jit`. A second derivative is an error.

Examples
--------
>>> import jax, tvsvd.jax
>>> jax.grad(lambda a: tvsvd.jax.polar(a).u[1, 0])(jax.numpy.eye(2)).tolist()
[[0.0, -0.5], [0.5, 0.0]]
"""

from ._base import _extras

_extras.require("jax", "jax", "tvsvd.jax")

from ._autodiff._jax import JaxFunctions as _Functions  # noqa: E402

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
