import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rayfit as rf
from rayfit.io import sources


def read(content, *args, **options):
    return rf.read_sample(io.BytesIO(content.encode() if isinstance(content, str) else content), *args, **options)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@settings(max_examples=300)
@given(
    units=st.lists(st.tuples(st.floats(1e-6, 1e9), st.booleans()), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Essai de durée"], ["Bearings, lot 7; 2020", ""]]),
    words=st.sampled_from([("0", "1"), ("FALSE", "TRUE"), ("no", " Yes"), ("0.0", "1.0")]),
    name=st.sampled_from(["Durée", " durée ", '"DURÉE"']),
    blank=st.booleans(),
)
def test_any_way_of_saving_reads_the_same(units, marks, encoding, newline, title, words, name, blank):
    separator, decimal = marks
    rows = [
        f"u{i}{separator}{time:.17e}".replace(".", decimal) + separator + words[failed]
        for i, (time, failed) in enumerate(units)
    ]
    lines = [*title, separator.join(["id", name, "Failed"]), *rows]
    text = (newline + (2 * separator + newline) * blank).join(lines)
    sample = read(text.encode(encoding), "durée", event="failed")
    assert list(zip(sample.x, ~sample.censored, strict=True)) == units


@pytest.mark.parametrize(
    "content",
    [
        "0.77\n1.74\n12\n",
        "survival time\n0.77\n\n1.74\n12",
        "Rainfall in March\n\ninches\n0,77\n1,74\n12\n",
        'time\n"0,77"\n"1,74"\n12\n',
        "0.77, 1.74,\n12.",
        "Data set 1:\n0.77, 1.74,\n12,\n",
        "0,77; 1,74; 12",
        "0.77 1.74 12",
        ",0\n0,0.77\n1,1.74\n2,12",
        'Report\n""\ntime\n0.77\n1.74\n12',
        "sep=,\ntime\n0.77\n1.74\n12",
        "sep=;\nname;time\na;0,77\nb;1,74\nc;12\n",
        ",time\n0,0.77\n1,1.74\n2,12\n",
        "time,\n0.77,\n1.74,\n12,\n",
        'time,note\n0.77,"a; b,\nc"\n1.74,\n12,x\n',
        workbook(notes=[], data=[["A title"], [], [None, "time"], [None, 0.77], [], [None, 1.74], [None, "12"]]),
    ],
    ids=range(16),
)
def test_one_column_of_numbers_needs_no_options(content):
    assert read(content).x.tolist() == [0.77, 1.74, 12]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", {}, "no numbers"),
        ("time\n1.5\nabc\n2", {}, "row 3: 'abc' is not a number"),
        ("1.5\nabc\n2", {}, "row 2: 'abc' is not a number"),
        ("time\nNA\n2.5\n3", {}, "row 2: 'NA'"),
        ("time\noops\n2.5\n3", {}, "row 2: 'oops'"),
        ("1.5x\n2.5\n3", {}, "row 1: '1.5x'"),
        ('time\n1.5\n""\n2', {}, "row 3: the cell is empty"),
        ("id,time\na,1.5\nb,\nc,2", {}, "row 3: the cell is empty"),
        ("id,time\na,\nb,1.5\nc,2", {}, "row 2: the cell is empty"),
        ("id,time\na,oops\nb,1.5\nc,2", {}, "row 2: 'oops'"),
        ('time\n""\n1.5\n2', {}, "row 2: the cell is empty"),
        ("life in days\nabout 3\n1.5\n2", {}, "row 2: 'about 3'"),
        ("id,time\na,1.5\nb,2\nTotal,3.5", {}, "row 4: 'Total' looks like a summary"),
        ('unit,cycles\n1,"1,200,000"\n2,"2,500,000"', {}, "name the column"),
        ("id time status temp\n1 12.5 1 300\n2 13.5 1 400\n3 14.5 1", {}, "name the column"),
        ("1,12.5,1,300,2\n2,13.5,1,400,\n3,14.5,1,200,1", {}, "name the column"),
        ("12.5 (censored)\n15\n17", {}, "row 1"),
        ("O.5\n1.5\n1.7", {}, "row 1"),
        ("A,NA\nB,12\nC,13", {"column": "2"}, "row 1: 'NA'"),
        ("time,ended\n12,TRUE\n15,FALSE", {}, "'ended' may say which units failed"),
        ("id;time\na;1.200\nb;950", {}, "row 2: .* thousands or decimals"),
        ("1.5, , 2.5", {}, "row 1: the cell is empty"),
        ("time\n1.5\n-2", {}, "row 3: the time is -2"),
        ("time\n1.5\n1e999", {}, "row 3: .* too large"),
        ("time\n1.5\n1_000", {}, "row 3"),
        ("time\n1,234\n987", {}, "row 2: .* thousands or decimals"),
        ("a;time\nx;1.234\ny;2,5", {}, "row 3: .* mix"),
        ("12,1\n15,0", {}, "row 1: .* one number or two"),
        ("1.2,1\n1.5,0", {}, "name the column"),
        ("1.2,1,\n1.5,0,", {}, "name the column"),
        ("1,200, 1,350, 900", {}, "row 1: some commas"),
        ("time,failed\n1,5,1\n2,5,0", {"event": "failed"}, "row 2: .* more cells"),
        ("time,status\n1.5,1\n2.5,2", {"event": "status"}, "row 3: '2' .* R's 1/2"),
        ("time,status\n1.5,1\n2.5,", {"event": "status"}, "row 3: the flag is empty"),
        ("time,Time\n1.5,1\n2.5,2", {"column": "time"}, "more than one"),
        ("a,b\n1.5,1\n2.5,2", {"column": "time"}, "no column 'time'; the columns are 'a', 'b'"),
        ('time,note\n1.5,"open\n2.5,x\n', {}, "row 2: .* never closed"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x01 1 2 3 4 5 6 7 8 9", {}, "neither text"),
        (b"PK\x03\x04broken", {}, "damaged"),
        (workbook(a=[[1]], b=[[2]]), {}, "choose a sheet"),
        (workbook(a=[["time"], [1], ["#DIV/0!"], [2]]), {}, "row 3"),
        (workbook(a=[["time"], [1], ["=A2*2"], [2]]), {}, "row 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_or_ambiguous_is_named(content, options, words):
    with pytest.raises(ValueError, match=words):
        read(content, **options)


def test_options_settle_what_is_ambiguous():
    assert read("time\n1,234\n987", decimal=",").x.tolist() == [1.234, 987]
    assert read("12,1\n15,0", "1", censored="2").censored.tolist() == [True, False]
    assert read(workbook(a=[[1]], b=[[2]]), sheet="B").x.tolist() == [2]


@settings(max_examples=500)
@given(st.text('0123456789.,; \t\r\n"ae-', max_size=30) | st.binary(max_size=30))
def test_any_file_gives_a_sample_or_one_line(content):
    try:
        assert read(content).n >= 1
    except ValueError as error:
        assert "\n" not in str(error)


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100 * sources.SIZE_LIMIT)
    with pytest.raises(ValueError, match="larger than 50 MB"):
        rf.read_sample(tmp_path / "huge.csv")
