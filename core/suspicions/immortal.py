"""Subjects who count as treated from entry because they were treated later."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.wording import quoted, small_percent
from core.follow_up.stretches import Stretches
from core.reading.column import Column
from core.records.mapping import DAYS_IN
from core.suspicions.arms import Sides
from core.suspicions.chance import lopsided
from core.suspicions.spare import Spare
from core.tables.names import words
from core.tables.serials import from_serials

STRAY = 0.05  # the share of subjects who may break a pattern
SMALLEST_WAIT = 0.01  # of follow-up
EXPECTED_BEYOND = 5.0
WAITING = r"\bwait|\bdelay|\b(time|days?|weeks|months|years) (to|until)\b"
STARTING = rf"start|\bbeg[aiu]n|\binit|\bfirst\b|sdt|{WAITING}"
TIMED = r"time|\b(days?|weeks?|months?|years?|date|dt)\b"
# What follows a start, or measures how much was given, says nothing of when it began.
ENDING = r"stop|\bend(ed|date)?\b|edt\b|\blast\b|discontinu|withdr"
AMOUNT = r"\b(per|daily|mg|age|min|mins|minutes|secs?|seconds)\b"
LENGTH = (
    r"duration|length|suppl(y|ied)|\bcover|\b(dur|cumul\w*|total|hours|hrs?)\b|\btime on\b|"
    r"\b(days|weeks|months|years) (on|of|treated|exposed)\b|"
    r"\b(treat\w*|trt|therapy|drug|medication|expos\w*|dosing) (days|weeks|months|years)\b"
)
# Done in a day, so complete when begun.
PROCEDURE = r"surg|operat|transplant|procedure|implant|ablat|resect|ectomy|bypass|vaccin"


@dataclass(frozen=True)
class _Wait:
    """A column that only some `arms` have, as each subject's time since entry.

    It is `plain` if it would be read so as the start of treatment, for those arms and no other.
    """

    name: str
    arms: Flags
    time: Floats
    dated: bool
    plain: bool

    @property
    def named_start(self) -> bool:
        return bool(re.search(STARTING, words(self.name)))


def suspect_immortal_time(
    spare: Spare, gaps: Stretches, sides: Sides, dated: bool, days: float | None
) -> Iterator[Finding]:
    """`sides` holds those who stay in one arm. `days` are in the file's unit of time, if known."""
    sides = sides.only(spare.chosen & np.isfinite(gaps.end))
    waits = [
        wait
        for column in spare.columns
        if _may_be_start(column)
        if (wait := _read(column, spare, gaps, sides, dated, days))
    ]
    late = [wait for wait in waits if _matters(wait.time, gaps.end, sides)]
    # Where one column shows a start at entry, later ones are of something else.
    if any(wait.named_start or wait.dated for wait in waits if _at_entry(wait, gaps.end)):
        late = [wait for wait in late if wait.named_start]
    if not late:
        return
    wait = min(late, key=lambda each: (not each.named_start, np.nanmedian(each.time)))
    known = ~np.isnan(wait.time)
    share = np.clip(wait.time, 0, gaps.end)[known].sum() / gaps.end[known].sum()
    who = sides.called(wait.arms)
    usable = wait.plain and wait.arms.tolist() == [False, True] and not sides.reference
    start = {"treatment": None, "treated": None, "untreated": None, "treated_from": wait.name}
    yield doubt(
        "suspect-immortal-time",
        wait.name,
        f"{quoted(wait.name)} is a {'date' if wait.dated else 'time'} after entry that is given "
        f"only for {who}. About {small_percent(share)} of their follow-up comes "
        f"before it, and they had to survive that long. This immortal time favours {who}.",
        "If treatment began then, compare each start with those who had not yet started."
        + " Give each treated subject's start as a date or a time since entry, and nobody else's."
        * (not usable),
        fix(f"Treatment began at {quoted(wait.name)}", **start, design="any-start") * usable,
    )


def _may_be_start(column: Column) -> bool:
    name = words(column.name)
    if re.search(ENDING, name) or ("complet" in name and not re.search(PROCEDURE, name)):
        return False
    if column.kind in ("date", "text"):
        return column.kind == "date"
    lasting = re.search(LENGTH, name) and not re.search(WAITING, name)
    return not (lasting or re.search(AMOUNT, name))


