"""`judge` by itself, on steps that are written out here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tvsvd import _core
from tvsvd._tracking._rows import Schema, split
from tvsvd._tracking._unfollowed import Cause

NONE, NOISE, COARSE, AMBIGUOUS, PHASE_JUMP, RANK, OUTLIER, UNRELATED = list(Cause)[:8]
KINDS = ["singular", "hermitian", "general"]
every_kind = pytest.mark.parametrize("kind", KINDS)


def judged(kind, before, after, *, rivals=(), options=None, step=None, **history):
    """The causes of a step of duration 1, after one of duration 1."""
    k = len(before)
    problem = _core.tracking.Problem(getattr(_core.tracking.Kind, kind), k, k, k)
    for name, value in (options or {}).items():
        setattr(problem, name, value)
    schema = Schema(*_core.tracking.blank_state(problem, np.dtype(float)))
    row = schema.defaults.copy()
    fields = split(row, schema.sizes)
    values = {"value": np.real(before), "value_imag": np.imag(before), "cluster": range(k)}
    for name, value in (values | {"last_elapsed": 1} | history).items():
        fields[name][:] = value
    curves = [x if isinstance(x, dict) else {"value": x} for x in after]
    causes, _ = _core.tracking.judge(problem, row, curves, {"rivals": rivals} | (step or {}))
    return list(map(Cause, causes))


def turned(value, degrees, **more):
    cosine = np.cos(np.radians(degrees))
    return {"value": value, "alignment": cosine, "overlap": cosine, "continuity": cosine} | more


def rivals(degrees):
    return [(0, 1, np.cos(np.radians(degrees)), np.sin(np.radians(degrees)))]


@given(
    st.sampled_from(KINDS),
    st.lists(st.floats(0, 29.9), min_size=3, max_size=3),
    st.lists(st.floats(-50, 50), min_size=3, max_size=3),
    st.floats(0, 1),
    st.booleans(),
    st.booleans(),
)
def test_a_plain_step_has_no_cause(kind, turns, slopes, overlap, noisy, tolerant):
    """What a run skips: values that stay apart and in order, with vectors that turn little."""
    after = [turned(*pair) for pair in zip([9, 4, 0.5], turns, strict=True)]
    options = {"estimates_noise": True, "tolerates_noise": tolerant}
    history = {"slope": slopes, "overlap": overlap, "turn": 1, "turns": 1}
    causes = judged(kind, [3, 2, 1], after, options=options, step={"noisy": noisy}, **history)
    assert causes == [NONE] * 3


@every_kind
def test_a_lost_vector_casts_doubt_on_those_that_turned(kind):
    after = [turned(3, 70), turned(2, 25), turned(1, 5)]
    assert judged(kind, [3, 2, 1], after) == [COARSE, COARSE, NONE]


def test_a_lost_vector_has_other_causes():
    jumped = turned(2, 0, overlap=0.1, continuity=0.1)
    assert judged("singular", [2, 1], [jumped, 1]) == [PHASE_JUMP, NONE]
    assert judged("singular", [2, 1], [2, turned(1, 80, retained=0.1)]) == [NONE, RANK]
    assert judged("hermitian", [2, 1], [2, turned(1, 0, entered=True)]) == [NONE, RANK]
    assert judged("general", [2, 1], [2, turned(1, 0, asymmetric=True)]) == [NONE, AMBIGUOUS]


@every_kind
def test_noise_decides_on_both_sides_of_an_obscured_sample(kind):
    assert judged(kind, [2, 1], [2, turned(1, 0, obscured=True)]) == [NONE, NOISE]
    assert judged(kind, [2, 1], [2, 1], obscured=[1, 0]) == [NOISE, NONE]
    assert judged(kind, [2, 1], [2, 1], step={"unrelated": True}) == [UNRELATED] * 2


@every_kind
@pytest.mark.parametrize(
    ("after", "slope", "degrees", "last_degrees", "cause"),
    [
        ([1, 2], [-1, 1], 20, 20, NONE),  # They cross as they were heading, and turn as before.
        ([1, 2], [-1, 1], 20, 3, AMBIGUOUS),  # The turn is sudden, as at a near miss.
        ([1, 2], [0, 0], 20, 20, AMBIGUOUS),  # They were not heading for it.
        ([1, 2], [-1, 1], 40, 40, AMBIGUOUS),  # The other matching is nearly as good.
        ([2, 1], [0, 0], 40, 40, NONE),  # There the values decide.
        ([2, 1], [-1, 1], 20, 20, AMBIGUOUS),  # They bounced.
    ],
)
def test_rivals(kind, after, slope, degrees, last_degrees, cause):
    after = [turned(value, degrees) for value in after]
    history = {"slope": slope, "overlap": np.cos(np.radians(last_degrees))}
    assert judged(kind, [2, 1], after, rivals=rivals(degrees), **history) == [cause] * 2
    resolved = {"resolved_steps": True}
    assert judged(kind, [2, 1], after, rivals=rivals(degrees), options=resolved) == [NONE] * 2


def test_complex_values_that_pass_each_other_at_a_distance_decide():
    before, after = [2 + 3j, 1], [turned(1 + 3j, 40), turned(2, 40)]
    assert judged("general", before, after, rivals=rivals(40), slope=[-1, 1]) == [NONE] * 2


@every_kind
@pytest.mark.parametrize(("samples", "cause"), [(1, AMBIGUOUS), (9, NONE)])
def test_only_a_brief_tie_must_part_as_it_met(kind, samples, cause):
    after = [turned(2, 44), turned(1, 44)]
    causes = judged(kind, [1, 1], after, rivals=rivals(44), cluster=0, tied_samples=samples)
    assert causes == [cause] * 2


@every_kind
@pytest.mark.parametrize(("turn", "cause"), [(0.02, COARSE), (0.0025, NONE)])
def test_vectors_may_have_turned_unseen_in_noise(kind, turn, cause):
    tie = {"cluster": 0, "tied_samples": 10, "unseen_samples": 10, "turn": turn}
    noisy = {"options": {"tolerates_noise": True}, "step": {"noisy": True}}
    assert judged(kind, [1, 1], [2, 1], **noisy, **tie) == [cause] * 2


@every_kind
@pytest.mark.parametrize(("degrees", "cause"), [(3, NONE), (20, NOISE)])
def test_a_faint_gap_counts_where_a_vector_jumps(kind, degrees, cause):
    after = [turned(2, degrees), turned(1, degrees, faint=True)]
    assert judged(kind, [2, 1], after, options={"estimates_noise": True}) == [NONE, cause]


@pytest.mark.parametrize(("slope", "cause"), [(-2, NONE), (-0.1, AMBIGUOUS)])
def test_a_sign_changes_only_within_reach_of_zero(slope, cause):
    assert judged("singular", [1], [turned(1, 15, flip=-1)], slope=slope) == [cause]


def test_a_polar_factor_excuses_mixing_unless_signs_differ():
    after = [turned(value, 70, factor_kept=True) for value in (2, 1)]
    polar = {"polar": True, "proper": True}
    assert judged("singular", [2, 1], after, options=polar) == [NONE] * 2
    assert judged("singular", [2, 1], after, options=polar, sign=[1, -1]) == [COARSE] * 2


@every_kind
def test_a_suspect_sample_is_an_outlier_unless_it_is_harmless(kind):
    suspect = {"suspect": True}
    assert judged(kind, [2, 1], [5, 3], step=suspect) == [NONE] * 2
    assert judged(kind, [2, 1], [3, 5], step=suspect) == [OUTLIER] * 2
    assert judged(kind, [2, 1], [turned(5, 20), 3], step=suspect) == [OUTLIER] * 2
    assert judged(kind, [2, 1], [2, 1], time_skipped=1) == [OUTLIER] * 2
