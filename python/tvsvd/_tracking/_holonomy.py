"""What the vectors of a path have become after a closed loop."""

import warnings
from typing import Any

import numpy as np

from .._base import _checks, _foreign
from .._base._checks import Array
from .._base._errors import TrackingWarning
from .._base._scaling import largest_exponent, times_power_of_two
from ._decomposition import Arrays, Decomposition, samples

# The ends of a loop may differ by this share of a step, by so many roundings of one entry, and by
# so many times its noise.
_SHARE_OF_A_STEP, _ROUNDINGS, _NOISES = 1e-2, 100, 8
# The sine of the angle by which a group of vectors may miss the span that it started with.
_LARGEST_MISS = 0.5


def holonomy(
    decomposition: Decomposition, factors: Arrays, noise: Array, bands: Any, closing: Any
) -> Array:
    """For factors and noise with a time axis, in NumPy or Dask arrays."""
    count = factors[decomposition.values_at].shape[-2]
    if count == 0:
        raise ValueError("this path has no samples, so it has no holonomy")
    times = [0, min(1, count - 1), max(count - 2, 0), count - 1]
    wanted = factors if bands is not None else samples(decomposition, factors, times)
    *arrays, noise = _foreign.computed(*wanted, noise[..., [0, -1]])
    factors = tuple(arrays)
    ends = factors if bands is None else samples(decomposition, factors, times)
    first, last = (decomposition.vectors(ends)[0][..., i, :, :] for i in (0, -1))
    group = None if bands is None else _checked_group(decomposition, bands, first.shape[-1])
    closing = _checked_closing(closing, decomposition.matrix_shape(ends), first)
    if closing is not None:
        first = closing @ first
    omitted = np.isnan(first + last).any(axis=(-2, -1), keepdims=True)
    whole = decomposition.holonomy(*(np.where(omitted, 0, x) for x in (first, last)))
    if _fails_to_close(decomposition, ends, noise, closing):
        _warn(
            "the path does not close, so its holonomy depends on where it stops; make the last "
            "sample repeat the first, or pass closing=G if it is G @ first @ G.conj().T"
        )
    elif group is not None and _leaves(whole, group):
        _warn(
            f"bands={bands} does not return to itself, but ends among other curves; take them "
            "all as one group"
        )
    if group is None:
        return np.where(omitted, np.nan, whole)
    transport = _transport(decomposition, decomposition.vectors(factors)[0], group)
    return np.where(omitted, np.nan, whole[..., group, group] @ transport)


def checked_bands(name: str, bands: Any, count: int) -> range:
    """An index or a slice of neighbouring columns."""
    if not isinstance(bands, slice):
        if not -count <= (band := _checks.integer(name, bands)) < count:
            raise ValueError(f"{name} is {band}, but there are only {count} bands")
        return range(band % count, band % count + 1)
    ends = (x if x is None else _checks.integer(name, x) for x in (bands.start, bands.stop))
    if bands.step not in (None, 1) or not (chosen := range(count)[slice(*ends)]):
        raise ValueError(f"{name} is {bands}, but must take some neighbours among {count} bands")
    return chosen


def _warn(message: str) -> None:
    warnings.warn(message, TrackingWarning, stacklevel=4)


def _checked_group(decomposition: Decomposition, bands: Any, count: int) -> slice:
    if decomposition.kind == "polar":
        raise ValueError("the columns of a polar factor are not curves; leave out bands")
    chosen = checked_bands("bands", bands, count)
    return slice(chosen.start, chosen.stop)


def _checked_closing(closing: Any, shape: tuple[int, int], first: Array) -> Array | None:
    if closing is None:
        return None
    g, n = _checks.finite("closing", closing), shape[0]
    if shape[1] != n:
        raise ValueError(f"closing needs square matrices, but this path's are {n}x{shape[1]}")
    if g.shape not in ((n, n), (*first.shape[:-2], n, n)):
        raise ValueError(f"closing must be one {n}x{n} matrix, or one a stream, not {g.shape}")
    if (error := abs(g.conj().mT @ g - np.eye(n)).max(initial=0)) > 1e-5:
        raise ValueError(f"closing must be unitary, but G* G is {error:.1g} from the identity")
    return g


