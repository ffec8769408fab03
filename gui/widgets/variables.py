"""Making a variable from a column, with no formula."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from core.base.errors import require
from core.base.wording import quoted, significant
from core.records.edits import follow_up_begins
from core.records.syntax import split_list
from core.records.variables import KINDS, TIME_ZERO
from gui.model import Message
from gui.widgets.basics import Choice, no_mnemonic
from gui.widgets.live_dialog import LiveDialog, prompt
from gui.widgets.rules import add_codes
from gui.workbench import Workbench

if TYPE_CHECKING:
    from core.reading.table import Table

MOST_LEVELS = 60
FOR_KIND = {"date": ("years", "months", "days"), "number": ("bands", "log")}
NAMES = {"levels": "{}", "reference": "{}", "bands": "{}_band", "log": "log_{}"}
ASKED = {
    "bands": ("Cut at", "Such as 50, 65"),
    "log": ("Add first", "Nothing; or 1, where there are zeros"),
    "earlier-events": ("Look back", "All; or a time such as 365"),
}


def _levels(table: "Table", name: str) -> list[str]:
    return sorted(table.column(name).distinct()[1], key=str.casefold)[:MOST_LEVELS]


class VariableDialog(LiveDialog):
    def __init__(self, bench: Workbench, table: "Table", source: str, kind: str) -> None:
        title = KINDS[kind].title + f": {source}" * bool(KINDS[kind].columns)
        super().__init__(bench, title, "Make variable")
        self._table, self._source, self._kind = table, source, kind
        self.name = QLineEdit(NAMES.get(kind, kind.replace("-", "_")).format(source))
        self.choice, self.text = Choice[str](""), QLineEdit()
        self.renamed: dict[str, QLineEdit] = {}
        self.field("Name", self.name)
        if kind == "levels":
            self.renamed = {level: QLineEdit(level) for level in _levels(table, source)}
            for level, edit in self.renamed.items():
                self.field(f"{quoted(level)} becomes", edit)
        elif kind in ASKED:
            self.text.setPlaceholderText(ASKED[kind][1])
            self.field(ASKED[kind][0], self.text)
        else:
            dates = [c.name for c in table.columns if c.kind == "date" and c.name != source]
            names = _levels(table, source) if kind == "reference" else dates
            mapping = bench.model.project.mapping
            entry = follow_up_begins(mapping)
            if mapping.design and kind != "reference":
                names = list(dict.fromkeys([TIME_ZERO, *names]))
            self.choice.offer(
                [(n, n) for n in names], entry if entry in names else next(iter(names), "")
            )
            self.field("Reference level" if kind == "reference" else "Up to the date", self.choice)

    @property
    def step(self) -> tuple[str, ...]:
        renamed = ((old, edit.text().strip()) for old, edit in self.renamed.items())
        rest = [text for old, new in renamed if new and new != old for text in (old, new)]
        rest += split_list(self.text.text()) if self._kind in ASKED else ()
        rest += [str(self.choice.value)] if self.choice.value else []
        sources = [self._source] * bool(KINDS[self._kind].columns)
        return self.name.text().strip(), self._kind, *sources, *rest

    def trial(self) -> Callable[[], str]:
        step, mapping = self.step, self.bench.model.project.mapping

        def work() -> str:
            from core.enrolment.entry_rows import at_entry
            from core.enrolment.variables import derive
            from core.tables.fields import make_field

            name, kind, *rest = step
            free = name == self._source or self._table.find(name) is None
            require(bool(name) and free, "Give it a name that no other column has.", "")
            hint = (
                "Give two levels the same name to merge them."
                if kind == "levels"
                else "What it gives will show here."
            )
            prompt(len(rest) >= KINDS[kind].fewest, hint)
            table, noun = derive(self._table, mapping, [step]), "row"
            if table.find(mapping.id) and not table.from_events(table.column(name)):
                table, noun = at_entry(table, mapping), "subject"
            made = make_field(table, mapping.numbering, name, "", 1)
            if kind in ("levels", "reference", "bands"):
                return f"It holds {made.levels().tally(noun=noun)}."
            values = made.raw_numbers()[~made.missing]
            require(len(values) > 0, "It would have no value at all.", "")
            lead = "At entry it" if TIME_ZERO in step else "It"
            return f"{lead} runs from {significant(values.min())} to {significant(values.max())}."

        return work


def _make(bench: Workbench, table: "Table", source: str, kind: str) -> None:
    dialog, model = VariableDialog(bench, table, source, kind), bench.model
    if dialog.ask():
        model.edit("mapping", variables=(*model.project.mapping.variables, dialog.step))
        where = (
            ""
            if dialog.step[0] == source
            else " Give it a role on the Columns page, or use it for subgroups."
        )
        model.say(Message(f"Made {quoted(dialog.step[0])}.{where}", "done", {"Undo": model.undo}))


def column_menu(bench: Workbench, name: str, parent: QWidget) -> QMenu:
    """What can be made from a column."""
    menu, table = QMenu(no_mnemonic(name), parent), bench.model.prepared.combined
    column = table.find(name) if table else None
    if table and column:
        kinds = [*FOR_KIND.get(column.kind, ())]
        kinds += ["levels", "reference"] * (
            column.kind != "date" and len(set(column.cells(0, 2000))) <= MOST_LEVELS
        )
        mapping = bench.model.project.mapping
        kinds += ["earlier-events"] * (mapping.layout == "log" and name == mapping.stop)
        for kind in kinds:
            menu.addAction(f"{KINDS[kind].title}…", partial(_make, bench, table, name, kind))
    if column or any(each.find(name) for each in bench.model.prepared.tables):
        menu.addAction("Codes for missing…", partial(add_codes, bench, name))
    return menu


def table_menu(bench: Workbench, parent: QWidget) -> QMenu:
    """Every column, for those who do not right-click."""
    menu, table = QMenu(parent), bench.model.prepared.combined
    for name in table.names if table else ():
        entry = menu.addMenu(no_mnemonic(name))

        def fill(entry: QMenu = entry, name: str = name) -> None:
            if entry.isEmpty():
                entry.addActions(column_menu(bench, name, entry).actions())

        entry.aboutToShow.connect(fill)
    return menu
