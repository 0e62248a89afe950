"""NumPy parses long tables in blocks. It must agree with the reader that goes cell by cell."""

import itertools

import numpy as np
import pytest

from tvsvd._files import Request, read_samples
from tvsvd._files._csv import _body, _time_column

ROWS = 60
TABLES = {
    "real": ("t,a11,a12", "{i}.5,{i}.25,-3e-1"),
    "integers": ("a12,t,a11", "7,{i},{i}"),
    "spaces": ("t a11 a12", "  {i}.5   1.25 2"),
    "decimal comma": ("t;a11;a12", "{i},5;1,25;2"),
    "complex": ("t,a11,a12", "{i}+0i,1.5-2i,{i}"),
    "savetxt complex": ("t a11 a12", "({i}.0+0j) (1.5-2j) (2+{i}j)"),
    "parts": ("t,a11_im,a11_re", "{i},1.5,2.5"),
    "quoted": ("t,a11,a12", '"{i}","1.5","2"'),
    "padded": ("t,a11,a12,,", "{i},1.5,2,,"),
    "text first": ("note,t,a11,a12", '"x, y",{i},1.5,2'),
    "dates": ("t,a11,a12", "2024-01-31 10:{i:02}:00.5+01:00,1,2"),
    "time and date": ("time;a11;date;a12", "10:{i:02}:00,5;1,5;31.01.2024;2"),
    "minutes": ("t,a11,a12", "{i} min,1.5i,2"),
}
CELLS = [
    "",
    "nan",
    "inf",
    "1e999",
    "(5)",
    "1_0",
    "1.5",
    "1,5",
    "2i",
    "1+2j",
    "1d2",
    "0x1",
    '"',
    "1 2",
]
LINES = [
    "",
    " ",
    ",,",
    "# {row}",
    "#{row}",
    "// {row}",
    "! {row}",
    "END",
    "{row},9",
    "{row} 9",
    '"{row}',
    "{row}\n{row}",
]


def outcome(file, request):
    try:
        samples = read_samples(file, request)
    except ValueError as error:
        return str(error)
    return samples.a.dtype, samples.a.tolist().__repr__(), samples.t.dtype, samples.t.tolist()


def cases():
    """Each table with each policy. The quick ones have each kind of column and separator."""
    quick = {"real": "omit", "decimal comma": "raise", "savetxt complex": "raise", "padded": "omit"}
    quick |= {"text first": "raise", "dates": "raise"}
    for name, policy in itertools.product(TABLES, ["raise", "omit"]):
        yield pytest.param(name, policy, marks=[pytest.mark.slow] * (quick.get(name) != policy))


@pytest.mark.parametrize(("name", "policy"), [*cases()])
def test_both_ways_agree(tmp_path, monkeypatch, name, policy):
    header, pattern = TABLES[name]
    rows = [pattern.format(i=i) for i in range(ROWS)]
    separator = next(mark for mark in ";, " if mark in header)
    cells = rows[-5].split(separator)
    changed = [line.format(row=rows[-5]) for line in LINES]
    changed += [separator.join([*cells[:-1], cell]) for cell in CELLS]
    changed += [separator.join([cell, *cells[1:]]) for cell in CELLS]
    files = [tmp_path / f"{i}.csv" for i in range(len(changed) + 1)]
    for file, row in zip(files, [rows[-5], *changed], strict=True):
        file.write_text("\n".join([header, *rows[:-5], row, *rows[-4:]]))
    request, by_numpy, parsed = Request(nan_policy=policy), _body.BodyReader._by_numpy, []

    def watched(*arguments):
        parsed.append(by_numpy(*arguments))
        return parsed[-1]

    monkeypatch.setattr(_body.BodyReader, "_by_numpy", watched)
    assert len(read_samples(files[0], request).a) == ROWS
    assert parsed
    assert all(parsed)
    fast = [outcome(file, request) for file in files]
    monkeypatch.setattr(_body.BodyReader, "_by_numpy", lambda *_: None)
    monkeypatch.setattr(_time_column, "_iso_dates", lambda _: None)
    assert fast == [outcome(file, request) for file in files]


def test_line_numbers_count_blank_lines_and_breaks_in_cells(tmp_path):
    rows = [f'{i},1.5,"two\nlines"' if i == 100 else f"{i},1.5,x\n" for i in range(400)]
    (tmp_path / "a.csv").write_text("\n".join(["t,a11,note", *rows, "399,1.5,x"]))
    with pytest.raises(ValueError, match="line 802, t: '399' follows '399'"):
        read_samples(tmp_path / "a.csv", Request())


def test_every_digit_survives(tmp_path, rng):
    table = np.c_[np.arange(9000), rng.standard_normal((9000, 2)) * 10.0 ** rng.integers(-99, 99)]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="t,a11,a21")
    samples = read_samples(tmp_path / "a.csv", Request())
    np.testing.assert_array_equal(np.c_[samples.t, samples.a[..., 0]], table)
