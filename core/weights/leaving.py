"""Leaving an arm on any day: a Cox model on covariates that are updated step by step."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint
from core.base.wording import ARMS
from core.cohort.data import Cohort
from core.estimation.risk_sets import NOISE, SteppedSets, snap
from core.records.options import Options
from core.weights.log import Log
from core.weights.reducible import Model, fit_risk
from core.weights.staying import LARGEST_LOG
from core.weights.terms import Term, design_terms, terms_of

STEPS = 24


def step_times(data: Cohort, until: float) -> tuple[Floats, Floats]:
    """The edges of the equal steps of (0, T], and their middles."""
    assert data.design is not None
    line = data.timeline
    recorded = np.unique(np.r_[line.start, line.stop, line.end, data.design.leaves])
    times = snap(np.linspace(0, until, 2 * STEPS + 1), recorded, until)
    return np.r_[0.0, times[2:-1:2], until], times[1::2]


def who_leaves(data: Cohort, until: float) -> Flags:
    """Before `until`. Death, or the end of follow-up, on the same day comes first."""
    assert data.design is not None
    return (data.design.leaves < np.minimum(data.timeline.end, until)) & data.design.staying


@dataclass(frozen=True)
class ArmSteps:
    """A row for each of an arm's entries in each step that it begins, step after step.

    The `members` are sorted by their `end`, so step k has the last `sizes[k]` of them, and the rows
    are sorted by `stop`. `left` marks those that end by leaving.
    """

    members: Ints
    end: Floats
    sizes: Ints
    stop: Floats
    left: Flags

    @property
    def ends(self) -> Ints:
        return np.cumsum(self.sizes)

    def spread(self, values: Floats | Ints) -> Floats:
        """From the members to their rows."""
        return np.concatenate([values[len(values) - size :] for size in self.sizes], dtype=float)


def cut_steps(data: Cohort, arm: int, edges: Floats) -> ArmSteps:
    end, members = data.in_arm_until(edges[-1]), np.flatnonzero(data.arm_at_entry == arm)
    members = members[np.argsort(end[members], kind="stable")]
    end, leaves = end[members], who_leaves(data, edges[-1])[members]
    first = np.r_[0, np.searchsorted(end, edges[1:-1], side="right")]
    steps = [(k, own) for k, own in enumerate(first.tolist()) if own < len(end) or not k]
    return ArmSteps(
        members,
        end,
        np.array([len(end) - own for _, own in steps]),
        np.concatenate([np.minimum(end[own:], edges[k + 1]) for k, own in steps]),
        np.concatenate([leaves[own:] & (end[own:] <= edges[k + 1]) for k, own in steps]),
    )


def updated_terms(
    data: Cohort, steps: ArmSteps, edges: Floats, options: Options
) -> tuple[list[Term], list[Term]]:
    """As at each step's start, where a missing value is the last that was known.

    Also those of them that change.
    """
    assert data.design is not None
    design, standing, members = data.design, data.design.standing, steps.members
    x = np.empty((len(data.covariates), len(steps.stop)))
    rows, since = np.empty(len(steps.stop), dtype=np.intp), np.empty(len(steps.stop))
    row, zero = design.row[members], design.zero[members]
    first = now = data.gaps[0].x[:, data.first_rows[members]]
    changes = np.zeros(len(x), dtype=bool)
    for edge, size, end in zip(edges, steps.sizes, steps.ends, strict=False):
        checkpoint()
        time = zero[-size:] + edge
        if edge:
            row = standing.advance(row[-size:], time * (1 + NOISE))
            found = standing.x.take(row, axis=1)
            now = np.where(np.isnan(found), now[:, -size:], found)
            changes |= (now != first[:, -size:]).any(axis=1)
        x[:, end - size : end], rows[end - size : end], since[end - size : end] = now, row, time
    terms, added = terms_of(data.covariates, x), design_terms(design, rows, since, options)
    names = {each.name for each, changed in zip(data.covariates, changes, strict=True) if changed}
    return terms + added, [term for term in terms if term.owner in names] + added


def weigh_leaving(
    data: Cohort, steps: ArmSteps, times: tuple[Floats, Floats], options: Options, log: Log
) -> tuple[Floats, dict[str, float]]:
    """Each row's exp(cumulative hazard of leaving, at its step's middle), over the step's mean.

    Also the log hazard ratios of leaving.
    """
    if not steps.left.any():
        return np.ones(len(steps.stop)), {}
    edges, arm = times[0], bool(data.arm_at_entry[steps.members[0]])
    model = Model("leaving-model", f"leaving the {ARMS[arm]} arm", outcomes="who leave")
    people = data.people_in(steps.members[who_leaves(data, edges[-1])[steps.members]])
    sets = SteppedSets(steps.stop, steps.left, steps.ends)
    risk, slopes = fit_risk(updated_terms(data, steps, edges, options), sets, model, log, people)
    hazard = np.r_[0.0, np.cumsum(1 / sets.sums(risk))]
    at_edge, at_middle = (hazard[np.searchsorted(sets.times, t, side="right")] for t in times)
    at_edge[0] = 0.0
    factor, so_far = np.empty(len(risk)), np.zeros(len(steps.members))
    for k, (size, end) in enumerate(zip(steps.sizes, steps.ends, strict=True)):
        own, so_far = risk[end - size : end], so_far[-size:]
        inverse = np.exp(np.minimum(so_far + own * (at_middle[k] - at_edge[k]), LARGEST_LOG))
        factor[end - size : end] = inverse / inverse.mean()
        so_far = so_far + own * (at_edge[k + 1] - at_edge[k])
    return factor, slopes
