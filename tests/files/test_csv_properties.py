"""Whatever is in a CSV file, the reader gives the planted numbers or a clear error, promptly."""

import csv
import datetime
import io
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tvsvd._files import Request, read_samples

# The deadline is there to catch a pattern that backtracks without end, not to measure speed.
bounded = settings(max_examples=50, deadline=datetime.timedelta(seconds=10))
NUMBERS = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(-9999, 9999).map(lambda n: n / 1000),
    st.integers(-3, 3).map(float),
)


class Table(NamedTuple):
    a: np.ndarray
    t: np.ndarray | None
    header: list[str] | None
    rows: list[list[str]]
    separator: str
    decimal: str

    def request(self, **options):
        return Request(shape=None if self.header else self.a.shape[1:], **options)


@st.composite
def tables(draw, fewest_columns=1):
    count, m, n = (draw(st.integers(least, 3)) for least in (1, 1, fewest_columns))
    parts = np.reshape(draw(st.tuples(*[NUMBERS] * (2 * count * m * n))), (count, m, n, 2))
    unit, decimal = draw(st.sampled_from(["", "i", "j"])), draw(st.sampled_from(".,"))
    a = parts.view(complex)[..., 0] if unit else parts[..., 0]
    spell = f"{{0.real}}{{0.imag:+}}{unit}" if unit else "{0}"
    rows = [[spell.format(x).replace(".", decimal) for x in s.ravel().tolist()] for s in a]
    name = draw(st.sampled_from(["a{}{}", "H{}{}", "s_{}_{}"]))
    header = [name.format(i + 1, j + 1) for i, j in np.ndindex(m, n)]
    steps = np.cumsum(draw(st.tuples(*[st.integers(1, 10**6)] * count)))
    t = draw(st.sampled_from([None, steps / 8, np.datetime64("2020-01-01T00:00:00") + steps]))
    if t is not None:
        header = [draw(st.sampled_from(["t", "TIME"])), *header]
        rows = [[str(x).replace(".", decimal), *row] for x, row in zip(t, rows, strict=True)]
    if draw(st.booleans()):
        order = draw(st.permutations(range(len(header))))
        header, *rows = ([row[c] for c in order] for row in (header, *rows))
    else:
        header = None
    return Table(a, t, header, rows, draw(st.sampled_from(",;\t|")), decimal)


@st.composite
def saved(draw, table):
    """The bytes of `table` as some program might write them."""
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=table.separator,
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    titles = draw(st.sampled_from([[], [["Messung für Gerät"]]])) if table.header else []
    for row in [*titles, table.header or [], *table.rows]:
        writer.writerows([row, *draw(st.sampled_from([[], [[]], [[""] * len(row)]]))])
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def read(folder, content, request):
    (folder / "a.csv").write_bytes(content)
    return read_samples(folder / "a.csv", request)


def assert_planted(samples, table):
    np.testing.assert_array_equal(samples.a, table.a, strict=True)
    np.testing.assert_array_equal(samples.t, table.t)


def lone_column_with_commas(table):
    """The one layout whose commas cannot be told from separators."""
    return not table.header and len(table.rows[0]) == 1 and table.decimal == ","


@bounded
@given(st.data(), tables().filter(lambda table: not lone_column_with_commas(table)))
def test_a_sound_table_is_read_exactly(tmp_path, data, table):
    content = data.draw(saved(table))
    assert_planted(read(tmp_path, content, table.request(decimal=table.decimal)), table)
    try:
        outcome = read(tmp_path, content, table.request())
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "could be a fraction or thousands" in outcome
    else:
        assert_planted(outcome, table)


@bounded
@given(
    st.data(),
    tables(fewest_columns=2),
    st.sampled_from(["", "n/a", "#N/A", "####", "NaN", "-inf", "(5)", "5-", "1 2", "5%", "x", "-"]),
)
def test_a_spoilt_cell_is_never_passed_over(tmp_path, data, table, spoilt):
    table.rows.append(list(table.rows[-1]))  # So that one sound row shows the width.
    row = data.draw(st.sampled_from(table.rows[:-1]))
    row[data.draw(st.integers(0, len(row) - 1))] = spoilt
    if table.t is not None:
        del table.rows[-1]
    if table.header or len(table.rows) > 1:
        with pytest.raises(ValueError, match=r"a\.csv: line \d"):
            read(tmp_path, data.draw(saved(table)), table.request(decimal=table.decimal))


FRAGMENTS = st.sampled_from(
    [
        *'\n\n\n,,,;\t "#()+-.eij:/\0é１²',
        "t",
        "a11",
        "a12",
        "a1_",
        "_im",
        "1",
        "0",
        "2024-01-31",
        "10:30",
    ]
)


@bounded
@given(
    st.sampled_from(["", "a11\n", "t,a11\n", "date;a11;a12\n"]),
    st.one_of(st.lists(FRAGMENTS, max_size=25).map("".join).map(str.encode), st.binary()),
    st.sampled_from([None, (1, 1), (1, 2)]),
    st.sampled_from([None, ".", ","]),
)
def test_anything_gives_finite_samples_or_one_short_error(tmp_path, header, body, shape, decimal):
    try:
        outcome = read(tmp_path, header.encode() + body, Request(shape=shape, decimal=decimal))
    except ValueError as error:
        outcome = str(error).partition("a.csv: ")[2]
    if isinstance(outcome, str):
        assert outcome.startswith(("line ", "the", "no ", "--", "both ")) or "choose one" in outcome
        assert len(outcome) < 400
    else:
        assert np.isfinite(outcome.a).all()
        assert outcome.t is None or len(set(outcome.t)) == len(outcome.a)


@settings(bounded, max_examples=15)
@given(st.lists(FRAGMENTS, min_size=1, max_size=2), st.sampled_from(["", "t,a11\n1,", "t,a11\n"]))
def test_long_repeats_end_in_an_error(tmp_path, fragments, start):
    content = start + "".join(fragments) * 20_000 + "?"
    with pytest.raises(ValueError, match=r"a\.csv: "):
        read(tmp_path, f"{content}\n?,1,2,3\n".encode(), Request())
