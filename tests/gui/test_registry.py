"""A registry's tables, from the files to a report, in the window alone."""

import shlex
import shutil
from dataclasses import replace

import docx
import pandas as pd
import pytest
from PySide6.QtWidgets import QApplication, QPushButton

import core
from core.cli.run import run
from core.project.examples import EXAMPLES
from core.project.loading import read_cohort
from core.records.edits import with_design, with_index
from core.records.linking import Link
from tests.gui.driver import choosing_codes

REGISTRY = EXAMPLES[3]
NAMES = ("labs", "patients", "prescriptions", "admissions")
FILES = [REGISTRY.path.with_name(f"registry_{name}.csv") for name in NAMES]


def test_four_files_to_a_word_report(user, tmp_path):
    user.click("Open files…", FILES)
    project, example = user.model.project, REGISTRY.project()
    assert [s.name for s in project.sources[:2]] == [s.name for s in example.sources[:2]]
    assert {each.link for each in project.further} == {each.link for each in example.further}
    user.click("Next: columns")
    assert "Say which mean treated" in user.text()
    user.choose(user.control("index"), "The first with a code…", choosing_codes(user, "I50*"))
    user.control("treated")
    user.click("Choose…", choosing_codes(user, "A10BK*"))
    assert "and staying on it, against not starting it" in user.text()
    user.control("dated")
    add = "Add a covariate from dated rows…"
    user.click(add, choosing_codes(user, "probnp", "NT-proBNP", table="labs"))
    assert "Missing for 0 of 1,419 subjects" in user.messages[-1]
    user.click(add, choosing_codes(user, "A10BA*", table="prescriptions"))
    user.click(add, choosing_codes(user, "", table="events"))
    mapping = user.model.project.mapping
    assert mapping.variables == (
        REGISTRY.mapping.variables[0],
        ("NT_proBNP", "last", "labs", "result", "365", "test=NT-proBNP"),
        ("any_A10BA", "any", "prescriptions", "365", "atc=A10BA*"),
        ("count_events", "count", "events", "365"),
    )
    ours, theirs = user.model.prepared.data, read_cohort(example)
    assert (ours.timeline.treated == theirs.timeline.treated).all()
    user.click("Next: cohort")
    user.click("Next: weights")
    user.tab("Over time")
    assert "How time in each arm ended" in user.text()
    user.click("Next: balance")
    assert "Balance over time" in user.text()
    user.click("Next: run the analysis")
    assert "As started" in user.text()
    assert "very large weights decide the count ratio" in user.text()
    user.click("Take the log of “NT_proBNP”")
    user.click("Export to Word", tmp_path / "report")
    document = docx.Document(tmp_path / "report.docx")
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    assert "log NT proBNP (in the last 365 days)" in cells
    text = " ".join(each.text for each in document.paragraphs)
    assert "the latest result in labs with test = NT-proBNP, in the last 365 days" in text
    ratio = user.model.project.result.burden.count_ratio
    assert ratio.ci_low < 0.7 < ratio.ci_high < 1

    user.menu("Copy as Command")
    command = shlex.split(QApplication.clipboard().text())[1:]
    assert run([*command, "--save", str(tmp_path / "again.recurra")]) == 0
    assert core.load_project(tmp_path / "again.recurra").result == user.model.project.result


def test_sheets_are_added_and_a_guess_is_corrected(user, tmp_path):
    with pd.ExcelWriter(tmp_path / "export.xlsx") as book:
        for name, path in zip(NAMES, FILES, strict=True):
            frame = pd.read_csv(path, sep=None, engine="python")
            frame[frame.iloc[:, 0] < "H0200"].to_excel(book, sheet_name=name, index=False)
    user.open(tmp_path / "export.xlsx")
    user.click("Add tables…")
    user.menu("All these sheets")
    QApplication.activePopupWidget().close()
    guessed = user.model.project
    assert (guessed.reading.sheet, guessed.joined_reading.sheet) == ("admissions", "patients")
    assert guessed.further[0].link == Link("labs", "sampled", "patient_no")

    user.choose(user.page.tables.controls[2, "Date"], "result")
    assert user.model.prepared.problem.message.startswith("In the table “labs”: ")
    user.model.undo()
    user.settle()
    user.choose(user.page.tables.controls[2, "Holds"], "More on subjects")
    assert user.model.prepared.problem.code == "repeated-subjects"
    user.choose(user.page.tables.controls[3, "Holds"], "Dated rows: drugs, tests")
    assert set(user.model.project.further) == set(guessed.further)
    user.choose(user.page.tables.controls[2, "Holds"], "The events")
    assert user.model.project.reading.sheet == "prescriptions"
    assert user.model.project.further[0].link == Link("admissions", "admitted")
    user.click("Undo")
    user.click("Remove")
    assert user.model.project.joined is None


