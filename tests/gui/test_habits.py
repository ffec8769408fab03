import subprocess
import sys
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QCheckBox,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPushButton,
    QTextBrowser,
    QWidget,
)

import core
from core.report.palette import DARK
from gui.model import PAGES, SIMULATIONS
from gui.widgets.figure import FigureView
from gui.widgets.report_table import TableView
from tests.support import AWKWARD, ROOT, SWITCHING, awkward, table


def test_every_control_has_a_name_and_takes_the_keyboard(user):
    user.analyse(SWITCHING)
    for number, name in enumerate([*PAGES, *SIMULATIONS]):
        if name in PAGES:
            user.shortcut(Qt.Key(Qt.Key.Key_1 + number))
        else:
            user.window.go_to(name)
        assert user.window.page_name == name
        for widget in user.page.findChildren(QWidget):
            control = isinstance(
                widget, QAbstractButton | QComboBox | QLineEdit | QAbstractItemView
            )
            own = type(widget) is not QAbstractButton and not isinstance(widget, QHeaderView)
            if control and own and widget.isVisible():
                assert widget.accessibleName() or widget.text(), (name, widget)
                assert widget.focusPolicy() & Qt.FocusPolicy.TabFocus, (name, widget)


def test_the_analysts_text_is_shown_as_typed(user, tmp_path):
    frame, mapping = awkward()
    project = core.Project(source=table(frame, "<i>&.csv").source, mapping=mapping)
    core.save_project(replace(project, options=core.Options(events=1)), tmp_path / "a.recurra")
    user.analyse(tmp_path / "a.recurra")
    assert "z = <b>x</b>" in user.text()
    for name in PAGES:
        user.go(name)
        assert {label.textFormat() for label in user.page.findChildren(QLabel)} == {
            Qt.TextFormat.PlainText
        }
    user.go("Balance")
    cells = user.page.content.findChild(TableView).model()
    assert set(AWKWARD) <= {cells.index(row, 0).data() for row in range(cells.rowCount())}


def test_figures_follow_the_theme_and_the_theme_is_remembered(user):
    user.analyse(SWITCHING)
    user.go("Weights")
    user.menu("Dark Theme")
    view = user.page.findChild(FigureView)
    user.qtbot.waitUntil(
        lambda: bool(view.image) and view.image.pixelColor(0, 0).name() == DARK.paper,
        timeout=30_000,
    )
    user.window.leave()
    user.launch()
    assert user.window.palette().window().color().name() == DARK.paper


def test_help_and_about_are_at_hand(user):
    user.menu("Glossary")
    assert (
        "Hazard ratio"
        in user.window.findChildren(QTextBrowser)[0].toPlainText()
        + user.window.findChildren(QTextBrowser)[1].toPlainText()
    )
    user.menu("About Recurra", lambda dialog: dialog.accept())
    assert core.__version__ in user.messages[-1]


def test_the_window_opens_before_any_heavy_library_loads():
    script = (
        "import sys, gui.application as a\n"
        "application, window = a.start(None)\n"
        "sys.excepthook = sys.__excepthook__\n"
        "print(*{'numpy', 'pandas', 'matplotlib', 'scipy'} & set(sys.modules))\n"
        "while window.windowIcon().isNull(): application.processEvents()\n"
        "window.leave()"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, timeout=120)
    assert printed.strip() == b""


def test_only_launching_changes_the_collectors_threshold():
    script = (
        "import gc\n"
        "usual = gc.get_threshold()\n"
        "import gui.application, gui.launch\n"
        "assert gc.get_threshold() == usual\n"
        "gui.application.run = lambda _: gc.get_threshold()[0]\n"
        "assert gui.launch.launch(None) > usual[0]"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, timeout=120, check=True)


@pytest.mark.parametrize("name", ["Data", "Columns", "Cohort", "Weights", "Balance"])
def test_tab_reaches_next_and_enter_presses_it(user, name):
    user.open(SWITCHING)
    user.go(name)
    user.window.activateWindow()
    user.qtbot.waitUntil(user.window.isActiveWindow)
    user.window.rail.setFocus()
    user.qtbot.keyClick(user.window.rail, Qt.Key.Key_Tab)
    assert QApplication.focusWidget() is user.page.next
    user.qtbot.keyClick(user.page.next, Qt.Key.Key_Return)
    user.settle()
    assert user.window.page_name == PAGES[PAGES.index(name) + 1]


def test_the_wheel_changes_no_tab_and_no_choice(user):
    user.analyse(SWITCHING)
    rolled = QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    for widget in (user.page.tabs, user.control("ties")):
        event = QWheelEvent(
            QPointF(5, 5), QPointF(5, 5), *rolled, Qt.ScrollPhase.NoScrollPhase, False
        )
        QApplication.sendEvent(widget, event)
        assert widget.currentIndex() == 0


def test_a_refused_value_stays_blocks_the_run_and_is_gone_in_the_next_file(user):
    user.analyse(SWITCHING)
    result, horizon = user.model.project.result, user.control("horizon")
    user.type(horizon, "1,000")
    user.click("Run analysis")
    assert (horizon.text(), horizon.property("refused")) == ("1,000", True)
    assert user.model.project.result is result
    user.go("Weights")
    assert user.control("horizon").text() == "1,000"
    user.open(SWITCHING, "Discard")
    user.go("Results")
    assert (horizon.text(), "not taken" in user.text()) == ("", False)


def test_going_out_of_date_moves_nothing(user):
    user.analyse(SWITCHING)
    box = user.control("common_baseline")
    user.qtbot.wait(100)
    before = box.mapToGlobal(QPoint()), user.page.area.geometry()
    box.click()
    user.qtbot.wait(100)
    assert "Out of date" in user.text()
    assert (box.mapToGlobal(QPoint()), user.page.area.geometry()) == before


def test_only_what_the_data_allow_is_offered(user):
    user.analyse(SWITCHING)
    squares, weights = user.control("squares"), user.control("weights")
    assert [squares.item(k).text() for k in range(squares.count())] == ["x"]
    assert not weights.model().item(weights.findText("Overlap")).isEnabled()
    user.go("Columns")
    categories = user.control("categorical")
    ticked = [categories.item(k).checkState() == Qt.CheckState.Checked for k in range(2)]
    assert ticked == [False, True]


def test_a_heading_explains_itself(user):
    user.analyse(SWITCHING)
    user.go("Balance")
    cells = user.page.content.findChild(TableView).model()
    tip = cells.headerData(2, Qt.Orientation.Horizontal, Qt.ItemDataRole.ToolTipRole)
    assert "Standardised mean difference" in tip


def test_no_control_is_wider_than_its_panel(user):
    user.analyse(SWITCHING)
    for name in (*PAGES, *SIMULATIONS):
        panel = user.window.page(name).panel
        room = panel.widget().width() - 40
        wide = [b.text() for b in panel.findChildren(QCheckBox) if b.sizeHint().width() > room]
        wide += [
            b.text() for b in panel.findChildren(QPushButton) if b.sizeHint().width() > room + 20
        ]
        assert wide == []


def test_a_role_chosen_by_a_slip_gives_the_covariate_back(user):
    user.open(SWITCHING)
    user.go("Columns")
    before = user.model.project.mapping
    user.choose(user.control("treatment"), "site")
    user.choose(user.control("treatment"), "z")
    assert user.model.project.mapping == before
    user.menu("Undo")
    assert "Undone: “Treatment (Z)” and “Adjust for (X)”." in user.text()
