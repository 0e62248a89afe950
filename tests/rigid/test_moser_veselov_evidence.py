"""The plots, and the reproduction of the paper's experiments."""

import argparse
import sys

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


def test_reproduces_the_papers_experiments(tmp_path, capsys):
    parser = argparse.ArgumentParser()
    moser_veselov.add_arguments(parser)
    assert moser_veselov.run(parser.parse_args(["--plot", str(tmp_path / "new")])) == 0
    printed = capsys.readouterr().out
    assert "agrees   Algorithm 1 takes fewer iterations than 2" in printed
    assert "agrees   Algorithm 1 uses all 1000 every time" in printed
    assert printed.count("\n  auto ") == len(list((tmp_path / "new").glob("*.png"))) == 4
