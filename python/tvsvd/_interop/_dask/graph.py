"""Lays out the tasks of a lazy path."""

# mypy: disable-error-code="no-untyped-call"

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed, delayed
from dask.highlevelgraph import HighLevelGraph

from ... import _core
from ..._base import _checks, _foreign
from ..._base._checks import Array
from ..._tracking import _initial
from ..._tracking._path import Record
from ..._tracking._settings import Settings
from ..._tracking._state import FRESH
from ..._tracking._sweep import sweep
from . import pacing
from .tasks import DaskTask, stored_kind, stored_settings

_LAG = 4  # How many pieces the chain may be ahead of the users of its results.

_Index = tuple[int, ...]


def decompose(stack: Any, t: Array | None, settings: Settings, initial: Any) -> Record:
    """The lazy path of a stack from `time_last`. `initial` has not been checked yet."""
    dtype, decomposition = _checks.working_dtype(stack.dtype), settings.decomposition
    fields = decomposition.fields(stack.shape[-2], stack.shape[-1], dtype)
    start = _start(initial, stack.shape, dtype, settings)
    if stack.size == 0:
        empty = sweep(np.empty(stack.shape, dtype), t, settings._replace(vectors=True))
        arrays = (*empty.factors, empty.overlap, empty.causes, empty.noise)
        *factors, overlap, causes, noise = (da.from_array(x, -1) for x in arrays)
        return Record(
            decomposition, tuple(factors), t, overlap, causes, noise, empty.events.dated(t)
        )

    chain = _Chain(stack, t, settings, start)
    real = np.finfo(fields[0].dtype).dtype
    curves = fields[decomposition.values_at].shape
    outputs = [*fields, ("overlap", (), real), ("causes", curves, np.uint8), ("noise", (), real)]
    *factors, overlap, causes, noise = (chain.array(i, *x) for i, x in enumerate(outputs))
    return Record(
        decomposition, tuple(factors), t, overlap, causes, noise, chain.crossings(), chain.state()
    )


def paced_like(stack: Any, output: Any) -> Any:
    """`stack`, held back as the input was from which `output`, an array of a path, was made.

    If it is that input, the two share their tasks.
    """
    token = output.name.rpartition("-")[2]
    if (chain := output.dask.layers.get(_name("chain", token))) is None:
        return stack
    paced = pacing.paced(stack, _waits(stack, token, chain), token)
    name = _name("input", tokenize(stack, token))
    layer = paced.tasks | {(name, *key[1:]): copy for key, copy in paced.keys.items()}
    graph = _on_top(name, layer, stack, output)
    return da.Array(graph, name, stack.chunks, meta=np.empty((0,) * stack.ndim, stack.dtype))


def _start(initial: Any, shape: tuple[int, ...], dtype: np.dtype[Any], settings: Settings) -> Any:
    """The checked start, as a Delayed. A lazy one is checked once it is known."""
    decomposition, start = settings.decomposition, FRESH
    if initial is not None:
        ending = _initial.ending(initial, decomposition, shape[:-3])
        if any(map(_foreign.is_dask, ending.factors or ())):
            task = DaskTask("lazy start", kind=stored_kind(decomposition), shape=shape, dtype=dtype)
            name = _name("start", tokenize(task.__getstate__(), *ending))
            return delayed(task, name=name)(
                list(ending.factors or ()), ending.state, dask_key_name=name
            )
        start = _initial.checked(ending, decomposition, shape, dtype)
    stored = {"factors": start.factors, "state": start.state and start.state.stored()}
    name = _name("start", tokenize(stored))
    return Delayed(name, {name: (DaskTask("given start", **stored),)})


def _look_ahead(stack: Any) -> int:
    """How many samples settle a degenerate start and the first level of noise."""
    entries = math.prod([*(max(sizes) for sizes in stack.chunks[:-3]), *stack.shape[-2:]])
    fitting = 2 * _core.tracking.LOOK_AHEAD_BYTES // (entries * stack.dtype.itemsize)
    return int(min(max(fitting, 2), _core.tracking.LOOK_AHEAD))


def _name(stage: str, token: str) -> str:
    return f"tvsvd_{stage}-{token}"


def _waits(stack: Any, token: str, chain: Any) -> dict[Any, Any]:
    """For each chunk in the order of time, the link of `chain` that it waits for, if any."""
    *boxes, count = stack.numblocks[:-2]
    ahead, waits = pacing.chunks_ahead(), {}
    for i, box in itertools.product(range(count), np.ndindex(*boxes)):
        link = (_name("link", token), *box, i - ahead)
        waits[stack.name, *box, i, 0, 0] = link if link in chain else None
    return waits


def _on_top(name: str, layer: dict[Any, Any], *collections: Any) -> HighLevelGraph:
    """The layer depends on all those below, so that Dask does not fuse away a key that it uses."""
    graph = HighLevelGraph.from_collections(name, layer, collections)
    return HighLevelGraph(graph.layers, {**graph.dependencies, name: set(graph.layers) - {name}})


