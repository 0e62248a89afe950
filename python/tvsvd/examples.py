"""The test problems of Chen, Kang and Zhang (Mathematics 13(11) 1841, 2025)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ._base import _checks
from ._base._checks import Array

__all__ = ["complex_example"]

# K, P and Q of C(t) = K + P sin t + Q cos t.
_SQUARE = (
    [[2j, 0, 0], [0, 5 + 4j, 0], [0, 0, 3 + 1j]],
    [[-1, 1j, 1], [1 - 1j, -1, -1j], [1j, 1, -1 + 1j]],
    [[-1j, 1, 1j], [0, 1j, 1], [1, -1j, 0]],
)
_TALL = (
    [[3, 0, 0], [0, 9 + 8j, 0], [0, 0, 1 + 2j], [0, 0, 0]],
    [[-1 + 1j, 0, 1], [-1j, -1j, 1j], [1j, 1, -1], [1, -1 + 1j, -1j]],
    [[0, 1 + 1j, 1j], [1, -1, -1], [1, 1j, -1j], [-1j, 0, -1]],
)


def complex_example(
    number: int,
) -> tuple[Callable[[ArrayLike], Array], Callable[[ArrayLike], Array]]:
    """The matrix functions of one of the paper's three examples.

    The sizes of the entries are the paper's. The signs of the entries of P and Q, in
    C = K + P sin t + Q cos t, were fitted to its tables.

    Parameters
    ----------
    number : {1, 2, 3}
        Example 1 is 3x3, example 2 is 4x3, and example 3 is the transpose of 2.

    Returns
    -------
    c, dc : callable
        C(t) and dC/dt. Each takes a time, or an array of times for a stack of matrices.

    See Also
    --------
    tvsvd.zeroing.dtsvd, tvsvd.zeroing.ctsvd : The methods that the paper tests on them.

    Notes
    -----
    NumPy and SciPy have no counterpart.

    Examples
    --------
    >>> from tvsvd import examples
    >>> c, dc = examples.complex_example(2)
    >>> c([0, 0.5]).shape
    (2, 4, 3)
    """
    number = _checks.choice("number", _checks.integer("number", number), (1, 2, 3))
    terms = np.array(_SQUARE if number == 1 else _TALL, complex)
    constant, sine, cosine = terms.mT.copy() if number == 3 else terms

    def c(t: ArrayLike) -> Array:
        phase = np.asarray(t)[..., None, None]
        return np.asarray(constant + sine * np.sin(phase) + cosine * np.cos(phase))

    def dc(t: ArrayLike) -> Array:
        phase = np.asarray(t)[..., None, None]
        return np.asarray(sine * np.cos(phase) - cosine * np.sin(phase))

    return c, dc
