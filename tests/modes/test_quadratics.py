"""`modes`, against planted spectra, the dense companion pencil and continued rotors."""

import pickle

import large_models
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from large_models import backward_error
from numpy.testing import assert_allclose

import tvsvd
from tvsvd import reference
from tvsvd._modes._pencil import Pencil

T = np.linspace(0, 1, 25)
SPEEDS = np.linspace(0, 900, 21)
LAST = {
    "simple": [90.93j, 96.88j, 250.09j, 319.79j, 576.94j, 881.74j],
    "compressor": np.array([-303.82, -86.54, -323.12, -246.01, 0, -550.43])
    + 1j * np.array([1017.70, 1048.95, 2195.99, 2340.97, 3341.04, 3834.59]),
}


def planted(rng, squares, ratios=0.02, units=1):
    """K, C and M with turning shapes, from squared frequencies (T, n), and their eigenvalues."""
    n = squares.shape[1]
    start, drift = np.eye(n) + 0.1 * rng.standard_normal((2, n, n)) / np.sqrt(n)
    shapes = (start + T[:, None, None] * (drift - np.eye(n))) * units
    viscous = 2 * ratios * np.sqrt(abs(squares))
    k, c, m = (shapes.mT @ (x[..., None] * shapes) for x in (squares, viscous, np.ones(n)))
    return k, c, m, -viscous / 2 + np.sqrt(viscous**2 / 4 - squares + 0j)


def ladder(n=30):
    return np.tile(np.arange(1.0, n + 1) ** 2, (len(T), 1))


@pytest.mark.parametrize("name", LAST)
def test_measured_rotors_end_on_their_continued_modes(name):
    if (rotor := large_models.measured_rotor(name)) is None:
        pytest.skip("the rotors' data is not here")
    w, v = tvsvd.modes(**rotor.options())
    assert_allclose(w[-1], LAST[name], atol=0.01)
    assert backward_error(w, v, *rotor[1:]) < 1e-12


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.floats(-9, 12), st.floats(-4, 6), st.sampled_from([0, 0.02, 0.6]))
def test_modes_keep_their_identity_in_any_units(seed, scale, time_unit, ratio):
    rng, squares = np.random.default_rng(seed), ladder()
    squares[:, 1] += 37.7 * T  # It passes one that is followed, and three that are not.
    squares[:, 8] -= 78.3 * T
    k, c, m, truth = planted(rng, squares * 10**time_unit, ratio, 10 ** rng.uniform(-3, 3, 30))
    path = tvsvd.modes(k * 10**scale, T, mass=m * 10**scale, damping=c * 10**scale, count=3)
    assert_allclose(path.eigenvalues, truth[:, :3], rtol=1e-9)
    assert_allclose(path.damping_ratio, ratio, atol=1e-9)
    assert_allclose(path.frequency, truth[:, :3].imag, rtol=1e-9)
    assert [(x.kind, x.curves) for x in path.crossings] == [("meet", (1, 2))]


def test_rigid_and_overdamped_modes_are_passed_over(rng):
    squares, ratios = ladder(), np.full(30, 0.01)
    squares[:, :6], ratios[[6, 8]] = 0, 3
    k, c, m, truth = planted(rng, squares * (1 + T[:, None]), ratios)
    w = tvsvd.modes(k, T, mass=m, damping=c, count=3).eigenvalues
    assert_allclose(w, truth[:, [7, 9, 10]], rtol=1e-10)


@pytest.mark.parametrize(("near", "chosen"), [(12.2, [11, 12, 10]), (12, [11])])
def test_near_chooses_and_may_be_an_eigenvalue(rng, near, chosen):
    k, _, m, truth = planted(rng, ladder() * (1 + T[:, None]), 0)
    path = tvsvd.modes(k, T, mass=m, count=len(chosen), near=near)
    assert_allclose(path.eigenvalues, truth[:, chosen], rtol=1e-10)


