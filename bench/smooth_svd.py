"""tvsvd.svd against NumPy and PyTorch, by type, size and smoothness."""

import functools

from cases import NOISE, STEP, moving, noisy, samples_for
from peers import COLUMNS, HAS_TORCH, Comparison, compare_path, ratio
from timing import table

DTYPES = ("float64", "complex128", "float32", "complex64")
SIZES = (2, 3, 4, 8, 16, 32, 64, 128, 256)
COMMON_SIZES = (3, 8, 16, 32, 64)
QUICK_SIZES = (3, 32)
KINDS = (1e-4, STEP, 3e-2, "noisy", "unrelated")


@functools.cache
def measure(dtype: str, n: int, kind: float | str, quick: bool) -> Comparison:
    """`kind` is a step, or one of the names in KINDS."""
    samples = samples_for(n, n, quick)
    if kind == "noisy":
        return compare_path(noisy(samples, n, n, dtype), quick)
    return compare_path(
        moving(samples, n, n, dtype, None if isinstance(kind, str) else kind), quick
    )


def label(kind: float | str) -> str:
    return kind if isinstance(kind, str) else f"step {kind:g}"


def sizes(quick: bool) -> str:
    rows = [
        [dtype, n, *measure(dtype, n, STEP, quick).cells()]
        for dtype in DTYPES
        for n in (QUICK_SIZES if quick else SIZES)
    ]
    return f"The step is {STEP}.\n\n" + table(("type", "n", *COLUMNS), rows)


def smoothness(quick: bool) -> str:
    columns = QUICK_SIZES if quick else COMMON_SIZES
    rows = []
    for dtype in DTYPES[:2]:
        for kind in KINDS:
            results = [measure(dtype, n, kind, quick) for n in columns]
            ratios = [ratio(result.numpy / result.ours) for result in results]
            rows.append([dtype, label(kind), *ratios, f"{max(r.error for r in results):.0e}"])
    return (
        f"Speed-ups over NumPy. The noisy samples have step {STEP}, and Gaussian noise of size "
        f"{NOISE} in each entry. The unrelated ones are independent Gaussian matrices.\n\n"
        + table(("type", "samples", *(f"{n}x{n}" for n in columns), "error"), rows)
    )


def by_size() -> dict[str, dict[int, float]]:
    """Speed-ups for the plot."""
    return {dtype: {n: measure(dtype, n, STEP, False).speed_up for n in SIZES} for dtype in DTYPES}


def summary() -> str:
    """The README's table."""
    rows = [
        [
            f"{dtype}, {name}",
            *(ratio(measure(dtype, n, kind, False).speed_up) for n in COMMON_SIZES),
        ]
        for dtype in DTYPES[:2]
        for name, kind in (("smooth", STEP), ("noisy", "noisy"), ("unrelated", "unrelated"))
    ]
    short = (compare_path(moving(100, n, n, "complex128", 0.01), False) for n in COMMON_SIZES)
    rows.append(["complex128, 100 samples", *(ratio(result.speed_up) for result in short)])
    peers = "the faster of NumPy and PyTorch" if HAS_TORCH else "NumPy"
    return table((f"Speed-up over {peers}", *(f"{n}x{n}" for n in COMMON_SIZES)), rows) + (
        f"\n\nThe samples are C0 + C1 sin t + C2 cos 1.3t with Gaussian C, in long sweeps at steps "
        f"of {STEP}.\nThe noisy ones add noise of size {NOISE} to each entry, and the sweep of 100 "
        "samples has steps of 0.01."
    )


def run(quick: bool) -> str:
    return f"### By type and size\n\n{sizes(quick)}\n\n### By smoothness\n\n{smoothness(quick)}"
