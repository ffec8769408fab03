"""Weights on study time, for counts and death: for treatment, for staying on it, and censoring."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError, NotEstimableError
from core.base.findings import Finding, fix
from core.base.sorted_rows import continues, so_far
from core.base.wording import count, duration, percent
from core.cohort.histories import Cohort, Gap
from core.cohort.timeline import Timeline
from core.estimation.followed import Events, Followed, Steps
from core.estimation.risk_sets import NOISE
from core.records.facts import Plan
from core.records.options import Options
from core.weights.censoring import UNCENSORED_FLOOR, fit_steps
from core.weights.combined import GapWeights, truncated
from core.weights.design import Term, arm_terms, covariate_terms, log_length, treatment_terms
from core.weights.treatment import NoWeightsError, TreatmentModel, fit_staying

FEWEST_STOPPED = 5
ENDING_ON_EVENT = 0.1


@dataclass(frozen=True)
class StudyWeights:
    """Each arm, followed up to `until`. `staying` is the model for changing treatment, if any."""

    until: float
    arms: list[Followed]
    staying: TreatmentModel | None = None


def stopped_at(timeline: Timeline) -> int | None:
    """K, if follow-up was evidently stopped at the K-th event."""
    events = timeline.counts
    most = events == events.max()
    stopped = most.sum() >= FEWEST_STOPPED and timeline.ends_on_event[most].all()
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


def _changes(data: Cohort) -> tuple[Flags, Floats]:
    """The spells from a subject's first change of treatment on, and when that is (else inf)."""
    line = data.timeline
    after = (
        so_far(line.treated != line.treated[line.first][line.subject], continues(line.subject)) > 0
    )
    when = np.full(data.subjects, np.inf)
    np.minimum.at(when, line.subject[after], line.start[after])
    return after, when


def choose_until(data: Cohort, options: Options) -> float | None:
    """By default, when the chance of being still followed, deaths aside, falls below half."""
    line = data.timeline
    if stopped_at(line) is not None:
        return None
    died = np.zeros(data.subjects, dtype=bool) if line.died is None else line.died
    end, arm = np.minimum(line.end, _changes(data)[1]), data.arm_at_entry
    reach = min(float(end[arm == code].max()) for code in np.unique(arm))
    if options.until is not None:
        if options.until > reach * (1 + NOISE):
            raise InputError(
                "until-beyond-follow-up",
                f"One arm is followed only to {duration(reach)}, so events cannot be counted up "
                f"to {duration(options.until)}. Choose an earlier time.",
                "until",
                fix("Choose it from the data", until=None),
            )
        return options.until
    order = np.lexsort((died, line.end))
    left = np.flatnonzero(~died[order])
    followed = np.cumprod(1 - 1 / (len(order) - left))
    return (
        min([reach, *line.end[order[left[followed < UNCENSORED_FLOOR - 1e-12][:1]]].tolist()])
        or None
    )


def _staying(
    data: Cohort, options: Options, findings: list[Finding]
) -> tuple[Floats, TreatmentModel]:
    """For each spell, 1 / P(same treatment); NaN where its covariates are missing."""
    line, later = data.timeline, data.gaps[1:]
    if not later:
        raise NotEstimableError("the gaps in which treatment changes lack their covariates")
    merged = {n: np.concatenate([getattr(g, n) for g in later], axis=-1) for n in vars(later[0])}
    pairs = list(zip(data.gaps, later, strict=False))
    before = np.concatenate([earlier.treated[gap.previous] for earlier, gap in pairs])
    length = np.concatenate([earlier.time[gap.previous] for earlier, gap in pairs])
    terms = treatment_terms(Cohort((Gap(**merged),), data.covariates), 0, options)
    terms += [Term("Treated before", "Treated before", 1.0 * before, True), log_length(length)]
    try:
        model = fit_staying(terms, merged["treated"], before, findings)
    except NoWeightsError as error:
        raise NotEstimableError(error.finding.message.rstrip(".")) from error
    spell = np.concatenate([line.first[gap.subject] + k for k, gap in enumerate(later, 1)])
    factor = np.full(len(line.subject), np.nan)
    factor[line.first], factor[spell] = 1.0, model.factor
    return factor, model


