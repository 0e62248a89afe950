import argparse
import os
import re
import sys
import types
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import tvsvd
from matrices import DATA, assert_svd, load_data, planted, smooth
from tvsvd._cli import _scratch
from tvsvd._files import _mat


@pytest.fixture
def a(rng, tmp_path):
    """a.npy, with curves that meet at sample 24.6 and pass zero at sample 54.67."""
    t = np.linspace(0, 2, 83)
    a = planted(rng, t, np.stack([2 - 1.5 * t, 0.5 + t], -1), 3, 2, np.complex128)[0]
    np.save(tmp_path / "a.npy", a)
    return a


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--form sorted --full-matrices", {"form": "sorted", "full_matrices": True}),
        ("--rank 2 --workers 1", {"rank": 2}),
    ],
)
@pytest.mark.parametrize("output", ["out.npz", "out.mat"])
def test_the_result_is_the_librarys(command, a, flags, options, output):
    assert command(f"svd a.npy -q -o {output} {flags}") == (0, "", "")
    path, expected = tvsvd.load(output), tvsvd.svd(a, **options)
    for name in ("U", "S", "Vh", "t", "overlap"):
        np.testing.assert_array_equal(getattr(path, name), getattr(expected, name), strict=True)
    assert (path.form, path.crossings) == (expected.form, expected.crossings)


def test_the_summary(command, a):
    status, out, err = command("svd a.npy")
    assert (status, err, os.listdir()) == (0, "", ["a.npy"])
    assert "83 samples of 3x2 complex128" in out
    assert "1 of two curves, at t = 24.6\n" in out
    assert "1 of zero, at t = 54.6667\n" in out
    assert "every step was followed" in out
    assert 0 < float(re.search(r"residual (\S+),", out)[1]) < 1e-14


def test_badly_sampled_stretches_are_told_once(command, a):
    a[10] *= -1
    a[70:] *= -1
    np.save("a.npy", a)
    status, out, err = command("svd a.npy")
    assert (status, err) == (0, "")
    assert re.search(r"3 steps could not be followed .* at t = 9 to 11, 69 to 70\n", out)
    assert re.fullmatch(r"tvsvd: warning: 3 steps .*\n", command("svd a.npy -q").err)


def test_times_from_a_file_and_an_earlier_result(command, a):
    np.save("first.npy", a[:40])
    np.save("second.npy", np.moveaxis(a[40:], 0, -1))
    np.save("t.npy", np.datetime64("2025-01-01") + np.arange(43))
    command("svd first.npy -o first.mat")
    ran = command("svd second.npy --axis -1 --time t.npy --initial first.mat -o second.npz")
    assert "2025-01-01 to 2025-02-12 (t.npy)" in ran.out
    path = tvsvd.load("second.npz")
    np.testing.assert_allclose(path.U, tvsvd.svd(a).U[40:], rtol=0, atol=1e-12)
    assert path.residual(np.load("second.npy")).max() < 1e-14


def test_matlab_in_and_out(command, rng):
    a = smooth(rng, np.linspace(0, 0.1, 9), 3, 2, batch=(4,)).transpose(2, 3, 0, 1)
    scipy.io.savemat("a.mat", {"H": a})
    assert "4 streams of 9 samples of 3x2" in command("svd a.mat -o out.mat").out
    out = scipy.io.loadmat("out.mat")
    rebuilt = np.einsum("ikbt,kbt,kjbt->ijbt", out["U"], out["S"], out["Vh"])
    np.testing.assert_allclose(rebuilt, a, rtol=0, atol=1e-13)


def test_csv_options_and_notes(command):
    Path("a.csv").write_text("Title\n01/02/2024;1,234;0\n02/02/2024;2,345;0\n")
    ran = command("svd a.csv --shape 1x2 --decimal , --date-format %d/%m/%Y -o out.npz")
    skipped, guessed = ran.err.splitlines()
    assert skipped == "tvsvd: note: a.csv: ignored line 1 above the numbers"
    assert "the first column is taken as the time" in guessed
    assert "2024-02-01 to 2024-02-02" in ran.out
    np.testing.assert_allclose(tvsvd.load("out.npz").S, [[1.234], [2.345]])


