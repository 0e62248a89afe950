"""The prediction past the last sample, and runs that continue earlier ones."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tvsvd import examples
from tvsvd.zeroing import dtsvd
from zeroing_problems import ordinary, rebuilt

C, DC = examples.complex_example(1)
FIELDS = "t", "U", "S", "Vh", "errors", "residual", "restarted"


def test_the_prediction_is_the_next_sample_of_a_longer_run():
    short, longer = (dtsvd(C, DC, tau=0.01, t_span=(0, end)) for end in (3, 3.01))
    for predicted, factor in zip(short.prediction, longer, strict=True):
        np.testing.assert_array_equal(predicted, factor[-1])
    np.testing.assert_allclose(rebuilt(*short.prediction), C(3.01), rtol=0, atol=1e-7)


def test_theta_stands_for_h():
    by_h, by_theta = (
        dtsvd(C, tau=2**-7, t_span=(0, 1), **x) for x in ({"h": 2**-3}, {"theta": 16})
    )
    np.testing.assert_array_equal(by_h.U, by_theta.U)


@pytest.mark.filterwarnings("ignore:the state")
@settings(max_examples=15)
@given(
    cuts=st.sets(st.integers(1, 59), min_size=1, max_size=4),
    dtype=st.sampled_from([float, complex]),
    points=st.sampled_from([2, 6, 11]),
    derivative=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_split_run_equals_a_whole_one(cuts, dtype, points, derivative, seed):
    c, dc = ordinary(np.random.default_rng(seed), (4, 3), 0.03, 60, dtype)
    options = {"tau": 0.03, "points": points}
    whole = dtsvd(c, dc if derivative else None, h=0.15, **options)
    parts, start = [], {"h": 0.15}
    for part in itertools.starmap(slice, itertools.pairwise([0, *sorted(cuts), 60])):
        parts.append(dtsvd(c[part], dc[part] if derivative else None, **options, **start))
        start = {"initial": pickle.loads(pickle.dumps(parts[-1]))}
    for field in FIELDS:
        joined = np.concatenate([getattr(part, field) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, field))


@pytest.mark.parametrize("solver", ["auto", "pinv"])
@pytest.mark.parametrize("span", [(1.2, 1.5), (1.21, 1.5), (1.2, 1.205)])
@pytest.mark.filterwarnings("ignore:the run ended during its start-up")
def test_a_span_may_start_at_the_last_sample_or_the_next(solver, span):
    options = {"tau": 0.01, "solver": solver}
    whole, first = (
        dtsvd(C, DC, t_span=(1, end), initial="random", rng=0, **options) for end in (span[1], 1.2)
    )
    for _ in range(2):  # The earlier result is left as it was.
        later = dtsvd(C, DC, t_span=span, initial=first, **options)
        assert later.t[0] == pytest.approx(span[0])
        for field in FIELDS:
            np.testing.assert_array_equal(
                getattr(later, field), getattr(whole, field)[-len(later.t) :]
            )


def test_a_real_run_may_continue_complex():
    t = 0.01 * np.arange(200)
    c = np.diag([3, 1]) + np.sin(t)[:, None, None] + 1j * np.maximum(t - 1, 0)[:, None, None] ** 6
    later = dtsvd(c[100:], tau=0.01, initial=dtsvd(c[:100].real, tau=0.01))
    np.testing.assert_allclose(rebuilt(*later), rebuilt(*dtsvd(c, tau=0.01))[100:], atol=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tau": 0.02}, r"tau = 0\.01.*prediction"),
        ({"points": 4}, "11-point"),
        ({"t_span": (0, 1)}, r"where initial ends, at 0\.1,"),
        ({"c": lambda t: np.eye(2)}, r"shape \(3, 3\)"),
    ],
)
def test_a_run_that_does_not_continue_is_refused(change, message):
    first = dtsvd(C, tau=0.01, t_span=(0, 0.1))
    with pytest.raises(ValueError, match=message):
        dtsvd(**{"c": C, "tau": 0.01, "t_span": (0.1, 1), "initial": first} | change)
