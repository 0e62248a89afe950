import pickle

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import tvsvd
from matrices import planted
from planted_paths import curves

T = np.linspace(0, 2, 40)


@pytest.fixture
def samples(rng):
    return np.array([planted(rng, T, curves("crossing", T), 4, 3, complex)[0] for _ in range(2)])


@pytest.fixture(params=["numpy", "dask"])
def a(request, samples):
    array = xr.DataArray(
        samples,
        dims=("link", "freq", "rx", "tx"),
        coords={
            "link": ["up", "down"],
            "freq": ("freq", T, {"units": "GHz"}),
            "rx": list("abcd"),
            "height": ("tx", [1.0, 2, 3]),
            "heat": (("link", "freq"), np.ones((2, 40))),
            "distance": (("rx", "tx"), np.ones((4, 3))),
            "site": "roof",
        },
        attrs={"units": "V", "long_name": "channel"},
    )
    return array.chunk(freq=15, link=1) if request.param == "dask" else array


def test_labels_and_values(a, samples):
    path, plain = tvsvd.svd(a), tvsvd.svd(samples, T)
    common = {"link", "freq", "heat", "site"}
    for got, wanted, tail, coords in [
        (path.U, plain.U, ("rx", "mode"), {"rx", "mode"}),
        (path.S, plain.S, ("mode",), {"mode"}),
        (path.Vh, plain.Vh, ("mode", "tx"), {"mode", "height"}),
        (path.overlap, plain.overlap, (), set()),
        (tvsvd.svdvals(a), plain.S, ("mode",), {"mode"}),
    ]:
        assert got.dims == ("link", "freq", *tail)
        assert set(got.coords) == common | coords
        assert type(got.data) is type(a.data)
        np.testing.assert_allclose(got, wanted, rtol=0, atol=1e-12)
    np.testing.assert_array_equal(path.t, T)
    assert (path.S.attrs, path.U.attrs) == ({"units": "V"}, {})
    assert [c[1:] for c in path.crossings] == [c[1:] for c in plain.crossings]
    assert [c.t for c in path.crossings] == pytest.approx([1, 1])
    assert isinstance(path, tvsvd.SVDPath)
    assert "along 'freq', 2 streams of 40 samples of 4x3 complex128" in repr(path)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(path)).S, path.S)


def test_a_stacked_dimension_has_mere_labels():
    a = xr.DataArray(np.ones((2, 2, 1, 1)), dims=("day", "run", "r", "c")).stack(z=("day", "run"))
    assert tvsvd.svd(a, axis="z").t.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(("full", "axis"), [(False, "freq"), (True, -1), (False, 3)])
def test_the_factors_multiply_by_name(a, full, axis):
    moved = a.transpose("link", "rx", "tx", "freq")
    U, S, Vh = path = tvsvd.svd(moved, axis=axis, full_matrices=full)
    assert U.sizes["mode"] == (4 if full else 3)
    assert abs(xr.dot(U, S, Vh, dim="mode") - a).max() < 1e-13
    for given in (a, moved, moved.values):
        residual = path.residual(given)
        assert residual.dims == ("link", "freq")
        assert residual.max() < 1e-14


def test_initial_is_matched_by_name(a):
    a = xr.concat([a, -1j * a], "day").drop_vars("heat")
    whole = tvsvd.svd(a)
    head = tvsvd.svd(a.isel(freq=slice(25)).transpose("link", "day", ...))
    for initial in (head, tuple(head), [x.isel(freq=-1) for x in head]):
        rest = tvsvd.svd(a.isel(freq=slice(25, None)), initial=initial)
        xr.testing.assert_allclose(rest.U, whole.U.isel(freq=slice(25, None)), rtol=0, atol=1e-12)
    with pytest.raises(ValueError, match="initial has other 'link' labels"):
        tvsvd.svd(a.isel(link=[1, 0]), initial=head)


def test_initial_may_be_labelled_or_not(a, samples):
    wanted = tvsvd.svd(samples).S[:, 25:]
    for head, rest in [(a, samples), (samples, a), (a.rename(freq="f"), a)]:
        path = tvsvd.svd(rest[:, 25:], initial=tvsvd.svd(head[:, :25]))
        np.testing.assert_allclose(path.S, wanted, rtol=0, atol=1e-12)


def test_one_labelled_stream_can_start_all(a):
    both = a.isel(link=[0, 0])
    path = tvsvd.svd(both[:, 25:], initial=tvsvd.svd(a[0, :25]))
    np.testing.assert_allclose(path.U, tvsvd.svd(both).U[:, 25:], rtol=0, atol=1e-12)


