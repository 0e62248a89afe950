"""Whole calls on sweeps that are short, coarse, noisy or measured, against NumPy's on the same."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from cases import DATA, gaussian, moving
from timing import best_times, figure, table

import tvsvd
from tvsvd._base._checks import Array

MEASURED = {
    "sparam_znb8_4port": "S-parameters",
    "jet_engine_freqresp": "jet engine",
    "robot_tx40_jacobian": "robot",
    "eeg_rolling_cov": "EEG",
    "wifi_atheros_freq": "WiFi",
}


class Row(NamedTuple):
    title: str
    cases: dict[str, Array]
    ours: Callable[..., Any] = tvsvd.svd
    peer: Callable[..., Any] = np.linalg.svd


def real(samples: int, n: int, step: float, noise: float = 0) -> Array:
    return moving(samples, n, n, "float64", step) + noise * gaussian((samples, n, n), float, seed=1)


def measured() -> dict[str, Array]:
    files = {title: DATA / f"{name}.npz" for name, title in MEASURED.items()}
    return {title: np.load(file)["A"] for title, file in files.items() if file.exists()}


def rows() -> Iterator[Row]:
    thin = partial(np.linalg.svd, full_matrices=False)
    lengths = {f"T = {count}": moving(count, 4, 4, complex, 0.01) for count in (1, 30, 100, 300)}
    yield Row("`svd`, complex 4x4, step 0.01", lengths)
    yield Row("`svd`, measured data", measured(), peer=thin)
    yield Row("`svd`, step 0.3, T = 1,000", {f"n = {n}": real(1000, n, 0.3) for n in (3, 8, 16)})
    yield Row(
        '`svd` with `"auto"`, step and noise 0.001, T = 5,000',
        {f"n = {n}": real(5000, n, 1e-3, 1e-3) for n in (3, 8)},
        partial(tvsvd.svd, noise="auto"),
    )
    yield Row("`svd`, step 0.001, T = 20,000", {"n = 2": real(20_000, 2, 1e-3)})
    steps = {8: 0.1, 16: 0.05, 32: 0.05}
    coarse = {f"n = {n}, step {step}": real(300, n, step) for n, step in steps.items()}
    yield Row("`eig`, T = 300", coarse, tvsvd.eig, np.linalg.eig)
    a = real(100, 4, 0.03)
    yield Row("`eigh`, step 0.03, T = 100", {"n = 4": a + a.mT}, tvsvd.eigh, np.linalg.eigh)
    yield Row("`linalg.svd` of one matrix", {"n = 3": a[0, :3, :3].copy()}, tvsvd.linalg.svd)
    one = {"n = 3": (a + a.mT)[0, :3, :3].copy()}
    yield Row("`linalg.eigh` of one matrix", one, tvsvd.linalg.eigh, np.linalg.eigh)


def cell(row: Row, name: str, budget: float) -> str:
    a = row.cases[name]
    calls = {"ours": partial(row.ours, a, workers=1), "peer": partial(row.peer, a)}
    ours, peer = best_times(calls, budget).values()
    return f"{name}: **{peer / ours:.3g}x** ({figure(ours * 1e6)} µs)"


def run(quick: bool) -> str:
    lines = [
        [row.title, "; ".join(cell(row, name, 0.05 if quick else 0.5) for name in row.cases)]
        for row in rows()
        if row.cases
    ]
    return table(("Call", "Speed-up over NumPy, and our time for the whole call"), lines)
