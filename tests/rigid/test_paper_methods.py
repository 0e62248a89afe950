"""The four methods of Cardoso and Miraldo."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from matrix_cases import assert_rotation, generators
from tvsvd import linalg, reference, rigid
from tvsvd._reproduce._moser_veselov_problems import imaginary, planted, random_rotation
from tvsvd.reference._moser_veselov_steps import gradient, objective

COMPILED = ["bregman", "cayley", "geodesic"]
METHODS = [*COMPILED, "bregman-bfgs"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_finds_the_planted_rotation(rng, method, n):
    j, m, x = planted(rng, n, 0.7)
    found = rigid.solve_moser_veselov(j, m, method=method)
    assert_rotation(found.x, 1e-14)
    assert np.abs(found.x - x).max() < 1e-7
    history = found.history
    assert np.array_equal(history.iteration, np.arange(found.nit + 1))
    assert history.step[-1] <= 1e-10 < history.step[1:-1].min(initial=1)
    assert history.residual[-1] == found.residual
    assert found.objective == pytest.approx(objective(found.x, j, m), rel=1e-3, abs=1e-26)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *[(method, {}) for method in METHODS],
        ("bregman", {"r": 7.0}),
        ("bregman-bfgs", {"r": 7.0, "inner_tol": 1e-7}),
        ("cayley", {"tau": 1e-2}),
        ("geodesic", {"mu": 3e-7}),
    ],
)
def test_follows_the_reference_step_for_step(rng, method, options):
    j, m, _ = planted(rng, 6)
    common = {"method": method, "x0": planted(rng, 6, 0.2)[2], "maxiter": 10, **options}
    ours, theirs = (
        module.solve_moser_veselov(j, m, on_failure="return", **common).history
        for module in (rigid, reference)
    )
    for field in ("iteration", "residual", "objective", "gradient_norm", "step"):
        rtol = 1e-2 if method == "bregman-bfgs" else 1e-8
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), rtol=rtol)


@pytest.mark.parametrize("method", METHODS)
def test_the_defaults_do_not_depend_on_units(rng, method):
    for _ in range(20 if method in COMPILED else 1):
        j, m, x = planted(rng, 3, 0.3)
        units = np.array([1, 1e-9, 1e-4, 10, 1e7, 1e12])[
            : 6 if method in COMPILED else 2, None, None
        ]
        found = rigid.solve_moser_veselov(units * j, units * m, method=method)
        assert abs(found.x - x).max() < 1e-7
        first_steps = found.history.residual[:, :3]
        assert abs(first_steps / first_steps[0] - 1).max() < 1e-3


def test_bregman_step_matches_the_two_by_two_systems_of_the_eigenbasis(rng):
    values = rng.uniform(1, 10, 5)
    j, x = np.diag(values), planted(rng, 5)[2]
    m = x @ j - j @ x.T
    right, own, cross = 4 * m @ j + np.eye(5), 4 * values**2 + 1, 4 * np.outer(values, values)
    inner = (own[:, None] * right + cross * right.T) / (np.outer(own, own) - cross**2)
    found = rigid.solve_moser_veselov(j, m, method="bregman", r=1, maxiter=1, on_failure="return")
    assert np.abs(found.x - reference.nearest_rotation(inner)).max() < 1e-12


def test_gradient_matches_finite_differences(rng):
    j, m, _ = planted(rng, 5)
    x, w = random_rotation(rng, 5), planted(rng, 5)[1]
    ahead, behind = (objective(linalg.expm_skew(h * w) @ x, j, m) for h in (1e-6, -1e-6))
    assert (ahead - behind) / 2e-6 == pytest.approx(np.vdot(gradient(x, j, m), w) / 2, rel=1e-6)


def test_a_small_step_is_not_convergence(rng):
    j, m, _ = planted(rng, 5)
    found = rigid.solve_moser_veselov(j, m, method="cayley", tau=1e-20, on_failure="return")
    assert (found.status, found.converged, found.nit) == ("stalled", False, 1)
    with pytest.raises(rigid.ConvergenceError, match="'cayley' stalled"):
        rigid.solve_moser_veselov(j, m, method="cayley", tau=1e-20)
    assert rigid.solve_moser_veselov(j, m, method="cayley", tau=1e-20, residual_tol=1).converged


def test_running_out_of_iterations(rng):
    j, m, _ = imaginary(rng, 4)
    with pytest.raises(rigid.ConvergenceError, match=r"reached maxiter.*1000 iterations"):
        rigid.solve_moser_veselov(j, m, method="bregman")
    found = rigid.solve_moser_veselov(j, m, method="cayley", maxiter=50, on_failure="return")
    assert found.status == "maxiter"
    assert found.residual == found.history.residual.min()


@pytest.mark.parametrize("method", METHODS)
def test_no_solution(rng, method):
    j, m, _ = planted(rng, 3)
    with pytest.raises(rigid.NoSolutionError):
        rigid.solve_moser_veselov(j, 10 * m, method=method, maxiter=20)


@given(
    generators,
    st.sampled_from(METHODS),
    st.integers(2, 5),
    st.sampled_from([1e-300, 1e-150, 1e-3, 1, 1e4, 1e150, 1e300]),
    st.sampled_from([0, 1e-200, 1, 50]),
)
def test_never_claims_too_much(rng, method, n, scale, factor):
    j, m, _ = planted(rng, n, rng.uniform(0, 3))
    maxiter = 200 if method in COMPILED else 5
    found = rigid.solve_moser_veselov(
        scale * j, scale * factor * m, method=method, maxiter=maxiter, on_failure="return"
    )
    assert_rotation(found.x, 1e-13)
    assert not np.isnan(found.history.gradient_norm).any()
    assert found.residual == pytest.approx(
        reference.relative_residual(found.x, j, factor * m), rel=1e-14, abs=1e-15
    )
    assert not found.converged or found.residual <= 1e-8
    assert found.status != "no_solution" or factor > 1


@pytest.mark.parametrize("method", METHODS)
def test_batches_pad_the_shorter_history(rng, method):
    j, m, _ = planted(rng, 3)
    found = rigid.solve_moser_veselov(j, [1e-6 * m, m], method=method, tol=1e-7, workers=2)
    alone = rigid.solve_moser_veselov(j, m, method=method, tol=1e-7)
    assert np.array_equal(found.history.residual[1], alone.history.residual)
    assert found.nit[0] < found.nit[1]
    assert np.all(found.history.residual[0, found.nit[0] :] == found.residual[0])