@pytest.mark.parametrize("count", [3, 4])
def test_lasting_double_modes_have_smooth_shapes(rng, count):
    squares = np.repeat(ladder(15), 2, axis=1) * (1 + T[:, None])
    k, c, m, truth = planted(rng, squares)
    w, v = tvsvd.modes(k, T, mass=m, damping=c, count=count)
    assert_allclose(w, truth[:, :count], rtol=1e-10)
    assert abs(np.diff(v, axis=0)).max() < 0.02
    assert np.linalg.cond(v).max() < 3


@pytest.mark.parametrize(
    "options", [{}, {"bearings": (2e7, 2e7)}, {"dampers": 3e4}, {"bearings": (0, 0), "dampers": 0}]
)
def test_rotors_agree_with_the_dense_pencil(options):
    rotor = large_models.rotor(SPEEDS, 6, **options)
    path = tvsvd.modes(**rotor.options(), count=4)
    assert backward_error(*path, *rotor[1:]) < 1e-12
    # The reference cannot start from the double modes of a rotor at rest.
    moving = large_models.Rotor(*(x[1:] for x in rotor))
    dense = reference.modes(**moving.options(), count=4, near=path.frequency[1].mean())[0]
    for curve in path.eigenvalues[1:].T:
        assert abs(dense - curve[:, None]).max(axis=0).min() < 1e-7 * abs(curve).max()


def test_massless_unknowns_and_constraints(rng):
    rotor = large_models.rotor(SPEEDS, 6)
    n = rotor.mass[0].shape[0]
    lumped = np.diag(np.where(np.arange(n) % 2, 0, rotor.mass[0].diagonal()))
    pinned = np.block([[rotor.stiffness[0].toarray(), np.eye(n, 1)], [np.eye(1, n), 0]])
    w = tvsvd.modes(lambda t: (1 + t) * pinned, T, mass=np.pad(lumped, (0, 1)), count=4).frequency
    free = scipy.linalg.eigvalsh(lumped[1:, 1:], pinned[1:-1, 1:-1])[:-5:-1] ** -0.5
    assert_allclose(w, np.sqrt(1 + T[:, None]) * free, rtol=1e-9)


@pytest.mark.parametrize("samples", [40, 41])
def test_flutter_is_followed_through_coalescence(samples):
    t = np.linspace(0, 3, samples)  # With 41, a sample lies on the exceptional point.
    k = [scipy.linalg.block_diag([[1, p], [-p, 4]], np.diag(np.arange(20.0, 40))) for p in t]
    path = tvsvd.modes(k, t, count=2)
    assert (
        backward_error(
            *path,
            *([scipy.sparse.csr_array(x * y) for x in k] for y in (1, 0)),
            [np.eye(22)] * samples,
        )
        < 1e-10
    )
    assert [x.t for x in path.crossings if x.kind == "coalesce"] == [pytest.approx(1.5, abs=0.01)]
    assert sorted(np.sign(path.damping_ratio[-1])) == [-1, 1]


def test_a_mode_that_turns_overdamped_is_warned_of():
    with pytest.warns(tvsvd.TrackingWarning, match="concerns curve 0"):
        path = tvsvd.modes(np.diag(ladder()[0]), T, damping=lambda t: 3.1 * t * np.eye(30), count=2)
    assert abs(np.polyval([1, 3.1, 1], path.eigenvalues[-1, 0])) < 1e-12
    assert path.followed[:10].all()


def test_a_step_that_hides_a_veering_is_warned_of():
    k = [scipy.linalg.block_diag([[4 + x, 0.1], [0.1, 4 - x]], 50, 60) for x in (-1, 0, 1)]
    with pytest.warns(tvsvd.TrackingWarning, match="sample more finely"):
        path = tvsvd.modes(k, count=1)
    assert path.followed[:, 0].tolist() == [True, False, False]


