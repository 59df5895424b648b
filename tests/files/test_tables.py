from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hopfgen import InputError
from hopfgen.tables import TableFormat, read_table

NAMES = ["t", "S", "I"]
COLUMNS = [[0, 1.5, 3], [1200, np.nan, 950.25], [-1, 2e-3, 30]]
CLEAN = "t,S,I\n0,1200,-1\n1.5,,2e-3\n3,950.25,30\n"
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "bars": CLEAN.replace(",", " | "),
    "quoted decimal commas": 't,S,I\n0,1200,-1\n"1,5",,"0,002"\n3,"950,25",30',
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Cases, weekly, by county, 2024\n\n" + CLEAN,
    "padded title": "Cases,,\nExported,2024-01-05,\n,,\n" + CLEAN,
    "units": CLEAN.replace("I\n", "I\ndays,people,people\n"),
    "footer": CLEAN + "\nSource: the county\n",
    "comments": '# a 5" floppy, 1\n' + CLEAN.replace("\n3", "\n# 2,1,1\n3"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n").replace("t,", ",t,").replace("\n", "\n,"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0 ").replace("\n", " \n "),
    "repeated header": CLEAN.replace("\n3", "\nt,S,I\n3"),
    "words for gaps": CLEAN.replace(",,", ",N/A,"),
    "Unicode minus": CLEAN.replace("-", "\u2212"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "German thousands": "t;S;I\n0;1.200;-1\n1,5;-;0,002\n3;950,25;30",
    "French thousands": "t;S;I\n0;1\u202f200;-1\n1,5;;0,002\n3;950,25;30",
    "aligned": "# t    S      I\n  0    1200   -1\n  1.5  nan    2e-3\n  3    950.25 30\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, expected=NAMES, encoding="utf-8", **format):
        (tmp_path / "data.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "data.csv", expected, TableFormat(**format))

    return read


def assert_is_clean(table):
    assert list(table.names) == NAMES
    np.testing.assert_array_equal([table.numbers(name, gaps=True) for name in NAMES], COLUMNS)


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_untidy_text_reads_like_clean_text(read, name):
    assert_is_clean(read(SAME_AS_CLEAN[name]))


@pytest.mark.parametrize("name", sorted(SAME_AS_CLEAN.keys() - {"units"}))
def test_the_header_is_found_without_knowing_its_names(read, name):
    assert_is_clean(read(SAME_AS_CLEAN[name], expected=()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    table = read(f"Fälle\n{CLEAN}".replace("\n", "\r\n"), encoding=encoding)
    assert_is_clean(table)
    assert len(table.warnings) == (encoding == "cp1252")


def test_rows_left_out_are_named(read):
    (remark,) = read(SAME_AS_CLEAN["footer"]).warnings
    assert "line 6" in remark
    assert "Source: the county" in remark


def test_one_column_with_decimal_commas(read):
    assert read("S\n1,5\n2\n2,25\n").numbers("S").tolist() == [1.5, 2, 2.25]


def test_columns_that_are_not_asked_for_may_hold_anything(read):
    table = read('t,note,Na\n0,"wet, cold\nand dark",1\n1,dry,2\n')
    assert table.numbers("Na").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no rows of numbers"),
        ("t,S\n", "no rows of numbers"),
        ("0,1\n1,2\n", "no header"),
        ("t,S,S\n0,1,2\n", "2 columns named 'S'"),
        ("t,S\n0,1\n1,2,5\n", "line 3 has 3 cells, but the header on line 1 names 2"),
        ("t S I\n0 1 2\n1   2\n2 1 1\n", "line 3 has 2 cells.*write NA"),
        ("t,S\n0,1\n1,<5\n", "line 3, column 'S': '<5' is not a number"),
        ("t,S\n0,1\nclosed,closed\n2,3\n", "line 3, column 'S': 'closed' is not a number"),
        ("t,S\n0,12%\n", "'12%' is not a number"),
        ("t,S\n0,1_0\n", "'1_0' is not a number"),
        ("t,S\n0,1e999\n", "not a finite number"),
        ("t,S\n0,1\n1,\n", "line 3, column 'S': a value is missing"),
        ('t,S,note\n0,1,"a\n1,2,b\n2,3,c\n', "line 2: a quote is not closed"),
        ('t,S\n0,948\n1,"1,801"\n', r"1,801 could be 1\.801 or 1801.*--decimal"),
        ("t;S\n0;948\n1;1.801\n", r"1\.801 could be 1\.801 or 1801"),
        ("t;S\n0;0,5\n1;0.5\n2;1,801\n", "could be"),
    ],
)
def test_faults_are_named(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text).numbers("S")


def test_the_decimal_mark_can_be_given(read):
    assert read("t;S\n1;1.801\n", decimal=",").numbers("S") == [1801]
    assert read("t;S\n1;1.801\n", decimal=".").numbers("S") == [1.801]
    with pytest.raises(InputError, match="not a number with a decimal comma"):
        read("t;S\n1;1.5\n", decimal=",").numbers("S")


def test_a_customary_decimal_mark_is_noted(read):
    table = read("t;S\n1;1,801\n")
    assert table.numbers("S") == [1.801]
    assert "decimal comma" in table.warnings[0]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y",
        "%d.%m.%y", "%d-%b-%y", "%d %B %Y", '"%B %d, %Y"', "%Y-%m-%dT%H:%M:%SZ", "%G-W%V-%u",
        "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S",
    ],
)  # fmt: skip
def test_dates(read, form):
    days = [datetime(2024, 2, 1) + timedelta(7 * week) for week in range(6)]
    table = read("t,S\n" + "".join(f"{day:{form}},1\n" for day in days))
    assert table.has_dates("t")
    assert not table.has_dates("S")
    assert table.dates("t") == days