def test_other_decompositions(a):
    u, p = path = tvsvd.polar(a)
    assert (u.dims[2:], p.dims[2:], path.stretches.dims[2:]) == (
        ("rx", "tx"),
        ("tx", "tx_2"),
        ("mode",),
    )
    assert abs(xr.dot(u, p, dim="tx").rename(tx_2="tx") - a).max() < 1e-13
    left = tvsvd.polar(a, side="left").p
    assert list(left.rx_2.values) == list("abcd")
    w, v = path = tvsvd.eigh(p)
    assert (w.dims, v.dims[2:], w.attrs) == (
        ("link", "freq", "mode"),
        ("tx", "mode"),
        {"units": "V"},
    )
    np.testing.assert_allclose(w, tvsvd.svdvals(a)[..., ::-1], rtol=0, atol=1e-12)
    general = tvsvd.eig(p).eigenvalues
    assert general.dims == w.dims
    np.testing.assert_allclose(np.sort(general.values), np.sort(w.values), rtol=0, atol=1e-12)
    assert path.followed.dims == w.dims
    with pytest.raises(TypeError, match="a path from eigh"):
        tvsvd.svd(a, initial=path)


def test_b_and_noise_are_matched_by_name(a):
    p = tvsvd.polar(a).p
    b = xr.DataArray(np.eye(3) * (1 + T[:, None, None]), dims=("freq", "tx", "tx_2"))
    noise = xr.DataArray([1e-9, 2e-9], {"link": ["up", "down"]})
    path = tvsvd.eigh(p, b=b.transpose(), noise=noise)
    expected = tvsvd.eigvalsh(p) / xr.DataArray(1 + T, dims="freq")
    np.testing.assert_allclose(path.eigenvalues, expected, rtol=0, atol=1e-8)
    np.testing.assert_array_equal(path.noise.isel(freq=7), noise)
    assert path.eigenvalues.attrs == {}
    assert path.residual(p, b.broadcast_like(p)).max() < 1e-8


def test_omitted_samples_and_the_warning(a):
    path = tvsvd.svd(a.where(a.freq != T[5]), nan_policy="omit")
    assert np.flatnonzero(~path.followed.all(["link", "mode"])).tolist() == [5]
    np.testing.assert_allclose(path.S[:, 6:], tvsvd.svdvals(a)[:, 6:], rtol=0, atol=1e-12)
    with pytest.warns(tvsvd.TrackingWarning, match="sample 30 "):
        tvsvd.svd(a.where(a.freq < T[30], -a)).followed.load()


def test_the_state_follows_streams_in_another_order():
    t = np.linspace(0, 1, 101)
    zeros = np.array([[0.505, 0.2, 0.9], [0.3, 0.503, 0.508]])
    a = xr.DataArray((zeros[..., None] - t)[..., None, None] * [[1], [1j]], dims=list("xytij"))
    rest = tvsvd.svd(a[:, :, 51:], initial=tvsvd.svd(a[:, :, :51].transpose("y", "x", ...)))
    np.testing.assert_allclose(rest.S, tvsvd.svdvals(a)[:, :, 51:], rtol=0, atol=1e-14)


def test_plot_names_the_time_axis(a):
    ax = tvsvd.svd(a).plot(Figure().subplots(), stream=1)
    assert ax.get_xlabel() == "freq (GHz)"
    np.testing.assert_allclose(ax.lines[0].get_xydata(), np.c_[T, 3 - T], rtol=0, atol=1e-12)


def test_a_lazy_array_is_not_computed(samples):
    def refuse(*_, **__):
        raise AssertionError("computed")

    a = xr.DataArray(da.from_array(samples, 15))
    with dask.config.set(scheduler=refuse):
        path = tvsvd.svd(a, initial=tvsvd.svd(a))
        assert "3 chunks" in repr(path)
        assert path.residual(a).chunks == ((2,), (15, 15, 10))


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_dates(a, zone):
    days = pd.date_range("2024-01-01", periods=40, tz=zone)
    path = tvsvd.svd(a.assign_coords(freq=days))
    assert path.t[1] == np.datetime64("2024-01-02")
    assert abs(path.crossings[0].t - np.datetime64("2024-01-20T12")) < np.timedelta64(1, "s")


def test_other_times(a):
    np.testing.assert_array_equal(tvsvd.svd(a, 2 * T).t, 2 * T)
    for unnumbered in (a.drop_vars("freq"), a.assign_coords(freq=[f"n{i}" for i in range(40)])):
        np.testing.assert_array_equal(tvsvd.svd(unnumbered).t, np.arange(40))


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda a: tvsvd.svd(a, axis="time"), "axis is 'time', but a has dimensions"),
        (lambda a: tvsvd.svd(a[0, 0]), "needs a time axis"),
        (lambda a: tvsvd.svd(a.rename(rx="mode")), "already has a 'mode'"),
        (lambda a: tvsvd.svd(a.rename(tx="time")), "pass axis='time'"),
        (lambda a: tvsvd.svd(a.assign_coords(freq=T % 1)), "a.freq must be strictly monotonic"),
        (lambda a: tvsvd.svd(a).residual(a.rename(rx="x")), "a has dimensions"),
        (lambda a: tvsvd.svd(a).residual(a[::-1]), "other 'link' labels"),
        (lambda a: tvsvd.svd(a, initial=tvsvd.svd(a[:, :0])).S.values, "no samples"),
        (lambda a: tvsvd.svdvals(a.where(a.freq < 1)).values, r"sample \d+ is not finite"),
    ],
)
def test_silly_input(a, call, match):
    with pytest.raises(ValueError, match=match), dask.config.set(scheduler="synchronous"):
        call(a)
