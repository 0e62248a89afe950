import re

import numpy as np
import pytest

from matrices import gaussian
from tvsvd._files import Request, read_samples

CLEAN = "t,a11,a12,a21,a22\n0,1.5,2,-3,4\n0.5,5,6.25,7,8\n"
BARE = CLEAN.partition("\n")[2]
A, T = [[[1.5, 2], [-3, 4]], [[5, 6.25], [7, 8]]], [0, 0.5]
SQUARE = {"shape": (2, 2)}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_samples(tmp_path / "a.csv", Request(**options))

    return read


def column(*cells, name="t"):
    return f"{name};a11\n" + "".join(f"{cell};1\n" for cell in cells)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read("Größe bei 20 °C\n" + CLEAN, encoding).a.tolist() == A


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        (CLEAN.replace(",", ";").replace(".", ","), {}, None),
        (CLEAN.replace(",", "   ").replace("-", "−"), {}, None),
        ("sep=,\nRun of S21,,,,\nRate,100\n,,,,\n\n" + CLEAN.upper(), {}, None),
        ("# " + CLEAN + "# the end\n", {}, None),
        ("```csv\n" + CLEAN + "```\n", {}, None),
        (CLEAN.replace("\n", ",\r"), {}, None),
        ("Time (s),H_1_1,H_1_2,H_2_1,H_2_2\n" + BARE, {}, None),
        ('t,"a(1,1)","a(1,2)",a[2][1],a22 [V]\n' + BARE, {}, None),
        (",a00,a01,a10,a11\n" + BARE, {}, "first column is taken"),
        ("a22,a12,t,a21,a11\n4,2,0,-3,1.5\n8,6.25,0.5,7,5\n", {}, None),
        (CLEAN.replace("t,", "angle,"), {"time": "Angle"}, None),
        (CLEAN.replace("22\n", "22\ns,m/s2,1/s,-,V\n"), {}, "line 2 as units|different units"),
        ("t,a11 (V),a12 (mV),a21 (V),a22 (V)\n" + BARE, {}, "not converted: V, mV"),
        ("t,p [V],q [V],r [mV],s [V]\n" + BARE, SQUARE, "row by row|not converted: V, mV"),
        ("#Run 5, at 20 C\n%rate=2\n" + CLEAN + "#done\n#1,2,3,4,5\n## End\n// x\n", {}, None),
        ("id," + CLEAN.replace("\n0", "\n#1,0"), {}, "ignored column: id"),
        ("id," + CLEAN.replace("\n0,", "\n#1,0,").replace("\n0.", "\n2,0."), {}, "column: id"),
        (CLEAN.replace("22\n", "22\n#Run 5\n#done, or not\n#-1,0,0,0,0\n") + "#END 2024", {}, None),
        ("// t a11 a12 a21 a22\n" + BARE, {}, None),
        ("# t,a11,a12,a21,a22\n# s,V,mV,V,V\n" + BARE, {}, "line 2 as units|different units"),
        ("# t a11 a12 a21 a22\n" + BARE, {}, None),
        ("# t a11 a12 a21 a22\n" + BARE.replace(",", ", "), {}, None),
        ("#t (s) a11 (V) a12 (V) a21 (V) a22 (V)\n" + BARE.replace(",", ";"), {}, None),
        ("# t, a11, a12, a21, a22\n" + BARE.replace(",", " "), {}, None),
        ("# time p q r s\n" + BARE, SQUARE, "row by row"),
        ("# my run of last week\n" + BARE.replace(",", " "), SQUARE, "first column|row by row"),
        (CLEAN.replace("\n", ',"x, y"\n'), {}, "ignored column: x, y"),
        (CLEAN.replace("\n", ",b11\n"), {"array": "A"}, "ignored column: b11"),
        (BARE, SQUARE, "first column is taken|row by row"),
        ("My run\n" + BARE, SQUARE, "ignored line 1|first column is taken|row by row"),
        ("time,p,q,r,s\n" + BARE, SQUARE, "row by row"),
        (",0,1,2,3\n" + BARE, SQUARE, "first column is taken|row by row"),
        ("x4,x3,x2,x1,t\n4,-3,2,1.5,0\n8,7,6.25,5,0.5\n", SQUARE, "row by row"),
        ("time,p,q,r,s\n" + BARE, {"order": "row", **SQUARE}, None),
        ("t,a11,a21,a12,a22\n0,1.5,-3,2,4\n0.5,5,7,6.25,8\n", SQUARE, None),
        ("t,11,21,12,22\n0,1.5,-3,2,4\n0.5,5,7,6.25,8\n", SQUARE, None),
        (",0,0,1,1\n,0,1,0,1\n" + BARE, SQUARE, "first column is taken"),
        ("0,1,2,3,4\n" + BARE, SQUARE, "as a header|first column is taken|row by row"),
        ("title\n" * 300 + CLEAN, {"skip_rows": 300}, None),
        ('Pipe of 5" bore\n"An open quote\n' + CLEAN, {}, None),
        (CLEAN.replace("t,", "time_of_run,"), {}, "time_of_run is taken as the time"),
        (CLEAN.replace("t,", "t_rel,"), {}, "t_rel is taken as the time"),
        (CLEAN.replace("t,", "t_s,"), {}, None),
        (CLEAN.replace("\n", ",T (K)\n"), {}, "ignored column: T (K)"),
        (CLEAN.replace("\n", ",time_zone\n"), {}, "ignored column|t is taken as the time"),
        (CLEAN.replace("\n", ",T\n"), {"time": "t"}, "ignored column: T"),
        (CLEAN.replace("a11", "a11 (deg)"), {}, "angles are taken as real"),
        ("t a11 a12 a21 a22\n1 0 1.5 2 -3 4\n2 0.5 5 6.25 7 8\n", {}, "ignored column"),
    ],
)
def test_other_spellings_of_the_clean_file(read, text, options, note):
    samples = read(text, **options)
    assert (samples.a.tolist(), samples.t.tolist()) == (A, T)
    notes = note.split("|") if note else []
    assert len(samples.notes) == len(notes)
    assert all(part in told for part, told in zip(notes, samples.notes, strict=True))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BARE, {}, "no header.*--shape"),
        (BARE, {"shape": (3, 2)}, "line 1 has 5 cells, but --shape 3x2 needs 6"),
        (BARE, {"time": "t", **SQUARE}, "no header"),
        (CLEAN, {"shape": (4, 1)}, "names a 2x2 matrix; leave out --shape"),
        (CLEAN, {"time": "x"}, "--time must name one column"),
        (CLEAN.replace("a12", "b12"), {}, "entries of a, b; choose one with --array"),
        (CLEAN.replace("a12", "x"), {}, "no column a12"),
        (CLEAN.replace("a12", "A11"), {}, "a11 and A11 name the same entry"),
        (CLEAN.replace("a22", "a21_std"), {}, "'a21_std' does not name one row"),
        (CLEAN, {"order": "column"}, "leave out --order"),
        ("title\n" * 300 + CLEAN, {}, "limit of 200 lines.*--skip-rows"),
        ("title\n" * 300 + BARE, SQUARE, "limit of 200 lines.*--skip-rows"),
        ("f,S11\nHz,dB\n1,-20\n", {}, "'S11' is a magnitude in dB with no phase"),
        ("f,S11 [dBm]\n1,-20\n", {}, "in dB with no phase"),
        ("f,dB(S(1,1))\n".replace(",d", ";d") + "1;-20\n", {}, "in dB with no phase"),
        ("f,gain (dB)\n1,-20\n", {"shape": (1, 1)}, "in dB with no phase"),
        ("a11_mag,a11_phase\n1,2\n", {}, "'a11_phase' has no unit; pass --angles"),
        ("a11_db,a11_deg,a12_db\n1,2,3\n", {}, "no column a12_deg"),
        ("a11_db,a11_deg,a12,a12_deg\n1,2,3,4\n", {}, "a11_db is in decibels and a12 is not"),
        ("1,2,3,4\n90,7,31,5\n88,9,30,2\n", SQUARE, "column numbers or a sample.*--skip-rows 1"),
        ("1+1i,2\n", {"shape": (1, 1)}, "must be real"),
        ("t,a11,a12\n1,2,5,1\n2,3,5,1\n", {}, "line 2 has 4 cells"),
        ("# GHz S RI R 50\n1 1 0\n", {}, "Touchstone.*--format"),
        (column("1 sec", "2"), {}, "line 3, t: '2' is not a time like '1 sec'"),
        ("a11_re,a11_im,a12_re\n1,2,3\n", {}, "no column a12_im"),
        ("a11_re,a11_im\n1,2i\n", {}, "line 2, a11_im: '2i' must be real"),
        ("t,f,a11\n1,2,3\n", {}, "t, f could each be the time"),
        ("p,q,r,s,u\n" + BARE, SQUARE, "name the time column with --time"),
        ("t,p,q,r,s\n0,5,2,3,\n1,1,2,3,\n", SQUARE, "line 2, s: the cell is empty"),
        ("0,1,2,3\n5,6,7,8\n", SQUARE, "column numbers or a sample"),
        ("1,2,3,4,5\n" + CLEAN, {}, "no header|above the header"),
        (CLEAN.replace("6.25", "6,25"), {}, "line 3 has 6 cells.*semicolons"),
        (CLEAN.replace(",8", ""), {}, "line 3 has 4 cells"),
        (CLEAN.replace("-3", "(3)"), {}, r"line 2, a21: '\(3\)' is not a number"),
        (CLEAN.replace("-3", "1_0"), {}, "'1_0' is not a number"),
        (CLEAN.replace("-3", "1e999"), {}, "not finite"),
        (CLEAN.replace("-3", "NaN"), {}, "line 2, a21: 'NaN' is not finite"),
        (CLEAN + "#N/A,1,2,3,4\n", {}, "line 4, t: '#N/A'"),
        (CLEAN + "#DIV/0!,1,2,3,4\n", {}, "line 4, t: '#DIV/0!'"),
        (CLEAN + "####,1,2,3,4\n", {}, "line 4, t: '####'"),
        (CLEAN + "#NV,1,2,3,4\n", {}, "line 4, t: '#NV'"),
        (CLEAN + CLEAN, {}, "line 4, a11: 'a11'"),
        (CLEAN + "0.5,1,2,3,4\n", {}, "line 4, t: '0.5' follows '0.5'.*--no-time"),
        ("a11,a12\nn/a,n/a\n1,2\n", {}, "line 2, a11: 'n/a'"),
        ("x,1,2,3\n1,2,3,4\n", SQUARE, "line 1, column 1: 'x'"),
        ("a11;a12\n(1,2);(3,4)\n", {}, "not a number"),
        ("a11;a12\n1,234;5\n", {}, "'1,234' could be a fraction or thousands"),
        ("a11;a12\n1.234;5\n", {}, "'1.234' could be a fraction or thousands"),
        ("a11;a12\n1.250;0,5\n", {}, "both a point .* and a comma"),
        ("a11;a12\n1.234,5;1\n", {}, "thousands separators.*--decimal"),
        ("a11;a12\n1.25;1\n", {"decimal": ","}, "not a number with the decimal mark ','"),
        ("t,a11\n", {}, "no rows"),
        ("t,a11\n#1,2\n", {}, "no rows"),
        (" \n,,\n", {}, "only blank lines"),
        ("PK\x03\x04", {}, "workbook"),
        ("\0\0\0\1", {}, "binary"),
        (column("01/02/2024", "02/02/2024"), {}, "day or the month first.*--date-format"),
        (column("01/02/24"), {}, "cannot read the date '01/02/24'"),
        (column("2024-02-28", "2024-02-30"), {}, "line 3, t: cannot read the date"),
        (column("2024-02-28", "Total"), {}, "line 3, t: 'Total' is not a time"),
        (column("2024-02-28 10:00Z", "2024-02-28 11:00"), {}, "time zone on every line"),
        (column("2024-02-28 27:00"), {}, "no such hour"),
        (column("9999-01-01 00:00:00.000000001"), {}, "between 1678 and 2261"),
        (column("2024-02-28"), {"date_format": "%d/%m"}, "does not fit --date-format"),
    ],
)
def test_doubt_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(ValueError, match=f"a.csv: .*({message})"):
        read(text, **options)


