"""Small inputs that are easily tracked wrongly. Each stands for a family."""

import warnings

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import tvsvd
from matrices import assert_svd, gaussian, planted, smooth, turning
from tvsvd._base import _isa

T101 = np.linspace(0, 1, 101)
T200 = np.linspace(0, 1, 200)


def diagonal(*entries):
    values = np.stack(np.broadcast_arrays(*entries), axis=-1)
    return values[..., None] * np.eye(len(entries))


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        return tvsvd.svd(*arguments, **options)


def largest_step(path):
    return max(abs(np.diff(x, axis=-3)).max() for x in (path.U, path.Vh))


@pytest.mark.parametrize("samples", [101, 1001, 10001])
def test_a_noisy_crossing_warns_or_is_followed(rng, samples):
    t = np.linspace(0, 1, samples)
    a = diagonal(2 - t, 1 + t) + 1e-3 * rng.standard_normal((20, samples, 2, 2))
    with pytest.warns(tvsvd.TrackingWarning, match='curves 0 and 1. Noise.*noise="auto"') as caught:
        exact = tvsvd.svd(a, t)
    assert "more finely" not in str(caught[0].message)
    assert_svd(a, exact)
    assert not exact.followed.all(axis=(1, 2)).any()
    assert exact.followed[:, abs(t - 0.5) > 0.03].all()

    path = tvsvd.svd(a, t, noise="auto")
    assert abs(path.S[:, -1] - [1, 2]).max() < 5e-3
    assert [crossing.stream for crossing in path.crossings] == [(i,) for i in range(20)]
    assert max(abs(crossing.t - 0.5) for crossing in path.crossings) < 3e-3


@pytest.mark.parametrize("rows", [2, 4])
@pytest.mark.parametrize("noise", [None, 0, "auto"])
def test_a_complex_sample_on_the_zero(rng, rows, noise):
    a = np.eye(rows, 2) @ diagonal(2, 0.5 - T101) + 1e-12 * gaussian(rng, (200, 101, rows, 2))
    assert abs(quietly(a, T101, noise=noise).S[:, -1] - [2, -0.5]).max() < 1e-10


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_rounded_unitary_matrix(rng, dtype):
    a = turning(rng, 2, dtype)(np.linspace(0, 1, 400)).round(10)
    if dtype is complex:  # A rounded rotation keeps its equal values exactly.
        with pytest.warns(tvsvd.TrackingWarning, match="Noise of about [2-6].*e-11"):
            assert tvsvd.svd(a).crossings == []
    path = tvsvd.svd(a, noise="auto")
    assert path.crossings == []
    assert largest_step(path) < 0.003


def test_a_noise_floor_hides_no_good_curve(rng):
    a = diagonal(2 - T200, 1 + T200, 0, 0, 0, 0) + 1e-12 * gaussian(rng, (200, 6, 6))
    with pytest.warns(tvsvd.TrackingWarning, match="curves 2, 3, 4 and 5.*lower rank"):
        path = tvsvd.svd(a, T200)
    assert path.followed[:, :2].all()
    assert not path.followed[1:, 2:].any()
    assert [(c.curves, round(c.t, 9)) for c in path.crossings] == [((0, 1), 0.5)]
    assert tvsvd.svd(a, T200, rank=2).followed.all()
    assert largest_step(tvsvd.svd(a, T200, noise="auto")) < 1e-9


@pytest.mark.parametrize("delay", [0.2, 0.5, 1, 1.5, 2, 3, -2.5])
@pytest.mark.parametrize("t", [T101, T200], ids=["on a sample", "between samples"])
@pytest.mark.parametrize("lone", [False, True])
def test_a_zero_under_a_delay(rng, delay, t, lone):
    signal = diagonal(0.5 - t) if lone else diagonal(2, 0.5 - t)
    signal = signal * np.exp(1j * delay * np.arange(len(t)))[:, None, None]
    noisy = signal + 3e-3 * gaussian(rng, signal.shape)
    for path in (quietly(signal, t), quietly(noisy, t, noise="auto")):
        assert path.S[-1, -1] == pytest.approx(-0.5, abs=0.02)
        assert [c.t for c in path.crossings] == pytest.approx([0.5], abs=0.01)
        assert path.followed[2:].all()
    assert not quietly(signal, t).noise.any()


def test_a_coarse_polynomial_matrix():
    w = np.arange(20) * np.pi / 10
    z, one = np.exp(1j * w), np.ones(20)
    U, V = (
        np.array(x).transpose(2, 0, 1)
        for x in ([[one, 1 / z], [one, -1 / z]], [[one, one], [z, -z]])
    )
    values = np.c_[1 + np.cos(w) / 2, 2 * np.sin(w)]
    assert abs(tvsvd.svd(U * values[:, None] @ V.conj().mT / 2).S - values).max() < 1e-14


@pytest.mark.parametrize("hold", [2, 4, 30])
@pytest.mark.parametrize("delay", [0, 1])
def test_held_samples(method, hold, delay):
    a = (
        diagonal(2, 0.5 - np.linspace(0, 1, 100))
        * np.exp(1j * delay * np.arange(100))[:, None, None]
    )
    path = tvsvd.svd(np.repeat(a, hold, axis=0))
    assert path.S[-1] == pytest.approx([2, -0.5])
    assert not path.noise.any()


def test_a_zero_beside_a_noisy_tie(rng):
    a = diagonal(2, 2, 0.5 - T200) + 1e-9 * gaussian(rng, (50, 200, 3, 3))
    path = quietly(a, T200)
    assert abs(path.S[:, -1, 2] + 0.5).max() < 1e-7
    assert path.followed[..., 2].all()
    assert [c.kind for c in path.crossings] == ["zero"] * 50


