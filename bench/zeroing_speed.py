"""dtsvd against the paper's method in NumPy, and the growth of the structured step with n."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from timing import best_times

from tvsvd import examples, reference, zeroing

TAU = 0.001
Samples = NDArray[np.complex128]


def problem(n: int, count: int) -> tuple[Samples, Samples]:
    """C and dC/dt for the paper's example 1, or for a matrix of its form with values near 1..n."""
    t = TAU * np.arange(count)
    if n == 3:
        c, dc = examples.complex_example(1)
        return c(t), dc(t)
    rng = np.random.default_rng(n)
    p, q = (rng.normal(size=(2, n, n)) + 1j * rng.normal(size=(2, n, n))) / (3 * np.sqrt(n))
    sine, cosine = np.sin(t)[:, None, None], np.cos(t)[:, None, None]
    return np.diag(np.arange(1.0, n + 1)) + p * sine + q * cosine, p * cosine - q * sine


def against_reference(quick: bool) -> list[str]:
    lines = [
        "| size | solver | µs a step | `reference.dtsvd` | ratio | residual | reference's |",
        "| --- | --- | --- | --- | --- | --- | --- |",
    ]
    for n, slow_steps in (3, 100 if quick else 400), (8, 12 if quick else 40):
        steps = {"reference": slow_steps, "pinv": 4 * slow_steps, "structured": 4000}
        c, dc = problem(n, max(steps.values()) + 1)
        methods = {name: partial(zeroing.dtsvd, solver=name) for name in ("pinv", "structured")}
        calls = {
            name: partial(method, c[: steps[name] + 1], dc[: steps[name] + 1], tau=TAU)
            for name, method in ({"reference": reference.dtsvd} | methods).items()
        }
        seconds = best_times(calls, 0.5 if quick else 4)
        each = {name: 1e6 * seconds[name] / steps[name] for name in calls}
        residual = {name: call().residual[slow_steps] for name, call in calls.items()}
        lines += [
            f"| {n}x{n} | {name} | {each[name]:,.1f} | {each['reference']:,.0f} "
            f"| {each['reference'] / each[name]:,.0f}x "
            f"| {residual[name]:.1e} | {residual['reference']:.1e} |"
            for name in methods
        ]
    return lines


def growth(quick: bool) -> list[str]:
    lines = [
        "| n | µs a step | ns / n³ | in matrix products | over `numpy.linalg.svd` "
        "| relative residual | the paper's M |",
        "| --- | --- | --- | --- | --- | --- | --- |",
    ]
    for n in 8, 16, 32, 64, 128:
        count = max(30, 20_000 // n**2)
        c, dc = problem(n, max(count, 30 if quick else 300))
        follow = partial(zeroing.dtsvd, tau=TAU, solver="structured")
        step = partial(follow, c[:count], dc[:count])
        rivals = {
            "numpy": partial(np.linalg.svd, c[:30]),
            "product": partial(np.matmul, c[:30], dc[:30]),
        }
        seconds = best_times({"ours": step, **rivals}, 0.5)
        ours, numpy = seconds["ours"] / count, seconds["numpy"] / 30
        megabytes = 8 * 6 * n * n * (n + 4 * n * n) / 1e6
        lines.append(
            f"| {n} | {1e6 * ours:,.0f} | {1e9 * ours / n**3:.1f} "
            f"| {30 * ours / seconds['product']:.0f} | {numpy / ours:.2f}x "
            f"| {follow(c, dc).residual[-1] / np.linalg.norm(c[-1]):.0e} | {megabytes:,.0f} MB |"
        )
    return lines


def run(quick: bool) -> str:
    return "\n".join(
        [
            "DTSVD-5 on arrays of complex samples at τ = 0.001, on one core. Faster methods run "
            "for more steps; residuals are compared at the reference's last step.",
            "",
            *against_reference(quick),
            "",
            "The structured step as n grows, with the memory that the paper's method would need "
            "for M alone. A ratio below 1 is a loss to NumPy, which is also exact to rounding but "
            "neither predicts nor stays smooth.",
            "",
            *growth(quick),
        ]
    )
