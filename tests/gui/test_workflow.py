"""The analyst's journeys, through the real widgets."""

import json
import shlex
import threading

import pytest
from numpy.testing import assert_allclose
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import core
from core.base.progress import report
from core.cli.run import run
from core.simulation.runner import sample_file
from gui.widgets.figure import FigureView
from gui.widgets.layouts import Picture
from gui.widgets.report_table import TableView
from tests.support import SWITCHING, R, expected_numbers, numbers, switching


def test_from_opening_a_file_to_exporting_the_report(user, tmp_path):
    user.click("Open files…", SWITCHING)
    assert user.page.preview.model().rowCount() == len(switching())
    user.click("Next: columns")
    assert user.control("gap").currentText() == "gap"
    user.click("Next: cohort")
    user.click("Next: weights")
    assert "The weights in figures" in user.text()
    assert user.model.project.result is None
    assert user.model.project.options.recommended
    user.click("Advanced")
    user.click("As first published")
    user.choose(user.control("censoring"), "Do not correct")
    assert user.model.diagnostics.options == core.Options(censoring="none", round_until=True)
    user.click("Next: balance")
    table = user.page.content.findChild(TableView)
    user.qtbot.keyClick(table, Qt.Key.Key_Down)
    user.qtbot.keyClick(table, Qt.Key.Key_Down)
    assert "Gap 1: site:" in user.text(user.page.detail)
    user.click("Next: run the analysis")
    result = user.model.project.result
    assert_allclose(numbers(result), expected_numbers(R["analyses"]["efron"]), atol=1e-7)
    user.click("PDF, HTML or Excel…", tmp_path / "report.html")
    assert f"next event: {result.pooled.hr:.2f}" in (tmp_path / "report.html").read_text("utf-8")
    assert list(user.model.message.actions) == ["Open", "Show in folder"]


def test_the_example_reaches_a_report_in_three_clicks(user, tmp_path):
    user.click("Analyse this example")
    user.click("Export to Word", tmp_path / "report")
    assert user.clicks == 3
    assert (tmp_path / "report.docx").stat().st_size > 10_000


def test_a_result_stays_marked_out_of_date_and_undo_brings_it_back(user):
    user.analyse(SWITCHING)
    result = user.model.project.result
    user.go("Columns")
    user.tick(user.control("covariates"), "site")
    user.go("Results")
    assert "Out of date" in user.text()
    assert user.model.project.result is result
    assert user.model.status("Balance") == "out of date"
    user.shortcut(Qt.Key.Key_Z)
    assert "Out of date" not in user.text()
    user.menu("Redo")
    assert [c.name for c in user.model.prepared.data.covariates] == ["x"]


def test_problems_stand_beside_the_control_that_settles_them(user, tmp_path):
    frame = switching().assign(z=lambda f: f.z.map({0: "A", 1: "B"})).drop(columns="x")
    frame.assign(gap=frame.gap.map("{},000".format)).to_csv(tmp_path / "d.csv", index=False)
    user.open(tmp_path / "d.csv")
    user.go("Columns")
    assert "Say which value means treated" in user.text()
    assert user.control("treated").property("refused")
    user.choose(user.control("treated"), "B")
    assert "could mean" in user.text()
    user.click("Show the setting")
    assert user.window.page_name == "Data"
    user.choose(user.control("decimal"), "comma")
    user.model.edit("options", weights="overlap")
    user.menu("Run")
    assert "treatment changes" in user.text()
    assert user.control("weights").property("refused")


def pictured(title):
    return lambda dialog: next(
        each for each in dialog.findChildren(Picture) if each.accessibleName() == title
    ).click()


