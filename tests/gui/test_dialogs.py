"""Where the keyboard starts in a dialog, and what Enter then does."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit

from gui.widgets.basics import closing, label
from gui.widgets.boxes import column, scrolling
from gui.widgets.layouts import choose_layout
from gui.widgets.naming import NamingDialog
from gui.widgets.series import SeriesDialog
from tests.support import SWITCHING


def press_enter(qtbot, dialog):
    """Returns the control that had the focus."""
    dialog.show()
    dialog.activateWindow()
    qtbot.waitUntil(dialog.isActiveWindow)
    focused = QApplication.focusWidget()
    qtbot.keyClick(focused, Qt.Key.Key_Return)
    return focused


@pytest.mark.parametrize("count", [0, 2])
def test_a_dialog_starts_in_its_first_field_or_else_on_its_main_button(qtbot, count):
    dialog = QDialog()
    qtbot.addWidget(dialog)
    main, ends = closing(dialog, "Go")
    hidden, fields = QLineEdit(visible=False), [QLineEdit() for _ in range(count)]
    column(label("Words"), scrolling(hidden, *fields), ends, parent=dialog)
    assert press_enter(qtbot, dialog) is [*fields, main][0]
    assert dialog.result() == QDialog.DialogCode.Accepted


def test_naming_starts_in_the_first_name(user):
    user.open(SWITCHING)
    dialog = NamingDialog(user.window.bench)
    assert press_enter(user.qtbot, dialog) is next(iter(dialog.edits.values()))
    assert dialog.result() == QDialog.DialogCode.Accepted


@pytest.mark.parametrize("name", [None, ""])
def test_enter_leaves_an_unfinished_series_open(qtbot, name):
    dialog = SeriesDialog(None, "Series", ["a", "b"], (), name)
    qtbot.addWidget(dialog)
    assert press_enter(qtbot, dialog) is (dialog.count if name is None else dialog.name)
    assert dialog.isVisible()


def test_enter_chooses_a_layout(user):
    user.replies.append(lambda dialog: press_enter(user.qtbot, dialog))
    assert choose_layout(user.window, ("gaps", False), ("gaps", False)) is not None
