"""The linear system of the zeroing model."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import _checks, _memory
from .._base._checks import Array
from .._base._errors import NumericalError
from ._samples import UnitOfC, require_matrix
from ._state import checked_factors, pack


def assemble(
    c: ArrayLike, dc: ArrayLike, U: ArrayLike, S: ArrayLike, Vh: ArrayLike, theta: float
) -> tuple[Array, Array]:
    """M and w of the model ds/dt = θ pinv(M) w, the paper's equation (7), at one instant.

    Real input is taken as complex, so the sizes are always the paper's.

    Parameters
    ----------
    c, dc : (m, n) array_like
        The matrix and its time derivative.
    U, S, Vh : array_like
        Full factors, which need not be the SVD of `c`, nor unitary.
    theta : float
        The rate at which errors are to decay.

    Returns
    -------
    M : (2(mn + m² + n²), min(m, n) + 2m² + 2n²) ndarray
        The derivative of [vec W1; ...; vec W6] by s = [S; vec Re U; vec Im U; vec Re Vᵀ;
        vec Im Vᵀ], where vec stacks columns.
    w : ndarray
        The vector -(W + (∂W/∂t) / θ).

    See Also
    --------
    tvsvd.linalg.pinv_solve : Computes pinv(M) w, like `numpy.linalg.lstsq`.

    Examples
    --------
    >>> import numpy as np
    >>> from tvsvd import examples, zeroing
    >>> c, dc = examples.complex_example(1)
    >>> M, w = zeroing.assemble(c(0), dc(0), *np.linalg.svd(c(0)), theta=10)
    >>> M.shape, w.shape
    ((54, 39), (54,))
    """
    unit = UnitOfC()
    c, dc, S = unit.plain("c", c), unit.plain("dc", dc), unit.plain("S", S)
    c, dc = _checks.finite("c", c, complex), _checks.finite("dc", dc, complex)
    require_matrix("c", c)
    if dc.shape != c.shape:
        raise ValueError(f"dc must have the shape of c, {c.shape}, not {dc.shape}")
    state = pack(checked_factors(("U", "S", "Vh"), U, S, Vh, c.shape), c.dtype)
    theta = _checks.real("theta", theta, positive=True)
    m, n = c.shape
    equations = 2 * (m * n + m * m + n * n)
    _memory.ensure_room(
        9 * equations * state.size,
        f"M for a {m}x{n} matrix",
        'solver="structured" in dtsvd and ctsvd does without it',
    )
    M, w = np.empty((equations, state.size), order="F"), np.empty(equations)
    _core.zeroing.assemble(c, dc, state, theta, M, w)
    if not (np.isfinite(M).all() and np.isfinite(w).all()):
        raise NumericalError("M or w overflows; scale c, dc / theta and the factors down")
    return M, w
