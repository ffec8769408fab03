"""The rows as read and followed, and what any way of enrolling does to finish a cohort."""

from dataclasses import replace
from functools import partial

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.doubt import with_answers
from core.base.findings import on_page
from core.base.progress import report
from core.cohort.data import Cohort, Covariate
from core.enrolment.accounts import ArmValues, close_books, flow_of
from core.enrolment.covariates import Columns, read_covariates, with_indicators
from core.enrolment.doubts import doubt_study
from core.enrolment.durations import duration_notes, in_days, mixed_units, time_scale, unknown_unit
from core.enrolment.following import follow
from core.enrolment.labels import make_labels, names_in_use, read_names
from core.enrolment.preparing import Preparation
from core.enrolment.values import MERGE_SAME_DAY
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.records.facts import Labels, Missing
from core.records.mapping import Mapping
from core.records.record import Step
from core.records.variables import changing
from core.suspicions import histories
from core.tables.coding import Coding, code_treatment, read_events
from core.tables.fields import Field
from core.tables.filling import fill_across
from core.tables.roles import resolve

MANY_AT_ONCE = 0.015  # of the gaps


class Draft:
    """`treatment` and `columns` hold, cell by cell, what the rows themselves state.

    `scale` is the length of the cohort's unit of time on the files' clock.
    """

    def __init__(self, work: Preparation, mapping: Mapping, rows_read: int) -> None:
        report("Checking the columns")
        self.work, self.mapping, self._rows_read = work, mapping, rows_read
        self.roles = roles = resolve(work.table, mapping)
        self.ledger = ledger = Ledger(roles.fields["id"])
        self.treatment: Coding | None = None
        if work.treatment is None:
            values = mapping.treated, mapping.untreated, mapping.reference
            self.treatment = code_treatment(roles.fields["treatment"], *values)
        self.events = events = read_events(
            roles, mapping.event_values, mapping.death_values, mapping.count_if
        )
        ledger.notes += [
            *work.notes,
            *(self.treatment.notes if self.treatment else ()),
            *events.notes,
        ]
        self.columns = self._read_covariates()

        report("Arranging the gaps")
        ruled = [each.step.terms[0] for each in work.aside if each.step.code == "rule"]
        ruled += [rule.column for rule in work.late_rules]
        arms = self.treatment.arm if self.treatment else None
        cells = [each for _, each in self.columns.values()]
        self.followed = follow(roles, events, arms, cells, ruled, mapping, ledger)
        self._in_days = in_days(roles, self.followed.clock, mapping.unit)
        self.scale = time_scale(self._in_days, mapping.unit)

    def _read_covariates(self) -> dict[Field, tuple[Covariate, Floats]]:
        dated = changing(self.mapping.variables)[1]
        fields = [field for field in self.roles.covariates if field.name not in dated]
        columns = read_covariates(self.roles, fields, self.ledger)
        if self.mapping.wide and self.mapping.fill_down:
            across = partial(fill_across, rows=self.ledger.rows)
            columns = [(covariate, across(cells)) for covariate, cells in columns]
            self.treatment = self.treatment and self.treatment.filled(across)
        return dict(zip(fields, columns, strict=True))

    @property
    def complete(self) -> bool:
        """Whether covariates must be known."""
        return not (self.mapping.missing_indicator or self.mapping.impute)

    def doubt(self, gaps: Stretches, by_cell: Coding) -> None:
        """`gaps` are those of the subjects who are in."""
        roles, followed, mapping, ledger = self.roles, self.followed, self.mapping, self.ledger
        clock = followed.clock
        ledger.notes += histories.suspect_covariates(
            gaps, followed.died, self.columns, roles, followed.entry
        )
        ledger.notes += histories.suspect_no_event_free(followed.spells, roles)
        ledger.notes += [*mixed_units(roles, clock), *unknown_unit(self._in_days, mapping.unit)]
        ledger.notes += duration_notes(roles, clock, mapping)
        doubt_study(roles, self.events, by_cell, clock, gaps, self.work.aside, mapping, ledger)

    def note_zero_gaps(self, cell: Ints, time: Floats) -> None:
        self.ledger.change(
            "zero-length-gap",
            "warning" if len(time) and np.mean(time == 0) > MANY_AT_ONCE else "note",
            cell[time == 0],
            "Gaps of length zero, such as two events on one day, were kept",
            "If they are copies, merge them.",
            MERGE_SAME_DAY * (self.mapping.layout == "log"),
        )

    def modelled(self, columns: Columns, used: Flags, cell: Ints) -> Columns:
        """The covariates with any indicators for what is missing among the rows `used`."""
        if self.mapping.missing_indicator:
            columns = with_indicators(columns, used, cell, self.ledger)
        self.ledger.record(Step("covariates", terms=tuple(each.name for each, _ in columns)))
        return columns

    def labels(self, treatment: Coding) -> Labels:
        mapping = self.mapping
        unit, names = (
            mapping.unit or "days" * self._in_days,
            read_names(self.roles, mapping.by, mapping.labels),
        )
        made = make_labels(self.roles, treatment, self.events, unit, mapping.event_name, names)
        return replace(made, design=mapping.design or "", columns=names_in_use(mapping))

    def finish(
        self, data: Cohort, arm: Ints, values: ArmValues, missing: tuple[Missing, ...]
    ) -> Cohort:
        """With its notes and its books, in which every subject has an `arm`."""
        work, mapping, ledger = self.work, self.mapping, self.ledger
        gaps = len(self.roles.fields["id"].columns)
        record = close_books(
            data, ledger.books, arm, values, work.steps, work.aside, work.uses, mapping, gaps
        )
        # The reader's word that durations are days no longer holds where they were found not to be.
        read = [note for note in work.table.notes if self._in_days or note.code != "durations"]
        notes = (
            *on_page("Data", read),
            *on_page("Columns", with_answers(ledger.notes, mapping.confirmed)),
        )
        flow = flow_of(record, self._rows_read, missing)
        return replace(data, notes=notes, flow=flow, record=record)
