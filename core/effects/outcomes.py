"""The outcome models: one weighted Cox fit per gap, and one for all gaps pooled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.errors import NotEstimableError
from core.base.findings import Finding
from core.base.wording import capital, numbered
from core.cohort.data import Cohort
from core.diagnostics.remedies import fewer_gaps
from core.estimation.cox import fit_indicators, influences
from core.estimation.followed import Grid
from core.estimation.inference import LARGEST_LOG_RATIO, WEIGHTLESS
from core.estimation.likelihood import IndicatorStratum
from core.estimation.newton import Optimum
from core.estimation.risk_sets import RiskSets, SplitRows, StepWeights
from core.records.facts import Plan
from core.records.options import Options
from core.weights.censoring import cut_at
from core.weights.comparison import Pair, Weighted
from core.weights.stepped import split_gap


@dataclass(frozen=True)
class Outcome:
    """A fit. Treatment is term 0, and carry-over, if any, term 1.

    For each stratum, `subjects` holds its rows' people, out of `population`, and `gaps` the
    index of their gap: one for all rows, or one each.
    """

    strata: Sequence[IndicatorStratum]
    subjects: Sequence[Ints]
    gaps: Sequence[int | Ints]
    population: int
    optimum: Optimum

    @property
    def log_hr(self) -> float:
        return float(self.optimum.coefficients[0])

    @cached_property
    def influence(self) -> Floats:
        """Each subject's effect on the coefficients with the weights known: (terms, subjects)."""
        total = np.zeros((len(self.optimum.coefficients), self.population))
        for subject, effect in zip(
            self.subjects, influences(self.strata, self.optimum), strict=True
        ):
            for term, values in enumerate(effect):
                total[term] += np.bincount(subject, values, self.population)
        return total

    @property
    def se_naive(self) -> Floats:
        return np.sqrt(np.linalg.inv(self.optimum.information).diagonal())

    @property
    def se_robust(self) -> Floats:
        return np.sqrt([row @ row for row in self.influence])


class OutcomeModels:
    """The outcome models under one set of weights, each fitted when it is first asked for."""

    def __init__(
        self,
        data: Cohort,
        options: Options,
        horizons: Sequence[float | None],
        weights: Sequence[StepWeights],
        at_start: Sequence[Floats] = (),
    ) -> None:
        self.data, self.options, self.weights = data, options, weights
        self.at_start = at_start or [each.pieces[0] for each in weights]
        self.follow_up = [cut_at(gap, h) for gap, h in zip(data.gaps, horizons, strict=False)]
        self._strata: dict[tuple[int, bool], IndicatorStratum] = {}
        self._fits: dict[int, Outcome | None] = {}

    @cached_property
    def _sets(self) -> list[RiskSets]:
        return [
            RiskSets(time, event, weight, self.options.ties == "efron")
            for (time, event), weight in zip(self.follow_up, self.weights, strict=False)
        ]

    def _rows(self, index: int) -> Ints | slice:
        """Where the rows of a gap's risk sets stand in the gap."""
        return slice(None)

    def expanded(self, index: int) -> SplitRows:
        """As (start, stop] rows, in any order."""
        return SplitRows(*self.weights[index].expand(*self.follow_up[index]))

    def entrants(self, index: int) -> Ints:
        return self.data.gaps[index].subject

    def _people(self, index: int) -> Ints:
        subject = self.data.gaps[index].subject[self._rows(index)]
        return self.data.person[subject] if self.data.repeats else subject

    def terms(self, index: int, carry_over: bool) -> Floats:
        gap = self.data.gaps[index]
        x = np.zeros((1 + carry_over, len(gap)))
        x[0] = gap.treated
        if carry_over and index:
            x[1] = self.data.treated_before(index)
        return x

    def carries_over(self, index: int | None) -> bool:
        """Whether the model of a gap (None: the pooled model) has a carry-over term."""
        if not self.options.carry_over:
            return False
        if index is None:
            return any(map(self.carries_over, range(len(self._sets))))
        return bool(np.ptp(self.terms(index, True)[1]))

    def _stratum(self, index: int, carry_over: bool) -> IndicatorStratum:
        key = index, carry_over
        if key not in self._strata:
            self._strata[key] = IndicatorStratum(
                self._sets[index], self.terms(*key)[:, self._rows(index)]
            )
        return self._strata[key]

    def _fit(
        self, strata: list[IndicatorStratum], subjects: list[Ints], gaps: Sequence[int | Ints]
    ) -> Outcome | None:
        try:
            optimum = fit_indicators(strata)
        except NotEstimableError:
            return None
        if abs(optimum.coefficients[0]) > LARGEST_LOG_RATIO:
            return None
        return Outcome(strata, subjects, gaps, self.data.person.max() + 1, optimum)

    def gap(self, index: int) -> Outcome | None:
        """The fit of `gaps[index]`; None if it is not estimable."""
        if index < len(self._sets) and index not in self._fits:
            stratum = self._stratum(index, self.carries_over(index))
            self._fits[index] = self._fit([stratum], [self._people(index)], [index])
        return self._fits.get(index)

    @cached_property
    def pooled(self) -> Outcome | None:
        """The fit of all gaps that have weights."""
        indices, carry_over = range(len(self._sets)), self.carries_over(None)
        if len(indices) < 2:
            return self.gap(0)
        if not self.options.common_baseline:
            strata = [self._stratum(index, carry_over) for index in indices]
            return self._fit(strata, list(map(self._people, indices)), indices)
        parts = []
        for index in indices:
            row, *interval = vars(self.expanded(index)).values()
            x = self.terms(index, carry_over).take(row, axis=1)
            person = self.data.person[self.data.gaps[index].subject[row]]
            parts.append((*interval, x, person, np.full(len(row), index)))
        merged = [np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)]
        order = np.argsort(merged[1], kind="stable")
        start, stop, event, weight, x, subject, gap = (a.take(order, axis=-1) for a in merged)
        delayed = start if (start >= 0).any() else None
        sets = RiskSets(stop, event, StepWeights((weight,)), self.options.ties == "efron", delayed)
        return self._fit([IndicatorStratum(sets, x)], [subject], [gap])

    def everything(self) -> list[Outcome | None]:
        """Each gap's fit, then the pooled one."""
        return [*map(self.gap, range(len(self.follow_up))), self.pooled]

    def findings(self) -> Iterator[Finding]:
        """What is not estimable although it has weights."""
        weighted = len(self.weights)
        lost: dict[str, list[int]] = {}
        for index in (index for index in range(weighted) if self.gap(index) is None):
            lost.setdefault(self.why_not(index), []).append(index + 1)
        for why, gaps in lost.items():
            message = (
                f"{capital(numbered('gap', gaps))} {'are' if gaps[1:] else 'is'} not estimable: "
                f"{why}."
            )
            remedy = (
                "Analyse fewer gaps." if gaps[0] > 1 else "Check the event flag and the time limit."
            )

            yield Finding("not-estimable", "error", message, remedy, fixes=fewer_gaps(gaps[0]))
        if weighted and self.pooled is None:
            message = "The pooled hazard ratio is not estimable: its likelihood has no maximum."
            yield Finding("not-estimable", "error", message)
        elif 0 < weighted < len(self.follow_up):
            message = f"The pooled estimate covers only the gaps before gap {weighted + 1}."
            yield Finding("pooled-fewer-gaps", "warning", message)

    def why_not(self, index: int) -> str:
        """Why a gap that has weights is not estimable."""
        gap, event = self.data.gaps[index], self.follow_up[index][1]
        limit = (
            " while followed in their arm" if self.data.on_study_time else " within the time limit"
        )
        within = limit * bool(event.sum() < gap.event.sum())
        for name, arm in (("treated", gap.treated), ("untreated", ~gap.treated)):
            if not arm.any():
                return f"nobody there is {name}"
            if not (arm & event).any():
                return f"the {name} have no events{within}"
        if self._stratum(index, False).contests().all():
            if self._fit([self._stratum(index, False)], [], []) is None:
                return WEIGHTLESS
            return "too few subjects change treatment to tell carry-over from current treatment"
        return (
            "all events of one arm come after the other arm has left follow-up, so the likelihood "
            "is monotone and the hazard ratio would be zero or infinite"
        )


