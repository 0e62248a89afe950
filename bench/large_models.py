"""Sparse models of rotors and membranes, and a judge of their modes."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from cases import DATA

from tvsvd._base._checks import Array


class Rotor(NamedTuple):
    t: Array
    stiffness: list[Any]
    damping: list[Any]
    mass: list[Any]

    def options(self) -> dict[str, Any]:
        return self._asdict()


def measured_rotor(name: str) -> Rotor | None:
    if not (file := DATA / "rotors" / f"{name}.npz").exists():
        return None
    with np.load(file) as stored:
        places = stored["rows"], stored["columns"]
        terms = ([scipy.sparse.csc_array((x, places)) for x in stored[key]] for key in "KCM")
        return Rotor(stored["t"], *terms)


def shaft(elements: int, length: float, radius: float) -> tuple[Any, Any]:
    """Stiffness and mass of a steel beam in one plane, with a deflection and slope at each node."""
    h, area = length / elements, np.pi * radius**2
    lengths = np.outer(*2 * [[1, h, 1, h]])
    k = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]] * lengths
    m = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]] * lengths
    rows, columns = (2 * np.arange(elements)[:, None] + x.ravel() for x in np.indices((4, 4)))
    k, m = (
        scipy.sparse.csr_array((np.tile(x.ravel(), elements), (rows.ravel(), columns.ravel())))
        for x in (k, m)
    )
    return k * 2.1e11 * area * radius**2 / 4 / h**3, m * 7800 * area * h / 420


def rotor(
    t: Array,
    elements: int = 12,
    bearings: tuple[float, float] = (2e7, 3e7),
    dampers: float = 500,
    length: float = 1.2,
) -> Rotor:
    """A shaft with two discs, on bearings whose stiffness differs between the two planes."""
    k, m = shaft(elements, length, 0.025)
    ends, discs = np.zeros((2, k.shape[0]))
    ends[[0, -2]] = 1
    discs[[2 * (elements // 3), 2 * (3 * elements // 4)]] = 1, 0.6
    ends, discs, tilts = map(scipy.sparse.diags_array, (ends, discs, np.roll(discs, 1)))
    stiffness = scipy.sparse.block_diag([k + ends * x for x in bearings], "csr")
    mass = scipy.sparse.block_diag([m + 30 * discs + 0.2 * tilts] * 2, "csr")
    viscous = scipy.sparse.block_diag([dampers * ends] * 2, "csr")
    gyroscopic = scipy.sparse.kron([[0, 1], [-1, 0]], 0.4 * tilts, "csr")
    damping = [viscous + speed * gyroscopic for speed in t]
    return Rotor(t, [stiffness] * len(t), damping, [mass] * len(t))


def membrane(t: Array, rows: int, columns: int, well: float = 0) -> tuple[list[Any], Any]:
    """Bilinear elements. The tensions change, and a potential well of this depth moves across."""

    def line(nodes: int) -> tuple[Any, Any]:
        stencils = np.array([-1.0, 2, -1]) * (nodes + 1), np.array([1, 4, 1]) / 6 / (nodes + 1)
        k, m = (
            scipy.sparse.diags_array(x, offsets=[-1, 0, 1], shape=(nodes, nodes)) for x in stencils
        )
        return k, m

    (kx, mx), (ky, my) = line(rows), line(columns)
    x, y = (np.indices((rows, columns)).reshape(2, -1) + 1) / [[rows + 1], [columns + 1]]
    along, across = scipy.sparse.kron(kx, my, "csr"), scipy.sparse.kron(mx, ky, "csr")
    lumped = 1 / (rows + 1) / (columns + 1)
    samples = []
    for s in t:
        potential = 150 * s * x * y - well * np.exp(
            -((x - 0.3 - 0.4 * s) ** 2 + (y - 0.4) ** 2) / 0.03
        )
        springs = scipy.sparse.diags_array(lumped * potential)
        samples.append(((1 + s) * along + (1.7 - s / 2) * across + springs).tocsr())
    return samples, scipy.sparse.kron(mx, my, "csr")


def backward_error(w: Array, v: Array, *coefficients: list[Any]) -> float:
    """The worst of any mode and sample, for the coefficients of 1, λ and λ²."""
    worst = 0.0
    for values, vectors, *terms in zip(w, v, *coefficients, strict=True):
        residual = sum(x @ vectors * values**power for power, x in enumerate(terms))
        size = sum(
            abs(scipy.sparse.csr_array(x)).max() * abs(values) ** power
            for power, x in enumerate(terms)
        )
        errors = np.linalg.norm(residual, axis=0) / size / np.linalg.norm(vectors, axis=0)
        worst = max(worst, errors.max())
    return worst
