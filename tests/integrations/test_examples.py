"""Every example runs as a new user would run it, and prints the answer that theory gives."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.sparse.linalg
from numpy.testing import assert_allclose

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PNG = b"\x89PNG"
CHECKED_ELSEWHERE = {
    "campbell_diagram": "eig/test_eig_examples.py",
    "wing_flutter": "eig/test_eig_examples.py",
    "tumbling_body": "rigid/test_tumbling_example.py",
}


@pytest.fixture
def example(monkeypatch, capsys, tmp_path):
    """Runs one without a picture, and returns its variables and the numbers that it printed."""

    def run(name):
        monkeypatch.setattr("sys.argv", [name])
        monkeypatch.chdir(tmp_path)
        variables = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        assert list(tmp_path.iterdir()) == []
        numbers = re.findall(r"-?\d+\.?\d*(?:e[-+]\d+)?", capsys.readouterr().out)
        return variables, [float(number) for number in numbers]

    return run


def test_band_structure(example):
    variables, printed = example("band_structure")
    assert_allclose(printed, [0.8, 0, 0.8, np.pi], rtol=0, atol=1e-6)
    energy = abs(0.6 + np.exp(1j * variables["k"]))
    for path in variables["chains"].values():
        assert_allclose(path.eigenvalues, np.outer(energy, [-1, 1]), rtol=0, atol=1e-14)


def test_mimo_beamforming(example):
    variables, (fresh, predicted, stale) = example("mimo_beamforming")
    # With the right beams nothing leaks, and the rate follows from the singular values.
    gains = np.linalg.svdvals(variables["channel"][variables["DELAY"] :])[:, :2]
    best = np.log2(1 + gains**2 * variables["SNR"] / 2).sum(axis=1).mean()
    assert fresh == pytest.approx(best, abs=0.005)
    assert stale < best - 4
    assert best - 0.1 < predicted <= fresh


def test_parameter_grid(example):
    variables, (numpys, ours, *places) = example("parameter_grid")
    # The stresses are equal at (-0.6, 0.3) and (-0.4, 0.5), which are 10 + 10 steps apart.
    assert_allclose(places, [-0.6, 0.3, -0.4, 0.5], rtol=0, atol=0.011)
    assert ours == 20 < numpys
    assert np.isnan(variables["field"].eigenvalues).any()


def test_sparse_rotor(example):
    variables, printed = example("sparse_rotor")
    k, m, c, g = (variables[name].tocsc() for name in "KMCG")
    for spin, w in zip((0, 1200), variables["path"].eigenvalues[[0, -1]], strict=True):
        # One step of inverse iteration magnifies a load without bound only at an eigenvalue.
        for value in w:
            near, far = (
                scipy.sparse.linalg.spsolve(
                    k + x * (c + spin * g) + x**2 * m, np.arange(404.0) ** 2
                )
                for x in (value, 1.01 * value)
            )
            assert abs(near).max() > 1e3 * abs(far).max()
    assert printed[::2] == sorted(printed[::2])


def test_robot_arm(example):
    _, (time, x, y, numpys_step, our_step) = example("robot_arm")
    # The elbow is straight at 1.2 s, and the hand then cannot move along the arm.
    assert time == 1.2
    assert_allclose(np.sign(x) * np.array([x, y]), [np.cos(0.9), np.sin(0.9)], rtol=0, atol=1e-3)
    assert numpys_step > 1.9
    assert our_step < 0.02


def test_rolling_pca(example):
    variables, (explained, numpys_flips, _, our_flips, _) = example("rolling_pca")
    # Each factor has six times its variance, and the noise adds 0.25 in each of 12 directions.
    signal = 6 * (3**2 + 1.5**2)
    assert explained == pytest.approx(100 * (signal + 2 * 0.25) / (signal + 12 * 0.25), abs=1)
    assert numpys_flips > 0
    assert our_flips == 0
    U, half = variables["path"].U, variables["WINDOW"] // 2
    planted = np.cos(variables["angle"][half : half + len(U)]) / np.sqrt(6)
    cosines = np.vecdot(U[..., 0], planted)
    assert (cosines * np.sign(cosines[0])).min() > 0.95


def test_sigma_plot(example):
    variables, printed = example("sigma_plot")
    # The modes are at 1 and 3 rad/s, with the masses moving together and apart.
    assert_allclose([printed[i] for i in (2, 3, 6, 7)], [1, 1, 3, -1], rtol=0, atol=0.02)
    omega, k = variables["omega"][:, None], np.array([1, 9])
    gains = 1 / abs(k - omega**2 + 1j * omega * (0.1 + 0.02 * k))
    assert_allclose(variables["path"].S, gains, rtol=1e-12)
    (crossing,) = printed[8:]
    assert crossing == pytest.approx(omega[abs(np.diff(gains)[:400]).argmin(), 0], abs=0.02)


@pytest.mark.parametrize("name", [script.stem for script in EXAMPLES])
def test_every_example_is_checked(name):
    if name in CHECKED_ELSEWHERE:
        assert name in (ROOT / "tests" / CHECKED_ELSEWHERE[name]).read_text()
    else:
        assert f"test_{name}" in globals()


every_script = pytest.mark.parametrize(
    "script", [*EXAMPLES, ROOT / "docs/images/draw_jumps.py"], ids=lambda script: script.stem
)


@every_script
def test_example_draws(script, tmp_path, monkeypatch):
    """Rendering takes most of the time, and is left to the next test."""
    saved = []
    monkeypatch.setattr("sys.argv", [script.name, "picture.png"])
    monkeypatch.setattr(plt.Figure, "savefig", lambda *given, **_: saved.append(given))
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    with plt.rc_context():
        runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    ((figure, name),) = saved
    assert str(name) == "picture.png"
    assert any(ax.has_data() for ax in figure.axes)


@pytest.mark.slow
@every_script
def test_example(script, tmp_path):
    """Alone, from an empty folder, and without a warning."""
    done = subprocess.run(
        [sys.executable, "-W", "error", script, "picture.png"],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "picture.png").read_bytes().startswith(PNG)
