"""Histories that a real cohort would not have: times of the wrong kind, and absent subjects."""

import math
import re
from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.doubt import doubt
from core.base.findings import Finding, Fix, fix
from core.base.sorted_rows import before, by_subject, so_far
from core.base.wording import count, percent, quoted
from core.cohort.data import Covariate
from core.follow_up.stretches import Stretches
from core.records.syntax import join_list
from core.suspicions.chance import lopsided
from core.tables.fields import Field
from core.tables.names import AFTERWARDS, ROLES, words
from core.tables.roles import Roles

BY_CHANCE = 1e-3
FEWEST_SUBJECTS = 4
EXPECTED_EVENT_FREE = 3.0
SAME = 0.99  # a correlation that only the same quantity in another unit reaches
SAMPLE = 20_000


def suspect_times(roles: Roles, rows: Stretches, order: Floats | None) -> Iterator[Finding]:
    if roles.shape.layout == "gaps":
        yield from _rising_gaps(roles, rows)
    elif roles.shape.layout == "cumulative":
        yield from _unsorted_times(roles, rows, order)
    elif roles.shape.layout == "intervals":
        yield from _stays_as_rows(roles, rows)
    if roles.shape.layout != "log":
        yield from _no_end(roles, rows)


def _rising_gaps(roles: Roles, rows: Stretches) -> Iterator[Finding]:
    field, step = roles.fields["gap"], rows.length - before(rows.length)
    rises, falls = rows.later & (step > 0), rows.later & (step < 0)
    # A subject's k gaps come in rising order once in k! times.
    surprise = np.log(so_far(rises, rows.later)[rises] + 1).sum()
    if falls.sum() <= 0.02 * rises.sum() and surprise > -math.log(BY_CHANCE):
        yield doubt(
            "suspect-times-since-entry",
            field.name,
            f"{quoted(field.name)} was read as the time between events, but it rises from one row "
            f"to the next in {rises.sum():,} of {(rises | falls).sum():,} cases, as a time since "
            "entry does.",
            "If it counts from entry, read it so.",
            fix("Read as times since entry", gap=None, stop=field.key),
        )


def _unsorted_times(roles: Roles, rows: Stretches, order: Floats | None) -> Iterator[Finding]:
    field, several = roles.fields["stop"], int((rows.later & rows.last).sum())
    censored, evidence = rows.event == 0, ""
    early = int((censored & ~rows.last).sum())
    rank = rows.cell.astype(float) if order is None else order[rows.cell]
    against = rows.later & (rank < before(rank)) & (rows.length > 0)
    out_of_order = len(np.unique(rows.subject[against]))
    grouped = (
        (np.abs(np.diff(np.sort(rows.cell[rows.subject == rows.subject[against][0]]))) == 1).all()
        if against.any()
        else False
    )
    once = np.bincount(rows.subject, censored).max() <= 1
    if once and early >= max(3, 0.15 * several) and out_of_order:
        evidence = (
            f"sorting by it puts the one censored row of {count(early, 'subject')} before an event"
        )
    elif (order is not None or (grouped and not roles.shape.flagged)) and (
        out_of_order >= max(FEWEST_SUBJECTS, 0.2 * several)
        and against.sum() < 0.9 * rows.later.sum()
    ):
        evidence = f"it falls from one row to the next in {count(out_of_order, 'subject')}"
    if evidence:
        yield doubt(
            "suspect-gap-times",
            field.name,
            f"{quoted(field.name)} was read as the time since entry, but {evidence}.",
            "If it is the time between events, read it so.",
            fix("Read as times between events", stop=None, gap=field.key),
        )


def _stays_as_rows(roles: Roles, rows: Stretches) -> Iterator[Finding]:
    holes = (rows.start - before(rows.stop))[rows.later]
    if (holes > 0).sum() >= FEWEST_SUBJECTS and np.nansum(holes) > np.nansum(rows.length):
        start, stop = roles.fields["start"].name, roles.fields["stop"].name
        yield doubt(
            "suspect-stays",
            start,
            f"More time lies between the rows than from {quoted(start)} to {quoted(stop)} within "
            "them, so the rows may be hospital stays and not time at risk.",
            "If so, choose the layout for stays: admission is the event, and discharge is when the "
            "subject is at risk again.",
        )


