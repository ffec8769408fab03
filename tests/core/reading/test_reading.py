"""Files as people save them."""

import io
import locale
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import core
from core.base import limits
from core.records.forms import Numbering
from core.tables.fields import make_field
from tests.support import (
    MAPPING,
    analyze,
    cells,
    codes,
    finding,
    numbers,
    refusal,
    switching,
    table,
)


def values(read, name):
    return make_field(read, Numbering(), name, "gap", 1).numbers().tolist()


@pytest.mark.parametrize("name", ["C", "de_DE.UTF-8"])
def test_decimal_commas_under_any_locale(name):
    try:
        locale.setlocale(locale.LC_NUMERIC, name)
    except locale.Error:
        pytest.skip(f"needs the locale {name}")
    try:
        assert values(table("id;W\n1;0,435\n2;2,87\n"), "W") == [0.435, 2.87]
    finally:
        locale.setlocale(locale.LC_NUMERIC, "C")


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("3.5", [1200, 3.5]),
        ('"3,5"', [1.2, 3.5]),
        ('"1,000,000"', [1200, 1e6]),
        ('"2.500,5"', [1.2, 2500.5]),
    ],
)
def test_the_rest_of_the_column_settles_a_doubtful_number(other, expected):
    read = table(f'id,gap time\n1," 1,200 "\n2,{other}\n')
    assert read.names == ["id", "gap time"]
    assert values(read, "gap time") == expected


@pytest.mark.parametrize(
    "text",
    [
        'id,w\n1," 1,200 "\n2,950\n',
        "id;w\n1;1.200\n2;3.400\n",
        "id,w\n1,1.200\n2,950\n",
        'id,w,x\n1,"1,200",0.5\n2,"3,400",1\n',
    ],
)
def test_a_number_that_nothing_settles_is_asked_about(text):
    assert refusal("ambiguous-number", values, table(text), "w").setting == "decimal"
    assert {values(table(text, decimal=mark), "w")[0] for mark in ".,"} == {1.2, 1200}


def test_other_columns_settle_a_number_with_a_note():
    read = table("id;w;x\n1;1.200;0,5\n2;950;1\n")
    assert values(read, "w") == [1200, 950]
    assert "1200" in finding(read.notes, "decimal-from-file").message
    assert values(table("id,w\n1,1.234\n2,5.678\n"), "w") == [1.234, 5.678]


def test_marks_and_signs():
    assert values(table("id;w\n1;1 200,5\n2;−3\n3;1'000\n4;1,5e3\n5;1\xa0000\n6;４３\n"), "w") == [
        1200.5,
        -3,
        1000,
        1500,
        1000,
        43,
    ]


@pytest.mark.parametrize(
    "cell", ["<5", "12 days", "inf", "1e999", "1_0", "#DIV/0!", '"2,5"', "1.2.3"]
)
def test_a_stray_cell_is_named(cell):
    error = refusal("not-a-number", values, table(f"id,w\n1,1.5\n\n2,{cell}\n3,2.5\n"), "w")
    assert cell.strip('"') in error.message
    assert "line 4" in error.message


def test_a_number_that_would_overflow_is_named():
    assert (
        "line 3" in refusal("huge-number", values, table("id,w\n1,2\n2,8.988e307\n"), "w").message
    )


def test_missing_marks_but_none_is_a_level():
    read = table("id,v\n1,NA\n2,n/a\n3,.\n4,NULL\n5,#N/A\n6,\n7,None\n")
    assert read.column("v").missing.tolist() == [True] * 6 + [False]
    coded = table("id,v\n1,-99.0\n2,NA\n3,?\n", missing=("-99", "?"))
    assert coded.column("v").missing.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        *(
            (name, "Größe")
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        ("cp1251", "повторная госпитализация"),
        ("cp932", "再入院までの日数と年齢"),
    ],
)
def test_encodings(encoding, word):
    read = table(f"id,{word}\r\n1,2\r\n3,4\r\n".encode(encoding))
    assert read.names == ["id", word]
    assert ("encoding-guessed" in codes(read.notes)) == encoding.startswith("cp")


@pytest.mark.parametrize(("damage", "remedy"), [(b"\xff", "correct it"), (b"\x00", "remove it")])
def test_one_bad_byte_is_named_and_does_not_change_the_encoding(damage, remedy):
    content = ("id,w\n" + "é,1\n" * 100).encode() + damage + b",2\n"
    message = refusal("unreadable", table, content).message
    assert "line 102" in message
    assert remedy in message


def test_every_guess_is_shown_and_can_be_overridden():
    content = "Title\nid;šx|y\n1;2|3\n".encode("cp1250")
    assert table(content).used == core.ImportOptions(
        encoding="cp1252", separator=";", decimal=".", header_line=2, first_line=3, last_line=3
    )
    assert table(content, encoding="cp1250", separator="|", header_line=2).names == ["id;šx", "y"]
    assert refusal("unreadable", table, content, encoding="utf-8").setting == "encoding"
    assert refusal("bad-setting", table, content, encoding="rot13").setting == "encoding"


def test_titles_empty_rows_and_columns_keep_the_files_line_numbers():
    read = table(
        'sep=;\rS 12;;;;\rExported;2024;;;\r;;;;\r; ID ;;w;note\r;007;;1;"two\rlines"\r\r;7;;2;\r'
    )
    assert read.names == ["ID", "w", "note"]
    assert cells(read, "id") == ["007", "7"]
    assert read.lines.tolist() == [6, 9]


def test_duplicate_headers_are_never_picked_silently():
    read = table("id,w,w,id\n1,2,3,1\n")
    assert read.names == ["id", "w (1)", "w (2)"]
    assert "w (2)" in refusal("duplicate-column", read.column, "w").message


