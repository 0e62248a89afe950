"""Random Moser-Veselov equations with a known solution. The paper does not give its generator."""

import numpy as np

from .._base._checks import Array


def random_rotation(rng: np.random.Generator, n: int) -> Array:
    """A rotation drawn uniformly."""
    q, r = np.linalg.qr(rng.standard_normal((n, n)))
    q *= np.sign(np.diag(r))
    q[:, 0] *= np.sign(np.linalg.det(q))
    return np.asarray(q)


def planted(rng: np.random.Generator, n: int, angle: float = 1.0) -> tuple[Array, Array, Array]:
    """J with eigenvalues uniform in [1, 10], M, and a solution X that turns by at most `angle`."""
    axes, values = random_rotation(rng, n), rng.uniform(1, 10, n)
    k = rng.standard_normal((n, n))
    k -= k.T
    return _equation(axes, values, k * (angle / np.linalg.norm(k, 2)) if n > 1 else k)


def growing(rng: np.random.Generator, n: int) -> tuple[Array, Array, Array]:
    """J with eigenvalues log-uniform in [0.5, 10], M, and an X that turns by about 0.1 √n."""
    axes, values = random_rotation(rng, n), 0.5 * 20 ** rng.uniform(size=n)
    a = rng.standard_normal((n, n))
    return _equation(axes, values, 0.036 * (a - a.T))


def _equation(axes: Array, values: Array, turn: Array) -> tuple[Array, Array, Array]:
    from scipy.linalg import expm

    j = (axes * values) @ axes.T
    j, x = (j + j.T) / 2, expm(turn)
    y = x @ j
    return j, y - y.T, x


def imaginary(rng: np.random.Generator, n: int, pairs: int = 1) -> tuple[Array, Array, Array]:
    """J, M and X, where X J has `pairs` pairs of imaginary eigenvalues and the rest positive.

    The Hamiltonian then has those imaginary eigenvalues in Jordan blocks of size 2.
    """
    form = np.triu(rng.standard_normal((n, n)), 1) * (2 / np.sqrt(n))
    form += np.diag(rng.uniform(1, 10, n))
    for i in range(0, 2 * pairs, 2):
        frequency, stretch = form[i, i], rng.uniform(1, 2)
        form[i : i + 2, i : i + 2] = [[0, frequency * stretch], [-frequency / stretch, 0]]
    q = random_rotation(rng, n)
    y = q @ form @ q.T
    u, s, vt = np.linalg.svd(y)
    j = (vt.T * s) @ vt
    return (j + j.T) / 2, y - y.T, u @ vt
