"""method="auto" on every family of equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from matrix_cases import assert_rotation, batches, generators, layouts
from tvsvd import reference, rigid
from tvsvd._reproduce._moser_veselov_problems import imaginary, planted, random_rotation


def ill_conditioned(rng, n, condition, clustered=False):
    values = np.geomspace(1, 1 / condition, n)
    if clustered:
        values = np.where(np.arange(n) % 2, 1 / condition, 1) * rng.uniform(0.5, 1, n)
    q, x = random_rotation(rng, n), random_rotation(rng, n)
    j = (q * values) @ q.T
    return j, x @ j - j @ x.T, x


def stacked(make, count):
    return (np.array(each) for each in zip(*(make() for _ in range(count)), strict=True))


def assert_solves(j, m, tol, scale=1):
    found = rigid.solve_moser_veselov(scale * j, scale * m)
    assert np.all(found.converged)
    assert_rotation(found.x)
    n = j.shape[-1]
    c = np.sqrt(2 * n) * np.linalg.norm(np.linalg.eigvalsh(j)[..., -2:], axis=-1)
    residual = np.linalg.norm(found.x @ j - j @ found.x.mT - m, axis=(-2, -1)) / c
    assert residual.max() <= tol
    assert np.abs(found.residual - residual).max() <= 4e-16
    return found


@pytest.mark.parametrize("angle", [0, 1e-8, 0.1, np.pi / 2, 3])
@pytest.mark.parametrize("n", [2, 3, 4, 9, 33])
def test_any_turn(rng, n, angle):
    j, m, x = stacked(lambda: planted(rng, n, angle), 120 // n)
    found = assert_solves(j, m, 2e-15)
    assert np.linalg.eigvals(found.x @ j).real.min() > -1e-6
    if angle <= 0.1:
        assert np.abs(found.x - x).max() < 1e-14


@pytest.mark.parametrize("n", [100, pytest.param(400, marks=pytest.mark.slow)])
def test_large_and_indefinite(rng, n):
    j, m, _ = planted(rng, n, 3)
    assert np.linalg.eigvalsh(m @ m / 4 + j @ j)[0] < 0
    assert_solves(j, m, 2e-15)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("condition", [1e3, 1e9, 1e14])
@pytest.mark.parametrize("n", [2, 3, 7, 20])
def test_ill_conditioned(rng, n, condition, clustered):
    j, m, _ = stacked(lambda: ill_conditioned(rng, n, condition, clustered), 80 // n)
    assert_solves(j, m, 2e-15)


@pytest.mark.parametrize(
    ("n", "pairs"), [(2, 1), (3, 1), (4, 1), (4, 2), (9, 3), (20, 1), (30, 15)]
)
def test_imaginary_eigenvalues(rng, n, pairs):
    j, m, _ = stacked(lambda: imaginary(rng, n, pairs), 200 // n)
    assert_solves(j, m, 1e-12)


def test_repeated_imaginary_eigenvalues(rng):
    q = random_rotation(rng, 8)
    quarter_turn = q @ np.kron(np.eye(4), [[0, -1], [1, 0]]) @ q.T
    assert np.abs(assert_solves(np.eye(8), 2 * quarter_turn, 1e-12).x - quarter_turn).max() < 1e-6


@pytest.mark.parametrize("margin", [1e-4, 1e-8, 1e-12])
def test_close_to_having_no_solution(rng, margin):
    j, m, _ = stacked(lambda: planted(rng, 5), 30)
    m /= rigid.solvability(j, m).load[:, None, None]
    assert_solves(j, m * (1 - margin), 2e-15)
    beyond = rigid.solve_moser_veselov(j, m * (1 + 100 * margin), on_failure="return")
    assert set(beyond.status) == {"no_solution"}


@pytest.mark.parametrize("scale", [1e-300, 1e-150, 1e150, 1e300])
@pytest.mark.parametrize("n", [3, 12])
def test_any_scale(rng, n, scale):
    j, m, _ = stacked(lambda: planted(rng, n, 2), 10)
    assert_solves(j, m, 2e-15, scale)


def test_agrees_with_newtons_method(rng):
    j, m, _ = planted(rng, 8, 2.5)
    expected = reference.solve_moser_veselov(j, m).x
    assert np.abs(rigid.solve_moser_veselov(j, m).x - expected).max() < 1e-11


def test_a_start_saves_work_but_never_changes_the_solution(rng):
    j, m, x = planted(rng, 6, 0.1)
    assert rigid.solve_moser_veselov(j, m, x0=x).nit < rigid.solve_moser_veselov(j, m).nit / 2
    half_turn = np.diag([-1.0, -1, 1])
    found = rigid.solve_moser_veselov(np.diag([1, 2, 3]), np.zeros((3, 3)), x0=half_turn)
    assert np.array_equal(found.x, np.eye(3))


@pytest.mark.parametrize("load", [1.01, 2, 1e3, 1e100])
@pytest.mark.parametrize("n", [2, 3, 6, 15])
def test_least_squares_rotation_is_the_global_minimum(rng, n, load):
    for j, m, _ in (planted(rng, n), ill_conditioned(rng, n, 1e3)):
        m = m * (load / rigid.solvability(j, m).load)
        with pytest.raises(rigid.NoSolutionError, match="has no solution"):
            rigid.solve_moser_veselov(j, m)
        found = rigid.solve_moser_veselov(j, m, on_failure="return")
        assert (found.status, found.converged) == ("no_solution", False)
        assert_rotation(found.x)
        # The attainable M form a convex set, and this is its duality gap along the residual.
        reached = found.x @ j - j @ found.x.T
        assert found.objective == pytest.approx(np.sum((m - reached) ** 2))
        normal = (m - reached) / np.linalg.norm(m - reached)
        gap = 2 * np.linalg.norm(normal @ j, "nuc") - np.vdot(normal, reached)
        assert gap < 1e-7 * np.linalg.norm(j)


def test_momentum_out_of_all_proportion():
    j, m = 1e-200 * np.eye(2), np.array([[0, -1e200], [1e200, 0]])
    found = rigid.solve_moser_veselov(j, m, on_failure="return")
    assert found.status == "no_solution"
    assert np.abs(found.x - [[0, -1], [1, 0]]).max() < 1e-7
    tiny = rigid.solve_moser_veselov(1e200 * np.eye(2), m / 1e300).x[1, 0]
    assert tiny == pytest.approx(0.5e-300, rel=1e-14, abs=0)


@given(generators, st.integers(2, 7), st.integers(0, 40), st.floats(0.01, 3))
def test_status_is_true_whatever_the_budget(rng, n, maxiter, load):
    j, m, _ = planted(rng, n)
    m *= load / rigid.solvability(j, m).load
    found = rigid.solve_moser_veselov(j, m, maxiter=maxiter, on_failure="return")
    assert_rotation(found.x)
    assert found.nit <= maxiter
    assert found.converged == (reference.relative_residual(found.x, j, m) <= 1e-12)
    assert found.status != "no_solution" or load > 1


def test_an_unreachable_tolerance_is_not_called_no_solution(rng):
    j, m, _ = planted(rng, 5)
    with pytest.raises(rigid.ConvergenceError, match=r"stalled.*raise tol"):
        rigid.solve_moser_veselov(j, m, tol=1e-30)


@given(generators, st.integers(1, 6), batches, layouts, st.sampled_from([np.float32, np.float64]))
def test_any_shape_type_and_layout(rng, n, batch, layout, dtype):
    j, m, _ = planted(rng, n, 0.5)
    j, m = j.astype(dtype), (rng.uniform(-1, 1, (*batch, 1, 1)) * m).astype(dtype)
    found = rigid.solve_moser_veselov(layout(j), layout(m))
    assert found.x.shape == m.shape
    assert np.shape(found.status) == np.shape(found.nit) == found.history.step.shape[:-1] == batch
    assert np.all(np.abs(found.x @ j - j @ found.x.mT - m) < 1e-13)
    assert np.all(rigid.relative_residual(layout(found.x), j, m) <= 2e-15)
    assert np.all(rigid.solvability(layout(j), layout(m)).status == "solvable")
    assert "auto" in repr(found)


def test_a_batch_equals_its_members_for_any_workers(rng):
    j, m, _ = stacked(lambda: planted(rng, 10, 2), 12)
    m[7] *= 10
    found = rigid.solve_moser_veselov(j, m, on_failure="return", workers=3)
    for k in range(12):
        alone = rigid.solve_moser_veselov(j[k], m[k], on_failure="return", workers=1)
        assert np.array_equal(found.x[k], alone.x)
        assert (found.status[k], found.nit[k]) == (alone.status, alone.nit)
    with pytest.raises(rigid.NoSolutionError, match=r"batch index \(7,\)"):
        rigid.solve_moser_veselov(j, m)
