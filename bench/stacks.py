"""The drop-in functions for independent matrices, against NumPy's and PyTorch's."""

from functools import partial

import numpy as np
from cases import gaussian, samples_for
from peers import BUDGET, COLUMNS, Comparison, compare, ratio
from timing import best_times, figure, table

from tvsvd import linalg, reference

SIZES = (2, 3, 4, 8, 16, 32, 64, 128)
QUICK_SIZES = (3, 32)
SHORT_STACKS = ((1, 3), (10, 3), (1, 16), (1, 32), (1, 64), (1, 300))


def measure(name: str, dtype: str, n: int, quick: bool, count: int | None = None) -> Comparison:
    a = gaussian((count or max(samples_for(n, n, quick) // 2, 8), n, n), dtype)
    if name.startswith("eig"):
        a += a.conj().mT
    return compare(a, partial(getattr(linalg, name), workers=1), name, quick)


def decompositions(quick: bool) -> str:
    rows = [
        [f"`{name}`", dtype, n, *measure(name, dtype, n, quick).cells()]
        for name in ("svd", "eigh")
        for dtype in ("float64", "complex128", "float32")
        for n in (QUICK_SIZES if quick else (3, 16, 64) if dtype == "float32" else SIZES)
    ]
    return "Gaussian matrices.\n\n" + table(("function", "type", "n", *COLUMNS), rows)


def values_alone(quick: bool) -> str:
    sizes = QUICK_SIZES if quick else (3, 8, 32, 64)
    rows = [
        [f"`{name}`", dtype, *(ratio(measure(name, dtype, n, quick).speed_up) for n in sizes)]
        for name in ("svdvals", "eigvalsh")
        for dtype in ("float64", "complex128")
    ]
    return "Speed-ups over the faster peer.\n\n" + table(
        ("function", "type", *(f"{n}x{n}" for n in sizes)), rows
    )


def short_stacks(quick: bool) -> str:
    rows = [
        [f"`{name}`", count, n, *measure(name, "float64", n, quick, count).cells()]
        for name, count, n in [("eigh", 1, 3), *(("svd", *size) for size in SHORT_STACKS)]
    ]
    return "On float64.\n\n" + table(("function", "matrices", "n", *COLUMNS), rows)


def rotations(quick: bool) -> str:
    rows = []
    for n in (3, 8, 32):
        a = gaussian((samples_for(n, n, quick) // 4, n, n), "float64")
        calls = {
            "ours": partial(linalg.nearest_rotation, a, workers=1),
            "numpy": partial(reference.nearest_rotation, a),
        }
        ours, numpys = best_times(calls, 0 if quick else BUDGET).values()
        times = [figure(time * 1e6 / len(a)) for time in (ours, numpys)]
        difference = np.abs(calls["ours"]() - calls["numpy"]()).max()
        rows.append([n, *times, f"**{ratio(numpys / ours)}**", f"{difference:.0e}"])
    return "Against NumPy's SVD, a determinant and a product.\n\n" + table(
        ("n", "µs", "NumPy µs", "speed-up", "difference"), rows
    )


def matrix_functions(quick: bool) -> str:
    rows = []
    for name in ("polar", "logm_hermitian"):
        for n in (3, 8, 32):
            a = gaussian((samples_for(n, n, quick) // 4, n, n), "float64")
            a = a if name == "polar" else a @ a.mT + np.eye(n)
            calls = {
                "ours": partial(getattr(linalg, name), a, workers=1),
                "numpy": partial(getattr(reference.linalg, name), a),
            }
            ours, numpys = best_times(calls, 0 if quick else BUDGET).values()
            times = [figure(time * 1e6 / len(a)) for time in (ours, numpys)]
            difference = np.abs(np.subtract(calls["ours"](), calls["numpy"]())).max()
            rows.append(
                [f"`{name}`", n, *times, f"**{ratio(numpys / ours)}**", f"{difference:.0e}"]
            )
    return "Against NumPy's decomposition and products.\n\n" + table(
        ("function", "n", "µs", "NumPy µs", "speed-up", "difference"), rows
    )


def run(quick: bool) -> str:
    sections = {
        "Values and vectors": decompositions,
        "Values alone": values_alone,
        "Short stacks": short_stacks,
        "Nearest rotations": rotations,
        "Polar factors and logarithms": matrix_functions,
    }
    return "\n\n".join(f"### {title}\n\n{section(quick)}" for title, section in sections.items())
