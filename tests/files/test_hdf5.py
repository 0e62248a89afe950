"""Input from HDF5 files."""

import sys

import h5py
import numpy as np
import pytest

from matrices import DTYPES, gaussian
from tvsvd._base import _memory
from tvsvd._files import Request, read_samples

T = np.linspace(1, 2, 5)


def read(file, **options):
    samples = read_samples(file, Request(**options))
    return samples._replace(a=np.moveaxis(samples.a, samples.axis, -3))


@pytest.mark.parametrize("dtype", DTYPES)
def test_groups_keep_their_own_times(tmp_path, rng, dtype):
    a = gaussian(rng, (5, 3, 2), dtype)
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.update({"one/H": a, "one/t": T, "two/H": 2 * a, "two/t": 2 * T, "note": "hello"})
        root["two/H"].attrs["units"], root["two/t"].attrs["units"] = "m/N", "ms"
    with pytest.raises(ValueError, match=r"one/H \(5, 3, 2\), two/H \(5, 3, 2\).*--array"):
        read(tmp_path / "a.h5")
    samples = read(tmp_path / "a.h5", array="two/H")
    np.testing.assert_array_equal(samples.a, 2 * a, strict=True)
    np.testing.assert_array_equal(samples.t, 2 * T)
    assert (samples.time_label, samples.unit, samples.notes) == ("two/t (ms)", "m/N", ())


@pytest.mark.parametrize("owner", ["", "H"])
def test_times_in_an_attribute_are_named_and_can_be_chosen(tmp_path, owner):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["H"] = np.ones((5, 2, 2))
        root["/" + owner].attrs.update(time=T, date="Monday")
    (note,) = read(tmp_path / "a.h5").notes
    assert note.endswith(f"pass --time {owner}@time")
    np.testing.assert_array_equal(read(tmp_path / "a.h5", time=f"{owner}@time").t, T)


def test_an_axis_without_a_coordinate_in_a_file_that_netcdf_has_not_signed(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["H"] = np.ones((5, 2, 3))
        for axis, (name, size) in enumerate({"time": 5, "row": 2, "column": 3}.items()):
            root.create_dataset(name, size, "f4")
            root[name].make_scale("This is a netCDF dimension but not a netCDF variable.  2")
            root["H"].dims[axis].attach_scale(root[name])
    assert read(tmp_path / "a.h5").t is None


def test_complex_records(tmp_path, rng):
    a = gaussian(rng, (5, 3, 2), complex)
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["H"] = a.view([("Real", float), ("Imag", float)])
    np.testing.assert_array_equal(read(tmp_path / "a.h5").a, a)


def test_a_large_dataset_is_mapped_or_copied_to_disk(tmp_path, rng, monkeypatch):
    a = gaussian(rng, (50, 3, 2), complex)
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=512) as root:
        root["whole"] = a
        root.create_dataset("chunked", data=a, compression="gzip")
    monkeypatch.setattr(_memory, "limit", lambda: 2000)
    for name in ("whole", "chunked"):
        found = read_samples(tmp_path / "a.h5", Request(array=name)).a
        np.testing.assert_array_equal(found, a)
        assert (found.base.filename == tmp_path / "a.h5") == (name == "whole")


@pytest.mark.parametrize(
    ("dtype", "fill", "attributes", "values"),
    [
        (float, -999, {}, [3, 0, np.nan]),
        (np.int16, -1, {}, [3, 0, np.nan]),
        (complex, 1e20 + 0j, {}, [3, 0, np.nan]),
        (float, 0, {}, [3, 0, 0]),
        (np.int16, -1, {"scale_factor": 0.5, "add_offset": 1.0}, [2.5, 1, np.nan]),
        (complex, None, {"_FillValue": np.nan}, [3, 0, 0]),
        (float, None, {"_FillValue": 3.0}, [np.nan, 0, 0]),
    ],
)
def test_fill_values_and_packing(tmp_path, dtype, fill, attributes, values):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        dataset = root.create_dataset("run/H", (3, 1, 1), dtype, fillvalue=fill)
        dataset[:2, 0, 0] = np.array([3, 0], dtype)
        dataset.attrs.update(attributes)
    np.testing.assert_array_equal(read(tmp_path / "a.h5").a.ravel(), values)
    misnamed = (tmp_path / "a.h5").rename(tmp_path / "a.nc")
    np.testing.assert_array_equal(read(misnamed).a.ravel(), values)


def test_a_dimension_scale_of_dates(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.update({"H": np.ones((2, 2, 2)), "epoch": [0, 36]})
        root["epoch"].attrs["units"] = "hours since 2024-01-01"
        root["epoch"].make_scale()
        root["H"].dims[2].attach_scale(root["epoch"])
    samples = read(tmp_path / "a.h5")
    np.testing.assert_array_equal(samples.t, np.array(["2024-01-01", "2024-01-02T12"], "M8"))
    assert (samples.axis, samples.notes) == (2, ())


@pytest.mark.parametrize("link", ["hard", "soft", "external"])
def test_links(tmp_path, link):
    with h5py.File(tmp_path / "clock.h5", "w") as root:
        root["value"] = T
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.update({"clock/value": T, "data/H": np.ones((5, 2, 2))})
        root["data/time"] = root["data/t"] = {
            "hard": root["clock/value"],
            "soft": h5py.SoftLink("/clock/value"),
            "external": h5py.ExternalLink("clock.h5", "value"),
        }[link]
        root["a_copy"], root["latest"] = root["data/H"], h5py.SoftLink("/data")
        root["data/loop"], root["broken"] = root["data"], h5py.SoftLink("/nowhere")
        root["itself"] = h5py.SoftLink("/itself")
    for options in ({}, {"array": "/latest/H"}, {"time": "/clock/value"}, {"time": "data/time"}):
        samples = read(tmp_path / "a.h5", **options)
        assert (samples.t.tolist(), samples.notes) == (T.tolist(), ())


@pytest.mark.parametrize(
    ("vectors", "used"),
    [
        (["run/time"], "run/time"),
        (["time", "run/time", "other/time"], "run/time"),
        (["run/data/freq_hz", "run/data/weights"], "run/data/freq_hz"),
        (["run/data/Time (s)"], "run/data/Time (s)"),
        (["run/data/freq_hz", "t"], "t"),
        (["other/time"], None),
        (["run/f_Hz", "run/f_GHz"], None),
        (["run/data/speed", "run/data/time_of_run"], None),
    ],
)
def test_a_vector_of_times_is_used_or_named(tmp_path, vectors, used):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.update({"run/data/H": np.ones((5, 2, 2)), **dict.fromkeys(vectors, T)})
    samples = read(tmp_path / "a.h5")
    assert (samples.time_name or None, len(samples.notes)) == (used, used is None)
    if used is None:
        assert all(f"--time {name}" in samples.notes[0] for name in vectors)
    assert read(tmp_path / "a.h5", no_time=True).notes == ()


def test_octaves_reversed_axes_are_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["A/value"] = np.ones((5, 2, 3))
        root["A"].attrs["OCTAVE_NEW_FORMAT"] = 1
    with pytest.raises(ValueError, match="-v7"):
        read(tmp_path / "a.h5")


def test_the_extra_is_named(tmp_path, monkeypatch):
    h5py.File(tmp_path / "a.h5", "w").close()
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"tvsvd\[hdf5\]"):
        read(tmp_path / "a.h5")
