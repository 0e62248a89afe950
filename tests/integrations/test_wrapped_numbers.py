"""Masks and units, in whatever holds them, are never dropped where they matter."""

import collections

import astropy.units
import dask.array as da
import netCDF4
import numpy as np
import pint
import pytest
import xarray as xr
from astropy.nddata import NDDataArray
from astropy.table import Column
from astropy.utils.masked import Masked

import tvsvd
from tvsvd import linalg

A = np.array([np.diag([2 + x, 1]) for x in (0, 0.1, 0.2)])
MASKED = np.ma.masked_equal(A, 2.1)
SKEW = np.array([[0, -1.0], [1, 0]])
REGISTRY = pint.UnitRegistry()


class Rows:
    """A sequence that is nothing else."""

    def __init__(self, rows):
        self.rows = rows

    def __len__(self):
        return len(self.rows)

    def __getitem__(self, index):
        return self.rows[index]


def in_netcdf(a):
    root = netCDF4.Dataset(f"{a.count()}.nc", "w", diskless=True)
    axes = [root.createDimension(*axis) for axis in zip("tij", a.shape, strict=True)]
    root.createVariable("a", float, axes)[:] = a
    return root["a"]


@pytest.mark.parametrize(
    "wrap",
    [
        collections.deque,
        Rows,
        lambda a: [collections.UserList(map(list, x)) for x in a],
        lambda a: Masked(a.data, a.mask),
        lambda a: list(Masked(a.data, a.mask) * astropy.units.m),
        lambda a: NDDataArray(a.data, mask=np.ma.getmaskarray(a)),
        lambda a: REGISTRY.Quantity(a, "m"),
        lambda a: list(da.from_array(a)),
        in_netcdf,
    ],
)
def test_no_container_drops_a_mask(wrap):
    for a in (MASKED, np.ma.array(A, mask=False)):
        wrapped = wrap(a)
        for function in (tvsvd.svdvals, linalg.svdvals):
            if a is MASKED:
                with pytest.raises(ValueError, match=r"a\[1, 0, 0\] is masked"):
                    function(wrapped)
            else:
                np.testing.assert_allclose(function(wrapped), np.linalg.svdvals(A))


def test_masks_in_other_arguments():
    t = np.ma.masked_equal([0.0, 1, 2], 1)
    for options in ({"t": da.from_array(t)}, {"noise": collections.deque(t)}):
        with pytest.raises(ValueError, match=r"\[1\] is masked"):
            tvsvd.svd(A, **options)
    for b in (da.from_array(MASKED), da.from_array(MASKED, 1)):
        with pytest.raises(ValueError, match="masked"):
            tvsvd.eigvalsh(A, b=b).compute()
    with pytest.raises(ValueError, match="masked"):
        tvsvd.svdvals(da.from_array(MASKED, 1)).compute()


@pytest.fixture(params=[astropy.units.Quantity, REGISTRY.Quantity], ids=["astropy", "pint"])
def quantity(request):
    return request.param


def test_results_have_the_units_of_a_and_t(quantity):
    a, t = quantity(A, "mV"), quantity([0, 1, 4], "ms")
    for given in (a, list(a)):
        path = tvsvd.svd(given, t)
        np.testing.assert_array_equal(path.S, tvsvd.svdvals(A))
        assert path.t.tolist() == [0, 1, 4]
        assert path.residual(given).max() < 1e-15
    np.testing.assert_array_equal(linalg.svdvals(a), linalg.svdvals(A))


def test_noise_is_converted_to_the_unit_of_a(quantity):
    a = quantity(A, "mV")
    for noise in (quantity(1e-6, "V"), [quantity(1, "uV")] * 3, 1e-3):
        for given in (a, list(a)):
            np.testing.assert_allclose(tvsvd.svd(given, noise=noise).noise, 1e-3)
    with pytest.raises(ValueError, match="cannot be converted"):
        tvsvd.svd(a, noise=quantity(1, "s"))
    with pytest.raises(ValueError, match="different units"):
        tvsvd.svd(a, noise=[0, 0, quantity(1, "V")])


