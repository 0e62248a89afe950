"""What eigh makes of planted curves, forms, ranks, mass matrices, loops and noise."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tvsvd
from matrices import DTYPES, gaussian, smooth, turning
from planted_hermitian import CURVES, assert_eigh, curves, definite, hermitian, movement, planted
from tvsvd import reference

T = np.linspace(0, 2, 201)


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("dtype", DTYPES)
def test_planted_curves(rng, method, name, dtype):
    values = curves(name, T)
    a, v = planted(rng, T, values, dtype)
    path = tvsvd.eigh(a, T)
    assert (path.eigenvalues.dtype, path.eigenvectors.dtype) == (np.finfo(dtype).dtype, dtype)
    assert_eigh(a, path)
    assert_allclose(path.eigenvalues, values, rtol=0, atol=300 * np.finfo(dtype).eps)
    assert movement(path.eigenvectors) < 1.05 * movement(v)
    assert path.followed.all()
    assert_array_equal(tvsvd.eigvalsh(a, T), path.eigenvalues)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("opposite", []),
        ("repeated", []),
        ("touching", []),
        ("equal at first", []),
        ("crossing", [(1, (1, 2))]),
        ("crossing off the grid", [(0.9315, (1, 2))]),
        ("crossing twice", [(0.5, (0, 1)), (1.43, (0, 1))]),
        ("three meeting", [(1, (0, 1)), (1, (0, 2)), (1, (1, 2))]),
    ],
)
def test_crossings(rng, name, expected):
    found = tvsvd.eigh(planted(rng, T, curves(name, T), complex)[0], T).crossings
    assert sorted((round(c.t, 4), c.curves) for c in found) == expected
    assert all(c.kind == "meet" for c in found)


@given(
    seed=st.integers(0, 2**32),
    n=st.sampled_from([1, 2, 3, 4, 5, 8, 13, 17, 40]),
    count=st.sampled_from([1, 2, 9, 70]),
    batch=st.sampled_from([(), (3,), (2, 2)]),
    dtype=st.sampled_from(DTYPES),
    scale=st.sampled_from([0, -0.9, 0.9]),
    form=st.sampled_from(["smooth", "sorted"]),
)
def test_any_sequence(seed, n, count, batch, dtype, scale, form):
    a = hermitian(smooth(np.random.default_rng(seed), np.arange(count) / 500, n, n, dtype, batch))
    a = a * np.finfo(dtype).max ** scale
    path = tvsvd.eigh(a, form=form, workers=1)
    assert_eigh(a, path)
    bound = 20 * np.finfo(dtype).eps * n
    assert path.residual(a).max() <= bound
    expected = np.linalg.eigvalsh(a.astype(complex))
    for w in (path.eigenvalues, tvsvd.eigvalsh(a, form=form)):
        ordered = w if form == "sorted" else np.sort(w)
        assert abs(ordered - expected).max() <= bound * abs(expected).max()
    assert np.all(np.diff(path.eigenvalues[..., 0, :]) >= 0)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")  # Random matrices can nearly cross.
def test_the_reference_agrees(rng, dtype):
    a = planted(rng, T, curves("crossing off the grid", T), dtype)[0]
    for b in (None, definite(rng, 3, dtype), definite(rng, 3, dtype, T)):
        (w, v), (w_twin, v_twin) = tvsvd.eigh(a, b=b), reference.eigh(a, b=b)
        assert_allclose(w, w_twin, rtol=0, atol=1e-12)
        phases = np.sign(np.vecdot(v_twin[0].T, v[0].T))
        assert_allclose(v, v_twin * phases, rtol=0, atol=1e-9)
        assert_array_equal(reference.eigvalsh(a, b=b), w_twin)


def test_workers_and_batches_change_nothing(rng):
    t = np.linspace(0, 2, 2001)
    a = np.array([planted(rng, t, curves(name, t), complex)[0] for name in list(CURVES)[::2]])
    one, many = tvsvd.eigh(a, workers=1), tvsvd.eigh(a, workers=3)
    assert_array_equal(one.eigenvectors, many.eigenvectors)
    assert one.crossings == many.crossings
    for stream, v in zip(a, one.eigenvectors, strict=True):
        assert_allclose(tvsvd.eigh(stream).eigenvectors, v, rtol=0, atol=1e-7)


@pytest.mark.parametrize("dtype", DTYPES)
def test_scales_that_change_along_the_path(rng, dtype):
    a, v = planted(rng, T, curves("crossing", T), dtype)
    a = (a * np.finfo(dtype).max ** np.linspace(-0.9, 0.9, len(T))[:, None, None]).astype(dtype)
    path = tvsvd.eigh(a, noise=0)
    assert_eigh(a, path)
    assert movement(path.eigenvectors) < 1.05 * movement(v)


def test_values_that_overflow_are_refused():
    with pytest.raises(tvsvd.NumericalError, match="overflows"):
        tvsvd.eigh(np.full((3, 2, 2), 1e308))
    with pytest.raises(tvsvd.NumericalError, match="overflows"):
        tvsvd.eigh(np.full((3, 2, 2), 1e300), b=1e-20 * np.eye(2))


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_sorted_form_jumps_only_at_the_crossing(rng, dtype):
    values = curves("crossing off the grid", T)
    w, v = tvsvd.eigh(planted(rng, T, values, dtype)[0], form="sorted")
    assert_allclose(w, np.sort(values), rtol=0, atol=1e-13)
    jumps = np.linalg.norm(np.diff(v, axis=0), axis=-2) > 0.1
    assert np.argwhere(jumps).tolist() == [[93, 1], [93, 2]]


def five_curves():
    """Curves 1 and 2 cross at 0.935, and the rest stay apart."""
    return np.stack([-3 - T, T - 0.87, 1 - T, 3 + 0 * T, 5 + T], axis=-1)


@pytest.mark.parametrize("form", ["smooth", "sorted"])
@pytest.mark.parametrize(
    "rank", [1, 2, 4, 5, slice(1), slice(1, 3), slice(-2, None), slice(None), slice(1, 99)]
)
def test_rank_takes_its_places(rng, method, rank, form):
    values = five_curves()
    a = planted(rng, T, values, complex)[0]
    path = tvsvd.eigh(a, T, rank=rank, form=form)
    places = rank if isinstance(rank, slice) else slice(-rank, None)
    expected = (np.sort(values) if form == "sorted" else values)[:, places]
    assert_allclose(path.eigenvalues, expected, rtol=0, atol=1e-13)
    assert_eigh(a, path)
    assert len(path.crossings) == ({1, 2} <= set(range(5)[places]))
    assert_array_equal(tvsvd.eigvalsh(a, T, rank=rank, form=form), path.eigenvalues)


@pytest.mark.parametrize("form", ["smooth", "sorted"])
@pytest.mark.parametrize(("rank", "column"), [(3, 0), (slice(2), 1), (slice(2, 3), 0)])
def test_a_curve_that_enters_is_marked(rng, rank, column, form):
    values = five_curves()
    a = planted(rng, T, values, float)[0]
    with pytest.warns(tvsvd.TrackingWarning, match="raise rank"):
        path = tvsvd.eigh(a, T, rank=rank, form=form)
    places = rank if isinstance(rank, slice) else slice(-rank, None)
    assert_allclose(path.eigenvalues, np.sort(values)[:, places], rtol=0, atol=1e-13)
    assert np.argwhere(~path.followed).tolist() == [[94, column]]
    assert path.crossings == []


@pytest.mark.parametrize("rank", [1, slice(1, 2), slice(2, 3)])
def test_a_rank_that_splits_a_tie_stays_smooth(rng, rank):
    a, v = planted(rng, T, np.stack([-1 + 0 * T, 2 + T, 2 + T], axis=-1), complex)
    path = tvsvd.eigh(a, rank=rank)
    assert_eigh(a, path)
    assert movement(path.eigenvectors) < movement(v)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("varying", [False, True])
def test_b_against_scipy(rng, dtype, varying):
    a = hermitian(smooth(rng, T / 4, 4, 4, dtype, (2,)))
    b = definite(rng, 4, dtype, T if varying else None)
    w, v = path = tvsvd.eigh(a, T, b=b)
    assert v.dtype == dtype
    bound = 200 * np.finfo(dtype).eps
    pairs = zip(a[1].astype(complex), np.broadcast_to(b, a[1].shape).astype(complex), strict=True)
    expected = np.array([scipy.linalg.eigh(x, y, eigvals_only=True) for x, y in pairs])
    assert_allclose(np.sort(w[1]), expected, rtol=0, atol=bound)
    assert_allclose(tvsvd.eigvalsh(a, b=b, form="sorted")[1], expected, rtol=0, atol=bound)
    assert abs(v.conj().mT @ b @ v - np.eye(4)).max() < bound
    assert abs(a @ v - b @ v * w[..., None, :]).max() < bound
    assert path.residual(a, b).max() < bound
    assert np.vecdot(v[:, :-1], (b @ v)[:, 1:], axis=-2).real.min() > 0.95


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("condition", [1, 1e4])
@pytest.mark.parametrize("varying", [False, True])
def test_planted_curves_with_b(rng, name, varying, condition):
    """An ill-conditioned b magnifies the rounding of a, which then counts as noise."""
    values = curves(name, T)
    root = turning(rng, 3, complex)(T if varying else 0.0) * np.geomspace(1, condition**-0.5, 3)
    reduced = planted(rng, T, values, complex)[0]
    a, b = hermitian(root @ reduced @ root.conj().mT), hermitian(root @ root.conj().mT)
    w, v = tvsvd.eigh(a, T, b=b, noise=None if condition == 1 else "auto")
    assert_allclose(w, values, rtol=0, atol=1e-13 * condition)
    assert abs(np.diff(root.conj().mT @ v, axis=0)).max() < (0.05 if condition == 1 else 0.4)


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(("a_scale", "b_scale"), [(1e200, 1e200), (1e-200, 1e-200), (1, 1e-250)])
def test_b_at_hostile_scales(rng, a_scale, b_scale, varying):
    a, b = hermitian(smooth(rng, T, 3, 3)), definite(rng, 3, complex, T if varying else None)
    path = tvsvd.eigh(a * a_scale, b=b * b_scale)
    assert_allclose(path.eigenvalues * b_scale / a_scale, tvsvd.eigvalsh(a, b=b), 0, 1e-13)
    assert 1e-18 < path.residual(a * a_scale, b * b_scale).max() < 1e-14


@pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")  # Random matrices can nearly cross.
def test_b_promotes_the_type(rng):
    a = hermitian(smooth(rng, T, 3, 3, np.float32))
    for t in (None, T):
        path = tvsvd.eigh(a, b=(b := definite(rng, 3, complex, t)))
        assert path.eigenvectors.dtype == complex
        assert path.residual(a, b).max() < 1e-14


def test_the_phase_with_a_varying_b_does_not_depend_on_the_order_of_the_basis(rng):
    k = np.linspace(0, 2 * np.pi, 400)
    z = np.exp(1j * k)[:, None, None]
    c, d = gaussian(rng, (2, 3, 3))
    a, b = np.diag([-9, 0, 9]) + hermitian(c * z), np.eye(3) + hermitian(d * z) / 5
    flipped = tvsvd.eigh(a[:, ::-1, ::-1], b=b[:, ::-1, ::-1])
    assert_allclose(flipped.holonomy(), tvsvd.eigh(a, b=b).holonomy(), rtol=0, atol=1e-10)


@pytest.mark.parametrize(("inner", "phase"), [(0.5, -1), (1.5, 1)])
def test_the_zak_phase_of_a_dimerised_chain(inner, phase):
    hopping = inner + np.exp(1j * np.linspace(0, 2 * np.pi, 60))
    a = np.array([[[0, z.conjugate()], [z, 0]] for z in hopping])
    units = np.outer([1e-10, 1e8], [1e-10, 1e8])
    for path in (tvsvd.eigh(a), tvsvd.eigh(a * units, b=units * np.eye(2))):
        assert_allclose(path.holonomy(), phase * np.eye(2), rtol=0, atol=1e-12)
    a[0] = np.nan
    assert np.isnan(tvsvd.eigh(a, b=np.eye(2), nan_policy="omit").holonomy()).all()


def test_degenerate_bands_have_a_unitary_block(rng):
    # For vectors exp(ikG) Q, transport within the columns P of Q gives exp(-2πi P* G P).
    g, k = np.array([0, 1, -1, 2]), np.linspace(0, 2 * np.pi, 2001)
    q = np.exp(1j * np.outer(k, g))[..., None] * np.linalg.qr(gaussian(rng, (4, 4))).Q
    path = tvsvd.eigh(hermitian((q * [-1, -1, 1, 2]) @ q.conj().mT))
    first = path.eigenvectors[0]
    blocks = [(p.conj().T * g) @ p for p in (first[:, :2], first[:, 2:3], first[:, 3:])]
    expected = scipy.linalg.expm(-2j * np.pi * scipy.linalg.block_diag(*blocks))
    assert_allclose(path.holonomy(), expected, rtol=0, atol=1e-4)


def noisy(rng, name, dtype, level, t):
    values = curves(name, t)
    a, v = planted(rng, t, values, dtype)
    errors = hermitian(gaussian(rng, a.shape, dtype))
    return a + errors * (level / np.sqrt(np.mean(abs(errors) ** 2))), values, v


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("level", [1e-10, 1e-3])
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("name", ["crossing", "repeated", "rank one", "repeated and crossed"])
def test_the_signal_is_followed_through_noise(rng, name, given, level, dtype):
    t = np.linspace(0, 2, 1001)
    a, values, _ = noisy(rng, name, dtype, level, t)
    path = tvsvd.eigh(a, t, noise=level if given else "auto")
    assert_allclose(path.eigenvalues, values, rtol=0, atol=10 * level)
    assert abs(np.diff(path.eigenvectors, axis=0)).max() < 0.4
    assert_allclose(np.median(path.noise), level, rtol=0.15)
    assert path.residual(a).max() < 30 * level / np.linalg.norm(values, axis=-1).clip(level).min()
    assert len(path.crossings) == {"crossing": 1, "repeated and crossed": 2}.get(name, 0)


def test_noise_that_decides_the_vectors_is_warned_of(rng):
    a = noisy(rng, "repeated", complex, 1e-6, T)[0]
    with pytest.warns(tvsvd.TrackingWarning, match='curves 0 and 1.*noise="auto"'):
        path = tvsvd.eigh(a)
    assert_eigh(a, path)
    assert path.followed[:, 2].all()
    assert not path.followed[1:, :2].any()


@pytest.mark.parametrize("noise", [None, "auto", 1e-4])
@pytest.mark.parametrize("varying", [False, True])
def test_the_noise_is_that_of_a_whatever_b_is(rng, noise, varying):
    a = noisy(rng, "apart", float, 1e-4, T)[0]
    b = 1e-3 * definite(rng, 3, float, T if varying else None)
    assert_allclose(np.median(tvsvd.eigh(a, b=b, noise=noise).noise), 1e-4, rtol=0.25)
