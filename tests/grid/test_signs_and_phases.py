import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from grid_cases import (
    chern_insulator,
    director,
    hessian,
    overlaps,
    plane,
    random_bands,
    seams,
    torus,
)
from matrices import DTYPES, assert_svd, gaussian
from matrix_cases import generators
from tvsvd import grid, reference


def assert_eigh(a, field):
    present = np.isfinite(a).all(axis=(-2, -1))
    w, v = field
    assert np.isnan(w[~present]).all()
    assert np.isnan(v[~present]).all()
    if present.any():
        assert_svd(a[present], (v[present], w[present], v[present].conj().mT))
        assert np.all(np.diff(w[present]) >= 0)


def rotation(x, y, dtype=float):
    """Smooth 3x3 frames that turn far."""
    k = np.array([[0, 2 * x, y], [0, 0, 2 * x * y + y], [0, 0, 0]], object)
    k = np.moveaxis(np.reshape(np.broadcast_arrays(*k.flat), (3, 3, *x.shape)), (0, 1), (-2, -1))
    k = k * (0.6 + 0.8j) if np.dtype(dtype).kind == "c" else k
    return reference.linalg.polar(np.eye(3) + k - k.conj().mT)[0]


def with_frames(frames, *values):
    return frames * np.stack(np.broadcast_arrays(*values), -1)[..., None, :] @ frames.conj().mT


@pytest.mark.parametrize("background", [np.nan, 0, 1])
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_a_ring_with_a_slit_is_continuous(background, scale):
    x, y = plane(41, 47)
    z = x + 1j * y
    inside = (abs(abs(z) - 0.65) < 0.25) & (abs(np.angle(z * np.exp(2j))) > 0.2)
    a = scale * np.where(inside[..., None, None], director(z), background * np.eye(2))
    field = grid.eigh(a)
    assert_eigh(a, field)
    assert overlaps(np.where(inside[..., None, None], field.eigenvectors, np.nan)).min() > 0.99
    assert field.defects == []


@pytest.mark.parametrize("background", [np.nan, 0])
def test_a_closed_ring_has_a_defect_in_its_hole_and_a_seam_where_it_is_thinnest(background):
    x, y = plane(41, 41)
    z = x + 1j * y
    inside = ((abs(z) < 0.92) & (abs(z - 0.2) > 0.52))[..., None, None]
    field = grid.eigh(np.where(inside, director(z), background))
    assert seams(np.where(inside, field.eigenvectors, np.nan)).tolist() == [4, 4]
    assert [defect.band for defect in field.defects] == [0, 1]
    assert_allclose(field.defects[0].cell, [23.5, 19.5], atol=1)


def test_defects_are_found_and_paired():
    x, y = plane(40, 40)
    z, cells = x + 1j * y, [(2, 30), (10, 10), (13, 14), (25, 20), (25, 26)]
    centres = [z[i : i + 2, j : j + 2].mean() for i, j in cells]
    field = grid.eigh(director(np.prod([z - centre for centre in centres], axis=0)), rank=1)
    assert field.defects == [(cell, (0, 1), 0, 1) for cell in cells]
    assert seams(field.eigenvectors) == np.sum(field.overlap < 0) == 3 + 7 + 6


def test_a_defect_on_a_point_is_found_through_rounding():
    x, y = plane(21, 21)
    field = grid.eigh(director(np.sin(np.pi + x) + 1j * np.sin(np.pi + y)), rank=1)
    (defect,) = field.defects
    assert set(defect.cell) <= {9, 10}


@pytest.mark.parametrize(
    ("shape", "periodic", "share"),
    [((70, 60), False, 0.85), ((40, 40), True, 1), ((12, 13, 14), False, 0.97)],
)
def test_seams_are_shorter_than_a_spanning_trees(rng, shape, periodic, share):
    a = hessian(rng, shape, 2.5)
    found, tree = (seams(x.eigh(a, periodic=periodic)[1], periodic) for x in (grid, reference.grid))
    assert np.all(found <= share * tree)


@settings(max_examples=30)
@given(
    generators,
    st.lists(st.tuples(st.integers(2, 7), st.booleans()), min_size=1, max_size=3),
    st.sampled_from([0, 0.1, 0.5, 1]),
    st.sampled_from(DTYPES),
)
def test_any_masked_field(rng, axes, masked, dtype):
    shape, periodic = zip(*axes, strict=True)
    a = gaussian(rng, (*shape, 3, 3), dtype)
    a += a.conj().mT
    a[rng.random(shape) < masked] = np.nan
    field = grid.eigh(a, periodic=periodic)
    assert field.eigenvectors.dtype == dtype
    assert_eigh(a, field)
    with_defects = {defect.band for defect in field.defects}
    if dtype is np.float64:
        found = seams(field.eigenvectors, periodic)
        assert np.all(found <= seams(reference.grid.eigh(a, periodic=periodic)[1], periodic))
        assert with_defects == set(np.flatnonzero(found))


def test_a_twist_round_a_periodic_axis_takes_one_straight_seam():
    x, y = torus(30, 8)
    a = director(np.exp(1j * (x + np.sin(y))))
    assert grid.eigh(a, periodic=(False, True)).defects == []
    field = grid.eigh(a, periodic=True)
    assert seams(field.eigenvectors, True).tolist() == [8, 8]
    assert [defect.axes for defect in field.defects] == [(0,), (0,)]


