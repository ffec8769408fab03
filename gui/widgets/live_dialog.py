"""A dialog that tries its entries on the data as they are typed."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QLineEdit, QWidget

from core.base.errors import InputError
from gui.widgets import codes
from gui.widgets.basics import closing, label, restyle
from gui.widgets.boxes import column, scrolling
from gui.workbench import Workbench

LANE, INCOMPLETE = "trial", "incomplete"


def prompt(given: bool, text: str) -> None:
    """Stop a trial for what has yet to be typed, which is no mistake."""
    if not given:
        raise InputError(INCOMPLETE, text)


class LiveDialog(QDialog):
    """Subclasses add fields, and say in `trial` what to try. A refusal blocks it."""

    def __init__(self, bench: Workbench, title: str, action: str) -> None:
        super().__init__(bench.window)
        self.bench, self._pressed = bench, False
        self.setWindowTitle(title)
        self.resize(480, 340)
        self.fields, self.outcome = QFormLayout(), label()
        self.outcome.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self.outcome.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.ok, ends = closing(self, action)
        column(scrolling(self.fields), self.outcome, ends, parent=self).setContentsMargins(
            14, 14, 14, 12
        )

    def field(self, title: str, control: QWidget) -> None:
        control.setAccessibleName(title)
        self.fields.addRow(label(title, wrap=len(title) > 30), control)
        if isinstance(control, codes.CodeList):
            control.changed.connect(self.attempt)
        elif isinstance(control, QLineEdit):
            control.textChanged.connect(self.attempt)
        elif isinstance(control, QComboBox):
            (control.editTextChanged if control.isEditable() else control.activated).connect(
                self.attempt
            )

    def trial(self) -> Callable[[], str]:
        """Work for another thread that says what the entries give, or raises `InputError`."""
        raise NotImplementedError

    def attempt(self) -> None:
        self.bench.tasks.start(LANE, self.trial(), self._tried, self._refused, quiet=True)

    def accept(self) -> None:
        """Enter may come before the last trial's answer."""
        self._pressed = self.bench.tasks.running(LANE)
        if not self._pressed:
            super().accept()

    def _tried(self, words: object, refused: bool = False) -> None:
        self.outcome.setText(str(words))
        restyle(self.outcome, "refused", refused and getattr(words, "code", "") != INCOMPLETE)
        self.ok.setEnabled(not refused)
        pressed, self._pressed = self._pressed, False
        if pressed and not refused:
            self.accept()

    def _refused(self, error: object) -> None:
        self._tried(error, True)

    def ask(self) -> bool:
        self.attempt()
        accepted = self.exec()
        self.bench.tasks.cancel(LANE, codes.LANE)
        self.deleteLater()
        return bool(accepted)
