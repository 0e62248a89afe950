"""Newton's method for large matrices, and rank."""

import numpy as np
import pytest

import tvsvd
from hostile_matrices import hostile
from matrices import DTYPES, assert_svd, gaussian, planted, promised, roughness, smooth
from tvsvd import _core, reference
from tvsvd._svd._decomposition import SVD


def method_for(a, rank=None):
    problem = SVD(rank=rank).problem(*a.shape[-2:], a.dtype)
    return _core.svd.method(problem, a.dtype, a.shape[-3])


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("step", [1e-5, 1e-4, 1e-3, 1e-2, 1])
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(70, 70), (66, 90), (2000, 7)])
def test_accuracy_at_every_step_size(rng, dtype, step, shape):
    a = smooth(rng, np.arange(16) * step, *shape, dtype)
    assert method_for(a) == "newton"
    assert_svd(a, tvsvd.svd(a))


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_crossings_and_clusters_in_a_large_matrix(rng, dtype):
    t = np.linspace(0, 0.01, 41)
    values = np.tile(np.linspace(3, 1, 72), (len(t), 1))
    values[:, 1] = values[:, 0] - (0.005 - t)  # Crosses on a sample.
    values[:, 5] = values[:, 4]
    values[:, 9] = values[:, 8] - 1e-9
    values[:, -1] = 0.0033 - t
    a, U, Vh = planted(rng, t, values, 80, 72, dtype)
    path = tvsvd.svd(a, t)
    assert_svd(a, path)
    assert abs(path.S - values).max() < 1e-12
    assert roughness(path.U, path.Vh) <= 1.01 * roughness(U, Vh)


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("trouble", ["none", "unrelated", "singular"])
def test_cold_starts_take_over_where_a_path_turns_hard(rng, isa, dtype, trouble):
    a = smooth(rng, np.arange(803) * 1e-3, 19, 21, dtype)
    clean = tvsvd.svd(a)
    if trouble == "unrelated":
        a[420:] = gaussian(rng, a[420:].shape, dtype)
    elif trouble == "singular":
        a[420:, :3] = 0
    assert method_for(a) == "lanes"
    path = tvsvd.svd(a)
    assert_svd(a, path)
    assert abs(path.U - clean.U)[:420].max() < 1e5 * np.finfo(dtype).eps


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(20, 20), (50, 53), (116, 116)])
def test_hostile_samples_between_smooth_stretches(rng, dtype, shape):
    a = smooth(rng, np.arange(14) * 1e-4, *shape, dtype)
    a = np.concatenate([a[:6], hostile(rng, 1, *shape, dtype), a[6:]])
    assert method_for(a) == "newton"
    path = tvsvd.svd(a, form="sorted")
    assert_svd(a, path)
    assert path.overlap[-7:].min() > 0.9


def test_a_large_path_matches_the_reference(rng):
    a = smooth(rng, np.arange(30) * 1e-3, 70, 70)
    path, expected = tvsvd.svd(a), reference.svd(a)
    phases = np.vecdot(expected.U[0].T, path.U[0].T)
    assert abs(path.U - expected.U * phases).max() < 1e-10


def signal_in_noise(rng, values, m, n, dtype, noise):
    k = values.shape[-1]
    t = np.arange(len(values)) * 1e-2
    # Householder's method alone would let the signs of the columns jump.
    left, right = (
        q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]
        for q, r in (np.linalg.qr(smooth(rng, t, size, k, dtype)) for size in (m, n))
    )
    a = (left * values[:, None, :]) @ right.conj().mT
    return (a + noise * gaussian(rng, a.shape, dtype)).astype(dtype)


def assert_largest_triplets(a, path, rank):
    U, S, Vh = path
    expected = np.linalg.svd(a.astype(complex), compute_uv=False)
    bound = promised(a, S.dtype)
    assert S.shape[-1] == rank
    assert abs(np.sort(abs(S))[..., ::-1] - expected[..., :rank]).max() <= bound * expected.max()
    assert abs(a @ Vh.conj().mT - U * S[..., None, :]).max() <= bound * expected.max()
    assert abs(U.conj().mT @ a - S[..., None] * Vh).max() <= bound * expected.max()
    assert abs(U.conj().mT @ U - np.eye(rank)).max() <= bound
    assert abs(Vh @ Vh.conj().mT - np.eye(rank)).max() <= bound


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(120, 90), (70, 150)])
@pytest.mark.parametrize("noise", [0, 1e-3, 0.05])
def test_rank_follows_a_signal_in_noise(rng, dtype, shape, noise):
    a = signal_in_noise(rng, np.tile([40.0, 30, 20, 15, 10], (12, 1)), *shape, dtype, noise)
    assert method_for(a, 5) == "subspace"
    path = tvsvd.svd(a, rank=5)
    assert_largest_triplets(a, path, 5)
    assert path.overlap.min() > 0.9


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("gap", [1.001, 1.1, 1.5, 4])
@pytest.mark.parametrize("largest", [1, 3, 1e4, 1e9])
@pytest.mark.parametrize("tail_ratio", [0.999, 0.8])
def test_rank_at_any_gap_and_range(rng, dtype, gap, largest, tail_ratio):
    values = np.r_[gap * np.geomspace(largest, 1, 3), tail_ratio ** np.arange(77)]
    a = planted(rng, np.arange(4) * 1e-2, np.tile(values, (4, 1)), 90, 80, dtype)[0]
    assert method_for(a, 3) == "subspace"
    assert_largest_triplets(a, tvsvd.svd(a, rank=3), 3)


