"""The commands other than svd, and noise and missing samples in all of them."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg

import tvsvd
from matrices import gaussian, smooth
from tvsvd._cli._kinds import COMMANDS

T = np.linspace(0, 0.5, 30)
MASS = np.array([[2, 0.5], [0.5, 1.25]])


@pytest.fixture
def a(rng, tmp_path):
    x = smooth(rng, T, 2, 2, np.float64)
    np.save(tmp_path / "a.npy", x + x.mT)
    return x + x.mT


def table(file, **matrices):
    header = ["t", *(f"{name}{i}{j}" for name in matrices for i in "12" for j in "12")]
    rows = np.column_stack([T, *(x.reshape(-1, 4) for x in matrices.values())])
    np.savetxt(file, rows, delimiter=",", header=",".join(header))


@pytest.mark.parametrize(
    ("kind", "flags", "options"),
    [
        ("eigh", "", {}),
        ("eigh", "--form sorted --rank 1", {"form": "sorted", "rank": 1}),
        ("eigh", "--rank :1", {"rank": slice(1)}),
        ("eig", "", {}),
        ("polar", "--side left --proper", {"side": "left", "proper": True}),
    ],
)
@pytest.mark.parametrize("output", ["out.npz", "out.mat"])
def test_the_result_is_the_librarys(command, a, kind, flags, options, output):
    ran = command(f"{kind} a.npy -o {output} --curves out.csv {flags}")
    assert (ran.status, ran.err) == (0, "")
    assert max(map(float, re.findall(r"(?:residual|orthogonality) (\S+?),? ", ran.out))) < 1e-14
    path, expected = tvsvd.load(output), getattr(tvsvd, kind)(a, **options)
    assert type(path) is type(expected)
    for got, wanted in zip(path, expected, strict=True):
        np.testing.assert_array_equal(got, wanted, strict=True)
    values = expected.stretches if kind == "polar" else expected.eigenvalues
    curves = np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 1:]
    np.testing.assert_array_equal(curves, values.view(float))


@pytest.mark.parametrize(
    ("words", "varies"),
    [
        ("a.npy --b mass.npy", False),
        ("a.npy --b mass.txt", False),
        ("a.npy --b mass.mat", False),
        ("model.npz --array K --b M", False),
        ("model.mat --b M", False),
        ("model.npz --b V", True),
        ("model.csv --b M", True),
        ("model.csv --array K --b masses.csv", True),
    ],
)
def test_the_matrix_b(command, a, words, varies):
    masses = MASS * (1 + T[:, None, None])
    np.save("mass.npy", MASS)
    np.savetxt("mass.txt", MASS)
    scipy.io.savemat("mass.mat", {"M": MASS, "t": T, "scale": 2.0})
    np.savez("model.npz", K=a, M=MASS, V=masses, t=T)
    scipy.io.savemat("model.mat", {"K": np.moveaxis(a, 0, -1), "M": MASS})
    table("model.csv", K=a, M=masses)
    table("masses.csv", M=masses)
    ran = command(f"eigh {words} -o out.npz")
    assert ran.status == 0
    assert float(re.search(r"orthogonality (\S+)", ran.out)[1]) < 1e-14
    pairs = zip(a, masses if varies else [MASS] * len(a), strict=True)
    expected = [scipy.linalg.eigvalsh(*pair) for pair in pairs]
    np.testing.assert_allclose(tvsvd.load("out.npz").eigenvalues, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("eigh skew.npy", 1, "not Hermitian at sample 3.*use tvsvd eig,"),
        ("eigh a.npy --b skew.npy", 1, "b is not Hermitian at sample 3"),
        ("eigh a.npy --b a.npy", 1, "b is not positive definite"),
        ("eigh a.npy --b short.npy", 1, r"--b holds samples of shape \(5, 2, 2\)"),
        ("eigh a.npy --b gap.npy", 1, "sample 4 of b has nan.*--nan-policy omit"),
        ("eigh a.npy --b missing.npy", 1, "missing.npy: No such file"),
        ("eigh a.npz --b M", 1, "--b M is not a file's name.*nothing is called 'M'"),
        ("eigh a.npz --b later.npz", 1, "--b has other times"),
        ("eigh a.npy --b later.npz -o later.npz", 1, "would overwrite the input"),
        ("eigh wide.npy", 1, "must be square"),
        ("eigh a.npy --rank 3", 1, "--rank is 3"),
        ("eigh a.npy --initial svd.npz", 1, "a result of svd, which eigh cannot continue"),
        ("eigh a.npy --full-matrices", 2, "unrecognized"),
        ("eig a.npy --view growth", 1, "add --plot"),
        ("eig a.npy --plot a.png --log", 1, "another --view"),
        ("polar wide.npy --proper", 1, "--proper asks for a rotation"),
        ("svd a.npy --noise loud", 2, "not auto or a level"),
        ("svd a.npy --noise -1", 2, "not auto or a level"),
    ],
)
def test_errors(command, a, line, status, message):
    skew, gap = np.tile(MASS, (2, len(a), 1, 1))
    skew[3, 0, 1], gap[4, 0, 0] = 0, np.nan
    for name, array in {"skew": skew, "gap": gap, "short": a[:5], "wide": a[:, :1]}.items():
        np.save(name, array)
    np.savez("a.npz", A=a, t=T)
    np.savez("later.npz", A=a, t=T + 1)
    tvsvd.svd(a).save("svd.npz")
    ran = command(line)
    assert (ran.status, ran.out) == (status, "")
    assert re.fullmatch(rf"tvsvd: error: .*{message}.*\n", ran.err)


@pytest.mark.parametrize("kind", COMMANDS)
def test_help_pictures_and_continuing(command, a, kind):
    examples = re.findall(rf"^  tvsvd ({kind} .*)", command(f"{kind} --help").out, re.M)
    assert examples
    assert all("No such file" in command(example).err for example in examples)
    np.save("first.npy", a[:10])
    np.save("rest.npy", a[10:])
    assert command(f"{kind} first.npy -o first.npz --plot a.svg").status == 0
    assert Path("a.svg").stat().st_size
    assert command(f"{kind} rest.npy --initial first.npz -o rest.npz").status == 0
    for got, wanted in zip(tvsvd.load("rest.npz"), getattr(tvsvd, kind)(a), strict=True):
        np.testing.assert_allclose(got, wanted[10:], rtol=0, atol=1e-12)


def test_flutter(command):
    """Two frequencies coalesce at t = 1, and the damping is lost soon after."""
    t = np.linspace(0, 2, 200)
    stiffness = np.array([[[2, x], [-x, 4]] for x in t])
    a = np.block([[0 * stiffness, 0 * stiffness + np.eye(2)], [-stiffness, 0 * stiffness]])
    np.savez("wing.npz", A=2 * a - 0.2 * np.eye(4), B=2 * np.eye(4), speed=t)
    ran = command("eig wing.npz --b B --time speed --plot a.svg --view damping --curves w.csv")
    assert re.search(r"2 where two modes coalesce, at t = (0\.99|1\b)", ran.out)
    assert re.search(r"2 where stability changes, at t = 1\.0", ran.out)
    assert "damping ratio" in Path("a.svg").read_text()
    assert Path("w.csv").read_text().startswith("speed,w0_re,w0_im,w1_re")


def test_noise_is_named_with_its_curves_and_remedy(command, rng):
    t = np.linspace(0, 1, 2001)
    a = np.c_[5 + 0 * t, 2 - t, 1 + t][..., None] * np.eye(3)
    np.savez("a.npz", A=a + 1e-3 * gaussian(rng, a.shape, float), t=t)
    out = " ".join(command("svd a.npz").out.split())
    assert re.search(r"0\.4\d* to 0\.\d+: curves 1 and 2 \(noise\)", out)
    assert "pass --noise auto" in out
    assert "--noise auto" in command("svd a.npz -q").err
    out = command("svd a.npz --noise auto -o out.npz").out
    assert "every step was followed" in out
    assert re.search(r"1 of two curves, at t = 0\.(49|5)", out)
    np.testing.assert_allclose(tvsvd.load("out.npz").S[-1], [5, 1, 2], rtol=0, atol=0.01)
    assert "0.001 in each entry, as given" in command("svd a.npz --noise 1e-3").out


def test_missing_cells(command):
    Path("a.csv").write_text("t,a11\n0,1.5\n1,\n2,2.5\n")
    assert "--nan-policy omit" in command("svd a.csv").err
    assert command("svd a.csv --nan-policy omit --curves -").out.split()[2] == "1.0,nan"
    out = command("svd a.csv --nan-policy omit --plot a.png").out
    assert "of which 1 omitted" in out
    assert "nan" not in out
    Path("a.csv").write_text("t,a11\n0,NA\n")
    assert command("svd a.csv --nan-policy omit -o out.npz --plot a.png")[::2] == (0, "")


@pytest.mark.parametrize(
    "text",
    [",0,1\n0,2.0,0.0\n1,0.0,2.0\n", ",x,y\nx,2,0\ny,0,2\n", "0,1\n2,0\n0,2\n", "x,y\n2,0\n0,2\n"],
)
def test_b_as_pandas_writes_it(command, text):
    np.savez("a.npz", H=[np.diag([3.0, 1])] * 2)
    Path("b.csv").write_text(text)
    assert command("eigh a.npz --b b.csv -o w.npz").status == 0
    np.testing.assert_allclose(tvsvd.load("w.npz").eigenvalues, [[0.5, 1.5]] * 2)
    Path("b.csv").write_text(text.replace("\n", ",7,8,9,6\n"))
    ran = command("eigh a.npz --b b.csv")
    assert "--b needs a 2x2 grid" in ran.err
    assert "--shape" not in ran.err
