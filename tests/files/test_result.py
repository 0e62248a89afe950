import errno
import importlib.metadata
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import tvsvd
from matrices import DTYPES, gaussian, planted, smooth
from tvsvd._base import _memory
from tvsvd._files import _mat, _npz

HERE = Path(__file__).parent
both_formats = pytest.mark.parametrize("suffix", [".npz", ".mat"])


def crossing_samples(rng, dtype=np.float64):
    t = np.linspace(0, 2, 40)
    return planted(rng, t, np.stack([2 - 1.5 * t, 0.5 + t], -1), 3, 2, dtype)[0]


def assert_same_path(loaded, path):
    for name in ("U", "S", "Vh", "t", "overlap"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(path, name), strict=True)
    assert loaded.form == path.form
    assert loaded.crossings == path.crossings


@both_formats
@settings(max_examples=25)
@given(
    batch=st.sampled_from([(), (1,), (3,), (2, 1), (0,)]),
    count=st.integers(0, 6),
    m=st.integers(0, 3),
    n=st.integers(0, 3),
    dtype=st.sampled_from(DTYPES),
    form=st.sampled_from(["smooth", "nonnegative", "sorted"]),
    full=st.booleans(),
)
def test_any_path_round_trips(tmp_path, suffix, batch, count, m, n, dtype, form, full):
    a = smooth(np.random.default_rng(1), 0.01 * np.arange(count), m, n, dtype, batch)
    path = tvsvd.svd(a, form=form, full_matrices=full)
    path.save(tmp_path / f"p{suffix}")
    assert_same_path(tvsvd.load(tmp_path / f"p{suffix}"), path)


@both_formats
@pytest.mark.parametrize(
    "t",
    [
        np.linspace(5, 1, 40),
        np.datetime64("2024-02-01") + np.arange(40),
        np.datetime64("2024-02-01T00:00:00.000000001") + 7 * np.arange(40),
        np.arange(40).astype("m8[15m]"),
        2**60 + np.arange(40),
    ],
    ids=["falling", "days", "nanoseconds", "durations", "huge integers"],
)
def test_times_and_crossings_round_trip(tmp_path, rng, suffix, t):
    path = tvsvd.svd(crossing_samples(rng), t)
    assert {crossing.kind for crossing in path.crossings} == {"meet", "zero"}
    path.save(str(tmp_path / f"p{suffix}"))
    assert_same_path(tvsvd.load(str(tmp_path / f"p{suffix}")), path)


@both_formats
def test_a_loaded_path_checks_and_continues_like_the_first(tmp_path, rng, suffix):
    a = np.moveaxis(crossing_samples(rng), 0, -1)
    tvsvd.svd(a[..., :30], axis=-1).save(tmp_path / f"p{suffix}")
    loaded = tvsvd.load(tmp_path / f"p{suffix}")
    assert loaded.residual(a[..., :30]).max() < 1e-14
    rest = tvsvd.svd(a[..., 30:], axis=-1, initial=loaded)
    np.testing.assert_allclose(rest.U, tvsvd.svd(a, axis=-1).U[30:], rtol=0, atol=1e-12)


@both_formats
def test_a_continuous_path_is_saved_as_its_samples(tmp_path, suffix):
    path = tvsvd.follow(lambda t: np.diag([2 - t, 0.5]), (0, 3), t_eval=np.linspace(0.1, 1.7, 9))
    path.save(tmp_path / f"p{suffix}")
    assert_same_path(tvsvd.load(tmp_path / f"p{suffix}"), path)


@both_formats
def test_format_1_still_opens(suffix):
    path = tvsvd.load(HERE / f"path_format_1{suffix}")
    step = np.arange(6.0)
    np.testing.assert_allclose(path.S, [np.c_[3.5 - step, 1 + 0 * step]] * 2, rtol=0, atol=1e-14)
    a = np.zeros((2, 6, 3, 2), complex)
    a[..., 0, 0], a[..., 1, 1] = 3.5 - step, 1j
    assert path.residual(a).max() < 1e-15
    np.testing.assert_array_equal(path.t, np.datetime64("2025-01-01") + np.arange(6), strict=True)
    assert path.crossings[2:] == [
        (np.datetime64("2025-01-03T12"), "meet", (0, 1), 3, (1,)),
        (np.datetime64("2025-01-04T12"), "zero", (0,), 4, (1,)),
    ]
    assert (path.form, path.overlap.min()) == ("smooth", 1)


