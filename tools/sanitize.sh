#!/usr/bin/env bash
# Runs the tests on the builds that `make sanitize` configured. Arguments go to pytest.
set -euo pipefail

# Python itself is not instrumented, so the sanitizer's runtime must be loaded first.
run() {
  local build=build/$1 runtime=$2
  shift 2
  cmake --build "$build"
  rm -rf "$build/site"
  cmake --install "$build" --prefix "$build/site" > /dev/null
  (cd python && find tvsvd -name '*.py' -exec cp --parents {} "../$build/site" \;)
  PYTHONPATH=$PWD/$build/site \
    LD_PRELOAD="$(c++ -print-file-name="$runtime") $(c++ -print-file-name=libstdc++.so)" \
    setarch --addr-no-randomize python -m pytest --capture=sys "$@"
}

# Python keeps memory at exit on purpose, and a sanitizer's own bookkeeping spoils tests that
# measure memory.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1
run address libasan.so -m "not resources and not slow" "$@"

# OpenBLAS's threads are not instrumented either, and would only raise false alarms.
export TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1
run thread libtsan.so -m "not resources and not slow" -k "workers or threads" "$@"
