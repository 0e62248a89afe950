import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from matrix_cases import NOT_SQUARE_MATRICES, assert_rotation, batches, generators, layouts, skew
from tvsvd import linalg, reference

SKEW_MAPS = ["cayley", "expm_skew"]
MAPS = [*SKEW_MAPS, "nearest_rotation"]


def taylor_exponential(w):
    """Scaling and squaring in extended precision. SciPy's expm loses more digits than we do."""
    squarings = max(0, np.frexp(np.abs(w).sum(axis=-1).max())[1])
    small, total = w.astype(np.longdouble) / 2**squarings, np.eye(w.shape[-1])
    for k in range(20, 0, -1):
        total = np.eye(w.shape[-1]) + small @ total / k
    for _ in range(squarings):
        total = total @ total
    return total


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 9, 12, 13, 32, 33])
@pytest.mark.parametrize(
    ("size", "module"), [*((x, linalg) for x in (0, 1e-9, 0.1, 1, 30)), (1, reference)]
)
def test_definitions(rng, module, n, size):
    w = size * skew(rng, 4, n)
    tol = 1e-14 * (1 + size * n)
    assert np.abs(module.expm_skew(w) - taylor_exponential(w)).max() < tol
    assert np.abs((np.eye(n) - w / 2) @ module.cayley(w) - (np.eye(n) + w / 2)).max() < tol


def test_rodrigues_matches_scipy_rotations(rng):
    vectors = 3 * rng.standard_normal((50, 3))
    w = np.cross(np.eye(3), vectors[:, None, :])
    assert np.abs(linalg.expm_skew(w) - Rotation.from_rotvec(vectors).as_matrix()).max() < 4e-15


@pytest.mark.parametrize("name", SKEW_MAPS)
@pytest.mark.parametrize("n", [2, 3, 4, 7, 30])
def test_orthogonal_at_any_norm(rng, name, n):
    w = skew(rng, 3, n)
    w /= np.abs(w).max()
    for size in [5e-324, 1e-160, 1, 1e2, 1e4, 1e6, 1e9, 1e17, 1e160, 1.7e308]:
        assert_rotation(getattr(linalg, name)(size * w), 1e-15)


@pytest.mark.parametrize("n", [4, 5, 13, 16, 33])
def test_cayley_is_orthogonal_however_its_angles_are_spread(rng, n):
    """It corrects its result only when it expects an error, and a few large angles cause one."""
    for rank in (2, n // 2, n):
        basis = rng.standard_normal((200, n, rank)) * 10 ** rng.uniform(-1, 0, (200, 1, rank))
        w = basis @ skew(rng, 200, rank) @ basis.mT
        w = (w - w.mT) * 10 ** rng.uniform(-2, 3, (200, 1, 1))
        assert_rotation(linalg.cayley(w), 2 * np.finfo(float).eps)


@pytest.mark.parametrize("name", SKEW_MAPS)
@pytest.mark.parametrize("n", [3, 6, 40])
def test_tiny_rotations_keep_their_digits(rng, name, n):
    w = 1e-200 * skew(rng, n)
    np.testing.assert_allclose(getattr(linalg, name)(w) - np.eye(n), w, rtol=1e-14)


@pytest.mark.parametrize("name", SKEW_MAPS)
def test_large_rotations_are_still_right(rng, name):
    w = 1e7 * skew(rng, 5, 7)
    assert np.abs(getattr(linalg, name)(w) - getattr(reference, name)(w)).max() < 1e-6


@pytest.mark.parametrize("module", [linalg, reference])
@pytest.mark.parametrize("n", [1, 2, 3, 8, 40])
@pytest.mark.parametrize("spread", [1e-9, 0.02, 0.9])
@pytest.mark.parametrize("sign", [1, -1])
def test_nearest_rotation_undoes_a_stretch(rng, module, n, spread, sign):
    x, axes = linalg.expm_skew(skew(rng, 2, n))
    stretches = np.linspace(1 - spread, 1 + spread, n)
    stretches[0] *= sign
    found = module.nearest_rotation(x @ (axes * stretches) @ axes.T)
    assert_rotation(found)
    assert np.abs(found - x).max() < (1e-13 if sign > 0 else 1e-13 * n / spread)


@given(generators, st.integers(1, 6), st.integers(0, 6), st.sampled_from([1e-300, 1, 1e300]))
def test_nearest_rotation_at_any_rank_and_scale(rng, n, rank, scale):
    a = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, n))
    x = linalg.nearest_rotation(scale * a)
    assert_rotation(x)
    assert np.vdot(x, a) >= np.vdot(reference.nearest_rotation(a), a) - 1e-13


@given(
    generators,
    st.sampled_from(MAPS),
    st.integers(0, 6),
    batches,
    layouts,
    st.sampled_from([np.float32, np.float64, np.int16]),
)
def test_any_shape_type_and_layout(rng, name, n, batch, layout, dtype):
    a = (3 * skew(rng, *batch, n)).astype(dtype)
    if name == "nearest_rotation":
        a += np.eye(n, dtype=dtype)
    x = getattr(linalg, name)(layout(a))
    assert (x.shape, x.dtype) == (a.shape, np.float32 if dtype == np.float32 else np.float64)
    if x.size:
        expected = getattr(reference, name)(a.astype(float))
        assert np.abs(x - expected).max() < 200 * np.finfo(x.dtype).eps


@pytest.mark.parametrize("name", MAPS)
def test_workers_do_not_change_the_result(rng, name):
    w = skew(rng, 300, 5)
    assert np.array_equal(getattr(linalg, name)(w, workers=1), getattr(linalg, name)(w, workers=3))


@pytest.mark.parametrize("name", SKEW_MAPS)
def test_skewness_is_checked_to_rounding(rng, name):
    w = skew(rng, 3, 4)
    w[2, 0, 1] += 1e-15
    assert_rotation(getattr(linalg, name)(w))
    w[2, 0, 1] += 1e-9
    with pytest.raises(ValueError, match=r"w must be skew-symmetric, but w\[2, 0, 1\] is"):
        getattr(linalg, name)(w)


@pytest.mark.parametrize("name", MAPS)
@pytest.mark.parametrize(
    ("value", "error", "message"), [*NOT_SQUARE_MATRICES, (1j * np.eye(2), TypeError, "real")]
)
def test_silly_input(name, value, error, message):
    with pytest.raises(error, match=message):
        getattr(linalg, name)(value)
