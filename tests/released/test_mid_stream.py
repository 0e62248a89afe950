"""What each release stored in mid-stream opens, and continues as one long call does today."""

import functools
import pickle
import tarfile
from pathlib import Path

import numpy as np
import pytest

import tvsvd
from mid_stream_cases import CASES, CUT, T, swept

ARCHIVES = sorted(Path(__file__).parent.glob("mid_stream_*.tar.xz"))
pytestmark = [
    pytest.mark.parametrize("archive", ARCHIVES, ids=lambda file: file.name),
    pytest.mark.parametrize("name", CASES),
]


@functools.cache
def contents(archive):
    with tarfile.open(archive) as files:
        return {entry.name: files.extractfile(entry).read() for entry in files}


def stored(archive, name, file):
    return contents(archive)[f"{name}/{file}"]


def assert_continues(case, tail):
    """Noise leaves vectors some freedom within a tie, and complex ones a phase after it."""
    whole, streams = swept(case), (slice(None),) * (case.a.ndim - 3)
    free = case.level > 1e-6
    for found, wanted in zip(tail, whole, strict=True):
        found, wanted = np.asarray(found), wanted[*streams, CUT:]
        if case.options.get("form") == "sorted":
            found, wanted = (abs(x[*streams, 30:]) for x in (found, wanted))
        np.testing.assert_allclose(found, wanted, rtol=0, atol=0.35 if free else 1e-12)
        np.testing.assert_allclose(found[*streams, -1], wanted[*streams, -1], rtol=0, atol=0.05)
    return whole


def assert_same_events(paths, whole):
    found = sorted((c.stream, c.kind, c.curves, c.t) for path in paths for c in path.crossings)
    wanted = sorted((c.stream, c.kind, c.curves, c.t) for c in whole.crossings)
    assert [event[:3] for event in found] == [event[:3] for event in wanted]
    assert [event[3] for event in found] == pytest.approx([x[3] for x in wanted], abs=0.01)


@pytest.mark.parametrize("file", ["path.pickle", "path.npz", "path.mat"])
def test_a_path_continues(archive, name, file, tmp_path):
    (tmp_path / file).write_bytes(content := stored(archive, name, file))
    head = pickle.loads(content) if file.endswith("pickle") else tvsvd.load(tmp_path / file)
    case = CASES[name]
    tail = swept(case, slice(CUT, None), initial=head)
    whole = assert_continues(case, tail)
    assert_same_events([head, tail], whole)
    np.testing.assert_allclose(tail.noise, whole.noise[..., CUT:], rtol=0.5)


def test_a_tracker_continues(archive, name):
    tracker, case = pickle.loads(stored(archive, name, "tracker.pickle")), CASES[name]
    assert tracker.t == T[CUT - 1]
    steps = [tracker.update(case.a[..., i, :, :], T[i]) for i in range(CUT, len(T))]
    assert_continues(case, [np.stack(x, case.a.ndim - 3) for x in zip(*steps, strict=True)])


def test_a_lazy_path_computes(archive, name):
    lazy = pickle.loads(stored(archive, name, "lazy.pickle"))
    head = pickle.loads(stored(archive, name, "path.pickle"))
    assert_same_events([head, lazy], assert_continues(CASES[name], lazy))
