"""Peak memory and time of the lazy smooth SVD, as the series grows tenfold."""

import functools
import tracemalloc

import dask
import dask.array as da
import numpy as np
from numpy.typing import NDArray
from timing import best_times

import tvsvd

CHUNK = 20_000
SIZE = 4


def samples(index: NDArray[np.int64]) -> NDArray[np.complex128]:
    c = np.random.default_rng(0).standard_normal((3, SIZE, 2 * SIZE)).view(complex)
    t = 1e-3 * index[:, None, None]
    return np.asarray(c[0] + c[1] * np.sin(t) + c[2] * np.cos(1.3 * t))


def series(chunks: int) -> da.Array:
    return da.arange(chunks * CHUNK, chunks=CHUNK).map_blocks(
        samples, new_axis=(1, 2), chunks=(CHUNK, SIZE, SIZE), dtype=complex
    )


def last_factors(a: da.Array, threads: int) -> list[NDArray[np.complex128]]:
    """Works out every factor of every sample, and keeps the last."""
    path = tvsvd.svd(a)
    ends = [factor[-1] for factor in path]
    return list(dask.compute(ends, [factor.sum() for factor in path], num_workers=threads)[0])


def memory_table(lengths: tuple[int, ...]) -> list[str]:
    rows = ["| Samples | Input | Peak memory | Last sample's difference |", "| --: " * 4 + "|"]
    last_factors(series(1), 2)
    for chunks in lengths:
        a = series(chunks)
        tracemalloc.start()
        ends = last_factors(a, 2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        path = None
        for block in a.blocks:
            path = tvsvd.svd(block.compute(), initial=path)
        assert path is not None
        error = max(abs(end - factor[-1]).max() for end, factor in zip(ends, path, strict=True))
        rows.append(
            f"| {len(a):,} | {a.nbytes / 1e6:,.0f} MB | {peak / 1e6:.0f} MB | {error:.0e} |"
        )
    return rows


def time_table(chunks: int) -> list[str]:
    lazy = series(chunks).persist()
    a = lazy.compute()
    pairs = zip(dask.compute(*tvsvd.svd(lazy)), tvsvd.svd(a), strict=True)
    error = max(abs(x - y).max() for x, y in pairs)
    rows = ["| Threads | Time, Dask over in memory | Largest difference |", "| --: " * 3 + "|"]
    for threads in (1, 2):
        best = best_times(
            {
                "dask": functools.partial(last_factors, lazy, threads),
                "memory": functools.partial(tvsvd.svd, a, workers=threads),
            }
        )
        rows.append(f"| {threads} | {best['dask'] / best['memory']:.2f} | {error:.0e} |")
    return rows


def run(quick: bool) -> str:
    method = (
        f"Complex {SIZE}x{SIZE} samples in chunks of {CHUNK:,}, on Dask's threaded scheduler. Peak "
        "memory is tracemalloc's, on two threads, while U, S and Vh are summed. Differences are "
        "from `tvsvd.svd` without Dask."
    )
    tables = memory_table((2, 20) if quick else (20, 200)), time_table(4 if quick else 20)
    return "\n\n".join([method, *("\n".join(table) for table in tables)]) + "\n"
