import io

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import tvsvd

T = np.linspace(0, 2, 30)


def diagonal(*curves):
    values = np.stack(np.broadcast_arrays(*curves), axis=-1)
    return values[..., None] * np.eye(len(curves))


A = diagonal(5 - 2 * T, 2 + T, 0.7 - T)


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="raw", dpi=20)  # Drawing must neither fail nor warn.


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return found


@pytest.mark.parametrize(
    ("form", "wrap"),
    [("smooth", np.asarray), ("nonnegative", da.from_array), ("sorted", np.asarray)],
)
def test_curves_and_crossings(ax, form, wrap):
    path = tvsvd.svd(wrap(A), T, form=form)
    assert path.plot(ax) is ax
    np.testing.assert_array_equal(line(ax, "S[2]").get_xydata(), np.c_[T, np.asarray(path.S)[:, 2]])
    np.testing.assert_allclose(line(ax, "curves meet").get_xydata()[0], [1, 3])
    np.testing.assert_allclose(line(ax, "passes zero").get_xydata(), [[0.7, 0]])


def test_a_new_figure_by_default():
    plt.switch_backend("agg")
    first, second = (tvsvd.svd(A).plot() for _ in range(2))
    plt.close("all")
    assert first.figure is not second.figure


def test_log_axis_shows_sizes_and_not_rounding(ax):
    tvsvd.svd(diagonal(3 + T, T[9] - T + 1e-17), T).plot(ax, log=True)
    assert ax.get_yscale() == "log"
    assert line(ax, "S[1]").get_ydata()[-1] == pytest.approx(2 - T[9])
    assert ax.get_ylim()[0] > 1e-3


@pytest.mark.parametrize(
    "t", [np.arange("2024-01", "2026-07", dtype="M8[M]"), np.arange(30).astype("m8[ms]"), -T]
)
def test_other_times(ax, t):
    tvsvd.svd(A, t).plot(ax)
    x, y = line(ax, "curves meet").get_xydata()[0]
    assert x == pytest.approx(line(ax, "S[0]").get_xydata()[14:16, 0].mean())
    assert y == pytest.approx(3)


def test_streams(ax):
    path = tvsvd.svd(A * np.arange(1.0, 31).reshape(5, 6, 1, 1, 1), T)
    path.plot(ax)
    assert ax.get_title() == "first 20 of 30 streams"
    assert len(line(ax, "curves meet").get_xdata()) == 20
    ax.clear()
    path.plot(ax, stream=(1, -1))
    assert ax.get_title() == "stream 1, 5"
    np.testing.assert_allclose(line(ax, "curves meet").get_xydata(), [[1, 36]])


def test_a_million_samples_keep_their_spikes(ax):
    values = 2 + np.sin(np.linspace(0, 50, 10**6 + 1))
    values[[123_457, 999_999]] = 7, 0.5
    tvsvd.svd(values[:, None, None]).plot(ax)
    x, y = line(ax, "S[0]").get_data()
    assert len(x) < 30_000
    assert (x[y.argmax()], x[y.argmin()], x[0], x[-1]) == (123_457, 999_999, 0, 10**6)


def test_many_curves_keep_a_short_legend(ax):
    t = np.linspace(0, 6, 200)
    tvsvd.svd(diagonal(*((60 - j) * np.cos((1 + j / 9) * t) for j in range(60)))).plot(ax)
    assert len(ax.get_legend().get_texts()) == 5
    assert "marked" in line(ax, "curves meet").get_label()


def test_crossings_outside_the_samples_are_left_out(ax):
    tvsvd.follow(lambda t: np.diag([3 - t, 1 + t, 0.5 - t]), (0, 2), t_eval=[0.8, 1.2]).plot(ax)
    assert "passes zero" not in ax.get_legend_handles_labels()[1]
    np.testing.assert_allclose(line(ax, "curves meet").get_xydata(), [[1, 2]])


@pytest.mark.parametrize("shape", [(0, 2, 2), (1, 2, 2), (3, 0, 2), (0, 3, 2, 2), (3, 2, 2)])
def test_next_to_nothing(ax, shape):
    for log in (False, True):
        tvsvd.svd(np.zeros(shape)).plot(ax, log=log)
    assert len(ax.lines) == (0 if 0 in shape else 4)


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        ({"stream": 2}, ValueError, r"shape \(2,\)"),
        ({"stream": (0, 0)}, ValueError, r"shape \(2,\)"),
        ({"stream": "up"}, TypeError, "stream"),
        ({"log": "y"}, TypeError, "log"),
        ({"ax": Figure()}, TypeError, "one matplotlib Axes"),
    ],
)
def test_silly_input(options, error, match):
    with pytest.raises(error, match=match):
        tvsvd.svd([A, A]).plot(**options)


@pytest.mark.parametrize("view", [None, "growth"])
def test_a_label_stays_text(view):
    a = xr.DataArray([np.diag([2.0, 1])] * 3, dims=("price\x1b", "r", "c"))
    a["price\x1b"] = ("price\x1b", [0, 1, 2], {"units": "$ (% of US$)"})
    ax = Figure().add_subplot()
    tvsvd.eig(a).plot(ax, view=view) if view else tvsvd.svd(a).plot(ax)
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel() == "price  ($ (% of US$))"
