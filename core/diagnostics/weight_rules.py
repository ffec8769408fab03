"""What is said of the weights before any effect is seen.

Uneven weights are a warning only where the intervals do not allow for them. Where they do, the
estimate itself is tried: see `core.effects.heavy_weights`.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from core.base.findings import Finding, fix
from core.base.wording import ARMS, fixed, listing, percent
from core.diagnostics.remedies import Remedy, fewer_gaps, recommend
from core.diagnostics.rules import CORRECT, by_gap
from core.diagnostics.summaries import NEAR_CERTAIN, by_arm
from core.records.diagnostics import GapWeightReport, WeightSummary
from core.records.facts import Plan
from core.records.options import Options

EXTREME_RATIO = 10
MEAN_TOLERANCE = 0.1
LOW_ESS = 0.5
OUTSIDE_OVERLAP, NEARLY_DECIDED = 0.1, 0.06
# One subject's share of their arm's weight: too little to matter, worth a note, and much.
LIGHT, NOTABLE, HEAVY = 0.005, 0.01, 0.05
TOO_NARROW = " With such weights these intervals are often too narrow."
RECOMMEND = "The recommended analysis allows for them."


def _allows_for_weights(options: Options) -> bool:
    """Inverse probability weights from a logistic model fall short even with t intervals."""
    return bool(options.t_intervals) and options.weights not in ("stabilized", "unstabilized")


def _top_share(arm: WeightSummary) -> float:
    return arm.quantiles[-1] / arm.mean / arm.n


def _extreme(gap: GapWeightReport, share: float = NOTABLE) -> str:
    worst = max(by_arm(gap), key=lambda arm: arm.quantiles[-1] / arm.mean)
    times = worst.quantiles[-1] / worst.mean
    large = times > EXTREME_RATIO and _top_share(worst) > share
    return f"{fixed(worst.quantiles[-1])} ({times:.0f} times its arm's mean)" * large


def _thin(gap: GapWeightReport) -> str:
    """Judged by the size as it is printed."""
    least = min(by_arm(gap), key=lambda arm: arm.ess / arm.n)
    text = f"{least.ess:,.0f} of {least.n:,} {ARMS[bool(least.treated)]}"
    return text * (round(least.ess) < LOW_ESS * least.n)


def _uneven(gap: GapWeightReport) -> bool:
    """Among many subjects, a loss of precision does no harm to the interval."""
    heavy = max(map(_top_share, by_arm(gap))) > LIGHT
    return bool(_extreme(gap, HEAVY) or (heavy and _thin(gap)))


def check_spread(
    reports: Sequence[GapWeightReport], major: Collection[int], options: Options, starters: bool
) -> Iterator[Finding]:
    """Weights that describe the `starters` have no mean to keep."""
    safe, remedy = _allows_for_weights(options), (RECOMMEND, recommend(options))
    grave = [gap.event for gap in reports if gap.event in major and not safe and _uneven(gap)]
    for code, lead, describe in (
        ("extreme-weights", "A few subjects have very large weights", _extreme),
        ("low-ess", "The weights cut an arm's effective sample size by more than half", _thin),
    ):
        details = {gap.event: text for gap in reports if (text := describe(gap))}
        for found in by_gap(code, lead, details, grave, lambda _: remedy):
            yield replace(found, message=found.message + TOO_NARROW * found.grave)
    off_centre = {}
    for gap in () if starters else reports:
        own = next((s for s in gap.summaries if s.component == "treatment"), gap.summaries[0])
        if options.weights in ("stabilized", "balancing") and abs(own.mean - 1) > MEAN_TOLERANCE:
            off_centre[gap.event] = fixed(own.mean)
    lead = "The mean treatment weight is far from 1, a sign of a poor model or of selection"
    fixes = recommend(options) + CORRECT * (options.censoring == "none")
    advice = "The recommended analysis depends less on the model."
    yield from by_gap(
        "mean-weight", lead, off_centre, () if safe else major, lambda _: (advice, fixes)
    )


def check_overlap(
    reports: Sequence[GapWeightReport], events: Sequence[int], options: Options, plan: Plan
) -> Iterator[Finding]:
    """The first gap's model is in every weight. Later ones count by their share of the `events`."""
    scored = [gap for gap in reports if gap.propensity and options.weights != "overlap"]
    apart = {}
    for gap in scored:
        if gap.outside_overlap > OUTSIDE_OVERLAP:
            apart[gap.event] = f"{percent(gap.outside_overlap)} lie outside the other arm's range"
        elif gap.near_certain > NEARLY_DECIDED:
            apart[gap.event] = f"{percent(gap.near_certain)} lie within {NEAR_CERTAIN} of 0 or 1"
    everywhere = sum((g.near_certain - NEARLY_DECIDED) * events[g.event - 1] for g in scored) > 0

    def remedy(gaps: list[int]) -> Remedy:
        if min(gaps) > 1:
            return "The earlier events are not affected.", fewer_gaps(min(gaps))
        advice = "Restrict the study to subjects who could have had either treatment"
        if plan.varying:
            return f"{advice}.", ()
        overlap = fix("Use overlap weights", weights="overlap")
        return f"{advice}, or use overlap weights, which describe them.", overlap

    lead = "The arms' chances of treatment overlap poorly, so the estimate leans on the model"
    yield from by_gap("poor-overlap", lead, apart, apart if everywhere else [1], remedy)


def check_study_weights(
    report: GapWeightReport | None, options: Options, design: bool
) -> Iterator[Finding]:
    if report is None:
        return
    extreme, thin = _extreme(report), _thin(report)
    said = [f"the largest is {extreme}"] * bool(extreme)
    said += [f"they leave an effective {thin}"] * bool(thin)
    which = "over time" if design else "behind the total counts"
    message = f"The weights {which} are uneven: {listing(said)}."
    if _uneven(report) and not _allows_for_weights(options):
        fixes = recommend(options)
        yield Finding("count-weights", "warning", message + TOO_NARROW, RECOMMEND, fixes=fixes)
    elif said:
        yield Finding("count-weights", "note", message)
