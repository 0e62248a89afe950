"""The invariant subspace of each sample: continued from the one before, or searched for afresh."""

from collections.abc import Callable

import numpy as np

from .._base import _times
from .._base._checks import Array
from .._base._errors import NumericalError
from . import _search
from ._frames import Frames, is_retained, nearest_unitary
from ._model import Model, Sample
from ._pencil import Pencil, Subspace, combined, flat, orthonormal

_MOST_HALVINGS = 10
_EXTRAPOLATED = 4  # Earlier subspaces that a guess is made from.
Search = Callable[[Sample], tuple[Array, Array]]


def _states(model: Model, w: Array, v: Array, unit: float) -> Array:
    return np.stack([v * (w / unit) ** power for power in range(model.degree)], axis=1)


def _unconverged(model: Model, sample: Sample) -> NumericalError:
    _search.require_regular(model, sample)
    return NumericalError(
        f"the modes did not converge at {model.name(sample.number)}; check that sample, or sample "
        "more finely before it"
    )


def _settled(model: Model, sample: Sample, unit: float, states: Array) -> Subspace:
    pencil = Pencil(sample, unit)
    right = orthonormal(states)
    space = pencil.refined(right, pencil.first_left(right), patient=True)
    if space is None:
        raise _unconverged(model, sample)
    return space


def _aligned(space: Subspace, before: Array) -> Subspace:
    """In the basis that is nearest to the one before."""
    turn = nearest_unitary(flat(space.right).conj().T @ flat(before))
    right, b_right = combined(space.right, turn), combined(space.b_right, turn)
    left, small = combined(space.left, turn.conj()), turn.conj().T @ space.small @ turn
    return space._replace(right=right, left=left, small=small, b_right=b_right)


def _round_trip(before: Subspace, after: Subspace) -> Array:
    """Projects the new basis on the old subspace, and back. No units change this."""
    back = flat(before.left).T @ flat(after.b_right)
    return np.asarray(flat(after.left).T @ flat(before.b_right) @ back)


def _stepped(
    model: Model, ends: tuple[Sample, Sample], unit: float, before: Subspace, halvings: int = 0
) -> Subspace:
    """Goes along the straight line between two samples, in steps that keep the subspace."""
    shortest = halvings == _MOST_HALVINGS
    space = Pencil(ends[1], unit).refined(before.right, before.left, patient=shortest)
    if space is not None and (shortest or is_retained(_round_trip(before, space))):
        return space
    if shortest:
        raise _unconverged(model, ends[1])
    middle = model.halfway(*ends)
    before = _stepped(model, (ends[0], middle), unit, before, halvings + 1)
    return _stepped(model, (middle, ends[1]), unit, before, halvings + 1)


def _extrapolated(past: list[tuple[float, Subspace]], t: float) -> tuple[Array, Array]:
    right, left = 0, 0
    for own, space in past:
        weight = np.prod([(t - other) / (own - other) for other, _ in past if other != own])
        right, left = right + weight * space.right, left + weight * space.left
    return np.asarray(right), np.asarray(left)


def frames(
    model: Model,
    search: Search,
    continues: bool,
    initial: tuple[Array, Array] | None,
    report: Callable[[int], object],
) -> Frames:
    """`search` gives eigenpairs of every sample, or only of the first if the path `continues`."""
    sample = model[0]
    _search.require_regular(model, sample)
    if initial is not None:
        initial = initial[0], initial[1] / model.column_scales[:, None]
    w, v = initial if continues and initial is not None else search(sample)
    unit = float(np.sqrt(np.mean(abs(w) ** 2))) if model.degree == 2 else float(abs(w).max())
    unit = max(unit, 1e-7 * model.frequency)
    space = _settled(model, sample, unit, _states(model, w, v, unit))
    result = Frames(model, len(w), np.dtype(complex), with_left=True)
    round_trip = np.eye(len(w), dtype=complex)
    if initial is not None:
        earlier = flat(_states(model, *initial, unit))
        result.initial = initial[0], flat(space.right).conj().T @ earlier
        cosines = flat(space.right).conj().T @ orthonormal(earlier)
        round_trip = cosines @ cosines.conj().T
    times = np.arange(model.count) if model.t is None else _times.as_numbers(model.t)
    past: list[tuple[float, Subspace]] = []
    for i, t in enumerate(map(float, times)):
        pencil = Pencil(model[i] if i else sample, unit)
        if i > 0:
            before, ends, sample = space, (sample, pencil.sample), pencil.sample
            if continues:
                found = pencil.refined(*_extrapolated(past, t))
            else:
                found = _settled(model, sample, unit, _states(model, *search(sample), unit))
            if found is not None:
                round_trip = _round_trip(before, space := _aligned(found, before.right))
            if found is None or not is_retained(round_trip):
                _search.require_regular(model, sample)
                past = []
                if continues:
                    space = _aligned(_stepped(model, ends, unit, before), before.right)
                    round_trip = _round_trip(before, space)
        past = [*past[1 - _EXTRAPOLATED :], (t, space)]
        result.put(i, space.right[:, 0], space.small, round_trip, pencil.rounding(space))
        result.put_left(i, space.left[:, -1])
        result.real &= pencil.real
        report(i + 1)
    return result
