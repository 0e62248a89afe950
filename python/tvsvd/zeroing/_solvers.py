"""Chooses how the core finds pinv(M) w."""

from typing import Literal, TypeAlias

from .. import _core
from .._base import _memory
from .._base._checks import Array
from ._result import Outputs
from ._verdict import relative_errors

Solver: TypeAlias = Literal["auto", "pinv", "structured"]
SOLVERS: tuple[Solver, ...] = ("auto", "pinv", "structured")  # in the order of the core's enum

# The core's "auto" takes the pseudoinverse outside about this relative error.
_NEAR = 0.02
# Past this (16x16 complex) one pseudoinverse takes a good part of a second.
_MOST_QUICK_UNKNOWNS = 1040


def is_large_and_near(c: Array, state: Array) -> bool:
    """Whether "auto" should never take the pseudoinverse from this start."""
    if state.size <= _MOST_QUICK_UNKNOWNS:
        return False
    outputs = Outputs.empty(1, c)
    _core.zeroing.describe(c[None], state, outputs)
    return bool(relative_errors(outputs, outputs.norm)[0] <= _NEAR)


def ensure_room_for_pinv(c: Array, unknowns: int) -> None:
    m, n = c.shape
    equations = (m * n + m * m + n * n) * (c.itemsize // 8)
    _memory.ensure_room(
        4 * 8 * equations * unknowns,
        f"the pseudoinverse for a {m}x{n} matrix",
        'use solver="structured" with initial="svd"',
    )
