"""Arguments, streams, continuation, functions of time, files and plots."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tvsvd
from planted_eigenproblems import CURVES, gaussian, planted, with_exceptional_point

T = np.linspace(0, 2, 201)
MASS = np.array([[2.0, 0.5], [0, 1]])


def oscillator(t):
    """Unstable up to t = 0.25, and critically damped at t = 1.25."""
    return np.array([[0, 1], [-1, 0.5 - 2 * t]])


def oscillator_values(t):
    half = np.asarray(t)[..., None] - 0.25
    return -half + np.sqrt(half**2 - 1 + 0j) * [-1, 1]


OSCILLATOR = np.array([oscillator(t) for t in T])


def assert_same(first, second, within=1e-12):
    for ours, theirs in zip(first, second, strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=within)


def test_types_and_the_first_sample():
    w, v = tvsvd.eig([[[0, 2, 0, 0], [-2, 0, 0, 0], [0, 0, 5, 0], [0, 0, 0, -7]]])
    assert w.dtype == v.dtype == np.complex128
    assert_allclose(w[0], [-2j, -7, 5, 2j], rtol=1e-15)
    assert_allclose(v[0, :2, 3], np.array([1, 1j]) / 2**0.5, rtol=1e-15)
    single = OSCILLATOR.astype(np.float32)
    assert tvsvd.eigvals(single).dtype == np.complex64
    assert tvsvd.eigvals(single, b=MASS).dtype == np.complex128
    assert_allclose(tvsvd.eigvals([np.diag([1, 2])], b=1j * np.eye(2)), [[-2j, -1j]], rtol=1e-15)


@pytest.mark.parametrize("shape", [(0, 3, 3), (4, 0, 0), (0, 4, 2, 2)])
def test_empty(shape):
    w, v = tvsvd.eig(np.empty(shape))
    assert (w.shape, v.shape) == (shape[:-1], shape)


def test_refusals():
    b = np.tile(np.eye(2), (len(T), 1, 1))
    b[150] = [[1, 2], [2, 4]]
    for error, message, call in [
        (ValueError, "must be square", lambda: tvsvd.eig(np.ones((4, 2, 3)))),
        (ValueError, "b has shape", lambda: tvsvd.eig(OSCILLATOR, b=np.eye(3))),
        (ValueError, "singular at sample 150", lambda: tvsvd.eig(OSCILLATOR, b=b)),
        (ValueError, "singular at sample 0", lambda: tvsvd.eig(OSCILLATOR, b=np.zeros((2, 2)))),
        (ValueError, "b is singular", lambda: tvsvd.Tracker("eig", b=b[150]).update(MASS)),
        (ValueError, "nan", lambda: tvsvd.eig([[[1, np.nan], [0, 1]]])),
        (ValueError, "is zero", lambda: tvsvd.eig(OSCILLATOR, initial=([1, 2], np.diag([1, 0])))),
        (tvsvd.NumericalError, "overflows", lambda: tvsvd.eig(np.full((1, 2, 2), 1e308))),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_streams_threads_and_layouts(rng, isa):
    c = gaussian(rng, (2, 7, 1, 4, 4), complex)
    a = c[0] + c[1] * np.sin(np.linspace(0, 1, 1500))[:, None, None]
    path = tvsvd.eig(a, workers=1)
    assert_same(tvsvd.eig(a, workers=3), path, within=0)
    assert_same(tvsvd.eig(np.asfortranarray(np.moveaxis(a, 1, -1)), axis=-1), path, within=0)
    assert_same(tvsvd.eig(a[5]), (x[5] for x in path))
    assert_array_equal(tvsvd.eigvals(a), path.eigenvalues)
    assert path.residual(a).max() < 1e-15


@pytest.mark.parametrize("cut", [60, 100, 101, 102])
@pytest.mark.parametrize("name", ["crossing", "repeated and crossed", "exceptional"])
def test_initial_continues_a_path(rng, name, cut):
    if name == "exceptional":
        a, within = with_exceptional_point(rng, 1 - T, T, float), 1e-6
    else:
        a, within = planted(rng, np.stack(CURVES[name](T), axis=-1), T, complex)[0], 1e-11
    whole, first = tvsvd.eig(a, T), tvsvd.eig(a[:cut], T[:cut])
    rest = tvsvd.eig(a[cut:], T[cut:], initial=first)
    assert_same(rest, (x[cut:] for x in whole), within)
    found = [c.t for c in first.crossings + rest.crossings]
    assert_allclose(found, [c.t for c in whole.crossings], rtol=1e-12)
    from_factors = tvsvd.eig(a[cut:], initial=tuple(x[-1] for x in first))
    assert_same(from_factors, rest, within)


def test_a_loop_round_an_exceptional_point_exchanges_the_modes():
    a = [[[0, 1], [np.exp(1j * angle), 0]] for angle in np.linspace(0, 2 * np.pi, 100)]
    assert_allclose(abs(tvsvd.eig(a).holonomy()), [[0, 1], [1, 0]], rtol=0, atol=1e-12)


@pytest.mark.parametrize("b", [None, MASS])
def test_tracker(b):
    a = OSCILLATOR if b is None else b @ OSCILLATOR
    path, tracker = tvsvd.eig(a, T, b=b), tvsvd.Tracker("eig", b=b)
    for i, t in enumerate(T):
        if i > 10:
            assert_allclose(tracker.predict(t)[0], path.eigenvalues[i], rtol=0, atol=1e-6)
        if i in (50, 126):
            tracker = pickle.loads(pickle.dumps(tracker))
        assert_same(tracker.update(a[i], t), (x[i] for x in path), within=1e-6)


def test_a_stored_tracker_resumes():
    """It stopped on the exceptional point, so it needs its state to choose the branches."""
    tracker = pickle.loads((Path(__file__).parent / "eig_tracker_format_2.pickle").read_bytes())
    assert_allclose(tracker.update(oscillator(1.26), 1.26)[0], oscillator_values(1.26), rtol=1e-12)


@pytest.mark.parametrize("b", [None, 1e6 * MASS])
def test_follow_through_an_exceptional_point(b):
    mass = np.eye(2) if b is None else b
    path = tvsvd.follow(lambda t: mass @ oscillator(t), (0, 2), kind="eig", b=b)
    t = np.linspace(0, 2, 50)
    assert_allclose(path(t).eigenvalues, oscillator_values(t), rtol=1e-9)
    assert [c.kind for c in path.crossings] == ["stability", "stability", "coalesce"]
    assert_allclose([c.t for c in path.crossings], [0.25, 0.25, 1.25], rtol=1e-9)


@pytest.mark.parametrize(("coupling", "crossings"), [(0, 1), (1e-6, 0)])
def test_follow_tells_a_crossing_from_a_near_miss(coupling, crossings):
    def f(t):
        basis = np.array([[1, 0.5 * np.sin(t)], [0.3j * t, 1]])
        block = np.array([[t - 0.3, coupling], [coupling, 0.3 - t]]) * (1 + 1j) - 4 * np.eye(2)
        return basis @ block @ np.linalg.inv(basis)

    path = tvsvd.follow(f, (0, 1), kind="eig")
    assert_allclose([c.t for c in path.crossings], [0.3] * crossings, rtol=1e-9)
    assert path(1.0).eigenvalues[0].imag == pytest.approx(0.7 if crossings else -0.7)
    if crossings:
        t = np.linspace(0, 1, 2000)
        assert_same(path(t[::400]), (x[::400] for x in tvsvd.eig([f(x) for x in t])), 1e-7)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_save_and_load(tmp_path, suffix):
    a = MASS @ OSCILLATOR
    first = tvsvd.eig(a[:150], T[:150], b=MASS)
    first.save(tmp_path / f"path{suffix}")
    for loaded in (tvsvd.load(tmp_path / f"path{suffix}"), pickle.loads(pickle.dumps(first))):
        assert_same(loaded, first, within=0)
        assert loaded.crossings == first.crossings
        assert loaded.residual(a[:150]).max() < 1e-15
        rest = tvsvd.eig(a[150:], T[150:], b=MASS, initial=loaded)
        assert_allclose(rest.eigenvalues, oscillator_values(T[150:]), rtol=1e-13)


def test_plots():
    figure = pytest.importorskip("matplotlib.figure")
    path = tvsvd.eig(OSCILLATOR, T)
    w = path.eigenvalues[:, 1]
    for view, curve, point in [
        (None, (w.real, w.imag), (-1, 0)),
        ("frequency", (T, w.imag), (1.25, 0)),
        ("damping", (T, -w.real / abs(w)), (1.25, 1)),
        ("growth", (T, w.real), (1.25, -1)),
    ]:
        ax = path.plot(figure.Figure().subplots(), view=view)
        lines = {line.get_label(): line.get_xydata() for line in ax.lines}
        assert_allclose(lines["w[1]"].T, curve, rtol=1e-15)
        assert_allclose(lines["modes coalesce"], [point], rtol=0, atol=1e-6)
        assert len(lines["stability changes"]) == 2
    with pytest.raises(ValueError, match="view"):
        path.plot(figure.Figure().subplots(), view="bode")
    with pytest.raises(ValueError, match="view"):
        tvsvd.eigh([np.eye(2)]).plot(view="plane")


@pytest.mark.parametrize("b", [None, MASS, np.tile(MASS, (len(T), 1, 1))], ids=["A", "B", "B(t)"])
def test_lazy_and_labelled_samples(b):
    dask, xarray = pytest.importorskip("dask.array"), pytest.importorskip("xarray")
    a = OSCILLATOR if b is None else b @ OSCILLATOR
    lazy = dask.from_array(a, chunks=(42, 2, 2))  # One chunk ends on the exceptional point.
    samples = xarray.DataArray(lazy, dims=("speed", "row", "column"), coords={"speed": T})
    path, plain = tvsvd.eig(samples, b=b), tvsvd.eig(a, T, b=b)
    assert path.eigenvalues.dims[0] == "speed"
    assert_same(path, plain, within=1e-6)
    assert [c[1:] for c in path.crossings] == [c[1:] for c in plain.crossings]


def test_omitted_samples():
    a = OSCILLATOR.copy()
    a[120:130] = np.nan
    path = tvsvd.eig(a, T, nan_policy="omit")
    expected = np.where(np.isnan(a[:, 0]), np.nan, oscillator_values(T))
    assert_allclose(path.eigenvalues, expected, rtol=1e-12)
    assert path.crossings[-1].t == pytest.approx(1.25, abs=0.005)


def test_factors_given_on_a_crossing_decide_between_skew_vectors():
    x = np.array([[1, 1], [0, 0.3]]) / [1, np.hypot(1, 0.3)]
    for values in (np.c_[T, -T], np.c_[-T, T]):
        a = x * (2 + values[:, None]) @ np.linalg.inv(x)
        path = tvsvd.eig(a[1:], initial=(2 + values[0], x))
        assert_allclose(path.eigenvalues, 2 + values[1:], rtol=0, atol=1e-12)
