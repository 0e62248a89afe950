import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from matrices import planted


@pytest.mark.parametrize("workers", ["threads", pytest.param("processes", marks=pytest.mark.slow)])
def test_a_cluster_holds_little_and_survives_losing_a_worker(rng, tmp_path, workers):
    """Only a process can be lost."""
    t = np.linspace(0, 10, 2000)
    values = np.stack([(4 - j) * np.cos((1 + j / 7) * t) for j in range(4)], axis=-1)
    np.save(tmp_path / "a.npy", planted(rng, t, values, 5, 4, np.complex128)[0])
    command = [sys.executable, Path(__file__).with_name("cluster_run.py"), tmp_path, workers]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            errors = run.communicate(timeout=300)[1]
        except BaseException:
            os.killpg(run.pid, signal.SIGKILL)  # The script and its workers.
            raise
    assert run.returncode == 0, errors
