import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from matrix_cases import NOT_SQUARE_MATRICES, batches, generators, layouts
from tvsvd import NumericalError, linalg, reference

FORMS = pytest.mark.parametrize(
    ("dtype", "conjugate"), [(float, False), (complex, False), (complex, True)]
)


def draw(rng, shape, dtype=float):
    a = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        a = a + 1j * rng.standard_normal(shape)
    return a.astype(dtype)


def backward_error(a, b, c, x, conjugate=False):
    a, b, c, x = (np.asarray(each, complex) for each in (a, b, c, x))
    size = [np.linalg.norm(each, axis=(-2, -1)) for each in (a, b, c, x)]
    residual = np.linalg.norm(a @ x + (x.conj() if conjugate else x).mT @ b - c, axis=(-2, -1))
    return np.max(residual / ((size[0] + size[1]) * size[3] + size[2]), initial=0)


def pencil_with(rng, form, conjugate=False):
    """A and B for which A - λB* is equivalent to form - λI."""
    p, q = np.linalg.qr(draw(rng, (2, *form.shape), form.dtype))[0]
    return p @ form @ q, ((p @ q).conj() if conjugate else p @ q).T


@FORMS
@pytest.mark.parametrize("n", [*range(1, 11), 16, 17, 31, 130])
def test_backward_error(rng, n, dtype, conjugate):
    a, b, c = draw(rng, (3, n, n), dtype)
    x = linalg.solve_t_sylvester(a, b, c, conjugate=conjugate)
    assert x.dtype == dtype
    assert backward_error(a, b, c, x, conjugate) <= 1e-14


@FORMS
@pytest.mark.parametrize("solver", [linalg, reference])
def test_finds_a_planted_solution(rng, solver, dtype, conjugate):
    a, b, x = draw(rng, (3, 7, 7), dtype)
    c = a @ x + (x.conj() if conjugate else x).T @ b
    assert np.abs(solver.solve_t_sylvester(a, b, c, conjugate=conjugate) - x).max() < 1e-11


@FORMS
@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e160, 1e300])
@pytest.mark.parametrize("n", [5, 20])
def test_any_scale(rng, n, scale, dtype, conjugate):
    a, b, c = draw(rng, (3, n, n), dtype)
    for c_scale in (1, scale):
        x = linalg.solve_t_sylvester(scale * a, scale * b, c_scale * c, conjugate=conjugate)
        assert backward_error(a, b, c, x * (scale / c_scale), conjugate) <= 1e-14


