from .._base._checks import Array

def assemble(
    c: Array, dc: Array, state: Array, theta: float, matrix: Array, right_side: Array, /
) -> None: ...
def rate(
    c: Array, dc: Array, state: Array, theta: float, tol: float, solver: int, rate: Array, /
) -> bool: ...
def describe(c: Array, states: Array, outputs: tuple[Array, ...], /) -> None: ...
def recur(
    c: Array,
    lead: int,
    dc: Array | None,
    weights: Array,
    gain: float,
    order: int,
    tau: float,
    h: float,
    solver: int,
    history: tuple[Array, Array, Array, Array, int, int, bool],
    outputs: tuple[Array, ...],
    restarted: Array,
    /,
) -> tuple[int, int, int, bool]: ...
