"""Settling the options' open choices from the data, and refusing what cannot be combined."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.errors import InputError
from core.cohort.histories import Cohort
from core.records.diagnostics import GapCount
from core.records.facts import Plan
from core.records.options import Options
from core.weights.censoring import default_horizon
from core.weights.combined import Weighting, weigh
from core.weights.design import check_terms
from core.weights.until import choose_until

FEWEST_EVENTS = 5
MANY_GAPS = 30
MOST_GAPS = 10
FEWEST_EFFECTIVE = 20


def count_gaps(data: Cohort) -> tuple[GapCount, ...]:
    """Entrants and events by arm, for every gap in the data."""
    counts = []
    for number, gap in enumerate(data.gaps, 1):
        (quiet_0, events_0), (quiet_1, events_1) = (
            np.bincount(2 * gap.treated + gap.event, minlength=4).reshape(2, 2).tolist()
        )
        counts.append(
            GapCount(number, (quiet_0 + events_0, quiet_1 + events_1), (events_0, events_1))
        )
    return tuple(counts)


def settle(data: Cohort, options: Options) -> tuple[Plan, Weighting]:
    """The plan and its weights. Where the gaps stop may depend on those."""
    plan = make_plan(data, options)
    weighting = weigh(data, options, plan, quiet=False)
    if not options.stop_early or options.events is not None:
        return plan, weighting
    for index in range(2, len(plan.horizons)):
        if index >= len(weighting.gaps) or _thin(data.arm_in(index), weighting.gaps[index].initial):
            shorter = replace(make_plan(data, replace(options, events=index)), thin=True)
            return shorter, weigh(data, options, shorter, quiet=False)
    return plan, weighting


def _thin(arm: Ints, weights: Floats) -> bool:
    totals, squares = np.bincount(arm, weights), np.bincount(arm, weights**2)
    return bool((totals**2 <= FEWEST_EFFECTIVE * squares * (1 - 1e-12)).any())


def _enough_events(data: Cohort, index: int, fewest: int = FEWEST_EVENTS) -> bool:
    arms = len(data.arms.levels) if data.arms else 2
    return bool(np.bincount(data.arm_in(index), data.gaps[index].event, arms).min() >= fewest)


def make_plan(data: Cohort, options: Options) -> Plan:
    options.check()
    check_terms(data, options)
    analysed = options.events
    if analysed is None:
        enough = [_enough_events(data, index) for index in range(min(MOST_GAPS, len(data.gaps)))]
        analysed = max(1, [*enough, False].index(False))
    elif analysed > MANY_GAPS and not options.common_baseline:
        # A gap without an event in each arm has no hazard ratio, and thousands of them no reader.
        beyond = range(MANY_GAPS, min(analysed, len(data.gaps)))
        analysed = next((k for k in beyond if not _enough_events(data, k, 1)), analysed)
    gaps = data.gaps[:analysed]
    varying = any(
        (gap.treated != before.treated[gap.previous]).any() for before, gap in pairwise(gaps)
    )
    censoring = options.censoring
    if censoring == "auto":
        censoring = "none" if all(gap.event.all() for gap in gaps) else "ipcw"
    horizons = (options.horizon,) * len(gaps)
    if options.horizon is None and censoring == "ipcw":
        horizons = tuple(map(default_horizon, gaps))
    plan = Plan(varying, censoring, horizons, choose_until(data, options.until))
    check_supported(options, plan, data.arms is not None)
    return plan


def check_supported(options: Options, plan: Plan, several_arms: bool = False) -> None:
    def refuse(message: str, setting: str) -> None:
        raise InputError("unsupported", message, setting)

    if plan.varying and options.weights in ("overlap", "att"):
        refuse(
            "Overlap and ATT weights describe a population defined by one treatment decision, "
            "and here treatment changes between gaps. Use stabilised or balancing weights.",
            "weights",
        )
    if options.carry_over and not plan.varying:
        refuse(
            "Carry-over cannot be told apart from current treatment, because nobody changes "
            "treatment in the analysed gaps. Turn carry-over off.",
            "carry_over",
        )
    if options.variance == "estimated-weights" and plan.censoring != "none":
        refuse(
            "The estimated-weights variance covers the treatment models only, not the models for "
            "censoring. Use the bootstrap, which refits them all, or set censoring to none.",
            "variance",
        )
    if options.variance == "estimated-weights" and options.truncate:
        refuse(
            "The estimated-weights variance needs weights that vary smoothly with the model, and "
            "truncated weights do not. Use the bootstrap or the robust variance.",
            "variance",
        )
    if several_arms and options.weights == "att":
        refuse(
            "ATT weights describe one treated arm, so the comparisons of several arms would each "
            "be about different people. Use other weights, or choose two arms.",
            "weights",
        )
    if several_arms and options.variance == "estimated-weights":
        refuse(
            "The estimated-weights variance covers two arms only. Use the bootstrap, which refits "
            "the model for all arms.",
            "variance",
        )
