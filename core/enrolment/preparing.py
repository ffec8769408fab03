"""The steps from the files' tables to the one table of the subjects who are in the study."""

from dataclasses import dataclass, field

import numpy as np

from core.base.arrays import Ints
from core.base.doubt import doubt
from core.base.errors import InputError
from core.base.findings import Finding
from core.base.progress import report
from core.base.sorted_rows import continues
from core.base.wording import count, quoted
from core.enrolment.variables import derive
from core.reading.table import Table
from core.records.facts import Exclusion
from core.records.mapping import GAP_NUMBER, Mapping
from core.records.variables import sources
from core.suspicions.values import suspect_columns
from core.tables.conditions import Condition, parse_condition
from core.tables.fields import make_field, names_column, series_columns
from core.tables.filling import fill_down, fill_ids, in_time_order
from core.tables.joining import join


@dataclass
class Preparation:
    """Filled in step by step, so that a step that fails leaves the `table` made so far.

    `exclusions` counts the subjects who are in the files and not in `table`.
    """

    table: Table
    exclusions: list[Exclusion] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    def run(self, mapping: Mapping, subjects: Table | None) -> None:
        report("Preparing the table")
        for name, _ in mapping.missing_in:
            if not (subjects and names_column(subjects, mapping.numbering, name)):
                make_field(self.table, mapping.numbering, name, "missing_in", 1)
        self.table = _with_codes(self.table, mapping, mapping.id)
        if subjects is not None:
            subjects = _with_codes(subjects, mapping, mapping.join_id or mapping.id)
            self.table, self.exclusions = join(
                self.table, subjects, mapping.id, mapping.join_id, mapping.match_ids
            )
        if mapping.fill_down and mapping.id and not mapping.wide:
            spared = self._conditions(mapping, "count_if")
            names = {found.name for each in spared if (found := self.table.find(each.column))}
            self.table = fill_down(
                self.table, mapping.roles(), mapping.dates, mapping.covariates, names
            )

        # A variable that no rule needs is made last, so that it need suit only those who are in.
        rules = self._conditions(mapping, "keep")
        named = {rule.column for rule in rules}
        early = max((k for k, s in enumerate(mapping.variables, 1) if s[0] in named), default=0)
        self._derive(mapping, mapping.variables[:early])
        if rules and mapping.id:
            self._include(rules, mapping)
        self._derive(mapping, mapping.variables[early:])

    def _conditions(self, mapping: Mapping, setting: str) -> list[Condition]:
        made = {step[0] for step in mapping.variables}

        def known(name: str) -> bool:
            return name in made or names_column(self.table, mapping.numbering, name)

        return [parse_condition(text, known, setting) for text in getattr(mapping, setting)]

    def _derive(self, mapping: Mapping, steps: tuple[tuple[str, ...], ...]) -> None:
        for step in steps:
            if step[1:2] not in (("levels",), ("reference",)):
                self.notes += suspect_columns(
                    self.table, mapping.numbering, mapping.dates, sources(step)
                )
            self.table = derive(self.table, mapping, [step])

    def _include(self, rules: list[Condition], mapping: Mapping) -> None:
        table = self.table
        ids = make_field(table, mapping.numbering, mapping.id, "id", 1)
        ids.refuse(ids.missing, "missing-id", "an ID on every row", " or delete the rows")
        subject = ids.spellings()[0]
        first = _entry_rows(table, mapping, subject)
        kept = np.ones(len(first), dtype=bool)
        self.notes += suspect_columns(
            table, mapping.numbering, mapping.dates, [rule.column for rule in rules]
        )
        for rule in rules:
            values = make_field(table, mapping.numbering, rule.column, "keep", 1)
            if table.from_events(values.columns[0]):
                self.notes.append(_selects_on_events(rule))
            meets, unknown = (cells[first] for cells in rule.test(values, mapping.dates))
            self.exclusions.append(
                Exclusion(f"Did not meet {rule}", int((kept & ~meets & ~unknown).sum()), 0)
            )
            if lacking := int((kept & unknown).sum()):
                self.exclusions.append(Exclusion(f"No value at entry for {rule}", lacking, 0))
                self.notes.append(_cannot_tell(rule, lacking, bool(mapping.impute)))
            kept &= meets
            if not kept.any():
                message = f"No subject is left after the rule {quoted(str(rule))}. Change it."
                raise InputError("nobody-left", message, "keep")
        self.table = table.take(np.flatnonzero(kept[subject]))


def _cannot_tell(rule: Condition, subjects: int, imputing: bool) -> Finding:
    return Finding(
        "rule-unknown",
        "warning" if imputing else "note",
        f"The rule {quoted(str(rule))} leaves out {count(subjects, 'subject')} with no "
        f"{quoted(rule.column)} at entry.",
        "Rules use recorded values only, so imputation does not bring these subjects back.",
    )


def at_entry(table: Table, mapping: Mapping) -> Table:
    """One row for each subject of a prepared table."""
    subject = make_field(table, mapping.numbering, mapping.id, "id", 1).spellings()[0]
    return table.take(_entry_rows(table, mapping, subject))


def _selects_on_events(rule: Condition) -> Finding:
    return doubt(
        "suspect-rule-on-events",
        rule.column,
        f"The rule {quoted(str(rule))} chooses subjects by a column of the events, which was not "
        "known at entry. Who is in then depends on the outcome.",
        "To count only some events, make it a rule for events.",
    )


def try_rule(table: Table, mapping: Mapping, text: str, setting: str) -> tuple[int, int]:
    """How many of a prepared table's subjects (for 'keep') or rows meet a rule, and of how many."""
    rule = parse_condition(text, lambda name: names_column(table, mapping.numbering, name), setting)
    own = (
        at_entry(table, mapping)
        if setting == "keep"
        else table.take(np.flatnonzero(table.lines > 0))
    )
    meets = rule.test(make_field(own, mapping.numbering, rule.column, setting, 1), mapping.dates)[0]
    return int(meets.sum()), len(meets)


def _entry_rows(table: Table, mapping: Mapping, subject: Ints) -> Ints:
    """Each subject's row of values at entry."""
    order = in_time_order(table, {} if mapping.wide else mapping.roles(), mapping.dates, subject)
    first = order[~continues(subject[order])]
    if mapping.layout == "log" and not (mapping.fill_down or mapping.wide) and mapping.stop:
        # There, an undated row beside dated ones is the last gap.
        dated = order[~table.column(mapping.stop, "stop").missing[order]]
        first[subject[dated[::-1]]] = dated[::-1]
    return first


def _with_codes(table: Table, mapping: Mapping, identifier: str) -> Table:
    """Apply each column's own missing-value codes, and spare the ID from all of them."""
    for name, codes in mapping.missing_in:
        if names_column(table, mapping.numbering, name):
            several = GAP_NUMBER in name
            for each in (
                series_columns(table, mapping.numbering, name, "missing_in") if several else [name]
            ):
                column = table.column(each, "missing_in")
                table = table.with_column(column.reread((*column.missing_marks, *codes)))
    if found := table.find(identifier):
        found = found.as_identifier()
        table = table.with_column(fill_ids(found) if mapping.fill_down else found)
    return table
