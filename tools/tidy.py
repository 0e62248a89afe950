"""Runs clang-tidy on the given files, on every core, with the include paths of this environment."""

import importlib.util
import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def package_folder(name: str) -> Path:
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise SystemExit(f"{name} is not installed; run this through make lint")
    return Path(spec.origin).parent


FLAGS = [
    *("-std=c++17", "-DNDEBUG", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Icpp"),
    "-DTVSVD_MODULE_INIT=PyInit__lanes_baseline",
    f"-isystem{package_folder('eigency') / 'eigen'}",
    f"-isystem{package_folder('pybind11') / 'include'}",
    f"-isystem{sysconfig.get_path('include')}",
]


def tidy(file: str) -> bool:
    command = [str(Path(sys.executable).with_name("clang-tidy")), "--quiet", file, "--", *FLAGS]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout, result.stderr)
    return result.returncode == 0


if __name__ == "__main__":
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        clean = list(pool.map(tidy, sys.argv[1:]))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} files clean")
    sys.exit(not all(clean))
