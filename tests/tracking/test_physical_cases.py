"""Small physical models, each of which stands for a way to be silently wrong."""

import warnings

import numpy as np
import pytest
import scipy.linalg

import tvsvd

Z, ONE = np.zeros((2, 2)), np.eye(2)


def printed(a, digits):
    return np.char.mod(f"%.{digits}g", a).astype(float)


def caught(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as seen:
        return function(*arguments, **options), " ".join(str(w.message) for w in seen)


def frequencies(w):
    return np.sort(w.imag, axis=-1)


def test_auto_keeps_the_modes_of_a_state_matrix():
    t = np.linspace(0, 1, 400)
    w, q = 1e4 * np.stack([1 + t, 3 - t / 2], -1)[:, None], np.array([[0.8, -0.6], [0.6, 0.8]])
    a = np.array([np.block([[Z, ONE], [-(q * x**2) @ q.T, -(q * 0.02 * x) @ q.T]]) for x in w])
    for stored in (a.astype("f4"), printed(a, 6)):
        found = tvsvd.eig(stored, t, noise="auto").eigenvalues
        assert np.allclose(frequencies(found), frequencies(np.linalg.eigvals(a)), rtol=1e-4, atol=0)


def test_a_level_that_swamps_the_structure_is_not_silent():
    """One level for all entries is far too large for the 0s and 1s."""
    t = np.linspace(0, 1, 101)
    a = np.array(
        [np.block([[Z, ONE], [-np.array([[1e4 * (1 + x), 1e3], [1e3, 9e4]]), -ONE]]) for x in t]
    )
    path, warning = caught(tvsvd.eig, a, t, noise=0.5)
    right = frequencies(np.linalg.eigvals(a))
    assert warning or np.allclose(frequencies(path.eigenvalues), right, rtol=1e-3, atol=0)


def test_one_large_variable_does_not_blur_the_small_ones():
    t = np.linspace(0, 1, 400)
    turn = np.array([[np.cos(2 * t), -np.sin(2 * t)], [np.sin(2 * t), np.cos(2 * t)]]).transpose(
        2, 0, 1
    )
    a = np.zeros((400, 3, 3))
    a[:, 0, 0], a[:, 1:, 1:] = 1e6 * (1.3 + 0.777 * t), turn * [1, 3] @ turn.mT
    found = tvsvd.eigh(printed((a + a.mT) / 2, 6), t, noise="auto").eigenvalues
    assert np.allclose(found[:, :2], [1, 3], atol=1e-3)


def test_single_precision_keeps_distinct_small_values():
    a = np.array([np.diag([1e6, 1 + 4 * x, 4 - 3 * x]) for x in np.linspace(0, 1, 200)], "f4")
    assert np.allclose(tvsvd.eigh(a).eigenvalues[[0, -1], :2], [[1, 4], [5, 1]], atol=0.2)


def test_a_stiffness_from_a_table_is_not_noise():
    gyro, mass = np.zeros((4, 4)), np.diag([1, 1, 1, 1, 120, 120, 2.8, 2.8])
    gyro[2, 3], gyro[3, 2] = 0.6, -0.6

    def state(speed):
        bearing = np.interp(
            speed, np.linspace(0, 1500, 16), 2e6 * (1 + 0.3 * np.sin(np.arange(16) / 3))
        )
        k = np.diag([bearing, 1.3 * bearing, 1.25e5, 1.25e5]) + 3e4 * (
            np.eye(4, k=2) + np.eye(4, k=-2)
        )
        return np.block([[0 * k, np.eye(4)], [-k, -1e-4 * k - speed * gyro]])

    for count in (41, 101):
        a = [state(speed) for speed in np.linspace(0, 1500, count)]
        exact, _ = caught(tvsvd.eig, a, b=mass, noise=0)
        for noise in (None, "auto"):
            path, warning = caught(tvsvd.eig, a, b=mass, noise=noise)
            assert "unrelated" not in warning
            assert np.allclose(path.eigenvalues, exact.eigenvalues, rtol=1e-2, atol=0)


def test_a_waveguide_on_a_fixed_grid_is_not_noise():
    x = (np.arange(100) - 49.5) * 0.02
    laplacian = (np.eye(100, k=1) + np.eye(100, k=-1) - 2 * np.eye(100)) / 0.02**2
    fill = [np.clip((width / 2 - abs(x)) / 0.02 + 0.5, 0, 1) for width in np.linspace(0.6, 1.8, 25)]
    a = np.array([laplacian + np.diag(34 + 164 * f) for f in fill])
    path, _ = caught(tvsvd.eigh, a, rank=3, noise="auto")
    assert np.allclose(path.eigenvalues, np.linalg.eigvalsh(a)[:, -3:], rtol=2e-2, atol=0)


def test_rolling_covariances_are_right_or_warn():
    """Two factors trade places."""
    pd = pytest.importorskip("pandas")
    x, silent = np.linspace(0, 1, 4000), 0
    for seed in range(40):
        y = (
            np.random.default_rng(seed).standard_normal((4000, 3))
            * np.c_[1 + 2 * x, 3 - 2 * x, 0.3 + 0 * x]
        )
        (_, v), warning = caught(tvsvd.eigh, pd.DataFrame(y).rolling(250).cov().dropna())
        silent += not warning and abs(v[0]).argmax(0).tolist() != abs(v[-1]).argmax(0).tolist()
    assert silent <= 4


def test_a_resonance_is_not_an_outlier():
    w = np.linspace(0.5, 11, 1000)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        modes, b, c = (
            np.sort(rng.uniform(1, 10, 8)),
            rng.standard_normal((8, 3)),
            rng.standard_normal((3, 8)),
        )
        a = (c / (modes**2 - w[:, None] ** 2 + 0.02j * modes * w[:, None])[:, None, :]) @ b
        exact, doubt = caught(tvsvd.svd, a, w)
        path, warning = caught(tvsvd.svd, a, w, noise="auto")
        assert doubt or (not warning and np.allclose(path.S[-1], exact.S[-1]))


@pytest.mark.parametrize(("rate", "coupling"), [(1e15, 1e-2), (1e18, 1e-4)])
def test_follow_does_not_depend_on_units(rate, coupling):
    def stiffness(t):
        return rate * np.array([[1 + t, coupling], [coupling, 1 - t]])

    path = tvsvd.follow(
        lambda t: np.block([[Z, ONE], [-stiffness(t), Z]]), (-0.3, 0.31), kind="eig"
    )
    assert np.allclose(path.eigenvalues[-1, 2:].imag, np.linalg.eigvalsh(stiffness(0.31)) ** 0.5)


def test_eig_is_no_surer_than_eigh_of_the_same_samples():
    """Coarse, noisy Hermitian crossings."""
    t, silent = np.linspace(0, 1, 100), 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        k = rng.standard_normal((4, 4))
        q = np.array(
            [scipy.linalg.expm((k - k.T) * (30 * x / np.linalg.norm(k - k.T, 2))) for x in t]
        )
        e = 0.007 * rng.standard_normal(q.shape)
        a = q * np.c_[1 + 0 * t, 2 + t, 3 - t, 4 + 0 * t][:, None] @ q.mT + e + e.mT
        path, warning = caught(tvsvd.eig, a, t, noise=0.01)
        silent += not warning and abs(path.eigenvalues[-1] - [1, 3, 2, 4]).max() > 0.5
    assert silent <= 2


def test_a_wide_near_miss_is_not_listed_as_a_crossing():
    """The least gap is a third of the gaps at both ends of its step."""
    t, silent = np.linspace(-1, 1, 41), 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        k, x = rng.standard_normal((6, 6)), t - rng.uniform(0.02, 0.03)
        q = np.array(
            [scipy.linalg.expm((k - k.T) * (6 * s / np.linalg.norm(k - k.T, 2))) for s in t]
        )
        core = np.array(
            [scipy.linalg.block_diag([[s, 0.0095], [0.0095, -s]], 2, 3, 4, 5) for s in x]
        )
        path, warning = caught(tvsvd.eigh, q @ core @ q.mT, t)
        silent += not warning and len(path.crossings) > 0
    assert silent == 0


def test_a_sample_on_a_dirac_point():
    """The whole matrix is zero but for rounding."""
    t = np.linspace(0, 1, 301)
    a = np.zeros((301, 2, 2), complex)
    a[:, 0, 1] = 1 + 2 * np.cos(np.pi * t) + 4e-16j
    path, warning = caught(tvsvd.eigh, a + a.conj().mT, t)
    assert not warning
    assert len(path.crossings) == 1


def test_rigid_body_modes_are_not_blamed_on_noise():
    """Two free chains."""
    d = np.diff(np.eye(5), axis=0)
    k = d.T @ np.diag(np.linspace(1e6, 2e6, 4)) @ d / np.linspace(1, 3, 5)[:, None]
    a = [
        np.kron(ONE, np.block([[0 * k, np.eye(5)], [-k * x, 0 * k]])) for x in np.linspace(1, 2, 21)
    ]
    for noise in (None, "auto", 0):
        assert "noise" not in caught(tvsvd.eig, a, noise=noise)[1].lower()


def test_sorted_phases_are_not_decided_by_rounding():
    """After a swap, the phase must not depend on where the stream is cut."""
    t, rng = np.linspace(0, 1, 200), np.random.default_rng(0)
    q = np.linalg.qr(rng.standard_normal((3, 3)) + 1j * rng.standard_normal((3, 3))).Q
    a = q * np.c_[2 - t, 1 + t, 4 + t][:, None] @ q.conj().T
    rest = tvsvd.svd(
        a[50:], t[50:], form="sorted", initial=tvsvd.svd(a[:50], t[:50], form="sorted")
    )
    assert np.allclose(rest.U[-1], tvsvd.svd(a, t, form="sorted").U[-1])


def test_eig_does_not_depend_on_workers():
    t = np.linspace(0, 1, 150)[:, None, None]
    for seed in range(10):
        c = np.random.default_rng(seed).standard_normal((2, 5, 1, 9, 9))
        one, two = (caught(tvsvd.eig, c[0] + c[1] * t, workers=w)[0] for w in (1, 2))
        assert np.array_equal(one.eigenvectors, two.eigenvectors)


def test_eig_does_not_depend_on_cuts():
    clean = np.array([np.diag([2 - x, 1 + x, 4]) for x in np.linspace(0, 1, 1200)])
    for seed in range(10):
        a = clean + np.random.default_rng(seed).normal(0, 0.01, clean.shape)
        whole, _ = caught(tvsvd.eig, a)
        rest, _ = caught(tvsvd.eig, a[600:], initial=caught(tvsvd.eig, a[:600])[0])
        assert np.allclose(rest.eigenvalues, whole.eigenvalues[600:])


def test_vectors_have_unit_length_with_rank_and_noise():
    a = np.array([[[-1.0, -2], [0, -5]], [[0, -2], [0, -5]], [[0, -2], [0, -5]]])
    assert np.allclose(
        np.linalg.norm(tvsvd.svd(a, noise=0.35, rank=1).U, axis=1), 1, rtol=0, atol=1e-14
    )


def test_auto_keeps_a_fibre_whose_gap_is_15_times_the_noise():
    """Diffusion tensors on a bend of 3 degrees a step."""
    s, silent = np.linspace(0, np.pi, 60), 0
    fibre = np.c_[np.cos(s), np.sin(s), 0 * s]
    for seed in range(40):
        e = np.random.default_rng(seed).normal(0, 5e-5, (60, 3, 3))
        a = 3e-4 * np.eye(3) + 1.2e-3 * fibre[:, :, None] * fibre[:, None] + e + e.mT
        assert (
            abs((np.linalg.eigh(a)[1][..., 2] * fibre).sum(1)).min() > 0.95
        )  # NumPy: within 18 degrees
        (_, v), warning = caught(tvsvd.eigh, a, noise="auto")
        silent += not warning and abs((v[..., 2] * fibre).sum(1)).min() < 0.707
    assert silent <= 1


def test_auto_keeps_eigenloci_that_the_data_gives_to_four_percent():
    """A converter's dq loop gain, with 1% error in each entry."""
    s = 2j * np.pi * np.geomspace(0.1, 10, 250)[:, None, None]
    one, q, current, pll = (
        np.eye(2),
        np.diag([0, 1]),
        6 + 600 / s,
        (84 * s + 3600) / (s * s + 84 * s + 3600),
    )
    grid = (0.3 + 0.015 * s) * one + 4.71 * np.array([[0, -1], [1, 0]])
    clean = grid @ (one - q * pll * (1 + current * 30 / 325)) / (0.1 + 0.003 * s + current)
    a = clean * (1 + 0.01 * np.random.default_rng(0).standard_normal((250, 2, 2, 2)) @ [1, 1j])
    right = np.linalg.eigvals(clean)

    def error(w):
        return (abs(w[:, :, None] - right[:, None]).min(1) / abs(right)).max()

    assert error(np.linalg.eigvals(a)) < 0.04
    path, warning = caught(tvsvd.eig, a, noise="auto")
    assert warning or error(path.eigenvalues) < 0.1


def test_follow_lists_no_crossing_where_equal_levels_first_part():
    """A Zeeman triplet from zero field."""
    path = tvsvd.follow(
        lambda field: np.diag([1.4 * field, 0, -1.4 * field]) + 5 * np.eye(3), (0, 1), kind="eigh"
    )
    assert path.crossings == []


def test_the_trivial_floquet_pair_does_not_bifurcate():
    """Monodromy matrices good to 1e-12, with no event."""
    t, rng = np.linspace(0, 1, 60), np.random.default_rng(0)
    q = np.linalg.qr(rng.standard_normal((4, 4))).Q
    core = np.array(
        [
            scipy.linalg.block_diag([[1, 1 + x], [0, 1]], 2000 + 600 * x, 1 / (2000 + 600 * x))
            for x in t
        ]
    )
    path, warning = caught(tvsvd.eig, q @ core @ q.T + 1e-12 * rng.standard_normal(core.shape), t)
    assert warning or path.crossings == []


def test_a_value_that_passes_through_infinity_meets_nothing():
    """1 / (t - 0.403) is never within (-2.4, 1.6)."""
    t = np.linspace(0, 1, 100)
    path, _ = caught(tvsvd.eig, [np.eye(3)] * 100, t, b=[np.diag([x - 0.403, 2, -3]) for x in t])
    assert not [c for c in path.crossings if c.kind == "meet"]


def test_the_advice_for_a_semidefinite_b_works():
    a, b = np.array([np.diag([1.0 + x, 3]) for x in np.linspace(0, 1, 20)]), np.diag([1.0, 0])
    with pytest.raises(ValueError, match=r"eigh\(b, b=a\) gives the reciprocals"):
        tvsvd.eigh(a, b=b)
    assert np.allclose(tvsvd.eigvalsh(np.broadcast_to(b, a.shape), b=a)[-1], [0, 0.5])


def test_characteristic_numbers_are_not_averaged():
    """A wire's X v = w R v, with R shifted to be definite."""
    r = np.hypot(np.arange(-1, 41) / 41, 0.01)

    def row(k, g):
        return 30j * (k / 41**2 * g[1:-1] + np.diff(g, 2) / k)

    z = np.array(
        [
            scipy.linalg.toeplitz(*[row(k, np.exp(-1j * k * r) / r)] * 2)
            for k in np.linspace(2, 12.6, 101)
        ]
    )
    x, b = z.imag, z.real + 1e-11 * np.eye(40)

    def least(w):
        return np.sort(w[np.argsort(abs(w))[:4]].real)

    right = least(scipy.linalg.eigvals(x[-1], z[-1].real))
    assert np.allclose(least(scipy.linalg.eigh(x[-1], b[-1])[0]), right, rtol=0.015, atol=0)
    path, _ = caught(tvsvd.eigh, x, b=b)
    assert np.allclose(least(path.eigenvalues[-1]), right, rtol=0.015, atol=0)


def test_a_sample_beside_an_exceptional_point_is_not_noise():
    """Exact data."""
    t = np.linspace(0, 2, 201)
    core = np.array([scipy.linalg.block_diag([[-1.5, 1], [x - 1 + 1e-13, -1.5]], 1, 3) for x in t])
    for seed in range(30):
        k, skew = np.random.default_rng(seed).standard_normal((2, 4, 4))
        basis = np.array([scipy.linalg.expm(0.3 * x * (k - k.T)) for x in t]) @ (
            np.eye(4) + 0.3 * skew
        )
        assert "noise" not in caught(tvsvd.eig, basis @ core @ np.linalg.inv(basis), t)[1].lower()
