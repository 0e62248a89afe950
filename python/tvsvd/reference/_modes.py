"""A few modes as one would first follow them: every eigenvalue of the dense companion pencil."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def _sample(given: Any, i: int, t: Any) -> NDArray[Any]:
    if callable(given):
        given = given(t)
    elif not hasattr(given, "toarray") and np.ndim(given[0]) == 2:
        given = given[i]
    return np.asarray(given.toarray() if hasattr(given, "toarray") else given)


def modes(
    stiffness: Any,
    t: ArrayLike,
    *,
    mass: Any = None,
    damping: Any = None,
    count: int = 6,
    near: float = 0,
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Eigenvalues and unit shapes of a few modes, each matched with the sample before.

    It has no rules for repeated values, so its curves may jump there. It is only for small models.

    See Also
    --------
    tvsvd.modes : The sparse version, which describes the parameters.

    Examples
    --------
    >>> from tvsvd import reference
    >>> reference.modes(lambda t: np.diag([1 + t, 3.5]), range(4), count=1)[0][-1].imag.round(9)
    array([2.])
    """
    from scipy.linalg import eig
    from scipy.optimize import linear_sum_assignment

    values: list[NDArray[Any]] = []
    shapes: list[NDArray[Any]] = []
    states = None
    for i, time in enumerate(np.asarray(t)):
        k = _sample(stiffness, i, time)
        identity, zero = np.eye(len(k)), np.zeros(k.shape)
        m = identity if mass is None else _sample(mass, i, time)
        c = zero if damping is None else _sample(damping, i, time)
        # The three terms get a like size, as in Fan, Lin and Van Dooren (2004).
        size = abs(k).max()
        unit = np.sqrt(size / abs(m).max())
        a = np.block([[zero, identity], [-k / size, -c * unit / size]])
        b = np.block([[identity, zero], [zero, m * unit**2 / size]])
        w, left, right = eig(a, b, left=True)
        finite = np.isfinite(w)
        w, right, duals = unit * w[finite], right[:, finite], left[:, finite].conj().T @ b
        right[len(k) :] *= unit
        duals[:, len(k) :] /= unit
        with np.errstate(all="ignore"):
            duals /= np.sum(duals * right.T, axis=1, keepdims=True)
        if states is None:
            oscillating = np.flatnonzero((w.imag > 0.05 * abs(w)) & (abs(w) > 1e-6 * unit))
            chosen = oscillating[np.argsort(abs(w[oscillating] - 1j * near))[:count]]
        else:
            # Entry (i, j) is the trace of the product of two spectral projectors.
            traces = (states[0] @ right) * (duals @ states[1]).T
            chosen = linear_sum_assignment(np.nan_to_num(abs(traces - 1), nan=1e9))[1]
        states = duals[chosen], right[:, chosen]
        v = right[: len(k), chosen] / np.linalg.norm(right[: len(k), chosen], axis=0)
        if shapes:
            v = v * np.exp(1j * np.angle(np.sum(v.conj() * shapes[-1], axis=0)))
        values.append(w[chosen])
        shapes.append(v)
    return np.array(values), np.array(shapes)
