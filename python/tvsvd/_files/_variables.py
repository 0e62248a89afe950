"""Finds the matrices and their times among the named arrays of a file."""

import math
import re
import shlex
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._base import _checks, _times
from .._base._checks import Array
from ._messages import listed
from ._names import TIME_NAMES, time_rank
from ._samples import Request, Samples


class Variable(NamedTuple):
    """An array that need not have been read yet."""

    shape: tuple[int, ...]
    kind: str
    """As `dtype.kind`; "O" for whatever cannot be read."""
    read: Callable[[], Array]
    dimensions: tuple[str, ...] = ()
    """The names of the axes, in formats that have them."""
    unit: str = ""
    sparse: Callable[[], Any] | None = None
    """Gives a sparse matrix, or a list of them, as it is."""

    @classmethod
    def of(cls, array: Array) -> "Variable":
        return cls(array.shape, array.dtype.kind, lambda: array)

    @property
    def length(self) -> int | None:
        """Of a vector, a row or a column; None for anything else."""
        size = math.prod(self.shape)
        return size if size in self.shape else None


Variables = Mapping[str, Variable]


def choose(variables: Variables, request: Request, usual_axis: int) -> Samples:
    name = matrices_name(variables, request)
    if len(variables[name].shape) == 2:
        return Samples(_numbers(name, variables[name])[None], None, name=name)
    shape, dimensions = variables[name].shape, variables[name].dimensions
    told_axis = _named_axis(variables, name, request.time) if request.axis is None else request.axis
    axis = usual_axis if told_axis is None else told_axis
    if not -len(shape) <= axis < len(shape):
        raise ValueError(f"--axis is {axis}, but {name} has shape {shape}; axes count from 0")
    time = request.time
    if time is None and not request.no_time:
        time = _time_name(variables, name, axis)
    t = None if time is None else times(time, named(variables, time), shape, axis)
    notes = [] if request.no_time or request.time else _other_times(variables, name, axis, time)
    if told_axis is None and any(dimensions):
        notes += [f"the axis {dimensions[axis] or axis} is taken as time; --axis takes another"]
        notes += _doubts(shape, axis)
    elif told_axis is None and t is None:
        notes += _doubts(shape, axis)
    elif len(shape) > 3 and any(dimensions):
        *streams, row, column = (d for i, d in enumerate(dimensions) if i != axis % len(shape))
        notes += [f"the matrices are {row} by {column}, with streams along {listed(streams)}"]
    a, time_unit = _numbers(name, variables[name]), named(variables, time).unit if time else ""
    return Samples(a, t, axis, name, time or "", tuple(notes), variables[name].unit, time_unit)


def _numbers(name: str, variable: Variable) -> Array:
    try:
        return _checks.numeric(name, variable.read())
    except TypeError as error:
        raise ValueError(str(error)) from None


def times(name: str, variable: Variable, shape: tuple[int, ...], axis: int) -> Array:
    """The checked times for the samples along `axis` of an array of `shape`."""
    if variable.kind not in "iufmM" or variable.length is None:
        raise ValueError(
            f"the times {_described(name, variable)} must be a vector of real numbers or NumPy "
            "dates; name others with --time, or pass --no-time"
        )
    if variable.length != shape[axis]:
        remedy = "name other times with --time, or pass --no-time"
        if variable.length in shape:
            remedy = f"if time is axis {shape.index(variable.length)}, say so with --axis"
        raise ValueError(
            f"{name} has {variable.length} times, but axis {axis % len(shape)} of the array "
            f"{shape} has {shape[axis]} samples; {remedy}"
        )
    t = variable.read().ravel()
    try:
        return _times.checked(name, t)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{error}, or pass --no-time") from None


def matrices_name(variables: Variables, request: Request) -> str:
    if request.array is not None:
        array = named(variables, request.array)
        variables = {name: v for name, v in variables.items() if v is array}
    else:
        besides = variables.get((request.besides or "").lstrip("/"))
        variables = {name: v for name, v in variables.items() if v is not besides}
    numeric = {name: v for name, v in _distinct(variables).items() if v.kind in "biufc"}
    found = {name: v for name, v in numeric.items() if len(v.shape) >= 3}
    if not found and request.may_be_constant:
        found = {name: v for name, v in numeric.items() if v.shape == 2 * v.shape[:1] != ()}
        # MATLAB's scalars are 1x1 matrices too.
        found = {name: v for name, v in found.items() if v.shape[0] > 1} or found
    if len(found) > 1:
        raise ValueError(f"several arrays would do: {_contents(found)}; choose one with --array")
    if not found:
        raise ValueError(
            f"found {_contents(variables)}, but need numbers with a time axis and two matrix axes"
        )
    return next(iter(found))