@FORMS
@pytest.mark.parametrize("n", [1, 2, 5, 12, 30])
@pytest.mark.parametrize("side", [0, 1])
def test_one_matrix_singular_tiny_or_zero(rng, side, n, dtype, conjugate):
    for left, rank in [(0, 0), (1, n // 2), (1, n - 1), (1e-170, n)]:
        equation = draw(rng, (3, n, n), dtype)
        equation[side] = left * equation[side][:, :rank] @ draw(rng, (rank, n), dtype)
        x = linalg.solve_t_sylvester(*equation, conjugate=conjugate)
        assert backward_error(*equation, x, conjugate) <= 1e-14


@pytest.mark.parametrize(
    ("form", "conjugate", "reason"),
    [
        (np.diag([-1.0, 2, 3]), False, "eigenvalue -1,"),
        (np.diag([4.0, 0.25, 3]), False, "eigenvalues (4 and 0.25|0.25 and 4), which are recip"),
        (np.diag([1.0, 1, 3]), False, "eigenvalues 1 and 1"),
        (np.array([[0.6, 0.8], [-0.8, 0.6]]), False, r"0.6[+-]0.8j"),
        (np.diag([1j, 2, 3]), True, "1j, of modulus 1"),
        (np.diag([2j, 0.5j, 3]), True, "conjugate reciprocals"),
        (np.eye(3, k=1) - np.eye(3), False, "eigenvalue"),
        (np.eye(25, k=1) - np.eye(25), False, "singular to working precision"),
    ],
)
@pytest.mark.parametrize("scale", [1, 1e-160])
def test_says_why_there_is_no_unique_solution(rng, form, conjugate, reason, scale):
    for _ in range(10):
        a, b = pencil_with(rng, form, conjugate)
        with pytest.raises(linalg.NotUniqueError, match=f"no unique solution.*{reason}"):
            linalg.TSylvester(scale * a, scale * b, conjugate=conjugate)


@pytest.mark.parametrize("a", [np.zeros((3, 3)), np.diag([1.0, 2, 0]), np.zeros((2, 2), complex)])
def test_singular_pencil(a):
    with pytest.raises(linalg.NotUniqueError, match="singular for every λ"):
        linalg.TSylvester(a, 3 * a)


def test_zero_and_infinity_are_reciprocals():
    with pytest.raises(linalg.NotUniqueError, match="infinity"):
        linalg.TSylvester(np.diag([1.0, 0]), np.diag([0.0, 1]))


@pytest.mark.parametrize("values", [[1.0, 2, 3], [-1 + 1e-9, 2, 3]])
def test_allowed_eigenvalues(rng, values):
    a, b = pencil_with(rng, np.diag(values))
    c = draw(rng, (3, 3))
    assert backward_error(a, b, c, linalg.solve_t_sylvester(a, b, c)) <= 1e-14


def test_names_the_singular_member_of_a_batch(rng):
    a, b = draw(rng, (2, 2, 3, 4, 4))
    b[1, 2] = -a[1, 2].T
    with pytest.raises(linalg.NotUniqueError, match=r"batch index \(1, 2\)"):
        linalg.TSylvester(a, b)


@pytest.mark.parametrize("conjugate", [False, True])
def test_factorisation_is_reusable(rng, conjugate):
    a, b = draw(rng, (2, 6, 6))
    scratch = a.copy()
    factors = linalg.TSylvester(scratch, b, conjugate=conjugate)
    scratch[:] = 0
    assert repr(factors) == f"TSylvester(shape=(6, 6), conjugate={conjugate})"
    for solver in (factors, pickle.loads(pickle.dumps(factors))):
        for c in (draw(rng, (6, 6)), draw(rng, (4, 6, 6), complex)):
            assert backward_error(a, b, c, solver.solve(c), conjugate) <= 1e-14


@pytest.mark.parametrize("number", [0, 1])
def test_stored_pickles_load(rng, number):
    a = np.float32([[[2, 1, 0], [0, 3, 1], [1, 0, 4]], [[5, 0, 1], [1, 4, 0], [0, 2, 6]]])
    b = np.float32([[1, 0, 0.5], [0, -1, 0], [0.25, 0, 1]])
    file = Path(__file__).with_name(f"t_sylvester_format_{number}.pickle")
    single, conjugate = pickle.loads(file.read_bytes())
    c = draw(rng, (3, 3), np.float32)
    assert (single.solve(c).dtype, conjugate.solve(c).dtype) == (np.float32, np.complex128)
    assert backward_error(a, b, c, single.solve(c)) <= 1e-7
    assert backward_error(a[0] + 1j * b, b, c, conjugate.solve(c), conjugate=True) <= 1e-14


def test_a_pickle_names_nothing_private_and_keeps_added_attributes():
    equation = linalg.TSylvester([[2]], [[1]])
    equation.label = "mine"
    stored = pickle.dumps(equation, protocol=0)
    assert stored.count(b"tvsvd") == stored.count(b"tvsvd.linalg\n") == 1
    assert b"V_" not in stored  # No text starts with an underscore.
    assert pickle.loads(stored).label == copy.copy(equation).label == "mine"
    with pytest.raises(ValueError, match="upgrade tvsvd"):
        equation.__setstate__({**equation.__getstate__(), "format": 2})


def test_workers_do_not_change_the_result(rng):
    a, b, c = draw(rng, (3, 40, 12, 12))
    one, many = (linalg.solve_t_sylvester(a, b[0], c, workers=k) for k in (1, 3))
    assert np.array_equal(one, many)
    assert backward_error(a, b[0], c, one) <= 1e-14


@given(
    generators,
    st.integers(0, 6),
    batches,
    layouts,
    st.sampled_from([np.float32, np.float64, np.complex64, np.complex128]),
    st.booleans(),
)
def test_any_shape_type_and_layout(rng, n, batch, layout, dtype, conjugate):
    a, b, c = draw(rng, (*batch, n, n), dtype), draw(rng, (n, n), dtype), draw(rng, (n, n), dtype)
    x = linalg.solve_t_sylvester(layout(a), layout(b), layout(c), conjugate=conjugate)
    assert (x.shape, x.dtype) == (a.shape, dtype)
    assert n == 0 or backward_error(a, b, c, x, conjugate) <= 10 * np.finfo(dtype).eps


def test_small_integer_pencils_are_solved_or_rightly_refused(rng):
    for n in [1, 2, 3, 4] * 150:
        a, b, c = rng.integers(-1, 2, (3, n, n))
        c[0, 0] = 1
        system = np.einsum("ik,jl->ijkl", a, np.eye(n)) + np.einsum("kj,il->ijkl", b, np.eye(n))
        if np.linalg.matrix_rank(system.reshape(n * n, n * n)) == n * n:
            assert backward_error(a, b, c, linalg.solve_t_sylvester(a, b, c)) <= 1e-14
        else:
            with pytest.raises(linalg.NotUniqueError):
                linalg.solve_t_sylvester(a, b, c)


@pytest.mark.parametrize(("value", "error", "message"), NOT_SQUARE_MATRICES)
@pytest.mark.parametrize("name", ["a", "b", "c"])
def test_silly_matrices(name, value, error, message):
    arguments = {"a": np.eye(2), "b": 2 * np.eye(2), "c": np.eye(2), name: value}
    with pytest.raises(error, match=f"^{name}.*{message}"):
        linalg.solve_t_sylvester(**arguments)


def test_silly_combinations():
    one = np.eye(2)
    with pytest.raises(ValueError, match="same order"):
        linalg.solve_t_sylvester(one, 2 * one, np.eye(3))
    with pytest.raises(ValueError, match="broadcast"):
        linalg.solve_t_sylvester([one] * 2, [2 * one] * 3, one)
    with pytest.raises(TypeError, match="conjugate"):
        linalg.TSylvester(one, 2 * one, conjugate="yes")
    with pytest.raises(NumericalError, match="overflows"):
        linalg.solve_t_sylvester(1e-200 * one, 0 * one, 1e200 * one)
