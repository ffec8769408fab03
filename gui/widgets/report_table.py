"""A report table in the window, as tall as its rows."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QRectF, Qt
from PySide6.QtGui import (
    QFont,
    QFontMetrics,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QResizeEvent,
    QTextLayout,
    QTextOption,
)
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
)

from core.report.content import Table, fit_widths
from gui.help import explain
from gui.widgets.basics import plain_tip

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
Align = Qt.AlignmentFlag
ROOT = QModelIndex()
PADDING = 14
NARROWEST_TEXT = 104
TALLEST = 620


def _explained(text: str) -> str | None:
    return plain_tip(found) if (found := explain(text)) else None


class _Cells(QAbstractTableModel):
    def __init__(self, table: Table, parent: QTableView) -> None:
        super().__init__(parent)
        self.table, self.header = table, list(table.header)
        self.sides = [Align.AlignRight if numeric else Align.AlignLeft for numeric in table.numeric]
        self.bold = QFont(parent.font())
        self.bold.setBold(True)

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.table.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.header)

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role == Role.DisplayRole:
            return "".join(self.table.rows[index.row()][index.column()])
        if role == Role.TextAlignmentRole:
            return self.sides[index.column()] | Align.AlignVCenter
        if role == Role.ToolTipRole:
            return _explained(self.table.rows[index.row()][index.column()])
        if role == Role.FontRole and index.row() in self.table.strong:
            return self.bold
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole
    ) -> object:
        if orientation == Qt.Orientation.Horizontal:
            if role == Role.DisplayRole:
                return self.header[section]
            if role == Role.TextAlignmentRole:
                return self.sides[section] | Align.AlignBottom
            if role == Role.ToolTipRole:
                return _explained(self.table.header[section])
        return None


class _Wrapping(QStyledItemDelegate):
    """Breaks a long name anywhere, where Qt would hide its end."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        cell: Any = QStyleOptionViewItem(option)  # Qt's stubs list none of its fields
        self.initStyleOption(cell, index)
        text, cell.text = cell.text, ""
        cell.widget.style().drawControl(
            QStyle.ControlElement.CE_ItemViewItem, cell, painter, cell.widget
        )
        layout = QTextOption(cell.displayAlignment)
        layout.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        painter.save()
        painter.setFont(cell.font)
        painter.setPen(cell.palette.text().color())
        painter.drawText(QRectF(cell.rect.adjusted(6, 0, -6, -1)), text, layout)
        painter.restore()


class TableView(QTableView):
    def __init__(self, table: Table, copy: Callable[[], None]) -> None:
        super().__init__()
        self.table, self._copy = table, copy
        self._cells = _Cells(table, self)
        self._fitted = 0
        self.setModel(self._cells)
        self.setObjectName("figures")
        self.setAccessibleName(table.title)
        self.setItemDelegate(_Wrapping(self))
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setMinimumSectionSize(20)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self._copy()
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._fitted != self.width():
            self._fitted = self.width()
            self._fit()

    def _fit(self) -> None:
        """Numbers never wrap. Headings wrap first, then text, and only then does it scroll."""
        table, plain, bold = self.table, self.fontMetrics(), QFontMetrics(self._cells.bold)
        line = plain.lineSpacing()
        scrolls = len(table.rows) * (line + 9) > TALLEST
        room = self.width() - 2 - scrolls * self.verticalScrollBar().sizeHint().width()
        sizes = [
            [
                (bold if i in table.strong else plain).horizontalAdvance(cell) + PADDING
                for cell in row
            ]
            for i, row in enumerate(table.rows)
        ]
        cells = [max(column) for column in zip(*sizes, strict=True)] or [0] * len(table.header)
        whole = [plain.horizontalAdvance(heading) + PADDING for heading in table.header]
        broken = [_two_lines(heading) for heading in table.header]
        halves = [max(map(plain.horizontalAdvance, text.split("\n"))) + PADDING for text in broken]
        wanted = list(map(max, cells, whole))
        if sum(wanted) > room:
            wanted = list(map(max, cells, halves))
        least = [
            width if numeric else max(half, min(width, NARROWEST_TEXT))
            for width, half, numeric in zip(wanted, halves, table.numeric, strict=True)
        ]
        widths = [int(width) for width in fit_widths(least, wanted, room)]
        for column, width in enumerate(widths):
            self._cells.header[column] = (
                table.header[column] if whole[column] <= width else broken[column]
            )
            self.setColumnWidth(column, width)

        header = (1 + any("\n" in text for text in self._cells.header)) * line + 9
        self.horizontalHeader().setFixedHeight(header)
        height = 0
        for index, (row, needs) in enumerate(zip(table.rows, sizes, strict=True)):
            tall = line
            for cell, need, width in zip(row, needs, widths, strict=True):
                if need > width:
                    tall = max(tall, line * _lines(cell, self._cells.bold, width - 12))
            self.setRowHeight(index, tall + 9)
            height += self.rowHeight(index)
        bar = self.horizontalScrollBar().sizeHint().height() * (sum(widths) > room)
        self.setFixedHeight(header + (min(height, TALLEST) if scrolls else height) + bar + 2)


def _lines(text: str, font: QFont, width: int) -> int:
    layout, wrapping = QTextLayout(text, font), QTextOption()
    wrapping.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    layout.setTextOption(wrapping)
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(width)
    layout.endLayout()
    return layout.lineCount()


def _two_lines(text: str) -> str:
    spaces = [index for index, character in enumerate(text) if character == " "]
    if not spaces:
        return text
    middle = min(spaces, key=lambda index: abs(2 * index - len(text)))
    return f"{text[:middle]}\n{text[middle + 1 :]}"