def test_a_line_of_defects_crosses_every_plane():
    x, y, z = plane(12, 12, 5)
    field = grid.eigh(director(x + 1j * y), rank=1)
    assert field.defects == [((5, 5, k), (0, 1), 0, 1) for k in range(z.shape[2])]
    assert seams(field.eigenvectors) <= 6 * 5


def test_a_seam_stays_where_sorted_values_cross():
    x, y = plane(50, 50)
    radius = np.hypot(x - 0.5, y)
    v = grid.eigh(with_frames(rotation(x, y), radius, 0.8, 5)).eigenvectors
    for side in (radius < 0.8, radius > 0.8):
        assert overlaps(np.where(side[..., None, None], v, np.nan)).min() > 0.99


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("ties", ["line", "zero line", "everywhere"])
def test_ties_get_the_basis_of_their_neighbours(dtype, ties):
    x, y = plane(41, 41)
    values = {
        "line": (1, 1 + x**2, 3),
        "zero line": (y**2, 2 * y**2, 3 * y**2),
        "everywhere": (1, 1, 2),
    }
    a = with_frames(rotation(x, y, dtype), *values[ties])
    field = grid.eigh(a)
    assert_eigh(a, field)
    assert overlaps(field.eigenvectors).real.min() > 0.9
    assert field.defects == []


def steps(field, periodic):
    return abs(np.angle(overlaps(field.eigenvectors, periodic)))


def test_trivial_bands_are_at_least_as_smooth_as_by_the_leading_eigenvector(rng):
    a = random_bands(rng, torus(14, 14), 2) + np.diag([-15, 15])
    field = grid.eigh(a, periodic=True)
    theirs = abs(np.angle(overlaps(reference.grid.eigh(a, periodic=True)[1], True)))
    assert np.all(np.sum(steps(field, True) ** 2, axis=0) <= np.sum(theirs**2, axis=0) + 1e-12)
    assert field.defects == []


@pytest.mark.parametrize("copies", [1, -2, 3])
def test_a_chern_number_takes_that_many_vortices(copies):
    x, y = torus(48, 40)
    field = grid.eigh(chern_insulator(copies * x, y), periodic=True, rank=slice(0, 1))
    assert [defect.winding for defect in field.defects] == [-np.sign(copies)] * abs(copies)
    assert np.sum(steps(field, True) > 1) <= 4 * abs(copies)


@pytest.mark.parametrize(
    ("shape", "periodic"), [((40, 40), False), ((40, 40), (True, False)), ((24, 24, 4), False)]
)
@pytest.mark.parametrize("masked", [0, 0.08])
def test_an_open_axis_needs_no_vortex_whatever_the_flux(rng, shape, periodic, masked):
    x, y, *_ = torus(*shape)
    a = chern_insulator(x, 2 * y)
    a[rng.random(shape) < masked] = np.nan
    field = grid.eigh(a, periodic=periodic)
    assert field.defects == []
    assert steps(field, periodic).max() < 1


def test_a_berry_phase_is_spread_evenly_round_a_loop():
    (k,) = torus(50)
    field = grid.eigh(chern_insulator(k, np.pi / 2, 0), periodic=True)
    v = np.linalg.eigh(chern_insulator(k, np.pi / 2, 0))[1]
    assert_allclose(
        steps(field, True) * 50,
        np.tile(abs(np.angle(overlaps(v, True).prod(axis=0))), (50, 1)),
        atol=1e-9,
    )


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(3, 3), (3, 2), (2, 3)])
@pytest.mark.parametrize("last", ["plain", "tied", "zero on a line", "zero"])
def test_both_sides_of_an_svd_are_smooth(dtype, shape, last):
    x, y = plane(15, 15)
    (m, n), k = shape, min(shape)
    least = {"plain": 1, "tied": 2 - x**2, "zero on a line": y**2, "zero": 0}[last]
    S = np.stack(np.broadcast_arrays(3, 2 + 0 * x, least)[-k:], -1)
    U, V = (
        reference.linalg.polar(rotation(*at, dtype)[..., :size, :k])[0]
        for at, size in (((x / 3, y / 2), m), ((y / 2, -x / 3), n))
    )
    a = U * S[..., None, :] @ V.conj().mT
    field = grid.svd(a)
    assert_svd(a, field)
    assert_allclose(field.S, S, atol=1e-14)
    assert min(overlaps(each).real.min() for each in (field.U, field.Vh.mT)) > 0.9
    assert field.defects == []


def test_an_svd_reports_where_the_determinant_changes_sign():
    x, y = plane(20, 20)
    field = grid.svd(with_frames(rotation(x, y), 3, 2, x))
    assert seams(field.U).tolist() == [0, 0, 0]
    assert seams(field.Vh.mT).tolist() == [0, 0, 20]
    assert field.defects == [((9, 0), (0,), 2, 1)]
    assert seams(reference.grid.svd(with_frames(rotation(x, y), 3, 2, x))[2].mT)[2] == 20


def test_signs_do_not_depend_on_the_kernel_or_on_workers(rng, isa):
    a = random_bands(rng, torus(70, 70), 3, float) + np.diag([-30, 0, 30])
    v = grid.eigh(a, workers=1).eigenvectors
    assert_array_equal(v, grid.eigh(a, workers=3).eigenvectors)
    expected = reference.linalg.eigh(a[0, 0])[1]
    assert_allclose(v[0, 0], expected * np.sign(expected.diagonal()), atol=1e-13)
