"""The main estimate under a fixed set of other reasonable choices."""

from collections.abc import Iterator
from dataclasses import replace

from core.base.progress import report
from core.base.wording import quoted
from core.cohort.data import Cohort
from core.effects.further import said_in
from core.effects.intervals import estimate
from core.records.facts import Plan
from core.records.options import Options, Weights
from core.records.result import Variation
from core.weights.censoring import default_horizon
from core.weights.comparison import Weighted, compare
from core.weights.log import Log

KINDS: dict[Weights, str] = {
    "stabilized": "Stabilised weights",
    "balancing": "Balancing weights",
    "overlap": "Overlap weights",
}
HORIZONS = {"Horizons a quarter shorter": 0.75, "Horizons a quarter longer": 1.25}


def _kinds(data: Cohort, options: Options, plan: Plan) -> dict[Weights, str]:
    if data.repeats:
        return (
            {"att": "ATT weights"}
            if options.weights == "balancing"
            else {"balancing": KINDS["balancing"]}
        )
    unfit = (options.weights, *["overlap"] * plan.varying)
    return {kind: name for kind, name in KINDS.items() if kind not in unfit}


def _choices(data: Cohort, options: Options, plan: Plan) -> Iterator[tuple[str, Options, Plan]]:
    for kind, name in _kinds(data, options, plan).items():
        yield name, replace(options, weights=kind, fallback=True), plan
    if options.truncate:
        yield "No truncation", replace(options, truncate=None), plan
    else:
        yield "Weights capped at 1 and 99%", replace(options, truncate=(1.0, 99.0)), plan
    gaps = data.gaps[: len(plan.horizons)]
    for name, factor in () if data.on_study_time else HORIZONS.items():
        usual = (
            limit or default_horizon(gap) for limit, gap in zip(plan.horizons, gaps, strict=True)
        )
        horizons = tuple(limit and factor * limit for limit in usual)
        if any(horizons) and (factor < 1 or any(plan.horizons)):
            yield name, options, replace(plan, horizons=horizons)
    # Where the count ratio leads, the number of gaps is beside the point.
    counts_lead = data.on_study_time and not data.capped
    for fewer in () if counts_lead else sorted({len(gaps) - 1, len(gaps) // 2} - {0}, reverse=True):
        name = "The first gap only" if fewer == 1 else f"The first {fewer} gaps"
        yield name, options, replace(plan, horizons=plan.horizons[:fewer])
    if plan.censoring != "none":
        yield "No censoring correction", options, replace(plan, censoring="none")


def vary(
    data: Cohort, options: Options, plan: Plan, logs: list[Log]
) -> list[tuple[Variation, ...]]:
    """For each pair of arms, which has one of the `logs`. All use the robust variance."""
    rows, plan = [], plan if data.design else replace(plan, until=None)
    choices = list(_choices(data, replace(options, variance="robust"), plan))
    for done, (name, other, changed) in enumerate(choices):
        report(f"Trying: {name.lower()}", done / len(choices))
        found = try_variant(name, compare(data, other, changed))
        for log, (_, said) in zip(logs, found, strict=True):
            log.extend(said)
        rows.append([variation for variation, _ in found])
    return list(zip(*rows, strict=True))


def try_variant(name: str, weighted: Weighted) -> list[tuple[Variation, Log]]:
    """For each pair of arms, with what it has to say."""
    return [
        (
            Variation(name, each.estimates, each.burden.count_ratio if each.burden else None),
            said_in(f"the variant {quoted(name)}", weighted, each),
        )
        for each in estimate(weighted, 0, ["count_ratio"] if weighted.data.design else ())
    ]
