"""Paths that are cut where their continuation needs the whole stream state.

tests/released keeps what each release stored of their first CUT samples, as written by running
this file with the archive's name. Never change a case.
"""

import io
import pickle
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tvsvd

T = np.linspace(0, 1, 300)
CUT = 151  # The curves cross at 0.5, between the last two samples before it.


class Case(NamedTuple):
    kind: str
    a: np.ndarray
    options: dict
    level: float


def irregular(shape, offset=0):
    """A chirp is as good as white noise, and needs no random generator."""
    return np.sin((offset + np.arange(float(np.prod(shape)))) ** 2).reshape(shape) * 2**0.5


def turning(size, complex_, offset):
    k = irregular((2, size, size), offset)
    k = k[0] + 1j * k[1] if complex_ else k[0]
    half = (k - k.conj().T) * (0.1 * T[:, None, None] + 0.2)
    return np.linalg.solve(np.eye(size) - half, np.eye(size) + half)


def case(kind, shape=(3, 3), dtype=float, level=3e-3, streams=1, gaps=False, **options):
    (m, n), complex_ = shape, np.dtype(dtype).kind == "c"
    left = turning(m, complex_, 1)[..., :3]
    right = left if kind in ("eigh", "eig") else turning(n, complex_, 50)[..., :3]
    a = left * np.c_[3 - T, 2 + T, 1.4 - 2 * T][:, None] @ right.conj().mT
    errors = irregular((2, streams, *a.shape), 100) * level
    errors = (errors[0] + 1j * errors[1]) / 2**0.5 if complex_ else errors[0]
    a = a + ((errors + errors.conj().mT) / 2**0.5 if kind == "eigh" else errors)
    if kind == "eig":
        a = a * [1, 2, 3] / [[1], [2], [3]]
    if gaps:
        a[0, CUT - 2 : CUT + 1] = np.nan
        options["nan_policy"] = "omit"
    return Case(kind, (a if streams > 1 else a[0]).astype(dtype), options, level)


MASS = np.array([[1, 0.001, 0], [0.001, 1, 0], [0, 0, 1]])
CASES = {
    "svd": case("svd", noise="auto"),
    "svd_clean": case("svd", level=0),
    "svd_declared_clean": case("svd", level=0, noise=0),
    "svd_faint": case("svd", level=4e-15, noise="auto"),
    "svd_level": case("svd", dtype=complex, noise=3e-3),
    "svd_single": case("svd", dtype=np.complex64, noise="auto", form="nonnegative"),
    "svd_sorted": case("svd", dtype=complex, noise="auto", form="sorted"),
    "svd_full_wide": case("svd", (3, 5), noise="auto", full_matrices=True),
    "svd_rank": case("svd", (5, 4), noise="auto", rank=2),
    "svd_gaps": case("svd", streams=2, gaps=True, noise="auto"),
    "polar": case("polar", noise="auto", proper=True),
    "eigh": case("eigh", dtype=complex, streams=2, noise="auto"),
    "eigh_clean": case("eigh", level=0, b=MASS * np.eye(3) * 2),
    "eigh_window": case("eigh", dtype=np.float32, noise="auto", rank=slice(1, 3)),
    "eig": case("eig", noise="auto"),
    "eig_clean": case("eig", dtype=complex, level=0),
    "eig_pencil": case("eig", streams=2, noise="auto", b=MASS),
    "eig_gaps": case("eig", dtype=np.complex64, gaps=True, noise=6e-3),
}


def swept(case, part=slice(None), wrap=np.asarray, **more):
    return getattr(tvsvd, case.kind)(wrap(case.a[..., part, :, :]), T[part], **case.options, **more)


def stored_files(case):
    import dask.array as da

    head, tracker = swept(case, slice(CUT)), tvsvd.Tracker(case.kind, **case.options)
    for i in range(CUT):
        tracker.update(case.a[..., i, :, :], T[i])
    lazy = swept(case, slice(CUT, None), da.from_array, initial=head)
    for suffix, result in (("path", head), ("tracker", tracker), ("lazy", lazy)):
        yield f"{suffix}.pickle", pickle.dumps(result)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("path.npz", "path.mat"):
            head.save(Path(folder, name))
            yield name, Path(folder, name).read_bytes()


if __name__ == "__main__":
    with tarfile.open(sys.argv[1], "x:xz") as archive:
        for case_name, chosen in CASES.items():
            for file_name, content in stored_files(chosen):
                entry = tarfile.TarInfo(f"{case_name}/{file_name}")
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
