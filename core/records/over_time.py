"""How a design's arms fare after time zero: who stays, the weights, and balance."""

from dataclasses import dataclass

from core.records.burden import Series


@dataclass(frozen=True)
class ArmOverTime:
    """`in_arm` is the chance of still being in the arm at each step's start and at T.

    For each step that anybody reaches, there are so many `people`, with an `effective` number and
    with weights that have these `quantiles`, as multiples of their mean: the median, the 99th
    percentile and the largest. `fates` counts the entries by how their time in the arm ended, and
    `leaving` has the log hazard ratios of leaving it.
    """

    in_arm: Series
    people: tuple[int, ...]
    effective: Series
    quantiles: tuple[Series, ...]
    fates: dict[str, int]
    median_leaving: float | None
    leaving: dict[str, float]


@dataclass(frozen=True)
class LaterBalance:
    """The SMD of values at time zero, among those still in: without later weights, and with."""

    time: float
    covariate: str
    before: float | None
    after: float | None


@dataclass(frozen=True)
class OverTime:
    """`times` are the edges of the steps, and `arms` is untreated, then treated."""

    times: Series
    arms: tuple[ArmOverTime, ArmOverTime]
    balance: tuple[LaterBalance, ...]