def test_day_and_month_are_not_guessed(read):
    text = "t,S\n01/02/2024,1\n01/03/2024,2\n"
    with pytest.raises(InputError, match=r"02 January 2024 or 01 February 2024.*--dates"):
        read(text).dates("t")
    assert read(text, dates="dmy").dates("t")[1] == datetime(2024, 3, 1)
    assert read(text, dates="mdy").dates("t")[1] == datetime(2024, 1, 3)
    with pytest.raises(InputError, match=r"line 3.*same order"):
        read("t,S\n13/02/2024,1\n02/14/2024,2\n").dates("t")
    with pytest.raises(InputError, match="'2023-02-30' is not a date"):
        read("t,S\n2023-02-27,1\n2023-02-30,2\n").dates("t")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook(tmp_path):
    rows = [["Cases"], [], [None, *NAMES], [None, 0, 1200, -1], [None, "1,5", None, 0.002]]
    rows += [[], [None, 3, 950.25, " 30 "]]
    path = workbook(tmp_path / "data.xlsx", About=[["version", "by"], [2, "us"]], Data=rows)
    assert_is_clean(read_table(path, NAMES))


def test_workbook_dates_sheets_and_formulas(tmp_path):
    sheets = {"A": [["t", "S"], [date(2024, 2, 1), 1]], "B": [["t", "S"], [0, "=1+1"]]}
    path = workbook(tmp_path / "data.xlsx", **sheets)
    with pytest.raises(InputError, match="sheets 'A', 'B'; choose one"):
        read_table(path, NAMES)
    assert read_table(path, NAMES, TableFormat(sheet="A")).dates("t") == [datetime(2024, 2, 1)]
    with pytest.raises(InputError, match=r"sheet 'B', row 2, column 'S': '=1\+1' is not a number"):
        read_table(path, NAMES, TableFormat(sheet="B")).numbers("S", gaps=True)


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut short", b"\xd0\xcf\x11\xe0 old"])
def test_other_spreadsheets_are_refused(tmp_path, content):
    (tmp_path / "data.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=r"save it as \.xlsx or CSV"):
        read_table(tmp_path / "data.xlsx")


def test_columns_in_memory():
    assert_is_clean(read_table(dict(zip(NAMES, COLUMNS, strict=True))))
    assert_is_clean(read_table(np.rec.fromarrays(COLUMNS, names=NAMES)))
    masked = np.ma.masked_equal([1200, -99, 950.25], -99)
    assert_is_clean(read_table({"t": np.array(COLUMNS[0]), "S": masked, "I": COLUMNS[2]}))
    days = np.array(["2024-02-01", "NaT"], "datetime64[ns]")
    assert read_table({"t": days}).dates("t") == [datetime(2024, 2, 1), None]
    for source, complaint in [({"t": [0, 1], "S": [1]}, "differ"), ([1], "list"), ({}, "empty")]:
        with pytest.raises(InputError, match=complaint):
            read_table(source)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
)
def test_any_numbers_come_back_or_are_called_ambiguous(tmp_path_factory, rows, marks):
    delimiter, decimal = marks
    lines = [NAMES, *([repr(value).replace(".", decimal) for value in row] for row in rows)]
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text("\n".join(map(delimiter.join, lines)))
    table = read_table(path)
    try:
        columns = [table.numbers(name) for name in NAMES]
    except InputError as error:
        if "could be" not in str(error):
            raise
        columns = [read_table(path, (), TableFormat(decimal)).numbers(name) for name in NAMES]
    np.testing.assert_array_equal(np.transpose(columns), rows)
