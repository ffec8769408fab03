"""From tables and a mapping to a cohort, accounting for every row that is not used."""

import numpy as np

from core.base import limits
from core.base.arrays import Flags, Floats, Ints
from core.base.doubt import settle
from core.base.errors import InputError, require
from core.base.findings import Finding, on_page
from core.base.progress import checkpoint, report
from core.base.sorted_rows import before, so_far
from core.base.wording import listing, quoted
from core.cohort.histories import Cohort, Covariate, Gap, make_gap
from core.cohort.timeline import Timeline
from core.enrolment.alternatives import with_alternative
from core.enrolment.covariates import indicate_missing, read_covariate
from core.enrolment.groups import read_arms, read_subgroups
from core.enrolment.labels import make_labels, read_names, time_scale
from core.enrolment.missing import check_left_out, count_missing, leave_out
from core.enrolment.preparing import Preparation
from core.estimation.risk_sets import tie_times
from core.follow_up.endings import close_study, find_deaths
from core.follow_up.episodes import form_gaps
from core.follow_up.event_log import from_log
from core.follow_up.layouts import arrange
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.reading.table import Table
from core.records.facts import Flow, Input, Provenance
from core.records.mapping import Mapping
from core.records.setting import check_ranges
from core.suspicions import flags, histories, values
from core.tables.coding import Coding, Events, code_treatment, read_events
from core.tables.filling import fill_across
from core.tables.roles import Roles, resolve
from core.tables.times import Clock, read_times

FEWEST_KNOWN = 10
Columns = list[tuple[Covariate, Floats]]


def build_gaps(table: Table, mapping: Mapping, subjects: Table | None = None) -> Cohort:
    """Apply a mapping. `subjects` is a table with one row per subject, to join on the ID.

    Raises `InputError`, naming columns and lines, for what cannot be read.
    """
    return build(Preparation(table), mapping, subjects)


def build(work: Preparation, mapping: Mapping, subjects: Table | None) -> Cohort:
    """`work` is left holding the table as far as it could be prepared."""
    table = work.table

    def attempt(mapping: Mapping, work: Preparation) -> Cohort:
        check_ranges(mapping)
        work.run(mapping, subjects)
        return _build(table, work, mapping, subjects)

    try:
        return attempt(mapping, work)
    except InputError as error:
        offer = with_alternative(
            error, work.table, mapping, lambda m: attempt(m, Preparation(table))
        )
        raise offer from None


def _build(original: Table, work: Preparation, mapping: Mapping, subjects: Table | None) -> Cohort:
    report("Checking the columns")
    table = work.table
    roles = resolve(table, mapping)
    ledger = Ledger(roles.fields["id"])
    arms = mapping.treated, mapping.untreated, mapping.reference
    treatment = code_treatment(roles.fields["treatment"], *arms)
    events = read_events(roles, mapping.event_values, mapping.death_values, mapping.count_if)
    ledger.notes += [*work.notes, *treatment.notes, *events.notes]
    columns = _read_covariates(roles, ledger)
    if mapping.wide and mapping.fill_down:
        columns = [(covariate, fill_across(cells, len(table))) for covariate, cells in columns]
        treatment = treatment.filled(lambda cells: fill_across(cells, len(table)))

    report("Arranging the gaps")
    clock = roles.clock()
    everyone, died = _follow(roles, clock, events, mapping, ledger)
    rows = everyone.only(
        ~ledger.settle_faults(mapping.drop_invalid, mapping.confirmed)[everyone.subject]
    )
    if not len(rows.cell):
        raise _nobody_left(ledger)
    counted = events.counted | (mapping.layout == "log")
    spells = form_gaps(rows, treatment, counted, mapping.merge_within, ledger)
    if mapping.layout == "log" and not (mapping.wide or mapping.fill_down):
        _note_changing_log(spells, [treatment.values, *(cells for _, cells in columns)], ledger)
    needed = [] if mapping.missing_indicator or mapping.impute else columns
    kept = leave_out(spells, roles, treatment, needed, ledger)
    check_left_out(everyone, spells, kept, treatment, ledger)
    if not kept.any():
        raise _nobody_left(ledger)
    gaps = spells.only(kept)
    ledger.notes += histories.suspect_covariates(gaps, died, columns, roles)
    ledger.notes += histories.suspect_no_event_free(spells, roles)
    scale = time_scale(clock, mapping.unit)
    time = tie_times(gaps.length) / scale
    _note_zero_gaps(gaps, time, ledger)

    covariates, x = _values_at(gaps.cell, columns, mapping.missing_indicator, ledger)
    included = gaps.subject[~gaps.later]
    entry = gaps.cell[~gaps.later]
    subgroups = read_subgroups(roles, entry, mapping.by, ledger)
    several = read_arms(spells, entry, treatment, ledger)
    imputations = _imputations(covariates, x, mapping.impute, ledger)
    unit = mapping.unit or "days" * bool(clock.dated)
    names = read_names(roles, mapping.by, mapping.labels)
    return Cohort(
        _split(~gaps.later, time, gaps.event == 1, treatment.values[gaps.cell] == 1, x),
        covariates,
        ledger.ids[included],
        make_labels(roles, treatment, events, unit, mapping.event_name, names),
        (
            *on_page("Data", table.notes),
            *on_page("Columns", settle(ledger.notes, mapping.confirmed)),
        ),
        Flow(
            len(original),
            len(ledger.ids) + sum(exclusion.removed for exclusion in work.exclusions),
            (*work.exclusions, *ledger.exclusions),
            count_missing(spells, treatment, columns),
        ),
        Provenance(
            **vars(_input(original)), mapping=mapping, joined=_input(subjects) if subjects else None
        ),
        _timeline(spells, included, treatment, died, scale),
        subgroups,
        several,
        imputations,
    )


