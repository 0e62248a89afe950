"""On noisy or coarse samples the curves are right, or they are marked."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tvsvd
from planted_eigenproblems import CURVES, backward_error, gaussian, planted, with_exceptional_point

T = np.linspace(0, 2, 601)
FIELDS = [np.float64, np.complex128]


def noisy(rng, a, level):
    return a + level * gaussian(rng, a.shape, a.dtype) / (2**0.5 if np.iscomplexobj(a) else 1)


def family(rng, name, dtype):
    values = np.stack(list(CURVES[name](T)), axis=-1)
    return planted(rng, values, T, dtype)[0], values


@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("level", [1e-10, 1e-6, 1e-3])
@pytest.mark.parametrize(
    "name",
    [
        "crossing",
        "three meeting",
        "through zero",
        "all through zero",
        "equal at first",
        "zero at first",
        "repeated and crossed",
    ],
)
def test_tolerated_noise_gives_the_path_of_the_signal(rng, name, level, dtype):
    clean, values = family(rng, name, dtype)
    a = noisy(rng, clean, level)
    expected = sorted(c[1:3] for c in tvsvd.eig(clean, T).crossings)
    for noise in ("auto", level):
        w, v = path = tvsvd.eig(a, T, noise=noise)
        assert_allclose(w, values, rtol=0, atol=15 * level)
        assert np.linalg.norm(a @ v - v * w[:, None], axis=1).max() < 10 * level
        assert abs(np.vecdot(v[1:], v[:-1], axis=-2)).min() > 0.95
        assert sorted(c[1:3] for c in path.crossings) == expected
        assert np.median(path.noise) == pytest.approx(level, rel=0.25)
        if dtype is np.float64:
            assert_array_equal(np.sort_complex(w), np.sort_complex(w.conj()))


@pytest.mark.parametrize("dtype", FIELDS)
def test_exact_pairs_mark_only_the_curves_that_noise_mixes(rng, dtype):
    clean, values = family(rng, "crossing", dtype)
    a = noisy(rng, clean, 1e-2)
    with pytest.warns(tvsvd.TrackingWarning, match="noise"):
        w, v = path = tvsvd.eig(a, T)
    assert backward_error(a, w, v) < 20
    # The two marked curves may come out exchanged.
    assert_allclose(np.sort(w.real), np.sort(values), rtol=0, atol=0.2)
    assert_allclose(w[T < 0.75], values[T < 0.75], rtol=0, atol=0.2)
    assert path.followed[:, 0].all()
    assert path.followed[abs(T - 1) > 0.25].all()


@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("level", [1e-8, 1e-3])
def test_a_noisy_exceptional_point_is_listed_once(rng, level, dtype):
    a = noisy(rng, with_exceptional_point(rng, T - 1.003, T, dtype), level)
    (crossing,) = tvsvd.eig(a, T, noise="auto").crossings
    assert crossing.kind == "coalesce"
    assert crossing.t == pytest.approx(1.003, abs=0.02)


@pytest.mark.parametrize("dtype", FIELDS)
def test_a_noisy_jordan_block_lists_nothing(rng, dtype):
    a = noisy(rng, with_exceptional_point(rng, 0 * T, T, dtype), 1e-6)
    assert tvsvd.eig(a, T, noise="auto").crossings == []


def test_a_wide_near_miss_stays_one(rng):
    a = noisy(rng, np.array([[[3 + x, 0.03], [0.03, 3 - x]] for x in T - 1]), 1e-3)
    path = tvsvd.eig(a, T, noise="auto")
    assert np.all(np.diff(path.eigenvalues.real) > 0.05)
    assert path.crossings == []


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_noise_of_a_pencil_is_that_of_a(rng, scale):
    clean, values = family(rng, "crossing", float)
    b = scale * np.diag([1, 2, 3])
    a = noisy(rng, b @ clean / scale, 1e-3)
    for noise in ("auto", 1e-3):
        path = tvsvd.eig(a, T, b=b, noise=noise)
        assert_allclose(path.eigenvalues * scale, values, rtol=0, atol=0.015)
        assert np.median(path.noise) == pytest.approx(1e-3, rel=0.25)


@pytest.mark.parametrize("dtype", FIELDS)
def test_bad_samples_do_not_permute_the_rest(rng, dtype):
    clean, values = family(rng, "crossing", dtype)
    a, bad = noisy(rng, clean, 1e-5), [100, 101, 250, 450]
    a[bad] = 3 * gaussian(rng, (len(bad), 3, 3), dtype)
    with pytest.warns(tvsvd.TrackingWarning):
        path = tvsvd.eig(a, T, noise="auto")
    assert_allclose(np.delete(path.eigenvalues - values, bad, axis=0), 0, rtol=0, atol=1e-3)
    assert not path.followed[bad].any()
    assert [c.kind for c in path.crossings] == ["meet"]


@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize(("n", "noise"), [(2, "auto"), (5, None), (25, "auto")])
def test_unrelated_matrices_warn(rng, n, noise, dtype):
    with pytest.warns(tvsvd.TrackingWarning, match="numpy.linalg.eig"):
        path = tvsvd.eig(gaussian(rng, (100, n, n), dtype), noise=noise)
    assert path.followed.all(axis=-1).mean() < 0.1


def test_vectors_that_turn_by_45_degrees_are_in_doubt():
    with pytest.warns(tvsvd.TrackingWarning):
        path = tvsvd.eig([np.diag([1, 3, 9]), [[2, 1, 0], [1, 2, 0], [0, 0, 9]]])
    assert path.followed[1].tolist() == [False, False, True]


@pytest.mark.parametrize("dtype", FIELDS)
def test_coarse_steps_agree_with_fine_ones_or_are_marked(rng, dtype):
    t = np.linspace(0, 1, 401)[:, None, None]
    c = gaussian(rng, (2, 40, 1, 4, 4), dtype)
    a = c[0] + c[1] * np.sin(t)
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        fine, coarse = tvsvd.eig(a), tvsvd.eig(a[:, ::10])
    sure = coarse.followed.all(axis=(1, 2)) & fine.followed.all(axis=(1, 2))
    assert sure.mean() > 0.8
    assert_allclose(coarse.eigenvalues[sure], fine.eigenvalues[sure, ::10], rtol=0, atol=1e-10)


def test_noise_that_splits_a_tie_does_not_make_it_defective(rng):
    clean = np.array([family(rng, "repeated and crossed", np.float64)[0] for _ in range(40)])
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        path = tvsvd.eig(noisy(rng, clean, 1e-10), T, noise="auto")
    # Now and then a sample is defective to rounding.
    assert path.followed.all(axis=(1, 2)).mean() > 0.9
