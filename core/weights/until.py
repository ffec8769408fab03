"""Whether total counts can be had, and the time T at which they are compared."""

import math

import numpy as np

from core.base.arrays import Floats
from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.wording import count, duration, percent
from core.cohort.data import Cohort
from core.estimation.kaplan_meier import half_followed
from core.estimation.risk_sets import NOISE
from core.records.facts import UntilBy
from core.records.mapping import DAYS_IN
from core.weights.staying import leaving_time, out_of_arm

FEW_STAY = 0.2
AS_STARTED = fix("Estimate the effect of starting", follow="as-started")
ENDING_ON_EVENT = 0.1
# Up to two years, in each unit's own round numbers. Whole years follow.
ROUND_TIMES = {
    "days": (7, 14, 30, 60, 90, 180, 270, 365, 540),
    "weeks": (1, 2, 4, 8, 13, 26, 39, 52, 78),
    "months": (1, 2, 3, 6, 9, 12, 18),
    "years": (0.25, 0.5, 0.75, 1, 1.5),
}
ROUND_DIGITS = (1, 1.5, 2, 3, 4, 5, 6, 8)


def on_record(data: Cohort, until: float) -> float:
    """A design's T, moved to a time of its entries that differs from it by rounding alone."""
    if not (data.design and data.on_study_time):
        return until
    times = np.r_[data.timeline.end, data.timeline.stop, data.design.leaves]
    return float(next(iter(times[np.abs(times - until) <= NOISE * until]), until))


def check_counts(data: Cohort) -> list[Finding]:
    timeline = data.timeline
    if last := data.capped:
        most = count((timeline.counts == last).sum(), "subject")
        why = f": the {most} with that many all end on it" * (not data.design)
        message = (
            f"Follow-up stops at event {last}{why}. Later events are unknown, so no total count "
            "is given."
        )
        return [Finding("no-burden", "note", message, "Counts need follow-up to a fixed end.")]
    share = data.people_in(timeline.ends_on_event) / data.people_in()
    if share <= ENDING_ON_EVENT:
        return []
    message = f"Follow-up ends on an event, without death, for {percent(share)} of the subjects."
    remedy = (
        "If they were followed further, or died then, add that: the counts are otherwise too low."
    )
    return [Finding("ends-on-event", "warning", message, remedy)]


def choose_until(data: Cohort, chosen: float | None) -> tuple[float | None, UntilBy]:
    """By default, when the chance of being still followed, deaths aside, falls below half."""
    line, arm = data.timeline, data.arm_at_entry
    if data.on_study_time:
        in_arm = data.in_arm_until(None)
    elif data.capped is not None:
        return None, "choice"
    else:
        in_arm = np.minimum(line.end, leaving_time(line, out_of_arm(line)))
    reach = min(float(in_arm[arm == code].max()) for code in np.unique(arm))
    if chosen is not None:
        if chosen > reach * (1 + NOISE):
            raise InputError(
                "until-beyond-follow-up",
                f"One arm is followed only to {duration(reach)}, so events cannot be counted up "
                f"to {duration(chosen)}. Choose an earlier time.",
                "until",
                fix("Choose it from the data", until=None),
            )
        return on_record(data, chosen), "choice"
    # Comparators are followed as the starters of their day are, and only some are drawn.
    own = np.flatnonzero(arm == 1) if data.repeats else np.arange(data.subjects)
    over = line.deaths | (line.ends_on_event & bool(data.capped))
    order = own[np.lexsort((over[own], line.end[own]))]
    limits: dict[UntilBy, float | None] = {
        "half-followed": half_followed(line.end[order], ~over[order]),
        "end-of-an-arm": reach,
        "few-stay": _few_stay(data, in_arm) if data.on_study_time else None,
    }
    why = min(limits, key=lambda name: np.inf if limits[name] is None else limits[name] or 0.0)
    if data.on_study_time and not limits[why]:
        message = "Nearly everybody leaves one arm at time zero. Check how long treatment lasts."
        raise InputError("nobody-stays", message, "follow", AS_STARTED)
    return limits[why] or None, why


def round_time(time: float, unit: str) -> float:
    """The latest round time that is not after `time`."""
    scale, time = 10.0 ** math.floor(math.log10(time * (1 + NOISE))), time * (1 + NOISE)
    times = [float(f"{digits * scale:.2g}") for digits in ROUND_DIGITS]
    if (usual := ROUND_TIMES.get(unit, ())) and time >= usual[0]:
        year = round(DAYS_IN["years"] / DAYS_IN[unit])
        times = [*usual, time // year * year]
    return float(max(each for each in times if each <= time))


def round_until(data: Cohort, until: float) -> float:
    """The close of a study that followed everybody equally long is its own round time."""
    if until >= data.timeline.end.max() * (1 - NOISE):
        return until
    return on_record(data, round_time(until, data.labels.unit))


def _few_stay(data: Cohort, in_arm: Floats) -> float | None:
    """When the Kaplan-Meier chance of still being in one of the arms falls below `FEW_STAY`."""
    left, times = in_arm < data.timeline.end, []
    for code in (0, 1):
        own = np.flatnonzero(data.arm_at_entry == code)
        own = own[np.lexsort((left[own], in_arm[own]))]
        times.append(half_followed(in_arm[own], left[own], FEW_STAY))
    return min((time for time in times if time is not None), default=None)
