"""The ways in which the imputations' values become one."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, variance
from typing import TypeVar

from core.base.findings import Finding

Value = TypeVar("Value")
Pooled = TypeVar("Pooled")


def rubin(
    values: Sequence[float], errors: Sequence[float], df: float | None = None
) -> tuple[float, float, float | None, float]:
    """The estimate, its SE, the degrees of freedom, and the fraction of missing information.

    `df` is that of complete data, if finite (Barnard and Rubin, 1999).
    """
    within, between = fmean(se**2 for se in errors), (1 + 1 / len(values)) * variance(values)
    share = between / (within + between) if between else 0.0
    if share < 1e-9:
        return fmean(values), math.sqrt(within), df, 0.0
    freedom = (len(values) - 1) / share**2
    # Before the small sample enters, which would count as missing what was never there.
    missing = share + (1 - share) * 2 / (freedom + 3)
    if df is not None:
        freedom = max(2.0, 1 / (1 / freedom + (df + 3) / ((df + 1) * df * (1 - share))))
    return (fmean(values), math.sqrt(within + between), freedom, missing)


def mean(values: Iterable[float]) -> float:
    """For a number with no variance of its own. One that never varies keeps every digit."""
    each = list(values)
    return fmean(each) if len(set(each)) > 1 else each[0]


def if_all(
    pool: Callable[[Sequence[Value]], Pooled], values: Iterable[Value | None]
) -> Pooled | None:
    """What one imputation cannot give, the pooled result does not have."""
    each = list(values)
    known = [value for value in each if value is not None]
    return pool(known) if len(known) == len(each) else None


def in_step(
    pool: Callable[[Sequence[Value]], Pooled], lists: Iterable[Sequence[Value]]
) -> tuple[Pooled, ...]:
    """Item by item, over the imputations with the fewest items."""
    each = list(lists)
    fewest = min(map(len, each))
    return tuple(map(pool, zip(*(own for own in each if len(own) == fewest), strict=True)))


def usual_findings(results: Sequence[tuple[Finding, ...]]) -> tuple[Finding, ...]:
    """Every error, and what else at least half of the imputations raise, in its first wording.

    A subgroup is not estimable if one imputation's is not, so all its warnings are kept too.
    """

    def kind(finding: Finding) -> tuple[str, bool, bool]:
        return (
            finding.code,
            bool(finding.part),
            finding.level == "error" or (finding.grave and bool(finding.part)),
        )

    times = Counter(key for each in results for key in set(map(kind, each)))
    found: dict[tuple[str, bool, bool], list[Finding]] = {}
    for each in results:
        for key in dict.fromkeys(map(kind, each)):
            found.setdefault(key, [finding for finding in each if kind(finding) == key])
    kept = (own for key, own in found.items() if key[2] or 2 * times[key] >= len(results))
    return tuple(finding for own in kept for finding in own)
