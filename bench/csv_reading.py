"""The rate at which the command reads CSV, beside numpy.loadtxt on the same file."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from timing import best_times, figure, table

from tvsvd._files import Request, read_samples

# The size of the matrices, how a number is written, and whether the times are dates.
CASES = {
    "2x2, 6 digits": (2, "{:.6g}", False),
    "4x4, 17 digits": (4, "{:.17g}", False),
    "32x32, 6 digits": (32, "{:.6g}", False),
    "128x128, 6 digits": (128, "{:.6g}", False),
    "4x4, complex": (4, "{0:.6g}{0:+.6g}j", False),
    "4x4, dates as times": (4, "{:.6g}", True),
}


def compare(file: Path, entries: int, n: int, form: str, dates: bool) -> list[str]:
    count = entries // n**2
    values = np.random.default_rng(0).standard_normal((count, n * n)).tolist()
    t = np.datetime64("2024-01-01T00:00:00") + np.arange(count) if dates else np.arange(count) / 8
    header = ",".join(["t", *(f"a{i + 1}_{j + 1}" for i, j in np.ndindex(n, n))])
    rows = (",".join([str(x), *map(form.format, row)]) for x, row in zip(t, values, strict=True))
    file.write_text("\n".join([header, *rows]))
    dtype: Any = [("t", t.dtype), ("a", complex if "j" in form else float, n * n)]
    times = best_times(
        {
            "tvsvd": lambda: read_samples(file, Request()),
            "loadtxt": lambda: np.loadtxt(file, dtype, delimiter=",", skiprows=1),
        }
    )
    ours, numpys = (file.stat().st_size / 1e6 / seconds for seconds in times.values())
    return [figure(ours), figure(numpys), f"{ours / numpys:.2f}"]


def run(quick: bool) -> str:
    entries = 100_000 if quick else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "a.csv"
        rows = [[name, *compare(file, entries, *case)] for name, case in CASES.items()]
    return table(["Table", "tvsvd, MB/s", "loadtxt, MB/s", "Ratio"], rows)
