"""From the people to a cohort of entries, each followed from its own time zero."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.findings import fix
from core.base.progress import report
from core.base.sorted_rows import runs
from core.cohort.courses import OTHER
from core.cohort.data import Cohort, EarlierEvents
from core.cohort.dated import DatedRows
from core.cohort.entries import RECENT, Entries
from core.cohort.timeline import Timeline
from core.enrolment.covariates import Columns, count_imputations
from core.enrolment.designs.choosing import Choice, Chosen
from core.enrolment.designs.lacking import count_lacking
from core.enrolment.designs.people import People
from core.enrolment.designs.refills import check_refills
from core.enrolment.designs.starts import Starts, first_starts, leaving
from core.enrolment.designs.survivors import suspect_survivors
from core.enrolment.draft import Draft
from core.enrolment.dropout import find_dropouts
from core.enrolment.groups import read_subgroups
from core.enrolment.missing import leave_out
from core.enrolment.values import read_values
from core.enrolment.views import record_deaths, split_gaps
from core.estimation.risk_sets import tie_times
from core.records.linking import EVENTS
from core.records.record import Step
from core.records.syntax import join_list
from core.suspicions.spare import unused_name


def from_time_zero(draft: Draft) -> Cohort:
    report("Setting time zero")
    mapping, ledger, people = draft.mapping, draft.ledger, People(draft)
    assert mapping.design is not None
    starts = first_starts(people)
    _record_design(people)
    choice = Choice(people, starts)
    chosen, standings = choice.chosen, choice.standings
    ledger.notes += check_refills(people, starts, choice.starter)
    inside = np.bincount(chosen.person, minlength=len(people)) > 0
    arm = np.full(len(ledger.ids), OTHER)
    repeats, started = mapping.design == "any-start", starts.started
    arm[people.included] = np.where(inside, choice.starter, started) if repeats else starts.arm
    by_cell = draft.treatment or people.coding(arm[ledger.subject])
    draft.doubt(people.spells.only(inside[people.line.subject]), by_cell)

    cut = _Cut(people, starts, chosen)
    line, row = cut.line, standings.row_at(chosen.person, chosen.known)
    kept = np.ones(len(line.subject), dtype=bool)
    if mapping.design == "new-users" and mapping.follow == "as-started":
        used, kept = _gap_by_gap(people, chosen, cut, standings.cell[row])
        x, standing = [values[kept] for _, values in used], standings.as_standing([])
    else:
        at_zero = np.bincount(row, minlength=len(standings.cell)) > 0
        used = draft.modelled(standings.columns, at_zero, standings.cell)
        x, standing = [values[row][line.subject] for _, values in used], standings.as_standing(used)
    entries = Entries(
        mapping.design,
        mapping.follow == "staying",
        people.history.day / draft.scale,
        people.line.stopped_at,
        standing,
        chosen.person,
        chosen.zero / draft.scale,
        row,
        cut.first,
        chosen.share,
        cut.leaves,
        cut.left_for,
    )

    time, covariates = tie_times(line.stop - line.start), tuple(each for each, _ in used)
    real = kept & (line.event | line.later)
    draft.note_zero_gaps(people.spells.cell[cut.source[real]], time[real])
    later = standings.table_at(row)
    subgroups = read_subgroups(draft.roles, standings.cell[row], mapping.by, ledger, later)
    dropped = find_dropouts(draft.followed, people.included[inside], draft.roles, mapping, ledger)
    if dropped is not None:
        line = replace(line, dropped=dropped[np.cumsum(inside)[chosen.person] - 1])
    record_deaths(line.resample(entries.firsts().astype(np.intp)), draft.events, ledger)
    _book_history(people, entries)
    data = Cohort(
        split_gaps(~line.later[kept], time[kept], line.event[kept], line.treated[kept], x),
        covariates,
        ledger.ids[people.included[chosen.person]],
        draft.labels(by_cell),
        recorded=line,
        at_entry=subgroups,
        imputations=count_imputations(covariates, x, mapping.impute, ledger),
        earlier=_earlier_events(draft, standing.recent[0, row]),
        courses=people.courses.of(
            np.arange(len(people)), len(people), np.zeros(len(people)), draft.scale
        ),
        design=entries,
    )
    if repeats:
        ledger.notes += suspect_survivors(data, chosen.person, started, mapping)
    return draft.finish(data, arm, [(), ()], count_lacking(choice.candidates, people))


def _record_design(people: People) -> None:
    mapping, record = people.draft.mapping, people.draft.ledger.record
    source = "prescription" if mapping.supplied else "start"
    record(Step("design", mapping.design or "", (mapping.follow, source)))
    for code, days in (
        ("washout", mapping.washout or None),
        ("start-within", mapping.start_within),
    ):
        if days is not None:
            record(Step(code, value=days))
    if not (people.events.time < 0).any():
        record(Step("no-earlier-events"))


class _Cut:
    """The entries' `line`, on the cohort's clock, and when and for what each `leaves` its arm.

    `source` is each spell's among the people's, and `first` that of each entry's next event.
    """

    def __init__(self, people: People, starts: Starts, chosen: Chosen) -> None:
        whole, person, zero = people.line, chosen.person, chosen.zero
        self.first = DatedRows(whole.subject, whole.stop).up_to(person, chosen.known)
        # One who is in a stay from time zero to the end has a spell of no length there.
        away = self.first > whole.last[person]
        sizes = np.maximum(whole.last[person] + 1 - self.first, 1)
        subject, place = runs(sizes)
        self.source = (self.first - away)[subject] + place
        end, away = whole.end[person] - zero, away[subject]
        start, stop = (
            np.where(away, end[subject], np.maximum(times[self.source] - zero[subject], 0))
            for times in (whole.start, whole.stop)
        )
        leaves, self.left_for = leaving(people, starts, person, zero, chosen.known, chosen.arm)
        leaver = np.flatnonzero(np.isfinite(leaves))
        times = tie_times(np.r_[start, stop, end, leaves[leaver] - zero[leaver]])
        start, stop, end, left = np.split(times, np.cumsum([len(start), len(stop), len(end)]))
        if _has_clock_times(people):
            # Events come before prescriptions, so all those of that day are still in the arm.
            left += np.maximum(
                people.known(person[leaver], leaves[leaver])
                - leaves[leaver]
                - 2 * people.history.noise,
                0,
            )
        scale, died = people.draft.scale, None if whole.died is None else whole.died[person]
        self.leaves = np.full(len(person), np.inf)
        self.leaves[leaver] = left / scale
        event, treated = whole.event[self.source] & ~away, chosen.arm[subject] == 1
        self.line = Timeline(
            subject, start / scale, stop / scale, event, treated, end / scale, died
        )


def _has_clock_times(people: People) -> bool:
    line, origin = people.line, people.history.origin[people.number]
    times = np.r_[origin[line.subject] + line.stop, origin + line.end]
    return people.history.calendar and bool((np.abs(times - np.round(times)) > 1e-5).any())


def _gap_by_gap(people: People, chosen: Chosen, cut: _Cut, at_zero: Ints) -> tuple[Columns, Flags]:
    """As without a design: the covariates at each gap's start, and the gaps that have them."""
    draft, line, source = people.draft, cut.line, cut.source
    whole, zero = people.spells, chosen.zero[line.subject]
    spells = replace(
        whole,
        subject=whole.subject[source],
        cell=np.where(line.later, whole.cell[source], at_zero[line.subject]),
        ending=whole.ending[source],
        length=line.stop - line.start,
        event=line.event.astype(float),
        start=np.where(line.later, whole.start[source], zero),
        stop=np.maximum(whole.stop[source], zero),
        astray=None,
    )
    blank = people.coding(np.zeros_like(draft.ledger.subject))
    values = read_values(
        spells, draft.roles, blank, draft.columns, draft.work, draft.mapping, draft.ledger
    )
    kept = leave_out(
        spells, draft.roles, values, np.zeros(len(zero), bool), draft.complete, draft.ledger
    )
    return draft.modelled(values.columns, kept, spells.cell), kept


def _book_history(people: People, entries: Entries) -> None:
    line, first = people.line, entries.firsts()
    until = np.zeros(len(people), dtype=np.intp)
    until[entries.person[first]] = entries.first_event[first]
    past = line.event & (np.arange(len(line.event)) < until[line.subject])
    text = "from entry up to " + (
        "the first time zero" if entries.kind == "any-start" else "time zero"
    )
    people.draft.ledger.take_events(
        Step("events-before-zero", text), people.spells.ending[past], "not counted"
    )


def _earlier_events(draft: Draft, counts: Floats) -> EarlierEvents | None:
    if not np.ptp(counts):
        return None
    name = unused_name("earlier_events", draft.roles.table)
    add = fix(
        "Adjust for earlier events",
        variables=join_list([name, "count", EVENTS, str(RECENT[0]), *draft.mapping.count_if]),
        covariates=join_list([*draft.mapping.covariates, name]),
    )
    return EarlierEvents(counts, "in the year before time zero", add)