@pytest.mark.parametrize(
    ("cells", "decimal", "values"),
    [
        ("1+2i;1 - 2J;(1+2j);1+-2j", None, [1 + 2j, 1 - 2j, 1 + 2j, 1 - 2j]),
        ("-i;1+j2;1+2*I;1e-1-2.5e+1im", None, [-1j, 1 + 2j, 1 + 2j, 0.1 - 25j]),
        ("1,5-0,5i;1,234;1D2;,5", None, [1.5 - 0.5j, 1.234, 100, 0.5]),
        ("0,5;(1+0.5j);2.5j;(1e-09-2.25j)", None, [0.5, 1 + 0.5j, 2.5j, 1e-9 - 2.25j]),
        ("1;(1+0.5j);2.125j;(1.125+1j)", ",", [1, 1 + 0.5j, 2.125j, 1.125 + 1j]),
        ("1,234;1.234,5;1 234;-1.234.567", ",", [1.234, 1234.5, 1234, -1234567]),
        ("1,234;1,234.5;1'234;0.123456", ".", [1234, 1234.5, 1234, 0.123456]),
    ],
)
def test_numbers(read, cells, decimal, values):
    assert read(f"a11;a12;a13;a14\n{cells}\n", decimal=decimal).a.ravel().tolist() == values


