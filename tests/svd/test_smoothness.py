"""Planted paths come back with their curves, and vectors that move no more than they must."""

import warnings

import numpy as np
import pytest

import tvsvd
from matrices import assert_svd, gaussian, load_data, planted, roughness, smooth
from planted_paths import CURVES, SHAPES, curves
from tvsvd import reference

GRIDS = {
    "fine": np.linspace(0, 2, 201),
    "coarse": np.linspace(0, 2, 24),
    "coarse and on the crossings": np.linspace(0, 2, 25),
    "uneven": np.sort(np.r_[0, 1, 2, np.random.default_rng(1).uniform(0, 2, 90)]),
}
FIELDS = [np.float64, np.complex128]


def needed_roughness(values, U, Vh):
    """That of the planted vectors. On a crossing the basis waits, so two steps become 0 and 2."""
    sizes = np.sort(np.c_[abs(values), np.zeros(len(values))])
    ties = np.count_nonzero(np.diff(sizes) < 1e-12, axis=-1)
    longest_step = max(roughness(U[i : i + 2], Vh[i : i + 2]) for i in range(len(U) - 1))
    needed = roughness(U, Vh)
    null = ~values.any(axis=0)
    if null.any() and U.shape[-2] != Vh.shape[-1]:
        # On the longer side any null vector may be the first, and the others drive its motion.
        longer = U if U.shape[-2] > Vh.shape[-1] else Vh.mT
        motion = np.sum(abs(np.diff(longer, axis=0)) ** 2, axis=(0, 1))
        needed += motion[~null].sum() - motion[null].sum()
    return needed * (1 + 1e-6) + 2 * longest_step * np.count_nonzero(ties > ties.min())


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("dtype", FIELDS)
def test_planted_paths(rng, method, dtype, name):
    for grid, t in GRIDS.items():
        # Every method follows the same rules, so the narrower lanes take only some of the shapes.
        for m, n in SHAPES[:: 1 if method in (tvsvd._base._isa.available()[-1], "blas") else 3]:
            a, U, Vh = planted(rng, t, curves(name, t), m, n, dtype)
            path = tvsvd.svd(a, t)
            assert_svd(a, path)
            assert abs(path.S - curves(name, t)).max() < 1e-12, (grid, m, n)
            assert roughness(path.U, path.Vh) <= needed_roughness(curves(name, t), U, Vh), (
                grid,
                m,
                n,
            )


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_planted_paths_in_single_precision(rng, isa, dtype, name):
    t = GRIDS["coarse and on the crossings"]
    a, U, Vh = planted(rng, t, curves(name, t), 4, 3, dtype)
    path = tvsvd.svd(a, t)
    assert abs(path.S - curves(name, t)).max() < 1e-5
    assert roughness(path.U, path.Vh) <= needed_roughness(curves(name, t), U, Vh)


