"""Keeps Dask from loading input far ahead of a chain of tasks.

A scheduler runs whatever is ready. Input chunks are all ready at once, so idle workers would load
the whole series while the chain works through its start. Here the tasks that make a late chunk are
copied under new keys, and the copies also wait for an earlier link of the chain.
"""

# mypy: disable-error-code="no-untyped-call"

from collections.abc import Mapping
from typing import Any, NamedTuple

import dask.config
import dask.core
from dask.base import tokenize
from dask.utils import key_split

from ..._base import _checks
from .tasks import DaskTask

_CHUNKS_AHEAD = 4

Key = Any


class Paced(NamedTuple):
    tasks: dict[Key, Any]
    """The copies. They may use any key of the array's own graph."""
    keys: dict[Key, Key]
    """For each chunk of the array, the key to use in its place."""


def chunks_ahead() -> int:
    """How many chunks of each chain may be loaded before their turn, counting the one at work."""
    count = dask.config.get("tvsvd.chunks-ahead", _CHUNKS_AHEAD)
    return _checks.integer("Dask's setting tvsvd.chunks-ahead", count, minimum=1)


def paced(array: Any, waits: Mapping[Key, Key | None], token: str) -> Paced:
    """`waits` maps each chunk, in the order of need, to the key that it waits for, if any.

    A task that several chunks need waits only as the first of them does.
    """
    graph = dict(array.dask.cull(set(waits)))
    inputs: dict[Key, list[Key]] = {}
    gates: dict[Key, Key] = {}
    for chunk in waits.items():
        pending = [chunk]
        while pending:
            key, gate = pending.pop()
            if key in inputs or key not in graph:
                continue
            inputs[key] = list(dask.core.get_dependencies(graph, key))
            if gate is not None and _can_be_copied(key, inputs[key], graph):
                gates[key] = gate
            pending += [(other, gates.get(key)) for other in inputs[key]]

    groups = {key[0] if isinstance(key, tuple) else key for key in gates}
    names = {group: f"{key_split(group)}-{tokenize(group, token)}" for group in groups}

    def renamed(key: Key) -> Key:
        if key not in gates:
            return key
        return (names[key[0]], *key[1:]) if isinstance(key, tuple) else names[key]

    tasks = {}
    for key, gate in gates.items():
        waits_already = any(gates.get(other) == gate for other in inputs[key])
        arguments = [*map(renamed, inputs[key]), *[gate] * (not waits_already)]
        task = DaskTask("copy", key=key, task=graph[key], inputs=inputs[key])
        tasks[renamed(key)] = (task, *arguments)
    return Paced(tasks, {key: renamed(key) for key in waits})


def _can_be_copied(key: Key, inputs: list[Key], graph: Mapping[Key, Any]) -> bool:
    """Not data that exists already, nor a step of a peer-to-peer rechunk, which goes by its key."""
    if any(other == key or other not in graph for other in inputs):
        return False
    if any(str(other).startswith("shuffle-barrier") for other in (key, *inputs)):
        return False
    return bool(inputs) or dask.core.istask(graph[key])
