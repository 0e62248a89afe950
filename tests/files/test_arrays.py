"""Input from .npy, .npz and .mat files."""

import pickle
import struct
import sys
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from matrices import DTYPES, gaussian
from tvsvd._base import _memory
from tvsvd._files import Request, read_samples

T = np.linspace(1, 2, 5)


def read(file, **options):
    samples = read_samples(file, Request(**options))
    return samples._replace(a=np.moveaxis(samples.a, samples.axis, -3))


def save_73(file, variables):
    """As MATLAB's save -v7.3: a text header before HDF5, axes reversed, and a class on each."""

    def add(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            struct.attrs["MATLAB_class"] = np.bytes_("struct")
            for item in value.items():
                add(struct, *item)
            return
        if isinstance(value, str):
            data, kind = np.array([[ord(c)] for c in value], np.uint16), "char"
        else:
            data = np.atleast_2d(value).T
            part = data.real.dtype
            kind = {"float64": "double", "float32": "single"}.get(part.name, part.name)
            if data.dtype.kind == "c":
                data = np.ascontiguousarray(data).view([("real", part), ("imag", part)])
        dataset = group.create_dataset(name, data=data, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(file, "w", userblock_size=512) as root:
        root.create_dataset("#refs#/a", data=np.zeros((2, 2, 2)))
        for item in variables.items():
            add(root, *item)
    with open(file, "r+b") as stream:
        text = b"MATLAB 7.3 MAT-file, Platform: GLNXA64, HDF5 schema 1.00 ."
        stream.write(text.ljust(116) + bytes(8) + b"\x00\x02IM")


@pytest.fixture(params=["5", "7", "7.3"])
def matlab(request, tmp_path):
    def save(**variables):
        if request.param == "7.3":
            save_73(tmp_path / "a.mat", variables)
        else:
            scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=request.param == "7")
        return tmp_path / "a.mat"

    return save


@pytest.mark.parametrize("dtype", [*DTYPES, np.int16])
def test_matlab_has_time_last(matlab, rng, dtype):
    a = (10 * gaussian(rng, (5, 3, 2), np.result_type(dtype, np.float32))).astype(dtype)
    samples = read(matlab(H=np.moveaxis(a, 0, -1), t=T[:, None], T=0.1, F=np.eye(5), note="hello"))
    np.testing.assert_array_equal(samples.a, a, strict=True)
    np.testing.assert_array_equal(samples.t, T)


def test_matlab_streams_and_other_axes(matlab, rng):
    a = gaussian(rng, (4, 5, 3, 2))
    np.testing.assert_array_equal(read(matlab(H=a.transpose(2, 3, 0, 1), f=T)).a, a)
    np.testing.assert_array_equal(read(matlab(H=a.transpose(2, 3, 1, 0), f=T), axis=2).a, a)
    np.testing.assert_array_equal(read(matlab(H=a, f=T), axis=1).a, a)


def test_matlab_structs_keep_their_own_times(matlab, rng):
    a = gaussian(rng, (3, 2, 5))
    file = matlab(one={"A": a, "t": T}, two={"A": 2 * a, "t": 2 * T})
    with pytest.raises(ValueError, match=r"one\.A \(3, 2, 5\), two\.A \(3, 2, 5\).*--array"):
        read(file)
    samples = read(file, array="two.A")
    np.testing.assert_array_equal(samples.a[4], 2 * a[..., 4])
    np.testing.assert_array_equal(samples.t, 2 * T)


def test_time_on_the_wrong_axis_is_noticed(matlab, rng):
    with pytest.raises(ValueError, match="if time is axis 0, say so with --axis"):
        read(matlab(A=gaussian(rng, (5, 3, 2)), t=T))
    assert "--axis 0" in read(matlab(A=gaussian(rng, (50, 3, 2)))).notes[0]
    assert read(matlab(A=gaussian(rng, (3, 2, 50)))).notes == ()


def test_matlab_text_is_not_taken_for_times(matlab, rng):
    with pytest.raises(ValueError, match=r"t \(text\) must be a vector"):
        read(matlab(A=gaussian(rng, (3, 2, 5)), t="abcde"), time="t")


def test_cells_are_listed_and_sparse_matrices_read(tmp_path):
    cell = np.array([np.eye(2), np.eye(3)], object)
    scipy.io.savemat(tmp_path / "a.mat", {"C": cell, "K": scipy.sparse.eye(3).tocsc()})
    with pytest.raises(ValueError, match=r"found C \(objects\), K \(3, 3\), but need"):
        read(tmp_path / "a.mat")
    np.testing.assert_array_equal(read(tmp_path / "a.mat", may_be_constant=True).a, [np.eye(3)])


def test_a_struct_that_claims_more_elements_than_it_has_bytes(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"A": np.ones((2, 2, 5))}})
    content = bytearray((tmp_path / "a.mat").read_bytes())
    content[164:168] = struct.pack("=i", 10**8)
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(ValueError, match="wrong tags"):
        read(tmp_path / "a.mat")


def test_simulinks_structure_with_time(matlab):
    samples = read(matlab(out={"time": T[:, None], "signals": {"values": np.ones((2, 2, 5))}}))
    assert (samples.time_name, samples.notes) == ("out.time", ())


