"""Pickled results open in every later release. Format 0 is that of the first release."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from frozen_results import assert_pickle_is_public_and_versioned, assert_same_fields
from tvsvd import examples, zeroing

FROZEN = Path(__file__).parent / "pickles"
C, DC = examples.complex_example(1)


@pytest.mark.parametrize("number", [0, 1, 2])
def test_frozen_results_load(number):
    file = FROZEN / f"results_format_{number}.pickle"
    frozen = pickle.loads(file.read_bytes())
    assert_same_fields(frozen["formula"], zeroing.FORMULAS[6])
    result = frozen["result"]
    U, S, Vh = result
    residual = np.linalg.norm(C(result.t) - (U * S[:, None]) @ Vh, axis=(1, 2))
    np.testing.assert_allclose(result.residual, residual, rtol=0, atol=1e-13)
    assert (result.errors.shape, result.t[-1]) == ((4, 6), 0.03)
    assert result.restarted.tolist() == [False] * 4
    assert (result.prediction is None) == (number < 2)
    later = zeroing.dtsvd(C, DC, tau=0.01, t_span=(0.03, 3), initial=result)
    assert later.residual[-1] < 1e-7


def test_a_frozen_run_continues_from_the_middle_of_a_restart():
    frozen = pickle.loads((FROZEN / "results_format_2.pickle").read_bytes())["restarting"]
    assert frozen.restarted[-1]
    t = 0.05 * np.arange(40)
    whole = zeroing.dtsvd(C(t), tau=0.05, initial=(frozen.U[0], frozen.S[0], frozen.Vh[0]))
    later = zeroing.dtsvd(C(t[6:]), tau=0.05, initial=frozen)
    np.testing.assert_allclose(later.U, whole.U[6:], rtol=0, atol=1e-10)


def test_new_pickles_are_public_and_versioned():
    assert_pickle_is_public_and_versioned(zeroing.dtsvd(C, DC, tau=0.01, t_span=(0, 0.03)), 2)
    assert_pickle_is_public_and_versioned(zeroing.FORMULAS[6])