def test_a_zero_at_a_seam():
    a = (0.505 - T101)[:, None, None] * np.array([[1], [1j]])
    tail = tvsvd.svd(a[51:], T101[51:], initial=tvsvd.svd(a[:51], T101[:51]))
    assert tail.S[-1] == pytest.approx(-0.495 * np.sqrt(2))
    assert [c.t for c in tail.crossings] == pytest.approx([0.505])


@pytest.mark.parametrize("step", [0.6, 0.9, 1.1, 1.3, 1.45])
def test_a_quick_turn_is_no_crossing(step):
    c, s = np.cos(step * np.arange(50)), np.sin(step * np.arange(50))
    turn = np.array([[c, -s], [s, c]]).transpose(2, 0, 1)
    path = quietly(turn * [100, 1] @ turn.mT)
    assert path.crossings == []
    assert np.allclose(path.S[:, 0], 100) or not path.followed[1:].any()


def test_a_turn_of_nearly_half_a_circle_is_no_zero():
    c, s = np.cos(2.9 * np.arange(8)), np.sin(2.9 * np.arange(8))
    path = quietly(np.array([[c, -s], [s, c]]).transpose(2, 0, 1) * [2, 1])
    assert path.crossings == []
    assert not path.followed[1:].any()


@pytest.mark.parametrize("noise", [None, "auto"])
def test_unrelated_samples_warn_and_list_nothing(rng, noise):
    b = rng.standard_normal((1000, 2, 2))
    with pytest.warns(tvsvd.TrackingWarning, match="look unrelated.*tvsvd.linalg.svd"):
        assert tvsvd.svd(b @ b.mT, noise=noise).crossings == []


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("dtype", [np.float32, complex])
@pytest.mark.parametrize("shape", [(3, 3), (2, 5)])
def test_unrelated_samples_keep_their_places_until_a_signal_rises(rng, method, shape, dtype):
    t = np.arange(900) * 1e-3  # The signal rises after the look-ahead has ended.
    a = gaussian(rng, (900, *shape), dtype)
    a[700:] = 100 * smooth(rng, t[700:], *shape, dtype)
    path = tvsvd.svd(a)
    assert_svd(a, path)
    assert not path.followed[1:700].any()
    assert path.followed[800:].all()
    assert np.all(np.diff(abs(path.S[:700])) < 0)
    U, Vh = path.U[:700], path.Vh[:700]
    left, right = np.vecdot(U[:-1], U[1:], axis=-2), np.vecdot(Vh[1:], Vh[:-1])
    assert abs(left + right - abs(left + right)).max() < 1e-5
    assert abs(path.overlap[1:700] - np.minimum(left.real, right.real).min(-1).clip(0)).max() < 1e-5


@pytest.mark.parametrize("n", [2, 3, 7, 20])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
def test_the_matching_is_optimal_at_any_step(rng, n, dtype):
    U, _, Vh = tvsvd.svd(gaussian(rng, (60, n, n), dtype), noise=0)
    for scores in abs(U[:-1].conj().mT @ U[1:]) + abs(Vh[:-1] @ Vh[1:].conj().mT):
        assert scores.trace() > scores[linear_sum_assignment(scores, maximize=True)].sum() - 1e-12


@pytest.mark.parametrize("tied", [100, 499, 3000])
@pytest.mark.parametrize("dtype", [float, complex])
def test_a_long_tie_has_the_same_basis_everywhere(rng, request, tied, dtype):
    t = np.arange(4000) * 1e-3
    values = np.c_[3 + 0 * t, 1 + np.maximum(t - t[tied], 0) / 4, 1 + 0 * t]
    a = planted(rng, t, values, 3, 3, dtype)[0]
    alone = tvsvd.svd(a)
    assert alone.crossings == []
    usual = tvsvd.instruction_set()
    request.addfinalizer(lambda: _isa.select(usual))
    for isa in _isa.available():
        _isa.select(isa)
        for streams in (3, 8):
            assert abs(tvsvd.svd([a] * streams).U - alone.U).max() < 1e-9


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_few_bad_samples(rng, dtype):
    values = np.c_[2 - T200, 1 + T200, 0.2 + 0 * T200]
    a = np.array([planted(rng, T200, values, 3, 3, dtype)[0] for _ in range(50)])
    a[:, 40:43] = gaussian(rng, (50, 3, 3, 3), dtype)
    # A random matrix may lie near the path by chance, so the rate needs many streams.
    many = np.tile(a[:, :44], (20, 1, 1, 1))
    many[:, 40:43] = gaussian(rng, (1000, 3, 3, 3), dtype)
    exact = quietly(many, T200[:44])
    assert exact.followed[:, :40].all()
    assert exact.followed[:, 40:44].mean() < 0.03
    with pytest.warns(tvsvd.TrackingWarning, match="sample 40.*far from their neighbours"):
        path = tvsvd.svd(a, T200, noise="auto")
    assert abs(path.S - values)[:, 43:].max() < 1e-12
    assert np.flatnonzero(~path.followed.all(axis=(0, 2))).tolist() == [40, 41, 42, 43]
    assert len(path.crossings) == 50


@pytest.mark.parametrize("form", ["smooth", "sorted"])
def test_small_values_in_single_precision_stay_apart(form):
    values = np.array([1, 8e-6, 2e-6], np.float32)
    a = np.tile(np.diag(values), (5, 1, 1))
    for found in (tvsvd.svdvals(a, form=form), tvsvd.svd(a, form=form).S):
        np.testing.assert_allclose(found, [values] * 5, rtol=1e-6, atol=0)