def _read(
    column: Column, spare: Spare, gaps: Stretches, sides: Sides, dated: bool, days: float | None
) -> _Wait | None:
    # The wait of those who never started may be given as all of their follow-up.
    if (dates := spare.dates(column)) is None:
        has = spare.has(column) & (spare.numbers(column) != gaps.end)
    else:
        has = ~np.isnan(dates) & (dates - gaps.origin != gaps.end)
    name = words(column.name)
    starting = re.search(STARTING, name) and "dos" not in name
    if starting and not has.any():
        has = ~np.isnan(spare.numbers(column))
    shares = sides.means(has)
    # Some of the reference arm may cross over on a date of their own, which is no such bias.
    arms = shares >= np.where(np.arange(len(shares)) == sides.reference, 1 - STRAY, 0.5)
    inside, compared = sides.members(arms), sides.members(arms | (shares <= STRAY))
    if not lopsided(has[compared], inside[compared]):
        return None
    for time, is_date, plain in _readings(column, spare, gaps.origin, dated, days):
        known = inside & ~np.isnan(time)
        own, end = time[known], gaps.end[known]
        if len(own) < inside.sum() / 2 or np.mean(own > end + 1e-6) > (0.5 if is_date else 0.25):
            continue
        if np.median(own) < -end.mean():
            continue
        named = starting or re.search(TIMED, name)
        if is_date or named or _bound_by(own, end, gaps.end[sides.code >= 0]):
            # A 0 for the never treated would be a start at entry.
            plain &= not (sides.members(~arms) & (time <= 0)).any() and known.sum() == inside.sum()
            return _Wait(column.name, arms, np.where(known, time, np.nan), is_date, bool(plain))
    return None


def _readings(
    column: Column, spare: Spare, origin: Floats, dated: bool, days: float | None
) -> Iterator[tuple[Floats, bool, bool]]:
    """Each way in which the column could give a time since entry; as a date; and plainly."""
    if (dates := spare.dates(column)) is None:
        numbers = spare.numbers(column)
        unit = next((d for name, d in DAYS_IN.items() if name in words(column.name).split()), None)
        if dated:
            yield from_serials(numbers, "excel") - origin, True, False
        elif np.nan_to_num(origin).any():
            yield numbers - origin, False, True
        scale = unit / days if unit and days else 1
        yield numbers * scale, False, scale == 1 and (dated or not np.nan_to_num(origin).any())
    elif dated:
        yield dates - origin, True, True
    else:
        # The times are numbers, so the date of entry is one of the other columns, if any.
        others = (c for c in spare.columns if spare.has(c)[spare.chosen].mean() >= 1 - STRAY)
        waits = [dates - other for c in others if (other := spare.dates(c)) is not None]
        onward = [wait for wait in waits if (wait >= 0).sum() > (wait < 0).sum()]
        for wait in sorted(onward, key=np.nanmedian)[:1]:
            yield wait / (days or 1), True, False


def _bound_by(values: Floats, end: Floats, everybody: Floats) -> bool:
    """Whether numbers keep within each subject's own follow-up, as a dose would not."""
    expected = np.searchsorted(np.sort(everybody), values).sum() / len(everybody)
    return bool(expected >= EXPECTED_BEYOND and (values > end + 1e-6).sum() <= 0.1 * expected)


def _at_entry(wait: _Wait, end: Floats) -> bool:
    known = ~np.isnan(wait.time)
    away = wait.time[known] if wait.named_start else np.abs(wait.time[known])
    return bool(np.maximum(away, 0).sum() < SMALLEST_WAIT * end[known].sum())


def _matters(time: Floats, end: Floats, sides: Sides) -> bool:
    """The wait is a fair part of follow-up, or long enough for some to have been lost by then."""
    known = ~np.isnan(time)
    wait = np.clip(time, 0, end)[known]
    if np.mean(wait > 0) < 2 * STRAY or np.mean(wait >= end[known]) > 0.5:
        return False
    lost = np.mean(end[sides.code >= 0] < np.median(wait))
    return bool(wait.sum() >= SMALLEST_WAIT * end[known].sum() or lost >= STRAY)
