"""Settling the options' open choices from the data."""

from dataclasses import replace

from core.base.arrays import Floats
from core.base.wording import count
from core.cohort.data import Cohort
from core.cohort.switchers import are_few, count_switchers
from core.cohort.tallies import count_events
from core.estimation.risk_sets import NOISE
from core.records.diagnostics import GapCount
from core.records.facts import Plan
from core.records.options import Options
from core.weights.censoring import default_horizon
from core.weights.combined import Weighting, weigh
from core.weights.supported import check_for_design, check_supported
from core.weights.terms import check_terms
from core.weights.until import choose_until, round_until

FEWEST_EVENTS = 5
MANY_GAPS = 30
MOST_GAPS = 10
FEWEST_EFFECTIVE = 20


def count_gaps(data: Cohort, until: float | None = None) -> tuple[GapCount, ...]:
    """Entrants and events by arm, for every gap in the data. A design's go up to `until`."""
    counts = []
    for index, gap in enumerate(data.gaps):
        inside, event = data.reached(index, until)
        if index and data.on_study_time and not inside.any():
            break
        untreated, treated = (
            (data.people_in(gap.subject[inside & arm]), count_events(data, index, event & arm))
            for arm in (~gap.treated, gap.treated)
        )
        counts.append(GapCount(index + 1, (untreated[0], treated[0]), (untreated[1], treated[1])))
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
        elif _thin(data, index, weighting.gaps[index].initial, plan.until):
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


def _thin(data: Cohort, index: int, weights: Floats, until: float | None) -> bool:
    arm, weights = data.arm_in(index), weights * data.reached(index, until)[0]
    for code in range(arm.max() + 1):
        own = data.by_person(weights * (arm == code), data.gaps[index].subject)
        if own.sum() ** 2 <= FEWEST_EFFECTIVE * (own @ own) * (1 - 1e-12):
            return True
    return False


def _enough_events(
    data: Cohort, index: int, until: float | None, fewest: int = FEWEST_EVENTS
) -> bool:
    arm, event = data.arm_in(index), data.reached(index, until)[1]
    return all(
        count_events(data, index, event & (arm == code)) >= fewest for code in data.arm_order
    )


def _choose_gaps(data: Cohort, options: Options, until: float | None) -> tuple[int, str]:
    """How many gaps to analyse, and why no more."""
    asked = options.events
    if asked is None:
        for index in range(min(MOST_GAPS, len(data.gaps))):
            if not _enough_events(data, index, until):
                why = f"gap {index + 1} has fewer than {FEWEST_EVENTS} events in one arm"
                return max(1, index), why
        return MOST_GAPS, f"the default is at most {MOST_GAPS} gaps"
    # A gap without an event in each arm has no hazard ratio, and thousands of them no reader.
    for index in range(MANY_GAPS, 0 if options.common_baseline else min(asked, len(data.gaps))):
        if not _enough_events(data, index, until, 1):
            return index, f"gap {index + 1} has no event in one arm"
    return asked, f"the analysis was set to {count(asked, 'gap')}"


def is_varying(data: Cohort, weights: str, gaps: int | None = None) -> bool:
    """A handful of switchers does not rule out the weights that need one treatment decision."""
    switchers = count_switchers(data, gaps)
    return switchers > 0 and not (weights in ("overlap", "att") and are_few(data, switchers))


def gaps_reached(data: Cohort, until: float | None) -> int:
    gaps = range(len(data.gaps))
    return next((index for index in gaps if not data.reached(index, until)[0].any()), len(gaps))


def make_plan(data: Cohort, options: Options) -> Plan:
    options.check()
    check_terms(data, options)
    until, until_by = choose_until(data, options.until)
    unrounded = None
    if options.round_until and until and until_by != "choice":
        rounded = round_until(data, until)
        until, unrounded = (rounded, until) if rounded < until * (1 - NOISE) else (until, None)
    analysed, stopped = _choose_gaps(data, options, until)
    analysed = min(analysed, gaps_reached(data, until))
    gaps, varying = data.gaps[:analysed], is_varying(data, options.weights, analysed)
    censoring = options.censoring
    if censoring == "auto":
        censoring = "none" if all(gap.event.all() for gap in gaps) else "ipcw"
    horizons = (options.horizon,) * len(gaps)
    if options.horizon is None and censoring == "ipcw" and not data.on_study_time:
        horizons = tuple(map(default_horizon, gaps))
    plan = Plan(
        varying, censoring, horizons, until, stopped=stopped, until_by=until_by, unrounded=unrounded
    )
    check_for_design(options, data)
    check_supported(options, plan, data.arms is not None)
    return plan
