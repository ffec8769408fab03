"""What is known of the weights and of balance before any effect is seen."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from core.base.findings import Finding, by_level
from core.records.burden import Series
from core.records.facts import Facts, FollowUp, Histogram, ImputedValues, Labels, Plan
from core.records.over_time import OverTime

Component = Literal["total", "treatment", "entry", "censoring", "later"]


@dataclass(frozen=True)
class GapCount:
    """Entrants and events; each pair is untreated, then treated."""

    event: int
    entrants: tuple[int, int]
    events: tuple[int, int]


@dataclass(frozen=True)
class WeightSummary:
    """One component of a gap's weight, in one arm or (`treated` None) in both.

    `quantiles` are the minimum, the 1st, 25th, 50th, 75th and 99th percentiles, and the maximum.
    The `later` component is a design's, for staying and censoring together.
    """

    component: Component
    treated: bool | None
    n: int
    mean: float
    sd: float | None
    quantiles: Series
    ess: float


@dataclass(frozen=True)
class LargeWeight:
    subject: str
    treated: bool
    weight: float
    share_of_arm: float


@dataclass(frozen=True)
class Coefficient:
    """`estimate` is None if it is infinite, and `se` also where none would be valid."""

    term: str
    estimate: float | None
    se: float | None


@dataclass(frozen=True)
class GapWeightReport:
    """`summaries` starts with the total weight in both arms. `event` is 0 for study time."""

    event: int
    summaries: tuple[WeightSummary, ...]
    histogram: Histogram
    largest: tuple[LargeWeight, ...]
    propensity: Histogram | None
    outside_overlap: float
    near_certain: float
    coefficients: tuple[Coefficient, ...]


@dataclass(frozen=True)
class Compared:
    """The arms compared on one term. Each pair is untreated, then treated."""

    means: tuple[float, float]
    sds: tuple[float | None, float | None]
    smd: float | None
    variance_ratio: float | None
    ks: float
    histogram: Histogram | None


@dataclass(frozen=True)
class Balance:
    """`within` is the value of Z(j-1) that the row is restricted to, if any.

    `by_design` marks earlier treatment, which the weights leave unbalanced on purpose.
    """

    event: int
    covariate: str
    indicator: bool
    by_design: bool
    within: bool | None
    before: Compared
    after: Compared

    @property
    def judged(self) -> bool:
        """Whether the weights are meant to balance it, among all of the gap's entrants."""
        return self.within is None and not self.by_design


@dataclass(frozen=True)
class Representativeness:
    """A gap's entrants against the starting population, on one first-gap covariate."""

    event: int
    covariate: str
    smd_before: float | None
    smd_after: float | None


@dataclass(frozen=True)
class BalanceRange:
    """A term's weighted SMD over the imputations."""

    event: int
    covariate: str
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Imputation:
    imputations: int
    values: tuple[ImputedValues, ...]
    balance: tuple[BalanceRange, ...]


@dataclass(frozen=True)
class PairDiagnostics:
    """One arm against the reference. `balance_ranges` go over the imputations, if any."""

    labels: Labels
    counts: tuple[GapCount, ...]
    weights: tuple[GapWeightReport, ...]
    balance: tuple[Balance, ...]
    representativeness: tuple[Representativeness, ...]
    findings: tuple[Finding, ...]
    study_weights: GapWeightReport | None = None
    balance_ranges: tuple[BalanceRange, ...] = ()
    over_time: OverTime | None = None


@dataclass(frozen=True)
class Diagnostics:
    """Everything that can be studied without seeing a treatment effect."""

    facts: Facts
    pairs: tuple[PairDiagnostics, ...]

    @property
    def labels(self) -> Labels:
        """The pairs' words differ only in which arm is called treated."""
        return self.pairs[0].labels

    def findings_of(self, pair: PairDiagnostics) -> tuple[Finding, ...]:
        return by_level([*pair.findings, *self.facts.notes])

    def plan_of(self, pair: PairDiagnostics) -> Plan:
        """Two of several arms may not reach the last gaps."""
        return replace(self.facts.plan, horizons=self.facts.plan.horizons[: len(pair.counts)])

    def follow_up_of(self, number: int) -> tuple[FollowUp, ...]:
        """The reference, then the arm that pair `number` compares with it."""
        return self.facts.arms[:1] + self.facts.arms[number + 1 : number + 2]

    def imputation_of(self, pair: PairDiagnostics) -> Imputation | None:
        facts = self.facts
        if not facts.imputations:
            return None
        return Imputation(facts.imputations, facts.imputed, pair.balance_ranges)

    # Released programs read the first pair as if it were the whole. Our own code must not, so
    # mypy is not told of these.
    if not TYPE_CHECKING:
        options = property(lambda self: self.facts.options)
        plan = property(lambda self: self.plan_of(self.pairs[0]))
        flow = property(lambda self: self.facts.flow)
        provenance = property(lambda self: self.facts.provenance)
        counts = property(lambda self: self.pairs[0].counts)
        weights = property(lambda self: self.pairs[0].weights)
        balance = property(lambda self: self.pairs[0].balance)
        representativeness = property(lambda self: self.pairs[0].representativeness)
        study_weights = property(lambda self: self.pairs[0].study_weights)
        findings = property(lambda self: self.findings_of(self.pairs[0]))
        follow_up = property(lambda self: self.follow_up_of(0))
        imputation = property(lambda self: self.imputation_of(self.pairs[0]))
        others = property(lambda self: self.pairs[1:])
