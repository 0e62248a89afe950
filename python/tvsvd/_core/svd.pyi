from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Factors: TypeAlias = tuple[_Array, _Array, _Array]
# Steps lost, the stream and index of the first, and the worst overlap.
_Losses: TypeAlias = tuple[int, int, int, float] | None

LOST_OVERLAP: float

class Problem:
    def __init__(
        self, m: int, n: int, rank: int, full: bool, form: int, resolution: float, /
    ) -> None: ...

class Tracker:
    def __init__(self, problem: Problem, letter: str, shape: Sequence[int], /) -> None: ...
    def update(self, a: object, t: float, /) -> tuple[_Factors, _Losses] | None: ...
    def predict(self, t: float, /) -> _Factors: ...
    def overlap(self) -> _Array: ...
    def save(self) -> dict[str, _Array]: ...
    def load(self, arrays: dict[str, _Array], /) -> None: ...

def use_lanes(lanes: ModuleType, /) -> None: ...
def override_lane_columns(columns: int, /) -> None: ...
def method(problem: Problem, letter: str, /) -> str: ...
def find_not_finite(a: _Array, letter: str, workers: int, /) -> int: ...
def sweep(
    a: _Array,
    letter: str,
    problem: Problem,
    times: _Array | None,
    initial: tuple[_Array, ...],
    initial_is_full: bool,
    out: tuple[_Array | None, ...],
    workers: int,
    progress: Callable[[int], object] | None,
    /,
) -> tuple[bytes, _Losses]: ...
