"""Curvature, arguments, labels, plots and pickles."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from grid_cases import chern_insulator, director, plane, random_bands, spin, torus
from matrices import gaussian
from tvsvd import TrackingWarning, grid, reference


@pytest.mark.parametrize(("mass", "chern"), [(1, -1), (-1, 1), (3, 0)])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_chern_numbers_of_a_two_band_model(mass, chern, dtype):
    a = (1e-9 * chern_insulator(*torus(12, 15), mass)).astype(dtype)
    field = grid.eigh(a, periodic=True)
    assert [field.chern(bands) for bands in (0, -1, slice(None))] == [chern, -chern, 0]
    assert field.curvature(0).sum() == pytest.approx(2 * np.pi * chern, abs=1e-9)
    assert grid.svd(a + 1e-8 * np.eye(2), periodic=True, rank=1).chern(0) == -chern


def test_curvature_is_that_of_a_massive_dirac_cone():
    x, y = plane(81, 81)
    flux = grid.eigh(spin(x, y, 0.5)).curvature(0)
    squares = (x[:-1, :-1] + 1 / 80) ** 2 + (y[:-1, :-1] + 1 / 80) ** 2
    assert_allclose(flux * 40**2, 0.25 / (squares + 0.25) ** 1.5, rtol=3e-3)


def test_a_group_whose_bands_cross_or_are_equal(rng):
    x, y = torus(24, 24)
    mixing = np.linalg.qr(gaussian(rng, (4, 4))).Q
    for shift in (0, 0.3):
        a = np.zeros((24, 24, 4, 4), complex)
        a[..., :2, :2], a[..., 2:, 2:] = chern_insulator(x, y), chern_insulator(x + shift, y)
        a = mixing @ a @ mixing.conj().T
        field = grid.eigh(a, periodic=True)
        assert field.chern(slice(0, 2)) == -2
        expected = reference.grid.curvature(np.linalg.eigh(a)[1][..., 2:])
        assert_allclose(field.curvature(slice(2, 4)), expected, atol=1e-12)
        with pytest.warns(TrackingWarning, match="as one group"):
            grid.eigh(a, periodic=True, rank=slice(0, 1)).chern(0)


@pytest.mark.parametrize(
    ("size", "cause"), [(20, r"gap closes at point \(10, 10\)"), (21, "too coarse at cell")]
)
def test_a_gap_that_closes_is_warned_of(size, cause):
    field = grid.eigh(chern_insulator(*torus(size, size), 2), periodic=True)
    with pytest.warns(TrackingWarning, match=cause) as caught:
        field.chern(0)
    assert caught[0].filename == __file__


def test_no_chern_number_of_a_coarse_grid_is_silently_wrong(rng):
    wrong = 0
    for _ in range(15):
        hoppings = gaussian(rng, (5, 2, 2))
        fine = reference.grid.curvature(
            np.linalg.eigh(random_bands(rng, torus(48, 48), 2, coefficients=hoppings))[1][..., :1]
        )
        for size in (4, 6) if abs(fine).max() < 1.5 else ():
            field = grid.eigh(
                random_bands(rng, torus(size, size), 2, coefficients=hoppings),
                periodic=True,
                rank=slice(0, 1),
            )
            with warnings.catch_warnings(record=True, action="always") as caught:
                right = field.chern(0) == round(fine.sum() / (2 * np.pi))
            assert right or caught
            wrong += not right
    assert wrong


def test_masked_cells_have_no_curvature():
    a = np.ma.array(chern_insulator(*torus(20, 20)))
    a[3, 4, 0, 0] = np.ma.masked
    field = grid.eigh(a, periodic=True)
    assert np.argwhere(np.isnan(field.curvature(slice(0, 2)))).tolist() == [
        [2, 3],
        [2, 4],
        [3, 3],
        [3, 4],
    ]
    with pytest.warns(TrackingWarning, match="leaves out 4 masked cells"):
        assert field.chern(0) == pytest.approx(-1, abs=0.01)


def test_rank_keeps_places_of_the_order(rng):
    a = random_bands(rng, torus(6, 5), 4)
    for rank, places in [(1, slice(3, 4)), (slice(1, -1), slice(1, 3))]:
        for part, whole in zip(grid.eigh(a, rank=rank), grid.eigh(a), strict=True):
            assert_array_equal(part, whole[..., places])
    assert_array_equal(grid.svd(a, rank=2).Vh, grid.svd(a).Vh[..., :2, :])


@pytest.mark.parametrize("shape", [(0,), (1,), (3, 0), (1, 1), (1, 4, 1)])
@pytest.mark.parametrize("dtype", [int, complex])
def test_grids_with_hardly_any_points(shape, dtype):
    a = np.zeros((*shape, 2, 2), dtype) + np.diag([1, 2])
    for field in (grid.eigh(a, periodic=True), grid.svd(a)):
        assert field[-1].shape == (*shape, 2, 2)
        assert field.defects == []
        assert not np.any(field.overlap < 0.99)


def test_bad_arguments_are_refused():
    a = np.zeros((3, 4, 2, 2)) + np.diag([1, 2])
    for call, error, message in [
        (lambda: grid.eigh(a[0, 0]), ValueError, "one to three grid axes"),
        (lambda: grid.svd(a[None, None]), ValueError, "one to three grid axes"),
        (lambda: grid.eigh(a[..., :1]), ValueError, "must be a square"),
        (lambda: grid.eigh(a + np.tri(2)), ValueError, r"must be Hermitian, but a\[0, 0, 0, 1\]"),
        (lambda: grid.eigh(a, periodic=[True]), ValueError, "periodic has 1 flags"),
        (lambda: grid.eigh(a, periodic="xy"), TypeError, "periodic must be True or False"),
        (lambda: grid.eigh(a, rank=3), ValueError, "only 2 values"),
        (lambda: grid.eigh(a).chern(2), ValueError, "only 2 bands"),
        (lambda: grid.eigh(a).chern(slice(1, 1)), ValueError, "must take some neighbours"),
        (lambda: grid.eigh(a[0]).curvature(0), ValueError, "needs a grid with two axes"),
        (lambda: grid.eigh(np.broadcast_to(1.0, (10**6, 10**6, 1, 1))), MemoryError, "GiB"),
    ]:
        with pytest.raises(error, match=message):
            call()


def labelled():
    xr = pytest.importorskip("xarray")
    x, y = plane(6, 4)
    coords = {"x": x[:, 0], "y": y[0], "r": (("x", "y"), np.hypot(x, y)), "i": ["a", "b"]}
    return xr.DataArray(director(x + 1j * y), coords, ("x", "y", "i", "j"), attrs={"units": "Pa"})


def test_xarray_keeps_its_coordinates():
    a = labelled()
    w, v = field = grid.eigh(a)
    assert (w.dims, v.dims, w.units) == (("x", "y", "mode"), ("x", "y", "i", "mode"), "Pa")
    assert v.r.equals(a.r)
    assert_array_equal(v.sel(i="b"), grid.eigh(a.data).eigenvectors[..., 1, :])
    assert field.overlap.dims == ("along", "x", "y", "mode")
    assert_array_equal(field.curvature(slice(None)).x, a.x[:-1])
    assert grid.svd(a).Vh.dims == ("x", "y", "mode", "j")


def test_the_plot_marks_defects_and_seams_at_their_coordinates():
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert grid.eigh(labelled()).plot(ax, band=1) is ax
    assert ax.get_xlabel() == "x"
    assert_allclose(ax.lines[0].get_xydata(), [[0, 0]], atol=1e-15)
    segments = np.array(ax.collections[-1].get_segments())
    assert segments.shape == (2, 2, 2)
    assert_allclose(segments[..., 0], 0, atol=1e-15)


def stored_fields():
    x, y = plane(5, 4)
    a = director(x + 1j * y)
    a[0, 0] = np.nan
    return grid.eigh(a, periodic=(False, True)), grid.svd(a + np.eye(2))


def test_pickles_of_format_1_still_open():
    stored = pickle.loads((Path(__file__).parent / "fields_format_1.pickle").read_bytes())
    for old, new in zip(stored, pickle.loads(pickle.dumps(stored_fields())), strict=True):
        assert (type(old), old.periodic) == (type(new), new.periodic)
        assert_allclose(old[-2], new[-2], atol=1e-15)
        assert old.overlap.shape == (2, 5, 4, 2)
        assert len(old.defects) == len(new.defects) > 0