def test_times_with_a_unit_on_another_axis_are_named(tmp_path):
    np.savez(tmp_path / "a.npz", H=np.ones((2, 2, 5)), **{"omega (rad/s)": T})
    assert "--time 'omega (rad/s)'" in read(tmp_path / "a.npz").notes[0]
    np.testing.assert_array_equal(read(tmp_path / "a.npz", axis=2).t, T)


def test_version_73_names_its_extra(tmp_path, monkeypatch):
    save_73(tmp_path / "a.mat", {"A": np.ones((2, 2, 2))})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"tvsvd\[hdf5\]"):
        read(tmp_path / "a.mat")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<c16", ">f4", "<f2", "?"])
def test_npy_is_mapped(tmp_path, rng, dtype, order):
    a = np.asarray(rng.random((5, 3, 2)), dtype, order)
    np.save(tmp_path / "a.npy", a)
    mapped = read_samples(tmp_path / "a.npy", Request()).a
    assert isinstance(mapped.base, np.memmap)
    np.testing.assert_array_equal(mapped, a, strict=True)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_asks_when_there_is_a_choice(tmp_path, rng, save):
    file, a = tmp_path / "a.npz", gaussian(rng, (5, 3, 2))
    save(file, A=a, B=2 * a, t=T, freq=3 * T, K=np.eye(2))
    with pytest.raises(ValueError, match=r"A \(5, 3, 2\), B \(5, 3, 2\); choose one with --array"):
        read(file)
    with pytest.raises(ValueError, match=r"t \(5,\), freq \(5,\) .* --time"):
        read(file, array="B")
    with pytest.raises(ValueError, match=r"nothing is called 'b'.* B \(5, 3, 2\)"):
        read(file, array="b")
    samples = read(file, array="B", time="freq")
    np.testing.assert_array_equal(samples.a, 2 * a)
    np.testing.assert_array_equal(samples.t, 3 * T)
    assert read(file, array="B", no_time=True).t is None


def test_what_must_be_read_whole_must_fit(tmp_path, monkeypatch):
    a = np.ones((9, 9, 9))
    np.savez_compressed(tmp_path / "a.npz", A=a)
    for compressed in (False, True):
        scipy.io.savemat(tmp_path / f"{compressed}.mat", {"A": a}, do_compression=compressed)
    monkeypatch.setattr(_memory, "limit", lambda: 1000)
    for file in tmp_path.iterdir():
        with pytest.raises(MemoryError, match="would take"):
            read(file)


class Marker:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return self.file.touch, ()


@pytest.mark.parametrize(
    "suffix", [".npy", ".npz", ".mat", ".s2p", ".ts", ".csv", ".h5", ".nc", ".pkl"]
)
def test_nothing_is_unpickled(tmp_path, suffix):
    marker, file = Marker(tmp_path / "unpickled"), tmp_path / f"a{suffix}"
    file.write_bytes(pickle.dumps(marker))
    with pytest.raises(ValueError, match=f"a{suffix}: "):
        read(file)
    if suffix in (".npy", ".npz"):
        (np.save if suffix == ".npy" else np.savez)(file, np.full((1, 1, 1), marker))
        with pytest.raises(ValueError, match="objects"):
            read(file)
    assert not marker.file.exists()


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.eye(3), {}, r"found an array \(3, 3\), but need"),
        (np.full((2, 2, 2), "x"), {}, "text"),
        (np.ones((0, 2, 2)), {}, "nothing to decompose"),
        (np.ones((2, 2, 2)), {"axis": 3}, "--axis is 3"),
        (np.ones((2, 2, 2)), {"shape": (2, 2)}, r"--shape has no meaning for a \.npy"),
    ],
)
def test_unfit_arrays(tmp_path, array, options, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.npy", **options)


def test_damaged_files(tmp_path, matlab, rng):
    a = gaussian(rng, (9, 9, 9))
    np.save(tmp_path / "a.npy", a)
    np.savez(tmp_path / "a.npz", A=a)
    content = (tmp_path / "a.npz").read_bytes()
    (tmp_path / "b.npz").write_bytes(content[:999] + bytes(8) + content[1007:])
    with pytest.raises(ValueError, match="CRC"):
        read(tmp_path / "b.npz")
    for file in (tmp_path / "a.npy", tmp_path / "a.npz", matlab(A=a)):
        content = file.read_bytes()
        for length in (3, 100, len(content) // 2):
            file.write_bytes(content[:length])
            with pytest.raises(ValueError, match=r"damaged|cut short"):
                read(file)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(("byte", "value"), [(184, 0), (184, 14), (185, 99), (145, 8)])
def test_tags_that_would_crash_scipy(tmp_path, byte, value, compressed):
    """The type of A's numbers, and its flag for an imaginary part."""
    scipy.io.savemat(tmp_path / "a.mat", {"A": np.ones((2, 2, 5))})
    content = bytearray((tmp_path / "a.mat").read_bytes())
    content[byte] = value
    if compressed:
        packed = zlib.compress(content[128:])
        content[128:] = struct.pack("=II", 15, len(packed)) + packed
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(ValueError, match=r"damaged.*wrong tags"):
        read(tmp_path / "a.mat")
