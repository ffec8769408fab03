"""A list of ticks, for covariates and for the values that mean an event."""

from collections.abc import Callable, Collection, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from gui.widgets.basics import plain_tip

MOST_LINES = 12
LONG_NAME = 28


class Checklist(QListWidget):
    def __init__(self, changed: Callable[[tuple[str, ...]], None]) -> None:
        super().__init__()
        self._items: list[tuple[str, str]] = []
        self.setObjectName("ticks")
        self.setWordWrap(True)
        self.setAlternatingRowColors(True)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.itemChanged.connect(lambda _: changed(self.ticked()))

    def ticked(self) -> tuple[str, ...]:
        return tuple(
            value
            for index, (_, value) in enumerate(self._items)
            if self.item(index).checkState() == Qt.CheckState.Checked
        )

    def offer(self, items: Sequence[tuple[str, str]], ticked: Collection[str]) -> None:
        """Items are text and value."""
        self.blockSignals(True)
        if list(items) != self._items:
            self._items = list(items)
            self.clear()
            for text, _ in items:
                # A zero-width space lets a long name wrap after its underscores.
                shown = text if len(text) < LONG_NAME else text.replace("_", "_\u200b")
                QListWidgetItem(shown, self).setToolTip(plain_tip(text))
        for index, (_, value) in enumerate(items):
            self.item(index).setCheckState(
                Qt.CheckState.Checked if value in ticked else Qt.CheckState.Unchecked
            )
        self.blockSignals(False)
        lines = sum(1 + len(text) // LONG_NAME for text, _ in items)
        self.setFixedHeight(max(1, min(MOST_LINES, lines)) * (self.fontMetrics().height() + 2) + 8)
