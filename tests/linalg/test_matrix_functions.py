"""linalg.polar and the functions of Hermitian matrices, and the options that all stacks share."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tvsvd
from gradient_cases import adjoint, with_values
from hostile_matrices import hostile
from matrices import DTYPES, assert_svd, gaussian, promised
from matrix_cases import batches, generators, layouts
from tvsvd import linalg, reference

FUNCTIONS = {
    "expm": (linalg.expm_hermitian, np.exp),
    "logm": (linalg.logm_hermitian, np.log),
    "root": (lambda a: linalg.powm_hermitian(a, 0.5), np.sqrt),
    "inverse": (lambda a: linalg.powm_hermitian(a, -1), np.reciprocal),
}


def parts(result):
    return result if isinstance(result, tuple) else (result,)


@pytest.mark.parametrize("dtype", DTYPES)
def test_polar_of_hostile_matrices(rng, dtype):
    for m, n, side in [(3, 3, "right"), (2, 5, "right"), (4, 3, "left"), (9, 9, "left")]:
        a = hostile(rng, 4, m, n, dtype)
        u, p = linalg.polar(a, side)
        assert u.dtype == p.dtype == dtype
        assert_array_equal(p, adjoint(p))
        size = np.maximum(abs(a).max(axis=(1, 2), keepdims=True), np.finfo(dtype).tiny)
        a, p, bound = a / size, p / size, promised(a, dtype)
        assert abs((u @ p if side == "right" else p @ u) - a).max() < bound
        assert abs(np.linalg.svdvals(u) - 1).max() < bound
        assert np.linalg.eigvalsh(p).min() > -bound


@given(generators, batches, st.integers(0, 6), st.integers(0, 6), layouts, st.booleans())
def test_polar_in_any_shape_and_layout(rng, batch, m, n, layout, left):
    a, side = gaussian(rng, (*batch, m, n)), "left" if left else "right"
    found, expected = linalg.polar(layout(a), side), reference.linalg.polar(a, side)
    for x, y in zip(found, expected, strict=True):
        assert_allclose(x, y, rtol=0, atol=1e-10, strict=True)


def test_a_long_stack_is_like_scipys_in_every_block(rng):
    a = gaussian(rng, (16_000, 3, 3), float)
    result = pickle.loads(pickle.dumps(linalg.polar(a)))
    assert_allclose(result.u @ result.p, a, atol=1e-13)
    assert_allclose([x[-1] for x in result], scipy.linalg.polar(a[-1]), atol=1e-11)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_of_planted_values(rng, name, dtype):
    ours, scalar = FUNCTIONS[name]
    for values in ([2], [1, 1, 3], [0.5, 1, 1, 1, 2, 2, 4]):
        n, wide = len(values), np.promote_types(dtype, float)
        q = np.linalg.qr(gaussian(rng, (2, n, n), wide)).Q
        a, expected = (q * x @ adjoint(q) for x in (values, scalar(np.array(values, float))))
        found = ours(a.astype(dtype))
        assert found.dtype == dtype
        assert_array_equal(found, adjoint(found))
        assert_allclose(found, expected, rtol=0, atol=promised(a, dtype) * abs(found).max())
    assert ours(np.ones((0, 2, 2))).shape == (0, 2, 2)
    assert ours(np.ones((2, 0, 0))).shape == (2, 0, 0)


def test_the_twins_agree_with_scipy(rng):
    a = with_values(rng, [1, 2, 2], 3, 3, complex, symmetric=True)
    for twin, scipys in [
        (reference.linalg.expm_hermitian(a), scipy.linalg.expm(a)),
        (reference.linalg.logm_hermitian(a), scipy.linalg.logm(a)),
        (reference.linalg.powm_hermitian(a, 0.5), scipy.linalg.sqrtm(a)),
    ]:
        assert_allclose(twin, scipys, atol=1e-11)


def test_functions_in_si_units(rng):
    values = np.array([1e-9, 1, 1e12])
    assert_allclose(linalg.logm_hermitian(np.diag(values)), np.diag(np.log(values)), rtol=1e-15)
    assert_allclose(linalg.powm_hermitian(np.diag(values), 0.5) ** 2, np.diag(values), rtol=1e-15)
    a = with_values(rng, [1, 2, 3], 3, 3, float, symmetric=True)
    for scale in values:
        assert_allclose(
            linalg.logm_hermitian(scale * a), reference.linalg.logm_hermitian(scale * a), atol=1e-13
        )
    # Mixed by a rotation, the least value is lost in the rounding of the entries.
    with pytest.raises(np.linalg.LinAlgError, match="singular to the precision of float64"):
        linalg.logm_hermitian(with_values(rng, values, 3, 3, float, symmetric=True))


@pytest.mark.parametrize("dtype", DTYPES)
def test_singular_matrices_have_roots_but_no_logarithm(rng, dtype):
    x = np.linalg.qr(
        gaussian(rng, (60, 4, 2))
        if np.dtype(dtype).kind == "c"
        else gaussian(rng, (60, 4, 2), float)
    ).Q
    projectors = (x @ adjoint(x)).astype(dtype)
    assert abs(linalg.powm_hermitian(projectors, 0.1) - projectors).max() < promised(x, dtype)
    for matrix in projectors:
        with pytest.raises(np.linalg.LinAlgError, match="is singular"):
            linalg.logm_hermitian(matrix)


def test_whole_powers_take_any_sign():
    a = np.array([[1, 2], [2, -2]])
    for p in (-2, 0, 1, 3):
        assert_allclose(linalg.powm_hermitian(a, p), np.linalg.matrix_power(1.0 * a, p), atol=1e-13)


@pytest.mark.parametrize(
    ("call", "matrix", "error", "message"),
    [
        (FUNCTIONS["logm"][0], [[1, 0], [0, -2]], ValueError, "has the negative eigenvalue -2"),
        (FUNCTIONS["root"][0], [[1, 0], [0, -1e-9]], ValueError, "has the negative eigenvalue"),
        (FUNCTIONS["inverse"][0], [[1, 1], [1, 1]], ValueError, "is singular"),
        (FUNCTIONS["expm"][0], [[1, 0], [0, 800]], tvsvd.NumericalError, "overflows float64"),
    ],
)
def test_a_matrix_outside_the_domain_is_named(call, matrix, error, message):
    a = np.tile(np.eye(2), (2, 3, 1, 1))
    a[1, 2] = matrix
    with pytest.raises(error, match=rf"a\[1, 2\] {message}"):
        call(a)


def test_bad_arguments_are_refused():
    for call, error, message in [
        (
            lambda: linalg.expm_hermitian([[1, 2], [0, 1]]),
            ValueError,
            r"a\[0, 1\] is 2 and a\[1, 0\]",
        ),
        (lambda: linalg.expm_hermitian([[1, np.nan], [0, 1]]), ValueError, r"a\[0, 1\] is nan"),
        (lambda: linalg.logm_hermitian(np.ones((2, 3))), ValueError, "must be a square"),
        (lambda: linalg.powm_hermitian(np.eye(2), 1j), TypeError, "p must be a real number"),
        (lambda: linalg.polar(np.eye(2), "up"), ValueError, "side must be one of"),
        (lambda: linalg.polar(np.eye(2, 3), proper=True), ValueError, "asks for a rotation"),
        (lambda: linalg.eigh(np.eye(2) + 0j, proper=True), ValueError, "need real matrices"),
        (lambda: linalg.svd(np.eye(2), proper="yes"), TypeError, "proper must be True or False"),
        (lambda: linalg.svd(np.eye(2), nan_policy="skip"), ValueError, "nan_policy must be one of"),
    ]:
        with pytest.raises(error, match=message):
            call()


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 3), (5, 5), (3, 2), (1, 3), (4, 6)])
@pytest.mark.parametrize("full", [True, False])
def test_proper_singular_vectors_are_rotations(rng, shape, full):
    a = np.concatenate([hostile(rng, 2, *shape, float), plain := gaussian(rng, (9, *shape), float)])
    U, S, Vh = result = linalg.svd(a, full, proper=True)
    assert_svd(a, result)
    for factor in (U, Vh):
        if factor.shape[1] == factor.shape[2]:
            assert_allclose(np.linalg.det(factor), 1)
    assert_array_equal(abs(S), linalg.svdvals(a))
    assert_array_equal(S, linalg.svdvals(a, proper=True))
    assert_array_equal(
        np.sign(S[-9:]).prod(axis=1), np.sign(np.linalg.det(plain)) if shape[0] == shape[1] else 1
    )


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_proper_eigenvectors_and_polar_factors_are_rotations(rng, n):
    a = gaussian(rng, (30, n, n), float)
    u, p = linalg.polar(a, proper=True)
    assert_allclose(u, linalg.nearest_rotation(a), atol=1e-10)
    assert_allclose(u @ p, a, atol=1e-13)
    w, v = linalg.eigh(p, proper=True)
    assert_svd(p, (v, w, v.mT))
    U, _, Vh = result = linalg.svd(p, hermitian=True, proper=True)
    assert_svd(p, result)
    assert_allclose(np.linalg.det([v, U, Vh]), 1)


STACK_FUNCTIONS = {
    **{name: getattr(linalg, name) for name in ("svd", "svdvals", "eigh", "eigvalsh", "polar")},
    **{name: getattr(linalg, name) for name in ("nearest_rotation", "cayley", "expm_skew")},
    "expm": linalg.expm_hermitian,
    "logm": linalg.logm_hermitian,
    "powm": lambda a, **options: linalg.powm_hermitian(a, -0.5, **options),
    "pinv_solve, a": lambda a, **options: linalg.pinv_solve(a, np.ones(3, a.dtype), **options),
    "pinv_solve, b": lambda b, **options: linalg.pinv_solve(np.eye(3, dtype="f"), b, **options),
    "sylvester, b": lambda b, **options: linalg.solve_t_sylvester(
        -np.eye(3), b, np.eye(3), **options
    ),
    "sylvester, c": lambda c, **options: linalg.solve_t_sylvester(
        np.eye(3), 2 * np.eye(3), c, **options
    ),
}


@pytest.mark.parametrize("name", STACK_FUNCTIONS)
def test_omitted_matrices_get_nan_and_change_no_other(rng, name):
    function = STACK_FUNCTIONS[name]
    a = with_values(rng, 2 + rng.random((2, 4, 3)), 3, 3, float, symmetric=True).astype("f")
    a = np.triu(a) - np.triu(a).mT if name in ("cayley", "expm_skew") else a
    spoiled = np.ma.array(a.copy(), mask=False)
    spoiled[0, 1, 0, 2], spoiled[1, 0, 1, 1], spoiled[1, 3, 2, 0] = np.nan, -np.inf, np.ma.masked
    before, omitted = spoiled.data.copy(), np.array([[0, 1, 0, 0], [1, 0, 0, 1]], bool)
    results = parts(function(spoiled, nan_policy="omit")), parts(function(a))
    for found, expected in zip(*results, strict=True):
        assert np.isnan(found[omitted]).all()
        assert_array_equal(found[~omitted], expected[~omitted], strict=True)
    assert_array_equal(spoiled.data, before)
    assert all(np.isnan(x).all() for x in parts(function(before[0, 1], nan_policy="omit")))


def test_omitting_keeps_the_index_in_an_error():
    with pytest.raises(np.linalg.LinAlgError, match=r"a\[1\] has the negative"):
        linalg.logm_hermitian([[[np.nan]], [[-1]]], nan_policy="omit")
