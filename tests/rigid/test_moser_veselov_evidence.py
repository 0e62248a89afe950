"""The plots, and the reproduction of the paper's experiments."""

import argparse
import re
import sys
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from tvsvd import rigid
from tvsvd._reproduce import moser_veselov
from tvsvd._reproduce._moser_veselov_problems import planted


def test_histories_share_one_picture(rng):
    j, m, _ = planted(rng, 4)
    ax = Figure().subplots()
    found = rigid.solve_moser_veselov(j, m, method="cayley")
    assert found.plot(ax) is ax
    rigid.solve_moser_veselov(j, [m, 0 * m]).plot(ax)
    assert np.array_equal(ax.lines[0].get_ydata(), found.history.residual)
    assert len(ax.lines) == 3
    assert ax.get_legend_handles_labels()[1] == ["cayley", "auto"]


def test_a_trajectory_draws_each_component(rng):
    j, m, _ = planted(rng, 4)
    path = rigid.integrate(j, m, 0.1, 20)
    lines = path.plot(Figure().subplots()).lines
    assert len(lines) == 6
    assert lines[0].get_label() == "M[1, 0]"
    assert np.array_equal(lines[0].get_ydata(), path.momentum[:, 1, 0])


def test_plotting_without_matplotlib_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"tvsvd\[plot\]"):
        rigid.solve_moser_veselov(np.eye(2), np.zeros((2, 2))).history.plot()


def reproduce(*arguments):
    parser = argparse.ArgumentParser()
    moser_veselov.add_arguments(parser)
    return moser_veselov.run(parser.parse_args(arguments))


def verdicts(printed):
    return {
        claim: word
        for word, claim in re.findall(r"^  (agrees|depends|open|DIFFERS) +(.*)", printed, re.M)
    }


def assert_agrees(printed, *claims):
    for claim in claims:
        words = {word for text, word in verdicts(printed).items() if claim in text}
        assert words == {"agrees"}, claim


def test_reproduces_the_experiments_in_brief(monkeypatch, capsys):
    monkeypatch.setattr(moser_veselov, "_SMALL_ORDERS", range(6, 7))
    monkeypatch.setattr(moser_veselov, "_MIDDLE_ORDERS", range(16, 19))
    monkeypatch.setattr(moser_veselov, "_LARGE_ORDERS", (4, 5, 6))
    assert reproduce() == 0
    printed = capsys.readouterr().out
    assert_agrees(printed, "do not need", "roundoff", "often fails", "all 1000", "compromise")
    assert printed.count("generator A: ") == printed.count("generator B: ") > 10


@pytest.mark.slow
def test_reproduces_the_papers_experiments(tmp_path, capsys):
    assert reproduce("--plot", str(tmp_path / "new")) == 0
    printed = capsys.readouterr().out
    assert_agrees(printed, "do not need", "fewer iterations than", "smaller residual", "roundoff")
    assert_agrees(printed, "from I", "often fails", "most iterations", "all 1000", "compromise")
    for claim in "much fewer iterations", "residual of Algorithm 1 grows":
        assert re.search(f"depends .*{claim}.*\n.*A: no.*\n.*B: yes", printed)
    residuals = re.findall(r"\n  auto(?:, \d+)? +\d+/\d+ +\d+ +(\S+)", printed)
    assert len(residuals) == 17
    assert max(map(float, residuals)) < 2e-15
    assert len(list((tmp_path / "new").glob("*.png"))) == 9


@pytest.mark.parametrize(
    ("outcomes", "word"),
    [
        ((True, True), "agrees"),
        ((False, True), "depends"),
        ((None, True), "open"),
        ((False, False), "DIFFERS"),
    ],
)
def test_a_verdict_is_shown_under_each_generator(capsys, outcomes, word):
    both = {
        name: moser_veselov.Verdict("Claim", x, "") for name, x in zip("AB", outcomes, strict=True)
    }
    assert moser_veselov._report(both) == word
    assert re.search(r"A: .*\n.*B: ", capsys.readouterr().out)


def test_the_experiments_pass_the_papers_parameters(rng):
    j, m, x = planted(rng, 4)
    for method, options in (
        ("bregman", {"r": 1}),
        ("cayley", {"tau": 1e-3}),
        ("geodesic", {"mu": 1}),
    ):
        trial = moser_veselov.Trial([moser_veselov.Problem(j, m, x)], method, 1e-5)
        found = rigid.solve_moser_veselov(j, m, method=method, tol=1e-5, **options)
        assert trial.median("residual") == found.residual


def test_a_failure_of_the_default_method_sets_the_status(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(
        moser_veselov, "_EXPERIMENTS", {"Experiment 4": moser_veselov._EXPERIMENTS["Experiment 4"]}
    )
    monkeypatch.setattr(rigid, "solve_moser_veselov", partial(rigid.solve_moser_veselov, maxiter=1))
    assert reproduce("--plot", str(tmp_path)) == 1
    assert len(list(tmp_path.glob("*.png"))) == 1
    assert "FAILED on 10 equations" in capsys.readouterr().out
