"""People's covariates, rules and recent events, at every time at which one of them changes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.findings import Finding
from core.base.sorted_rows import before, continues, order_by, runs
from core.base.wording import count, quoted
from core.cohort.dated import DatedRows
from core.cohort.entries import RECENT, Standing
from core.enrolment.changing import doubt_dates_ahead
from core.enrolment.covariates import Columns
from core.enrolment.designs.people import People
from core.enrolment.designs.starts import Barred
from core.enrolment.values import covariates_at, variables_at
from core.reading.table import Table
from core.records.record import Step
from core.records.variables import AGEING, TIME_ZERO, changing, is_dated, needed_for, sources
from core.suspicions.timing import changing_cells
from core.tables.conditions import Condition
from core.tables.fields import make_field
from core.tables.linking import FEW


class Standings:
    """`rows` has each person's from `begin`, where that is finite, to `end`. Both are since entry.

    Each row holds `until` the next, and has a `cell`, a row of the table of `dated` variables, and
    a value in each of the `columns`.
    """

    def __init__(self, people: People, begin: Floats, end: Floats) -> None:
        self._people, draft, history = people, people.draft, people.history
        who = np.flatnonzero(np.isfinite(begin))
        found = [(who, begin[who])]
        for person, time in self._changes(who, begin, end):
            inside = (time > begin[person]) & (time <= end[person])
            found.append((person[inside], time[inside]))
        person, time = map(np.concatenate, zip(*found, strict=True))
        order = order_by(person, time)
        person, time = person[order], time[order]
        fresh = ~continues(person) | (time != before(time))
        person, time = person[fresh], time[fresh]
        self.rows = DatedRows(person, time)
        self.until = np.where(np.roll(continues(person), -1), np.roll(time, -1), np.inf)

        # Just after its time, so that a row does not stand for the whole of its day.
        self._after = time + 2 * history.noise
        self.cell, self.dated = people.cell_at(person, self._after), None
        self._stepped: Floats | None = None
        if changing(draft.mapping.variables)[0]:
            moments, month = people.at(person, self._after), AGEING * history.day
            # Starters and their comparators must age alike, whatever else begins a row.
            stepped = moments.time - (self._after - begin[person]) % month
            self._stepped = stepped if draft.mapping.design == "any-start" else None
            rows = self.cell % draft.ledger.rows
            self.dated = variables_at(draft.work, rows, moments, draft.mapping, self._stepped)
        self.columns = covariates_at(
            person, self.cell, self.dated, draft.roles, draft.columns, draft.ledger
        )

    def _changes(self, who: Ints, begin: Floats, end: Floats) -> Iterator[tuple[Ints, Floats]]:
        people, draft, history = self._people, self._people.draft, self._people.history
        for step in filter(is_dated, draft.mapping.variables):
            yield people.from_history(*history.variable(step).lookup.changes(step[1] == "count"))
        for days in (0, *RECENT):
            yield people.events.subject, people.events.time + days * history.day
        if draft.mapping.design == "any-start":
            yield people.courses.changes.subject, people.courses.changes.time
        cells = [each for _, each in draft.columns.values()]
        if (
            draft.work.late_rules
            or draft.mapping.by
            or len(changing_cells(cells, draft.ledger.subject))
        ):
            yield people.rows.subject, people.rows.time
        if any(TIME_ZERO in sources(step) for step in draft.mapping.variables):
            if draft.mapping.design == "any-start":
                draft.ledger.record(Step("ageing", value=AGEING))
            months = ((end - begin)[who] // (AGEING * history.day)).astype(np.intp).clip(0)
            own, month = runs(months)
            yield who[own], begin[who[own]] + (month + 1) * AGEING * history.day

    def row_at(self, person: Ints, known: Floats) -> Ints:
        return self.rows.up_to(person, known) - 1

    def table_at(self, rows: Ints) -> Table | None:
        """The variables that change, without the columns that they were made from."""
        if self.dated is None:
            return None
        made = changing(self._people.draft.mapping.variables)[1]
        own = tuple(column for column in self.dated.columns if column.name in made)
        return replace(self.dated, columns=own).take(rows)

    def against_rules(self) -> Iterator[Barred]:
        """The rows that do not meet each rule, and those that cannot tell."""
        draft = self._people.draft
        for rule in draft.work.late_rules:
            if self.dated and rule.column in changing(draft.mapping.variables)[1]:
                meets, unknown = self._test(rule, self.dated)
            else:
                cells = rule.test(draft.roles.field(rule.column, "keep"), draft.roles.dates)
                meets, unknown = (each[self.cell] for each in cells)
            yield Step("rule", f"Did not meet {rule}", rule.words), ~meets & ~unknown
            yield Step("rule-unknown", f"No value at time zero for {rule}"), unknown

    def misjudged(self, rows: Ints, zero: Floats) -> Iterator[Finding]:
        """Rules on a time that advances in steps, against its true value at the starts `zero`."""
        people, draft = self._people, self._people.draft
        windows = changing(draft.mapping.variables)[1]
        rules = [rule for rule in draft.work.late_rules if windows.get(rule.column) == 0]
        if not rules or self._stepped is None:
            return
        # After all the rows, since a step may name a level that no starter has.
        both = np.r_[np.arange(len(self.rows)), rows]
        times = np.r_[self._stepped, people.at(self.rows.subject[rows], zero).time]
        moments = people.at(self.rows.subject[both], self._after[both])
        needed = needed_for(draft.mapping.variables, [rule.column for rule in rules])[0]
        mapping, cells = replace(draft.mapping, variables=needed), self.cell % draft.ledger.rows
        table = variables_at(draft.work, cells[both], moments, mapping, times)
        for rule in rules:
            judged, meets = np.split(self._test(rule, table)[0], [len(self.rows)])
            if wrong := int((meets != judged[rows]).sum()):
                yield Finding(
                    "rule-stepped",
                    "warning" if wrong > FEW * meets.sum() else "note",
                    f"{quoted(rule.column)} advances only every {AGEING} days, so the rule "
                    f"{quoted(str(rule))} was judged wrongly for {count(wrong, 'starter')}.",
                    "If it limits the time since entry, set a washout or a latest start instead.",
                )

    def dates_ahead(self, person: Ints, zero: Floats, known: Floats) -> Iterator[Finding]:
        people, draft = self._people, self._people.draft
        if any(TIME_ZERO in sources(step) for step in draft.mapping.variables):
            rows = self.cell[self.row_at(person, known)] % draft.ledger.rows
            dates = people.at(person, zero - people.history.noise).time
            yield from doubt_dates_ahead(draft.work.table, draft.mapping, person, rows, dates)

    def _test(self, rule: Condition, table: Table) -> tuple[Flags, Flags]:
        roles = self._people.draft.roles
        return rule.test(make_field(table, roles.numbering, rule.column, "keep", 1), roles.dates)

    def incomplete(self) -> Iterator[Barred]:
        for covariate, values in self.columns if self._people.draft.complete else ():
            text = f"A missing value in {quoted(covariate.name)} at time zero"
            lacking: Flags = np.isnan(values)
            yield Step("missing-values", text, (covariate.name,)), lacking

    def as_standing(self, columns: Columns) -> Standing:
        """With these `columns`, on the cohort's clock."""
        events, day, person = self._people.events, self._people.history.day, self.rows.subject
        now = events.up_to(person, self._after)
        recent = [now - events.up_to(person, self._after - days * day) for days in RECENT]
        x = np.array([values for _, values in columns]).reshape(len(columns), len(person))
        return Standing(self.until / self._people.draft.scale, x, np.array(recent, dtype=float))
