"""Whether total counts can be had, and the time T at which they are compared."""

import numpy as np

from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.wording import count, duration, percent
from core.cohort.histories import Cohort
from core.cohort.timeline import Timeline
from core.estimation.kaplan_meier import half_followed
from core.estimation.risk_sets import NOISE
from core.records.facts import UntilBy
from core.weights.staying import leaving_time, out_of_arm

FEWEST_STOPPED = 5
ENDING_ON_EVENT = 0.1


def stopped_at(timeline: Timeline) -> int | None:
    """K, if follow-up was evidently stopped at the K-th event."""
    events = timeline.counts
    most, ended = events == events.max(), timeline.ends_on_event | timeline.cut
    # A death at that event, or in its stay, shows no follow-up beyond it either.
    fatal = timeline.deaths & timeline.event[timeline.last]
    stopped = ended[most].sum() >= FEWEST_STOPPED and (ended | fatal)[most].all()
    return int(events.max()) if stopped else None


def check_counts(timeline: Timeline) -> list[Finding]:
    if (last := stopped_at(timeline)) is not None:
        message = (
            f"Follow-up stops at event {last}: the "
            f"{count((timeline.counts == last).sum(), 'subject')} "
            "with that many all end on it. Later events are unknown, so no total count is given."
        )
        return [Finding("no-burden", "note", message, "Counts need follow-up to a fixed end.")]
    share = float(timeline.ends_on_event.mean())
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
    if stopped_at(line) is not None:
        return None, "choice"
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
        return chosen, "choice"
    order = np.lexsort((line.deaths, line.end))
    half = half_followed(line.end[order], ~line.deaths[order])
    if half is None or reach < half:
        return reach or None, "end-of-an-arm"
    return half or None, "half-followed"
