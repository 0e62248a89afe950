"""Functions with known derivatives, at points where values are equal or nearly so."""

from typing import NamedTuple

import numpy as np

from matrices import gaussian
from tvsvd import reference

GAPS = np.array([0, 1e-14, 1e-10, 1e-6, 0.1])


def adjoint(a):
    return a.conj().mT


def hermitian(a):
    return (a + adjoint(a)) / 2


def with_values(rng, values, m, n, dtype, symmetric=False):
    values = np.asarray(values, float)
    *batch, k = values.shape
    left, right = (np.linalg.qr(gaussian(rng, (*batch, size, k), dtype)).Q for size in (m, n))
    return (left * values[..., None, :]) @ adjoint(left if symmetric else right)


def projector(vectors):
    return vectors @ adjoint(vectors)


def outside_the_tie(f, a):
    U, S, Vh = f.svd(a, False)
    return U[..., :1] @ Vh[..., :1, :], S[..., 0], (S**2).sum(-1)


def top_projector(f, a):
    w, v = f.eigh(hermitian(a))
    return projector(v[..., -1:]), w[..., -1], (w**3).sum(-1)


def every_pair(f, a):
    U, S, Vh = f.svd(a)
    k = S.shape[-1]
    pairs = U[..., :, None, :k] * Vh.mT[..., None, :, :k]
    return pairs, S, projector(U[..., k:]), projector(adjoint(Vh)[..., k:])


def every_vector(f, a):
    w, v = f.eigh(hermitian(a))
    return w, v[..., :, None, :] * v.conj()[..., None, :, :]


class Case(NamedTuple):
    """`function(namespace, a)` gives a tuple of arrays that do not depend on signs or phases."""

    function: object
    shape: tuple = (3, 3)
    symmetric: bool = False
    values: tuple = (2, 1, 1)  # Those that are equal are parted by each of the gaps.
    real_only: bool = False

    def points(self, rng, dtype):
        """One matrix for each gap, and one whose last bits are tied too."""
        repeats = [self.values[:j].count(x) for j, x in enumerate(self.values)]
        values = np.array(self.values) - np.outer(GAPS, repeats)
        dtype = float if self.real_only else dtype
        a = with_values(rng, values, *self.shape, dtype, self.symmetric)
        if self.real_only:
            a[..., 0] *= np.where(np.linalg.det(a) * np.prod(self.values) < 0, -1, 1)[:, None]
        exact = np.eye(*self.shape) @ np.diag(np.resize(self.values, self.shape[1]))
        return np.concatenate([a, exact[None]])

    def derivatives(self, a, e):
        """Along e, by differences of fourth order on the plain NumPy twins."""
        h = 1e-4
        near = (self.function(reference.linalg, a + k * h * e) for k in (-2, -1, 1, 2))
        return [(x - 8 * y + 8 * z - t) / (12 * h) for x, y, z, t in zip(*near, strict=True)]


def _power(p, values=(2, 1, 1)):
    return Case(lambda f, a: (f.powm_hermitian(hermitian(a), p),), symmetric=True, values=values)


CASES = {
    "polar": Case(lambda f, a: tuple(f.polar(a)), values=(1, 1, 1)),
    "polar, tall": Case(lambda f, a: tuple(f.polar(a)), (6, 3)),
    "polar, wide": Case(lambda f, a: tuple(f.polar(a)), (3, 4)),
    "polar, left": Case(lambda f, a: tuple(f.polar(a, "left")), (4, 3)),
    "polar, u alone": Case(lambda f, a: (f.polar(a)[0],), (3, 5)),
    "polar, p alone": Case(lambda f, a: (f.polar(a)[1],), (3, 5)),
    "polar, inverted": Case(
        lambda f, a: tuple(f.polar(a, proper=True)), values=(2, 2, -1), real_only=True
    ),
    "rotation, flat": Case(
        lambda f, a: (f.nearest_rotation(a),), values=(1, 1, 1e-30), real_only=True
    ),
    "expm": Case(lambda f, a: (f.expm_hermitian(hermitian(a)),), symmetric=True, values=(3, 0, 0)),
    "logm": Case(lambda f, a: (f.logm_hermitian(hermitian(a)),), symmetric=True, values=(9, 1, 1)),
    "root": _power(0.5, (9, 1, 1)),
    "inverse root": _power(-0.5),
    "cube": _power(3, (-2, 0, 0)),
    "inverse square": _power(-2, (1, -1, -1)),
    "top pair": Case(outside_the_tie, (4, 3)),
    "top projector": Case(top_projector, symmetric=True),
    "svd": Case(every_pair, values=(3, 2, 1)),
    "svd, tall": Case(every_pair, (5, 3), values=(3, 2, 1)),
    "svd, wide": Case(every_pair, (2, 3), values=(2, 1)),
    "eigh": Case(every_vector, symmetric=True, values=(2, 0, -1)),
}


def assert_derivatives(case, a, e, tangents, cotangents, gradient):
    """`gradient` is that of Re <cotangents, results>, whose change along e is Re <gradient, e>."""
    expected = case.derivatives(a, e)
    for found, true in zip(tangents, expected, strict=True):
        np.testing.assert_allclose(found, true, rtol=1e-8, atol=1e-8)

    def inner(x, y):
        return (np.conj(x) * y).real.reshape(len(a), -1).sum(axis=1)

    change = sum(map(inner, cotangents, expected))
    np.testing.assert_allclose(inner(gradient, e), change, rtol=1e-8, atol=1e-7)
