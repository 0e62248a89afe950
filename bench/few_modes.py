"""A few modes of sparse models, against shift-and-invert ARPACK at each sample."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import large_models
import numpy as np
import scipy.sparse
from large_models import Rotor, backward_error
from scipy.sparse.linalg import LinearOperator, eigs, eigsh, splu
from timing import best_times, table

import tvsvd

PAGE = "modes.md"


def arpack_loop(rotor: Rotor) -> None:
    identity = scipy.sparse.eye_array(rotor.mass[0].shape[0])
    for k, c, m in zip(*rotor[1:], strict=True):
        a = scipy.sparse.block_array([[None, identity], [-k, -c]], format="csc")
        b = scipy.sparse.block_diag([identity, m], "csc")
        lu = splu(a - b)
        eigs(LinearOperator(a.shape, lambda x, lu=lu, b=b: lu.solve(b @ x), dtype=float), 20)


def row(title: str, ours: float, peer: float, error: float) -> list[str]:
    return [title, f"{ours:.2g} s", f"**{peer / ours:.1f}x**", f"{error:.0e}"]


def rotor_row(title: str, rotor: Rotor) -> list[str]:
    calls = {"ours": lambda: tvsvd.modes(**rotor.options()), "peer": lambda: arpack_loop(rotor)}
    error = backward_error(*calls["ours"](), *rotor[1:])
    size = rotor.mass[0].shape[0]
    return row(f"Six modes of {title}, {size} unknowns", *best_times(calls, 3).values(), error)


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def membrane_row(title: str, nodes: int, count: int, well: float) -> list[str]:
    a, b = large_models.membrane(np.linspace(0, 1, count), nodes, nodes, well)
    ours, (w, v) = timed(lambda: tvsvd.eigh(a, b=b, rank=slice(0, 10)))
    # Every tenth sample stands for the rest.
    peer, _ = timed(lambda: [eigsh(x, 10, b, sigma=-well) for x in a[::10]])
    error = backward_error(w, v, a, [-b] * count)
    return row(f"Ten modes of {title}, {nodes**2:,} unknowns", ours, 10 * peer, error)


def memory(nodes: int, count: int) -> str:
    a, b = large_models.membrane(np.linspace(0, 1, count), nodes, nodes)
    tracemalloc.start()
    seconds, path = timed(lambda: tvsvd.eigh(a, b=b, rank=slice(0, 10)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    given = sum(x.data.nbytes + x.indices.nbytes for x in a)
    return (
        f"With {nodes**2:,} unknowns and {count} samples, the input takes {given / 1e6:,.0f} MB "
        f"and the result {path.eigenvectors.nbytes / 1e6:,.0f} MB. The call takes {seconds:.0f} s, "
        f"and its arrays peak at {peak / 1e6:,.0f} MB with the result, beside SuperLU's factors."
    )


def run(quick: bool) -> str:
    rotors = {
        f"the {name} rotor of ROSS": large_models.measured_rotor(name)
        for name in ("simple", "compressor")
    }
    rotors["an axisymmetric rotor"] = large_models.rotor(np.linspace(0, 1e3, 101), 60, (2e7, 2e7))
    rows = [rotor_row(title, rotor) for title, rotor in rotors.items() if rotor is not None]
    nodes, count = (30, 20) if quick else (100, 200)
    rows.append(membrane_row("a membrane", nodes, count, 0))
    rows.append(membrane_row("one with a moving well", nodes, count, 300))
    header = ("Work", "Our time", "Speed-up over ARPACK", "Backward error")
    return f"{table(header, rows)}\n\n{memory(*((50, 10) if quick else (317, 40)))}"