def test_a_further_table_is_read_by_its_own_settings(user, tmp_path):
    user.window.files.open_example(REGISTRY)
    user.settle()
    user.go("Data")
    user.tab("labs")
    user.type(user.control("further_last_line"), "5000")
    assert [len(each.table) for each in user.model.prepared.further][1] == 4999
    assert not user.model.result_is_current
    user.tab("prescriptions")
    assert user.control("further_last_line").text() == ""
    user.menu("Save Project", tmp_path / "saved")
    again = core.load_project(tmp_path / "saved.recurra")
    assert [replace(each, source=None) for each in again.further] == [
        replace(each, source=None) for each in user.model.project.further
    ]


@pytest.mark.parametrize("at_once", [True, False])
def test_the_settings_are_applied_to_next_months_files(user, tmp_path, at_once):
    user.open([*FILES])
    user.model.edit("mapping", treated="A10BK*")
    user.settle()
    new = {
        name: shutil.copy(path, tmp_path / f"{path.stem}_2.csv")
        for name, path in zip(NAMES, FILES, strict=True)
    }
    pd.read_csv(new["labs"]).head(100).to_csv(new["labs"], index=False)
    one_by_one = [new[name] for name in ("admissions", "patients", "labs", "prescriptions")]
    user.menu(
        "Apply Settings to Another File…", *([one_by_one] if at_once else one_by_one), "Discard"
    )
    assert len(user.model.prepared.dated["labs"].table) == 100
    assert user.model.prepared.data.labels.treated == "A10BK*"


def test_treatment_from_a_start_date(user, tmp_path):
    stays = EXAMPLES[2]
    patients = pd.read_csv(stays.subjects_path)
    begun = patients.enrolled.where(patients.pop("rehab_programme") == "yes")
    patients.assign(begun=begun).to_csv(tmp_path / "patients.csv", index=False)
    user.open([tmp_path / "patients.csv", shutil.copy(stays.path, tmp_path)])
    user.go("Columns")
    user.choose(user.control("prescriptions"), "On each subject's start date")
    user.choose(user.control("treated_from"), "begun")
    assert "and staying on it, against not starting it" in user.text()
    user.choose(user.control("design"), "At entry")
    ours, theirs = user.model.prepared.data, read_cohort(stays.project())
    assert (ours.timeline.treated == theirs.timeline.treated).all()


def test_files_in_a_poor_order_with_other_names(user, tmp_path):
    stays = EXAMPLES[2]
    names = {"patient_id": "HospNo", "admitted": "AdmDate", "discharged": "DisDate"}
    patients, events = (
        pd.read_csv(p).rename(columns=names) for p in (stays.subjects_path, stays.path)
    )
    tables = {
        "diagnoses": events[["HospNo", "AdmDate", "diagnosis"]].assign(SpellID=events.index),
        "deaths": patients.dropna()[["HospNo", "died_on"]].assign(cause=lambda f: f.index % 3),
        "patients": patients.drop(columns="died_on"),
        "admissions": events.drop(columns="diagnosis").assign(SpellID=events.index),
    }
    for name, frame in tables.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    user.open(tmp_path / "diagnoses.csv")
    for name in list(tables)[1:3]:
        user.click("Add tables…", tmp_path / f"{name}.csv")
    assert user.model.project.joined.name == "patients.csv"
    user.open([tmp_path / f"{name}.csv" for name in tables], "Discard")
    mapping = user.model.project.mapping
    assert (mapping.id, mapping.stop, mapping.resume) == tuple(names.values())
    assert mapping.covariates == stays.mapping.covariates
    assert (
        user.model.prepared.data.timeline.counts.sum()
        == read_cohort(stays.project()).timeline.counts.sum()
    )


def test_what_rests_on_a_table_or_an_entry_follows_it(user):
    user.window.files.open_example(REGISTRY)
    user.settle()
    user.go("Data")
    [each for each in user.page.tables.findChildren(QPushButton) if each.text() == "Remove"][
        2
    ].click()
    user.settle()
    mapping = user.model.project.mapping
    assert mapping.covariates == ("age", "sex", "metformin", "admissions")
    assert user.model.prepared.data is not None
    plain = with_index(replace(with_design(mapping, None), entry="registered"), None)
    assert plain.variables[0] == ("age", "years", "born", "registered")
    assert with_design(with_index(plain, "any"), "any-start").variables == mapping.variables
