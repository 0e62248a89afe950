import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tvsvd import examples
from tvsvd.zeroing import FORMULAS, Formula, dtsvd

# points: order, gain, stability limit rounded down
TABLE = {
    2: (1, "1", 2),
    4: (2, "10/7", 1.6),
    6: (3, "2", 0.333),
    8: (4, "217/100", 0.383),
    11: (5, "333/140", 0.215),
}


def growth(formula, h):
    """The size of an error after many steps of the recurrence on e' = -θe."""
    companion = np.eye(len(formula.weights), k=-1)
    companion[0] = formula.weights
    companion[0, 0] -= formula.gain * h
    return abs(np.linalg.matrix_power(companion, 20_000)).max()


@pytest.mark.parametrize("points", TABLE)
def test_order_conditions_hold_exactly(points):
    formula, (order, gain, _) = FORMULAS[points], TABLE[points]
    assert (formula.points, formula.order, formula.gain) == (points, order, Fraction(gain))
    slopes = [
        sum(weight * (1 - j) ** power for j, weight in enumerate(formula.derivative_weights))
        for power in range(order + 2)
    ]
    assert slopes[:-1] == [0, 1] + [0] * (order - 1)
    assert slopes[-1] != 0


@pytest.mark.parametrize("points", TABLE)
def test_max_h_is_where_errors_start_to_grow(points):
    formula = FORMULAS[points]
    assert -1e-12 < formula.max_h - TABLE[points][2] < 1e-3
    assert growth(formula, 0.995 * formula.max_h) < 0.1
    assert growth(formula, 1.005 * formula.max_h) > 10
    assert formula.decay(0.995 * formula.max_h) < 1 < formula.decay(1.005 * formula.max_h)


def test_eleven_point_formula_is_the_papers():
    formula = FORMULAS[11]
    sizes = "140/333 14921/279720 42/185 28/111 14/111 28/555 56/555 98/1665 62/777 49/2664 98/4995"
    assert [abs(w) for w in formula.derivative_weights] == [Fraction(s) for s in sizes.split()]
    pairs = [(0.066253, 0.858405), (0.586450, 0.606005), (0.515204, 0.307328)]
    published = [(1, 0), (0.530619, 0), (0.571892, 0), (0.810609, 0), *pairs, *pairs]
    ours = sorted((abs(z.real), abs(z.imag)) for z in formula.roots)
    np.testing.assert_allclose(ours, sorted(published), rtol=0, atol=1e-6)


def test_own_formula_runs_at_its_order():
    formula = Formula(["3/2", -1, 0.5], gain=1)
    c, dc = examples.complex_example(1)
    coarse, fine = (
        dtsvd(c, dc, tau=tau, t_span=(0, 3), points=formula).residual[-1] for tau in (0.01, 0.005)
    )
    assert formula.order == 2
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.3)


def test_formulas_are_values():
    assert Formula([6 / 7, -1 / 7, 2 / 7]) == FORMULAS[4] == pickle.loads(pickle.dumps(FORMULAS[4]))
    with pytest.raises(AttributeError):
        FORMULAS[4].max_h = 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0.4],), "sum to exactly 1, not 9/10"),
        (([],), "sum to exactly 1"),
        ((["6/7", "-1/7", "2/7"], 1), "need gain=10/7"),
        ((["-3/2", 3, "-1/2"],), "not zero-stable.*outside"),
        (([2, -1],), "not zero-stable.*repeated"),
        (([0, 1],), "stable for no small h"),
        ((["1/0"],), r"weights\[0\]"),
        (([np.nan],), r"weights\[0\]"),
        (([10**400, 1 - 10**400],), "too large"),
        (([1j],), r"weights\[0\]"),
        (("1",), "sequence"),
        ((1,), "sequence"),
    ],
)
def test_bad_formula_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Formula(*arguments)


@settings(max_examples=30)
@given(st.lists(st.fractions(-1, 1, max_denominator=8), max_size=5))
def test_any_accepted_formula_is_stable_up_to_max_h(older):
    try:
        formula = Formula([1 - sum(older), *older])
    except ValueError as error:
        refusal = str(error)
    else:
        refusal = "stable"
        assert all(formula.decay(part * formula.max_h) < 1 for part in (0.01, 0.3, 0.7, 0.99))
        assert formula.decay(formula.max_h) == pytest.approx(1, abs=1e-6)
    assert "stable" in refusal