@pytest.mark.parametrize(
    "header", ["a11_re,a11_im", "Re(a11),Im(a11)", "a11 (real),a11 (imag)", "re_a11,im_a11"]
)
def test_real_and_imaginary_columns(read, header):
    assert read(f"{header}\n1,2\n").a.item() == 1 + 2j


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["2024-01-31", "2024/2/1"], {}, ["2024-01-31", "2024-02-01"]),
        (["31/01/2024", "01/02/2024"], {}, ["2024-01-31", "2024-02-01"]),
        (["1/2/2024", "1/13/2024 1:05 PM"], {}, ["2024-01-02", "2024-01-13T13:05"]),
        (["01.02.2024 12:00 am"], {}, ["2024-02-01"]),
        (["31 Jan 2024", "1-Feb-2024"], {}, ["2024-01-31", "2024-02-01"]),
        (["January 31, 2024"], {}, ["2024-01-31"]),
        (["2024-01", "2024-02"], {}, ["2024-01-01", "2024-02-01"]),
        (["20240131", "20240201"], {}, ["2024-01-31", "2024-02-01"]),
        (["2024-01-31T00:30:00.000000001+01:30"], {}, ["2024-01-30T23:00:00.000000001"]),
        (["01/02/24"], {"date_format": "%m/%d/%y"}, ["2024-01-02"]),
    ],
)
def test_dates(read, cells, options, expected):
    t = read(column(*cells, name="Date"), **options).t
    np.testing.assert_array_equal(t, np.array(expected, "M8"))