class _Chain:
    """A piece is the chunks that one task decomposes: one, or at the start several short ones.

    Keys are (stage, index over streams and time), and a piece has the index of its last chunk.
    """

    def __init__(self, stack: Any, t: Array | None, settings: Settings, start: Any) -> None:
        self._stack, self._t = stack, t
        self._edges = [[0, *itertools.accumulate(sizes)] for sizes in stack.chunks[:-2]]
        self._count = stack.numblocks[-3]
        self._first = min(bisect.bisect_left(self._edges[-1], _look_ahead(stack)), self._count) - 1
        self._token = tokenize(
            stack, t, stored_settings(settings), start, self._first, pacing.chunks_ahead()
        )
        layer: dict[Any, Any] = {
            self._key("link", piece): (DaskTask("link"), self._key("piece", piece))
            for piece in self._pieces()
        }
        paced = pacing.paced(stack, _waits(stack, self._token, layer), self._token)
        for piece in self._pieces():
            *box, last = piece
            first = 0 if last == self._first else last
            index = (*self._box(piece), slice(self._edges[-1][first], self._edges[-1][last + 1]))
            task = DaskTask(
                "decompose",
                index=index,
                batch=stack.shape[:-3],
                t=None if t is None else t[index[-1]],
                settings=stored_settings(settings._replace(noise=settings.noise.block(index))),
            )
            before = self._key("link", (*box, last - 1)) if first else start.key
            blocks = [paced.keys[stack.name, *box, i, 0, 0] for i in range(first, last + 1)]
            layer[self._key("piece", piece)] = (task, before, blocks)
        for piece in self._pieces():
            if piece[-1] - _LAG >= self._first:
                self._favour_results(layer, piece)
        self._graph = _on_top(self._name("chain"), layer | paced.tasks, stack, start)

    def array(self, which: int, name: str, tail: tuple[int, ...], dtype: Any) -> Any:
        """One of `Piece.arrays`, whose samples have the shape `tail`."""
        layer = {}
        for *box, i in np.ndindex(self._stack.numblocks[:-2]):
            own = slice(*self._edges[-1][i : i + 2]) if i <= self._first else slice(None)
            task = DaskTask("output", which=which, index=(*(slice(None) for _ in box), own))
            piece = self._key("piece", (*box, max(i, self._first)))
            layer[self._key(name, (*box, i, *(0 for _ in tail)))] = (
                task,
                piece,
                self._key("link", piece[1:]),
            )
        chunks = (*self._stack.chunks[:-2], *((size,) for size in tail))
        meta = np.empty((0,) * len(chunks), dtype)
        return da.Array(self._with(name, layer), self._name(name), chunks, meta=meta)

    def crossings(self) -> Delayed:
        layer: dict[Any, Any] = {
            self._key("events", piece): (DaskTask("events"), self._key("link", piece))
            for piece in self._pieces()
        }
        layer[self._name("crossings")] = (DaskTask("crossings", t=self._t), *layer)
        return Delayed(self._name("crossings"), self._with("crossings", layer))

    def state(self) -> Delayed:
        ends = [piece for piece in self._pieces() if piece[-1] == self._count - 1]
        boxes = [self._box(piece) for piece in ends]
        task = DaskTask("final state", batch=self._stack.shape[:-3], boxes=boxes)
        layer = {self._name("state"): (task, *(self._key("link", piece) for piece in ends))}
        return Delayed(self._name("state"), self._with("state", layer))

    def _favour_results(self, layer: dict[Any, Any], piece: _Index) -> None:
        """Adds empty tasks that make `piece` yield to the users of earlier results.

        Left alone, Dask ranks a chain above all else, and its results pile up.
        """
        earlier = (*piece[:-1], piece[-1] - _LAG)
        link, wait = self._key("link", piece), DaskTask("wait")
        # On threads, ready tasks form a stack. This one lies below the earlier piece's outputs,
        # which wait for its link, so the chain goes on only once those have been taken.
        turn = self._key("turn", piece)
        layer[turn] = (wait, self._key("piece", earlier))
        layer[self._key("piece", piece)] += (turn,)
        # A cluster follows `dask.order`, which turns to the tasks that free memory only where it
        # has to walk back along two branches.
        if (piece[-1] - self._first) % _LAG == 0:
            left, right, both = (self._key(stage, piece) for stage in ("left", "right", "fork"))
            layer[left] = layer[right] = (wait, self._key("link", earlier))
            layer[both] = (wait, left, right)
            layer[link] += (both,)

    def _pieces(self) -> Iterator[_Index]:
        return (i for i in np.ndindex(self._stack.numblocks[:-2]) if i[-1] >= self._first)

    def _box(self, piece: _Index) -> tuple[slice, ...]:
        return tuple(slice(*e[i : i + 2]) for e, i in zip(self._edges, piece[:-1], strict=False))

    def _name(self, stage: str) -> str:
        return _name(stage, self._token)

    def _key(self, stage: str, index: _Index) -> tuple[Any, ...]:
        return (self._name(stage), *index)

    def _with(self, stage: str, layer: dict[Any, Any]) -> HighLevelGraph:
        name = self._name(stage)
        return HighLevelGraph(
            {**self._graph.layers, name: layer},
            {**self._graph.dependencies, name: {self._name("chain")}},
        )
