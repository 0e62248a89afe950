"""What the workers do. No task changes its arguments, so any of them may be run again."""

# mypy: disable-error-code="no-untyped-call"

import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import dask.core
import numpy as np

from ..._base import _pickling
from ..._base._checks import Array
from ..._base._errors import NumericalError, TrackingWarning
from ..._tracking import _initial, _joining
from ..._tracking._crossings import CrossingTable, Events
from ..._tracking._decomposition import KINDS, Decomposition
from ..._tracking._joining import Swept
from ..._tracking._noise import EntryNoise, Noise, compact
from ..._tracking._path import block_residual
from ..._tracking._settings import Settings
from ..._tracking._state import Start, StreamState
from ..._tracking._sweep import sweep
from ..._tracking._unfollowed import Unfollowed

# It covers the names of the roles, their arguments, and the inputs that the graph gives them.
_PICKLE_FORMAT = 1

Stored = Mapping[str, Any]


class DaskTask:
    """One task in the graph of a lazy path.

    There is no need to use this class. It has a public name so that lazy results which were
    pickled by one release still compute in later ones.
    """

    __module__ = "tvsvd"

    def __init__(self, role: str, **arguments: Any) -> None:
        self._role, self._arguments = role, arguments

    def __call__(self, *inputs: Any, block_info: Any = None) -> Any:
        more = {} if block_info is None else {"block_info": block_info}
        return _ROLES[self._role](*inputs, **self._arguments, **more)

    def __getstate__(self) -> dict[str, Any]:
        return _pickling.stamp({"role": self._role, "arguments": self._arguments}, _PICKLE_FORMAT)

    def __setstate__(self, state: Stored) -> None:
        _, stored = _pickling.unstamp("lazy result", state, _PICKLE_FORMAT)
        self._role, self._arguments = stored["role"], stored["arguments"]


class Link(NamedTuple):
    """The small part of a piece's result, which passes along the chain."""

    start: Start  # Of the next piece.
    warned: bool
    events: Events
    seam: float


class Piece(NamedTuple):
    arrays: tuple[Array, ...]  # The fields, the overlap, the causes and the noise.
    link: Link


def stored_kind(decomposition: Decomposition) -> tuple[str, dict[str, Any]]:
    return decomposition.kind, decomposition.stored()


def stored_settings(settings: Settings) -> dict[str, Any]:
    """Noise levels keep only the axes along which they vary."""
    noise = settings.noise.stored()
    if isinstance(noise, np.ndarray):
        noise = compact(noise).copy()
    return {
        "kind": stored_kind(settings.decomposition),
        "noise": noise,
        "omits_nan": settings.omits_nan,
        "workers": settings.workers,
        "axis": settings.axis,
    }


def _restored_kind(kind: tuple[str, Stored]) -> Decomposition:
    return KINDS[kind[0]].checked(**kind[1])


def _restored_settings(stored: Stored, lead: tuple[int, ...]) -> Settings:
    # Levels that are zero in this piece alone do not make it clean data, which has another state.
    if isinstance(stored["noise"], np.ndarray | EntryNoise):
        noise = Noise.given(stored["noise"]).broadcast(lead)
    else:
        noise = Noise.checked(stored["noise"], lead)
    decomposition = _restored_kind(stored["kind"])
    return Settings(decomposition, noise, stored["omits_nan"], stored["workers"], stored["axis"])


def _given_start(*, factors: Any, state: Stored | None) -> Start:
    return Start(factors, None if state is None else StreamState.restored(state))


def _lazy_start(
    factors: list[Array], state: Any, *, kind: tuple[str, Stored], shape: Any, dtype: Any
) -> Start:
    return _initial.checked(Start(tuple(factors), state), _restored_kind(kind), shape, dtype)


def decompose(
    before: Link | Start,
    blocks: list[Array],
    *_waited_for: object,
    index: tuple[slice, ...],
    batch: tuple[int, ...],
    t: Array | None,
    settings: Stored,
) -> Piece:
    """`index` selects the piece's streams and samples from the whole array."""
    join = np.ma.concatenate if any(map(np.ma.isMaskedArray, blocks)) else np.concatenate
    stack = blocks[0] if len(blocks) == 1 else join(blocks, axis=-3)
    own = _restored_settings(settings, stack.shape[:-2])
    origin = tuple(side.start for side in index)
    start = before.start if isinstance(before, Link) else before.streams(index[:-1])
    try:
        swept = sweep(stack, t, own, start, origin=origin)
    except NumericalError as error:
        raise NumericalError(f"counting from sample {origin[-1]}, {error}") from None
    warned = isinstance(before, Link) and before.warned
    if swept.any_unfollowed and not warned:
        warned = _warn(swept, origin, t, own)
    events = swept.events.placed(origin, stack.shape[:-3], batch)
    link = Link(_joining.next_start(start, swept), warned, events, swept.seam)
    return Piece((*swept.factors, swept.overlap, swept.causes, swept.noise), link)


def _warn(swept: Swept, origin: tuple[int, ...], t: Array | None, settings: Settings) -> bool:
    if (unfollowed := Unfollowed.of(swept.causes, swept.noise, origin)) is None:
        return False
    *stream, sample = unfollowed.first
    place = f"the step to sample {sample}"
    place += "" if t is None else f" (t = {t[sample - origin[-1]]})"
    place += f" of stream {tuple(stream)}" * bool(stream) + ", and perhaps in others"
    # On a worker of a cluster, an ordinary warning would reach only that worker's log.
    distributed = sys.modules.get("distributed")
    warn = warnings.warn if distributed is None else distributed.warn
    warn(unfollowed.message(settings, place), TrackingWarning)
    return True


def _wait(*_: object) -> None:
    return None


def _link(piece: Piece, *_waited_for: object) -> Link:
    return piece.link


def _output(piece: Piece, *_waited_for: object, which: int, index: tuple[slice, ...]) -> Array:
    return piece.arrays[which][index]


def _events(link: Link) -> tuple[Events, float]:
    return link.events, link.seam


def _crossings(*parts: tuple[Events, float], t: Array | None) -> CrossingTable:
    return Events.merged([events for events, _ in parts]).dated(t, parts[0][1])


def _final_state(*links: Link, batch: tuple[int, ...], boxes: Any) -> StreamState | None:
    ends = zip(boxes, (link.start.state for link in links), strict=True)
    return _joining.final_state(batch, list(ends))


def residual(
    a: Array, *factors: Array, kind: tuple[str, Stored], axis: int, block_info: Any
) -> Array:
    """Values come with an extra axis, so that every block has as many."""
    decomposition = _restored_kind(kind)
    origin = tuple(start for start, _ in block_info[0]["array-location"][:-2])
    pairs = zip(factors, decomposition.sample_axes, strict=True)
    plain = tuple(x if axes == 2 else x[..., 0] for x, axes in pairs)
    return block_residual(decomposition, a, plain, axis, origin).astype(factors[0].real.dtype)


def _copy(*values: Any, key: Any, task: Any, inputs: list[Any]) -> Any:
    """Runs another graph's task. Any value after its inputs has only been waited for."""
    return dask.core.get({key: task}, [key], cache=dict(zip(inputs, values, strict=False)))[0]


_ROLES: dict[str, Callable[..., Any]] = {
    "given start": _given_start,
    "lazy start": _lazy_start,
    "decompose": decompose,
    "wait": _wait,
    "link": _link,
    "output": _output,
    "events": _events,
    "crossings": _crossings,
    "final state": _final_state,
    "residual": residual,
    "copy": _copy,
}
