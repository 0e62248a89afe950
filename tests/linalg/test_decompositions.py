"""linalg.svd, svdvals, eigh and eigvalsh: their accuracy, and their likeness to NumPy's."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvsvd
from hostile_matrices import hostile
from matrices import DTYPES, assert_svd, gaussian, promised
from matrix_cases import assert_rotation, batches, generators, layouts
from tvsvd import linalg, reference

FUNCTIONS = ["svd", "svdvals", "eigh", "eigvalsh"]
SIZES = [*range(1, 10), 12, 17, 33]
LAPACK_SIZE = 120


def parts(result):
    return result if isinstance(result, tuple) else (result,)


def assert_values(a, found, function):
    """Compare with LAPACK in double precision, each matrix on its own scale."""
    size = np.maximum(abs(a.real), abs(a.imag)).max(axis=(-2, -1)).astype(float)[..., None]
    size[size == 0] = 1
    expected = function(a.real / size[..., None] + 1j * (a.imag / size[..., None]))
    bound = promised(a, found.dtype) * abs(expected).max(axis=-1, keepdims=True)
    assert np.all(abs(found / size - expected) <= bound)


def assert_eigh(a, result):
    w, v = result
    assert_svd(a, (v, w, v.conj().mT))
    assert np.all(w[..., 1:] >= w[..., :-1])


@pytest.mark.parametrize("dtype", DTYPES)
def test_svd_of_hostile_matrices(rng, isa, dtype):
    for m, n in [*zip(SIZES, SIZES, strict=True), (5, 1), (1, 4), (3, 2), (4, 7), (40, 3)]:
        a = hostile(rng, 1 + 200 // (m * n), m, n, dtype)
        result = linalg.svd(a, full_matrices=bool(m % 2))
        assert_svd(a, result)
        assert np.all(result.S[:, 1:] <= result.S[:, :-1])
        assert_values(a, result.S, np.linalg.svdvals)
        assert np.array_equal(linalg.svdvals(a), result.S)


@pytest.mark.parametrize("dtype", DTYPES)
def test_eigh_of_hostile_matrices(rng, isa, dtype):
    for n in SIZES:
        a = hostile(rng, 1 + 200 // n**2, n, n, dtype, hermitian=True)
        result = linalg.eigh(a)
        assert_eigh(a, result)
        assert_values(a, result.eigenvalues, np.linalg.eigvalsh)
        assert np.array_equal(linalg.eigvalsh(a), result.eigenvalues)


@pytest.mark.parametrize(("n", "dtype"), [(64, np.float32), (LAPACK_SIZE, np.complex64)])
def test_large_hostile_matrices(rng, dtype, n):
    a = hostile(rng, 1, n, n - 3, dtype)
    assert_svd(a, linalg.svd(a))
    assert_svd(a[:2].mT, linalg.svd(a[:2].mT, full_matrices=False))
    assert_values(a[:4], linalg.svdvals(a)[:4], np.linalg.svdvals)
    a = hostile(rng, 1, n, n, dtype, hermitian=True)
    assert_eigh(a, linalg.eigh(np.triu(a), "U"))
    assert_values(a[:4], linalg.eigvalsh(np.tril(a))[:4], np.linalg.eigvalsh)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ["svd", "eigh"])
def test_a_matrix_does_not_depend_on_its_neighbours(rng, isa, dtype, name):
    function = getattr(linalg, name)
    for n in (2, 3, 6, 19):
        a = hostile(rng, 2, n, n, dtype, hermitian=name == "eigh")
        together = function(a)
        for index, matrix in enumerate(a):
            for alone, part in zip(function(matrix), together, strict=True):
                assert np.array_equal(alone, part[index])


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("shape", [(9001, 3, 3), (4, LAPACK_SIZE, LAPACK_SIZE)])
def test_workers_change_nothing(rng, name, shape):
    a = gaussian(rng, shape, np.float64)
    one, three = (parts(getattr(linalg, name)(a, workers=count)) for count in (1, 3))
    assert all(map(np.array_equal, one, three))


@pytest.mark.parametrize("dtype", DTYPES)
def test_subnormal_matrices(rng, isa, dtype):
    unit = np.finfo(dtype).smallest_subnormal
    whole = np.round(gaussian(rng, (40, 4, 4), dtype) * 100)
    assert abs(linalg.svdvals(whole * unit) / unit - np.linalg.svdvals(whole)).max() <= 0.51
    assert abs(linalg.eigvalsh(whole * unit) / unit - np.linalg.eigvalsh(whole)).max() <= 0.51
    U = linalg.svd(whole * unit).U
    assert abs(U.conj().mT @ U - np.eye(4)).max() <= promised(whole, dtype)


def test_diagonal_matrices_are_exact():
    values = np.array([3.0, -1e-30, 0, 7e20, 0.1])
    assert np.array_equal(linalg.svdvals(np.diag(values)), np.sort(abs(values))[::-1])
    assert np.array_equal(linalg.eigvalsh(np.diag(values)), np.sort(values))
    for vectors in (*linalg.svd(np.eye(5))[::2], linalg.eigh(np.eye(5)).eigenvectors):
        assert np.array_equal(vectors, np.eye(5))


types = st.sampled_from([*DTYPES, np.int16, np.bool_])


def example(rng, shape, dtype):
    a = 3 * gaussian(rng, shape, complex if np.dtype(dtype).kind == "c" else float)
    return a > 0 if dtype is np.bool_ else a.astype(dtype)


def assert_like(found, expected):
    assert type(found).__name__ == type(expected).__name__
    assert getattr(found, "_fields", None) == getattr(expected, "_fields", None)
    for ours, numpys in zip(parts(found), parts(expected), strict=True):
        assert (ours.shape, ours.dtype) == (numpys.shape, numpys.dtype)
        assert ours.flags.c_contiguous


@given(generators, batches, st.integers(0, 7), st.integers(0, 7), types, layouts, st.booleans())
def test_svd_is_like_numpys(rng, batch, m, n, dtype, layout, full):
    a = example(rng, (*batch, m, n), dtype)
    found, expected = linalg.svd(layout(a), full), reference.linalg.svd(a, full)
    assert_like(found, expected)
    assert_like(linalg.svd(layout(a), full, False), reference.linalg.svdvals(a))
    if a.size:
        assert_svd(a, found)
    else:
        assert all(map(np.array_equal, found, expected))


@given(generators, batches, st.integers(0, 7), types, layouts, st.sampled_from("LUlu"))
def test_eigh_is_like_numpys(rng, batch, n, dtype, layout, triangle):
    a = example(rng, (*batch, n, n), dtype)
    found, expected = linalg.eigh(layout(a), triangle), reference.linalg.eigh(a, triangle)
    assert_like(found, expected)
    assert_like(linalg.eigvalsh(layout(a), triangle), expected.eigenvalues)
    if a.size:
        half = (np.tril(a, -1) if triangle in "Ll" else np.triu(a, 1)).astype(complex)
        assert_eigh(half + half.conj().mT + a.real * np.eye(n), found)


@pytest.mark.parametrize("dtype", DTYPES)
def test_svd_of_hermitian_matrices(rng, dtype):
    a = hostile(rng, 3, 5, 5, dtype, hermitian=True)
    result = linalg.svd(np.tril(a), hermitian=True)
    assert_svd(a, result)
    assert_values(a, result.S, np.linalg.svdvals)
    assert np.array_equal(linalg.svd(a, compute_uv=False, hermitian=True), result.S)


def test_views_that_repeat_overlap_or_are_misaligned(rng):
    a = gaussian(rng, (6, 3, 3))
    record = np.zeros(a.shape, [("pad", "f8"), ("entry", "c16")])
    packed = np.zeros(a.shape, [("pad", "u1"), ("entry", "c16")])
    record["entry"] = packed["entry"] = a
    windows = np.lib.stride_tricks.sliding_window_view(a.ravel(), 3).reshape(-1, 4, 3)
    for view in (record["entry"], packed["entry"], np.broadcast_to(a[0, 0], (5, 4, 3)), windows):
        assert_svd(view, linalg.svd(view))


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("n", [3, LAPACK_SIZE])
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
def test_entries_that_are_not_finite_are_named(rng, name, n, bad):
    a = gaussian(rng, (2, 3, n, n), np.result_type(bad))
    a[1, 1, 2, 0] = bad
    with pytest.raises(np.linalg.LinAlgError, match=r"a\[1, 1, 2, 0\] is"):
        getattr(linalg, name)(a)


@pytest.mark.parametrize("n", [3, LAPACK_SIZE])
def test_eigh_ignores_what_it_does_not_read(rng, n):
    a = gaussian(rng, (2, n, n))
    spoiled = np.where(np.tri(n, dtype=bool), a, np.nan)
    spoiled.imag[:, 1, 1] = np.inf
    assert all(map(np.array_equal, linalg.eigh(spoiled), linalg.eigh(a)))


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("n", [3, LAPACK_SIZE])
def test_a_value_that_overflows_is_an_error(rng, name, n):
    a = gaussian(rng, (7, n, n), np.float32)
    a[5] = -np.finfo(np.float32).max / 2
    with pytest.raises(tvsvd.NumericalError, match=r"value of a\[5\] overflows float32"):
        getattr(linalg, name)(a)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(
    ("a", "error", "message"),
    [
        (None, TypeError, "must hold real or complex numbers"),
        (np.ones(3), np.linalg.LinAlgError, r"not of shape \(3,\)"),
        ([[1, 2], [3]], ValueError, "not a regular array"),
        (np.ma.masked_equal(np.eye(2), 0), ValueError, "is masked"),
        (np.broadcast_to(0.0, (10**13, 2, 2)), MemoryError, "GiB"),
    ],
)
def test_what_is_not_a_stack_is_refused(name, a, error, message):
    with pytest.raises(error, match=message):
        getattr(linalg, name)(a)


def test_bad_options_are_refused():
    with pytest.raises(np.linalg.LinAlgError, match="must be a square matrix"):
        linalg.eigh(np.ones((2, 3)))
    with pytest.raises(ValueError, match="UPLO must be one of"):
        linalg.eigvalsh(np.eye(2), "both")
    with pytest.raises(TypeError, match="full_matrices must be True or False"):
        linalg.svd(np.eye(2), "no")
    with pytest.raises(ValueError, match="workers must be at least 1"):
        linalg.svdvals(np.eye(2), workers=0)
    with pytest.raises(MemoryError, match="fewer vectors"):
        linalg.svd(np.ones((3_000_000, 1)))


def test_results_can_be_pickled():
    for result in (linalg.svd(np.eye(2)), linalg.eigh(np.eye(2))):
        assert b"_decompositions" not in pickle.dumps(result)
        assert type(pickle.loads(pickle.dumps(result))) is type(result)


def test_small_matrices_do_not_import_scipy():
    code = (
        "import sys, numpy as np; from tvsvd import linalg; a = np.ones((2, 32, 32));"
        "linalg.svd(a), linalg.eigh(a), linalg.nearest_rotation(a);"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 18])
def test_nearest_rotation_of_hostile_matrices(rng, isa, n):
    a = hostile(rng, 3, n, n, np.float64)
    x = linalg.nearest_rotation(a)
    assert_rotation(x)
    a /= np.maximum(abs(a).max(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
    shortfall = ((reference.nearest_rotation(a) - x) * a).sum(axis=(1, 2))
    assert shortfall.max() <= n * promised(a, float)
