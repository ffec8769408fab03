"""Subjects who count as followed to the study's close, where the file hints that they left."""

import re
from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.doubt import doubt
from core.base.findings import Finding, Fix, fix
from core.base.sorted_rows import by_subject
from core.base.wording import count, listing, percent, quoted, small_percent
from core.follow_up.stretches import Stretches, noise
from core.reading.column import Column
from core.suspicions.arms import Sides
from core.suspicions.spare import Spare
from core.suspicions.vital import known_deaths
from core.tables.coding import EventCoding
from core.tables.names import words

LEAVING = (
    r"\blast\b(?! (dose|admi|disch|event|hosp|presc|rx|drug))|migrat|\b(lost|loss|ltfu|left|exit|"
    r"moved|end|eos|fu)\b|withdr|drop ?out|dereg|disenrol|transfer\w* out|censor|follow ?up"
)
OF_TREATMENT = r"\b(drug|dose|treat\w*|trt|rx|therapy|stay)\b"
EXPECTED_AFTER = 15  # events, whose absence tells an end of follow-up under any name


def suspect_losses(
    spare: Spare, events: EventCoding, since: Floats, gaps: Stretches, sides: Sides, dated: bool
) -> Iterator[Finding]:
    """For a log whose only end is the close. `since` is each cell's time since entry."""
    roles, subjects = spare.roles, len(gaps.end)
    subject = np.resize(spare.subject, len(since))
    dead = known_deaths(roles, events, subject)
    # A recorded death shows that the subject was traced.
    alive = (sides.code >= 0) & (True if dead is None else ~dead)
    end = np.where(alive, gaps.end - (1 - 1e-6 if dated else noise(gaps.length)), np.nan)
    happened = events.flags == 1

    last = by_subject(since, subject, subjects)
    ends_on_event = np.bincount(subject, happened & (since == last[subject]), subjects) > 0
    quiet = (events.flags == 0) & (since == last[subject]) & ~ends_on_event[subject]
    quiet &= (since > 0) & (since < end[subject])
    if roles.flag and quiet.any():
        lost, levels = np.bincount(subject, quiet, subjects) > 0, roles.flag.levels()
        values = listing((quoted(levels.worded[k]) for k in np.unique(levels.codes[quiet])), 3)
        evidence = (
            f"The last dated row of {count(lost.sum(), 'subject')} holds {values} in "
            f"{quoted(roles.flag.name)}, before the study's close."
        )
        remedy = "If they left then, add a column for the end of follow-up, and give it that role."
        yield _doubt(roles.flag.name, evidence, remedy, np.where(lost, last, np.nan), gaps, sides)
        return

    sides, counted = sides.only(spare.chosen), happened & (since > 0) & (since <= gaps.end[subject])
    had = np.bincount(subject, counted, subjects) > 0
    followed = gaps.end[sides.code >= 0].sum()
    rate = (counted & (sides.code >= 0)[subject]).sum() / followed if followed > 0 else 0
    for column in spare.columns:
        name = words(column.name)
        named = re.search(LEAVING, name) and not re.search(OF_TREATMENT, name)
        if (time := _since_entry(column, spare, gaps.origin, dated, bool(named))) is None:
            continue
        lost = (time >= 0) & (time < end)
        expected = rate * (gaps.end - time)[lost].sum()
        after = (counted & lost[subject] & (since > time[subject])).sum()
        # A date that only those with events have, such as the last discharge, is no leaving.
        telling = expected >= EXPECTED_AFTER and (lost & ~had).any() and after <= expected / 50
        if not (lost.any() and (telling or (named and after <= expected / 4))):
            continue
        evidence = (
            f"{quoted(column.name)} looks like a last contact: it lies before the study's close in "
            f"{percent(lost.sum() / (sides.code >= 0).sum(), 1)} of subjects, and "
            f"{'few' if after else 'no'} events follow it."
        )
        whole = not np.isnan(time[alive & spare.chosen]).any()
        remedy = "If they left then, make it the end of follow-up"
        remedy += "." if whole else ", with the close in its empty cells."
        fixes = fix(f"End follow-up at {quoted(column.name)}", end=column.name) * whole
        yield _doubt(
            column.name, evidence, remedy, np.where(lost, time, np.nan), gaps, sides, fixes
        )
        return


def _since_entry(
    column: Column, spare: Spare, origin: Floats, dated: bool, named: bool
) -> Floats | None:
    if dated:
        dates = spare.dates(column)
        return None if dates is None else dates - origin
    numbers = spare.numbers(column)
    # A flag such as 'lost' holds no times.
    timed = named and column.kind == "number" and (numbers > 1).any()
    return numbers - origin if timed else None


def _doubt(
    name: str,
    evidence: str,
    remedy: str,
    left: Floats,
    gaps: Stretches,
    sides: Sides,
    fixes: tuple[Fix, ...] = (),
) -> Finding:
    """`left` is when each subject may have left, NaN for the others."""
    lost: Flags = ~np.isnan(left)
    bias = "Events and deaths are then too rare in every arm."
    if most := sides.most(lost):
        bias = f"This favours {most[0]}, of whom more left: {most[1]}."
    share = (gaps.end - left)[lost].sum() / gaps.end[sides.code >= 0].sum()
    message = (
        f"{evidence} They counted as alive and free of events until the close, which is "
        f"{small_percent(share)} of all follow-up. {bias}"
    )
    return doubt("suspect-lost", name, message, remedy, fixes)
