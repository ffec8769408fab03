"""Writing a rule, or a column's codes for missing, from lists."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QComboBox, QLineEdit

from core.base.errors import require
from core.records.syntax import join_list, split_list
from core.records.variables import TIME_ZERO
from gui.widgets.basics import Choice
from gui.widgets.live_dialog import LiveDialog, prompt
from gui.workbench import Workbench

if TYPE_CHECKING:
    from core.reading.table import Table

ORDERINGS = {">=": "is at least", ">": "is more than", "<=": "is at most", "<": "is less than"}
EQUALITIES = {"=": "is", "!=": "is not"}
WORDS = {
    "keep": ("Include subjects where", "subjects meet this rule, and stay in the study"),
    "count_if": ("Count events where", "rows meet this rule"),
}
SEVERAL = " Separate several with commas. A * stands for any ending, as in I50*."
MOST_VALUES, SAMPLE = 50, 5000


def _first_covariate(bench: Workbench, table: "Table") -> str:
    covariates = bench.model.project.mapping.covariates
    return next((name for name in covariates if name in table.names), table.names[0])


def diagnosis_column(table: "Table") -> str | None:
    """One by which events may be of several kinds."""
    from core.tables.names import DIAGNOSIS, words

    coded = (
        c for c in table.columns if c.kind != "date" and re.fullmatch(DIAGNOSIS, words(c.name))
    )
    return next((c.name for c in coded if len(set(c.cells(0, SAMPLE)) - {""}) > 1), None)


class RuleDialog(LiveDialog):
    def __init__(self, bench: Workbench, table: "Table", setting: str) -> None:
        super().__init__(bench, WORDS[setting][0], "Add rule")
        self.resize(480, 250)
        self._table, self._setting = table, setting
        self.column, self.sign = Choice[str](""), Choice[str]("")
        self.value = QComboBox(editable=True)
        # Qt takes None for no completer, though its stubs do not say so.
        self.value.setCompleter(None)  # type: ignore[arg-type]
        coded = diagnosis_column(table) if setting == "count_if" else None
        names = [name for name in table.names if name != TIME_ZERO]
        self.column.offer([(n, n) for n in names], coded or _first_covariate(bench, table))
        self.column.activated.connect(self._offer)
        self._offer()
        for title, control in (
            ("Column", self.column),
            ("Condition", self.sign),
            ("Value", self.value),
        ):
            self.field(title, control)

    def _offer(self) -> None:
        column = self._table.column(str(self.column.value))
        signs = EQUALITIES if column.kind == "text" else ORDERINGS | EQUALITIES
        self.sign.offer([(words, sign) for sign, words in signs.items()], next(iter(signs)))
        values = sorted(set(column.cells(0, SAMPLE)) - {""})
        self.value.clear()
        self.value.addItems([join_list([value]) for value in values] * (len(values) <= MOST_VALUES))
        self.value.setEditText("")

    @property
    def rule(self) -> str:
        return f"{self.column.value}{self.sign.value}{self.value.currentText().strip()}"

    def trial(self) -> Callable[[], str]:
        rule, mapping = self.rule, self.bench.model.project.mapping
        text = self._table.column(str(self.column.value)).kind == "text"
        given = self.value.currentText().strip() or self.sign.value == "!="

        def work() -> str:
            from core.enrolment.entry_rows import try_rule

            prompt(bool(given), "Type a value." + SEVERAL * text)
            meeting, total = try_rule(self._table, mapping, rule, self._setting)
            require(meeting > 0, f"None of {total:,} meets this rule." + SEVERAL * text, "")
            return f"{meeting:,} of {total:,} {WORDS[self._setting][1]}."

        return work


def add_rule(bench: Workbench, setting: str) -> None:
    if table := bench.model.prepared.combined:
        dialog, mapping = RuleDialog(bench, table, setting), bench.model.project.mapping
        if dialog.ask():
            rules = dict.fromkeys((*getattr(mapping, setting), dialog.rule))
            bench.model.edit("mapping", **{setting: tuple(rules)})


class CodesDialog(LiveDialog):
    def __init__(self, bench: Workbench, table: "Table", name: str) -> None:
        super().__init__(bench, "Codes for missing", "Add")
        self.resize(480, 220)
        self._table, self.column = table, Choice[str]("")
        self.codes = QLineEdit(placeholderText="Such as 999, -1")
        dated = (n for each in bench.model.prepared.dated.values() for n in each.table.names)
        self.column.offer([(each, each) for each in dict.fromkeys([*table.names, *dated])], name)
        self.field("Column", self.column)
        self.field("Means missing", self.codes)

    @property
    def entry(self) -> tuple[str, tuple[str, ...]]:
        return str(self.column.value), split_list(self.codes.text())

    def trial(self) -> Callable[[], str]:
        name, codes = self.entry

        def work() -> str:
            prompt(bool(codes), "Type the codes, with commas between them.")
            columns = [c for table in self.bench.model.prepared.tables if (c := table.find(name))]
            require(bool(columns), "Choose a column of the file, not a variable.", "")
            more = (c.reread((*c.missing_marks, *codes)).missing & ~c.missing for c in columns)
            return (
                f"{sum(cells.sum() for cells in more):,} more cells of the file would be missing."
            )

        return work


def add_codes(bench: Workbench, name: str | None = None) -> None:
    if table := bench.model.prepared.combined:
        dialog = CodesDialog(bench, table, name or _first_covariate(bench, table))
        if dialog.ask():
            known = bench.model.project.mapping.missing_in
            bench.model.edit("mapping", missing_in=(*known, dialog.entry))
