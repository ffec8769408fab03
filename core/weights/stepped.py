"""A design's weights on study time, which serve the counts and the gaps alike."""

import numpy as np

from core.base.arrays import Floats
from core.base.progress import checkpoint
from core.base.sorted_rows import order_of, runs
from core.cohort.data import Cohort
from core.estimation.followed import Events, Followed, Grid
from core.estimation.risk_sets import SplitRows, snap
from core.records.facts import Plan
from core.records.options import Options
from core.records.record import Step
from core.weights.combined import GapWeights, truncated
from core.weights.leaving import STEPS, cut_steps, step_times, weigh_leaving, who_leaves
from core.weights.log import Log
from core.weights.study_time import StudyWeights, one_arm, uncensored


def weigh_steps(
    data: Cohort, options: Options, plan: Plan, first: GapWeights, log: Log
) -> StudyWeights:
    """The weight at time zero, times a factor for staying and 1/K, each constant within a step."""
    assert data.design is not None
    line, until = data.timeline, plan.until or 0.0
    times, end, size = step_times(data, until), data.in_arm_until(until), data.subjects
    counted, died = line.event & (line.stop <= end[line.subject]), line.deaths & (line.end <= end)
    at_zero, plain = np.empty((2, size))
    at_zero[data.gaps[0].subject], plain[data.gaps[0].subject] = first.treatment, first.untruncated

    arms = [cut_steps(data, arm, times[0]) for arm in (0, 1)]
    fits = [weigh_leaving(data, steps, times, options, log) for steps in arms]
    factors, leaves = [factor for factor, _ in fits], who_leaves(data, until)
    if data.design.staying:
        log.steps.append(Step("stayed", value=STEPS, touched=data.people_in(leaves)))
    if options.truncate and leaves.any():
        share = data.design.share
        own = [s.spread((plain / share)[s.members]) * f for s, f in zip(arms, factors, strict=True)]
        own = np.split(truncated(np.concatenate(own), options.truncate), [len(own[0])])
        scale = np.divide(share, at_zero, out=np.zeros(size), where=at_zero > 0)
        factors = [s.spread(scale[s.members]) * f for s, f in zip(arms, own, strict=True)]

    breaks, followed = times[0][1:-1], None
    if plan.censoring == "ipcw":
        followed = uncensored(data, until, np.r_[line.stop[counted], end[died]], log, breaks)
    values, last = np.ones((STEPS, size)), 0
    for steps, factor in zip(arms, factors, strict=True):
        last += len(steps.members)
        for k, own_step in enumerate(np.split(factor, steps.ends[:-1])):
            rows = steps.members[len(steps.members) - len(own_step) :]
            values[k, last - len(rows) : last] = own_step * (
                followed.factor(k, rows) if followed else 1
            )
    grid = Grid(breaks, values, np.argsort(np.r_[arms[0].members, arms[1].members]))

    subject, everybody = line.subject[counted], np.arange(size)
    events, start = Events(subject, line.stop[counted], at_zero[subject]), np.full(size, -1.0)
    person = data.person if data.repeats else None
    whole = Followed(
        everybody, end, died, at_zero, everybody, start, end, at_zero, events, grid, person
    )
    slopes = tuple(slopes for _, slopes in fits) * bool(leaves.any())
    return StudyWeights(
        until, [one_arm(whole, data.arm_at_entry == z) for z in (0, 1)], None, slopes, grid
    )


def split_gap(
    data: Cohort, index: int, until: float, weight: Floats, grid: Grid | None = None
) -> SplitRows:
    """A gap up to T, in the arm, under its rows' `weight` and any `grid`. Sorted by stop."""
    gap, line, (inside, event) = data.gaps[index], data.timeline, data.reached(index, until)
    row = np.flatnonzero(inside)
    subject, spell = gap.subject[row], data.spells_of(index)[row]
    end = data.in_arm_until(until)[subject]
    begin = np.minimum(line.start[spell], end)
    finish = np.minimum(line.stop[spell], end)
    length = np.where(line.stop[spell] <= end, gap.time[row], finish - begin)
    breaks = grid.breaks if grid else np.empty(0)
    high = np.searchsorted(breaks, finish)
    sizes = 1 + high - np.minimum(np.searchsorted(breaks, begin, side="right"), high)
    own, place = runs(sizes)
    to_go = sizes[own] - 1 - place
    step, final = high[own] - to_go, to_go == 0
    stop = np.where(final, length[own], np.r_[breaks, 0][step] - begin[own])
    stop = snap(stop, np.unique(gap.time[event]), until)
    start = np.where(place == 0, -1.0, np.roll(stop, 1))
    checkpoint()
    weights = weight[row][own] * (grid.factor(step, subject[own]) if grid else 1)
    order = order_of(stop)
    ended = final & event[row][own]
    checkpoint()
    return SplitRows(row[own][order], start[order], stop[order], ended[order], weights[order])
