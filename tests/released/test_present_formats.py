"""Files in today's formats, which later releases must open. They must never be written again.

Each was made from the first 150 samples, which end inside a noisy tie. So the rest comes out right
only if the whole state survives.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest

import tvsvd

HERE = Path(__file__).parent
T = np.linspace(0, 1, 300)
CUT = 150
CURVES = np.c_[2 - T, 1 + T]
# A chirp is as good as white noise, and needs no random generator.
ERRORS = 5e-3 * np.sin(np.arange(1200.0) ** 2).reshape(300, 2, 2)
SAMPLES = CURVES[:, None] * np.eye(2) + (ERRORS + ERRORS.mT) / 2


def unpickled(name):
    return pickle.loads((HERE / name).read_bytes())


@pytest.mark.parametrize("kind", ["svd", "eigh", "eig", "polar"])
@pytest.mark.parametrize("stored", ["format_2.npz", "format_2.mat", "path_format_1.pickle"])
def test_a_stored_path_opens_and_continues(kind, stored):
    name, function = f"{kind}_{stored}", getattr(tvsvd, kind)
    head = unpickled(name) if name.endswith("pickle") else tvsvd.load(HERE / name)
    np.testing.assert_array_equal(head.t, T[:CUT])
    assert head.followed.all()
    assert np.median(head.noise) == pytest.approx(3e-3, rel=0.3)
    assert head.residual(SAMPLES[:CUT]).max() < 0.02

    tail = function(SAMPLES[CUT:], T[CUT:], noise="auto", initial=head)
    values = {"svd": "S", "polar": "stretches"}.get(kind, "eigenvalues")
    wanted = CURVES if kind in ("svd", "polar") else CURVES[:, ::-1]
    assert abs(np.r_[getattr(head, values), getattr(tail, values)] - wanted).max() < 0.02
    assert [c.t for c in tail.crossings] == pytest.approx([0.5] * (kind != "polar"), abs=0.01)


def test_a_stored_tracker_resumes():
    tracker = unpickled("tracker_format_2.pickle")
    assert tracker.t == T[CUT - 1]
    assert tracker.noise == pytest.approx(3e-3, rel=0.3)
    found = [tracker.update(a, t).S for a, t in zip(SAMPLES[CUT:], T[CUT:], strict=True)]
    assert abs(found - CURVES[CUT:]).max() < 0.02


def test_a_stored_continuous_path_can_be_called():
    path = unpickled("continuous_path_format_1.pickle")
    np.testing.assert_allclose(path(0.75).S, [1.25, 1.75], rtol=0, atol=1e-12)


def test_stored_modes_and_levels_by_entry_open():
    folder = Path(__file__).parent
    path, noise = pickle.loads((folder / "modes_and_entry_noise_format_1.pickle").read_bytes())
    assert noise.levels.tolist() == [[0, 1e-3], [2e-3, 0]]
    for stored in (path, *(tvsvd.load(folder / f"modes_format_2.{x}") for x in ("npz", "mat"))):
        assert [(x.kind, x.curves) for x in stored.crossings] == [("meet", (0, 1))]
        assert stored.left_eigenvectors.shape == (8, 3, 2)
        rest = tvsvd.modes([np.diag([16, 4, 9])], initial=stored)
        np.testing.assert_allclose(rest.frequency, [[4, 2]])
