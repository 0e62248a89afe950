"""What the commands print about their result."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base._checks import Array
from .._base._text import printable
from .._files import Samples
from .._tracking._crossings import KINDS
from .._tracking._path import Path
from .._tracking._settings import Settings
from .._tracking._unfollowed import Cause, Unfollowed
from ._blocks import Job, Outcome
from ._terminal import in_command_terms

_ENTRIES_CHECKED = 1 << 20
_ENTRIES_AT_ONCE = 1 << 22
_SHOWN = 3
_EVENTS = {
    "meet": "of two curves",
    "zero": "of zero",
    "coalesce": "where two modes coalesce",
    "stability": "where stability changes",
}
_CAUSES = {
    Cause.NOISE: "noise",
    Cause.COARSE: "steps too long",
    Cause.AMBIGUOUS: "ambiguous matching",
    Cause.PHASE_JUMP: "jump in phase",
    Cause.RANK: "rank too low",
    Cause.OUTLIER: "outlier",
    Cause.UNRELATED: "unrelated samples",
    Cause.SWAMPED: "noise level too high",
}


def _source(name: str, samples: Samples, path: Path, shape: str) -> dict[str, str]:
    unit = f" in {samples.time_unit}" * bool(samples.time_unit and path.t.dtype.kind not in "mM")
    times = "the sample numbers" if samples.t is None else printable(samples.time_name + unit)
    return {
        "input": f"{name}{f' ({samples.name})' if samples.name else ''}",
        "shape": shape,
        "t": f"{_time(path.t[0])} to {_time(path.t[-1])} ({times})",
    }


def of_few(name: str, samples: Samples, settings: Settings, outcome: Outcome) -> dict[str, str]:
    path = outcome.path
    count, n, _ = path._plain()[1].shape
    return _source(name, samples, path, f"{_counted(count, 'sample')} of {n}x{n}") | {
        "curves": _curves(path),
        "crossings": _crossings(path),
        "sampling": sampling(settings, outcome),
    }


def summary(name: str, samples: Samples, job: Job, outcome: Outcome) -> dict[str, str]:
    path = outcome.path
    *batch, count, m, n = job.stack.shape
    streams = f"{'x'.join(map(str, batch))} streams of " if batch else ""
    omitted = f", of which {outcome.omitted:,} omitted" if outcome.omitted else ""
    shape = f"{streams}{_counted(count, 'sample')} of {m}x{n} {job.dtype}{omitted}"
    facts = _source(name, samples, path, shape)
    if outcome.omitted == path.overlap.size:
        return facts
    facts["curves"] = _curves(path)
    if job.settings.noise.tolerated or np.fmax.reduce(path.noise, axis=None) > 0:
        facts["noise"] = _noise(path, job)
    return facts | {
        "accuracy": _accuracy(job, path),
        "crossings": _crossings(path),
        "sampling": sampling(job.settings, outcome),
    }


def sampling(settings: Settings, outcome: Outcome) -> str:
    path, unfollowed = outcome.path, outcome.unfollowed
    least = f"least overlap {np.fmin.reduce(path.overlap, axis=None):.3f}"
    if unfollowed is None:
        return f"every step was followed ({least})"
    count, shown = 0, list[tuple[int, int]]()
    for firsts, lasts in _stretches(path._causes):
        count += len(firsts)
        shown += zip(firsts[: _SHOWN - len(shown)], lasts, strict=False)
    spans = [
        f"{_time(path.t[max(first - 1, 0)])} to {_time(path.t[last])}" for first, last in shown
    ]
    lines = [
        f"{_counted(unfollowed.steps, 'step')} could not be followed ({least}), "
        f"at t = {_first_of(spans, count)}",
        *(f"{span}: {_explanation(path, *ends)}" for span, ends in zip(spans, shown, strict=True)),
        *[f"in all: {unfollowed.named_curves()}"] * (count > len(shown)),
        *map(in_command_terms, unfollowed.advice(settings)),
        "Each sample's factors are correct, but there the curves may not continue those before.",
    ]
    return "\n".join(lines)


def _parts(causes: Array, start: int, end: int) -> Iterator[slice]:
    """Parts of the time axis whose causes fit in memory."""
    step = max(_ENTRIES_AT_ONCE * causes.shape[-2] // causes.size, 1)
    return (slice(first, min(first + step, end)) for first in range(start, end, step))


def _stretches(causes: Array) -> Iterator[tuple[Array, Array]]:
    """The first and last samples of the runs of steps that some curve did not follow."""
    count = causes.shape[-2]
    streams = causes.reshape(-1, *causes.shape[-2:])
    unfinished = np.empty(0, np.intp)
    for part in _parts(causes, 0, count):
        block = streams[:, part]
        poor = ((block != Cause.NONE.value) & (block != Cause.OMITTED.value)).any(axis=(0, 2))
        if part.stop == count:
            poor = np.append(poor, False)
        changes = np.flatnonzero(np.diff(poor, prepend=unfinished.size > 0))
        edges = np.concatenate([unfinished, part.start + changes])
        edges, unfinished = np.split(edges, [len(edges) // 2 * 2])
        yield edges[::2], edges[1::2] - 1


def _explanation(path: Path, first: int, last: int) -> str:
    """The curves and the main cause in one stretch."""
    found = None
    for part in _parts(path._causes, first, last + 1):
        if block := Unfollowed.of(path._causes[..., part, :], path.noise[..., part]):
            found = block.merged(found)
    assert found is not None
    cause = max(_CAUSES, key=found.counts.__getitem__)
    stream = ",".join(map(str, found.first[:-1]))
    return (
        f"{found.named_curves()}{f', first in stream {stream}' * bool(stream)} ({_CAUSES[cause]})"
    )


def _range(values: Array, digits: int) -> str:
    low, high = (f"{end.reduce(values, axis=None):.{digits}g}" for end in (np.fmin, np.fmax))
    return low if low == high else f"from {low} to {high}"


def _curves(path: Path) -> str:
    values = path._plain()[path._decomposition.values_at]
    if values.dtype.kind != "c":
        return f"{values.shape[-1]} {path.form}, {_range(values, 4)}"
    real, imaginary = _range(values.real, 4), _range(values.imag, 4)
    return f"{values.shape[-1]} {path.form}, real parts {real}, imaginary parts {imaginary}"


def _noise(path: Path, job: Job) -> str:
    noise = job.settings.noise
    how = "estimated" if noise.estimated else "as given"
    use = "smoothed over" if noise.tolerated else "kept in the factors; see --noise"
    return f"{_range(path.noise, 2)} in each entry, {how}, and {use}"


def _accuracy(job: Job, path: Path) -> str:
    """Checking costs more than decomposing, so long inputs are checked at even intervals."""
    decomposition, total = path._decomposition, path.overlap.size
    entries = math.prod(job.shape[-2:]) + sum(math.prod(field.shape) for field in job.fields)
    chosen = np.linspace(0, total - 1, min(total, max(_ENTRIES_CHECKED // entries, 2)))
    index = np.unravel_index(chosen.round().astype(int), path.overlap.shape)
    index = tuple(i[~np.isnan(path.overlap[index])] for i in index)
    if not (count := len(index[0])):
        return "not checked, since every sample that was picked had been omitted"
    factors = tuple(factor[index] for factor in path._plain())
    parts = [f"residual {decomposition.residual(job.samples(index), factors).max():.1e}"]
    if decomposition.kind == "svd" and factors[1].shape[-1] < min(job.shape[-2:]):
        parts[0] += " with what --rank leaves out"
    if decomposition.kind != "eig":
        b = getattr(decomposition, "b", None) if job.b is None else job.b[index]
        vectors = decomposition.vectors(factors)
        parts.append(f"orthogonality {max(_orthogonality(x, b) for x in vectors):.1e}")
    return f"{', '.join(parts)} (worst of {'all ' * (count == total)}{_counted(count, 'sample')})"


def _orthogonality(vectors: Array, b: Array | None) -> float:
    """The largest |Q* B Q - I| in the Frobenius norm. A wide Q has orthonormal rows."""
    q = vectors.astype(np.result_type(vectors, np.float64))
    q = q.mT if q.shape[-1] > q.shape[-2] else q
    gram = q.conj().mT @ (q if b is None else b @ q)
    return float(np.linalg.norm(gram - np.eye(q.shape[-1]), axis=(-2, -1)).max())


def _crossings(path: Path) -> str:
    table, parts = path._crossings, []
    for number, kind in enumerate(KINDS):
        if len(t := table.t[table.kind == number]):
            times = _first_of([_time(x) for x in t[:_SHOWN]], len(t))
            parts.append(
                f"{len(t):,} {_EVENTS[kind]}" + f", at t = {times}" * (path.overlap.ndim == 1)
            )
    return "\n".join(parts) or "none"


def _first_of(shown: list[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _time(t: Any) -> str:
    if not isinstance(t, np.floating):
        return str(t)
    # Seconds since 1970 and long counts differ only in their last digits.
    return f"{t:.6g}" if not 1e5 <= abs(t) < 1e15 else f"{t:.1f}".removesuffix(".0")
