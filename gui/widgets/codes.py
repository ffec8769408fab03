"""A column's codes with their counts, to search and tick."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from core.base.wording import count
from core.records.syntax import split_list
from gui.widgets.basics import label
from gui.widgets.boxes import column
from gui.widgets.checklist import Checklist
from gui.workbench import Workbench

if TYPE_CHECKING:
    from core.reading.table import Table

LANE, MOST_SHOWN, LINES = "codes", 200, 7


class CodeList(QWidget):
    """A search that ends in * stands for every code that begins so, next month's too."""

    changed = Signal()

    def __init__(self, bench: Workbench, chosen: Sequence[str] = ()) -> None:
        super().__init__()
        self._bench, self._counts = bench, list[tuple[str, int, str]]()
        self._ticked = [value for value in chosen if not value.endswith("*")]
        self.search = QLineEdit(placeholderText="Search, or type a start such as I50*")
        self.search.setAccessibleName("Search the codes")
        self.search.setText(", ".join(value for value in chosen if value.endswith("*")))
        self.ticks, self._more = Checklist(self._tick), label(look="muted")
        self.ticks.setAccessibleName("Codes")
        self.search.textChanged.connect(self._searched)
        column(self.search, self.ticks, self._more, parent=self, spacing=4)
        self._shown: list[str] = []
        self._show()

    @property
    def _starts(self) -> list[str]:
        return [text for text in split_list(self.search.text()) if text.endswith("*")]

    @property
    def values(self) -> list[str]:
        return [*self._starts, *self._ticked]

    def load(self, table: "Table", name: str | None, keep: bool = False) -> None:
        def work() -> list[tuple[str, int, str]]:
            from core.enrolment.previews import count_codes

            return count_codes(table, name) if name else []

        def done(counts: list[tuple[str, int, str]]) -> None:
            self._counts = counts
            self._show()

        if not keep:
            self._ticked = []
            self.search.clear()
        self.setEnabled(name is not None)
        self._bench.tasks.start(LANE, work, done, quiet=True)

    def _searched(self) -> None:
        self._show()
        self.changed.emit()

    def _tick(self, values: tuple[str, ...]) -> None:
        self._ticked = [*(value for value in self._ticked if value not in self._shown), *values]
        self.changed.emit()

    def _show(self) -> None:
        starts = tuple(text[:-1].casefold() for text in self._starts)
        wanted = "" if starts else self.search.text().strip().casefold()
        found = [pair for pair in self._counts if wanted in f"{pair[0]} {pair[2]}".casefold()]
        begun = {code for code, *_ in found if code.casefold().startswith(starts)}
        found.sort(key=lambda pair: pair[0] not in begun and pair[0] not in self._ticked)
        items = [
            (f"{code}  {name}{'  ' * bool(name)}({count(n, 'row')})", code)
            for code, n, name in found[:MOST_SHOWN]
        ]
        self._shown = [code for _, code in items]
        self.ticks.offer(items, self._ticked, begun)
        self.ticks.setFixedHeight(LINES * (self.fontMetrics().height() + 2) + 8)
        hidden = len(found) - len(items)
        self._more.setText(f"And {hidden:,} rarer codes. Search for them." * bool(hidden))
        self._more.setVisible(bool(hidden))
