"""Every example runs as a new user would run it: alone, from an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PNG = b"\x89PNG"

# What the numbers that an example prints must satisfy.
CLAIMS = {
    "mimo_beamforming": lambda x: x[0] - x[1] < (x[0] - x[2]) / 5,
    # The modes are at 1 and 3 rad/s, with the masses moving together and apart.
    "sigma_plot": lambda x: [x[2], x[3], x[6], x[7]] == pytest.approx([1, 1, 3, -1], abs=0.02),
    "robot_arm": lambda x: x[0] == 1.2 and x[-2] > 1.9 and x[-1] < 0.02,
    "rolling_pca": lambda x: x[1] > 0 and x[3] == 0,
}


def run(script, folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-W", "error", script, *arguments],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_example(script, tmp_path):
    printed = run(script, tmp_path)
    numbers = [float(number) for number in re.findall(r"-?\d+\.?\d*", printed)]
    assert CLAIMS.get(script.stem, bool)(numbers), printed
    assert list(tmp_path.iterdir()) == []
    run(script, tmp_path, "picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(PNG)


def test_the_readme_picture(tmp_path):
    run(ROOT / "docs/images/draw_jumps.py", tmp_path, "jumps.png")
    assert (tmp_path / "jumps.png").read_bytes().startswith(PNG)
    assert (ROOT / "docs/images/jumps.png").stat().st_size < 100_000
