"""Tables with what people and programs put around them, and what the libraries get wrong."""

import bz2
import datetime as dt
import gzip
import io
import re
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from pandas.io.sas.sas_constants import sas_date_formats, sas_datetime_formats

import core
from core.base import limits
from core.records.setting import apply_fix
from tests.cohorts import LOG, SPANS, cohort, log, plain
from tests.support import (
    REFERENCE,
    cells,
    codes,
    finding,
    gaps,
    histories,
    refusal,
    suspicions,
    table,
)

CLEAN = plain(cohort())
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, BODY = TEXT.split("\n", 1)
TRUTH = gaps(CLEAN, SPANS)


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return stream.getvalue()


def assert_same(read, mapping=SPANS):
    data = core.build_gaps(read, mapping)
    assert histories(data) == histories(TRUTH)
    assert (data.gaps[0].x == TRUTH.gaps[0].x).all()


FORMS = {
    "units": (
        CLEAN.assign(age=CLEAN.age.map("{} years".format), score=CLEAN.score.map("{}%".format)),
        "units",
    ),
    "plural": (CLEAN.assign(stop=CLEAN.stop.map(lambda n: f"{n} day{'s' * (n > 1)}")), "units"),
    "currency": (
        CLEAN.assign(
            age=CLEAN.age.map("{},00 €".format), score=CLEAN.score.map("US${:.2f}".format)
        ),
        "units",
    ),
    "labels": (
        f"{HEADER}\nPatient,No.,From,To,Length,Event?,Drug,Age (y),Score\n{BODY}",
        "label-rows",
    ),
    "unit row": (f"{HEADER}\n,,days,days,days,,,years,\n{BODY}", "label-rows"),
    "total": (
        f"{TEXT}Total,,,,1234,55,,,\n\n* Source: wards A, B\nExported 2024-01-05\n",
        "footer-rows",
    ),
    "bare sums": (f"{TEXT},,,,{CLEAN.gap.sum()},{CLEAN.event.sum()},,,\n", "footer-rows"),
    "spaces": (TEXT.replace(",", " "), None),
    "aligned": (CLEAN.to_string(index=False), None),
    "row names": (CLEAN.to_csv(sep=" ", index_label=False, quoting=2), "row-names"),
    "tab row names": (CLEAN.to_csv(sep="\t", index_label=False), "row-names"),
    "gz": (gzip.compress(TEXT.encode()), None),
    "bz2": (bz2.compress(TEXT.encode()), None),
    "zip": (zipped(README_txt="a,b\n1,2", data_csv=TEXT), None),
}


@pytest.mark.parametrize("form", FORMS)
def test_as_people_save_them(form):
    content, note = FORMS[form]
    assert_same(read := table(content))
    assert note is None or note in codes(read.notes)


@pytest.mark.parametrize("form", ["labels", "total", "bare sums"])
def test_rows_that_were_passed_over_can_be_read_as_data(form):
    content, code = FORMS[form]
    reading = apply_fix(finding(table(content).notes, code).fixes[0], core.ImportOptions())
    assert len(table(content, **vars(reading))) > len(CLEAN)


def test_rows_that_only_look_like_margins_are_data():
    assert len(table("id,z,x,y\nP1,NA,NA,NA\nP2,1,2,3\nP3,1,2,3\nP4,0,2,3\nP5,,,\n")) == 5
    assert len(table("id,z,x\nAnn Lee,1,2\nBo Li,0,3\nCy Wu,1,1\nMax Roe,1,4\n")) == 4


UNITS = ["no.", "#", "days", "days", "days", "0/1", "yes/no", "(years)", "points", "text"]


@pytest.mark.parametrize("title", ["", "Ward 4\n"])
def test_a_row_of_units_is_never_the_header(title):
    units, body = ",".join(UNITS), BODY.replace("\n", ",seen\n")
    # Under names of which one is lacking, so that the units are the fuller row; and above them.
    for head in (f"{HEADER},\n{units}", f"{units}\n{HEADER},remark"):
        assert_same(table(f"{title}{head}\n{body}"))