@pytest.mark.parametrize("dtype", FIELDS)
def test_many_crossings_over_many_segments(rng, method, dtype):
    t = np.linspace(0, 30, 5001)
    values = np.stack([(6 - j) * np.cos((1 + j / 7) * t) for j in range(6)], axis=-1)
    a, U, Vh = planted(rng, t, values, 6, 6, dtype)
    path = tvsvd.svd(a, t)
    assert abs(path.S - values).max() < 1e-12
    assert roughness(path.U, path.Vh) <= 1.001 * roughness(U, Vh)
    zeros = [c for c in path.crossings if c.kind == "zero"]
    assert len(zeros) == np.count_nonzero(np.diff(np.sign(values), axis=0))
    assert max(abs(np.cos((1 + c.curves[0] / 7) * c.t)) for c in zeros) < 1e-6


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("dtype", FIELDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_forms(rng, dtype, name, shape):
    t = GRIDS["fine"]
    a = planted(rng, t, curves(name, t), *shape, dtype)[0]
    analytic, nonnegative, ordered = (
        tvsvd.svd(a, t, form=form) for form in ("smooth", "nonnegative", "sorted")
    )
    assert np.array_equal(nonnegative.S, abs(analytic.S))
    assert np.array_equal(nonnegative.Vh, analytic.Vh)
    assert np.array_equal(nonnegative.U, analytic.U * np.copysign(1, analytic.S)[:, None, :])

    assert_svd(a, ordered)
    assert abs(ordered.S - np.linalg.svd(a, compute_uv=False)).max() < 1e-13
    agreement = gauge(ordered)
    assert abs(agreement.imag).max() < 1e-12
    assert agreement.real.min() > -1e-12


def gauge(path):
    U, _, Vh = path
    return np.vecdot(U[:-1].mT, U[1:].mT) + np.vecdot(Vh[1:], Vh[:-1])


@pytest.mark.parametrize("rank", [None, 1, 3])
def test_gauge_and_overlap_match_their_definitions(rng, method, rank):
    path = tvsvd.svd(smooth(rng, np.arange(1500) * 0.01, 5, 4), rank=rank)
    assert abs(gauge(path).imag).max() < 1e-13
    left, right = (np.vecdot(x[:-1], x[1:]).real.min(axis=-1) for x in (path.U.mT, path.Vh))
    assert abs(path.overlap - np.r_[1, np.minimum(left, right)]).max() < 1e-13


@pytest.mark.parametrize("name", ["apart", "repeated", "rank one", "equal at first"])
@pytest.mark.parametrize("dtype", FIELDS)
def test_factors_do_not_depend_on_the_method(rng, request, dtype, name):
    t = GRIDS["fine"]
    a = planted(rng, t, curves(name, t), 5, 3, dtype)[0]
    usual = tvsvd.svd(a, t, full_matrices=True)
    request.addfinalizer(lambda: tvsvd._core.svd.override_lane_columns(0))
    tvsvd._core.svd.override_lane_columns(-1)
    for ours, theirs in zip(usual, tvsvd.svd(a, t, full_matrices=True), strict=True):
        assert abs(ours - theirs).max() < 1e-10


@pytest.mark.parametrize("dtype", FIELDS)
def test_the_extra_vectors_of_full_matrices_are_smooth(rng, dtype):
    t = GRIDS["fine"]
    for m, n in [(7, 3), (3, 7), (40, 3)]:
        a = planted(rng, t, curves("crossing", t), m, n, dtype)[0]
        thin, full = tvsvd.svd(a), tvsvd.svd(a, full_matrices=True)
        assert abs(full.U[..., :3] - thin.U).max() < 1e-14
        assert abs(full.Vh[:, :3] - thin.Vh).max() < 1e-14
        assert roughness(full.U, full.Vh) <= 2.001 * roughness(thin.U, thin.Vh)


def test_crossings_are_listed_and_located(rng):
    t = GRIDS["fine"]
    values = np.stack([3 - t, 1.137 + t, 0.5 - t], axis=-1)
    a = planted(rng, t, values, 3, 3, np.complex128)[0]

    def listed(**options):
        return [(round(c.t, 9), c.kind, c.curves) for c in tvsvd.svd(a, t, **options).crossings]

    assert listed() == [(0.5, "zero", (2,)), (0.9315, "meet", (0, 1))]
    assert listed(form="nonnegative") == [*listed(), (1.75, "meet", (0, 2))]
    assert listed(form="sorted") == [*listed(), (1.75, "meet", (1, 2))]
    in_batch = tvsvd.svd(np.stack([a * 0 + a[0], a])[None]).crossings[1]
    assert (in_batch.stream, in_batch.sample, round(in_batch.t, 6)) == ((0, 1), 94, 93.15)


@pytest.mark.parametrize("name", ["apart", "repeated", "rank one", "equal at first", "touching"])
def test_equal_values_list_no_crossings(rng, name):
    t = GRIDS["fine"]
    assert tvsvd.svd(planted(rng, t, curves(name, t), 4, 3, np.complex128)[0]).crossings == []


@pytest.mark.parametrize("zero", [1, 0.913])
def test_equal_values_pass_zero_without_meeting(rng, zero):
    t = GRIDS["fine"]
    a = planted(rng, t, np.stack([3 + t, zero - t, zero - t], axis=-1), 3, 3, np.float64)[0]
    assert [c.kind for c in tvsvd.svd(a).crossings] == ["zero", "zero"]


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (4, 3)])
@pytest.mark.parametrize("where", [1, 50])
def test_a_jump_in_phase_is_no_passage_through_zero(rng, shape, where):
    a = smooth(rng, np.arange(100) * 1e-3, *shape)
    a[where:] *= -1
    with pytest.warns(tvsvd.TrackingWarning, match=f"1 step, to sample {where};") as caught:
        path = tvsvd.svd(a)
    assert [warning.filename for warning in caught] == [__file__]
    assert path.S.min() > 0
    assert np.flatnonzero(path.overlap < 0.5).tolist() == [where]


