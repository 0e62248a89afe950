"""Bad arguments to the Moser-Veselov functions."""

from functools import partial

import numpy as np
import pytest

from matrix_cases import NOT_SQUARE_MATRICES, assert_rotation
from tvsvd import rigid
from tvsvd._reproduce._moser_veselov_problems import planted

J, M = np.diag([1.0, 2.0]), np.array([[0, -1.0], [1, 0]])
EVERY_FUNCTION = pytest.mark.parametrize(
    "function",
    [
        rigid.solve_moser_veselov,
        rigid.solvability,
        partial(rigid.relative_residual, np.eye(2)),
        partial(rigid.integrate, dt=0.1, steps=2),
    ],
)


@EVERY_FUNCTION
def test_silly_matrices(function):
    for value, error, message in [*NOT_SQUARE_MATRICES, (1j * M, TypeError, "must be real")]:
        with pytest.raises(error, match=f"^J.*{message}"):
            function(value, M)
        with pytest.raises(error, match=f"^M.*{message}"):
            function(J, value)


@EVERY_FUNCTION
@pytest.mark.parametrize(
    ("j", "m", "message"),
    [
        ([[1, 1e-9], [0, 1]], M, r"J must be symmetric, but J\[0, 1\] is 1e-09"),
        (J, [[0, 1], [1, 0]], r"M must be skew-symmetric, but M\[0, 1\] is 1.0 and M\[1, 0\]"),
        (J, [M, np.eye(2)], r"M must be skew-symmetric, but M\[1, 0, 0\] is 1.0;"),
        (np.diag([1, -3]), M, "J must be positive definite, but its smallest eigenvalue is -3"),
        ([J, np.diag([1, 0])], M, r"J\[1\] must be positive definite.*zero to rounding"),
        (0 * J, M, "J must be positive definite"),
        (J, np.zeros((3, 3)), "same order"),
        ([J] * 2, [M] * 3, "broadcast"),
        (np.zeros((0, 0)), np.zeros((0, 0)), "at least one row"),
    ],
)
def test_wrong_structure_is_refused_by_name(function, j, m, message):
    with pytest.raises(ValueError, match=message):
        function(j, m)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_asymmetry_at_rounding_level_is_accepted(rng, dtype):
    j, m, _ = planted(rng, 6, 1e-6)
    noise = 20 * np.finfo(dtype).eps * rng.standard_normal((2, 6, 6))
    found = rigid.solve_moser_veselov((j + noise[0]).astype(dtype), (m + noise[1]).astype(dtype))
    assert found.residual <= 2e-15


def test_a_rounded_rotation_is_made_exact_and_left_untouched(rng):
    j, m, x = planted(rng, 4)
    start = x.round(6)
    assert_rotation(rigid.integrate(j, m, 0.1, 3, attitude=start).attitude)
    assert_rotation(rigid.solve_moser_veselov(j, m, method="cayley", x0=start).x, 1e-14)
    assert np.array_equal(start, x.round(6))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"method": "newton"}, ValueError, "method must be one of"),
        ({"on_failure": None}, ValueError, "on_failure must be one of"),
        ({"tol": 0}, ValueError, "tol must be finite and positive"),
        ({"maxiter": -1}, ValueError, "maxiter must be at least 0"),
        ({"maxiter": 1.5}, TypeError, "maxiter must be an integer"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
        ({"r": 1}, TypeError, "'auto' has no option 'r'"),
        ({"method": "cayley", "mu": 1}, TypeError, "its options are tau, residual_tol"),
        ({"method": "bregman", "r": -1}, ValueError, "r must be finite and positive"),
        ({"x0": 1e200 * J}, ValueError, "x0 must be a rotation, but it is not orthogonal"),
        ({"x0": [np.eye(2), np.diag([1, -1])]}, ValueError, r"x0\[1\].*determinant is -1"),
        ({"x0": np.eye(3)}, ValueError, "x0 must have J's order"),
    ],
)
def test_silly_solver_options(arguments, error, message):
    with pytest.raises(error, match=message):
        rigid.solve_moser_veselov(J, M, **arguments)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"dt": np.nan}, ValueError, "dt must be finite"),
        ({"dt": "1"}, TypeError, "dt must be a real number"),
        ({"dt": 1e308}, ValueError, r"dt \* steps must be finite"),
        ({"steps": -1}, ValueError, "steps must be at least 0"),
        ({"steps": 1e3}, TypeError, "steps must be an integer"),
        ({"save_every": 0}, ValueError, "save_every must be at least 1"),
        ({"attitude": J}, ValueError, "attitude must be a rotation"),
    ],
)
def test_silly_integrator_options(arguments, error, message):
    with pytest.raises(error, match=message):
        rigid.integrate(J, M, **{"dt": 0.1, "steps": 3, **arguments})
