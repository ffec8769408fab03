"""What the window asks, what it keeps out of sight, and the whole path by keyboard."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QPushButton, QToolTip

import core
from core.base.findings import Finding
from core.project.examples import EXAMPLES
from core.report.content import Remarks
from gui.widgets.figure import FigureView
from tests.gui.driver import choosing_codes
from tests.support import SWITCHING, switching


def press(user, key, *replies):
    user.replies += replies
    user.qtbot.keyClick(QApplication.focusWidget(), key)
    user.settle()


def tab_to(user, text):
    user.window.activateWindow()
    user.qtbot.waitUntil(user.window.isActiveWindow)
    for _ in range(150):
        focused = QApplication.focusWidget()
        if text in (focused.accessibleName(), focused.property("text")):
            return focused
        user.qtbot.keyClick(focused, Qt.Key.Key_Tab)
    raise AssertionError(f"Tab never reaches {text}")


def test_from_a_file_to_a_report_by_keyboard(user, tmp_path):
    tab_to(user, "Open files…")
    press(user, Qt.Key.Key_Return, SWITCHING)
    tab_to(user, "Next: columns")
    press(user, Qt.Key.Key_Return)
    tab_to(user, "Help on When was it decided?")
    press(user, Qt.Key.Key_Space)
    assert "had to survive" in QToolTip.text()
    QToolTip.hideText()
    for name in ("cohort", "weights", "balance", "run the analysis"):
        tab_to(user, f"Next: {name}")
        press(user, Qt.Key.Key_Return)
    tab_to(user, "Advanced")
    press(user, Qt.Key.Key_Space)
    tab_to(user, "Tied times")
    press(user, Qt.Key.Key_Down)
    tab_to(user, "Update")
    press(user, Qt.Key.Key_Return)
    assert user.model.project.result.facts.options.ties == "breslow"
    tab_to(user, "Export to Word")
    press(user, Qt.Key.Key_Return, tmp_path / "report")
    assert (tmp_path / "report.docx").exists()


def test_a_clean_file_reaches_a_report_in_seven_clicks_and_two_file_dialogs(user, tmp_path):
    user.click("Open files…", SWITCHING)
    for name in ("columns", "cohort", "weights", "balance", "run the analysis"):
        user.click(f"Next: {name}")
    user.click("Export to Word", tmp_path / "report")
    assert user.clicks == 7 + 2
    assert (tmp_path / "report.docx").exists()


def test_advanced_says_what_is_set_in_it(user):
    user.open(SWITCHING)
    user.go("Results")
    group = user.page.panel.groups["Advanced"]
    user.model.edit("options", until=5)
    assert group.toggle.text() == "▸ Advanced"
    user.model.edit("options", ties="breslow", t_intervals=False)
    assert group.toggle.text() == "▸ Advanced: 2 set"
    assert "Tied times: Breslow\nt intervals: no" in user.text(group)


def test_the_answer_to_when_it_was_decided_sets_the_design(user):
    user.window.files.open_example(EXAMPLES[3])
    user.settle()
    user.go("Columns")
    user.type(user.page.lookup, "nobody")
    assert "No subject “nobody”" in user.text()
    user.type(user.page.lookup, user.model.prepared.data.identify(5))
    assert [v.plot.title for v in user.page.findChildren(FigureView) if v.isVisible()] == [
        "One subject, as read"
    ]
    user.control("untreated")
    user.click("Not starting; or choose a drug…", choosing_codes(user, "A10BA*"))
    assert user.model.project.mapping.design == "new-users"
    before = user.model.project.mapping
    user.choose(user.control("prescriptions"), "At entry")
    mapping = user.model.project.mapping
    assert (mapping.design, mapping.prescriptions, mapping.treatment) == (None, None, "")
    user.choose(user.control("prescriptions"), "By prescriptions, in “prescriptions”")
    assert replace(user.model.project.mapping, labels=()) == replace(before, labels=())
    assert set(user.model.project.mapping.labels) == set(before.labels)


def test_a_column_answers_for_itself(user):
    user.open(SWITCHING)
    user.go("Columns")
    box = user.control("prescriptions")
    assert box.currentText() == "At each event"
    assert [box.model().item(k).isEnabled() for k in range(4)] == [False, True, True, False]
    assert "by the treatment at entry and after each event" in user.text()


def test_three_warnings_stand_open_and_notes_are_folded(user):
    user.open(SWITCHING)
    user.go("Results")
    levels = ["warning"] * 5 + ["note"] * 2
    found = tuple(Finding("some", level, f"Said {k}.") for k, level in enumerate(levels))
    view = user.page.content
    view.show_blocks([found], lambda: [Remarks(found)])
    assert user.text(view).count("Said") == 3
    assert [b.text() for b in view.findChildren(QPushButton)] == ["▸ 2 more warnings", "▸ 2 notes"]


def test_nothing_green_stands_with_an_error_or_once_out_of_date(user):
    def green():
        return [e for e in user.page.findChildren(QLabel, "lead") if e.isVisible()]

    user.analyse(SWITCHING)
    assert green()
    user.model.edit("options", until=1e6)
    user.settle()
    assert not green()


def test_a_new_unit_keeps_the_verdict_and_other_changes_mark_it(user):
    user.open(SWITCHING)
    user.model.edit("checking", replicates=4)
    user.window.go_to("Check")
    user.menu("Run")
    user.go("Cohort")
    user.choose(user.control("unit"), "months")
    assert user.model.project.current_check is not None
    assert user.model.status("Simulation") == "done"
    user.model.edit("options", horizon=3)
    assert user.model.project.current_check is None
    assert user.model.status("Simulation") == "out of date"


def test_the_cross_check_is_saved_and_goes_with_its_result(user, tmp_path):
    switching().query("id < 120").to_csv(tmp_path / "d.csv", index=False)
    user.analyse(tmp_path / "d.csv")
    user.tab("Check")
    user.click("Cross-check")
    user.menu("Save Project", tmp_path / "saved")
    assert core.load_project(tmp_path / "saved.recurra").cross_check
    user.open(tmp_path / "saved.recurra")
    user.go("Results")
    user.tab("Check")
    assert "All agree" in user.text()
    user.model.edit("options", events=1)
    user.menu("Run")
    assert "All agree" not in user.text()
