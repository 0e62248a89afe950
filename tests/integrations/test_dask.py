"""Lazy factors are those found in memory, wherever the chunks end."""

import itertools
import os
import pickle
import pickletools
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from dask.sizeof import sizeof
from hypothesis import given, settings
from hypothesis import strategies as st

import tvsvd
from matrices import DTYPES, assert_svd, gaussian, planted, smooth
from planted_paths import CURVES, SHAPES, curves
from tvsvd._interop._dask import graph, tasks

FORMS = ["smooth", "nonnegative", "sorted"]
KINDS = ["svd", "eigh", "eig", "polar"]
FIELDS = [np.float64, np.complex128]


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(autouse=True)
def _short_first_piece(request, monkeypatch):
    """The first 500 samples are decomposed together, which would leave most tests no joins."""
    if "look_ahead" not in request.fixturenames:
        monkeypatch.setattr(graph, "_look_ahead", lambda _: 8)


@pytest.fixture
def look_ahead():
    """Leaves the first piece its usual length."""


def cut(a, *ends):
    return da.from_array(a, (tuple(np.diff([0, *ends, len(a)])), -1, -1))


def assert_same(lazy, path, atol=1e-10):
    arrays = (*lazy, lazy.overlap, lazy.followed)
    results = dask.compute(*arrays)
    for promised, got, wanted in zip(
        arrays, results, (*path, path.overlap, path.followed), strict=True
    ):
        assert (promised.shape, promised.dtype) == (wanted.shape, wanted.dtype)
        np.testing.assert_allclose(got, wanted, rtol=0, atol=atol, strict=True)
    return results[:-2]


def assert_same_crossings(lazy, path):
    def ordered(crossings):
        return sorted(crossings, key=lambda c: (c.stream, c.sample, c.curves))

    values = path._plain()[path._decomposition.values_at]
    got, wanted = ordered(lazy.crossings), ordered(path.crossings)
    assert [c[1:] for c in got] == [c[1:] for c in wanted]
    for first, second in zip(got, wanted, strict=True):
        # Curves that are equal throughout have no one time of meeting.
        if first.kind == "zero" or np.ptp(values[first.stream][:, first.curves], 1).max() > 1e-9:
            assert first.t == pytest.approx(second.t, abs=1e-9)


def in_turn(names, *choices):
    """Every choice of every parameter, but not every combination."""
    cases = zip(range(max(map(len, choices))), *map(itertools.cycle, choices), strict=False)
    return pytest.mark.parametrize(names, [case[1:] for case in cases])


@in_turn(("name", "dtype", "form"), CURVES, FIELDS, FORMS)
def test_planted_paths_cut_on_their_crossings(rng, name, dtype, form):
    t = np.linspace(0, 2, 41)  # Most crossings fall on samples 10, 20 and 30.
    cuts = [(1, 10, 20, 30), (11, 21, 31), (2, 17, 18, 19, 20, 21, 22, 23, 24, 29)]
    for ends, (m, n), full in zip(cuts, SHAPES, (0, 1, 0), strict=True):
        a = planted(rng, t, curves(name, t), m, n, dtype)[0]
        lazy = tvsvd.svd(cut(a, *ends), t, form=form, full_matrices=full)
        path = tvsvd.svd(a, t, form=form, full_matrices=full)
        assert_svd(a, assert_same(lazy, path))
        if full:
            assert_same_crossings(lazy, path)


@in_turn(("form", "dtype", "options"), FORMS, FIELDS, [{"rank": 2}, {"full_matrices": True}, {}])
@pytest.mark.parametrize("shape", [(5, 3), (3, 5)])
def test_streams_and_options(rng, form, dtype, options, shape):
    t = np.linspace(0, 4, 600)
    values = [4, 2.5, 1] + 0.5 * np.sin(t[:, None] * [1, 2, 3])  # Never close enough to mislead.
    a = np.array([planted(rng, t, values, *shape, dtype)[0] for _ in range(3)])
    lazy = tvsvd.svd(da.from_array(a, (2, 140, -1, -1)), form=form, **options)
    assert lazy.U.chunks[:2] == ((2, 1), (140, 140, 140, 140, 40))
    assert_same(lazy, tvsvd.svd(a, form=form, **options))