def test_rows_of_the_wrong_length():
    assert (
        "Line 3"
        in refusal("too-many-cells", table, "id,w,z\n1,2,0\n2,2,5,1\n3,1,1\n4,1,0\n").message
    )
    assert "line 3" in finding(table("id,w,z\n1,2,0\n2,1\n3,1,1\n").notes, "uneven-rows").message
    assert not table("id,w\n1,2,\n2,1,\n").notes


def test_an_open_quote_cannot_swallow_rows():
    assert "line 3" in refusal("unreadable", table, 'id,w,n\n1,2,a\n2,3,"b\n3,4,c\n4,5,d\n').message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\n \n,,\n", "empty"),
        (b"id,w\n", "no rows"),
        (b"1,2\n3,4\n", "column names"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a table"),
        (np.random.default_rng(0).bytes(5000), "not a table"),
        (b"PK\x03\x04broken", "damaged"),
    ],
    ids=range(7),
)
def test_a_file_with_no_table(content, words):
    assert words in refusal("unreadable", table, content).message


def test_a_missing_locked_or_misnamed_file(tmp_path, monkeypatch):
    refusal("unreadable", core.read_table, tmp_path / "absent.csv")
    refusal("unreadable", core.read_table, tmp_path)
    refusal("unreadable", table, b"id,w\n1,2\n", "data.dta")
    (tmp_path / "locked.csv").touch()

    def locked(_):
        raise PermissionError

    monkeypatch.setattr(type(tmp_path), "read_bytes", locked)
    assert (
        "another program" in refusal("unreadable", core.read_table, tmp_path / "locked.csv").message
    )


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, (corner, rows) in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.cell(corner + r, corner + c, value)
    book.save(stream)
    return stream.getvalue()


def test_workbook_sheets_stored_numbers_and_row_numbers():
    rows = [
        ["id", "w", "day", "flag"],
        ["007", 1.234, pd.Timestamp("2024-02-01"), True],
        [8, 950, None, False],
    ]
    content = workbook(Notes=(1, [["Read me"]]), Data=(3, rows), Other=(1, [["a", "b"], [1, 2]]))
    read = table(content, "data.xlsx")
    assert (read.used.sheet, read.sheets) == ("Data", ("Notes", "Data", "Other"))
    assert values(read, "w") == values(table(content, decimal=","), "w") == [1.234, 950]
    assert [cells(read, name)[0] for name in ("id", "day", "flag")] == ["007", "2024-02-01", "TRUE"]
    assert read.lines.tolist() == [4, 5]
    assert table(content, sheet="Other").names == ["a", "b"]
    assert refusal("no-such-sheet", table, content, sheet="x").setting == "sheet"


def test_text_typed_into_a_workbook_is_not_settled_by_stored_numbers():
    for rows in ([[1, "1,200", 0.5], [2, 950, 1]], [[1, "1,200", 1], [2, 9.5, 1]]):
        read = table(workbook(Data=(1, [["id", "w", "x"], *rows])))
        assert refusal("ambiguous-number", values, read, "w").setting == "decimal"


@pytest.mark.parametrize("kind", ["dta", "sav", "xport"])
def test_statistical_files_with_value_labels(kind, tmp_path):
    frame, path = switching(), tmp_path / f"data.{kind.replace('xport', 'xpt')}"
    if kind == "xport":
        pyreadstat.write_xport(frame, str(path))
    else:
        coded = frame.assign(site=frame.site.map({"north": 1, "south": 2, "west": 3}))
        labels = {"site": {1: "north", 2: "south", 3: "west"}, "event": {0: "No", 1: "Yes"}}
        getattr(pyreadstat, f"write_{kind}")(coded, str(path), variable_value_labels=labels)
    data = core.build_gaps(core.read_table(path), MAPPING)
    assert data.covariates[1].levels == ("north", "south", "west")
    assert (numbers(core.analyze(data)) == numbers(analyze(frame))).all()


def test_single_precision_in_stata_reads_as_typed(tmp_path):
    pd.DataFrame({"w": np.float32([0.2, 1.234]), "id": [1, 2]}).to_stata(tmp_path / "a.dta")
    assert values(core.read_table(tmp_path / "a.dta"), "w") == [0.2, 1.234]


def test_limits_refuse_before_reading(tmp_path, monkeypatch):
    path = tmp_path / "data.csv"
    path.write_bytes(b"a,b\n" * 300)
    refusal("too-large", table, ",".join(f"c{i}" for i in range(5001)) + "\n" + "1," * 5000 + "1")
    content = workbook(Data=(1, [["a", "b"], [1, 2]]))
    stretched = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stretched, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"A1:B2"', b'"A1:XFD1048576"'))
    assert table(stretched.getvalue()).names == ["a", "b"]  # a stated extent is no cell
    monkeypatch.setattr(type(path), "read_bytes", None)
    for limit, most, read, given, words in (
        ("SHEET_CELLS", 1, table, content, "cells in one sheet"),
        ("UNPACKED_BYTES", 1000, table, content, "once unpacked"),
        ("ROWS", 200, core.read_table, path, "rows in this file"),
        ("FILE_BYTES", 200, core.read_table, path, "bytes in this file"),
    ):
        with monkeypatch.context() as alone:
            alone.setattr(limits, limit, most)
            assert words in refusal("too-large", read, given).message


def test_cells_are_found_across_chunks():
    read = table("id,w\n" + "".join(f"{i},1\n" for i in range(60_000)))
    assert len(read.column("id").text.chunks) > 2
    assert read.column("id").cells(150, 59_000) == [str(i) for i in range(150, 59_000)]