@pytest.mark.parametrize("cell", ["20240131", "2024013123", "202401312330", "20240131233000"])
def test_digits_that_may_be_a_date_get_the_option_that_reads_them(read, cell):
    (note,) = read(column(cell, name="TIMESTAMP")).notes
    t = read(column(cell, name="TIMESTAMP"), date_format=note.split("--date-format ")[1]).t
    assert re.sub(r"\D", "", str(t[0])).startswith(cell)


def test_other_times(read):
    assert read("Date,Time,a11\n2024-01-31,10:00,1\n").t == np.datetime64("2024-01-31T10")
    assert read(column("0:01:02,5")).t == np.timedelta64(62500, "ms")
    assert read(column(2**60, 2**60 + 1)).t.tolist() == [2**60, 2**60 + 1]
    assert read(column("1e-3", "-2")).t.tolist() == [0.001, -2]
    assert read(column(1, 1), no_time=True).t is None
    assert "plain numbers" in read(column(45293, name="date")).notes[0]


@pytest.mark.parametrize(
    ("cells", "milliseconds"),
    [
        (["500 ms", "0,75s", "2 min", "1.5 hours"], [500, 750, 120_000, 5_400_000]),
        (["-1 days +23:59:59.9", "0 days 00:00:00", "1 day, 0:00:01"], [-100, 0, 86_401_000]),
        (["-0:00:01", "59:59.5", "100:00:00"], [-1000, 3_599_500, 360_000_000]),
        (["11:59:00 am", "12:00:00 PM"], [43_140_000, 43_200_000]),
    ],
)
def test_durations(read, cells, milliseconds):
    np.testing.assert_array_equal(read(column(*cells)).t, np.array(milliseconds, "m8[ms]"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("S11(DB);S11(DEG)\n20;90", {}),
        ("db:Trc1_S11;ang:Trc1_S11\n20;90", {"angles": "deg"}),
        ("dB(S(1,1)) [];ang_deg(S(1,1)) [deg]\n20;90", {}),
        ("S11 Phase (°);S11 Magnitude (dB)\n90;20", {}),
        ("S11;S11\ndB;degrees\n20;90", {}),
        ("a11;a11_phase (rad)\n10;1.5707963267948966", {}),
        ("abs(a11);arg(a11)\n10;1.5707963267948966", {"angles": "rad"}),
        ("a11_re;a11_im;a11_db\n0;10;20", {}),
    ],
)
def test_magnitudes_with_angles_are_converted(read, text, options):
    np.testing.assert_allclose(read(text, **options).a, [[[10j]]], rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "options", "noted"),
    [
        ("1,2,3,4\n1.1,2.05,3,4\n", {}, True),
        ("1,2,3,4\n5,6,7,8\n", {}, True),
        ("1,2,3,4\n5,6,7,8\n9,10,11,12\n", {}, True),
        ("10,20,50,100\n5.5,0.1,0.2,3.5\n", {}, True),
        ("1,0,0,1\n5.5,0.1,0.2,3.5\n", {}, False),
        ("1,2,3,4\n5.5,0.1,0.2,3.5\n", {"skip_rows": 0}, False),
    ],
)
def test_a_first_sample_of_whole_numbers_is_kept(read, text, options, noted):
    samples = read(text, order="row", **SQUARE, **options)
    assert len(samples.a) == text.count("\n")
    assert ["could also be column numbers" in note for note in samples.notes] == [True] * noted


