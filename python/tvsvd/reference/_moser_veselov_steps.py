"""The iterations for X J - J Xᵀ = M. Numbers in brackets are Cardoso and Miraldo's equations.

Each is a generator of successive rotations, and leaves the stopping rule to its caller.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from .._base._checks import Array
from ._linalg import TSylvester, cayley, expm_skew, nearest_rotation


def objective(x: Array, j: Array, m: Array) -> float:
    """F in (4). Its expansion (6) would cancel."""
    return float(np.sum((x @ j - j @ x.T - m) ** 2))


def objective_in_traces(x: Array, j: Array, m: Array) -> float:
    """(6), which the paper's experiments use. It cannot see a residual below about 1e-8."""
    jx = j @ x
    return float(
        -2 * np.vdot(jx.T, jx) + 4 * np.vdot(x.T, j @ m) + 2 * np.vdot(j, j) + np.vdot(m, m)
    )


def _squared_norm(j: Array) -> float:
    return float(np.linalg.norm(j, 2) ** 2)


def gradient(x: Array, j: Array, m: Array) -> Array:
    """The Riemannian gradient (12), from the Euclidean one (10)."""
    g = 4 * (x @ j - j @ x.T - m) @ j
    return np.asarray(g @ x.T - x @ g.T)


def bregman(j: Array, m: Array, x: Array, r: float | None = None) -> Iterator[Array]:
    """Algorithm 1."""
    r = r or _squared_norm(j) / 100
    p, b = x, np.zeros_like(x)
    inverse = np.linalg.inv(j)
    inner = TSylvester(-4 * j, 4 * j + r * inverse)  # (21)
    while True:
        x = inner.solve(4 * m - r * (b - p) @ inverse).T
        p = nearest_rotation(x + b)
        x = nearest_rotation(x)
        b = b + x - p
        yield x


def bregman_bfgs(
    j: Array, m: Array, x: Array, r: float | None = None, inner_tol: float = 1e-5
) -> Iterator[Array]:
    """The splitting of section 3.1, with step 2(a) left to a quasi-Newton method."""
    from scipy.optimize import minimize

    r = r or _squared_norm(j) / 100

    def split_objective(flat: Array, c: Array) -> tuple[float, Array]:
        y = flat.reshape(j.shape)
        slope = 4 * (y @ j - j @ y.T - m) @ j + r * (y + c)  # (16)
        return objective(y, j, m) + r / 2 * float(np.sum((y + c) ** 2)), slope.ravel()

    p, b = x, np.zeros_like(x)
    while True:
        gtol = inner_tol * np.abs(split_objective(x.ravel(), b - p)[1]).max()
        found = minimize(
            split_objective,
            x.ravel(),
            args=(b - p,),
            jac=True,
            method="L-BFGS-B",
            options={"gtol": gtol, "ftol": 0.0},
        )
        x = found.x.reshape(j.shape)
        p = nearest_rotation(x + b)
        b = b + x - p
        yield p


def cayley_descent(j: Array, m: Array, x: Array, tau: float | None = None) -> Iterator[Array]:
    """Algorithm 2."""
    tau = tau or 0.1 / _squared_norm(j)
    w = gradient(x, j, m)
    for k in itertools.count(1):
        new_x = cayley(-tau * w) @ x  # (22)
        yield new_x
        new_w = gradient(new_x, j, m)
        s, change = new_x - x, new_w - w
        if mixed := abs(np.vdot(s, change)):
            tau = np.vdot(s, s) / mixed if k % 2 == 0 else mixed / np.vdot(change, change)
        x, w = new_x, new_w


def geodesic_descent(
    j: Array,
    m: Array,
    x: Array,
    mu: float | None = None,
    objective: Callable[[Array, Array, Array], float] = objective,
) -> Iterator[Array]:
    """Algorithm 3."""
    mu = mu or 0.1 / _squared_norm(j)
    while True:
        z, f = gradient(x, j, m), objective(x, j, m)
        slope = float(np.vdot(z, z)) / 2
        p = expm_skew(-mu * z)
        while slope > 0 and f - objective(p @ p @ x, j, m) >= mu * slope:
            p, mu = p @ p, 2 * mu
        while f - objective(p @ x, j, m) < mu * slope / 2 and mu * slope**0.5 > 2e-16:
            mu /= 2
            p = expm_skew(-mu * z)
        x = p @ x
        yield x


def riccati_newton(j: Array, m: Array, x: Array) -> Iterator[Array]:
    """Newton's method for Yᵀ Y = J², where Y = X J = S + M/2. It always starts from S = J."""
    from scipy.linalg import solve_continuous_lyapunov

    y = j + m / 2
    while True:
        d = solve_continuous_lyapunov(y.T, j @ j - y.T @ y)
        y = y + (d + d.T) / 2
        yield nearest_rotation(y)