def test_pictures(command, rng):
    np.save("a.npy", smooth(rng, np.linspace(0, 0.1, 9), 3, 2, batch=(4,)))
    assert command("svd a.npy --plot a.png").status == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert command("svd a.npy --plot a.SVG --log --stream 3").status == 0
    assert "stream 3" in Path("a.SVG").read_text()
    assert "between 0 and 3" in command("svd a.npy --plot a.png --stream 4").err


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("svd", 2, "required: FILE; see tvsvd svd --help"),
        ("fly", 2, "invalid choice"),
        ("reproduce", 2, "required: PAPER"),
        ("svd a.npy --rank 0", 2, "not a positive whole number"),
        ("svd a.npy --shape 3", 2, "ROWSxCOLUMNS"),
        ("svd a.npy --rank 1 --full-matrices", 2, "not allowed with"),
        ("svd missing.npy -o old.npz", 1, "missing.npy: No such file"),
        ("svd . -o old.npz", 1, "Is a directory"),
        ("svd a.npy -o old.npz --rank 3", 1, "allow at most 2"),
        ("svd a.npy -o out.txt", 1, "end in .npz or .mat"),
        ("svd a.npy --curves a.npy", 1, "would overwrite the input"),
        ("svd a.npy -o old.npz --curves old.npz", 1, "two outputs have the same name"),
        ("svd a.npy --format xlsx", 1, "--format"),
        ("svd a.npy -o nowhere/out.npz", 1, "folder does not exist"),
        ("svd a.npy -o old.npz --plot a.doc", 1, "end in .png"),
        ("svd a.npy -o old.npz --log", 1, "add --plot"),
        ("svd a.npy -o old.npz --plot a.png --stream 0", 1, "single stream"),
        ("svd a.npy -o old.npz --time a.npy", 1, "must be a vector"),
        ("svd nan.npy -o old.npz", 1, "sample 7 has (nan+0j) at [2, 1]"),
        ("svd huge.npy -o old.npz", 1, "overflows"),
        ("svd huge.npy --initial old.npz", 1, "is complex"),
        ("svd old.npz", 1, "U (83, 3, 2), Vh (83, 2, 2); choose one with --array"),
        ("svd old.npz --array U -o ./old.npz", 1, "would overwrite the input"),
        ("svd old.npz --array U -o link.npz", 1, "would overwrite the input"),
        ("svd a.npy --initial old.npz -o old.npz", 1, "would overwrite the input"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(command, a, line, status, message):
    tvsvd.svd(a).save("old.npz")
    os.symlink("old.npz", "link.npz")
    a[7, 2, 1] = np.nan
    np.save("nan.npy", a)
    np.save("huge.npy", np.full((2, 3, 2), 1e308))
    before = {file: file.read_bytes() for file in Path().iterdir()}
    ran = command(line)
    assert (ran.status, ran.out) == (status, "")
    assert re.fullmatch(rf"tvsvd: error: .*{re.escape(message)}.*\n", ran.err)
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_a_missing_extra_is_found_before_reading(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install 'tvsvd[plot]'" in command("svd missing.npy --plot a.png").err


def test_an_output_that_cannot_fit_is_refused_before_the_work(command, a, monkeypatch):
    np.save("a.npy", a * np.nan)
    monkeypatch.setattr(_mat, "_MOST_BYTES", 1000)
    assert "save as .npz" in command("svd a.npy -o out.mat").err
    monkeypatch.setattr(_scratch.shutil, "disk_usage", lambda _: types.SimpleNamespace(free=1000))
    assert "GiB of disk" in command("svd a.npy -o out.npz").err


def test_help_and_version(command):
    assert command("--version").out.startswith(f"tvsvd {tvsvd.__version__} ")
    assert command("") == command("--help")
    assert "moser-veselov" in command("reproduce --help").out
    examples = re.findall(r"^  tvsvd (svd .*)", command("svd --help").out, re.M)
    assert len(examples) > 3
    for example in examples:
        assert "No such file" in command(example).err


def test_demo(command):
    status, out, err = command("demo")
    assert (status, err) == (0, "")
    rows = {line[:32].strip(): line[32:].split() for line in out.splitlines()}
    assert float(rows["distance from the true curves"][0]) < 1e-12
    ours, numpys = map(int, rows["steps where a vector jumps"])
    assert ours == 0 < numpys


def test_reproduce_hands_over_to_the_papers_module(command, monkeypatch):
    def add_arguments(parser: argparse.ArgumentParser):
        parser.add_argument("--status", type=int)

    module = types.SimpleNamespace(add_arguments=add_arguments, run=lambda args: args.status)
    monkeypatch.setitem(sys.modules, "tvsvd._reproduce.moser_veselov", module)
    monkeypatch.setitem(sys.modules, "tvsvd._reproduce.zeroing", None)
    assert command("reproduce moser-veselov --status 7").status == 7


@pytest.mark.parametrize(
    ("name", "expected"),
    [("robot_tx40_jacobian", "of zero, at t = "), ("wifi_intel_time", "could not be followed")],
)
def test_measured_data(command, name, expected):
    a, t = load_data(name)
    os.symlink(DATA / f"{name}.npz", "a.npz")
    assert expected in command("svd a.npz -o out.npz").out
    path = tvsvd.load("out.npz")
    assert_svd(a, path)
    np.testing.assert_array_equal(path.t, t)


def test_no_control_character_reaches_the_terminal(command):
    evil = "\x1b[31m\x07\x9b\u202e"
    Path(f"a{evil}.csv").write_text(f"time {evil},a11 ({evil[0]}),x{evil}\n0,1,1\n1,2,1\n", "utf-8")
    np.savez("a.npz", **{f"H{evil}": np.ones((2, 1, 1)), f"x{evil}": [0, 1]})
    for line in (
        f"svd a{evil}.csv -o b{evil}.npz --curves c{evil}.csv",
        f"svd a{evil}.csv --curves -",
        "svd a.npz",
        f"svd a.npz --time x{evil}",
    ):
        ran = command(line)
        assert ran.status == 0
        assert (ran.out + ran.err).replace("\n", "").isprintable()
