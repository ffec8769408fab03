"""Settling the options' open choices from the data, and refusing what cannot be combined."""

from dataclasses import replace

from core.base.arrays import Floats
from core.base.errors import InputError
from core.base.findings import fix
from core.base.wording import count
from core.cohort.histories import Cohort
from core.cohort.switchers import are_few, count_switchers
from core.cohort.tallies import count_events
from core.estimation.risk_sets import NOISE
from core.records.diagnostics import GapCount
from core.records.facts import Plan
from core.records.options import Options
from core.records.setting import settings_of
from core.weights.censoring import default_horizon
from core.weights.combined import Weighting, weigh
from core.weights.design import check_terms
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


def check_for_design(options: Options, data: Cohort) -> None:
    if not data.on_study_time:
        return
    for wrong, message, setting, usual in (
        (
            options.horizon is not None,
            "Under this design every gap is cut at one time since time zero, so none has a "
            "limit of its own. Set the time up to which events are counted instead.",
            "horizon",
            None,
        ),
        (
            options.censoring == "paper",
            "The published censoring weights go gap by gap, and this design's weights go by the "
            "time since time zero.",
            "censoring",
            None,
        ),
        (
            options.variance == "estimated-weights",
            "The estimated-weights variance covers one treatment model with one row a person, and "
            "not this design's weights. The bootstrap refits them all.",
            "variance",
            "bootstrap",
        ),
        (
            data.repeats and options.variance == "naive",
            "The naive variance would take a person's several entries for different people.",
            "variance",
            "robust",
        ),
        (
            data.repeats and options.weights in ("overlap", "unstabilized"),
            "Each start is compared with people like the starters, so the weights are ATT or "
            "balancing weights.",
            "weights",
            "att",
        ),
    ):
        if wrong:
            label = f"Use {settings_of(Options)[setting].choices[usual]}" if usual else "Clear it"
            raise InputError("unsupported", message, setting, fix(label, **{setting: usual}))
