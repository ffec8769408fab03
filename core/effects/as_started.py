"""The effect of starting, which always stands beside a design's effect of staying."""

from dataclasses import replace

from core.base.progress import report
from core.effects.intervals import estimate, estimate_burden
from core.records.result import AsStarted
from core.weights.comparison import Weighted, compare


def as_started(weighted: Weighted, workers: int | None) -> AsStarted | None:
    """The same entries, weights at time zero and T, with nobody leaving their arm."""
    data, options = weighted.data, weighted.options
    if not (data.design and data.design.staying and weighted.weighting.gaps):
        return None
    report("Comparing the arms as they started")
    if data.capped:
        never = replace(data.design, leaves=data.design.leaves + float("inf"))
        (found,) = estimate(
            compare(replace(data, design=never), options, weighted.plan), workers, ()
        )
        return AsStarted(pooled=found.estimates.pooled)
    data = replace(data, design=replace(data.design, staying=False))
    plan, first = replace(weighted.plan, horizons=(None,)), weighted.weighting.gaps[:1]
    started = compare(data, options, plan, replace(weighted.weighting, gaps=first))
    burden = estimate_burden(started, workers, ("count_ratio", "death_hr"))
    return AsStarted(burden.count_ratio, burden.death_hr) if burden else AsStarted()