def weigh_study_time(
    data: Cohort, options: Options, plan: Plan, first: GapWeights, findings: list[Finding]
) -> StudyWeights:
    """Raises `NotEstimableError` if changes of treatment cannot be modelled."""
    line, until = data.timeline, plan.until or 0.0
    near = line.end[np.abs(line.end - until) <= NOISE * until]
    until = float(
        max([until, *near[:1], *line.stop[np.abs(line.stop - until) <= NOISE * until][:1]])
    )
    base, later = np.empty(data.subjects), continues(line.subject)
    dropped, change = _changes(data)
    died = np.zeros(data.subjects, dtype=bool) if line.died is None else line.died
    if switching := bool((change < until).any()):
        factor, model = _staying(data, options, findings)
        dropped |= so_far(np.isnan(factor), later) > 0
        np.minimum.at(change, line.subject[dropped], line.start[dropped])
        base[data.gaps[0].subject] = first.untruncated
        # Only a subject with thousands of gaps gets near the cap, which keeps squares finite.
        logged = so_far(np.log(np.nan_to_num(factor, nan=1.0)), later)
        weight = base[line.subject] * np.exp(np.minimum(logged, 150))
        used = ~dropped & ((line.start < until) | ~later)
        weight[used] = truncated(weight[used], options.truncate)
    else:
        base[data.gaps[0].subject] = first.treatment
        weight, used, model = base[line.subject], ~later, None
        change[:] = np.inf
        dropped[:] = False
    end = np.minimum(np.minimum(line.end, change), until)
    dead = died & (line.end <= until) & np.isinf(change)
    counted = line.event & ~dropped & (line.stop <= until)

    spells = np.flatnonzero(used)
    subject = line.subject[spells]
    start = np.where(later[spells], line.start[spells], -1.0)
    last = np.diff(subject, append=-1) != 0
    stop = np.where(last, end[subject], np.roll(start, -1))
    # An event has the weight of the spell that holds its time, even after a gap of length zero.
    holder = np.maximum.accumulate(
        np.where(
            used & ((line.stop > line.start) | ~later | (line.start > np.roll(line.stop, 1))),
            np.arange(len(used)),
            0,
        )
    )
    events = Events(
        line.subject[counted], line.stop[counted], weight[holder[counted] if switching else counted]
    )
    steps = None
    if plan.censoring == "ipcw":
        steps = _censoring(data, until, died, np.r_[events.time, end[dead]], findings)
    rows = (subject, start, stop, weight[spells])
    arm = data.arm_at_entry
    return StudyWeights(
        until,
        [
            _arm(arm == code, end, dead, weight[spells[last]], rows, events, steps)
            for code in range(len(data.arms.levels) if data.arms else 2)
        ],
        model,
    )


def _censoring(
    data: Cohort, until: float, died: Flags, times: Floats, findings: list[Finding]
) -> Steps | None:
    end = np.minimum(data.timeline.end, until)
    order = np.lexsort((~died, end))
    rows = np.argsort(data.gaps[0].subject)[order]
    treatment = [replace(term, values=term.values[rows]) for term in arm_terms(data, 0, 0)]
    covariates = [replace(term, values=term.values[rows]) for term in covariate_terms(data, 0)]
    models = [treatment + covariates, treatment, []]
    steps = fit_steps(end[order], died[order], times, models, "the end of follow-up", findings)[0]
    return steps and steps.select(np.argsort(order))


def _arm(
    chosen: Flags,
    end: Floats,
    died: Flags,
    final: Floats,
    spells: tuple[Ints, Floats, Floats, Floats],
    events: Events,
    steps: Steps | None,
) -> Followed:
    members, number = np.flatnonzero(chosen), np.cumsum(chosen) - 1
    subject, start, stop, weight = spells
    rows = np.flatnonzero(chosen[subject])
    rows = rows[np.argsort(stop[rows])]
    own = np.flatnonzero(chosen[events.subject])
    own = own[np.argsort(events.time[own], kind="stable")]
    arm = Followed(
        members,
        end[members],
        died[members],
        final[members],
        number[subject[rows]],
        start[rows],
        stop[rows],
        weight[rows],
        events,
        steps and steps.select(members),
    )
    owner, time = number[events.subject[own]], events.time[own]
    return replace(arm, events=Events(owner, time, arm.weight_at(owner, time, events.weight[own])))
