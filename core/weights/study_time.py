"""Weights on study time, for counts and death: for treatment, for staying on it, and censoring."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.sorted_rows import order_of
from core.cohort.data import Cohort
from core.cohort.timeline import Timeline
from core.estimation.followed import CensoringFactor, Events, Followed, Grid
from core.estimation.risk_sets import NOISE
from core.records.facts import Plan
from core.records.options import Options
from core.weights.censoring import fit_steps
from core.weights.combined import GapWeights, truncated
from core.weights.log import Log
from core.weights.reducible import Model
from core.weights.staying import Staying, leaving_time, weigh_staying
from core.weights.terms import arm_terms, covariate_terms

END_MODEL = Model("end-model", "the end of follow-up")


@dataclass(frozen=True)
class StudyWeights:
    """Each arm, followed up to `until`. `staying` is given where some leave their arm.

    Under a design that is `leaving` instead: each arm's log hazard ratios of it. The `grid`
    then has every entry's factors.
    """

    until: float
    arms: list[Followed]
    staying: Staying | None = None
    leaving: tuple[dict[str, float], ...] = ()
    grid: Grid | None = None

    @property
    def steady(self) -> bool:
        """Whether each subject has one treatment weight, or all but so."""
        return not self.leaving and (self.staying is None or self.staying.few)


@dataclass(frozen=True)
class _Weighed:
    """The `spells` of the timeline at whose start a subject's weight is set, and that `weight`."""

    spells: Ints
    weight: Floats


def weigh_study_time(
    data: Cohort, options: Options, plan: Plan, first: GapWeights, log: Log
) -> StudyWeights:
    """Raises `NoWeightsError` if leaving an arm cannot be modelled."""
    line = data.timeline
    until = _as_recorded(plan.until or 0.0, line)

    # If treatment changes before T, a subject leaves their arm at the first change. So they do
    # where it is no longer known.
    staying = weigh_staying(data, options, until, log)
    left = staying.left if staying else np.zeros(len(line.subject), dtype=bool)
    leaves = leaving_time(line, left)

    # Every event and death up to T counts, while the subject is in their arm.
    end = np.minimum(np.minimum(line.end, leaves), until)
    died = line.deaths & (line.end <= until) & np.isinf(leaves)
    counted = np.flatnonzero(line.event & ~left & (line.stop <= until))

    # Gap 1's treatment weight, times 1 / P(same treatment) for each later gap that they stay for.
    weighed = _treatment_weights(data, first, staying, until, options.truncate)
    events = Events(line.subject[counted], line.stop[counted], _at_events(line, weighed, counted))

    # Under IPCW, times 1/K(t), where K is the chance of no censoring other than death.
    steps = None
    if plan.censoring == "ipcw":
        steps = uncensored(data, until, np.r_[events.time, end[died]], log)

    everybody = _followed(line, weighed, end, died, events, steps)
    arms = [one_arm(everybody, data.arm_at_entry == code) for code in sorted(data.arm_order)]
    return StudyWeights(until, arms, staying)


def _as_recorded(until: float, line: Timeline) -> float:
    """T, moved up to an end or an event that differs from it by rounding alone."""
    near = (times[np.abs(times - until) <= NOISE * until][:1] for times in (line.end, line.stop))
    return float(np.concatenate([[until], *near]).max())


def _treatment_weights(
    data: Cohort,
    first: GapWeights,
    staying: Staying | None,
    until: float,
    percentiles: tuple[float, float] | None,
) -> _Weighed:
    line, at_entry = data.timeline, np.empty(data.subjects)
    if staying is None:
        at_entry[data.gaps[0].subject] = first.treatment
        return _Weighed(line.first, at_entry)
    at_entry[data.gaps[0].subject] = first.untruncated
    spells = np.flatnonzero(~staying.left & ((line.start < until) | ~line.later))
    product = at_entry[line.subject[spells]] * staying.factor[spells]
    return _Weighed(spells, truncated(product, percentiles))


def _at_events(line: Timeline, weighed: _Weighed, events: Ints) -> Floats:
    """The weight that holds at each event's time, which a gap of length zero does not change."""
    if len(weighed.spells) == len(line.first):
        return weighed.weight[line.subject[events]]
    spells = weighed.spells
    holds_time = ~line.later[spells] | (line.stop[spells] > line.stop[spells - 1])
    return weighed.weight[holds_time][np.searchsorted(spells[holds_time], events, "right") - 1]


def uncensored(
    data: Cohort, until: float, times: Floats, log: Log, breaks: Floats | None = None
) -> CensoringFactor | None:
    """1/K at the `times`, from a Cox model on X(1) and Z(1)."""
    # Being lost at a gap has its own model, so like death it is no censoring here.
    end, died = np.minimum(data.timeline.end, until), data.timeline.deaths | data.timeline.cut
    if data.on_study_time and data.capped:
        died = died | data.timeline.ends_on_event
    order = np.lexsort((~died, end))
    rows = data.first_rows[order]
    treatment = [replace(term, values=term.values[rows]) for term in arm_terms(data, 0, 0)]
    covariates = [replace(term, values=term.values[rows]) for term in covariate_terms(data, 0)]
    models = [treatment + covariates, treatment, []]
    dropped = None if data.timeline.dropped is None else data.timeline.dropped[order]
    steps = fit_steps(end[order], died[order], times, models, END_MODEL, log, dropped, breaks)[0]
    return steps and steps.select(np.argsort(order))


def _followed(
    line: Timeline,
    weighed: _Weighed,
    end: Floats,
    died: Flags,
    events: Events,
    steps: CensoringFactor | None,
) -> Followed:
    """Each weight holds until the subject's next, through any pause. Not yet sorted by time."""
    subject = line.subject[weighed.spells]
    start = np.where(line.later[weighed.spells], line.start[weighed.spells], -1.0)
    last = np.diff(subject, append=-1) != 0
    stop = np.where(last, end[subject], np.roll(start, -1))
    everybody, final = np.arange(len(end)), weighed.weight[last]
    return Followed(
        everybody, end, died, final, subject, start, stop, weighed.weight, events, steps
    )


def one_arm(everybody: Followed, chosen: Flags) -> Followed:
    """Some subjects, renumbered and sorted by time, with 1/K(t) in their events' weights."""
    members, number, events = np.flatnonzero(chosen), np.cumsum(chosen) - 1, everybody.events
    rows = np.flatnonzero(chosen[everybody.subject])
    rows = rows[order_of(everybody.stop[rows])]
    own = np.flatnonzero(chosen[events.subject])
    own = own[np.argsort(events.time[own], kind="stable")]
    subject, time = events.subject[own], events.time[own]
    return Followed(
        members,
        everybody.end[members],
        everybody.died[members],
        everybody.final[members],
        number[everybody.subject[rows]],
        everybody.start[rows],
        everybody.stop[rows],
        everybody.weight[rows],
        Events(number[subject], time, everybody.weight_at(subject, time, events.weight[own])),
        everybody.steps and everybody.steps.select(members),
        None if everybody.person is None else everybody.person[members],
    )
