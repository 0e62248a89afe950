"""Input from netCDF files, written by netCDF4 and xarray."""

import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

from matrices import gaussian
from tvsvd._base import _memory
from tvsvd._files import Request, _netcdf, read_samples

T = np.linspace(1, 2, 5)
AXES = ("time", "i", "j")


def read(file, **options):
    samples = read_samples(file, Request(**options))
    return samples._replace(a=np.moveaxis(samples.a, samples.axis, -3))


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def netcdf(request, tmp_path):
    """Stores the numbers as they are. `time` is unlimited where it is every array's first axis."""

    def save(**variables):
        with netCDF4.Dataset(tmp_path / "a.nc", "w", format=request.param) as root:
            root.mode = "a global attribute that SciPy's reader takes for its own"
            fixed = any("time" in axes[1:] for axes, _, _ in variables.values())
            for name, (axes, data, attributes) in variables.items():
                for axis, size in zip(axes, data.shape, strict=True):
                    if axis not in root.dimensions:
                        root.createDimension(axis, None if axis == "time" and not fixed else size)
                rest = dict(attributes)
                variable = root.createVariable(
                    name, data.dtype, axes, fill_value=rest.pop("_FillValue", None)
                )
                variable[:] = data
                variable.setncatts(rest)
        return tmp_path / "a.nc"

    return save


def test_the_time_axis_is_found_by_name(netcdf, rng):
    a = gaussian(rng, (3, 2, 5), float)
    hours = (("time",), T, {"units": "hours since 2024-1-31 12:00:00 +01:00"})
    samples = read(netcdf(H=(("row", "column", "time"), a, {"units": "K"}), time=hours))
    np.testing.assert_array_equal(samples.a, np.moveaxis(a, -1, 0))
    np.testing.assert_array_equal(samples.t, np.datetime64("2024-01-31T12:00") + 15 * np.arange(5))
    assert (samples.time_label, samples.unit, samples.notes) == ("time", "K", ())


def test_another_coordinate_is_a_guess_unless_named(netcdf, rng):
    a = gaussian(rng, (5, 3, 2), float)
    file = netcdf(H=(("speed", "i", "j"), a, {}), speed=(("speed",), T, {"units": "rpm"}))
    samples = read(file)
    assert samples.time_label == "speed (rpm)"
    assert "the axis speed is taken as time" in samples.notes[0]
    assert read(file, time="speed").notes == ()


def test_other_calendars_stay_numbers(netcdf):
    days = (("time",), T, {"units": "days since 2000-01-01", "calendar": "360_day"})
    samples = read(netcdf(H=(("time", "i", "j"), np.ones((5, 1, 1)), {}), time=days))
    np.testing.assert_array_equal(samples.t, T)
    assert samples.time_label == "time (days since 2000-01-01)"


@pytest.mark.parametrize(
    ("stored", "attributes", "values"),
    [
        (
            np.int16([2, -99]),
            {"scale_factor": 0.5, "add_offset": 9.0, "_FillValue": -99},
            [10, None],
        ),
        (np.int16([300, -32767]), {"scale_factor": 0.5}, [150, None]),
        (np.float32([1, 9.969209968386869e36]), {}, [1, None]),
        (np.float64([0, -9999]), {"valid_range": [-10.0, 10.0]}, [0, None]),
        (np.float64([-1, 2]), {"valid_min": 0.0}, [None, 2]),
        (np.int32([7, 8]), {"missing_value": np.int32(7)}, [None, 8]),
        (np.float32([1e20, 8]), {"missing_value": 1e20}, [None, 8]),
        (np.int8([-56, 1]), {"_Unsigned": "true"}, [200, 1]),
    ],
)
def test_packed_and_missing_values(netcdf, stored, attributes, values):
    samples = read(netcdf(H=(AXES, stored.reshape(2, 1, 1), attributes)))
    np.testing.assert_array_equal(samples.a.ravel(), np.array(values, float))
    assert (samples.t, samples.notes) == (None, ())


@pytest.mark.parametrize("mark", [1e20, "N/A"])
def test_a_mark_of_the_wrong_type_marks_nothing_and_is_noted(netcdf, mark):
    samples = read(netcdf(H=(AXES, np.zeros((2, 1, 1), np.int16), {"missing_value": mark})))
    assert samples.a.ravel().tolist() == [0, 0]
    assert ["missing_value not used" in note for note in samples.notes] == [True]


