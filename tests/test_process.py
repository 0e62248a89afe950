"""How tvsvd behaves in a process: instruction sets, Ctrl-C, fork, threads and memory."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import tvsvd
from matrices import smooth
from tvsvd import linalg, rigid
from tvsvd._base import _checks, _isa

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork or POSIX signals")

PRELUDE = """
import os, warnings
import numpy as np
import tvsvd
warnings.simplefilter("ignore", tvsvd.TrackingWarning)
rng = np.random.default_rng(0)

def noise(streams, *shape):
    return np.broadcast_to(rng.standard_normal(shape), (streams, *shape))

def megabytes(field):
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if field in line) / 1024
"""


def command(code):
    return [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]


def run(code, **environment):
    result = subprocess.run(
        command(code), env=os.environ | environment, capture_output=True, text=True, timeout=300
    )
    return result.stdout.strip() or result.stderr


def test_the_best_instruction_set_is_chosen_unless_overridden():
    show = "print(tvsvd.instruction_set())"
    assert run(show, TVSVD_ISA="") == _isa.available()[-1]
    assert run(show, TVSVD_ISA="baseline") == "baseline"
    assert "cannot run here" in run(show, TVSVD_ISA="avx1024")


LONG_CALLS = {
    "svd with SIMD": "tvsvd.svdvals(noise(20_000, 100, 16, 16))",
    "svd on one thread": "tvsvd.svdvals(noise(20_000, 100, 16, 16), workers=1)",
    "svd on BLAS": "tvsvd.svdvals(noise(5000, 10, 150, 150))",
    "rank": "tvsvd.svdvals(noise(500, 10, 200, 200), rank=3)",
    "tracker": "tvsvd.Tracker().update(noise(1500, 1, 70, 70))",
    "follow": "tvsvd.follow(lambda t, c=noise(1, 20, 20): c + np.sin(t) * c.mT, (0, 3000))",
    "dtsvd": "zeroing.dtsvd(noise(100_000, 7, 7), tau=0.01, solver='pinv')",
    "integrate_3d": "rigid.integrate_3d([1, 2, 2.5], [1, 1, 1], 1e-3, 10**11, save_every=10**11)",
    "integrate": "rigid.integrate(np.eye(2), [[0, 1], [-1, 0]], 0.1, 10**9, save_every=10**9)",
}


@pytest.mark.resources
@posix_only
@pytest.mark.parametrize("delay", [0.25, pytest.param(0.7, marks=pytest.mark.slow)])
def test_ctrl_c_stops_long_calls(delay):
    """Each call would run far longer. The delay is in CPU time, which load cannot stretch."""
    psutil = pytest.importorskip("psutil")
    code = f"""
        import scipy.linalg, signal, time
        from tvsvd import rigid, zeroing
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for call in {[*LONG_CALLS.values()]}:
            print("ready", flush=True)
            try:
                eval(call)
            except KeyboardInterrupt:
                print(time.process_time(), tvsvd.svdvals([np.eye(2)]).sum())
    """
    with subprocess.Popen(command(code), stdout=subprocess.PIPE, text=True) as child:

        def used():
            return sum(psutil.Process(child.pid).cpu_times()[:2])

        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            for call in LONG_CALLS:
                assert child.stdout.readline() == "ready\n"
                start = used()
                while child.poll() is None and used() < start + delay:
                    time.sleep(0.02)
                sent = used()
                child.send_signal(signal.SIGINT)
                stopped, later_result = map(float, child.stdout.readline().split())
                assert stopped - sent < _checks.workers(None), call
                assert later_result == 2, call
        finally:
            watchdog.cancel()
            child.kill()


@pytest.mark.resources
@posix_only
def test_calls_work_after_fork():
    assert "True" == run("""
        small, large = rng.standard_normal((9000, 4, 4)), rng.standard_normal((3, 4, 90, 90))
        def work():
            return tvsvd.svdvals(small, workers=2).sum() + tvsvd.svdvals(large, workers=2).sum()
        expected = work()
        if (child := os.fork()) == 0:
            os._exit(int(work() != expected))
        print(os.waitpid(child, 0)[1] == 0 and work() == expected)
    """)


@pytest.mark.resources
@pytest.mark.parametrize("streams", [5, 20_000])
def test_python_can_exit_while_a_daemon_thread_computes(streams):
    code = f"""
        import threading, time
        class SlowToGo:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        def work():
            while True:
                tvsvd.svdvals(noise({streams}, 100, 16, 16))
        threading.Thread(target=work, daemon=True).start()
        np.slow = SlowToGo()
        time.sleep(0.3)
    """
    result = subprocess.run(command(code), capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, "")


def test_calls_from_several_threads_agree(rng):
    small = smooth(rng, np.arange(5000) * 1e-3, 4, 4)
    large = smooth(rng, np.arange(8) * 1e-4, 70, 70)
    skew = rng.standard_normal((50, 8, 8))
    skew = (skew - skew.mT) / 9
    calls = [
        lambda: tvsvd.svd(small).U,
        lambda: tvsvd.svd(large).U,
        lambda: linalg.expm_skew(skew),
        lambda: rigid.solve_moser_veselov(np.eye(8), skew).x,
    ]
    expected = [call() for call in calls]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda call: call(), calls * 4))
    assert all(map(np.array_equal, results, expected * 4))


def test_blas_gets_its_threads_back(rng):
    a = smooth(rng, np.arange(3) * 1e-4, 70, 70)
    expected = tvsvd.svd(a).U
    with threadpoolctl.threadpool_limits(2):
        assert np.array_equal(tvsvd.svd(a).U, expected)
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {2}


@pytest.mark.resources
@linux_only
@pytest.mark.parametrize("thousands", [100, pytest.param(10_000, marks=pytest.mark.slow)])
def test_tracker_updates_leak_nothing(thousands):
    """The least that can be allocated is 16 bytes, which the short run would see as 1.5 MB."""
    growth = run(f"""
        tracker, samples = tvsvd.Tracker(), list(1 + rng.random((1000, 1, 1)))
        def work(rounds):
            for _ in range(rounds):
                for a in samples:
                    tracker.update(a)
                tracker.predict()
        work(10)
        before = megabytes("VmRSS")
        work({thousands})
        print(megabytes("VmRSS") - before)
    """)
    assert float(growth) < 0.5


@pytest.mark.resources
@linux_only
@pytest.mark.parametrize("dtype", [">f8", "i2", pytest.param("f8", marks=pytest.mark.slow)])
def test_memory_beyond_input_and_output_does_not_grow(dtype):
    extra = run(f"""
        a = np.empty((500_000, 3, 3), "{dtype}")
        a[:] = [[9, 1, 0], [2, 5, 1], [0, 1, 2]]
        before = megabytes("VmHWM")
        S = tvsvd.svdvals(a)
        print(megabytes("VmHWM") - before - S.nbytes / 2**20)
    """)
    assert float(extra) < 8  # The vectors would take 69, and a copy of the input 34.


@pytest.mark.resources
@linux_only
def test_running_out_of_memory_is_a_clean_error():
    assert "MemoryError 2.0" == run("""
        import resource
        tvsvd.svdvals(noise(1, 90, 90))
        with open("/proc/self/statm") as statm:
            in_use = int(statm.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**27, -1))
        try:
            tvsvd.svdvals(noise(2, 3000, 3000))
        except MemoryError:
            print("MemoryError", tvsvd.svdvals([np.eye(2)]).sum())
    """)
