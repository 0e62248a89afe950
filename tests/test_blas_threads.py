"""Our limit on BLAS threads, watched from inside a BLAS call in a fresh process."""

import ctypes.util
import os
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import pytest

from tvsvd._base import _blas_threads

needs_openblas = pytest.mark.skipif(
    [control.library.internal_api for control in _blas_threads.find()[0]] != ["openblas"],
    reason="SciPy does not use an OpenBLAS with threads of its own",
)

# SciPy's dgemm is replaced by one that first calls `inside`. BLAS starts with 3 threads.
PRELUDE = """
import ctypes, os, threading, time, warnings
import numpy as np
from scipy.linalg import cython_blas
from threadpoolctl import threadpool_info, threadpool_limits
import tvsvd
from tvsvd import linalg
from tvsvd._base import _blas_threads

warnings.simplefilter("ignore")
api, pointer = ctypes.pythonapi, ctypes.c_void_p
api.PyCapsule_GetName.restype = api.PyCapsule_GetPointer.restype = pointer
api.PyCapsule_New.restype = ctypes.py_object
capsule = ctypes.py_object(cython_blas.__pyx_capi__["dgemm"])
name = pointer(api.PyCapsule_GetName(capsule))
Routine = ctypes.CFUNCTYPE(None, *[pointer] * 13)
dgemm = Routine(api.PyCapsule_GetPointer(capsule, name))
inside = lambda: None
watched = Routine(lambda *arguments: (inside(), dgemm(*arguments))[1])
cython_blas.__pyx_capi__["dgemm"] = api.PyCapsule_New(watched, name, None)

[control], built_for = _blas_threads.find()
threads = ctypes.CFUNCTYPE(ctypes.c_int)(control.get)
set_threads = ctypes.CFUNCTYPE(None, ctypes.c_int)(control.set)
set_threads(3)
w = np.random.default_rng(0).standard_normal((8, 64, 64)) / 100
w -= w.mT

def start_a_call():
    '''Returns once another thread is inside BLAS, with a function that lets it finish.'''
    global inside
    entered, resume = threading.Event(), threading.Event()
    thread = threading.Thread(target=linalg.expm_skew, args=(w[0],))
    inside = lambda: threading.current_thread() is thread and (entered.set(), resume.wait(60))
    thread.start()
    assert entered.wait(60)
    return lambda: (resume.set(), thread.join())
"""


def run(code):
    result = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(code)],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (result.returncode, result.stderr) == (0, "")


@needs_openblas
def test_only_scipys_blas_is_limited_and_only_while_we_call_it():
    run("""
        others = lambda: [p for p in threadpool_info() if p["filepath"] != control.library.filepath]
        with threadpool_limits(3):
            before, finish = others(), start_a_call()
            assert (threads(), others()) == (1, before)
            linalg.expm_skew(w, workers=3)
            assert threads() == 1
            finish()
            assert threads() == 3
    """)


@needs_openblas
def test_a_call_that_needs_no_blas_leaves_its_threads_alone():
    run("""
        linalg.expm_skew(w)
        small = np.broadcast_to(w[0, :4, :4], (2000, 100, 4, 4))
        thread = threading.Thread(target=tvsvd.svdvals, args=(small,))
        thread.start()
        seen = {threads()}
        while thread.is_alive():
            seen.add(threads())
            time.sleep(0.0005)
        assert seen == {3}
    """)


@needs_openblas
def test_threadpoolctl_is_left_as_it_is_and_may_set_limits_during_a_call():
    run("""
        methods = dict(vars(type(control.library)))
        finish = start_a_call()
        assert {type(pool["num_threads"]) for pool in threadpool_info()} == {int}
        finish()
        assert dict(vars(type(control.library))) == methods

        for limit in (1, 2):
            with threadpool_limits(limit):  # The block ends during our call.
                finish = start_a_call()
            finish()
            assert threads() == 3

            finish = start_a_call()  # It lies within our call.
            with threadpool_limits(limit):
                pass
            finish()
            assert threads() == 3

        finish = start_a_call()
        set_threads(2)
        finish()
        assert threads() == 2

        set_threads(3)
        finish = start_a_call()  # It begins during our call, and so takes our 1 for the usual.
        with threadpool_limits(2):
            finish()
        assert threads() == 1
    """)


@needs_openblas
@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
def test_a_child_forked_during_a_call_gets_its_threads_back():
    run("""
        finish = start_a_call()
        if (child := os.fork()) == 0:
            seen = [threads()]
            inside = lambda: seen.append(threads())
            linalg.expm_skew(w[0])
            os._exit(0 if (seen[0], set(seen[1:]), threads()) == (3, {1}, 3) else 1)
        assert os.waitpid(child, 0)[1] == 0
        assert threads() == 1
        finish()
        assert threads() == 3
    """)


@needs_openblas
def test_no_more_workers_enter_openblas_than_it_was_built_for():
    run("""
        assert 1 < built_for < 10_000
        _blas_threads.find = lambda: ([control], 2)
        present, crowds = [], []
        def inside():
            present.append(0)
            time.sleep(0.005)
            crowds.append(len(present))
            present.pop()
        x = linalg.expm_skew(w, workers=8)
        assert max(crowds) == 2
        assert np.array_equal(x, linalg.expm_skew(w, workers=1))
    """)


@needs_openblas
@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="GNU OpenMP is not installed")
def test_openmp_is_limited_on_each_of_our_threads():
    run("""
        import ctypes.util
        os.environ["OMP_NUM_THREADS"] = "5"
        openmp = ctypes.CDLL(ctypes.util.find_library("gomp"))
        _blas_threads._used_by_scipy = lambda libraries: libraries
        seen = set()
        def inside():
            seen.add((threading.get_ident(), openmp.omp_get_max_threads()))
            time.sleep(0.005)
        linalg.expm_skew(w, workers=3)
        assert len(seen) > 1 and {count for _, count in seen} == {1}
        assert openmp.omp_get_max_threads() == 5
    """)


def test_openmp_runtimes_count_only_for_a_blas_that_may_use_them():
    def library(api, layer=None):
        return SimpleNamespace(user_api=api, threading_layer=layer, filepath="/usr/lib/library")

    openmp, pthreads, flexiblas = library("openmp"), library("blas", "pthreads"), library("blas")
    assert _blas_threads._used_by_scipy([openmp, pthreads]) == [pthreads]
    assert _blas_threads._used_by_scipy([openmp, flexiblas]) == [flexiblas, openmp]