def test_a_repeated_value_that_splits(rng):
    t = np.linspace(0, 2, 81)
    gap = np.maximum(abs(t - 1) - 0.3, 0) ** 3
    a = planted(rng, t, np.c_[2 + gap, 2 - gap, 1 + 0 * t], 3, 3, np.float64)[0]
    assert_svd(a, assert_same(tvsvd.svd(cut(a, 20, 40, 70)), tvsvd.svd(a)))


def test_error_does_not_grow_over_many_chunks(rng):
    t = np.linspace(0, 20, 2001)
    values = np.stack([(4 - j) * np.cos((1 + j / 7) * t) for j in range(4)], axis=-1)
    a = planted(rng, t, values, 4, 4, np.complex128)[0]
    lazy, path = tvsvd.svd(da.from_array(a, (23, -1, -1))), tvsvd.svd(a)
    assert_svd(a, assert_same(lazy, path))
    assert_same_crossings(lazy, path)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**32),
    batch=st.sampled_from([(), (2,), (2, 3)]),
    m=st.integers(1, 5),
    n=st.integers(1, 5),
    dtype=st.sampled_from(DTYPES),
    form=st.sampled_from(FORMS),
    options=st.sampled_from([{}, {"full_matrices": True}, {"rank": 1}]),
    scale=st.sampled_from([1e-30, 1, 1e30]),
    data=st.data(),
)
def test_any_layout(seed, batch, m, n, dtype, form, options, scale, data):
    t = np.linspace(0, 0.05, 12)
    a = smooth(np.random.default_rng(seed), t, m, n, dtype, batch) * dtype(scale)
    axis = data.draw(st.integers(-a.ndim, a.ndim - 1))
    a = np.moveaxis(a, -3, axis)
    chunks = [data.draw(st.integers((size + 3) // 4, size)) for size in a.shape]
    lazy = tvsvd.svd(da.from_array(a, chunks), t, axis=axis, form=form, **options)
    path = tvsvd.svd(a, t, axis=axis, form=form, **options)
    U, S, Vh, residual = dask.compute(*lazy, lazy.residual(a))
    atol = 1e-9 if S.dtype == np.float64 else 1e-3
    pairs = (U, path.U), (S / scale, path.S / scale), (Vh, path.Vh), (residual, path.residual(a))
    for got, wanted in pairs:
        np.testing.assert_allclose(got, wanted, rtol=0, atol=atol, strict=True)


@pytest.mark.parametrize("dtype", FIELDS)
def test_one_sample_chunks_of_streams(rng, dtype):
    t = np.linspace(0, 2, 25)
    names = ["equal at first", "crossing", "through zero", "zero at first"]
    a = np.array([planted(rng, t, curves(name, t), 3, 3, dtype)[0] for name in names])
    a = a.reshape(2, 2, 25, 3, 3)
    lazy, path = tvsvd.svd(da.from_array(a, (2, 1, 1, 3, 3))), tvsvd.svd(a)
    assert_same(lazy, path)
    assert_same_crossings(lazy, path)


@pytest.mark.parametrize("t", [None, np.array(["2024-01", "2024-02", "2024-03"], "M8[D]")])
def test_a_crossing_in_the_first_step_has_its_time(t):
    a = np.array([np.diag([3.0 - 4 * i, 2, 0.25 - i / 2]) for i in (0, 0.5, 0.6)])
    assert tvsvd.svd(cut(a, 1), t).crossings == tvsvd.svd(a, t).crossings != []


@pytest.mark.parametrize("full", [False, True])
def test_initial_and_svdvals(rng, full):
    a = smooth(rng, np.linspace(0, 1.6, 160), 4, 3, batch=(3,))
    x = da.from_array(a, (2, 60, -1, -1))
    head, lazy_head = (tvsvd.svd(y[:, :100], full_matrices=full) for y in (a, x))
    wanted = tvsvd.svd(a[:, 100:], full_matrices=full, initial=head)
    for initial in (head, lazy_head, tuple(lazy_head), [factor[:, -1] for factor in lazy_head]):
        options = {"full_matrices": full, "initial": initial}
        assert_same(tvsvd.svd(x[:, 100:], **options), wanted)
        assert_same(tvsvd.svd(a[:, 100:], **options), wanted)
        for y in (a, x):
            np.testing.assert_allclose(
                tvsvd.svdvals(y[:, 100:], **options), wanted.S, rtol=0, atol=1e-12
            )


def test_one_lazy_path_can_start_every_stream(rng):
    a = smooth(rng, np.linspace(0, 1, 100), 3, 3)
    rest = np.array([a[50:], 2 * a[50:]])
    lazy = tvsvd.svd(da.from_array(rest, (1, 20, 3, 3)), initial=tvsvd.svd(cut(a[:50], 20)))
    assert_same(lazy, tvsvd.svd(rest, initial=tvsvd.svd(a[:50])))
    with pytest.raises(ValueError, match=r"initial has shapes \(2, 3, 3\)"):
        tvsvd.svd(a, initial=lazy)


def test_nothing_is_computed_until_asked(rng):
    def refuse(*_, **__):
        raise AssertionError("computed")

    x = cut(smooth(rng, np.linspace(0, 1, 30), 4, 3), 10, 20)
    with dask.config.set(scheduler=refuse):
        path = tvsvd.svd(x, initial=tvsvd.svd(x[::-1]))
        assert repr(path) == "<SVDPath: 30 samples of 4x3 complex128, 3 smooth curves, 3 chunks>"
        assert isinstance(tvsvd.svdvals(x), da.Array)
        residual = pickle.loads(pickle.dumps(path)).residual(x)
    assert residual.max().compute() < 1e-14


class Sink:
    def __setitem__(self, index, values):
        pass


@pytest.mark.parametrize(
    "use",
    [
        lambda path: dask.compute(*(factor.sum() for factor in path)),
        lambda path: da.store([*path], [Sink()] * 3, lock=False),
    ],
)
def test_memory_is_flat_at_four_times_the_length(use):
    def peak(chunks):
        """The bytes of results that the scheduler holds. The graph itself does grow."""
        a = da.arange(chunks * 500, chunks=500).map_blocks(
            lambda i: smooth(np.random.default_rng(0), i * 1e-3, 16, 2, np.float64),
            new_axis=(1, 2),
            chunks=(500, 16, 2),
            dtype=float,
        )
        held = []
        with Callback(posttask=lambda *x: held.append(sum(map(sizeof, x[3]["cache"].values())))):
            use(tvsvd.svd(a))
        return max(held)

    assert peak(48) < 1.25 * peak(12)


def crossing_in_noise(rng, streams=2):
    t = np.linspace(0, 1, 2001)
    error = 1e-3 * gaussian(rng, (streams, len(t), 2, 2), float)
    return t, np.c_[2 - t, 1 + t][..., None] * np.eye(2) + (error + error.mT) / 2


@in_turn(("kind", "noise"), KINDS, ["auto", 1e-3, [[1e-3], [2e-3]]])
def test_noise(rng, look_ahead, kind, noise):
    t, a = crossing_in_noise(rng)
    lazy, path = (
        getattr(tvsvd, kind)(x, t, noise=noise) for x in (da.from_array(a, (1, 125, 2, 2)), a)
    )
    assert_same_crossings(lazy, path)
    assert len(lazy.crossings) == (0 if kind == "polar" else 2)
    assert_same(lazy, path)
    np.testing.assert_allclose(lazy.noise, path.noise, rtol=1e-9)


def test_levels_that_are_zero_in_some_chunks(rng):
    t, a = crossing_in_noise(rng, 1)
    levels = np.where(t < 0.3, 0, 1e-3)
    lazy = tvsvd.svd(da.from_array(a, (1, 250, 2, 2)), noise=levels)
    assert_same(lazy, tvsvd.svd(a, noise=levels))


def test_one_level_of_noise_does_not_grow_with_the_series():
    lazy = tvsvd.svd(da.ones((10**7, 2, 2), chunks=(10**6, 2, 2)), noise=1e-3)
    assert len(pickle.dumps(lazy)) < 10**5


def test_noise_that_decides_is_warned_of(rng, look_ahead):
    t, a = crossing_in_noise(rng, 1)
    with pytest.warns(tvsvd.TrackingWarning):
        path = tvsvd.svd(a, t)
    with pytest.warns(tvsvd.TrackingWarning, match='curves 0 and 1.*noise="auto"') as caught:
        assert_same(tvsvd.svd(da.from_array(a, (1, 250, 2, 2)), t), path)
    assert len(caught) == 1


@in_turn(("kind", "continued"), KINDS, [True, False])
def test_omitted_samples(rng, kind, continued):
    t = np.linspace(0, 1, 100)
    a = smooth(rng, t / 3, 3, 3, batch=(3,))
    a = a + a.conj().mT
    function = getattr(tvsvd, kind)
    options = {"nan_policy": "omit", "initial": None}
    if continued:
        options["initial"] = function(a[:, -1:] / 99 + a[:, :1], [-0.01])
    a[0, :15] = a[2, :10] = a[1, 38:52] = a[2, -1, 0, 0] = np.nan
    lazy, path = function(da.from_array(a, (2, 10, 3, 3)), t, **options), function(a, t, **options)
    assert_same(lazy, path)
    np.testing.assert_array_equal(np.isnan(lazy.residual(a)), np.isnan(a).any(axis=(-2, -1)))
    after = [function(a[:, -2:-1], [1.01], initial=x, nan_policy="omit")[1] for x in (lazy, path)]
    np.testing.assert_allclose(*after, rtol=0, atol=1e-12)


@in_turn(("kind", "given"), ["eigh", "eig"], ["constant", "in memory", "lazy"])
def test_a_matrix_b(rng, kind, given):
    x, y = smooth(rng, np.linspace(0, 0.5, 60), 3, 3, batch=(2,))
    a, b = x + x.conj().mT, y @ y.conj().mT + np.eye(3)
    b = b[0] if given == "constant" else b
    passed = cut(b, 7, 40) if given == "lazy" else b
    lazy = getattr(tvsvd, kind)(cut(a, 20, 30), b=passed)
    w, v = assert_same(lazy, getattr(tvsvd, kind)(a, b=b))
    np.testing.assert_allclose(a @ v, b @ v * w[:, None], rtol=0, atol=1e-12)
    assert lazy.residual(a, passed).max().compute() < 1e-14


def test_a_degenerate_start_is_settled_across_short_chunks(rng, look_ahead):
    t = np.linspace(0, 2, 600)
    gap = np.maximum(t - 0.5, 0) ** 2
    a = planted(rng, t, np.c_[3 + gap, 3 - gap], 2, 2, np.complex128)[0]
    lazy = tvsvd.svd(da.from_array(a, (30, 2, 2)))
    assert lazy.S.chunks[0] == (30,) * 20
    assert_same(lazy, tvsvd.svd(a))


def test_the_state_is_carried_from_a_lazy_path():
    t = np.linspace(0, 1, 101)
    a = (0.505 - t)[:, None, None] * [[1], [1j]]
    rest = tvsvd.svd(cut(a[51:], 20), t[51:], initial=tvsvd.svd(cut(a[:51], 20), t[:51]))
    np.testing.assert_allclose(rest.S, tvsvd.svdvals(a)[51:], rtol=0, atol=1e-14)
    assert [c.t for c in rest.crossings] == pytest.approx([0.505])


class Counted:
    """Lazy samples that record, as each chunk is loaded, how many the chain has finished."""

    def __init__(self, monkeypatch, chunks, size=10):
        self.loads, self.done = [], 0
        self.changed = threading.Condition()
        sweep = tasks.sweep

        def counting(*arguments, **options):
            with self.changed:  # Gives idle threads the time to run ahead, if they may.
                self.changed.wait_for(lambda: len(self.loads) > self.done + 6, timeout=0.01)
            swept = sweep(*arguments, **options)
            self.done += 1
            return swept

        def load(block_id=None):
            with self.changed:
                self.loads.append((block_id[0], self.done))
                self.changed.notify_all()
            t = 1e-3 * (size * block_id[0] + np.arange(size))
            return smooth(np.random.default_rng(0), t, 2, 2, np.float64)

        monkeypatch.setattr(tasks, "sweep", counting)
        shape = ((size,) * chunks, (2,), (2,))
        name = f"load-{id(self)}"
        self.a = 2 * da.map_blocks(load, chunks=shape, name=name, meta=np.empty((0, 0, 0)))


@pytest.mark.parametrize("ahead", [1, 4])
def test_input_is_not_loaded_ahead_of_the_chain(monkeypatch, ahead):
    counted = Counted(monkeypatch, 20)
    with dask.config.set({"tvsvd.chunks-ahead": ahead}):
        path = tvsvd.svd(counted.a)
        worst = path.residual(counted.a).max()
    assert dask.compute(worst, path.S.sum(), scheduler="threads", num_workers=8)[0] < 1e-14
    assert sorted(chunk for chunk, _ in counted.loads) == list(range(20))
    assert max(chunk - done for chunk, done in counted.loads) == ahead - 1


@pytest.mark.parametrize(
    "derive",
    [
        lambda x: x - x.mean(axis=0) + np.diag([3, 2, 1]),
        lambda x: x.cumsum(axis=0),
        lambda x: x.map_overlap(lambda y: y + np.roll(y, 1, 0), (1, 0, 0), boundary="nearest"),
        lambda x: x.rechunk((7, 2, 2))[::-1],
        lambda x: x.persist() + 1,
        lambda x: x + da.from_delayed(dask.delayed(np.eye)(3), (3, 3), float),
        lambda x: tvsvd.polar(x).p,
    ],
)
def test_any_graph_can_be_held_back(rng, derive):
    x = derive(da.from_array(smooth(rng, np.arange(100) / 1000, 3, 3), (10, 3, 3)))
    lazy = tvsvd.svd(x, noise=0)
    a, S = dask.compute(x, lazy.S)
    np.testing.assert_allclose(S, tvsvd.svdvals(a, noise=0), rtol=0, atol=1e-12)


def test_saving_takes_one_pass(monkeypatch, tmp_path):
    counted = Counted(monkeypatch, 8)
    tvsvd.svd(counted.a).save(tmp_path / "path.npz")
    assert (len(counted.loads), counted.done) == (8, 8)
    saved = tvsvd.load(tmp_path / "path.npz")
    assert_same(tvsvd.svd(counted.a), saved)


def frozen_example():
    """It has a task of every role. Curve 0 is 30.5 - t, and meets curve 1 at t = 28.5."""
    t = np.arange(40.0)
    a = da.from_array(np.c_[30.5 - t, 2 + 0 * t][..., None] * np.eye(2), (2, 2, 2)) * 1
    head = tvsvd.svd(a[2:10], t[2:10], noise=1e-9, initial=tvsvd.svd(a[:2].compute(), t[:2]))
    path = tvsvd.svd(a[10:], t[10:], noise=1e-9, initial=head)
    return path, path.residual(a[10:])


def test_pickles_name_nothing_private():
    texts = [x for _, x, _ in pickletools.genops(pickle.dumps(frozen_example())) if type(x) is str]
    assert "DaskTask" in texts
    assert not [text for text in texts if text.startswith("tvsvd.")]


def test_a_pickle_of_format_1_still_computes():
    path, residual = pickle.loads(Path(__file__).with_name("lazy_format_1.pickle").read_bytes())
    np.testing.assert_allclose(path.S[:, 0], 30.5 - np.arange(10, 40), rtol=0, atol=1e-13)
    assert residual.max().compute() < 1e-15
    assert [(c.t, c.kind) for c in path.crossings][:2] == [(28.5, "meet"), (30.5, "zero")]


def test_different_calls_do_not_share_keys(rng):
    x = cut(smooth(rng, np.linspace(0, 1, 30), 3, 3), 10)
    start = tvsvd.svd(x[:1].compute())
    flipped = (-start.U, start.S, -start.Vh)
    options = [{}, {"form": "sorted"}, {"rank": 2}, {"initial": start}, {"initial": flipped}]
    options += [{"noise": 0}, {"noise": 1}, {"noise": "auto"}, {"nan_policy": "omit"}]
    assert len({tvsvd.svd(x, **option).U.name for option in options}) == len(options)
    assert tvsvd.svd(x).U.name == tvsvd.svd(x).U.name


@in_turn(("sample", "dtype"), [1, 7, 9, 10, 11, 29], FIELDS)
def test_a_lost_step_is_reported_once(rng, sample, dtype):
    t = np.linspace(0, 0.3, 30)
    a = smooth(rng, t / 10, 12, 12, dtype, batch=(4,))
    a[3, sample:] = smooth(rng, t[sample:] / 10, 12, 12, dtype)
    lazy = tvsvd.svd(da.from_array(a, (2, 10, -1, -1)), t)
    for ask in (lambda: assert_svd(a, dask.compute(*lazy)), lambda: lazy.crossings):
        where = rf"sample {sample} \(t = {t[sample]}\) of stream \(3,\)"
        with pytest.warns(tvsvd.TrackingWarning, match=where) as caught:
            ask()
        assert len(caught) == 1


def test_a_close_pass_by_zero_on_a_boundary_is_no_loss():
    t = np.linspace(-1, 1, 20)
    a = np.array([np.diag([3, x + 0.01j]) for x in t])
    for end in range(6, 16):
        assert_same(tvsvd.svd(cut(a, end)), tvsvd.svd(a))


@in_turn(("form", "dtype"), FORMS, DTYPES)
def test_noise_still_gets_an_svd_of_every_sample(rng, form, dtype):
    a = np.round(gaussian(rng, (3, 60, 3, 2), dtype) / 2)  # Rich in ties and zeros.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tvsvd.TrackingWarning)
        factors = dask.compute(*tvsvd.svd(da.from_array(a, (1, 5, 3, 2)), form=form))
    assert_svd(a, factors)
    assert form == "smooth" or factors[1].min() >= 0
    assert form != "sorted" or np.diff(factors[1]).max() <= 0


@pytest.mark.parametrize("value", [np.nan, np.inf, np.ma.masked])
def test_a_bad_entry_is_named_in_the_whole_array(value):
    good = np.ones((3, 2, 2, 700))
    a = np.ma.array(good, copy=True) if value is np.ma.masked else good.copy()
    a[2, 1, 0, 648] = value
    x, y = (da.from_array(z, (1, 2, 2, 130)) for z in (a, good))
    for lazy in (tvsvd.svdvals(x, axis=-1), tvsvd.svd(y, axis=-1).residual(x)):
        with pytest.raises(ValueError, match=r"sample 648 is not finite: a\[2, 1, 0, 648\] is"):
            lazy.compute()


@pytest.mark.parametrize("shape", [(0, 3, 2), (0, 4, 3, 2), (4, 0, 2)])
def test_empty_arrays(shape):
    lazy = tvsvd.svd(da.ones(shape), full_matrices=True)
    assert_same(lazy, tvsvd.svd(np.ones(shape), full_matrices=True))
    assert lazy.crossings == []
    assert lazy.residual(np.ones(shape)).compute().shape == shape[:-2]


@pytest.mark.parametrize("dtype", [bool, np.int16, np.float16, ">f8"])
def test_other_types_and_empty_chunks(dtype):
    a = np.tile(np.triu(np.ones((3, 3))), (9, 1, 1)).astype(dtype)
    assert_same(tvsvd.svd(cut(a, 0, 4, 4)), tvsvd.svd(a), atol=1e-6)


@pytest.mark.parametrize(
    ("a", "options", "error", "match"),
    [
        (da.ones((3, 3)), {}, ValueError, "needs a time axis"),
        (da.ones((4, 3, 3), dtype=object, chunks=2), {}, TypeError, "real or complex"),
        (da.ones((4, 3, 3))[da.ones(4) > 0], {}, ValueError, "compute_chunk_sizes"),
        (da.ones((4, 3, 3)), {"t": [1, 2]}, ValueError, "t has shape"),
        (da.ones((4, 3, 3)), {"axis": "time"}, TypeError, "axis"),
        (da.ones((4, 3, 3)), {"rank": 4}, ValueError, "rank"),
        (da.ones((4, 3, 3)), {"workers": 0}, ValueError, "workers"),
        (da.ones((4, 3, 3)), {"initial": 3}, TypeError, "initial"),
        (da.ones((4, 3, 3)), {"progress": True}, ValueError, "ProgressBar"),
    ],
)
def test_silly_input_is_refused_at_once(a, options, error, match):
    with pytest.raises(error, match=match):
        tvsvd.svd(a, **options)


def test_initial_waits_for_a_stream_that_starts_with_a_gap(rng):
    a = smooth(rng, np.arange(40) / 100, 3, 3, batch=(2,))
    initial = np.linalg.svd(a[:, 0])
    a[1, :25] = np.nan
    options = {"initial": initial, "nan_policy": "omit"}
    lazy = tvsvd.svd(da.from_array(a, (2, 10, 3, 3)), **options)
    np.testing.assert_allclose(lazy.U, tvsvd.svd(a, **options).U, rtol=0, atol=1e-12)


def test_expression_arrays_are_refused_clearly():
    code = """
import dask.array as da, numpy as np, tvsvd
a = np.ones((4, 1, 1))
x = da.from_array(a, 2)
for call in (lambda: tvsvd.svd(x), lambda: tvsvd.eigh(a, b=x), lambda: tvsvd.eigh(x, b=a)):
    try:
        call()
    except TypeError as error:
        print(error)
assert tvsvd.svd(a).residual(x).max() == 0
"""
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, timeout=120)
    assert printed.count(b"array.query-planning") == 3
