import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import tvsvd
from gradient_cases import adjoint, hermitian
from grid_cases import spin
from matrices import gaussian

K = np.linspace(0, 2 * np.pi, 401)


def loop(rng, values, k=K):
    """Vectors exp(ikG) Q. Transport within the columns P of Q gives exp(-2πi P* G P)."""
    g = np.array([0, 1, -1, 1])
    q = np.exp(1j * np.outer(k, g))[..., None] * np.linalg.qr(gaussian(rng, (4, 4))).Q
    return hermitian((q * np.asarray(values)[..., None, :]) @ adjoint(q)), np.diag(g)


@pytest.mark.parametrize("kind", ["eigh", "eig", "svd", "eigh with b"])
def test_the_wilson_loop_of_distinct_and_crossing_bands(rng, kind):
    values = np.stack(np.broadcast_arrays(1, 1.1 + 0.3 * np.sin(K + 0.01), 3, 4), -1)
    a, g = loop(rng, values)
    units = np.array([1e-4, 1, 1e6, 3]) if kind == "eigh with b" else np.ones(4)
    options = {"b": np.diag(units**2)} if kind == "eigh with b" else {}
    path = getattr(tvsvd, kind.split()[0])(a * np.outer(units, units), **options)
    lowest = np.sort(np.argsort(abs(path[-2][0]))[:2])
    group = slice(lowest[0], lowest[1] + 1)
    p = units[:, None] * path[0 if kind == "svd" else 1][0][:, group]
    assert_allclose(
        path.holonomy(group), scipy.linalg.expm(-2j * np.pi * adjoint(p) @ g @ p), atol=1e-3
    )


def test_one_band_has_its_geometric_phase_and_all_have_none(rng):
    path = tvsvd.eigh(np.array([loop(rng, [1, 2, 3, 4])[0] for _ in range(2)]))
    assert_allclose(path.holonomy(-1), path.holonomy()[:, 3:, 3:], atol=1e-12)
    assert_allclose(path.holonomy(slice(None)), [np.eye(4)] * 2, atol=1e-12)


def test_omitted_samples_are_stepped_over(rng):
    a, _ = loop(rng, [1, 2, 3, 4])
    expected = tvsvd.eigh(a).holonomy(slice(0, 2))
    a[[1, 77]] = np.nan
    assert_allclose(tvsvd.eigh(a, nan_policy="omit").holonomy(slice(0, 2)), expected, atol=1e-4)


@pytest.mark.parametrize("bands", [None, 0])
def test_closing_gives_the_zak_phase_with_orbital_positions(bands):
    # The two sites are half a cell apart, and the stronger bond is centred at 1/4.
    hop = np.exp(-0.5j * K) + 0.4 * np.exp(0.5j * K)
    path = tvsvd.eigh(1e-19 * spin(hop.real, hop.imag, 0))
    found = path.holonomy(bands, closing=np.diag([1, -1]))
    assert found[0, 0] == pytest.approx(1j, abs=1e-4)
    with pytest.warns(tvsvd.TrackingWarning, match="does not close") as caught:
        path.holonomy(bands)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", ["eigh", "eig", "svd", "polar"])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_loop_that_is_one_sample_short_is_warned_of(rng, kind, dtype):
    a = (1e12 * loop(rng, [1, 2, 3, 4], K[::4])[0]).astype(dtype)
    getattr(tvsvd, kind)(a).holonomy()
    with pytest.warns(tvsvd.TrackingWarning, match="does not close"):
        getattr(tvsvd, kind)(a[:-1]).holonomy()


def test_noise_does_not_open_a_loop(rng):
    a, _ = loop(rng, [1, 2, 3, 4])
    noisy = a + 1e-3 * hermitian(gaussian(rng, a.shape))
    found, clean = (
        abs(np.angle(x.holonomy(0))) for x in (tvsvd.eigh(noisy, noise="auto"), tvsvd.eigh(a))
    )
    assert found == pytest.approx(clean, abs=0.05)


def test_a_band_that_ends_as_another_is_warned_of():
    k = K + 1
    path = tvsvd.eigh(spin(1 + np.cos(k), np.sin(k), 0))
    assert abs(np.linalg.det(path.holonomy(slice(0, 2)))) == pytest.approx(1)
    with pytest.warns(tvsvd.TrackingWarning, match="does not return to itself"):
        path.holonomy(0)


def test_bad_arguments_are_refused():
    a = np.zeros((3, 2, 2)) + np.diag([1, 2])
    for call, message in [
        (lambda: tvsvd.eigh(a).holonomy(2), "only 2 bands"),
        (lambda: tvsvd.eigh(a).holonomy(closing=np.eye(3)), "one 2x2 matrix"),
        (lambda: tvsvd.eigh(a).holonomy(closing=2 * np.eye(2)), "must be unitary"),
        (lambda: tvsvd.svd(a[..., :1]).holonomy(closing=np.eye(2)), "needs square matrices"),
        (lambda: tvsvd.polar(a).holonomy(0), "not curves"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
