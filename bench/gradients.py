"""A function and its gradient, against the same loss through the library's own SVD or `eigh`."""

import importlib
import importlib.util
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from cases import gaussian
from peers import ratio
from timing import best_times, figure, table

from tvsvd._base._checks import Array

PAGE = "gradients.md"
CASES = [
    ("polar", 100_000, 3),
    ("logm_hermitian", 100_000, 3),
    ("polar", 2_000, 16),
    ("polar", 1, 3),
]


def ours(module: Any, name: str, a: Any) -> Any:
    return module.polar(a).u if name == "polar" else module.logm_hermitian(a)


def theirs(xp: Any, name: str, a: Any) -> Any:
    if name == "polar":
        U, _, Vh = xp.linalg.svd(a, full_matrices=False)
        return U @ Vh
    w, v = xp.linalg.eigh((a + a.mT) / 2)
    return (v * xp.log(w)[..., None, :]) @ v.mT


def in_torch(f: Callable[[Any], Any], a: Array, weights: Array) -> Callable[[], Any]:
    torch = importlib.import_module("torch")
    torch.set_num_threads(1)
    x, cotangent = torch.tensor(a, requires_grad=True), torch.tensor(weights)
    return lambda: torch.autograd.grad(f(x), x, cotangent)[0].numpy()


def in_jax(f: Callable[[Any], Any], a: Array, weights: Array) -> Callable[[], Any]:
    jax = importlib.import_module("jax")
    jax.config.update("jax_enable_x64", True)
    both = jax.jit(jax.value_and_grad(lambda x, y: (f(x) * y).sum()))
    arrays = jax.device_put((a, weights))
    return lambda: np.asarray(both(*arrays)[1])


def rows_of(library: str, quick: bool) -> list[list[object]]:
    xp = importlib.import_module("torch" if library == "torch" else "jax.numpy")
    module, gradient = importlib.import_module(f"tvsvd.{library}"), globals()[f"in_{library}"]
    rows = []
    for name, count, n in CASES:
        a, weights = gaussian((2, max(count // 50, 1) if quick else count, n, n), "float64")
        a = a if name == "polar" else a @ a.mT + np.eye(n)
        routes = {"ours": partial(ours, module, name), "theirs": partial(theirs, xp, name)}
        calls = {key: gradient(f, a, weights) for key, f in routes.items()}
        found, expected = (call() for call in calls.values())
        times = best_times(calls, 0 if quick else 0.5)
        difference = np.linalg.norm(found - expected) / np.linalg.norm(expected)
        rows.append(
            [
                {"torch": "PyTorch", "jax": "JAX"}[library],
                f"`{name}`",
                f"{len(a):,} of {n}x{n}",
                figure(times["ours"] * 1e3),
                f"**{ratio(times['theirs'] / times['ours'])}**",
                f"{difference:.0e}",
            ]
        )
    return rows


def run(quick: bool) -> str:
    libraries = [name for name in ("torch", "jax") if importlib.util.find_spec(name)]
    # XLA has no setting for its threads, but they inherit the cores of the thread that starts them.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        rows = [row for library in libraries for row in rows_of(library, quick)]
    finally:
        os.sched_setaffinity(0, cores)
    return table(("library", "function", "matrices", "ms", "speed-up", "difference"), rows)
