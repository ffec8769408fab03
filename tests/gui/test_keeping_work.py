"""Nothing is lost: by a bad file, a close, a crash or a fault."""

import shutil

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication

import core
from core.base.logs import home
from core.project.value import Further
from core.reading.source import Source
from gui.recovery import BYTES_PER_MS, DELAY_MS
from tests.support import SWITCHING, switching


@pytest.mark.parametrize(
    ("name", "content", "button"),
    [("a.csv", b"", "Close"), ("a.png", b"\x89PNG....", "Close"), ("a.recurra", b"PK", "OK")],
)
def test_a_bad_file_leaves_the_open_analysis_alone(user, tmp_path, name, content, button):
    user.analyse(SWITCHING)
    before = user.model.project
    (tmp_path / name).write_bytes(content)
    user.open(tmp_path / name, button)
    assert name in user.messages[-1]
    assert user.model.project is before


def test_a_file_that_a_setting_can_rescue_opens_on_the_data_page(user, tmp_path):
    (tmp_path / "a.csv").write_text("id:w,z\n1:2,0,5\n2:3,1\n3:4,1\n")
    user.open(tmp_path / "a.csv", "Choose how to read it")
    assert "more cells" in user.text()
    assert user.control("separator").property("refused")


def test_closing_asks_and_a_saved_project_opens_without_its_csv(user, tmp_path):
    shutil.copy(SWITCHING, tmp_path / "data.csv")
    user.analyse(tmp_path / "data.csv")
    result = user.model.project.result
    user.menu("Quit", "Cancel")
    assert user.window.isVisible()
    user.window.resize(970, 610)
    user.menu("Quit", "Save", tmp_path / "work")
    assert not user.window.isVisible()
    (tmp_path / "data.csv").unlink()
    user.launch()
    assert user.window.height() == 610
    assert [path.name for path in user.window.files.recent()] == ["work.recurra", "data.csv"]
    user.open(tmp_path / "work.recurra")
    assert user.window.page_name == "Results"
    assert user.model.project.result == result
    assert user.model.result_is_current
    assert not user.window.isWindowModified()


def test_unsaved_work_is_recovered_after_a_crash(user):
    user.analyse(SWITCHING)
    result, recovery = user.model.project.result, user.window.recovery
    user.qtbot.waitUntil(
        lambda: recovery.path.exists() and core.load_project(recovery.path).result == result,
        timeout=20_000,
    )
    left_behind = recovery.path.read_bytes()
    first = user.window
    user.launch()
    assert "unsaved work" not in user.text()  # the first window is still alive
    first.leave()
    user.window.leave()
    assert not recovery.path.exists()
    recovery.path.write_bytes(left_behind)
    user.launch()
    user.click("Recover")
    assert user.model.project.result == result
    assert user.model.unsaved
    assert list(recovery.path.parent.glob("*.recurra")) == [user.window.recovery.path]


@pytest.mark.parametrize("large", ["events", "subjects", "further"])
def test_the_recovery_copy_waits_longer_for_a_large_table_of_any_kind(user, large):
    def delay(size):
        tables = {name: Source(f"{name}.csv", b"") for name in ("events", "subjects", "further")}
        tables[large] = Source(f"{large}.csv", bytes(size))
        further = Further(tables["further"], core.Link("labs", "day"))
        timer.stop()
        user.model.update(source=tables["events"], joined=tables["subjects"], further=(further,))
        assert timer.isActive()
        return timer.interval()

    timer = user.window.recovery.findChild(QTimer)
    assert (delay(0), delay(100 * BYTES_PER_MS)) == (DELAY_MS, DELAY_MS + 100)


def test_settings_apply_to_next_months_file(user, tmp_path):
    user.open(SWITCHING)
    user.model.edit("mapping", covariates=("x",))
    user.model.edit("options", ties="breslow")
    switching().query("id > 100").to_csv(tmp_path / "next.csv")
    user.menu("Apply Settings to Another File…", tmp_path / "next.csv", "Discard")
    assert (user.model.project.mapping.covariates, user.model.project.options.ties) == (
        ("x",),
        "breslow",
    )
    assert user.model.prepared.data.subjects == 200


def test_the_input_is_never_overwritten_and_a_failed_save_stays_unsaved(
    user, tmp_path, monkeypatch
):
    shutil.copy(SWITCHING, tmp_path / "data.csv")
    user.analyse(tmp_path / "data.csv")
    user.menu("Export Weighted Rows and R Script…", tmp_path / "data.csv", "OK")
    assert (tmp_path / "data.csv").read_bytes() == SWITCHING.read_bytes()

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    user.menu("Quit", "Save", tmp_path / "work", "OK")
    assert "no space" in user.messages[-1]
    assert user.window.isVisible()
    assert user.model.unsaved


def test_an_unexpected_error_is_shown_logged_and_loses_nothing(user, monkeypatch):
    user.analyse(SWITCHING)
    before = user.model.project
    monkeypatch.setattr("core.analysis.analyze", lambda *_, **__: 1 / 0)
    user.click("Run analysis", "Copy details")
    assert "ZeroDivisionError" in QApplication.clipboard().text()
    assert "ZeroDivisionError" in (home() / "errors.log").read_text(encoding="utf-8")
    assert user.model.project.result is before.result
    assert core.load_project(user.window.recovery.path).result == before.result


def test_a_dropped_file_opens(user):
    content = QMimeData()
    content.setUrls([QUrl.fromLocalFile(str(SWITCHING))])
    no_keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, content, *no_keys))
    user.settle()
    assert user.model.project.source.name == SWITCHING.name


@pytest.mark.parametrize("text", ["nan, 99", "1, inf"])
def test_a_setting_that_could_not_be_saved_is_not_taken(user, text):
    user.open(SWITCHING)
    user.go("Results")
    user.type(user.control("truncate"), text)
    assert "was not taken" in user.text()
    user.go("Simulation")
    user.click("Test the method")
    user.type(user.control("prevalences"), text)
    assert user.model.project.options == core.Options(recommended=True, round_until=True)
    assert user.model.project.study == core.Project().study


def test_a_study_that_finishes_while_data_are_read_is_kept(user):
    studied = core.simulate(core.preset(1))
    user.window.files.open(SWITCHING)
    user.model.update(study_result=studied)
    user.settle()
    assert user.model.project.source.name == SWITCHING.name
    assert user.model.project.study_result is studied


def test_a_dot_in_a_name_is_no_suffix(user, tmp_path):
    user.analyse(SWITCHING)
    user.menu("Save Project", tmp_path / "trial v1.2")
    user.click("Export to Word", tmp_path / "trial v1.2")
    assert {"trial v1.2.recurra", "trial v1.2.docx"} <= {path.name for path in tmp_path.iterdir()}
    user.click("Export to Word", tmp_path / "trial v1.2", "Cancel")
    assert user.messages[-1] == "Replace “trial v1.2.docx”?"
