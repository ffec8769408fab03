"""A table as it was read, of any length."""

from functools import lru_cache, partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableView

from gui.widgets.basics import plain_tip
from gui.widgets.report_table import ROOT, Align, Index, Role

if TYPE_CHECKING:
    from core.reading.table import Table

KINDS = {
    "number": "numbers",
    "date": "dates",
    "text": "text",
    "mixed": "numbers and text",
    "empty": "empty",
}
ROWS_CACHED = 256
COLUMNS_MEASURED = 200


class _Rows(QAbstractTableModel):
    """Cells are unpacked a screenful at a time, so that any number of rows scrolls alike."""

    def __init__(self, table: "Table", parent: QTableView) -> None:
        super().__init__(parent)
        self.table = table
        self._cells = lru_cache(maxsize=512)(
            lambda column, part: table.columns[column].cells(
                part * ROWS_CACHED, (part + 1) * ROWS_CACHED
            )
        )
        self._heading = lru_cache(maxsize=None)(partial(_heading, table))

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.table)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.table.columns)

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role == Role.DisplayRole:
            part, within = divmod(index.row(), ROWS_CACHED)
            return self._cells(index.column(), part)[within]
        if role == Role.TextAlignmentRole and self.table.columns[index.column()].kind == "number":
            return Align.AlignRight | Align.AlignVCenter
        if role == Role.BackgroundRole and self.table.columns[index.column()].missing[index.row()]:
            return QColor(128, 128, 128, 45)
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole
    ) -> object:
        across = orientation == Qt.Orientation.Horizontal
        if role == Role.DisplayRole:
            return self._heading(section) if across else str(abs(self.table.lines[section]))
        if role == Role.ToolTipRole and across:
            return plain_tip(self.table.columns[section].name)
        return None


def _heading(table: "Table", section: int) -> str:
    column = table.columns[section]
    missing = int(column.missing.sum())
    kind = "ambiguous numbers" if column.doubtful else KINDS[column.kind]
    return f"{column.name}\n{kind}\n{missing:,} missing"


class Preview(QTableView):
    def __init__(self) -> None:
        super().__init__(wordWrap=False)
        self.table: Table | None = None
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setAccessibleName("The data, as read")
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)

    def show_table(self, table: "Table | None") -> None:
        if table is self.table:
            return
        self.table, old = table, self.model()
        self.setModel(_Rows(table, self) if table else None)
        if old:
            old.deleteLater()
        measure = self.fontMetrics().horizontalAdvance
        for section, column in enumerate(table.columns[:COLUMNS_MEASURED] if table else ()):
            texts = [column.name, KINDS[column.kind], "0,000 missing", *column.cells(0, 20)]
            self.setColumnWidth(section, min(620, max(map(measure, texts)) + 24))