def _fails_to_close(
    decomposition: Decomposition, ends: Arrays, noise: Array, closing: Array | None
) -> bool:
    """Compare the first two and the last two samples, each as a product L R* of its factors."""
    left, right = (np.nan_to_num(x) for x in _outer_factors(decomposition, ends))
    if left.size == 0:
        return False
    exponent = -largest_exponent(left, (-3, -2, -1))
    left = times_power_of_two(left.astype(np.result_type(left, float)), exponent)
    if closing is not None:
        early = (np.arange(4) < 2)[:, None, None]
        left, right = (np.where(early, closing[..., None, :, :] @ x, x) for x in (left, right))

    def distance(i: int, j: int) -> Array:
        """Through a QR factorisation, so that a few modes of a large matrix stay cheap."""
        both = np.concatenate([right[..., i, :, :], right[..., j, :, :]], axis=-1)
        signed = np.concatenate([left[..., i, :, :], -left[..., j, :, :]], axis=-1)
        triangle = np.asarray(np.linalg.qr(both, "r"))
        return np.asarray(np.linalg.matrix_norm(signed @ triangle.conj().mT))

    present = np.asarray(~np.isnan(ends[decomposition.values_at]).any(axis=-1))
    step = np.maximum(distance(0, 1) * present[..., 1], distance(2, 3) * present[..., 2])
    size = np.linalg.matrix_norm(left[..., 0, :, :]) * np.linalg.matrix_norm(right[..., 0, :, :])
    eps = np.finfo(ends[0].dtype).eps
    noise = times_power_of_two(np.nan_to_num(noise).max(axis=-1), exponent[..., 0, 0, 0])
    allowed = _SHARE_OF_A_STEP * step + _ROUNDINGS * eps * size + _NOISES * noise * left.shape[-2]
    return bool(np.any((distance(0, 3) > allowed) & present[..., 0] & present[..., 3]))


def _outer_factors(decomposition: Decomposition, factors: Arrays) -> Arrays:
    """L and R, where L R* changes with the sample but not with the choice of its vectors."""
    if decomposition.kind == "polar":
        u, p, _ = factors
        product = p @ u if getattr(decomposition, "side", "") == "left" else u @ p
        return product, np.broadcast_to(np.eye(u.shape[-1]), (*u.shape[:-2], *u.shape[-1:] * 2))
    left, *others = decomposition.vectors(factors)
    right = others[0].conj() if others else left
    if decomposition.kind == "eig":
        right = np.linalg.pinv(np.nan_to_num(left)).conj().mT
    return left * factors[decomposition.values_at][..., None, :], right


def _leaves(whole: Array, group: slice) -> bool:
    columns = abs(whole[..., group]) ** 2
    total = columns.sum(axis=-2)
    return bool(np.any(total - columns[..., group, :].sum(axis=-2) > _LARGEST_MISS**2 * total))


def _transport(decomposition: Decomposition, vectors: Array, group: slice) -> Array:
    """The group's first vectors, carried along within its span, in the basis of its last."""
    count = vectors.shape[-3]
    present = ~np.isnan(vectors[..., :1, :1])
    latest = np.maximum.accumulate(np.arange(count)[:, None, None] * present, axis=-3)
    vectors = np.nan_to_num(np.take_along_axis(vectors, latest, axis=-3))
    before, after = vectors[..., np.maximum(np.arange(count) - 1, 0), :, :], vectors
    forward = decomposition.holonomy(after, before[..., group])[..., group, :]
    backward = decomposition.holonomy(before, after[..., group])[..., group, :]
    # Either direction alone has an error of first order, and their mean has none.
    if decomposition.kind == "eig":
        steps = (forward + np.linalg.pinv(backward)) / 2
    else:
        U, _, Vh = np.linalg.svd(forward + backward.conj().mT)
        steps = U @ Vh
    while (count := steps.shape[-3]) > 1:
        pairs = steps[..., 1::2, :, :] @ steps[..., : count - 1 : 2, :, :]
        steps = np.concatenate([pairs, steps[..., count - count % 2 :, :, :]], axis=-3)
    return np.asarray(steps[..., 0, :, :])
