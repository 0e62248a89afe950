"""A result depends neither on the threads nor on how time is cut, whatever the options are."""

import itertools
import warnings

import dask
import dask.array as da
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import tvsvd
from tvsvd._cli import _blocks, main

SETTLED = 80  # A call dates its first estimate of the noise back, and a piece before this cannot.
KINDS = {
    "svd": [
        {},
        {"form": "nonnegative"},
        {"form": "sorted"},
        {"rank": 2},
        {"full_matrices": True},
    ],
    "polar": [{}, {"side": "left"}],
    "eigh": [{}, {"form": "sorted"}, {"rank": slice(0, 2)}, {"b": 2}],
    "eig": [{}, {"b": 2}],
}


@st.composite
def problems(draw):
    kind = draw(st.sampled_from(sorted(KINDS)))
    options = dict(draw(st.sampled_from(KINDS[kind])))
    n = draw(st.sampled_from([2, 3, 4, 5, 9]))
    m = n + (draw(st.integers(0, 2)) if kind in ("svd", "polar") else 0)
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    streams, count, complex_ = draw(st.sampled_from([1, 5])), 200, draw(st.booleans())
    t = np.cumsum(rng.uniform(0.7, 1.3, count)) / count

    def gaussian(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j] if complex_ else rng.normal(size=shape)

    def turning(size):
        k = gaussian(streams, 1, size, size) * (0.1 + 0.3 * t[:, None, None])
        return np.linalg.solve(np.eye(size) - k + k.conj().mT, np.eye(size) + k - k.conj().mT)

    family = draw(st.sampled_from(["crossings", "tie", "fine", "coarse"]))
    if family in ("fine", "coarse"):
        x = t[:, None, None] * (2 if family == "fine" else 40)
        c = gaussian(3, streams, 1, m, n)
        a = c[0] + c[1] * np.sin(x) + c[2] * np.cos(1.3 * x)
    else:
        start = np.arange(n, 0, -1.0)
        values = start + t[:, None] * (rng.permutation(start) - 1.5 - start)
        values[:, -1] = values[:, -2] if family == "tie" else values[:, -1]
        left = turning(m)[..., :n]
        a = left * values[:, None] @ (left if "eig" in kind else turning(n)).conj().mT
    level = draw(st.sampled_from([0, 1e-3]))
    a = a + level * gaussian(*a.shape)
    if kind == "eigh":
        a = a + a.conj().mT
    if "b" in options:
        options["b"] = np.diag(np.linspace(1, 1.001, n))
    options["noise"] = draw(st.sampled_from([None, "auto", level]))
    return getattr(tvsvd, kind), a.mT if draw(st.booleans()) else a, t, options


def assert_same(pieces, whole, crossings):
    """Each piece has the factors and `followed`. Rounding grows where vectors are sensitive."""
    for parts, wanted in zip(zip(*pieces, strict=True), (*whole, whole.followed), strict=True):
        np.testing.assert_allclose(np.concatenate(parts, 1), wanted, rtol=0, atol=1e-7)
    found, wanted = (
        sorted((c.stream, c.kind, c.curves, c.t) for c in x) for x in (crossings, whole.crossings)
    )
    assert [x[:3] for x in found] == [x[:3] for x in wanted]
    np.testing.assert_allclose([x[3] for x in found], [x[3] for x in wanted], rtol=0, atol=0.01)


@settings(max_examples=100)
@given(
    problems(),
    st.lists(st.integers(SETTLED, 199), min_size=1, max_size=4, unique=True),
    st.sampled_from(["initial", "initial", "single steps", "dask", "command"]),
)
def test_workers_and_cuts_change_nothing(tmp_path, monkeypatch, problem, cuts, way):
    function, a, t, options = problem
    warnings.simplefilter("ignore", tvsvd.TrackingWarning)
    if way in ("dask", "command"):  # Both keep the first samples together.
        monkeypatch.setattr(tvsvd._core.tracking, "LOOK_AHEAD", SETTLED)
        monkeypatch.setattr(_blocks, "_SHORTEST_BLOCK", SETTLED)
        monkeypatch.setattr(_blocks, "_BLOCK_BYTES", 1)
    whole = function(a, t, workers=1, **options)
    threaded = function(a, t, workers=3, **options)
    for found, wanted in zip((*threaded, threaded.followed), (*whole, whole.followed), strict=True):
        np.testing.assert_array_equal(found, wanted)
    assert threaded.crossings == whole.crossings

    # A piece of one sample is judged, so this also shows that runs skip nothing.
    edges = [0, *(range(SETTLED, 200) if way == "single steps" else sorted(cuts)), 200]
    if way == "dask":
        paths = [function(da.from_array(a, (2, tuple(np.diff(edges)), -1, -1)), t, **options)]
    elif way == "command" and set(options) <= {"form", "noise"}:
        np.savez(tmp_path / "in.npz", A=a, t=t)
        flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
        arguments = [function.__name__, tmp_path / "in.npz", "-o", tmp_path / "out.npz", *flags]
        main(list(map(str, arguments)))
        paths = [tvsvd.load(tmp_path / "out.npz")]
        (tmp_path / "out.npz").unlink()
    else:
        paths = [None]
        for part in itertools.starmap(slice, itertools.pairwise(edges)):
            paths.append(function(a[:, part], t[part], initial=paths[-1], **options))
        del paths[0]
    pieces = [dask.compute(*path, path.followed, scheduler="synchronous") for path in paths]
    assert_same(pieces, whole, [crossing for path in paths for crossing in path.crossings])
