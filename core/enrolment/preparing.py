"""The steps from the files' tables to the one table of the subjects who are in the study."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from core.base.arrays import Ints
from core.base.errors import InputError, require
from core.base.findings import Finding
from core.base.progress import report
from core.base.wording import count, quoted
from core.enrolment.accounts import Aside
from core.enrolment.changing import check_dates, check_uses
from core.enrolment.design_settings import check_design
from core.enrolment.entry_rows import entry_rows
from core.enrolment.gathering import gather
from core.enrolment.history import History
from core.enrolment.prescribing import DatedTreatment, check_settings
from core.enrolment.variables import derive
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.table import Table
from core.records.forms import GAP_NUMBER
from core.records.mapping import ANY, EARLY, INDEX, Mapping
from core.records.prescribing import BY_DATE
from core.records.record import Step, TableUse
from core.records.variables import (
    TIME_ZERO,
    VariableSteps,
    changing,
    describe_step,
    is_dated,
    needed_for,
    sources,
    window_words,
)
from core.suspicions.tables import check_unused, suspect_event_times
from core.suspicions.timing import changing_cells
from core.suspicions.values import suspect_columns
from core.tables.conditions import Condition, parse_condition
from core.tables.fields import make_field
from core.tables.filling import fill_down
from core.tables.linking import Linked
from core.tables.making import of_times
from core.tables.series import names_column


@dataclass
class Preparation:
    """Filled in step by step, so that a step that fails leaves the `table` made so far.

    `steps` says what was done, and `aside` holds the subjects who are in the files and not in it.
    Where anything goes by date, `subject` gives each row's number in the `history`. A design
    applies its `late_rules`, whose columns change, at time zero.
    """

    table: Table
    steps: list[Step] = field(default_factory=list)
    aside: list[Aside] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    uses: list[TableUse] = field(default_factory=list)
    history: History | None = None
    subject: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    treatment: DatedTreatment | None = None
    late_rules: list[Condition] = field(default_factory=list)

    def run(self, mapping: Mapping, subjects: Table | None, further: Sequence[Linked]) -> None:
        report("Preparing the table")
        found = gather(self.table, subjects, further, mapping)
        self.table, self.steps, self.uses = found.table, found.steps, found.uses
        # After the join, so that the window can offer the columns that a refusal asks for.
        check_settings(mapping)
        check_design(mapping)
        if (strangers := found.strangers) is not None:
            subject = strangers.column(mapping.id).distinct()[0]
            step = Step("ids-unmatched", "Not in the table of subjects")
            first = np.unique(subject, return_index=True)[1]
            self.aside.append(
                Aside(step, _recoded(strangers, mapping, mapping.variables), subject, first)
            )
        if mapping.fill_down and mapping.id and not mapping.wide:
            spared = self._conditions(mapping, "count_if")
            names = {column.name for each in spared if (column := self.table.find(each.column))}
            self.table, filled = fill_down(
                self.table, mapping.roles(), mapping.dates, mapping.covariates, names
            )
            self.steps += [Step("filled-down", terms=filled)] * bool(filled)

        self.notes += suspect_event_times(self.table, mapping)
        self.notes += check_unused([each.link.name for each in found.dated], mapping)
        variables = mapping.variables
        if found.dated or mapping.by_date:
            variables = self._read_history(mapping, found.dated)
        # A variable that no rule needs is made last, so that it need suit only those who are in.
        rules = self._conditions(mapping, "keep")
        named = {rule.column for rule in rules}
        early = max((k for k, s in enumerate(variables, 1) if s[0] in named), default=0)
        self._derive(mapping, variables[:early])
        if mapping.design:
            self.late_rules = [rule for rule in rules if self._changes(rule.column, mapping)]
            rules = [rule for rule in rules if rule not in self.late_rules]
        if rules and mapping.id:
            self._include(rules, mapping, variables[early:])
        self._derive(mapping, variables[early:])
        if self.history:
            check_dates(self.table, mapping, self.subject)

    def _changes(self, name: str, mapping: Mapping) -> bool:
        if name in changing(mapping.variables)[1] or GAP_NUMBER in name:
            return True
        codes = self.table.column(name, "keep").distinct()[0]
        return bool(len(changing_cells([np.where(codes < 0, np.nan, codes)], self.subject)))

    def as_read(self, mapping: Mapping) -> Mapping:
        """With treatment by date standing in the table as a column, which has it at entry."""
        if (made := self.treatment) is None:
            return mapping
        return replace(mapping, treatment=made.name, treated=made.yes, untreated=made.no)

    def _read_history(self, mapping: Mapping, dated: Sequence[Linked]) -> VariableSteps:
        """Gives the variables that are yet to be made: all but those which the history rests on."""
        columns = {name for role, name in mapping.roles().items() if role != "treatment"}
        columns |= {rule.column for rule in self._conditions(mapping, "count_if")}
        columns |= {rule.column for rule in self._conditions(mapping, "index")}
        columns |= set(filter(None, (mapping.treated_from, mapping.treated_until)))
        first, rest = needed_for(mapping.variables, columns)
        rules = [*self._conditions(mapping, "keep"), *self._conditions(mapping, "dropout")]
        check_uses(self.table, mapping, rules)
        self._derive(mapping, first)
        self.history = history = History(self.table, mapping, dated)
        self.subject = history.ledger.subject[: len(self.table)]
        self.uses += history.uses
        self.treatment = history.treatment()
        self.notes += history.notes
        self.steps += history.steps
        if mapping.treated_by_date or mapping.design or changing(mapping.variables)[0]:
            self.notes += history.unit_notes()
        if made := self.treatment:
            name = self._unused(made.name)
            self.treatment = made = replace(made, name=name)
            self._add(
                made.column(
                    made.courses.at(np.arange(len(history.origin)), history.at_entry().known)
                ),
                mapping,
            )
            self.steps += made.steps
            self.notes += made.notes
        if mapping.index:
            self._enter(history, mapping, rest)
        timed = any(TIME_ZERO in sources(step) for step in rest)
        require(bool(mapping.design) or not timed, "Only a design has a time zero.", "design")
        if mapping.design:
            self._add(of_times(TIME_ZERO, history.origin, history.calendar), mapping)
        return rest

    def _unused(self, name: str) -> str:
        return name + BY_DATE if fold(name) in map(fold, self.table.names) else name

    def _add(self, column: Column, mapping: Mapping) -> None:
        """A column that has a row for each of the history's subjects."""
        lines = self.table.column(mapping.id).lines
        self.table = self.table.with_column(replace(column.take(self.subject), lines=lines))

    def _enter(self, history: History, mapping: Mapping, to_come: VariableSteps) -> None:
        self._add(of_times(self._unused(INDEX), history.origin, history.calendar), mapping)
        rule, merged = history.entered.rule, mapping.merge_within is not None
        stay = "stay" if mapping.resume else "episode" * merged
        self.steps.append(
            Step("index", stay, rule.words if rule else (), 1 if mapping.entry else None)
        )
        everybody, kept = _recoded(self.table, mapping, to_come), np.ones(len(history.origin), bool)
        first = np.unique(self.subject, return_index=True)[1]
        for step, out in history.without_entry():
            if (out := out & kept).any():
                self.aside.append(Aside(step, everybody, self.subject, first[out]))
                kept &= ~out
        if not kept.any():
            message = "No subject is followed after an index event. Check its rule, and the dates."
            raise InputError("nobody-left", message, "index")
        self._keep(np.flatnonzero(kept[self.subject]))

    def _keep(self, rows: Ints) -> None:
        self.table = self.table.take(rows)
        self.subject = self.subject[rows] if self.history else self.subject

    def _conditions(self, mapping: Mapping, setting: str) -> list[Condition]:
        made = {step[0] for step in mapping.variables}

        def known(name: str) -> bool:
            return name in made or names_column(self.table, mapping.numbering, name)

        texts = getattr(mapping, setting)
        if word := {"index": ANY, "dropout": EARLY}.get(setting):
            texts = [texts] * bool(texts and texts.lower() != word)
        return [parse_condition(text, known, setting) for text in texts]

    def _derive(self, mapping: Mapping, steps: VariableSteps) -> None:
        windows = changing(mapping.variables)[1]
        for step in steps:
            if is_dated(step) and self.history:
                variable = self.history.variable(step)
                self._add(variable.column(self.history.at_entry()), mapping)
                self.notes += variable.notes
                self.steps += [Step(n.code) for n in variable.notes if n.code == "limits-read"]
            else:
                if step[1:2] not in (("levels",), ("reference",)):
                    self._doubt(mapping, sources(step))
                self.table = derive(self.table, mapping, [step])
            made = Step("variable", describe_step(step))
            if (days := windows.get(step[0])) is not None:
                value = days if np.isfinite(days) else None
                made = replace(made, terms=(step[0], window_words(days)), value=value)
            self.steps.append(made)

    def _doubt(self, mapping: Mapping, names: Iterable[str]) -> None:
        """Values that were looked up have been doubted in their own tables."""
        own = [name for name in names if name not in changing(mapping.variables)[1]]
        self.notes += suspect_columns(self.table, mapping.numbering, mapping.dates, own)

    def _include(self, rules: list[Condition], mapping: Mapping, to_come: VariableSteps) -> None:
        table = self.table
        ids = make_field(table, mapping.numbering, mapping.id, "id", 1)
        ids.require_ids()
        subject = ids.spellings()[0]
        first = entry_rows(table, mapping, subject)
        kept, everybody = np.ones(len(first), dtype=bool), _recoded(table, mapping, to_come)
        self._doubt(mapping, [rule.column for rule in rules])
        for rule in rules:
            values = make_field(table, mapping.numbering, rule.column, "keep", 1)
            meets, unknown = (cells[first] for cells in rule.test(values, mapping.dates))
            step = Step("rule", f"Did not meet {rule}", rule.words)
            self.aside.append(Aside(step, everybody, subject, first[kept & ~meets & ~unknown]))
            if lacking := int((kept & unknown).sum()):
                step = Step("rule-unknown", f"No value at entry for {rule}")
                self.aside.append(Aside(step, everybody, subject, first[kept & unknown]))
                self.notes.append(_cannot_tell(rule, lacking, bool(mapping.impute)))
            kept &= meets
            if not kept.any():
                message = f"No subject is left after the rule {quoted(str(rule))}. Change it."
                raise InputError("nobody-left", message, "keep")
        self._keep(np.flatnonzero(kept[subject]))


def _recoded(table: Table, mapping: Mapping, steps: VariableSteps) -> Table:
    """With the variables that have a role, if they can be made: who is out need not be valid."""
    for step in steps:
        if step[0] in mapping.roles().values():
            with suppress(InputError):
                table = derive(table, mapping, [step])
    return table


def _cannot_tell(rule: Condition, subjects: int, imputing: bool) -> Finding:
    return Finding(
        "rule-unknown",
        "warning" if imputing else "note",
        f"The rule {quoted(str(rule))} leaves out {count(subjects, 'subject')} with no "
        f"{quoted(rule.column)} at entry.",
        "Rules use recorded values only, so imputation does not bring these subjects back.",
    )
