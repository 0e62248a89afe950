"""Each C++ kernel alone, and each kernel and driver against its twin in tvsvd.reference."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import best_times, figure, table

from tvsvd import examples, linalg, reference, rigid, zeroing
from tvsvd._reproduce._moser_veselov_problems import planted

ROOT = Path(__file__).parents[1]
BUILD = ROOT / "build" / "wheel"
# What one item is, for each benchmark of cpp/kernels.cpp.
ITEMS = {
    "cold_start": "the SVD of one matrix",
    "newton": "one sample of a smooth SVD",
    "zeroing_assembly": "M(t) for a complex n x n matrix",
    "pseudoinverse": "a least-norm solve of that size",
    "t_sylvester": "QZ and one solve",
    "cayley": "one transform",
    "skew_exponential": "one exponential",
    "rigid_step": "one step of `integrate`",
    "rigid_step_3d": "one step of `integrate_3d`, at order n",
}


class Kernel(NamedTuple):
    title: str
    file: str
    ours: Callable[..., Any]
    arguments: tuple[Any, ...]
    answer: Callable[[Any], Any] = np.asarray
    options: dict[str, Any] | None = None  # for both


def kernels() -> Iterator[Kernel]:
    rng = np.random.default_rng(0)
    c, dc = examples.complex_example(1)
    point = c(0), dc(0), *np.linalg.svd(c(0)), 10
    M, w = zeroing.assemble(*point)
    t = 0.001 * np.arange(300)
    a = rng.standard_normal((3, 16, 16))
    skew = (a[0] - a[0].T) / 8
    j, m, _ = planted(rng, 16)
    body = [0.6, 0.8, 1], [1.8, 0.4, -0.9], 0.1, 1000
    span = {"t_span": (0, 1), "t_eval": [1], "tol": 1e-8}
    yield from (
        Kernel("M(t) assembly", "zeroing/system", zeroing.assemble, point, lambda x: x[0]),
        Kernel("Pseudoinverse", "linalg/pinv", linalg.pinv_solve, (M, w)),
        Kernel("CTSVD", "zeroing/continuous", zeroing.ctsvd, (c, dc), lambda x: x.S, span),
        Kernel(
            "DTSVD",
            "zeroing/recurrence",
            zeroing.dtsvd,
            (c(t), dc(t)),
            lambda x: x.S,
            {"tau": 0.001},
        ),
        Kernel("T-Sylvester by QZ", "linalg/t_sylvester", linalg.solve_t_sylvester, tuple(a)),
        Kernel("Cayley transform", "linalg/rotations", linalg.cayley, (skew,)),
        Kernel("Skew exponential", "linalg/rotations", linalg.expm_skew, (skew,)),
        Kernel(
            "Moser-Veselov", "rigid/moser_veselov", rigid.solve_moser_veselov, (j, m), lambda x: x.x
        ),
        Kernel(
            "Free body", "rigid/integrate", rigid.integrate, (j, m, 0.05, 20), lambda x: x.momentum
        ),
        Kernel("3-D body", "rigid/body3d", rigid.integrate_3d, body, lambda x: x.momentum),
    )


def summary(budget: float = 1.0) -> str:
    """The README's table."""
    rows = []
    for kernel in kernels():
        name = kernel.ours.__name__
        calls = {
            side: partial(function, *kernel.arguments, **kernel.options or {})
            for side, function in (("ours", kernel.ours), ("twin", getattr(reference, name)))
        }
        np.testing.assert_allclose(*(kernel.answer(call()) for call in calls.values()), atol=1e-6)
        ours, twin = best_times(calls, budget).values()
        package = kernel.ours.__module__.split(".")[1]
        ratio = figure(float(f"{twin / ours:.2g}"))
        rows.append((kernel.title, f"`{package}.{name}`", f"`{kernel.file}.cpp`", f"{ratio}x"))
    return table(("Kernel or driver", "Call", "In `cpp/`", "Speed-up"), rows)


def compiled_times(quick: bool) -> str:
    script = ROOT / "bench" / "cpp" / "run.py"
    flags = "--benchmark_format=json", f"--benchmark_min_time={0.01 if quick else 0.2}"
    done = subprocess.run([sys.executable, script, BUILD, *flags], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{done.stderr}The C++ benchmarks failed; make bench-cpp builds them.")
    times: dict[str, dict[str, str]] = {}
    for found in json.loads(done.stdout)["benchmarks"]:
        name, size = found["name"].split("/")
        times.setdefault(name, {})[size] = figure(1e6 / found["items_per_second"])
    rows = [
        (f"`{name}`", ITEMS[name.partition("<")[0]], ", ".join(sizes), "; ".join(sizes.values()))
        for name, sizes in times.items()
    ]
    return table(("benchmark", "an item is", "n", "µs an item"), rows)


def run(quick: bool) -> str:
    return "\n\n".join(
        [
            "Each kernel alone, without Python's cost, in CPU time on one thread. `make bench-cpp` "
            "prints the same figures through Google Benchmark.",
            compiled_times(quick),
            "The README's table compares whole Python calls with `tvsvd.reference`, after checking "
            "that the two agree. The zeroing rows take the paper's example 1, which is complex and "
            "3x3: one M(t), one solve with it, `ctsvd` over one unit of time, and 300 steps of "
            "`dtsvd`. The others take one real 16x16 problem, with 20 steps of `integrate`; "
            "`integrate_3d` takes 1,000 steps of one body. Each call has its default method, so "
            "the drivers gain by their algorithms as well as by C++. For one small matrix, "
            "much of our time goes to checking the arguments.",
        ]
    )
