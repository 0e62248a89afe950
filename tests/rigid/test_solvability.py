"""solvability and relative_residual."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from matrix_cases import generators, skew
from tvsvd import reference, rigid
from tvsvd._reproduce._moser_veselov_problems import imaginary, planted, random_rotation


@given(st.floats(-12, 0), st.floats(-3, 3), st.sampled_from([1e-200, 1, 1e200]))
def test_plane_has_a_closed_form(log_ratio, log_m, scale):
    small, m = 10**log_ratio, 10**log_m
    found = rigid.solvability(scale * np.diag([1, small]), scale * np.array([[0, -m], [m, 0]]))
    # X J - J Xᵀ is sin θ times the trace of J.
    assert found.load == pytest.approx(m / (1 + small), rel=1e-12)
    assert found.load_bounds[0] <= m / (1 + small) <= found.load_bounds[1]


@pytest.mark.parametrize("n", [2, 3, 4, 7, 12])
def test_agrees_with_the_hamiltonians_eigenvalues(rng, n):
    for _ in range(4):
        j, m = planted(rng, n)[0], 3 * skew(rng, n)
        ours, theirs = rigid.solvability(j, m), reference.solvability(j, m)
        assert ours.status == theirs.status
        assert bool(ours) == (theirs.load < 1)
        assert ours.load == pytest.approx(theirs.load, rel=1e-9)
        assert ours.frequency == pytest.approx(theirs.frequency, rel=1e-4)


def test_finds_the_higher_of_two_nearly_equal_peaks():
    j = np.diag([1, 1, 0.0137, 0.0137, 1e-3, 1e-3])
    m = 2 * j @ np.kron(np.diag([0.999, 1.001, 0.999]), [[0, -1], [1, 0]])
    found = rigid.solvability(j, m)
    assert (found.load, found.frequency) == pytest.approx((1.001, 0.0137))
    assert repr(found) == "Solvability(status='no_solution', load=1.001)"
    with pytest.raises(rigid.NoSolutionError):
        rigid.solve_moser_veselov(j, m)


@pytest.mark.parametrize("n", [2, 3, 4, 10])
def test_even_jordan_blocks_are_undecided(rng, n):
    for _ in range(15):
        j, m, _ = imaginary(rng, n)
        found = rigid.solvability(j, [m * (1 - 1e-10), m, m * (1 + 1e-10)])
        assert list(found.status) == ["solvable", "undecided", "no_solution"]
    assert not found
    assert repr(found) == "Solvability(shape=(3,), no_solution=1, solvable=1, undecided=1)"


@given(generators, st.integers(2, 8), st.floats(0, 14))
def test_a_planted_equation_is_never_called_unsolvable(rng, n, digits):
    q, x = random_rotation(rng, n), random_rotation(rng, n)
    j = (q * 10 ** -rng.uniform(0, digits, n)) @ q.T
    assert rigid.solvability(j, x @ j - j @ x.T).status != "no_solution"


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
@pytest.mark.parametrize("n", [2, 3, 6])
def test_relative_residual_is_the_papers_kronecker_formula(rng, n, scale):
    j, m, _ = planted(rng, n)
    x, identity = rng.standard_normal((n, n)), np.eye(n)
    swap = np.eye(n * n)[np.arange(n * n).reshape(n, n).T.ravel()]
    c = np.linalg.norm(np.kron(j, identity) - np.kron(identity, j) @ swap, 2)
    expected = np.linalg.norm(x @ j - j @ x.T - m) / (np.sqrt(n) * c)
    assert rigid.relative_residual(x, scale * j, scale * m) == pytest.approx(expected, rel=1e-13)
    assert reference.relative_residual(x, j, m) == pytest.approx(expected, rel=1e-13)
    rescaled = rigid.relative_residual(scale * x, j, scale * m)
    assert rescaled / scale == pytest.approx(expected, rel=1e-13)
