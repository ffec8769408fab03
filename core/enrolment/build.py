"""From tables and a mapping to a cohort, accounting for every row that is not used."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from core.base.errors import InputError
from core.base.sorted_rows import latest
from core.cohort.data import Cohort
from core.enrolment.accounts import arms_at_entry
from core.enrolment.alternatives import with_alternative
from core.enrolment.covariates import count_imputations
from core.enrolment.design_settings import other_choices
from core.enrolment.designs.enrol import from_time_zero
from core.enrolment.doubts import blame_rule
from core.enrolment.draft import Draft
from core.enrolment.dropout import find_dropouts
from core.enrolment.earlier import count_earlier
from core.enrolment.following import nobody_left
from core.enrolment.groups import changes_of_arm, read_arms, read_subgroups
from core.enrolment.missing import check_left_out, count_missing, leave_out
from core.enrolment.preparing import Preparation
from core.enrolment.straying import record_straying
from core.enrolment.values import read_values
from core.enrolment.views import make_timeline, record_deaths, split_gaps
from core.estimation.risk_sets import tie_times
from core.reading.table import Table
from core.records.facts import Input, LinkedInput, Provenance
from core.records.linking import Link
from core.records.mapping import Mapping
from core.records.setting import check_ranges
from core.tables.linking import Linked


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
        draft = Draft(work, work.as_read(mapping), len(table))
        if not mapping.design:
            return replace(_from_entry(draft), provenance=made)
        variants = _variants(table, mapping, subjects, further)
        return replace(from_time_zero(draft), provenance=made, variants=variants)

    try:
        return attempt(mapping, work)
    except InputError as error:
        offer = with_alternative(
            error, work.table, mapping, lambda m: attempt(m, Preparation(table))
        )
        raise blame_rule(offer, work.aside, work.notes, mapping) from None


def _from_entry(draft: Draft) -> Cohort:
    roles, mapping, ledger, followed = draft.roles, draft.mapping, draft.ledger, draft.followed
    spells, events, scale = followed.spells, draft.events, draft.scale
    values = read_values(spells, roles, draft.treatment, draft.columns, draft.work, mapping, ledger)
    treatment, moved = values.treatment, changes_of_arm(spells, values.treatment, ledger)
    kept = leave_out(spells, roles, values, moved, draft.complete, ledger)
    check_left_out(followed.everyone, spells, kept, values, ledger)
    if not kept.any():
        raise nobody_left(ledger)
    gaps, first = spells.only(kept), np.flatnonzero(kept & ~spells.later)
    included = spells.subject[first]
    record_straying(spells, values, kept[latest(~spells.later)], ledger)
    draft.doubt(gaps, values.by_cell)
    time = tie_times(gaps.length) / scale
    draft.note_zero_gaps(gaps.cell, time)

    used = draft.modelled(values.columns, kept, spells.cell)
    covariates, x = tuple(covariate for covariate, _ in used), [each[kept] for _, each in used]
    subgroups = read_subgroups(roles, spells.cell[first], mapping.by, ledger)
    several = read_arms(treatment.take(first))
    imputations = count_imputations(covariates, x, mapping.impute, ledger)
    labels = draft.labels(treatment)
    timeline = make_timeline(spells, included, treatment, moved, used, followed.died, scale, ledger)
    if (dropped := find_dropouts(followed, included, roles, mapping, ledger)) is not None:
        timeline = replace(timeline, dropped=dropped & ~timeline.cut)
    record_deaths(timeline, events, ledger)
    data = Cohort(
        split_gaps(~gaps.later, time, gaps.event == 1, treatment.values[kept] == 1, x),
        covariates,
        ledger.ids[included],
        labels,
        recorded=timeline,
        at_entry=subgroups,
        arms=several,
        imputations=imputations,
        earlier=count_earlier(roles, events, followed.clock, gaps, x, mapping, ledger),
        courses=values.courses
        and values.courses.of(included, len(ledger.ids), np.zeros(len(included)), scale),
    )
    arms = arms_at_entry(data, values.by_cell, followed.entry)
    return draft.finish(data, *arms, count_missing(spells, values))


def _variants(
    table: Table, mapping: Mapping, subjects: Table | None, further: Sequence[Linked]
) -> dict[str, Callable[[], Cohort]]:
    return {
        name: partial(build_gaps, table, other, subjects, further)
        for name, other in other_choices(mapping)
    }


def _input(table: Table) -> Input:
    return Input(table.source.name, table.source.sha256, table.requested, table.used)
