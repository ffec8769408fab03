"""Settling the options' open choices from the data, and refusing what cannot be combined."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.errors import InputError
from core.base.wording import count
from core.cohort.histories import Cohort
from core.cohort.switchers import are_few, count_switchers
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
        if index >= len(weighting.gaps):
            why = f"gap {len(weighting.gaps) + 1} could not be weighted"
        elif _thin(data.arm_in(index), weighting.gaps[index].initial):
            why = f"gap {index + 1} has under {FEWEST_EFFECTIVE} effective subjects in one arm"
        else:
            continue
        shorter = replace(make_plan(data, replace(options, events=index)), thin=True, stopped=why)
        kept = weigh(data, options, shorter, quiet=False)
        # What stopped the weights would otherwise go unsaid.
        causes = [f for f in weighting.log.findings if f.level == "error"][:1]
        if index == len(weighting.gaps):
            kept.log.findings += [replace(cause, level="note") for cause in causes]
        return shorter, kept
    return plan, weighting


def _thin(arm: Ints, weights: Floats) -> bool:
    totals, squares = np.bincount(arm, weights), np.bincount(arm, weights**2)
    return bool((totals**2 <= FEWEST_EFFECTIVE * squares * (1 - 1e-12)).any())


def _enough_events(data: Cohort, index: int, fewest: int = FEWEST_EVENTS) -> bool:
    arms = len(data.arms.levels) if data.arms else 2
    return bool(np.bincount(data.arm_in(index), data.gaps[index].event, arms).min() >= fewest)


def _choose_gaps(data: Cohort, options: Options) -> tuple[int, str]:
    """How many gaps to analyse, and why no more."""
    asked = options.events
    if asked is None:
        for index in range(min(MOST_GAPS, len(data.gaps))):
            if not _enough_events(data, index):
                why = f"gap {index + 1} has fewer than {FEWEST_EVENTS} events in one arm"
                return max(1, index), why
        return MOST_GAPS, f"the default is at most {MOST_GAPS} gaps"
    # A gap without an event in each arm has no hazard ratio, and thousands of them no reader.
    for index in range(MANY_GAPS, 0 if options.common_baseline else min(asked, len(data.gaps))):
        if not _enough_events(data, index, 1):
            return index, f"gap {index + 1} has no event in one arm"
    return asked, f"the analysis was set to {count(asked, 'gap')}"


def is_varying(data: Cohort, weights: str, gaps: int | None = None) -> bool:
    """A handful of switchers does not rule out the weights that need one treatment decision."""
    switchers = count_switchers(data, gaps)
    return switchers > 0 and not (weights in ("overlap", "att") and are_few(data, switchers))


def make_plan(data: Cohort, options: Options) -> Plan:
    options.check()
    check_terms(data, options)
    analysed, stopped = _choose_gaps(data, options)
    gaps, varying = data.gaps[:analysed], is_varying(data, options.weights, analysed)
    censoring = options.censoring
    if censoring == "auto":
        censoring = "none" if all(gap.event.all() for gap in gaps) else "ipcw"
    horizons = (options.horizon,) * len(gaps)
    if options.horizon is None and censoring == "ipcw":
        horizons = tuple(map(default_horizon, gaps))
    until, until_by = choose_until(data, options.until)
    plan = Plan(varying, censoring, horizons, until, stopped=stopped, until_by=until_by)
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
