"""`grid.eigh`, against NumPy's `eigh`, which does not align its vectors."""

import tracemalloc
from functools import partial

import numpy as np
from cases import gaussian
from peers import ratio
from timing import best_times, figure, table

from tvsvd import grid
from tvsvd._base._checks import Array

PAGE = "grids.md"
CASES = [
    ("real", (300, 300)),
    ("real, defects", (300, 300)),
    ("real, defects", (2000, 1500)),
    ("real, defects", (150, 200, 100)),
    ("complex", (300, 300)),
    ("complex, 10% masked", (300, 300)),
]


def field(kind: str, shape: tuple[int, ...]) -> Array:
    """3x3 matrices that are sums of a few plane waves."""
    k = np.ix_(*(np.arange(n) * 2 * np.pi / n for n in shape))
    waves = [*k, k[0] + k[-1], k[0] - k[-1]]
    a = np.zeros((*shape, 3, 3), complex if "complex" in kind else float)
    for wave, c in zip(waves, gaussian((len(waves), 3, 3), "complex128"), strict=True):
        term = np.exp(1j * wave)[..., None, None] * c
        a += term if "complex" in kind else term.real
    a += a.conj().mT
    return a + np.diag([-30, 0, 30]) if kind == "real" else a


def run(quick: bool) -> str:
    rows = []
    for kind, full_shape in CASES:
        a = field(kind, shape := tuple(n // 10 if quick else n for n in full_shape))
        stack = a.reshape(-1, 3, 3)
        part = stack[:: len(stack) // 90_000 + 1].copy()  # NumPy takes one matrix at a time.
        if "masked" in kind:
            a[np.random.default_rng(0).random(shape) < 0.1] = np.nan
        calls = {"ours": partial(grid.eigh, a, workers=1), "numpy": partial(np.linalg.eigh, part)}
        times = best_times(calls, 0 if quick else 1)
        ours, numpys = times["ours"] / len(stack), times["numpy"] / len(part)
        tracemalloc.start()
        calls["ours"]()
        peak = tracemalloc.get_traced_memory()[1] / len(stack)
        tracemalloc.stop()
        size = "x".join(map(str, shape))
        rows.append([kind, size, figure(ours * 1e6), f"**{ratio(numpys / ours)}**", figure(peak)])
    return table(("field", "grid", "µs a point", "speed-up", "bytes of arrays a point"), rows)
