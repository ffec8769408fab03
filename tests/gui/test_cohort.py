"""From a study's own tables to a cohort, through the real widgets."""

import shlex

import docx
import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import core
from core.cli.run import run
from core.project.examples import EXAMPLES
from gui.widgets.variables import column_menu
from tests.core.follow_up.test_row_values import FORMS
from tests.support import REFERENCE, codes, deaths, switching

STAYS = EXAMPLES[2]


def test_two_tables_to_a_labelled_report_with_a_rule_and_a_subgroup(user, tmp_path):
    user.open(STAYS.subjects_path)
    user.click("Add tables…", STAYS.path)
    assert user.model.project.mapping == STAYS.mapping
    user.click("Next: columns")
    user.click("Next: cohort")

    def rule(dialog):
        assert dialog.focusWidget() is dialog.column
        dialog.value.setEditText("60")
        user.qtbot.waitUntil(lambda: f"{old:,} of 1,400 subjects" in dialog.outcome.text())
        user.qtbot.keyClick(dialog.value, Qt.Key.Key_Return)

    def names(dialog):
        dialog.edits["rehab_programme", "yes"].setText("Rehabilitation")
        dialog.edits["rehab_programme", "no"].setText("usual care")
        user.qtbot.keyClick(dialog.edits["rehab_programme", "no"], Qt.Key.Key_Return)

    old = (pd.read_csv(STAYS.subjects_path).age >= 60).sum()
    user.click("Add a rule…", rule)
    user.click("Name the arms and variables…", names)
    user.type(user.control("event_name"), "admission")
    user.model.edit("options", until=730.5)
    user.choose(user.control("unit"), "months")
    user.tick(user.control("by"), "sex")
    user.menu("Run")
    user.click("Report with its appendix")
    user.click("Export to Word", tmp_path / "report")
    text = " ".join(each.text for each in docx.Document(tmp_path / "report.docx").paragraphs)
    for words in (
        "Rehabilitation against usual care, by the treatment at entry. Hazard ratio",
        f"{old:,} subjects, those with age ≥ 60",
        "by 24 months",
        "by subgroup",
    ):
        assert words in text
    assert "Appendix" not in text
    user.menu("Copy as Command")
    command = shlex.split(QApplication.clipboard().text())[1:]
    assert run([*command, "--save", str(tmp_path / "again.recurra")]) == 0
    assert core.load_project(tmp_path / "again.recurra").result == user.model.project.result


def test_another_sheet_is_joined_and_the_join_can_be_undone(user, tmp_path):
    with pd.ExcelWriter(tmp_path / "export.xlsx") as book:
        for name, path in (("Patients", STAYS.subjects_path), ("Stays", STAYS.path)):
            pd.read_csv(path).to_excel(book, sheet_name=name, index=False)
    user.open(tmp_path / "export.xlsx")
    user.click("Add tables…")
    user.menu("The sheet “Stays”")
    QApplication.activePopupWidget().close()
    user.settle()
    assert user.model.prepared.data.subjects == 1400
    user.click("Undo")
    assert user.model.project.joined is None


def test_a_variable_is_made_by_right_click_and_used(user):
    user.open(REFERENCE / "deaths.csv")

    def cut(dialog):
        dialog.text.setText("0")
        dialog.accept()

    user.replies.append(cut)
    menu = column_menu(user.window.bench, "x", user.page)
    next(action for action in menu.actions() if "bands" in action.text()).trigger()
    user.settle()
    assert user.page.preview.table.names[-1] == "x_band"
    user.go("Cohort")
    user.tick(user.control("by"), "x_band")
    user.menu("Run")
    levels = user.model.project.result.subgroups[0].levels
    assert [level.level for level in levels] == ["under 0", "0 or more"]


@pytest.mark.parametrize("answer", ["Cancel", "It is right as it is", "fix"])
def test_a_doubt_is_asked_before_going_on_and_the_answer_is_kept(user, tmp_path, answer):
    frame = switching()
    frame.assign(x=frame.x.mask(frame.id % 40 == 0, 999)).to_csv(tmp_path / "d.csv", index=False)
    user.open(tmp_path / "d.csv")
    (doubt,) = (note for note in user.model.prepared.data.notes if note.suspicion)
    user.menu("Run", doubt.fixes[0].label if answer == "fix" else answer)
    assert "999" in user.messages[-1]
    result = user.model.project.result
    assert (result is None) == (answer == "Cancel")
    if result:
        assert ("missing-values" in codes(result.findings)) == (answer == "fix")
        user.menu("Run")


def test_when_a_rows_values_hold_is_asked_and_the_methods_give_the_answer(user, tmp_path):
    frame, mapping = FORMS["a log"]
    frame.to_csv(tmp_path / "d.csv", index=False)
    user.open(tmp_path / "d.csv")
    user.model.set("mapping", mapping)
    user.settle()
    user.menu("Run", "They hold from then on")
    assert user.model.project.mapping.values_hold == "after"
    assert user.model.project.result.facts.record.first("values-after")


def test_three_arms_and_imputation(user, tmp_path):
    frame = deaths()[["id", "start", "stop", "event", "death", "arm", "x"]]
    frame.assign(x=frame.x.mask(frame.id % 9 == 0)).to_csv(tmp_path / "d.csv", index=False)
    user.open(tmp_path / "d.csv")
    user.go("Columns")
    assert user.control("death").currentText() == "death"
    user.choose(user.control("reference"), "usual")
    user.click("Impute them")
    assert user.model.project.mapping.impute == 20
    user.go("Cohort")
    user.type(user.control("number of impute"), "3")
    user.go("Balance")
    user.choose(user.page.pair, "Arm B against usual")
    assert "Imputed beside observed values" in user.text()
    user.click("Next: run the analysis")
    assert "Arm B against usual, by the treatment at entry. Hazard ratio" in user.text()
    assert "Joint test" in user.text()
    assert user.tables()[0].header[-1] == "Complete cases"
