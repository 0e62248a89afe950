"""Runs the C++ benchmarks: run.py BUILD_FOLDER [Google Benchmark's flags]."""

import importlib
import sys

import tvsvd

if __name__ == "__main__":
    sys.path.insert(0, sys.argv.pop(1))
    lanes = importlib.import_module(f"tvsvd._lanes_{tvsvd.instruction_set()}")
    sys.exit(importlib.import_module("_benchmarks").run(lanes, sys.argv))
