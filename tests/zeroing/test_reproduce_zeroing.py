import argparse
import itertools
import re
import sys
from unittest.mock import Mock

import numpy as np
import pytest

import tvsvd
from tvsvd._reproduce import zeroing as experiment


def run(*arguments):
    parser = argparse.ArgumentParser()
    experiment.add_arguments(parser)
    return experiment.run(parser.parse_args(arguments))


@pytest.fixture
def no_continuous_runs(monkeypatch):
    monkeypatch.setattr(experiment, "_continuous_runs", Mock())
    for judge in "_judge_decay", "_judge_settling":
        monkeypatch.setattr(experiment, judge, lambda _: True)


@pytest.mark.parametrize("points", experiment.PUBLISHED)
@pytest.mark.parametrize("example", experiment.EXAMPLES)
def test_the_formula_alone_gives_the_coarse_column_of_each_table(points, example):
    c, dc = tvsvd.examples.complex_example(example)
    t = 0.01 * np.arange(1000)
    result = tvsvd.zeroing.dtsvd(c(t), dc(t), tau=0.01, points=points)
    assert not result.restarted.any()
    ours = np.column_stack([result.errors, result.residual])[t > 3.5].max(axis=0)
    theirs = [experiment._published(points, 0.01, example, row) for row in range(7)]
    assert abs(np.log2(ours / theirs)).max() < 1


def test_the_continuous_model_is_judged(monkeypatch):
    monkeypatch.setattr(experiment, "EXAMPLES", (1,))
    monkeypatch.setattr(experiment, "_QUICK_CONTINUOUS_DURATION", 2.0)
    runs = experiment._continuous_runs(True, "auto", np.random.default_rng(0))
    assert experiment._judge_decay(runs)
    assert experiment._judge_settling(runs)


def test_a_figure_is_written(tmp_path):
    with experiment._zeroing_figures.Figures(tmp_path)._panels("01-values", "Title", 1) as panels:
        experiment._zeroing_figures._draw_decay(panels[0], np.arange(3.0), [np.ones(3)], 10)
    assert (tmp_path / "figure-01-values.png").stat().st_size > 1000


@pytest.mark.slow
def test_tables_orders_and_figures(capsys, tmp_path):
    assert run("--quick", "--plot", str(tmp_path / "figures")) == 0
    text = capsys.readouterr().out
    pairs = np.array(re.findall(r"(\S+e-\d+) / (\S+e-\d+)", text), float)
    assert pairs.shape == (210, 2)
    assert pairs[-30:, 1][[0, -1]] == pytest.approx([2.369e-3, 2.225e-14], rel=0.01, abs=0)
    assert abs(np.log2(pairs[:, 0] / pairs[:, 1])).max() < 1
    orders = np.array(re.findall(r"order \d \(observed (\S+) to (\S+)\)", text), float)
    np.testing.assert_allclose(orders.T, [[2, 3, 4, 5, 6] * 2] * 2, rtol=0, atol=0.25)
    numbers = sorted(file.name.split("-")[1] for file in (tmp_path / "figures").glob("*.png"))
    assert numbers == [f"{number:02}" for number in range(1, 13)]


@pytest.mark.usefixtures("no_continuous_runs")
@pytest.mark.parametrize(("points", "row", "table"), [(4, 2, 1), (11, 5, 2), (6, 6, 3)])
def test_one_wrong_entry_is_reported_in_its_table(monkeypatch, capsys, points, row, table):
    def published_runs(*_):
        curves = {
            key: (np.array([10.0]), np.array([[experiment._published(*key, j) for j in range(7)]]))
            for key in itertools.product(experiment.PUBLISHED, experiment.TAUS, experiment.EXAMPLES)
        }
        curves[points, 0.001, 2][1][0, row] *= 5
        return curves

    monkeypatch.setattr(experiment, "_discrete_runs", published_runs)
    assert run("--quick") == 1
    assert re.findall(r"DIFFERS: Table (\d)", capsys.readouterr().out) == [str(table)] * 2


def test_a_diverged_start_is_reported_and_redrawn(capsys):
    attempt = Mock(side_effect=[tvsvd.NumericalError(), "result"])
    assert experiment._redrawing(attempt, "Case") == "result"
    assert capsys.readouterr().out.count("Case: a random start diverged") == 1
    with pytest.raises(tvsvd.NumericalError):
        experiment._redrawing(Mock(side_effect=tvsvd.NumericalError), "Case")


def test_missing_matplotlib_is_reported_first(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"tvsvd\[plot\]"):
        run("--plot", str(tmp_path))
    assert not capsys.readouterr().out
