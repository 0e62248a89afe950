import subprocess
import sys

import numpy as np
import pytest

import tvsvd
from matrices import smooth
from tvsvd._base._progress import progress_bar

HEAVY = {"scipy", "matplotlib", "tqdm", "xarray", "pandas", "dask", "distributed", "h5py", "skrf"}
HEAVY |= {"netCDF4", "astropy", "pint"}


def test_small_work_loads_no_extra_and_not_scipy():
    code = """
import sys, numpy as np, tvsvd
a = np.arange(1.0, 10).reshape(3, 3) + np.linspace(0, 1, 20)[:, None, None] * np.eye(3)
path = tvsvd.svd(a[1:], initial=tvsvd.svd(a[1:2]))
repr(path), path.crossings, path.residual(a[1:]), tvsvd.svdvals(a[1:])
print(*sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "tvsvd" in run.stdout.split()
    assert not HEAVY & set(run.stdout.split())


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("matplotlib", "plot", lambda a: tvsvd.svd(a).plot()),
        ("tqdm.auto", "progress", lambda a: tvsvd.svd(a, progress=True)),
    ],
)
def test_a_missing_extra_gives_the_install_command(monkeypatch, module, extra, call):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install 'tvsvd\[{extra}\]'"):
        call(np.ones((2, 1, 1)))


@pytest.mark.parametrize("workers", [1, 2])
def test_progress_counts_every_sample_and_changes_nothing(rng, capsys, workers):
    a = smooth(rng, np.linspace(0, 3, 5000), 4, 4, batch=(3,))
    quiet = tvsvd.svd(a)
    assert capsys.readouterr() == ("", "")
    np.testing.assert_array_equal(tvsvd.svd(a, progress=True, workers=workers).U, quiet.U)
    assert "15.0k/15.0k" in capsys.readouterr().err


def test_a_failed_call_does_not_finish_its_bar(capsys):
    def fail_half_way():
        with progress_bar(True, 1000) as report:
            report(200)
            report(500)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_half_way()
    assert "50%" in capsys.readouterr().err.split("\r")[-1]


def test_svdvals_continues_full_factors(rng):
    a = smooth(rng, np.linspace(0, 1, 40), 5, 3)
    head = tvsvd.svd(a[:20], full_matrices=True)
    rest = tvsvd.svdvals(a[20:], full_matrices=True, initial=head)
    np.testing.assert_allclose(rest, tvsvd.svdvals(a)[20:], rtol=0, atol=1e-13)