def test_a_complex_value_that_misses_zero_keeps_its_sign():
    t = np.linspace(-1, 1, 201) + 0.001
    a = np.zeros((len(t), 2, 2), complex)
    a[:, 0, 0], a[:, 1, 1] = 2, t + 0.003j
    assert tvsvd.svdvals(a, t).min() > 0


def test_unrelated_samples_warn_once(rng):
    with pytest.warns(
        tvsvd.TrackingWarning, match=r"t = .* of stream \(0,\).*more finely"
    ) as caught:
        tvsvd.svdvals(gaussian(rng, (3, 2000, 4, 4)), np.arange(2000) / 10)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "name",
    [
        "robot_tx40_jacobian",
        "sparam_znb8_4port",
        "jet_engine_freqresp",
        "eeg_rolling_cov",
        "wifi_atheros_freq",
    ],
)
def test_measured_data_is_as_smooth_as_optimal_matching(isa, name):
    a, t = load_data(name)
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        path = tvsvd.svd(a, t)
    # Long echoes ripple the Atheros channel as correlated noise would, and its fades reach that.
    assert path.followed.mean() > (0.97 if name == "wifi_atheros_freq" else 0.99)
    assert_svd(a, path)
    some = slice(30) if a.ndim == 4 else slice(None)
    matched = reference.svd(a[some])
    assert roughness(path.U[some], path.Vh[some]) <= 1.1 * roughness(matched.U, matched.Vh)


def test_the_robots_values_change_sign_with_its_determinant(isa):
    a, t = load_data("robot_tx40_jacobian")
    # Twice its last two values avoid each other within a step.
    with pytest.warns(tvsvd.TrackingWarning, match="2 steps.*curves 4 and 5. Another matching"):
        path = tvsvd.svd(a, t)
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        exact = tvsvd.svd(a, t, noise=0).crossings
    assert [crossing.kind for crossing in exact] == ["zero"] * 14
    # By default, a value that dips through zero and back within the noise has not passed it.
    dips = [c for c in exact if all(abs(c.sample - own.sample) > 5 for own in path.crossings)]
    assert len(dips) + len(path.crossings) == 14
    for down, up in zip(dips[::2], dips[1::2], strict=True):
        dip = slice(down.sample, up.sample)
        assert (abs(path.S[dip, *down.curves]) < 6 * path.noise[dip].max()).all()
    S = path.S
    regular = abs(S).min(axis=-1) > 1e-13
    agreement = np.sign(S.prod(axis=-1) * np.linalg.det(a))[regular]
    assert regular.sum() > 4400
    assert len(set(agreement)) == 1


def test_wifi_with_random_phases_warns_once_and_stays_positive(isa):
    a, t = load_data("wifi_intel_time")
    with pytest.warns(tvsvd.TrackingWarning) as caught:
        path = tvsvd.svd(a, t)
    assert len(caught) == 1
    assert path.S.min() > 0
    assert_svd(a, path)


def test_the_reference_follows_crossings_and_real_zeros(rng):
    t = GRIDS["coarse"]
    values = np.stack([3 - t, 1.137 + t, 0.6 - t], axis=-1)
    a = planted(rng, t, values, 4, 3, np.float64)[0]
    assert_svd(a, reference.svd(a))
    assert abs(reference.svdvals(a) - values).max() < 1e-13