def test_units_in_a_data_array():
    a = xr.DataArray(REGISTRY.Quantity(A, "mV"))
    noise = xr.DataArray(REGISTRY.Quantity([1e-6] * 3, "V"))
    np.testing.assert_allclose(tvsvd.svd(a, noise=noise).noise, 1e-3)
    a, noise = xr.DataArray(A, attrs={"units": "mV"}), xr.DataArray(1e-6, attrs={"units": "V"})
    with pytest.raises(ValueError, match="noise is in 'V' and a in 'mV'"):
        tvsvd.svd(a, noise=noise)


@pytest.mark.parametrize(
    "call",
    [
        lambda q: linalg.expm_skew(q(90 * SKEW, "deg")),
        lambda q: linalg.pinv_solve(q(A, "m"), q(A, "mm")),
        lambda q: tvsvd.svd([q(A[0], "V"), q(A[1], "mV")]),
        lambda q: tvsvd.svd([A[0], q(A[1], "mV")]),
        lambda q: tvsvd.svd(A, collections.deque([q(0, "s"), q(1, "s"), q(2, "min")])),
        lambda q: tvsvd.svd(A, noise=q(1, "mV")),
        lambda q: tvsvd.eigh(q(A, "N/m"), b=q(A[0], "g")),
        lambda q: tvsvd.Tracker().update(q(A[0], "mV")),
        lambda q: tvsvd.Tracker().update(A[0], q(5, "ms")),
        lambda q: tvsvd.follow(lambda t: q(A[0], "percent"), (0, 1)),
    ],
)
def test_a_unit_that_changes_the_answer_is_refused(quantity, call):
    with pytest.raises(ValueError, match="its unit changes the answer"):
        call(quantity)


def test_si_units_are_taken_everywhere(quantity):
    np.testing.assert_array_equal(linalg.expm_skew(quantity(SKEW, "rad")), linalg.expm_skew(SKEW))
    w = tvsvd.eigvalsh(quantity(A, "N/m"), b=quantity(2 * np.eye(2), "kg"))
    np.testing.assert_allclose(w, np.linalg.eigvalsh(A) / 2)


def test_other_holders_of_a_unit():
    for w in (Column(SKEW, unit="deg"), NDDataArray(SKEW, unit="deg")):
        with pytest.raises(ValueError, match="deg"):
            linalg.expm_skew(w)


@pytest.mark.parametrize("units", [("ns", "ns"), ("D", "ns"), ("ns", "s")])
def test_dates_may_span_centuries(units):
    years = {"D": "1500", "ns": "1850"}[units[0]], {"s": "2500", "ns": "2150"}[units[1]]
    tracker = tvsvd.Tracker()
    for t in (np.datetime64(years[0], units[0]), np.datetime64("2000", "ns")):
        tracker.update(A[0], t)
    tracker.update(A[0], np.datetime64(years[1], units[1]))
    assert abs(tracker.t - np.datetime64(years[1], "us")) < np.timedelta64(1, "ms")
    with pytest.raises(ValueError, match="time must increase"):
        tracker.update(A[0], np.datetime64("2100", "ns"))


@pytest.mark.parametrize("t", [np.array(["1700", "2100"], "M8[ns]"), np.array([-3, 3]) * 2**61])
@pytest.mark.parametrize("way", [1, -1])
def test_a_crossing_in_a_step_that_needs_all_64_bits(t, way):
    (crossing,) = tvsvd.svd([np.diag([3, 1]), np.diag([1, 3])], t[::way]).crossings
    middle = sum(map(int, t.astype(np.int64))) // 2
    assert abs(int(np.asarray(crossing.t).astype(np.int64)) - middle) < 10**5
