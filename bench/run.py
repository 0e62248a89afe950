"""Runs the whole comparison, and writes the tables and the plot of docs/performance.md.

Every table is printed. Those that the manual or the README shows also replace the text between
their two marker comments there.
"""

import argparse
import datetime
import importlib
import importlib.metadata
import os
import platform
import re
import sys
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGE = DOCS / "performance.md"
TOPICS = (
    "smooth_svd",
    "short_sweeps",
    "smooth_svd_cases",
    "tracking_rates",
    "measured_families",
    "stacks",
    "gradients",
    "grids",
    "eigenproblems",
    "few_modes",
    "streaming",
    "zeroing_speed",
    "moser_veselov",
    "rigid_3d",
    "matrix_kernels",
    "kernel_speed",
    "dask_memory",
    "csv_reading",
)


def machine() -> str:
    import tvsvd

    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text() if cpu_info.exists() else "")
    versions = [f"Python {platform.python_version()}"]
    for package in ("NumPy", "SciPy", "torch"):
        try:
            versions.append(f"{package} {importlib.metadata.version(package)}")
        except importlib.metadata.PackageNotFoundError:
            continue
    return (
        f"Measured on {datetime.date.today()}: {model[1] if model else platform.machine()}, "
        f"{os.cpu_count()} CPUs, {tvsvd.instruction_set()} kernels, {', '.join(versions)}."
    )


def plot(by_size: dict[str, dict[int, float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    ax = figure.subplots()
    for dtype, speed_ups in by_size.items():
        ax.loglog(list(speed_ups), list(speed_ups.values()), "o-", markersize=4, label=dtype)
    ax.axhline(1, color="black", linewidth=0.8)
    for axis, ticks in ((ax.xaxis, [2**k for k in range(1, 9)]), (ax.yaxis, [1, 2, 5, 10, 20, 50])):
        axis.set_ticks(ticks, map(str, ticks))
    ax.minorticks_off()
    ax.set(xlabel="size n of the n x n samples", ylabel="speed-up over the faster peer")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)


def replace_section(name: str, text: str, page: Path = PAGE) -> None:
    start, end = f"<!-- {name} -->\n", f"<!-- end of {name} -->"
    before, _, rest = page.read_text().partition(start)
    if end not in rest:
        return
    page.write_text(f"{before}{start}{text.strip()}\n\n{rest[rest.index(end) :]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=TOPICS, default=TOPICS, metavar="TOPIC")
    parser.add_argument("--quick", action="store_true", help="small cases, printed and not written")
    args = parser.parse_args()

    # Peers get one thread too. BLAS reads this when NumPy is first imported. It also makes our
    # default one thread, so a row on several threads must pass `workers`.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1")
    warnings.simplefilter("ignore", importlib.import_module("tvsvd").TrackingWarning)
    for topic in args.only:
        print(f"Running {topic}", file=sys.stderr)
        module = importlib.import_module(topic)
        text = module.run(args.quick)
        print(text, end="\n\n", flush=True)
        if not args.quick:
            replace_section(topic, text, DOCS / getattr(module, "PAGE", PAGE.name))
            replace_section("machine", machine())
            if topic == "smooth_svd":
                plot(module.by_size())
                summary = module.summary()
                for page in (ROOT / "README.md", PAGE):
                    replace_section("speed", summary, page)
            if topic == "smooth_svd_cases":
                replace_section("threads", module.threads_and_length(False))
            if topic == "kernel_speed":
                replace_section("kernels", module.summary(), ROOT / "README.md")


if __name__ == "__main__":
    main()