def test_names_may_be_units_and_may_follow_group_headings():
    assert table("id,days,years\n1,2,3\n2,3,4\n").names == ["id", "days", "years"]
    read = table("Who,Stay,,Arm\nid,days,event,drug\n1,2,1,0\n2,3,0,1\n")
    assert read.names == ["id", "days", "event", "drug"]


def test_a_few_doses_stay_categories():
    data = gaps(CLEAN.assign(score=(10 * (1 + CLEAN.id % 3)).map("{} mg".format)), SPANS)
    assert data.covariates[1].levels == ("10 mg", "20 mg", "30 mg")


def test_archives_are_limited_and_several_tables_are_asked_about(monkeypatch):
    two = zipped(a_csv=TEXT, b_csv="x,y\n1,2\n")
    assert len(refusal("no-such-sheet", table, two).fixes) == 2
    assert table(two, sheet="b.csv").names == ["x", "y"]
    assert "damaged" in refusal("unreadable", table, FORMS["gz"][0][:-30]).message
    monkeypatch.setattr(limits, "FILE_BYTES", 2000)
    for form in ("gz", "zip"):
        refusal("too-large", table, FORMS[form][0])


def test_parquet_is_named_with_the_way_out():
    assert "Parquet" in refusal("unreadable", table, b"PAR1" + bytes(50)).message


def statistical(tmp_path, kind, frame, **how):
    path = tmp_path / f"data.{kind.replace('xport', 'xpt')}"
    getattr(pyreadstat, f"write_{kind}")(frame, str(path), **how)
    return path


@pytest.mark.parametrize(
    ("kind", "style", "origin", "unit"),
    [
        ("dta", "%tdnn/dd/CCYY", "1960-01-01", "D"),
        ("dta", "%tcDDmonCCYY_HH:MM", "1960-01-01", "ms"),
        ("sav", "QYR8", "1582-10-14", "s"),
        ("xport", "WORDDATE18.", "1960-01-01", "D"),
        ("xport", "DATEAMPM22.", "1960-01-01", "s"),
    ],
)
def test_dates_are_known_by_their_formats_family(kind, style, origin, unit, tmp_path):
    frame, names = log(cohort()), ("entered", "admitted", "left")
    since = (dt.date(1970, 1, 1) - dt.date.fromisoformat(origin)).days
    per_day = pd.Timedelta(days=1) / pd.Timedelta(1, unit)
    for name in names:
        frame[name] = ((frame[name] - pd.Timestamp(0)).dt.days + since) * per_day
    formats = dict.fromkeys((*names, "odd"), style)
    path = statistical(tmp_path, kind, frame.assign(odd=1e22), variable_format=formats)
    assert_same(core.read_table(path), LOG)


@pytest.mark.parametrize("suffix", ["sav", "zsav", "por"])
def test_what_pspp_writes(suffix):
    read = core.read_table(REFERENCE / "formats" / f"spss.{suffix}")
    assert {name.lower(): cells(read, name) for name in read.names} == {
        "id": ["1", "2", "3"],
        "site": ["North", "East", ""],
        "income": ["", "50", ""],
        "answer": ["a", "", "b"],
        "day": ["2024-02-01", "1960-01-01", "2024-12-31"],
        "at": ["2024-02-01 12:30:00", "2024-02-02", "2024-12-31 23:59:00"],
        "stay": ["1.5", "0.25", "40"],
    }


def test_a_users_sas_formats_and_names_cut_to_the_same():
    read = core.read_table(REFERENCE / "formats" / "own-formats.xpt")
    assert cells(read, "grp") == cells(read, "cause") == ["1", "2"]
    assert cells(read, "day") == ["2024-02-01", ""]
    refusal("duplicate-column", read.column, "treatmen")