@pytest.mark.parametrize("dtype", [np.int16, np.float64])
def test_an_unwritten_record_is_missing(netcdf, dtype):
    samples = read(netcdf(time=(("time",), T, {}), H=(AXES, np.ones((4, 1, 1), dtype), {})))
    np.testing.assert_array_equal(samples.a.ravel(), [1, 1, 1, 1, np.nan])
    days = {"units": "days since 2024-01-01"}
    with pytest.raises(ValueError, match=r"time\[4\] is nan.*--no-time"):
        read(netcdf(time=(("time",), T[:4], days), H=(AXES, np.ones((5, 1, 1), dtype), {})))


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("name", ["complex", "re_im", "ReIm"])
def test_parts_on_an_axis(netcdf, rng, name, place):
    parts, axes = gaussian(rng, (5, 3, 2, 2), float), ["f", "i", "j"]
    axes.insert(place, name)
    samples = read(netcdf(H=(axes, np.moveaxis(parts, -1, place), {})))
    np.testing.assert_array_equal(samples.a, parts.view(complex)[..., 0])
    assert samples.notes == (f"the axis {name} is taken as real and then imaginary parts",)


def test_the_axes_of_streams_are_noted(netcdf):
    samples = read(netcdf(H=((*AXES, "part"), np.ones((5, 3, 3, 2)), {})))
    assert samples.notes == ("the matrices are j by part, with streams along i",)


@pytest.mark.parametrize("step", ["1D", "100ms", "7ns"])
def test_dates_from_xarray_show_the_time_axis(tmp_path, rng, step):
    t = xr.date_range("2024-01-01", periods=3, freq=step, unit="ns").values
    a = gaussian(rng, (3, 4, 2, 2), float)
    data = xr.Dataset({"H": (("valid_time", "level", "y", "x"), a)}, {"valid_time": t})
    data.to_netcdf(tmp_path / "a.nc")
    samples = read(tmp_path / "a.nc")
    np.testing.assert_array_equal(samples.t, t)
    np.testing.assert_array_equal(samples.a, a.swapaxes(0, 1))


@pytest.mark.parametrize("axes", [("record", "i", "j"), ("i", "j", "record")])
def test_times_that_are_not_the_coordinate_are_named(netcdf, axes):
    along = {name: (("record",), t, {}) for name, t in [("record", np.arange(5.0)), ("time", T)]}
    file = netcdf(H=(axes, np.ones((5, 5, 5)), {}), **along)
    guessed, told = read(file), read(file, time="time")
    assert "--time time" in guessed.notes[0]
    assert (guessed.time_name != "time", guessed.axis) == (True, -3)
    assert (told.t.tolist(), told.axis) == (T.tolist(), axes.index("record"))


@pytest.mark.parametrize("suffix", [".nc", ".h5", ""])
@pytest.mark.parametrize("compression", ["zlib", "zstd", "bzip2"])
def test_groups_and_compression(tmp_path, compression, suffix):
    with netCDF4.Dataset(tmp_path / f"a{suffix}", "w") as root:
        if compression != "zlib" and not getattr(root, f"has_{compression}_filter")():
            pytest.skip(f"this netCDF has no {compression}")
        for axis, size in zip(AXES, (5, 30, 30), strict=True):
            root.createDimension(axis, size)
        root.createVariable("time", float, "time")[:] = T
        root.createVariable("run/H", float, AXES, compression=compression)[:] = 7
    samples = read(tmp_path / f"a{suffix}", array="/run/H")
    assert (samples.a == 7).all()
    np.testing.assert_array_equal(samples.t, T)


@pytest.mark.parametrize("limit", [1000, 4000, 20_000])
def test_a_large_variable_is_read_in_slabs(netcdf, rng, monkeypatch, limit):
    stored = rng.integers(-99, 99, (7, 5, 6), np.int16)
    stored[5, 1, 2] = -100
    file = netcdf(H=(AXES, stored, {"_FillValue": -100}))
    monkeypatch.setattr(_memory, "limit", lambda: limit)
    a = read_samples(file, Request()).a
    np.testing.assert_array_equal(a, np.where(stored == -100, np.nan, stored))
    assert isinstance(a.base, np.memmap) == (limit == 1000)


@pytest.mark.parametrize("small", [1 << 24, 0])
def test_a_file_that_is_cut_short(netcdf, rng, monkeypatch, small):
    monkeypatch.setattr(_netcdf, "_SMALL_FILE", small)
    file = netcdf(H=(AXES, gaussian(rng, (50, 9, 9), float), {}))
    assert read(file).a.shape == (50, 9, 9)
    content = file.read_bytes()
    for length in (3, 100, len(content) // 2, len(content) - 4):
        file.write_bytes(content[:length])
        with pytest.raises(ValueError, match="damaged"):
            read(file)


def test_only_its_own_extra_is_needed(netcdf, monkeypatch):
    file = netcdf(H=(AXES, np.ones((1, 1, 1)), {}))
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert read(file).a == 1
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(ImportError, match=r"tvsvd\[netcdf\]"):
        read(file)
