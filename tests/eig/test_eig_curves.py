"""Branches, crossings and exceptional points, against planted solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tvsvd
from planted_eigenproblems import (
    CURVES,
    backward_error,
    gaussian,
    largest_jump,
    moving_basis,
    planted,
    similar,
    with_exceptional_point,
)
from tvsvd import reference

T = np.linspace(0, 2, 201)
FIELDS = [np.float64, np.complex128]
CROSSINGS = {
    "crossing": [("meet", (1, 2), 1)],
    "crossing off the grid": [("meet", (1, 2), 0.9315)],
    "three meeting": [("meet", pair, 1) for pair in [(0, 1), (0, 2), (1, 2)]],
    "through zero": [("stability", (0,), 0.871)],
    "all through zero": [("meet", pair, 0.93) for pair in [(0, 1), (0, 2), (1, 2)]]
    + [("stability", (j,), 0.93) for j in range(3)],
    "repeated and crossed": [("meet", (0, 2), 1), ("meet", (1, 2), 1)],
}


def values_of(name, t=T):
    return np.stack(list(CURVES[name](t)), axis=-1)


def assert_crossings(path, expected, within=1e-9):
    found = sorted((c.kind, c.curves, c.t) for c in path.crossings)
    assert [c[:2] for c in found] == [c[:2] for c in sorted(expected)]
    assert_allclose([c[2] for c in found], [c[2] for c in sorted(expected)], rtol=0, atol=within)


def assert_conjugate(w):
    assert_array_equal(np.sort_complex(w), np.sort_complex(w.conj()))


@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("name", CURVES)
def test_planted_curves(rng, isa, name, dtype):
    values = values_of(name)
    a, vectors = planted(rng, values, T, dtype)
    w, v = path = tvsvd.eig(a, T)
    assert_allclose(w, values, rtol=0, atol=1e-12)
    assert backward_error(a, w, v) < 20
    assert_allclose(np.linalg.norm(v, axis=-2), 1, rtol=1e-14)
    assert largest_jump(v) < 0.05
    assert path.followed.all()
    assert_crossings(path, CROSSINGS.get(name, []))
    if "repeated" not in name and name != "rank one":
        assert abs(np.vecdot(v, vectors, axis=-2)).min() > 0.999


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("name", CURVES)
def test_planted_curves_in_single_precision(rng, name, dtype):
    a, _ = planted(rng, values_of(name), T, dtype)
    w, v = path = tvsvd.eig(a, T)
    assert w.dtype == v.dtype == np.complex64
    assert_allclose(w, values_of(name), rtol=0, atol=1e-4)
    assert backward_error(a, w, v) < 20
    assert_crossings(path, CROSSINGS.get(name, []), within=1e-3)


@pytest.mark.parametrize("dtype", FIELDS)
def test_crossings_of_a_far_from_normal_matrix(rng, dtype):
    t = np.linspace(0, 2, 1001)
    values = np.stack([j + (2.5 - j) * 0.7613 * t for j in range(6)], axis=-1) + 1
    values += np.outer(t**2, [0, 0.1, 0, 0.2, 0, 0])
    a, _ = planted(rng, values, t, dtype, condition=1000)
    assert_allclose(tvsvd.eigvals(a, t), values, rtol=0, atol=1e-6)


@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("name", ["crossing", "equal at first", "repeated and crossed"])
def test_pencil(rng, name, dtype):
    c, _ = planted(rng, values_of(name), T, dtype)
    b = moving_basis(rng, T, 3, dtype)
    w, v = path = tvsvd.eig(b @ c, T, b=b)
    assert_allclose(w, values_of(name), rtol=0, atol=1e-12)
    assert backward_error(b @ c, w, v, b) < 20
    assert largest_jump(v) < 0.05
    assert_crossings(path, CROSSINGS.get(name, []))


@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("offset", [0, 0.0031, 1e-11, -1e-13])
@pytest.mark.parametrize("direction", [1, -1])
def test_exceptional_point(rng, direction, offset, dtype):
    s = direction * (T - 1 - offset)
    a = with_exceptional_point(rng, s, T, dtype)
    w, v = path = tvsvd.eig(a, T)
    pair = (0, 3) if direction > 0 else (1, 2)
    # The upper value continues as the right one, which is what the principal root does.
    expected = -1.5 + np.sqrt(s + 0j)[:, None] * [-1, 1]
    assert_allclose(w[:, pair], expected, rtol=0, atol=1e-6)
    assert backward_error(a, w, v) < 20
    assert largest_jump(v) < 0.3
    assert_crossings(path, [("coalesce", pair, 1 + offset)], within=1e-6)
    if dtype is np.float64:
        assert_conjugate(w)


@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("offset", [1e-12, -1e-13, 1e-14])
def test_a_sample_beside_an_exceptional_point_is_not_noise(offset, dtype):
    rngs = map(np.random.default_rng, range(30))
    path = tvsvd.eig([with_exceptional_point(rng, T - 1 - offset, T, dtype) for rng in rngs], T)
    assert [c.kind for c in path.crossings] == ["coalesce"] * 30


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("miss", "listed"), [(1e-5, 1), (1e-2, 0)])
def test_a_near_miss_keeps_its_side_of_an_exceptional_point(rng, side, miss, listed):
    s = T - 1.003 + 1j * side * miss
    path = tvsvd.eig(with_exceptional_point(rng, s, T, np.complex128), T)
    assert_allclose(path.eigenvalues[:, 3], -1.5 + side * np.sqrt(s), rtol=0, atol=1e-10)
    assert [c.kind for c in path.crossings] == ["coalesce"] * listed


def test_conjugates_stay_partners_through_flutter(rng):
    stiffness = np.array([[[1 + 0.1 * x, x], [-x, 3]] for x in T])
    blocks = np.zeros((len(T), 4, 4))
    blocks[:, :2, 2:], blocks[:, 2:, :2] = np.eye(2), -stiffness
    w, v = path = tvsvd.eig(similar(moving_basis(rng, T, 4, float), blocks), T)
    assert_array_equal(w, w[:, ::-1].conj())
    assert_allclose(v, v[..., ::-1].conj(), rtol=0, atol=1e-12)
    # The higher frequency becomes the growing mode.
    assert w[-1, 3].real > 0.1
    assert_crossings(path, [("coalesce", pair, 2 / 2.1) for pair in [(0, 1), (2, 3)]], within=1e-4)


def test_root_locus():
    """The poles of k / (s (s + 1) (s + 2)) break away at 2 / sqrt(27), and turn unstable at 6."""
    gain = np.linspace(0, 8, 801)
    a = np.array([[[0, 1, 0], [0, 0, 1], [-k, -2, -3]] for k in gain])
    expected = [("coalesce", (1, 2), 2 / 27**0.5), ("stability", (1,), 6), ("stability", (2,), 6)]
    assert_crossings(tvsvd.eig(a, gain), expected, within=1e-4)


@pytest.mark.parametrize("poles", [2, 3, 4])
def test_root_locus_from_a_multiple_pole(poles):
    gain = np.linspace(0, 0.5, 101)
    a = np.tile(np.eye(poles, k=1) - np.eye(poles), (len(gain), 1, 1))
    a[:, -1, 0] = -gain
    w, v = path = tvsvd.eig(a, gain)
    rays = np.exp(1j * np.pi * (2 * np.arange(poles) + 1) / poles)
    rays = rays[np.lexsort((rays.real, rays.imag.round(9)))]
    assert_allclose(w, np.outer(gain ** (1 / poles), rays) - 1, rtol=0, atol=1e-12)
    assert backward_error(a, w, v) < 20
    assert path.crossings == []


@pytest.mark.parametrize("dtype", FIELDS)
def test_a_lasting_jordan_block_leaves_the_other_curves_alone(rng, dtype):
    blocks = np.zeros((len(T), 4, 4))
    blocks[:, 0, 1], blocks[:, 2, 2], blocks[:, 3, 3] = 1, 1.137 + T, 3 - T
    a = similar(moving_basis(rng, T, 4, dtype), blocks)
    w, v = path = tvsvd.eig(a, T)
    assert_allclose(w, np.diagonal(blocks, axis1=1, axis2=2), rtol=0, atol=1e-6)
    assert backward_error(a, w, v) < 20
    assert largest_jump(v) < 0.05
    assert_crossings(path, [("meet", (2, 3), 0.9315)])


@pytest.mark.parametrize("centre", [1, 1.0031])
def test_values_that_cross_at_a_defective_matrix(centre):
    a = np.array([[[3 + x, 1], [0, 3 - x]] for x in T - centre])
    path = tvsvd.eig(a, T)
    assert_allclose(path.eigenvalues[:, 0], 3 + T - centre, rtol=1e-14)
    assert_crossings(path, [("meet", (0, 1), centre)])


def test_three_modes_coalesce():
    a = np.eye(3, k=1) - 3 * np.eye(3) + (T - 1)[:, None, None] * np.eye(3, k=-2)
    path = tvsvd.eig(a, T)
    assert_allclose((path.eigenvalues + 3) ** 3, np.outer(T - 1, [1, 1, 1]), rtol=0, atol=1e-13)
    assert_crossings(path, [("coalesce", pair, 1) for pair in [(0, 1), (0, 2), (1, 2)]])


@pytest.mark.parametrize("name", ["crossing off the grid", "exceptional"])
def test_held_samples_change_nothing(rng, name):
    if name == "exceptional":
        a = with_exceptional_point(rng, T - 1.0097, T, float)
    else:
        a, _ = planted(rng, values_of(name), T, float, condition=30)
    assert_allclose(tvsvd.eigvals(np.repeat(a, 3, axis=0))[::3], tvsvd.eigvals(a), rtol=1e-10)


def test_equal_frequencies_with_different_damping_do_not_meet(rng):
    values = np.stack([-1 + 1j * (1 + T), -1.1 + 1j * (3 - T)], axis=-1)
    path = tvsvd.eig(planted(rng, values, T, complex)[0], T)
    assert_allclose(path.eigenvalues, values, rtol=1e-13)
    assert path.crossings == []


def test_undamped_modes_list_no_change_of_stability(rng):
    blocks = np.zeros((len(T), 4, 4))
    blocks[:, 0, 1], blocks[:, 2, 3] = 1.137 + T, 3 - T
    path = tvsvd.eig(similar(moving_basis(rng, T, 4, float), blocks - blocks.mT), T)
    assert_crossings(path, [("meet", (0, 1), 0.9315), ("meet", (2, 3), 0.9315)])


@pytest.mark.parametrize(("dtype", "frequency"), [(np.float64, 1e9), (np.float32, 1e4)])
def test_the_units_of_the_states_do_not_matter(dtype, frequency):
    damping = 1e-3 * (0.871 - T)
    a = np.zeros((len(T), 2, 2), dtype)
    a[:, 0, 1], a[:, 1, 0], a[:, 1, 1] = 1, -(frequency**2), -2 * damping * frequency
    path = tvsvd.eig(a, T)
    eps = np.finfo(dtype).eps
    expected = -damping + 1j * np.sqrt(1 - damping**2)
    assert_allclose(path.eigenvalues[:, 1] / frequency, expected, rtol=20 * eps)
    assert_crossings(path, [("stability", (j,), 0.871) for j in range(2)], within=0.01)


def test_crossings_on_an_uneven_and_falling_grid(rng):
    t = 2 - np.sort(np.r_[0, rng.uniform(0, 2, 300), 2])
    values = values_of("crossing off the grid", t)[:, [0, 2, 1]]
    path = tvsvd.eig(planted(rng, values, t, float)[0], t)
    assert_allclose(path.eigenvalues, values, rtol=1e-12)
    assert_crossings(path, [("meet", (1, 2), 0.9315)])


@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_agrees_with_the_reference(rng, isa, n):
    c = gaussian(rng, (2, 2, 1, n, n), complex)
    t = np.linspace(0, 0.5, 301)[:, None, None]
    a = c[0] + c[1] * np.sin(t)
    for ours, theirs in zip(tvsvd.eig(a), reference.eig(a), strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=1e-10)
