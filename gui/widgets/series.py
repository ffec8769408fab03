"""Picking a wide file's columns one by one, whatever their names."""

from collections.abc import Sequence

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from gui.widgets.basics import Choice
from gui.widgets.boxes import column, scrolling

MOST_GAPS = 100


class SeriesDialog(QDialog):
    """One column for each gap. With `name`, the series is a covariate that the analyst names."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        names: Sequence[str],
        chosen: Sequence[str],
        name: str | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.resize(460, 380)
        self._items = [("Choose…", ""), *((n, n) for n in names)]
        self._chosen = list(chosen)
        self.boxes: list[Choice[str]] = []
        self.name, self.count = QLineEdit(name or ""), QSpinBox(minimum=1, maximum=MOST_GAPS)
        self._form = QFormLayout()
        self._form.addRow("Name", self.name)
        self._form.setRowVisible(0, name is not None)
        self._needs_name = name is not None
        self._form.addRow("Number of events", self.count)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._ok = buttons.button(standard.Ok)
        column(scrolling(self._form), buttons, parent=self).setContentsMargins(12, 12, 12, 12)
        self.count.setValue(max(2, len(chosen)))
        self.count.valueChanged.connect(self._update)
        self.name.textChanged.connect(self._update)
        self._update()

    def _update(self) -> None:
        while len(self.boxes) < self.count.value():
            box = Choice[str](f"Gap {len(self.boxes) + 1}")
            box.offer(self._items, [*self._chosen, *[""] * MOST_GAPS][len(self.boxes)])
            box.activated.connect(self._update)
            self.boxes.append(box)
            self._form.addRow(box.accessibleName(), box)
        for index, box in enumerate(self.boxes):
            self._form.setRowVisible(box, index < self.count.value())
        self._ok.setEnabled(
            all(self.columns()) and (bool(self.name.text().strip()) or not self._needs_name)
        )

    def columns(self) -> tuple[str, ...]:
        return tuple(str(box.value) for box in self.boxes[: self.count.value()])