def test_only_sas_own_formats_make_dates(tmp_path):
    dates = [*sas_date_formats, "EURDFDE9.", "NLDATEYM", "YYWEEKV", "WEEKU5."]
    moments = [*sorted(set(sas_datetime_formats) - {"TOD"}), "NLDATM", "DATETIME22.3"]
    own = ["DAYSF", "MONEY8.", "WEEKS", "YEARS", "DATEGRP", "DTYPE", "QTRF", "JULY", "TIMEPT"]
    formats = {f"v{k}": style for k, style in enumerate([*dates, *moments, *own])}
    frame = pd.DataFrame(dict.fromkeys(formats, (2.0, 3.0)))
    read = core.read_table(statistical(tmp_path, "xport", frame, variable_format=formats))
    assert {style: cells(read, name)[0] for name, style in formats.items()} == (
        dict.fromkeys(dates, "1960-01-03")
        | dict.fromkeys(moments, "1960-01-01 00:00:02")
        | dict.fromkeys(own, "2")
    )


def test_spss_portable(tmp_path):
    assert_same(core.read_table(statistical(tmp_path, "por", CLEAN)))


def test_durations_keep_their_days(tmp_path):
    frame = CLEAN.assign(start=CLEAN.start * 86400, stop=CLEAN.stop * 86400)
    path = statistical(
        tmp_path, "sav", frame, variable_format={"start": "DTIME11", "stop": "TIME8"}
    )
    assert_same(core.read_table(path))


def test_partly_labelled_numbers_and_ids_keep_their_codes(tmp_path):
    labels = {
        "score": {0: "none", 10: "worst"},
        "id": dict.fromkeys(CLEAN.id, "Smith"),
        "z": {1: "Drug"},
    }
    read = core.read_table(statistical(tmp_path, "sav", CLEAN, variable_value_labels=labels))
    assert_same(read, replace(SPANS, treated="Drug"))
    coded = CLEAN.assign(score=CLEAN.score.replace(7, 11))
    path = statistical(tmp_path, "dta", coded, variable_value_labels={"score": {11: "Refused"}})
    assert codes(suspicions(core.build_gaps(core.read_table(path), SPANS))) == {
        "suspect-missing-code"
    }


@pytest.mark.parametrize(("kind", "how"), [("xport", {}), ("dta", {"version": 12})])
@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1252", "Größe"), ("cp1250", "Dvořák"), ("utf-8", "Zoë")]
)
def test_a_file_that_does_not_state_its_encoding(kind, how, encoding, word, tmp_path):
    raw = word.encode(encoding)
    path = statistical(tmp_path, kind, pd.DataFrame({"id": [1, 2], "v": "Q" * len(raw)}), **how)
    read = table(path.read_bytes().replace(b"Q" * len(raw), raw), path.name)
    assert cells(read, "v") == [word] * 2
    assert encoding in finding(read.notes, "encoding-guessed").message


def workbook(frame, change, corner=0):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "yyyy-mm-dd"}) as book:
        book.add_worksheet("Lookup").write_row(0, 0, ["a", "b"])
        book.worksheets()[0].write_row(1, 0, [1, 2])
        sheet = book.add_worksheet("Data")
        sheet.activate()
        book.worksheets()[0].hide()
        for number, row in enumerate([frame.columns, *frame.itertuples(index=False)]):
            sheet.write_row(corner + number, corner, [None if pd.isna(v) else v for v in row])
        change(sheet, book)
    return table(stream.getvalue(), "data.xlsx")


def test_hidden_sheets_merged_cells_hidden_rows_and_strays():
    def change(sheet, book):
        sheet.merge_range(0, 2, 0, 10, "A study of ours")
        for _, rows in CLEAN.groupby("id"):
            for place in (0, 7) if len(rows) > 1 else ():
                span = rows.index[0] + 3, place + 2, rows.index[-1] + 3, place + 2
                sheet.merge_range(*span, int(rows.iloc[0, place]))
        sheet.set_row(9, options={"hidden": True})
        sheet.write("XFD1048576", "x")
        sheet.write_blank("XFA900000", None, book.add_format({"bold": True}))

    assert_same(read := workbook(CLEAN, change, corner=2))
    assert "row 10" in finding(read.notes, "hidden-rows").message
    assert "XFD1048576" in finding(read.notes, "stray-cells").message
    assert {"merged-cells", "sheet-guessed"} <= codes(read.notes)