def test_rank_gives_values_to_1e_10_at_400x300(rng):
    a = signal_in_noise(rng, np.tile([10.0, 8, 6, 5, 4], (6, 1)), 400, 300, np.float64, 0.01)
    assert abs(tvsvd.svdvals(a, rank=5) - np.linalg.svd(a, compute_uv=False)[:, :5]).max() < 1e-10


@pytest.mark.parametrize("size", [8, 100])
@pytest.mark.parametrize("entering", [2.001, 2.5, 50])
@pytest.mark.parametrize("floor", [0, 1])
def test_rank_notices_an_orthogonal_direction(size, entering, floor):
    a = np.tile(np.diag(np.r_[3, 2, floor * np.linspace(1.5, 1, size - 2)]), (12, 1, 1))
    a[8:, -1, -1] = entering
    with pytest.warns(tvsvd.TrackingWarning, match="sample 8.*raise rank"):
        path = tvsvd.svd(a, rank=2)
    assert_largest_triplets(a, path, 2)


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("shape", [(5, 4), (3, 9), (70, 70), (90, 66)])
@pytest.mark.parametrize("rank", [1, 3])
def test_rank_on_awkward_matrices(rng, shape, rank):
    noise = gaussian(rng, (5, *shape))
    for a in (noise, 0 * noise, 1 + 0 * noise, np.eye(*shape) + 0 * noise, 1e300 * noise):
        assert_largest_triplets(
            a / abs(a).max(initial=1), tvsvd.svd(a / abs(a).max(initial=1), rank=rank), rank
        )
    assert np.allclose(
        tvsvd.svdvals(1e300 * noise, rank=rank) / 1e300, tvsvd.svdvals(noise, rank=rank)
    )


def test_rank_keeps_crossings_and_ties_at_its_edge(rng, method):
    t = np.linspace(0, 2, 101)
    values = np.zeros((len(t), 20))
    values[:, :4] = np.stack([5 - t, 3 + t, 1 + t / 2, 1 + t / 2], axis=-1)
    a, U, Vh = planted(rng, t, values, 22, 20, np.complex128)
    path = tvsvd.svd(a, t, rank=3)
    assert abs(path.S - values[:, :3]).max() < 1e-12
    assert roughness(path.U, path.Vh) < roughness(U[..., :4], Vh[:, :4])


def test_a_tall_matrix_never_forms_a_square_factor(rng):
    a = smooth(rng, np.arange(3) * 1e-3, 300_000, 3, np.float64)  # A square U would be 720 GB.
    assert tvsvd.svd(a).residual(a).max() < 1e-13
    assert tvsvd.svd(a.mT, rank=1).Vh.shape == (3, 1, 300_000)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(60, 60), (110, 75), (75, 110)])
@pytest.mark.parametrize("scale", [-0.9, 0, 0.9])
def test_a_large_matrix_of_low_rank(rng, dtype, shape, scale):
    t = np.linspace(0, 0.1, 12)
    values = np.zeros((len(t), min(shape)))
    values[:, :4] = np.c_[3.1 - t * 0.9, 3 + t, 1 + 0 * t, 0.053 - t]
    unit = float(np.finfo(dtype).max) ** scale
    a = planted(rng, t, values, *shape, dtype)[0] * unit
    assert method_for(a) == "newton"
    path = tvsvd.svd(a, t)
    assert_svd(a, path)
    assert abs(path.S / unit - values).max() < 200 * np.finfo(dtype).eps
    assert abs(np.diff(path.U, axis=0)).max() < 0.05
    assert [c.curves for c in path.crossings if max(c.curves) < 4] == [(0, 1), (3,)]


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")
@pytest.mark.parametrize("noise", [None, "auto"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_rank_of_a_large_matrix_may_change_at_any_sample(rng, dtype, noise):
    """New directions may be orthogonal to all the earlier ones, and as faint as is promised."""
    n = 72
    left, right = np.linalg.qr(gaussian(rng, (2, n, n), np.promote_types(dtype, float))).Q
    values = np.zeros((10, n))
    for row, rank in zip(values, (2, 2, 9, 0, 3, 30, 1, n, 2, 2), strict=True):
        row[rng.choice(n, rank, replace=False)] = 1 + rng.random(rank)
    values[-1] = values[-2]
    values[-1, np.argmin(values[-1])] = 100 * n * np.finfo(dtype).eps
    a = ((left * values[:, None]) @ right).astype(dtype)
    path = tvsvd.svd(a, noise=noise)
    assert_svd(a, path)
    assert abs(np.sort(abs(path.S)) - np.sort(values)).max() < 2 * n * np.finfo(dtype).eps
