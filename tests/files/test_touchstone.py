import sys

import numpy as np
import pytest
import skrf

from matrices import gaussian
from tvsvd._files import Request, read_samples

VERSION_2 = """[Version] 2.0
# Hz S RI R 50
[Number of Ports] 2
[Two-Port Data Order] 21_12
[Number of Frequencies] {count}
[Matrix Format] {form}
[Network Data]
1 11 0 12 0 22 0
[End]
"""


def read(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return read_samples(tmp_path / name, Request())


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize(("ports", "version"), [(1, "1.0"), (2, "1.0"), (5, "1.0"), (2, "2.0")])
def test_files_written_by_scikit_rf(tmp_path, rng, form, ports, version):
    s = gaussian(rng, (4, ports, ports))
    network = skrf.Network(frequency=skrf.Frequency(1, 4, 4, "MHz"), s=s, name="n")
    network.write_touchstone(str(tmp_path / "n"), form=form, version=version)
    (file,) = tmp_path.iterdir()
    samples = read_samples(file, Request())
    np.testing.assert_allclose(samples.a, s, rtol=1e-12)
    np.testing.assert_allclose(samples.t, [1e6, 2e6, 3e6, 4e6])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_two_ports_run_down_the_columns_and_noise_is_left_out(tmp_path, encoding):
    text = "! 25 °C\n# GHz S RI R 50\n2 11 0 21 0 12 0 22 1\n1 0.7 0.6 69 0.4\n"
    assert read(tmp_path, "A.S2P", text, encoding).a.tolist() == [[[11, 12], [21, 22 + 1j]]]


@pytest.mark.parametrize("letter", "YZ")
def test_other_parameters_stay_as_written(tmp_path, letter):
    samples = read(tmp_path, "a.s1p", f"# Hz {letter} RI R 50\n1 3 4\n")
    assert (samples.a.item(), samples.name) == (3 + 4j, f"{letter}-parameters")


@pytest.mark.parametrize("form", ["Upper", "Lower"])
def test_a_triangle_is_mirrored(tmp_path, form):
    samples = read(tmp_path, "a.ts", VERSION_2.format(count=1, form=form))
    assert samples.a.tolist() == [[[11, 12], [12, 22]]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.ts", VERSION_2.format(count=3, form="Upper"), "promises 3 frequencies, but has 1"),
        ("a.s2p", "# Hz S RI\n2 1 0 0 0 0 0 1 0\n1 1 0 0 0 0 0 1 0\n", "must rise"),
        ("a.s2p", "# Hz S RI\n1 1 0 0 0 0 0 1 0\n2 1 0 0\n", "damaged"),
        ("a.s2p", "# Hz S RI\n1 1 0\n", "too few numbers"),
        ("a.s1p", "# Hz S RI\n1 1 0\n1 2 0\n", "monotonic.*--no-time"),
        ("a.s1p", "# Hz S RI\n1 0,5 0\n", "0,5"),
        ("a.s1p", "! nothing\n", "nothing to decompose"),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, name, text)


def test_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    with pytest.raises(ImportError, match=r"tvsvd\[touchstone\]"):
        read(tmp_path, "a.s1p", "1 1 0\n")