def test_an_error_cell_is_never_the_absence_of_an_event():
    frame = log(cohort())
    for column, check in (("admitted", "error-cells"), ("age", "suspect-error-cells")):
        place = 1 + frame.columns.get_loc(column)
        read = workbook(
            frame, lambda s, _, c=place: s.write_formula(3, c, "=1/0", None, "#DIV/0!"), 1
        )
        if column == "age":
            found = finding(core.build_gaps(read, LOG).notes, check)
        else:
            found = refusal(check, core.build_gaps, read, LOG)
        assert "“#DIV/0!” on line 4" in found.message


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_error_cells_in_other_workbooks(suffix):
    column = core.read_table(REFERENCE / "formats" / f"error.{suffix}").column("v")
    assert column.error_cells().tolist() == [False, True, False]


@pytest.mark.parametrize("suffix", ["ods", "xlsx", "xls"])
def test_one_workbook_in_each_format_that_libreoffice_saves(suffix):
    read = core.read_table(REFERENCE / "formats" / f"sheets.{suffix}")
    assert (read.used.sheet, read.used.header_line) == ("Data", 4)
    assert {name: " ".join(cells(read, name)) for name in read.names if name != "day"} == {
        "id": "A A B C C D D",
        "drug": "1 1 0 0 0 1 1",
        "left": "5 1 2 0 0 3 3",
        "right": "5 1 2 0 0 4 4",
        "stay": "1.5 0.25 2 1 1 1 1",
        "twice": "2 #DIV/0! 0 0 0 2 2",
    }
    assert cells(read, "day")[:2] == ["2024-02-01", "2024-03-01 09:30:00"]
    assert "rows 8 and 9" in finding(read.notes, "hidden-rows").message
    assert "3 merged cells" in finding(read.notes, "merged-cells").message


def edited_ods(old, new):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(REFERENCE / "formats" / "sheets.ods") as saved,
        zipfile.ZipFile(stream, "w") as copy,
    ):
        assert re.search(old, saved.read("content.xml"))
        for name in saved.namelist():
            copy.writestr(name, re.sub(old, new, saved.read(name)))
    return table(stream.getvalue(), "data.ods")


def test_an_ods_formula_without_a_result_is_no_empty_cell():
    formula = rb'(table:formula="of:=2\*\[.C5\]")[^>]*><text:p>2</text:p>'
    assert edited_ods(formula, rb"\1>").column("twice").about.uncalculated
    assert not edited_ods(formula, rb"\1><text:p/>").column("twice").about.uncalculated


def test_an_ods_row_that_repeats_without_end_is_refused():
    hidden = rb'table:visibility="collapse"[^>]*'
    refusal("too-large", edited_ods, hidden, b'table:number-rows-repeated="900000000"')


def test_formulas_that_were_never_calculated():
    def formulas(values):
        return lambda sheet, _: [
            sheet.write_formula(k + 1, 2, "=1", None, v) for k, v in enumerate(values)
        ]

    assert_same(workbook(CLEAN, formulas(CLEAN.start)))
    refusal("uncalculated", core.build_gaps, workbook(CLEAN, formulas(0 * CLEAN.start)), SPANS)
    # Among results, a stored 0 cannot be told from one.
    assert not workbook(CLEAN, formulas([0, 5])).column("start").about.uncalculated
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [list(CLEAN.columns), *CLEAN.assign(age="=1+1").values.tolist()]:
        book.active.append(row)
    book.save(stream)
    refusal("uncalculated", core.build_gaps, table(stream.getvalue()), SPANS)
