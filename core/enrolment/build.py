"""From tables and a mapping to a cohort, accounting for every row that is not used."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from core.base.arrays import Floats
from core.base.doubt import settle
from core.base.errors import InputError
from core.base.findings import on_page
from core.base.progress import report
from core.base.sorted_rows import latest
from core.cohort.histories import Cohort, Covariate
from core.enrolment.accounts import close_books, flow_of
from core.enrolment.alternatives import with_alternative
from core.enrolment.covariates import (
    count_imputations,
    read_covariates,
    with_indicators,
)
from core.enrolment.doubts import blame_rule, doubt_design
from core.enrolment.dropout import find_dropouts
from core.enrolment.durations import duration_notes, in_days, mixed_units, time_scale, unknown_unit
from core.enrolment.earlier import count_earlier
from core.enrolment.following import follow, nobody_left
from core.enrolment.groups import changes_of_arm, read_arms, read_subgroups
from core.enrolment.labels import make_labels, read_names
from core.enrolment.missing import check_left_out, count_missing, leave_out
from core.enrolment.preparing import Preparation
from core.enrolment.values import read_values, record_straying
from core.enrolment.views import make_timeline, record_deaths, split_gaps
from core.estimation.risk_sets import tie_times
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.reading.table import Table
from core.records.facts import Input, LinkedInput, Provenance
from core.records.linking import Link
from core.records.mapping import Mapping
from core.records.record import Step
from core.records.setting import check_ranges
from core.records.variables import changing
from core.suspicions import histories
from core.tables.coding import Coding, Events, code_treatment, read_events
from core.tables.fields import Field
from core.tables.filling import fill_across
from core.tables.linking import Linked
from core.tables.roles import Roles, resolve


def build_gaps(
    table: Table,
    mapping: Mapping,
    subjects: Table | None = None,
    further: Iterable[tuple[Table, Link]] = (),
) -> Cohort:
    """Apply a mapping. `subjects` is a table with one row per subject, to join on the ID.

    `further` holds more such tables, and those of dated rows. Raises `InputError`, naming columns
    and lines, for what cannot be read.
    """
    return build(Preparation(table), mapping, subjects, [Linked(*each) for each in further])


def build(
    work: Preparation, mapping: Mapping, subjects: Table | None, further: Sequence[Linked] = ()
) -> Cohort:
    """`work` is left holding the table as far as it could be prepared."""
    table = work.table

    def attempt(mapping: Mapping, work: Preparation) -> Cohort:
        check_ranges(mapping)
        work.run(mapping, subjects, further)
        made = Provenance(
            **vars(_input(table)),
            mapping=mapping,
            joined=_input(subjects) if subjects else None,
            further=tuple(LinkedInput(**vars(_input(own)), link=link) for own, link in further),
        )
        return replace(_build(work, work.as_read(mapping), len(table)), provenance=made)

    try:
        return attempt(mapping, work)
    except InputError as error:
        offer = with_alternative(
            error, work.table, mapping, lambda m: attempt(m, Preparation(table))
        )
        raise blame_rule(offer, work.aside, mapping) from None


def _read_rows(
    work: Preparation, roles: Roles, mapping: Mapping, ledger: Ledger
) -> tuple[Coding | None, Events, dict[Field, tuple[Covariate, Floats]]]:
    """The treatment, events and covariates that the rows themselves hold, cell by cell."""
    arms, treatment = (mapping.treated, mapping.untreated, mapping.reference), None
    if work.treatment is None:
        treatment = code_treatment(roles.fields["treatment"], *arms)
    events = read_events(roles, mapping.event_values, mapping.death_values, mapping.count_if)
    ledger.notes += [*work.notes, *(treatment.notes if treatment else ()), *events.notes]
    dated = changing(mapping.variables)[1]
    fields = [field for field in roles.covariates if field.name not in dated]
    columns = read_covariates(roles, fields, ledger)
    if mapping.wide and mapping.fill_down:
        across = partial(fill_across, rows=ledger.rows)
        columns = [(covariate, across(cells)) for covariate, cells in columns]
        treatment = treatment and treatment.filled(across)
    return treatment, events, dict(zip(fields, columns, strict=True))


def _build(work: Preparation, mapping: Mapping, rows_read: int) -> Cohort:
    report("Checking the columns")
    roles = resolve(work.table, mapping)
    ledger = Ledger(roles.fields["id"])
    in_rows, events, columns = _read_rows(work, roles, mapping, ledger)

    report("Arranging the gaps")
    ruled = [each.step.terms[0] for each in work.aside if each.step.code == "rule"]
    arms, cells = in_rows.arm if in_rows else None, [each for _, each in columns.values()]
    followed = follow(roles, events, arms, cells, ruled, mapping, ledger)
    spells, died, clock = followed.spells, followed.died, followed.clock
    values = read_values(spells, roles, in_rows, columns, work, mapping, ledger)
    treatment, moved = values.treatment, changes_of_arm(spells, values.treatment, ledger)
    complete = not (mapping.missing_indicator or mapping.impute)
    kept = leave_out(spells, roles, values, moved, complete, ledger)
    check_left_out(followed.everyone, spells, kept, values, ledger)
    if not kept.any():
        raise nobody_left(ledger)
    gaps, first = spells.only(kept), np.flatnonzero(kept & ~spells.later)
    included, counts_days = spells.subject[first], in_days(roles, clock, mapping.unit)
    record_straying(spells, values, kept[latest(~spells.later)], ledger)
    ledger.notes += histories.suspect_covariates(gaps, died, columns, roles, followed.entry)
    ledger.notes += histories.suspect_no_event_free(spells, roles)
    ledger.notes += [*mixed_units(roles, clock), *unknown_unit(counts_days, mapping.unit)]
    ledger.notes += duration_notes(roles, clock, mapping)
    doubt_design(roles, events, values.by_cell, clock, gaps, work.aside, mapping, ledger)
    scale = time_scale(counts_days, mapping.unit)
    time = tie_times(gaps.length) / scale
    _note_zero_gaps(gaps, time, ledger)

    used = values.columns
    if mapping.missing_indicator:
        used = with_indicators(used, kept, spells.cell, ledger)
    covariates, x = tuple(covariate for covariate, _ in used), [each[kept] for _, each in used]
    ledger.record(Step("covariates", terms=tuple(covariate.name for covariate in covariates)))
    subgroups = read_subgroups(roles, spells.cell[first], mapping.by, ledger)
    several = read_arms(treatment.take(first))
    imputations = count_imputations(covariates, x, mapping.impute, ledger)
    unit, names = (
        mapping.unit or "days" * counts_days,
        read_names(roles, mapping.by, mapping.labels),
    )
    timeline = make_timeline(spells, included, treatment, moved, used, died, scale, ledger)
    if (dropped := find_dropouts(followed, included, roles, mapping, ledger)) is not None:
        timeline = replace(timeline, dropped=dropped & ~timeline.cut)
    record_deaths(timeline, events, ledger)
    # The reader's word that durations are days no longer holds where they were found not to be.
    read = [note for note in work.table.notes if counts_days or note.code != "durations"]
    data = Cohort(
        split_gaps(~gaps.later, time, gaps.event == 1, treatment.values[kept] == 1, x),
        covariates,
        ledger.ids[included],
        make_labels(roles, treatment, events, unit, mapping.event_name, names),
        (
            *on_page("Data", read),
            *on_page("Columns", settle(ledger.notes, mapping.confirmed)),
        ),
        recorded=timeline,
        at_entry=subgroups,
        arms=several,
        imputations=imputations,
        earlier=count_earlier(roles, events, clock, gaps, x, mapping, ledger),
        courses=values.courses
        and values.courses.of(included, len(ledger.ids), np.zeros(len(included)), scale),
    )
    record = close_books(
        data,
        ledger.books,
        values.by_cell,
        followed.entry,
        work.steps,
        work.aside,
        work.uses,
        mapping,
        len(roles.fields["id"].columns),
    )
    return replace(
        data, flow=flow_of(record, rows_read, count_missing(spells, values)), record=record
    )


def _note_zero_gaps(gaps: Stretches, time: Floats, ledger: Ledger) -> None:
    ledger.change(
        "zero-length-gap",
        "note" if time.any() else "warning",
        gaps.cell[time == 0],
        "Gaps of length zero, such as two events on one day, were kept",
        "Remove the rows if they are copies, or set “Merge events within” to 0.",
    )


def _input(table: Table) -> Input:
    return Input(table.source.name, table.source.sha256, table.requested, table.used)
