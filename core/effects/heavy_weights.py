"""Whether a few heavily weighted subjects decide an estimate in the summary."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from core.base.findings import Finding
from core.base.wording import percent
from core.diagnostics.remedies import CAP, Remedy, for_heavy_weights
from core.effects.intervals import Estimated, estimate
from core.records.result import Ratio, value_of
from core.weights.comparison import Weighted, compare

FEW_DF, WIDER = 2.5, 2
ESTIMATES = {"count-weights": "count ratio", "extreme-weights": "hazard ratio"}


def _ratios(found: Estimated) -> tuple[Ratio, Ratio]:
    return found.burden.count_ratio if found.burden else None, found.estimates.pooled


def _rests_on_few(shown: Ratio) -> bool:
    return bool(shown and shown.df and shown.df < FEW_DF)


def check_heavy_weights(weighted: Weighted, found: Sequence[Estimated]) -> list[list[Finding]]:
    """For each pair of arms. Only an interval with few degrees of freedom is worth the refit."""
    options = weighted.options
    low, high = options.truncate or (0, 100)
    if high <= CAP or not any(_rests_on_few(r) for each in found for r in _ratios(each)):
        return [[] for _ in found]
    other = replace(options, truncate=(low, CAP), variance="robust")
    capped = estimate(compare(weighted.data, other, weighted.plan), 0, ["count_ratio"])
    remedy = for_heavy_weights(weighted.data, options)
    return [list(_moved(*pair, remedy)) for pair in zip(found, capped, strict=True)]


def _limits(found: Ratio) -> tuple[float, float] | None:
    return (found.ci_low, found.ci_high) if found and found.ci_low and found.ci_high else None


def _what_a_cap_does(shown: Ratio, capped: Ratio) -> str:
    """Empty unless it leads to another conclusion."""
    before, after, wide, narrow = value_of(shown), value_of(capped), _limits(shown), _limits(capped)
    if not (_rests_on_few(shown) and before and after and wide and narrow):
        return ""
    unsure = [low < 1 < high for low, high in (wide, narrow)]
    if all(unsure):
        return ""
    if not narrow[0] <= before <= narrow[1]:
        way = "higher" if after > before else "lower"
        return f"it is about {percent(abs(after / before - 1))} {way}"
    times = math.log(wide[1] / wide[0]) / math.log(narrow[1] / narrow[0])
    decided = unsure[0] and times > WIDER
    return "its interval is under half as wide, and leaves out 1" * decided


def _moved(found: Estimated, capped: Estimated, remedy: Remedy) -> Iterator[Finding]:
    for code, shown, other in zip(ESTIMATES, _ratios(found), _ratios(capped), strict=True):
        if change := _what_a_cap_does(shown, other):
            yield Finding(
                code,
                "warning",
                f"A few subjects with very large weights decide the {ESTIMATES[code]}: with the "
                f"largest {100 - CAP:g}% capped, {change}.",
                remedy[0],
                fixes=remedy[1],
            )
