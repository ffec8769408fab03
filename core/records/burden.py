"""Events and deaths on study time, as a result holds them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

Series = tuple[float, ...]


@dataclass(frozen=True)
class Band:
    """Values with their 95% limits at a series of times or cuts."""

    at: Series
    value: Series
    low: Series
    high: Series


@dataclass(frozen=True)
class Effect:
    """A difference, or a `ratio` whose `se` is that of its log. `df` is None for a normal interval.

    `missing_information` is the share of the variance that is due to imputation.
    """

    estimate: float
    se: float
    ci_low: float
    ci_high: float
    p: float
    ratio: bool
    df: float | None = None
    missing_information: float | None = None
    failed_replicates: int | None = None


@dataclass(frozen=True)
class ArmBurden:
    """Up to the burden's time. The first four figures are plain counts, and the rest weighted.

    What concerns death is None where death has no role. `followed` goes with the burden's ticks.
    """

    treated: bool
    subjects: int
    events: int
    deaths: int | None
    person_time: float
    count: float
    count_se: float
    time_alive: float
    death_risk: float | None
    rate_alive: float
    first_event_risk: float
    counts: Band | None = None
    survival: Band | None = None
    followed: tuple[int, ...] = ()


@dataclass(frozen=True)
class Burden:
    """`arms` is untreated, then treated. An effect is None where it cannot be had.

    With `staying`, the arms are those who stay on treatment and those who stay off it.
    """

    until: float
    staying: bool
    arms: tuple[ArmBurden, ArmBurden]
    count_difference: Effect | None = None
    count_ratio: Effect | None = None
    rate_alive_ratio: Effect | None = None
    rate_ratio: Effect | None = None
    composite_ratio: Effect | None = None
    negative_binomial_ratio: Effect | None = None
    first_event_difference: Effect | None = None
    death_hr: Effect | None = None
    death_risk_difference: Effect | None = None
    dispersion: float | None = None
    ticks: Series = ()

    def with_effects(self, effect: Callable[[str], Effect | None]) -> "Burden":
        """With each effect as `effect` gives it by name."""
        return replace(
            self,
            count_difference=effect("count_difference"),
            count_ratio=effect("count_ratio"),
            rate_alive_ratio=effect("rate_alive_ratio"),
            rate_ratio=effect("rate_ratio"),
            composite_ratio=effect("composite_ratio"),
            negative_binomial_ratio=effect("negative_binomial_ratio"),
            first_event_difference=effect("first_event_difference"),
            death_hr=effect("death_hr"),
            death_risk_difference=effect("death_risk_difference"),
        )

    def effect(self, name: str) -> Effect | None:
        found: Effect | None = getattr(self, name)
        return found


EFFECTS = {
    "count_difference": "the count difference",
    "count_ratio": "the count ratio",
    "rate_alive_ratio": "the ratio of rates while alive",
    "rate_ratio": "the rate ratio",
    "composite_ratio": "the composite ratio",
    "negative_binomial_ratio": "the negative binomial ratio",
    "first_event_difference": "the first-event difference",
    "death_hr": "the hazard ratio for death",
    "death_risk_difference": "the death difference",
}
