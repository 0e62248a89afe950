"""tvsvd.svd on special shapes, degenerate paths and measured data, and against other peers."""

import ctypes
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from cases import DATA, STEP, gaussian, moving, samples_for, worst_error
from peers import BUDGET, COLUMNS, compare, compare_path
from scipy.sparse.linalg import svds
from timing import best_times, figure, table

import tvsvd
from tvsvd import reference
from tvsvd._base import _isa
from tvsvd._base._checks import Array

EIGEN_PEER = Path(__file__).parents[1] / "build" / "wheel" / "eigen_peer.so"


def shapes(quick: bool) -> str:
    thin = [(3, 2), (7, 7), (3, 13), (17, 17), (64, 4), (256, 16), (2000, 8), (300, 100)]
    rows = []
    for m, n, full in [(*shape, False) for shape in thin] + [(4, 2, True), (64, 4, True)]:
        a = moving(samples_for(m, m if full else n, quick), m, n, "complex128", STEP)
        name = f"{m}x{n}" + ", full_matrices" * full
        rows.append([name, *compare_path(a, quick, full_matrices=full).cells()])
    return f"complex128 at step {STEP}.\n\n" + table(("samples", *COLUMNS), rows)


def degenerate(quick: bool) -> str:
    cases = {}
    for n in (4, 16):
        a = moving(samples_for(n, n, quick) // 2, n, n // 2, "complex128", STEP)
        cases[f"{n}x{n} of rank {n // 2}"] = a @ a.mT
    a = moving(samples_for(4, 4, quick) // 2, 4, 4, "complex128", STEP)
    cases["4x4 unitary"] = np.linalg.solve(a - a.conj().mT + np.eye(4), a - a.conj().mT - np.eye(4))
    x = np.linspace(0, 1, 200)
    c = 20 * (1 + STEP * np.arange(4 if quick else 12))[:, None, None]
    cases["200x200 kernel"] = 1 / (1 + c * (x[:, None] - x) ** 2)
    rows = [[name, *compare_path(a, quick).cells()] for name, a in cases.items()]
    return (
        "Paths whose values stay equal or zero. The kernel matrix is the real 1 / (1 + c (x_i - "
        f"x_j)²), most of whose values are at rounding level. The rest are complex128 at step "
        f"{STEP}.\n\n" + table(("samples", *COLUMNS), rows)
    )


def sorted_values(quick: bool) -> str:
    rows = []
    for n in (4, 32, 64):
        for kind, step in (("smooth", STEP), ("unrelated", None)):
            a = moving(samples_for(n, n, quick), n, n, "float64", step)
            ours = partial(tvsvd.svdvals, form="sorted", workers=1)
            rows.append([n, kind, *compare(a, ours, "svdvals", quick).cells()])
    return '`svdvals(form="sorted")` on float64, against the peers\' `svdvals`.\n\n' + table(
        ("n", "samples", *COLUMNS), rows
    )


def few_triplets(quick: bool) -> str:
    m, n, rank, samples = 400, 300, 5, 4 if quick else 20
    left, right = (np.linalg.qr(moving(samples, k, rank, "float64", STEP)).Q for k in (m, n))
    noise = gaussian((samples, m, n), "float64", seed=1) / (m**0.5 + n**0.5)
    rows = []
    for strength in (1.3, 10):
        a = (left * np.linspace(2, 1, rank) * strength) @ right.mT + noise
        calls = {
            "tvsvd": partial(tvsvd.svd, a, rank=rank, workers=1),
            "svds": partial(svds, a[0], rank, v0=np.ones(n)),
        }
        ours, theirs = best_times(calls, 0 if quick else 1).values()
        ours /= samples
        values = np.linalg.svdvals(a[0])
        gap = f"{values[rank - 1] / values[rank]:.1f}"
        rows.append([gap, figure(ours * 1e6), figure(theirs * 1e6), f"**{theirs / ours:.1f}x**"])
    return (
        f"`rank={rank}` on a real {m}x{n} signal with fresh noise in every sample. The gap is the "
        "ratio of the last value kept to the next.\n\n"
        + table(("gap", "µs", "SciPy's svds µs", "speed-up"), rows)
    )


def measured_data(quick: bool) -> str:
    rows = []
    for file in sorted(DATA.glob("*.npz")):
        with np.load(file) as arrays:
            a = np.ascontiguousarray(arrays["A"])
        shape = f"{'x'.join(map(str, a.shape))} {a.dtype}"
        rows.append([file.stem, shape, *compare_path(a, quick).cells()])
    if not rows:
        return "Skipped: the measured data sets are not beside this checkout."
    return (
        "These sets are not distributed with tvsvd. They derive from MNE-Python (EEG), SLICOT (jet "
        "engine), FIGAROH (robot), scikit-rf (S-parameters) and csiread (WiFi).\n\n"
        + table(("data", "shape", *COLUMNS), rows)
    )


def side_by_side(a: Array) -> None:
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(partial(tvsvd.svd, workers=1), np.array_split(a, 2)))


@cache
def threads_and_length(quick: bool) -> str:
    rows = []
    for n, samples in [(2, 500_000), (8, 50_000), (16, 10_000), (64, 500)]:
        samples //= 50 if quick else 1
        a = moving(samples, n, n, "complex128", STEP)
        calls = {str(count): partial(tvsvd.svd, a, workers=count) for count in (1, 2)}
        one, two, halves = best_times(
            calls | {"halves": partial(side_by_side, a)}, 0 if quick else 2
        ).values()
        times = [figure(time * 1e6 / samples) for time in (one, two)]
        rows.append([n, f"{samples:,}", *times, f"**{one / two:.2f}x**", f"{one / halves:.2f}x"])
    return (
        "One long complex128 sequence. The last column shows what the machine allows: the two "
        "halves as separate calls at once, with nothing to join them.\n\n"
        + table(
            ("n", "T", "µs, one thread", "µs, two threads", "speed-up", "separate halves"), rows
        )
    )


def instruction_sets(quick: bool) -> str:
    usual, rows = tvsvd.instruction_set(), []
    for name in _isa.available():
        _isa.select(name)
        for n in (2, 4, 16):
            a = moving(samples_for(n, n, quick), n, n, "complex128", STEP)
            rows.append([name, n, *compare_path(a, quick).cells()])
    _isa.select(usual)
    return f"complex128 at step {STEP}.\n\n" + table(("kernels", "n", *COLUMNS), rows)


def eigens_svd(a: Array) -> tuple[Array, Array, Array]:
    U, S, Vh = np.empty_like(a), np.empty(a.shape[:2]), np.empty_like(a)
    arrays = (ctypes.c_void_p(x.ctypes.data) for x in (a, U, S, Vh))
    ctypes.CDLL(str(EIGEN_PEER)).jacobi_svd(*map(ctypes.c_long, a.shape[:2]), *arrays)
    return U, S, Vh


def other_peers(quick: bool) -> str:
    rows = []
    for n in (2, 4, 8, 16):
        a = moving(samples_for(n, n, quick) // 10, n, n, "complex128", STEP)
        calls = {
            "tvsvd": partial(tvsvd.svd, a, workers=1),
            "`reference.svd`": partial(reference.svd, a),
        }
        if EIGEN_PEER.exists():
            calls["Eigen's JacobiSVD"] = partial(eigens_svd, a)
        times = best_times(calls, 0 if quick else BUDGET)
        for name in list(calls)[1:]:
            speed_up = f"**{times[name] / times['tvsvd']:.0f}x**"
            error = f"{worst_error(a, calls[name]()):.0e}"
            rows.append([n, name, figure(times[name] * 1e6 / len(a)), speed_up, error])
    return (
        f"complex128 at step {STEP}. `reference.svd` is LAPACK with matching and phase "
        "alignment, the usual way to get smooth factors. Eigen's is built for each fixed size and "
        "the same instruction set, and aligns nothing.\n\n"
        + table(("n", "peer", "its µs", "speed-up", "its error"), rows)
    )


def run(quick: bool) -> str:
    sections = {
        "Other shapes": shapes,
        "Equal and zero values": degenerate,
        "Sorted values": sorted_values,
        "The largest few values": few_triplets,
        "Measured data": measured_data,
        "Threads and length": threads_and_length,
        "Instruction sets": instruction_sets,
        "Other peers": other_peers,
    }
    return "\n\n".join(f"### {title}\n\n{section(quick)}" for title, section in sections.items())
