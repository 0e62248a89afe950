from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

LOOK_AHEAD: int
LOOK_AHEAD_BYTES: int
LOST_OVERLAP: float
CERTAIN_OVERLAP: float

class Kind:
    singular: ClassVar[Kind]
    hermitian: ClassVar[Kind]
    general: ClassVar[Kind]

class Form:
    smooth: ClassVar[Form]
    nonnegative: ClassVar[Form]
    sorted: ClassVar[Form]

class Problem:
    kind: Kind
    entries: int
    tile: tuple[int, int]
    full: bool
    form: Form
    first: int
    real: bool
    polar: bool
    proper: bool
    discrete: bool
    estimates_noise: bool
    tolerates_noise: bool
    tie_level: float
    resolved_steps: bool
    def __init__(self, kind: Kind, m: int, n: int, rank: int, /) -> None: ...

class Tracker:
    def __init__(
        self,
        problem: Problem,
        dtype: np.dtype[Any],
        shape: Sequence[int],
        outputs: Sequence[tuple[tuple[int, ...], np.dtype[Any]]],
        /,
    ) -> None: ...
    def update(self, a: object, t: float, /) -> tuple[tuple[_Array, ...], bool] | None: ...
    def predict(self, t: float, /) -> tuple[_Array, ...]: ...
    def set_noise(self, levels: _Array, variances: _Array | None, /) -> None: ...
    def last_step(self) -> tuple[_Array, _Array, _Array]: ...
    def save(self, stream: int, /) -> tuple[dict[str, int], _Array]: ...
    def load(self, stream: int, row: _Array, /) -> None: ...

def use_lanes(lanes: ModuleType, /) -> None: ...
def summarise_causes(causes: _Array, /) -> tuple[int, int, int, _Array, _Array]: ...
def find_not_finite(a: _Array, dtype: np.dtype[Any], workers: int, /) -> int: ...
def find_not_hermitian(
    a: _Array, dtype: np.dtype[Any], tolerance: float, workers: int, /
) -> int: ...
def blank_state(problem: Problem, dtype: np.dtype[Any], /) -> tuple[dict[str, int], _Array]: ...
def judge(
    problem: Problem, history: _Array, curves: list[dict[str, Any]], whole: dict[str, Any], /
) -> tuple[list[int], bool]: ...
def sweep(
    a: _Array,
    dtype: np.dtype[Any],
    problem: Problem,
    times: _Array | None,
    first_elapsed: float,
    initial_state: _Array | None,
    initial: tuple[_Array, ...],
    initial_is_full: bool,
    out: tuple[_Array | None, ...],
    noise: _Array | None,
    variances: _Array | None,
    state_size: int,
    monitor_offset: int,
    keeps_state: bool,
    workers: int,
    progress: Callable[[int], object] | None,
    /,
) -> tuple[tuple[_Array, _Array] | None, bool, _Array | None]: ...
