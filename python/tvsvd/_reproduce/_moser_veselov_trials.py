"""Runs solvers over sets of equations, and reports the runs as tables and box plots."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import rigid
from .._base import _extras
from .._base._checks import Array

_TITLES = {
    "nit": "iterations",
    "residual": "relative residual",
    "objective": "objective",
    "gradient_norm": "gradient norm",
    "seconds": "seconds a solve",
}
# The paper's values, in place of the defaults that scale with J.
_OPTIONS: dict[str, dict[str, Any]] = {
    "auto": {},
    "bregman": {"r": 1.0},
    "bregman-bfgs": {"r": 1.0},
    "cayley": {"tau": 1e-3},
    "geodesic": {"mu": 1.0},
}


@dataclass(frozen=True)
class Problem:
    j: Array
    m: Array
    random_start: Array


class Trial:
    """One method's figures on every problem of a set, each an array."""

    def __init__(
        self, problems: list[Problem], method: Any, tol: float | None, random_start: bool = False
    ) -> None:
        rows = []
        for problem in problems:
            x0 = problem.random_start if random_start else None
            start = time.perf_counter()
            found = rigid.solve_moser_veselov(
                problem.j,
                problem.m,
                method=method,
                x0=x0,
                tol=tol,
                on_failure="return",
                **_OPTIONS[method],
            )
            seconds = time.perf_counter() - start
            figures = found.nit, found.residual, found.objective, found.gradient_norm
            rows.append((*figures, seconds, found.converged))
        self.figures = dict(zip([*_TITLES, "converged"], np.transpose(rows), strict=True))
        self.count, self.solved = len(rows), int(self.figures["converged"].sum())

    def median(self, figure: str) -> float:
        return float(np.median(self.figures[figure]))


def table(trials: dict[str, Trial]) -> str:
    """The median of each figure, one row for each trial."""
    width = max(map(len, trials))
    lines = [f"  {'medians':{width}}  converged  {'  '.join(_TITLES.values())}"]
    for name, trial in trials.items():
        cells = [f"{f'{trial.solved}/{trial.count}':>9}", f"{trial.median('nit'):10.0f}"]
        cells += [f"{trial.median(key):{len(_TITLES[key])}.1e}" for key in list(_TITLES)[1:]]
        lines.append(f"  {name:{width}}  {'  '.join(cells)}")
    return "\n".join(lines)


def draw(path: Path, title: str, trials: dict[str, Trial], figures: list[str]) -> None:
    """Write a box plot of each named figure."""
    module = _extras.require("matplotlib.figure", "plot", "--plot")
    width = max(3.0, 0.95 * len(trials))
    rows, columns = (len(figures), 1) if width > 8 else (1, len(figures))
    canvas = module.Figure(figsize=(columns * width, 4 * rows), layout="constrained")
    canvas.suptitle(title)
    labels = [name.replace(", ", "\n").replace("-", "-\n") for name in trials]
    outliers = {"marker": "+", "markeredgecolor": "tab:red"}
    for ax, key in zip(canvas.subplots(rows, columns), figures, strict=True):
        # An exact zero has no place on a logarithmic axis.
        samples = [np.maximum(trial.figures[key], 1e-35) for trial in trials.values()]
        ax.boxplot(samples, flierprops=outliers)
        ax.set_xticks(range(1, len(labels) + 1), labels)
        ax.set(yscale="log", ylabel=_TITLES[key])
        ax.grid(axis="y", alpha=0.3)
    canvas.savefig(path, dpi=120)