def test_a_wide_files_columns_are_picked_one_by_one(user, tmp_path):
    wide = switching().pivot(index="id", columns="episode")
    words = {1: "early", 2: "middle", 3: "late"}
    wide.columns = [f"{words[j]} {name[::-1]}q" for name, j in wide.columns]
    wide.to_csv(tmp_path / "wide.csv")

    def pick(name, covariate=False):
        def reply(dialog):
            dialog.count.setValue(3)
            dialog.name.setText(name * covariate)
            for box, word in zip(dialog.boxes, words.values(), strict=True):
                box.setCurrentIndex(box.findText(f"{word} {name[::-1]}q"))
            dialog.accept()

        return reply

    user.open(tmp_path / "wide.csv")
    user.go("Columns")
    user.click("Choose another layout…", pictured("A row per subject: times between events"))
    for role, name in (("gap", "gap"), ("event", "event"), ("treatment", "z")):
        user.choose(user.control(role), "Pick a column for each event…", pick(name))
    for name in ("x", "site"):
        user.click("Add a covariate that changes…", pick(name, covariate=True))
    user.model.set("options", core.Options())
    user.menu("Run")
    treatment_weighted = user.model.project.result.comparisons[1].pooled
    assert treatment_weighted.log_hr == pytest.approx(R["analyses"]["efron"]["pooled"]["log_hr"])


def test_one_click_applies_a_remedy_and_says_what_changed(user, tmp_path):
    design = core.Design(scenario="cohort", switching=True)
    source, _ = sample_file(core.Study(design=design, subjects=1500))
    (tmp_path / "d.csv").write_bytes(source.content)
    user.analyse(tmp_path / "d.csv")
    bar = user.page.area.verticalScrollBar()
    user.qtbot.waitUntil(lambda: bar.maximum() > 60)
    bar.setValue(60)
    user.click("Add how soon the last event came")
    assert user.model.project.result.diagnostics.options.previous_gap
    assert "Applied: Add how soon the last event came. Hazard ratio" in user.text()
    assert bar.value() == 60
    user.click("Undo")
    assert not user.model.project.options.previous_gap


def test_terms_pins_cross_check_and_the_copied_command(user, tmp_path, capsys):
    user.analyse(SWITCHING)
    user.tab("Sensitivity")
    user.type(user.page.pin_name, "Plain")
    user.tick(user.control("squares"), "x")
    user.click("Update")
    tables = user.tables()
    assert [row[0] for row in tables[0].rows] == ["Plain", "Current"]
    assert "Square of: x" in tables[0].rows[1][1]
    user.click("Try other choices")
    assert "No censoring correction" in [row[0] for row in user.tables()[0].rows]
    user.tab("Check")
    user.click("Cross-check")
    assert "All agree" in user.text()
    user.click("Export weighted rows and R script…", tmp_path / "rows.csv")
    assert (tmp_path / "rows.R").exists()
    user.click("Copy as command")
    words = shlex.split(QApplication.clipboard().text())
    assert run([*words[1:], "--json", "-"]) == 0
    assert (
        json.loads(capsys.readouterr().out)["pooled"]["log_hr"]
        == user.model.project.result.pooled.log_hr
    )


def test_tables_and_figures_leave_by_clipboard_and_file(user, tmp_path):
    user.analyse(SWITCHING)
    user.click("Copy")
    assert "<table" in QApplication.clipboard().mimeData().html()
    assert QApplication.clipboard().text().startswith("Question\tAnswer")
    user.window.exports.copy_figure(user.page.findChild(FigureView).plot)
    user.settle()
    assert QApplication.clipboard().image().width() > 2000

    def style(dialog):
        edit = dialog.form.entries["font_size"].control
        edit.selectAll()
        user.qtbot.keyClicks(edit, "7")
        user.qtbot.keyClick(edit, Qt.Key.Key_Return)
        dialog.form.entries["greyscale"].control.click()
        user.qtbot.waitUntil(lambda: not dialog.preview.pixmap().isNull(), timeout=30_000)
        dialog.save.click()

    user.click("Save…", style, tmp_path / "forest.tiff")
    with Image.open(tmp_path / "forest.tiff") as picture:
        assert (picture.mode, picture.width) == ("L", 2007)
    assert user.model.project.figure_style.font_size == 7


def test_work_runs_off_the_ui_thread_and_cancel_keeps_the_last_result(user, monkeypatch):
    user.analyse(SWITCHING)
    result, threads = user.model.project.result, []

    def endless(*_, **__):
        threads.append(threading.current_thread())
        while True:
            report("Thinking", 0.5)

    monkeypatch.setattr("core.analysis.analyze", endless)
    user.click("Run analysis", wait=False)
    user.qtbot.waitUntil(lambda: "Thinking" in user.text(user.window.statusBar()))
    user.click("Cancel")
    user.qtbot.waitUntil(lambda: not threads[0].is_alive())
    assert user.model.project.result is result