def _imputations(
    covariates: tuple[Covariate, ...], x: list[Floats], times: int | None, ledger: Ledger
) -> int:
    if not times:
        return 0
    lost = {c.name: np.isnan(cells) for c, cells in zip(covariates, x, strict=True)}
    for name, cells in lost.items():
        message = (
            f"{quoted(name)} is known too rarely to be imputed. Remove it from the covariates."
        )
        require(not cells.any() or (~cells).sum() >= FEWEST_KNOWN, message, "covariates")
    names = [quoted(name) for name, cells in lost.items() if cells.any()]
    message = f"Missing values of {listing(names)} are imputed {times} times."
    remedy = "This is valid if what is recorded explains why they are missing."
    if not names:
        message, remedy = "No covariate is missing, so there is nothing to impute.", ""
    ledger.notes.append(Finding("imputed", "note", message, remedy))
    return times * bool(names)


def _input(table: Table) -> Input:
    return Input(table.source.name, table.source.sha256, table.requested, table.used)


def _read_covariates(roles: Roles, ledger: Ledger) -> Columns:
    columns = []
    for field in roles.covariates:
        checkpoint()
        covariate, cells, notes = read_covariate(
            field, field.name in roles.categorical, ledger.subject
        )
        columns.append((covariate, cells))
        ledger.notes += notes
        if not covariate.levels or field.kind != "number":
            ledger.notes += values.suspect_values(field, roles.dates)
    return columns


def _follow(
    roles: Roles, clock: Clock, events: Events, mapping: Mapping, ledger: Ledger
) -> tuple[Stretches, Flags | None]:
    """Everybody's stretches of follow-up, possible or not, and who died."""
    ledger.notes += [clock.note] if clock.note else []
    for role, field in roles.fields.items():
        if role in clock.times or any(len(column.about.errors) for column in field.columns):
            ends = role == ("end" if mapping.layout == "log" else "stop")
            ledger.notes += values.suspect_values(field, roles.dates, ends, bool(mapping.study_end))
    ledger.notes += values.suspect_packed(
        [roles.fields[r] for r in clock.times if r != "gap"], roles.dates
    )
    order = None
    if "order" in roles.fields:
        order = read_times({"order": roles.fields["order"]}, roles.dates).times["order"]
    occurred = ~events.counted & (events.flags == 1)
    if mapping.layout == "log":
        occurred &= ~np.isnan(clock.times["stop"])
        # With --drop-invalid, a single log has always lost subjects with events outside follow-up.
        strict = mapping.drop_invalid and ledger.alone and not (mapping.resume or mapping.wide)
        outside = mapping.outside or ("invalid" if strict else "skip")
        rows = from_log(clock, events.flags, events.counted, roles.shape, outside, ledger)
    else:
        rows = arrange(clock, order, events.flags, roles.shape, ledger)
        occurred &= np.bincount(rows.cell, minlength=len(occurred)) > 0
    ledger.tally(
        "events-not-counted", np.flatnonzero(occurred), f"without {events.rule}", "not counted"
    )
    if not len(rows.cell):
        raise _nobody_left(ledger)
    ledger.notes += flags.suspect_inverted(roles, events, rows, bool(mapping.event_values))
    ledger.notes += flags.suspect_unmapped(roles, rows)
    ledger.notes += flags.find_unmapped_death(roles, events)
    ledger.notes += histories.suspect_times(roles, rows, order)
    rows, died = find_deaths(rows, clock, events, mapping.layout == "log", ledger)
    return close_study(rows, died, clock, mapping.study_end, ledger)