def test_other_programs_find_the_documented_layout(tmp_path, rng):
    a = smooth(rng, np.linspace(0, 0.1, 7), 3, 2, batch=(4,))
    path = tvsvd.svd(a)
    path.save(tmp_path / "p.npz")
    path.save(tmp_path / "p.MAT")
    with np.load(tmp_path / "p.npz") as stored:
        assert (stored["format_version"], stored["tvsvd_version"]) == (2, tvsvd.__version__)
        np.testing.assert_array_equal(stored["Vh"], path.Vh)
    stored = scipy.io.loadmat(str(tmp_path / "p.MAT"))
    assert stored["tvsvd_version"] == importlib.metadata.version("tvsvd")
    rebuilt = stored["U"][:, :, 1, 5] @ np.diag(stored["S"][:, 1, 5]) @ stored["Vh"][:, :, 1, 5]
    np.testing.assert_allclose(rebuilt, a[1, 5], rtol=0, atol=1e-14)


@both_formats
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3, "U": None}, "has format 3.*upgrade tvsvd"),
        ({"format_version": None}, "not a path saved by tvsvd"),
        ({"format_version": 0}, "not a version"),
        ({"overlap": None}, "overlap is missing"),
        ({"S": "text"}, "S has the wrong type"),
        ({"t": np.arange(5.0)}, "do not belong together"),
        ({"form": "round"}, "not a known form"),
        ({"axis": 9}, "not an axis"),
        ({"crossing_stream": np.arange(4) + 1}, "crossings do not belong"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, suffix, change, message):
    original, file = HERE / f"path_format_1{suffix}", tmp_path / f"p{suffix}"
    if suffix == ".npz":
        with np.load(original) as stored:
            np.savez(file, **{k: v for k, v in (dict(stored) | change).items() if v is not None})
    else:
        stored = (scipy.io.loadmat(original) | change).items()
        scipy.io.savemat(file, {k: v for k, v in stored if v is not None and k[0] != "_"})
    with pytest.raises(ValueError, match=f"p{suffix}: .*{message}"):
        tvsvd.load(file)


@both_formats
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    content = (HERE / f"path_format_1{suffix}").read_bytes()
    for length in range(0, len(content) - 8, 53):
        (tmp_path / f"p{suffix}").write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"damaged|empty|not a path"):
            tvsvd.load(tmp_path / f"p{suffix}")


def test_silly_arguments(tmp_path, rng):
    path = tvsvd.svd(gaussian(rng, (1, 2, 2)))
    (tmp_path / "folder.npz").mkdir()
    for call in (path.save, tvsvd.load):
        with pytest.raises(TypeError, match="file name, not int"):
            call(3)
        with pytest.raises(ValueError, match=r"end in \.npz or \.mat"):
            call(tmp_path / "p")
        with pytest.raises(FileNotFoundError, match="nowhere"):
            call(tmp_path / "nowhere" / "p.npz")
        with pytest.raises(OSError, match=r"folder\.npz"):
            call(tmp_path / "folder.npz")


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
def test_a_failed_save_keeps_the_old_file(tmp_path, rng, monkeypatch, failure):
    def fail_halfway(stream, arrays):
        stream.write(b"half")
        raise failure

    (tmp_path / "p.npz").write_bytes(b"old")
    monkeypatch.setattr(_npz, "write", fail_halfway)
    with pytest.raises(type(failure)):
        tvsvd.svd(crossing_samples(rng)).save(tmp_path / "p.npz")
    assert {f.name: f.read_bytes() for f in tmp_path.iterdir()} == {"p.npz": b"old"}


def test_saving_keeps_a_link_and_the_permissions(tmp_path, rng):
    (tmp_path / "real.npz").touch(0o600)
    (tmp_path / "link.npz").symlink_to("real.npz")
    tvsvd.svd(crossing_samples(rng)).save(tmp_path / "link.npz")
    assert (tmp_path / "link.npz").is_symlink()
    assert os.stat(tmp_path / "real.npz").st_mode & 0o777 == 0o600
    assert tvsvd.load(tmp_path / "real.npz").S.shape == (40, 2)


def test_too_much_for_matlab_is_refused(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(_mat, "_MOST_BYTES", 1000)
    with pytest.raises(ValueError, match=r"U would take.*save as \.npz"):
        tvsvd.svd(crossing_samples(rng)).save(tmp_path / "p.mat")
    assert not list(tmp_path.iterdir())


def test_a_path_larger_than_memory_is_mapped(tmp_path, rng, monkeypatch):
    path = tvsvd.svd(crossing_samples(rng, np.complex128))
    path.save(tmp_path / "p.npz")
    monkeypatch.setattr(_memory, "limit", lambda: 1000)
    loaded = tvsvd.load(tmp_path / "p.npz")
    assert isinstance(loaded.U.base, np.memmap)
    loaded.save(tmp_path / "p.npz")  # Over the very file that it is mapped from.
    assert_same_path(loaded, path)
    assert_same_path(tvsvd.load(tmp_path / "p.npz"), path)
