"""The real state vector of the model, and where it starts."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import _checks
from .._base._checks import Array
from .._base._errors import NumericalError
from ._result import ZeroingResult
from ._samples import as_double, same_time

Factors: TypeAlias = tuple[Array, Array, Array]
Initial: TypeAlias = (
    Literal["svd", "random"] | tuple[ArrayLike, ArrayLike, ArrayLike] | ZeroingResult
)
Seed: TypeAlias = np.random.Generator | np.random.SeedSequence | int | None

_EQUAL_VALUES = 1e-12
_NUDGE = 1e-8


def pack(factors: Factors, dtype: np.dtype[Any]) -> Array:
    """[S; vec Re U; vec Im U; vec Re V^T; vec Im V^T], without the imaginary parts if real."""
    U, S, Vh = factors
    parts = (np.real, np.imag) if dtype.kind == "c" else (np.real,)
    return np.concatenate([S, *(part(q).ravel("F") for q in (U, Vh.conj()) for part in parts)])


def checked_factors(
    names: tuple[str, str, str], U: ArrayLike, S: ArrayLike, Vh: ArrayLike, shape: tuple[int, ...]
) -> Factors:
    m, n = shape
    factors = as_double(names[0], U), _checks.finite(names[1], S, float), as_double(names[2], Vh)
    for name, factor, wanted in zip(names, factors, [(m, m), (min(m, n),), (n, n)], strict=True):
        if factor.shape != wanted:
            raise ValueError(
                f"{name} must have shape {wanted} for a {m}x{n} matrix, not {factor.shape}; "
                "give the full factors of one instant"
            )
    return factors


def starting_factors(
    initial: Initial, rng: Seed, t: float, c: Array, dc: Array | None, dtype: np.dtype[Any]
) -> Factors:
    try:
        generator = None if rng is None else np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a numpy.random.Generator or a non-negative integer, not {rng!r}"
        ) from None
    if isinstance(initial, str):
        if _checks.choice("initial", initial, ("svd", "random")) == "svd":
            return _exact(c, dc)
        return _random(generator or np.random.default_rng(), c.shape, dtype)
    if isinstance(initial, ZeroingResult):
        if not same_time(t, initial.t[-1]):
            raise ValueError(
                f"t_span must start where initial ends, at {float(initial.t[-1])!r}, not at {t!r}"
            )
        initial = initial.U[-1], initial.S[-1], initial.Vh[-1]
    try:
        U, S, Vh = initial
    except (TypeError, ValueError):
        raise TypeError(
            "initial must be 'svd', 'random', factors (U, S, Vh) or an earlier result, "
            f"not {type(initial).__name__}"
        ) from None
    return checked_factors(("initial U", "initial S", "initial Vh"), U, S, Vh, c.shape)


def _exact(c: Array, dc: Array | None) -> Factors:
    U, S, Vh = np.linalg.svd(c)
    if not np.isfinite(S).all():
        raise NumericalError("the singular values of c overflow; scale it down")
    if dc is None or not dc.any() or -np.diff(S, append=0).max() > _EQUAL_VALUES * S[0]:
        return U, S, Vh
    # Equal or zero values leave their vectors free, but only one choice continues smoothly: the
    # one that the matrix has an instant later.
    direction = dc.real / abs(dc).max() + (
        1j * (dc.imag / abs(dc).max()) if dc.dtype == complex else 0
    )
    U, _, Vh = np.linalg.svd(c + (_NUDGE * S[0] or 1.0) * direction)
    return U, np.diagonal(U.conj().T @ c @ Vh.conj().T).real, Vh


def _random(
    generator: np.random.Generator, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> Factors:
    def square(size: int) -> Array:
        real = generator.uniform(-1, 1, (size, size))
        return real + 1j * generator.uniform(-1, 1, (size, size)) if dtype.kind == "c" else real

    return square(shape[0]), generator.uniform(-1, 1, min(shape)), square(shape[1])