def test_left_vectors_and_pieces_and_files(tmp_path):
    rotor = large_models.rotor(SPEEDS)
    w, v = whole = tvsvd.modes(**rotor.options(), count=4)
    k, c, m = (x[7].toarray() for x in rotor[1:])
    for value, right, left in zip(w[7], v[7].T, whole.left_eigenvectors[7].conj().T, strict=True):
        assert left @ (2 * value * m + c) @ right == pytest.approx(1)
        assert (
            abs(left @ (k + value * c + value**2 * m)).max()
            < 1e-11 * abs(k).max() * abs(left).max()
        )
    head, tail = (large_models.Rotor(*(x[part] for x in rotor)) for part in np.s_[:9, 9:])
    first = tvsvd.modes(**head.options(), count=4)
    for name in ("a.npz", "a.mat"):
        first.save(tmp_path / name)
    stored = [tvsvd.load(tmp_path / name) for name in ("a.npz", "a.mat")]
    for initial in (*stored, pickle.loads(pickle.dumps(first)), tuple(first)):
        rest = tvsvd.modes(**tail.options(), initial=initial, count=2)
        assert_allclose(rest.eigenvalues, w[9:], rtol=1e-9)
        assert_allclose(rest.eigenvectors, v[9:], atol=1e-7)
    assert np.array_equal(stored[1].left_eigenvectors, first.left_eigenvectors)


def test_plot_shows_frequency_and_damping():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    path = tvsvd.modes(**large_models.rotor(SPEEDS[:4], 6).options(), count=2)
    path.plot(figure.add_subplot())
    for ax, values in zip(figure.axes, (path.frequency, path.damping_ratio), strict=True):
        assert_allclose(ax.lines[1].get_ydata(), values[:, 1])


K = np.diag([1.0, 4, 9])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mass": np.eye(2)}, r"mass has shape \(2, 2\) at sample 0"),
        ({"damping": [K, K]}, "damping has 2, t has 3"),
        (
            {"stiffness": lambda t: K * (np.nan if t > 1 else 1)},
            r"sample 2 is not finite.*\[0, 0\]",
        ),
        ({"stiffness": np.ones((2, 3))}, "needs one square matrix"),
        ({"stiffness": np.diag([1, 4, 0]), "mass": np.diag([1, 1, 0])}, "singular at sample 0"),
        ({"stiffness": lambda t: K * [1, 1, t < 2], "mass": K * [1, 1, 0]}, "singular at sample 2"),
        ({"count": 4}, "only 3 oscillating modes; lower count"),
        ({"count": 0}, "count must be at least 1"),
        ({"near": -1}, "angular frequency"),
        ({"t": None}, "no samples"),
        ({"initial": (np.ones(2), np.ones((4, 2)))}, r"needs \(2,\) and \(3, 2\)"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        tvsvd.modes(**{"stiffness": K, "t": [0, 1, 2], "count": 1} | options)


def test_a_sample_that_does_not_converge_is_named(monkeypatch):
    usual = Pencil.backward_error
    monkeypatch.setattr(Pencil, "backward_error", lambda p, x: usual(p, x) + (p.sample.number == 2))
    with pytest.raises(tvsvd.NumericalError, match=r"not converge at sample 2 \(t = 7"):
        tvsvd.modes(K, [0, 1, 7], count=1)


@pytest.mark.parametrize(("elements", "beta"), [(300, 1e-4), (2000, 0)])
def test_fine_beams_and_a_cluster_of_overdamped_values(elements, beta):
    k, m = (x[2:, 2:] for x in large_models.shaft(elements, 1, 0.01))
    w = tvsvd.modes(k, [0], mass=m, damping=beta * k, count=6).eigenvalues[0]
    roots = np.array([1.87510, 4.69409, 7.85476, 10.99554, 14.13717, 17.27876])
    assert_allclose(abs(w), roots**2 * np.sqrt(2.1e11 / 7800) * 0.005, rtol=5e-3)