def _note_changing_log(spells: Stretches, columns: list[Floats], ledger: Ledger) -> None:
    changed = np.zeros(len(spells.cell), dtype=bool)
    for cells in columns:
        changed[1:] |= np.abs(np.diff(cells[spells.cell])) > 0
    ledger.note(
        "log-values-change",
        "warning",
        spells.cell[changed & spells.later],
        "Treatment or covariates change between the rows of an event log. Each row's values were "
        "applied to the gap that ends with its event, and the last row's to the final gap",
        "If they were measured at the event itself, use start and stop rows instead.",
    )


def _note_zero_gaps(gaps: Stretches, time: Floats, ledger: Ledger) -> None:
    ledger.note(
        "zero-length-gap",
        "note" if time.any() else "warning",
        gaps.cell[time == 0],
        "Gaps of length zero, such as two events on one day, were kept",
        "Remove the rows if they are copies, or set “Merge events within” to 0.",
    )


def _values_at(
    cell: Ints, columns: Columns, indicate: bool, ledger: Ledger
) -> tuple[tuple[Covariate, ...], list[Floats]]:
    found = []
    for covariate, cells in columns:
        checkpoint()
        at_start = cells[cell]
        if not indicate:
            found.append((covariate, at_start))
            continue
        found += indicate_missing(covariate, at_start)
        ledger.note(
            "missing-indicator",
            "warning",
            cell[np.isnan(at_start)],
            f"Missing values of {quoted(covariate.name)} were kept, with an indicator",
            "This removes confounding only if the missing values played no part in treatment.",
        )
    return tuple(covariate for covariate, _ in found), [cells for _, cells in found]


def _split(
    starts: Flags, time: Floats, event: Flags, treated: Flags, x: list[Floats]
) -> tuple[Gap, ...]:
    subject = np.cumsum(starts) - 1
    rows = np.flatnonzero(starts)
    follows = np.r_[~starts, False]
    gaps: list[Gap] = []
    while len(rows):
        checkpoint()
        limits.check_limit(len(gaps) + 1, limits.GAPS, "gaps under one ID", "id")
        cells = np.array([column[rows] for column in x]).reshape(len(x), len(rows))
        earlier = gaps[-1] if gaps else None
        gaps.append(make_gap(subject[rows], time[rows], event[rows], treated[rows], cells, earlier))
        rows = rows[follows[rows + 1]] + 1
    return tuple(gaps)


def _timeline(
    spells: Stretches, included: Ints, treatment: Coding, died: Flags | None, scale: float
) -> Timeline:
    """A missing covariate does not end it, but an unknown time, flag or treatment does."""
    number = np.full(len(spells.end), -1)
    number[included] = np.arange(len(included))
    spells = spells.only(number[spells.subject] >= 0)
    arm = treatment.values[spells.cell]
    known = so_far(np.isnan(spells.stop + spells.event + arm), spells.later) == 0
    whole = np.bincount(spells.subject, ~known, len(number))[included] == 0
    spells, arm = spells.only(known), arm[known]
    last = spells.stop[spells.last]
    end = np.where(whole, np.fmax(spells.end[included], last), last)
    start = np.where(np.isnan(spells.start), before(spells.stop), spells.start)
    times = tie_times(np.r_[start, spells.stop, end]) / scale
    start, stop, end = np.split(times, [len(start), 2 * len(start)])
    return Timeline(
        number[spells.subject],
        start,
        stop,
        spells.event == 1,
        arm == 1,
        end,
        None if died is None else died[included] & whole,
    )


def _nobody_left(ledger: Ledger) -> InputError:
    reasons = listing(
        exclusion.reason[0].lower() + exclusion.reason[1:] for exclusion in ledger.exclusions
    )
    return InputError(
        "nobody-left", f"No subject is left to analyse: {reasons}. Check the columns' roles."
    )