def test_units_are_kept_for_labels(read):
    samples = read("freq,a11,a12\n[kHz],Ω,Ω\n1,2,3\n")
    assert (samples.time_label, samples.unit) == ("freq (kHz)", "Ω")
    samples = read("Time (µs),a11 [V],a12 [A]\n1,2,3\n", "cp1252")
    assert (samples.time_label, samples.unit) == ("Time (µs)", "")


def test_missing_entries_on_request(read):
    samples = read("t,a11,a12\n0,1,\n1,NaN,#N/A\n2,NA,2\n", nan_policy="omit")
    np.testing.assert_array_equal(samples.a[:, 0], [[1, np.nan], [np.nan] * 2, [np.nan, 2]])
    for line in (",1,2", "nan,1,2", "3,inf,2"):
        with pytest.raises(ValueError, match="line 3"):
            read(f"t,a11,a12\n0,1,2\n{line}\n", nan_policy="omit")


def test_an_empty_last_column_is_mentioned(read):
    assert "empty last column" in read("5,1,2,3,\n6,1,2,3,\n", **SQUARE).notes[0]


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("pattern", ["a{}_{}", "a{}{}"])
def test_long_files_from_numpy(tmp_path, rng, dtype, pattern):
    a = gaussian(rng, (600 if dtype is float else 3, 11, 12), dtype)
    names = [pattern.format(i + 1, j + 1) for i, j in np.ndindex(11, 12)]
    np.savetxt(tmp_path / "a.txt", a.reshape(len(a), -1), header=" ".join(names))
    request = Request(shape=None if "_" in pattern else (11, 12))
    np.testing.assert_array_equal(read_samples(tmp_path / "a.txt", request).a, a, strict=True)


def test_limits(tmp_path, read):
    with pytest.raises(ValueError, match="line 2 is longer than the limit"):
        read("a11\n" + "1," * 2_000_001)
    with open(tmp_path / "a.csv", "wb") as stream:
        stream.truncate(257 << 20)
    with pytest.raises(ValueError, match="limit for CSV is 256 MiB"):
        read_samples(tmp_path / "a.csv", Request())
