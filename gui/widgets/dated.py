"""Choosing among dated rows: a covariate, an index event, or the drugs of an arm."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox, QLineEdit

from core.base.errors import InputError, require
from core.base.wording import count, quoted
from core.records.linking import EVENTS
from core.records.mapping import Mapping
from core.records.setting import settings_of
from core.records.syntax import join_list, split_list
from core.records.variables import DATED, EVER, KINDS
from gui.model import Message
from gui.widgets.basics import Choice
from gui.widgets.codes import CodeList
from gui.widgets.live_dialog import LiveDialog, prompt
from gui.workbench import Workbench

if TYPE_CHECKING:
    from core.reading.table import Table


def _coded(table: "Table", taken: set[str | None]) -> tuple[list[str], str | None]:
    """The columns that can hold codes, and the likeliest."""
    from core.tables.names import DIAGNOSIS, DRUG, TEST, words

    names = [
        c.name for c in table.columns if c.kind not in ("date", "empty") and c.name not in taken
    ]
    likely = (name for name in names if re.fullmatch(f"{TEST}|{DRUG}|{DIAGNOSIS}", words(name)))
    return names, next(likely, None)


class RowsDialog(LiveDialog):
    """The rows of `table` whose column `name` holds some codes. With no name, any column."""

    optional = False

    def __init__(self, bench: Workbench, title: str, table: "Table", name: str, now: str) -> None:
        super().__init__(bench, title, "Use these")
        self.resize(500, 400)
        self._table, self.column = table, Choice[str]("")
        self.codes = CodeList(bench, split_list(now))
        names, likely = _coded(table, set(bench.model.project.mapping.roles().values()))
        names = [name] if name else names or table.names
        self.column.offer([(each, each) for each in names], likely if likely in names else names[0])
        self.column.activated.connect(lambda: self.codes.load(table, self.column.value))
        self.codes.load(table, self.column.value, keep=True)
        self.field("Column", self.column)
        self.field("Codes", self.codes)

    @property
    def values(self) -> str:
        return join_list(self.codes.values)

    def trial(self) -> Callable[[], str]:
        name, values, mapping = (
            str(self.column.value),
            self.values,
            self.bench.model.project.mapping,
        )

        def work() -> str:
            from core.tables.conditions import Condition
            from core.tables.fields import make_field

            if self.optional and not values:
                return "With no code, the comparison is with not starting."
            prompt(bool(values), "Tick some codes, or type how they begin.")
            field = make_field(self._table, mapping.numbering, name, "", 1)
            meets = Condition(name, "=", values, "").test(field, mapping.dates)[0]
            return f"{meets.sum():,} of {count(len(meets), 'row')} have these codes."

        return work


class CovariateDialog(LiveDialog):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench, "A covariate from dated rows", "Add covariate")
        self.resize(540, 560)
        prepared = bench.model.prepared
        self._tables = {name: each.table for name, each in prepared.dated.items()}
        self._tables |= {EVENTS: prepared.table} if prepared.table else {}
        self.table, self.kind, self.value = Choice[str](""), Choice[str](""), Choice[str]("")
        self.column, self.codes = Choice[str | None](""), CodeList(bench)
        self.days, self.name = QLineEdit("365", placeholderText="Ever"), QLineEdit()
        self.table.offer([(name, name) for name in self._tables], next(iter(self._tables)))
        self.table.activated.connect(self._offer)
        self.column.activated.connect(self._load)
        self._offer()
        for title, control in (
            ("Table", self.table),
            ("Rows chosen by", self.column),
            ("Codes", self.codes),
            ("Take", self.kind),
            ("Of the column", self.value),
            ("Days to look back", self.days),
            ("Name", self.name),
        ):
            self.field(title, control)
        self.limits = QCheckBox(settings_of(Mapping)["half_limits"].label)
        self.limits.setChecked(bench.model.project.mapping.half_limits)
        self.limits.toggled.connect(self.attempt)
        self.fields.addRow(self.limits)
        self.limits.hide()

    def _refused(self, error: object) -> None:
        fixes = error.fixes if isinstance(error, InputError) else ()
        if any("half_limits" in dict(each.changes) for each in fixes):
            self.limits.show()
            self.limits.setFocus()
            error = f"Some results lie beyond a limit. Tick “{self.limits.text()}”, above. {error}"
        super()._refused(error)

    def _offer(self) -> None:
        from core.tables.names import IDENTIFIER, RESULT, words

        name, mapping = str(self.table.value), self.bench.model.project.mapping
        table, linked = self._tables[name], self.bench.model.prepared.dated.get(name)
        names, likely = _coded(table, {mapping.id, mapping.join_id, linked and linked.link.id})
        self.column.offer([("Nothing: every row", None), *((n, n) for n in names)], likely)
        values = [n for n in names if n != likely and not re.search(IDENTIFIER, words(n))] or names
        result = next((n for n in values if re.fullmatch(RESULT, words(n))), None)
        self.value.offer([(n, n) for n in names], result or next(iter(values), ""))
        kind = "count" if name == EVENTS else "last" if result or not likely else "any"
        self.kind.offer([(KINDS[each].title, each) for each in DATED], kind)
        self._load()

    def _load(self) -> None:
        self.codes.load(self._tables[str(self.table.value)], self.column.value)

    def _usual_name(self) -> str:
        kind, codes = self.kind.value, self.codes.values
        what = codes[0] if codes else self.value.value if kind == "last" else self.table.value
        return re.sub(r"\W+", "_", f"{what}" if kind == "last" else f"{kind}_{what}").strip("_")

    @property
    def step(self) -> tuple[str, ...]:
        kind, codes = str(self.kind.value), self.codes.values
        return (
            self.name.text().strip() or self._usual_name(),
            kind,
            str(self.table.value),
            *[str(self.value.value)] * (kind == "last"),
            self.days.text().strip() or EVER,
            *[f"{self.column.value}={join_list(codes)}"] * bool(codes),
        )

    def trial(self) -> Callable[[], str]:
        step, prepared = self.step, self.bench.model.prepared
        self.value.setEnabled(step[1] == "last")
        self.name.setPlaceholderText(self._usual_name())
        mapping = replace(prepared.made_from.mapping, half_limits=self.limits.isChecked())
        needs_codes = self.column.value and not self.codes.values and step[1] == "last"

        def work() -> str:
            from core.enrolment.previews import describe_at_entry

            prompt(not needs_codes, "Tick the codes of the rows to read.")
            if prepared.work is None or (prepared.dated and not prepared.work.history):
                raise prepared.problem or InputError("no-data", "Open a data file first.")
            free = prepared.work.table.find(step[0]) is None
            require(free, f"Give it another name, since a column is called {quoted(step[0])}.", "")
            return describe_at_entry(prepared.work, mapping, step, prepared.data)

        return work


def add_covariate(bench: Workbench) -> None:
    dialog, model = CovariateDialog(bench), bench.model
    if dialog.ask():
        mapping, step = model.project.mapping, dialog.step
        covariates = (*mapping.covariates, step[0])
        variables, limits = (*mapping.variables, step), dialog.limits.isChecked()
        model.edit("mapping", variables=variables, covariates=covariates, half_limits=limits)
        text = f"{quoted(step[0])} is a covariate. The Cohort page lists it among the variables."
        model.say(Message(text, "done", {"Undo": model.undo}))
