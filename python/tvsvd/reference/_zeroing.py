"""The zeroing method as Chen, Kang and Zhang (2025) state it: Kronecker products and pinv."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._base._checks import Array
from .._base._errors import NumericalError
from ..zeroing import FORMULAS, Formula, ZeroingResult

_Function = Callable[[float], Array]
_Initial = str | tuple[Array, Array, Array]
_Seed = np.random.Generator | int | None


def pinv_solve(a: ArrayLike, b: ArrayLike, rtol: float | None = None) -> Array:
    """pinv(a) b. An rtol of None is max(m, n) times the precision.

    See Also
    --------
    tvsvd.linalg.pinv_solve : The compiled version, which describes the parameters.

    Examples
    --------
    >>> from tvsvd import reference
    >>> reference.pinv_solve([[1, 1]], [2])
    array([1., 1.])
    """
    a = 1.0 * np.asarray(a)
    cut_off = max(a.shape[-2:]) * float(np.finfo(a.dtype).eps) if rtol is None else rtol
    return np.asarray(np.linalg.pinv(a, rtol=cut_off) @ np.asarray(b))


def assemble(
    c: Array, dc: Array, U: Array, S: Array, Vh: Array, theta: float
) -> tuple[Array, Array]:
    """M and w of equation (7), from the blocks of equation (6).

    See Also
    --------
    tvsvd.zeroing.assemble : The compiled version, which describes the parameters.

    Examples
    --------
    >>> from tvsvd import examples, reference
    >>> c, dc = examples.complex_example(1)
    >>> M, w = reference.assemble(c(0), dc(0), *np.linalg.svd(c(0)), theta=10)
    >>> M.shape, w.shape
    ((54, 39), (54,))
    """
    m, n = c.shape
    V = Vh.conj().T
    Im, In = np.eye(m), np.eye(n)
    Tm, Tn = _transposer(m), _transposer(n)
    cv, uc = c @ V, U.conj().T @ c
    # vec(F G H) = kron(H^T, F) vec G, by Lemma 1.
    M12, M13 = -np.kron(cv.real.T, Im) @ Tm, -np.kron(cv.imag.T, Im) @ Tm
    M14, M15 = -np.kron(In, uc.real) @ Tn, np.kron(In, uc.imag) @ Tn
    M4, M5, M6, M7 = (np.kron(*pair) for q in (U.real, U.imag) for pair in ((q, Im), (Im, q)))
    M8, M9, M10, M11 = (np.kron(*pair) for q in (V.real, V.imag) for pair in ((q, In), (In, q)))
    diagonal = np.eye(m * n)[:, np.arange(len(S)) * (m + 1)]  # Lemma 2
    no_s_u, no_s_v = np.zeros((m * m, len(S))), np.zeros((n * n, len(S)))
    no_v, no_u = np.zeros((m * m, 2 * n * n)), np.zeros((n * n, 2 * m * m))
    M = np.block(
        [
            [diagonal, M12, M13, M14, M15],
            [0 * diagonal, -M13, M12, M15, -M14],
            [no_s_u, -(M4 + M5 @ Tm), -(M6 + M7 @ Tm), no_v],
            [no_s_u, M7 @ Tm - M6, M4 - M5 @ Tm, no_v],
            [no_s_v, no_u, -(M8 @ Tn + M9), -(M10 @ Tn + M11)],
            [no_s_v, no_u, M11 - M10 @ Tn, M8 @ Tn - M9],
        ]
    )
    # W is linear in C, so W + (dW/dt) / theta is W at C + (dC/dt) / theta.
    return M, -np.concatenate([_vec(W) for W in _errors(c + dc / theta, U, S, Vh)])


def dtsvd(
    c: _Function | Array,
    dc: _Function | Array | None = None,
    *,
    tau: float,
    t_span: tuple[float, float] | None = None,
    points: int | Formula = 11,
    h: float = 0.1,
    initial: _Initial = "svd",
    rng: _Seed = None,
) -> ZeroingResult:
    """DTSVD-1 to -5, equations (24) to (28), with Euler steps to fill the history.

    See Also
    --------
    tvsvd.zeroing.dtsvd : The compiled version, which describes the parameters.

    Examples
    --------
    >>> from tvsvd import examples, reference
    >>> c, dc = examples.complex_example(1)
    >>> bool(reference.dtsvd(c, dc, tau=0.01, t_span=(0, 0.2)).residual[-1] < 0.01)
    True
    """
    formula = points if isinstance(points, Formula) else FORMULAS[points]
    start, end = t_span or (0.0, tau * (len(np.asarray(c)) - 1))
    t = start + tau * np.arange(math.floor((end - start) / tau + 1e-9) + 1)
    samples = np.array([c(time) for time in t]) if callable(c) else c
    if dc is None:
        slopes = _backward_differences(samples, formula.order) / tau
    else:
        slopes = np.array([dc(time) for time in t]) if callable(dc) else dc

    a, b = np.array(formula.weights, float), float(formula.gain)
    states = [_start(samples[0], initial, rng)]
    for k in range(len(t) - 1):
        step = h * _direction(samples[k], slopes[k], states[k], h / tau)
        if k + 1 < len(a):
            states.append(states[k] + step)
        else:
            states.append(b * step + a @ states[: -len(a) - 1 : -1])
    return _result(t, samples, np.array(states))


def ctsvd(
    c: _Function,
    dc: _Function,
    *,
    t_span: tuple[float, float],
    theta: float = 10.0,
    t_eval: Array | None = None,
    initial: _Initial = "svd",
    rng: _Seed = None,
    tol: float = 1e-3,
) -> ZeroingResult:
    """The CTSVD model, equation (7), on a Runge-Kutta 4(5) pair.

    The default tolerance is that of MATLAB's ode45. From a random start, a much tighter one tends
    to creep along a surface where M is singular, without end.

    See Also
    --------
    tvsvd.zeroing.ctsvd : The compiled version, which describes the parameters.

    Examples
    --------
    >>> from tvsvd import examples, reference
    >>> c, dc = examples.complex_example(1)
    >>> bool(reference.ctsvd(c, dc, t_span=(0, 0.2)).residual[-1] < 0.01)
    True
    """
    from scipy.integrate import solve_ivp

    def rate(t: float, s: Array) -> Array:
        return theta * _direction(c(t), dc(t), s, theta)

    start = _start(c(t_span[0]), initial, rng)
    solution = solve_ivp(rate, t_span, start, "RK45", t_eval, rtol=tol, atol=tol / 1000)
    if not solution.success:
        raise NumericalError(solution.message)
    return _result(solution.t, np.array([c(time) for time in solution.t]), solution.y.T)


def _vec(matrix: Array) -> Array:
    return matrix.ravel("F")


def _transposer(n: int) -> Array:
    """The permutation that takes vec A to vec A^T (Definition 3)."""
    return np.asarray(np.eye(n * n)[_vec(np.arange(n * n).reshape(n, n))])


def _errors(c: Array, U: Array, S: Array, Vh: Array) -> list[Array]:
    """W1 to W6, equation (3)."""
    sigma = np.zeros(c.shape)
    np.fill_diagonal(sigma, S)
    pairs = [
        (sigma, U.conj().T @ c @ Vh.conj().T),
        (np.eye(len(U)), U @ U.conj().T),
        (np.eye(len(Vh)), Vh.conj().T @ Vh),
    ]
    return [W for target, product in pairs for W in (target - product.real, product.imag)]


def _direction(c: Array, dc: Array, s: Array, theta: float) -> Array:
    return pinv_solve(*assemble(c, dc, *_factors(s, *c.shape), theta))


def _start(c: Array, initial: _Initial, rng: _Seed) -> Array:
    m, n = c.shape
    if isinstance(initial, str) and initial == "random":
        size = min(m, n) + 2 * m * m + 2 * n * n
        return np.asarray(np.random.default_rng(rng).uniform(-1, 1, size))
    U, S, Vh = np.linalg.svd(c) if isinstance(initial, str) else initial
    parts = S, _vec(U.real), _vec(U.imag), _vec(Vh.real), -_vec(Vh.imag)
    return np.asarray(np.concatenate(parts))


def _factors(s: Array, m: int, n: int) -> tuple[Array, Array, Array]:
    S, u_real, u_imag, v_real, v_imag = np.split(s, np.cumsum([min(m, n), m * m, m * m, n * n]))
    U = (u_real + 1j * u_imag).reshape(m, m, order="F")
    return U, S, (v_real - 1j * v_imag).reshape(n, n, order="F")


def _backward_differences(samples: Array, order: int) -> Array:
    """Newton's series τ f' = Σ ∇^j f / j, cut short where the samples run out."""
    total = np.zeros(samples.shape, np.result_type(samples, float))
    for j in range(1, order + 1):
        total[j:] += np.diff(samples, j, axis=0) / j
    return total


def _result(t: Array, samples: Array, states: Array) -> ZeroingResult:
    rows = []
    for c, s in zip(samples, states, strict=True):
        U, S, Vh = _factors(s, *c.shape)
        errors = [np.linalg.norm(W) for W in _errors(c, U, S, Vh)]
        residual = np.linalg.norm(c - (U[:, : len(S)] * S) @ Vh[: len(S)])
        U[:, : len(S)] *= np.where(S < 0, -1, 1)
        rows.append((U, abs(S), Vh, errors, residual))
    left, values, right, norms, residuals = map(np.array, zip(*rows, strict=True))
    return ZeroingResult(t, left, values, right, norms, residuals)