def _no_end(roles: Roles, rows: Stretches) -> Iterator[Finding]:
    """Only events have times, so nobody's time after their last event is known."""
    table = roles.table
    timeless = int((~rows.later & rows.last & np.isnan(rows.length)).sum())
    if timeless < max(2, 0.02 * rows.last.sum()) or (roles.shape.flagged and table.joined is None):
        return
    field = roles.fields["gap" if roles.shape.layout == "gaps" else "stop"]
    fixes: tuple[Fix, ...] = ()
    if roles.shape.layout == "cumulative":
        latest = by_subject(rows.stop, rows.subject, len(rows.end))[rows.subject]
        taken = {c.name for f in (*roles.fields.values(), *roles.covariates) for c in f.columns}
        ends = [
            column
            for column in table.columns
            if column.name not in taken
            and column.kind == "number"
            and not column.missing.any()
            and not (column.numbers[rows.cell % len(table)] < latest).any()
        ]
        ends.sort(key=lambda column: not re.fullmatch(ROLES["end"], words(column.name)))
        fixes = tuple(f for c in ends[:2] for f in fix(f"End at {quoted(c.name)}", end=c.name))
    yield doubt(
        "suspect-no-end",
        field.name,
        f"{quoted(field.name)} is empty for {count(timeless, 'subject')}, who were left out. If "
        "they had no event, only subjects with events remain, and nobody's time after their last "
        "event counts.",
        "Give the end of follow-up.",
        fixes,
    )


def suspect_no_event_free(gaps: Stretches, roles: Roles) -> Iterator[Finding]:
    events = np.bincount(gaps.subject, gaps.event == 1)[gaps.subject[gaps.last]]
    censored = int((gaps.event[gaps.last] == 0).sum())
    if events.min() == 0 or censored < 0.3 * len(events):
        return
    # Counts that are Poisson but for their zeros. Any spread in risk would leave more without.
    rate = mean = float(events.mean())
    for _ in range(200):
        rate = mean * -math.expm1(-rate)
    if len(events) / math.expm1(rate) >= EXPECTED_EVENT_FREE:
        yield doubt(
            "suspect-no-event-free",
            roles.fields["id"].name,
            f"All {len(events):,} subjects in {quoted(roles.fields['id'].name)} have an event, "
            f"although {percent(censored / len(events))} of them end with a censored gap. Those "
            "who had no event seem to be absent.",
            "If they are in another table, join it. If everybody enters with an event, start "
            "follow-up there.",
        )


def suspect_covariates(
    gaps: Stretches,
    died: Flags | None,
    columns: dict[Field, tuple[Covariate, Floats]],
    roles: Roles,
    entry: Ints,
) -> Iterator[Finding]:
    """A covariate that was not known when the gap began. `entry` has every subject's first cell."""
    subject, shown = gaps.subject, slice(SAMPLE)
    total = np.bincount(subject, gaps.event == 1)[subject]
    outcomes: dict[str, np.ndarray] = {
        "the length of the gap": gaps.length,
        "the time at which the gap ended": gaps.stop,
        "the length of follow-up": gaps.end[subject],
        "the event flag": gaps.event,
        "the subject's number of events": total,
        "whether the subject ever had an event": 1.0 * (total > 0),
        **({} if died is None else {"death": 1.0 * died[subject]}),
    }
    for field, (covariate, cells) in columns.items():
        values, evidence = cells[gaps.cell], ""
        binary = len(np.unique(values[shown][~np.isnan(values[shown])])) == 2
        for what, outcome in outcomes.items() if binary or not covariate.levels else ():
            alike = _correlation(values[shown], outcome[shown])
            if alike > SAME or (binary and -alike > SAME):
                evidence = f"it matches {what}"
                break
        for level in np.unique(values[shown]) if binary and not evidence else ():
            marked = values == level
            if (
                not (marked & ~gaps.last).any()
                and (marked & gaps.later).sum() >= 2 * FEWEST_SUBJECTS
            ):
                evidence = "one of its values stands only on subjects' last rows, as death does"
        if died is not None and _only_among(~np.isnan(cells[entry]), died):
            evidence = "it has a value only for those who died"
        if not evidence and re.fullmatch(AFTERWARDS, words(field.name)):
            evidence = "its name suggests something that is known only afterwards"
        if evidence:
            rest = [other for other in roles.covariates if other is not field]
            yield doubt(
                "suspect-outcome-covariate",
                field.name,
                f"{quoted(field.name)} is a covariate, but {evidence}.",
                "Adjusting for an outcome biases the effect. Remove it unless it was known when "
                "the gap began.",
                fix(
                    f"Remove {quoted(field.name)}",
                    covariates=join_list(other.key for other in rest),
                    categorical=join_list(o.key for o in rest if o.name in roles.categorical),
                ),
            )


def _only_among(marked: Flags, group: Flags) -> bool:
    """A few strays are those who died after their follow-up had ended."""
    return lopsided(marked, group) and marked[~group].mean() < 0.2 * marked[group].mean()


def _correlation(left: Floats, right: Floats) -> float:
    known = ~(np.isnan(left) | np.isnan(right))
    left, right = left[known], right[known]
    if len(left) < 20 or not (np.ptp(left) and np.ptp(right)):
        return 0.0
    # One far value in each could make any two columns agree.
    usual = (left <= np.percentile(left, 95)) & (right <= np.percentile(right, 95))
    if np.ptp(left[usual]) and np.ptp(right[usual]):
        left, right = left[usual], right[usual]
    return float(np.corrcoef(left, right)[0, 1])
