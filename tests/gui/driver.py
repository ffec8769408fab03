"""Works the real window with mouse and keys, and answers its real dialogs."""

from pathlib import Path

from PySide6.QtCore import QEvent, QPoint, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QFileDialog,
    QLabel,
    QLineEdit,
    QMessageBox,
)

from gui.widgets.report_table import TableView
from gui.window import Window

PATIENCE_MS = 60_000


class Driver:
    def __init__(self, qtbot):
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        self.qtbot, self.replies, self.unexpected, self.messages = qtbot, [], [], []
        self.clicks = 0
        self._answered = None
        self._timer = QTimer(interval=10, timeout=self._answer)
        self._timer.start()
        self.launch()

    def launch(self):
        self.window = Window()
        self.model = self.window.bench.model
        self.window.show()
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)

    def stop(self):
        self.window.leave()
        self._timer.stop()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    @property
    def page(self):
        return self.window.page()

    def _answer(self):
        """Each reply is a button's text, a file's path, or a function of the dialog."""
        dialog = QApplication.activeModalWidget()
        if dialog is None or dialog is self._answered:
            return
        self._answered = dialog
        if isinstance(dialog, QMessageBox):
            self.messages.append(dialog.text())
        if not self.replies:
            self.unexpected.append(dialog.text() if isinstance(dialog, QMessageBox) else dialog)
            dialog.reject()
            return
        reply = self.replies.pop(0)
        self.clicks += 1
        if callable(reply):
            reply(dialog)
        elif isinstance(dialog, QFileDialog):
            dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
            if isinstance(reply, list):
                dialog.setDirectory(str(Path(reply[0]).parent))
                reply = " ".join(f'"{Path(path).name}"' for path in reply)
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(reply))
            dialog.accept()
        else:
            next(button for button in dialog.buttons() if button.text() == reply).click()

    def settle(self):
        self.qtbot.wait(1)
        tasks = self.window.bench.tasks
        self.qtbot.waitUntil(lambda: not tasks.running() and not self.replies, timeout=PATIENCE_MS)

    def click(self, text, *replies, wait=True):
        self.replies += replies

        def shown():
            buttons = self.window.findChildren(QAbstractButton)
            return [b for b in buttons if b.text().lstrip("▸▾ ") == text and b.isVisible()]

        # Qt shows a new button only on its next turn.
        self.qtbot.waitUntil(lambda: bool(shown()))
        button = shown()[0]
        assert button.isEnabled()
        # A new button has no size to click on until the page has been laid out.
        self.qtbot.waitUntil(lambda: button.height() >= button.sizeHint().height())
        self.clicks += 1
        self.qtbot.mouseClick(
            button, Qt.MouseButton.LeftButton, pos=QPoint(8, button.height() // 2)
        )
        if wait:
            self.settle()

    def menu(self, text, *replies):
        self.replies += replies
        action = next(
            a for a in self.window.findChildren(QAction) if a.text().replace("&", "") == text
        )
        assert action.isEnabled()
        action.trigger()
        self.settle()

    def shortcut(self, key):
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)
        self.qtbot.keyClick(self.window.rail, key, Qt.KeyboardModifier.ControlModifier)
        self.settle()

    def go(self, name):
        rail = self.window.rail
        item = rail.findItems(name, Qt.MatchFlag.MatchExactly)[0]
        self.qtbot.mouseClick(
            rail.viewport(), Qt.MouseButton.LeftButton, pos=rail.visualItemRect(item).center()
        )
        self.settle()

    def tab(self, name):
        tabs = self.page.tabs
        index = next(i for i in range(tabs.count()) if tabs.tabText(i) == name)
        self.qtbot.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(index).center())

    def choose(self, box, text, *replies):
        self.replies += replies
        box.setCurrentIndex(box.findText(text))
        assert box.currentIndex() >= 0
        box.activated.emit(box.currentIndex())
        self.settle()

    def type(self, edit, text):
        edit.selectAll()
        self.qtbot.keyClicks(edit, text)
        self.qtbot.keyClick(edit, Qt.Key.Key_Return)
        self.settle()

    def tick(self, checklist, text):
        checklist.setCurrentItem(checklist.findItems(text, Qt.MatchFlag.MatchExactly)[0])
        self.qtbot.keyClick(checklist, Qt.Key.Key_Space)
        self.settle()

    def control(self, setting):
        self.page.panel.reveal(setting)
        return self.page.panel.control(setting)

    def open(self, path, *replies):
        self.menu("Open…", path, *replies)

    def analyse(self, path):
        """With the paper's settings, for which R's answers are known."""
        self.open(path)
        self.model.set("options", self.model.project.options.recommending(False))
        self.menu("Run")

    def text(self, within=None):
        labels = (within or self.page).findChildren(QLabel)
        return "\n".join(label.text() for label in labels if label.isVisible())

    def tables(self):
        return [view.table for view in self.page.findChildren(TableView) if view.isVisible()]


def choosing_codes(user, search, tick=None, **choices):
    """A reply to a dialog that asks for codes."""

    def reply(dialog):
        for name, text in choices.items():
            box = getattr(dialog, name)
            box.setCurrentIndex(box.findText(text))
            box.activated.emit(box.currentIndex())
        user.qtbot.keyClicks(dialog.codes.search, search)
        tasks = user.window.bench.tasks
        user.qtbot.waitUntil(lambda: not tasks.running(), timeout=20_000)
        if tick:
            dialog.codes.ticks.setCurrentRow(0)
            assert dialog.codes.ticks.currentItem().text().startswith(tick)
            user.qtbot.keyClick(dialog.codes.ticks, " ")
        user.qtbot.waitUntil(lambda: not tasks.running() and dialog.ok.isEnabled(), timeout=20_000)
        user.messages.append(dialog.outcome.text())
        dialog.ok.click()

    return reply