def _distinct(variables: Variables) -> Variables:
    """Under the first of the names that links give each."""
    first = {id(variable): name for name, variable in reversed([*variables.items()])}
    return {name: v for name, v in variables.items() if first[id(v)] == name}


def _path(name: str) -> list[str]:
    """Of a struct's field `run.A`, or a group's dataset `run/A`. A unit may hold a slash."""
    return re.split(r"[./](?![^(\[]*[)\]])", name)


def _rank(name: str, unit: str = "") -> int:
    """3 for a name of the time, 2 for one with a unit or for dates, and 1 for one like t_run."""
    field = _path(name)[-1]
    return 3 if field.lower() in TIME_NAMES else 2 if " since " in unit else time_rank(field)


def _named_axis(variables: Variables, name: str, time: str | None) -> int | None:
    """The time axis, if the names of the axes or their coordinates show it."""
    dimensions = variables[name].dimensions
    if time is None:
        ranks = [_rank(d, variables[d].unit if d in variables else "") for d in dimensions]
        found = [d for d, rank in zip(dimensions, ranks, strict=True) if rank == max(*ranks, 2)]
    else:
        found = [d for d in dimensions if d and d in named(variables, time).dimensions]
    return dimensions.index(found[0]) if len(found) == 1 else None


def _time_name(variables: Variables, name: str, axis: int) -> str | None:
    """The axis's coordinate, or else the best name in the nearest of the array's own groups."""
    array = variables[name]
    if array.dimensions and array.dimensions[axis] in variables:
        return array.dimensions[axis]
    paths = [_path(alias) for alias, v in variables.items() if v is array]
    homes = {(*path[:i],): len(path) - i for path in paths for i in range(len(path))}
    merits = {}
    for other, v in variables.items():
        home, rank = (*_path(other)[:-1],), _rank(other, v.unit)
        fits = v.length == array.shape[axis] and v.kind in "iufmM"
        # One that does not fit is refused later. A scalar T or a matrix F is something else.
        meant = rank == 3 and (v.kind == "O" or (v.length or 0) > 1)
        if fits and any(v.dimensions) and array.dimensions[axis] not in ("", *v.dimensions):
            continue  # It lies along another axis.
        if home in homes and ((fits and rank > 1) or (meant and (homes[home] == 1 or not home))):
            merits[other] = (fits, rank, -homes[home])
    best = max(merits.values(), default=(False,))
    found = _distinct({other: variables[other] for other in merits if merits[other] == best})
    if len(found) > 1 and best[:2] == (True, 3):
        raise ValueError(f"{_contents(found)} could each be the times; choose one with --time")
    return next(iter(found)) if len(found) == 1 else None


def _other_times(variables: Variables, name: str, axis: int, time: str | None) -> list[str]:
    """Names the vectors that could be the times, unless those taken are surely the times."""
    if time is not None and _rank(time, variables[time].unit) > 1:
        return []
    shape = variables[name].shape
    others = [
        other
        for other, v in _distinct(variables).items()
        if v.kind in "iufmM" and len(v.shape) < 3 and v is not variables.get(time or "")
        if (v.length in shape if _rank(other, v.unit) else not time and v.length == shape[axis] > 1)
    ]
    others.sort(key=_rank, reverse=True)
    taken = f"{time} is taken as the time" if time else "the samples are counted 0, 1, 2, ..."
    options = " or ".join(f"--time {shlex.quote(other)}" for other in others[:6])
    return [f"{taken}; for other times, pass {options}"] if others else []


def named(variables: Variables, name: str) -> Variable:
    if (found := variables.get(name, variables.get(name.lstrip("/")))) is None:
        raise ValueError(f"nothing is called {name!r}; the file holds {_contents(variables)}")
    return found


def _doubts(shape: tuple[int, ...], axis: int) -> tuple[str, ...]:
    """Few samples of very long matrices are more often a time axis in another place."""
    *others, longest = sorted(shape)
    if shape[axis] == longest or longest <= 4 * max(others):
        return ()
    return (
        f"axis {axis % len(shape)} of {shape} is taken as time; "
        f"if it is the longest, pass --axis {shape.index(longest)}",
    )


def _described(name: str, variable: Variable) -> str:
    other = {"O": "objects", "S": "text", "U": "text", "V": "records"}.get(variable.kind)
    return f"{name} ({other})" if other else f"{name} {variable.shape}"


def _contents(variables: Variables) -> str:
    return listed([_described(*item) for item in variables.items()]) or "no arrays"
