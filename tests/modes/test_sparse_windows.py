"""`eigh` and `eig` with `rank` on sparse samples, against their dense forms and LAPACK."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from large_models import backward_error, membrane, rotor, shaft
from numpy.testing import assert_allclose

import tvsvd
from tvsvd._cli import main

T = np.linspace(0, 1, 30)
quiet = pytest.mark.filterwarnings("ignore::tvsvd.TrackingWarning")


def dense(matrices):
    return np.array([x.toarray() for x in matrices])


def diagonals(values):
    return [scipy.sparse.diags_array(row) for row in values]


@quiet
@pytest.mark.parametrize("rank", [slice(0, 5), slice(2, 4), 3])
@pytest.mark.parametrize("form", ["smooth", "sorted"])
def test_eigh_equals_its_dense_form(rank, form):
    a, b = membrane(T / 2, 9, 11, well=200)
    path = tvsvd.eigh(a, T, b=b, rank=rank, form=form)
    wanted = tvsvd.eigh(dense(a), T, b=b.toarray(), rank=rank, form=form)
    assert_allclose(path.eigenvalues, wanted.eigenvalues, rtol=1e-9)
    signs = np.sign(np.sum(path.eigenvectors[0] * wanted.eigenvectors[0], axis=0))
    sure = np.logical_and.accumulate(wanted.followed)[:, None]
    assert_allclose(sure * path.eigenvectors * signs, sure * wanted.eigenvectors, atol=1e-5)
    assert np.array_equal(path.followed, wanted.followed)
    assert path.residual(a, b).max() < 1e-10


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_complex_samples_with_a_varying_b_in_any_units(rng, scale):
    a, b = membrane(T[:8] / 4, 9, 11)
    units = scipy.sparse.diags_array(
        10 ** rng.uniform(-3, 3, 99) * np.exp(1j * rng.normal(size=99))
    )
    wanted = tvsvd.eigvalsh(dense(a), b=b.toarray(), rank=slice(0, 4)) / (1 + T[:8, None])
    a = [scale * units @ x @ units.conj() for x in a]
    b = [(1 + s) * units @ b @ units.conj() for s in T[:8]]
    w, v = tvsvd.eigh(a, b=b, rank=slice(0, 4))
    assert_allclose(w / scale, wanted, rtol=1e-9)
    assert_allclose(v[5].conj().T @ b[5] @ v[5], np.eye(4), atol=1e-9)


@pytest.mark.parametrize("sample", [7, 12, 23])
def test_a_mode_that_visits_the_window_is_not_missed(sample):
    values = np.arange(1.0, 121) + T[:, None]
    values[sample, 100] = 1.7
    with pytest.warns(tvsvd.TrackingWarning, match="A new direction"):
        path = tvsvd.eigh(diagonals(values), rank=slice(0, 3))
    assert_allclose(np.sort(path.eigenvalues), np.sort(values)[:, :3])
    assert np.flatnonzero(~path.followed.all(axis=1)).tolist() == [sample, sample + 1]


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_rigid_and_double_modes(count):
    ring = scipy.sparse.diags_array(
        [2.0, -1, -1, -1, -1], offsets=[0, 1, -1, 99, -99], shape=(100, 100)
    )
    w, v = tvsvd.eigh([(1 + s) * ring for s in T[:6]], rank=slice(0, count))
    truth = 2 - 2 * np.cos(2 * np.pi / 100 * ((np.arange(count) + 1) // 2))
    assert_allclose(w, np.outer(1 + T[:6], truth), atol=1e-12)
    assert abs(np.diff(v, axis=0)).max() < 1e-8


def test_eigh_continues_and_is_stored(tmp_path):
    a, b = membrane(T / 4, 9, 11)
    whole = tvsvd.eigh(a, T, b=b, rank=slice(0, 3))
    tvsvd.eigh(a[:11], T[:11], b=b, rank=slice(0, 3)).save(tmp_path / "a.npz")
    initial = pickle.loads(pickle.dumps(tvsvd.load(tmp_path / "a.npz")))
    rest = tvsvd.eigh(a[11:], T[11:], b=b, rank=slice(0, 3), initial=initial)
    assert_allclose(rest.eigenvectors, whole.eigenvectors[11:], atol=1e-6)


def test_nothing_large_is_made_dense():
    a, b = membrane(T[:3], 50, 60)
    tracemalloc.start()
    tvsvd.eigh(a, b=b, rank=slice(0, 1))
    tvsvd.eig(a, b=b, rank=1, near=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 3
    with pytest.raises(ValueError, match="pass rank"):
        tvsvd.eigh(a * 10)


@pytest.mark.parametrize("near", [None, 10.3 + 1j, 7])
@pytest.mark.parametrize("as_array", [False, True])
def test_eig_keeps_a_window(rng, near, as_array):
    values = np.arange(1.0, 41) + 0.2j * np.outer(T[:8], np.arange(40) % 3 - 1)
    x = np.eye(40) + 0.05 * rng.standard_normal((40, 40))
    a = x * values[:, None] @ np.linalg.inv(x)
    path = tvsvd.eig(a if as_array else list(map(scipy.sparse.csr_array, a)), rank=3, near=near)
    chosen = np.argsort(-abs(values[0]) if near is None else abs(values[0] - near))[:3]
    order = np.argsort(path.eigenvalues[0].real)
    assert_allclose(path.eigenvalues[:, order], values[:, np.sort(chosen)], rtol=1e-11)
    assert abs(path.left_eigenvectors.conj().mT @ path.eigenvectors - np.eye(3)).max() < 1e-10


def test_eig_takes_a_singular_b_and_warns_of_newcomers():
    values = np.tile(np.arange(1.0, 61), (30, 1))
    values[:, 9] -= 9.3 * T
    b = scipy.sparse.diags_array(1.0 * (np.arange(60) < 30))
    with pytest.warns(tvsvd.TrackingWarning, match="1 step.*raise rank"):
        w, v = tvsvd.eig(diagonals(values), T, b=b, rank=2, near=0)
    assert_allclose(np.sort(w.real), np.sort(values)[:, :2])
    assert backward_error(w, v, diagonals(values), [-b] * 30) < 1e-13


A = diagonals(np.arange(1.0, 101) + T[:2, None])
SHEAR = scipy.sparse.eye_array(100, k=1)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (tvsvd.eigh, {"a": [A[0], A[1] + SHEAR]}, "a is not Hermitian at sample 1"),
        (tvsvd.eigh, {"b": A[0] + 9 * (SHEAR + SHEAR.T)}, "b is not positive definite"),
        (tvsvd.eigh, {"noise": "auto"}, "noise needs every eigenvalue"),
        (tvsvd.eigh, {"b": A[:1]}, "a has 2, b has 1"),
        (tvsvd.eig, {"b": SHEAR @ SHEAR.T}, "largest eigenvalue is infinite; pass near"),
        (tvsvd.eig, {"a": [SHEAR @ SHEAR.T], "b": SHEAR, "near": 1}, "singular at sample 0"),
        (tvsvd.eig, {"rank": None, "near": 1}, "say how many with rank"),
    ],
)
def test_bad_input_is_refused(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(**{"a": A, "rank": 2} | options)


def test_multipliers_change_stability_at_the_unit_circle():
    t = np.linspace(0.7, 1.25, 12)
    turn = np.array([[np.cos(2), -np.sin(2)], [np.sin(2), np.cos(2)]])
    a = [scipy.linalg.block_diag(r * turn, r - 0.8, 0.01, 0.02) for r in t]
    for path in (tvsvd.eig(a, t, discrete=True), tvsvd.eig(a, t, discrete=True, rank=2)):
        path = pickle.loads(pickle.dumps(path))
        assert [x.t for x in path.crossings if x.kind == "stability"] == pytest.approx([1, 1])
        assert_allclose(path.frequency[:, -1], 2)
        assert_allclose(path.damping_ratio[:, -1], -np.log(t) / np.hypot(np.log(t), 2), atol=1e-12)


@pytest.mark.parametrize("shape", [None, (4, 4), (30, 4, 4)])
def test_left_eigenvectors_of_dense_samples(rng, shape):
    a = np.diag([1.0, 2, 4, 8]) + 0.2 * T[:, None, None] * rng.standard_normal((4, 4))
    b = None if shape is None else np.broadcast_to(np.eye(4) + np.eye(4, k=1) / 9, shape)
    w, v = path = tvsvd.eig(a, b=b)
    left = path.left_eigenvectors.conj().mT
    assert_allclose(left @ a @ v, w[..., None] * np.eye(4), atol=1e-12)
    with pytest.raises(AttributeError, match="no frequency"):
        _ = tvsvd.eigh(a + a.mT).frequency


def cells(matrices):
    cell = np.empty(len(matrices), object)
    cell[:] = matrices
    return cell


def test_the_command_reads_sparse_matrices(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    a, b = membrane(T[:5], 9, 11)
    scipy.io.savemat("a.mat", {"K": cells(a), "M": b, "t": T[:5]})
    model = rotor(100 * T[:5])
    terms = {"K": model.stiffness[0], "M": model.mass[0].toarray(), "G": cells(model.damping)}
    scipy.io.savemat("rotor.mat", terms | {"speed": model.t})
    for line, wanted in {
        "eigh a.mat --b M --rank 0:3": tvsvd.eigh(a, T[:5], b=b, rank=slice(0, 3)),
        "eig a.mat --b M --rank 1 --near 5j": tvsvd.eig(a, T[:5], b=b, rank=1, near=5j),
        "modes rotor.mat --damping G --time speed": tvsvd.modes(**model.options()),
    }.items():
        assert main([*line.split(), "-o", "out.npz", "--curves", "w.csv"]) == 0
        assert "every step was followed" in capsys.readouterr().out
        found = tvsvd.load("out.npz")
        assert_allclose(found.eigenvalues, wanted.eigenvalues, rtol=1e-10)
        assert np.array_equal(found.t, wanted.t)
    assert main(["eigh", "a.mat", "-q", "-o", "out.npz"]) == 0
    assert_allclose(np.sort(tvsvd.load("out.npz").eigenvalues), np.linalg.eigvalsh(dense(a)))


def test_the_lowest_values_of_a_fine_mesh_stay_accurate():
    k, m = (x[2:, 2:] for x in shaft(2000, 1, 0.01))
    w = tvsvd.eigvalsh([(1 + s) * k for s in T[::4]], b=m, rank=slice(0, 3))
    assert_allclose(w[:, 0] / (1 + T[::4]), 1.8751**4 * 2.1e11 / 7800 * 0.005**2, rtol=1e-2)


def test_eig_finds_every_copy_of_a_repeated_value():
    values = np.r_[np.zeros(7), np.arange(1.0, 200)]
    w = tvsvd.eigvals(diagonals([values]), rank=9, near=-30)
    assert_allclose(np.sort(w[0].real), values[:9], atol=1e-9)