class DesignModels(OutcomeModels):
    """The gaps since time zero, cut at T and at leaving, each moment with its study-time weight.

    `weights` are those at time zero, and the `grid` has any further factors.
    """

    def __init__(
        self,
        data: Cohort,
        options: Options,
        plan: Plan,
        weights: Sequence[Floats],
        grid: Grid | None = None,
    ) -> None:
        super().__init__(data, options, plan.horizons, [StepWeights((w,)) for w in weights])
        self._grid = grid
        self._reached = [data.reached(index, plan.until) for index in range(len(self.follow_up))]
        self.follow_up = [
            (gap.time, own[1]) for gap, own in zip(data.gaps, self._reached, strict=False)
        ]
        self._split = [
            split_gap(data, k, plan.until or 0.0, w, grid) for k, w in enumerate(weights)
        ]
        self.at_start = [w * own[0] for w, own in zip(weights, self._reached, strict=False)]

    @cached_property
    def _sets(self) -> list[RiskSets]:
        efron = self.options.ties == "efron"
        return [
            RiskSets(
                r.stop, r.event, StepWeights((r.weight,)), efron, r.start if self._grid else None
            )
            for r in self._split
        ]

    def _rows(self, index: int) -> Ints:
        return self._split[index].row

    def expanded(self, index: int) -> SplitRows:
        return self._split[index]

    def entrants(self, index: int) -> Ints:
        return self.data.gaps[index].subject[self._reached[index][0]]


def weighted_models(weighted: Weighted, pair: Pair) -> OutcomeModels:
    if pair.data.on_study_time:
        at_zero = [gap.treatment for gap in pair.weighting.gaps]
        grid = weighted.study.grid if weighted.study else None
        return DesignModels(pair.data, weighted.options, weighted.plan, at_zero, grid)
    return OutcomeModels(
        pair.data,
        weighted.options,
        weighted.plan_of(pair).horizons,
        [gap.total for gap in pair.weighting.gaps],
        [gap.initial for gap in pair.weighting.gaps],
    )


def unweighted_models(data: Cohort, options: Options, gaps: int) -> OutcomeModels:
    ones = [StepWeights((np.ones(len(gap)),)) for gap in data.gaps[:gaps]]
    return OutcomeModels(data, options, [options.horizon] * gaps, ones)
