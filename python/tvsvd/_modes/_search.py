"""Finds the wanted eigenvalues of one sample from nothing, with ARPACK."""

from collections.abc import Callable

import numpy as np

from .._base._checks import Array
from .._base._errors import NumericalError
from ._arnoldi import dominant
from ._model import EPS, Model, Sample
from ._pencil import Pencil

_MOST_VALUES = 600  # Beyond those that are wanted.
_MOST_DENSE = 2500  # States of a model whose eigenvalues may all be computed, as a last resort.
_TIE = 1e-7  # Eigenvalues this close, relative to their size, are not split.
# Gyroscopic forces make an overdamped mode turn slightly. It oscillates from this Im λ / |λ| on.
_OVERDAMPED = 0.05
_INFINITE = 1e7  # In typical frequencies. Rounding leaves infinite eigenvalues beyond this.


def require_regular(model: Model, sample: Sample) -> None:
    """Refuses a sample for which every λ is an eigenvalue."""
    pencil = Pencil(sample, model.frequency)
    load = np.random.default_rng(0).standard_normal(model.size) + 0j
    for shift in model.frequency * np.array([0.9 + 0.5j, 0.03 - 0.02j]):
        solve = pencil.factorised(shift)
        if solve and abs(solve(load, False)).max() * pencil.norm(abs(shift)) < 0.05 / EPS:
            return
    names = " and ".join(term.name for term in model.terms if term is not None)
    raise ValueError(
        f"the pencil of {names} is singular at {model.name(sample.number)}, so every number is an "
        "eigenvalue; remove the unknowns that no matrix acts on"
    )


def _oscillating(pencil: Pencil, w: Array, states: Array) -> Array:
    """Rounding splits the zeros of a rigid body by its square root, but their forces stay tiny."""
    v = states[:, 0]
    terms = abs(np.sum(v.conj() * pencil.images(states)[1:, :, 0], axis=1))
    forces = abs(w) * (terms[0] + abs(w) * terms[1])
    rounding = 10 * EPS * pencil.norm(0) * np.sum(abs(v) ** 2, axis=0)
    return np.asarray((w.imag > _OVERDAMPED * abs(w)) & (forces > rounding))


def _ranked(distances: Array, w: Array) -> Array:
    """Of two conjugates, the upper one comes first."""
    return np.argsort(distances - _TIE**2 * 100 * w.imag, kind="stable")


def nearest(model: Model, sample: Sample, count: int, near: complex) -> tuple[Array, Array]:
    """The eigenvalues nearest to `near`, and their vectors.

    Of a quadratic only those count that oscillate, and any that tie with the last are added.
    """
    offset = 3e-7 * model.frequency + _TIE * abs(near)
    wanted = model.degree * count + 4 * model.degree
    unit = max(abs(near), 1e-2 * model.frequency)
    moves = 6
    while wanted < count * model.degree + _MOST_VALUES or model.size * model.degree <= _MOST_DENSE:
        # A stable system has no eigenvalue to the right of the imaginary axis.
        shift = near + offset if near.imag else near.real + offset
        pencil = Pencil(sample, unit)
        if (solve := pencil.factorised(shift)) is None:
            offset, moves = 1.7 * offset, moves - 1
            if moves < 0:
                break
            continue

        def apply(
            z: Array, p: Pencil = pencil, s: complex = shift, f: Callable[..., Array] = solve
        ) -> Array:
            return p.completed(f(p.load(p.images(z), s)[:, 0], False)[:, None], z, s)

        inverses, states = dominant(apply, pencil, wanted, pencil.real and not near.imag)
        complete = len(inverses) == model.size * model.degree
        # ARPACK stalls in a cluster, such as damping in proportion to the stiffness makes.
        stalled = len(inverses) < wanted - 1 and not complete
        finite = abs(inverses) * _INFINITE * max(model.frequency, abs(near)) > 1
        w, states = shift + 1 / inverses[finite], states[..., finite]
        distances = abs(w - near)
        usable = np.ones(len(w), bool)
        if model.degree == 2 and len(w):
            usable = _oscillating(pencil, w, states)
        ranked = (order := _ranked(distances, w))[usable[order]]
        enough = len(ranked) >= count
        radius = distances[ranked[count - 1]] if enough else distances.max(initial=0)
        # An eigenvalue very near the shift costs the others their accuracy.
        crowded = abs(w - shift).min(initial=np.inf) < 1e-3 * radius
        reach = np.inf if complete or not finite.all() else abs(w - shift).max(initial=0) - offset
        if enough and not crowded and (stalled or radius * (1 + _TIE) < reach):
            ties = abs(w[ranked, None] - w[ranked[:count]]).min(axis=1) <= _TIE * abs(w[ranked])
            chosen = ranked[ties] if model.degree == 2 else ranked[:count]
            return w[chosen], states[:, 0, chosen]
        if moves > 0 and (crowded or (enough and offset > 0.2 * radius > _TIE * abs(near))):
            offset, unit, moves = 0.004 * moves * radius, radius + abs(near), moves - 1
        elif reach == np.inf:
            noun = "oscillating modes" if model.degree == 2 else "finite eigenvalues"
            raise ValueError(
                f"{model.name(sample.number)} has only {len(ranked)} {noun}; lower "
                + ("count" if model.degree == 2 else "rank")
            )
        elif stalled and wanted > 4 * model.degree * (count + 4):
            if model.size * model.degree > _MOST_DENSE:
                break
            wanted = model.size * model.degree
        else:
            wanted *= 4 if stalled else 2
    raise NumericalError(
        f"the search for eigenvalues did not converge at {model.name(sample.number)}; move near "
        "closer to those that you want, or ask for fewer"
    )


def largest(model: Model, sample: Sample, count: int) -> tuple[Array, Array]:
    """The eigenvalues of largest modulus of a linear pencil, and their vectors."""
    pencil = Pencil(sample, model.frequency)
    if (solve := sample.pattern.factorised(sample.entries[1])) is None:
        raise ValueError(
            f"b is singular at {model.name(sample.number)}, so the largest eigenvalue is infinite; "
            "pass near"
        )

    def apply(z: Array) -> Array:
        return solve(-pencil.images(z)[0, :, 0, 0], False)

    for wanted in (count + 2, 2 * count + 16, 4 * count + 64):
        w, states = dominant(apply, pencil, wanted, pencil.real)
        if len(w) >= count:
            chosen = _ranked(-abs(w), w)[:count]
            return w[chosen], states[:, 0, chosen]
    raise NumericalError(
        f"the largest eigenvalues of {model.name(sample.number)} lie too close together to be "
        "found; pass near"
    )
