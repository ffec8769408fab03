"""One stratum's share of the weighted Cox partial likelihood, and its score residuals."""

import copy
import itertools
from typing import Self

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.progress import checkpoint
from core.estimation.newton import Evaluation
from core.estimation.risk_sets import RiskSets
from core.estimation.scaling import gram


class Stratum:
    """Rows that share a baseline hazard, with terms `x` of shape (terms, rows)."""

    def __init__(self, sets: RiskSets, x: Floats) -> None:
        self.sets = sets
        self.x = x
        self.event_x = x.take(sets.event_rows, axis=1)
        self._weigh_events(sets.event_weight)

    def _weigh_events(self, weight: Floats) -> None:
        self.event_weight = weight
        # As in R, tied events share their mean weight in the denominators.
        self.mean_weight = self.sets.tie_mean(weight)
        self.observed = self.event_x @ weight

    def emphasised(self, emphasis: Floats) -> Self:
        """This stratum with each event's contribution multiplied by a function of its time."""
        other = copy.copy(self)
        other._weigh_events(self.event_weight * emphasis)
        return other

    def moments(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Total risk, shape (events,), and mean terms, shape (terms, events), of each risk set."""
        risk = np.exp(coefficients @ self.x)
        total = self.sets.sums(risk)
        means = np.empty_like(self.event_x)
        for term, values in enumerate(self.x):
            checkpoint()
            means[term] = self.sets.sums(risk * values) / total
        return total, means

    def _second_moment(self, coefficients: Floats, hazard: Floats) -> Floats:
        expected = np.exp(coefficients @ self.x) * self.sets.spread(hazard)
        return gram(self.x * expected, self.x)

    def evaluate(self, coefficients: Floats) -> Evaluation:
        total, means = self.moments(coefficients)
        weight = self.mean_weight
        value = float(coefficients @ self.observed - weight @ np.log(total))
        second = self._second_moment(coefficients, weight / total)
        return value, self.observed - means @ weight, second - gram(means * weight, means)

    def residuals(self, coefficients: Floats) -> Floats:
        """Weighted score residuals that follow the tie method, shape (terms, rows)."""
        total, means = self.moments(coefficients)
        hazard = self.mean_weight / total
        risk = np.exp(np.dot(coefficients, self.x))
        exposure = self.sets.spread(hazard)
        residuals = np.empty_like(self.x)
        for term, (values, mean) in enumerate(zip(self.x, means, strict=True)):
            row = residuals[term]
            np.multiply(risk, self.sets.spread(hazard * mean) - values * exposure, out=row)
            row[self.sets.event_rows] += self.event_weight * (
                self.event_x[term] - self.sets.tie_mean(mean)
            )
        return residuals


class IndicatorStratum(Stratum):
    """A stratum with one or two 0/1 terms, as every outcome model has.

    Rows fall into at most four groups, so the weight of each group at risk is summed once and
    the iterations never touch the rows again.
    """

    def __init__(self, sets: RiskSets, x: Floats) -> None:
        super().__init__(sets, x)
        self.patterns = np.array(list(itertools.product((0.0, 1.0), repeat=len(x))))
        group = x[0] if len(x) == 1 else 2 * x[0] + x[1]
        self._event_group = group[sets.event_rows]
        self._at_risk = np.array(
            [sets.sums((group == code).astype(float)) for code in range(len(self.patterns))]
        )

    def moments(self, coefficients: Floats) -> tuple[Floats, Floats]:
        risk = np.exp(self.patterns @ coefficients)
        total = risk @ self._at_risk
        return total, ((self.patterns.T * risk) @ self._at_risk) / total

    def _second_moment(self, coefficients: Floats, hazard: Floats) -> Floats:
        expected = np.exp(self.patterns @ coefficients) * (self._at_risk @ hazard)
        return (self.patterns.T * expected) @ self.patterns

    def evaluate(self, coefficients: Floats) -> Evaluation:
        if len(coefficients) > 1:
            return super().evaluate(coefficients)
        # The same sums for treatment alone, in half the time: simulations spend most of it here.
        share = self._at_risk[1] * np.exp(coefficients[0])
        total = share + self._at_risk[0]
        share /= total
        expected = self.mean_weight @ share
        value = float(coefficients @ self.observed - self.mean_weight @ np.log(total, out=total))
        information = expected - self.mean_weight @ np.square(share, out=share)
        return value, self.observed - expected, np.array([[information]])

    def contests(self) -> Flags:
        """Entry (a, b): did group a have an event while somebody of group b was at risk?"""
        # Delayed entry is handled by subtraction, which leaves noise where a group is empty.
        present = self._at_risk > 1e-12 * self._at_risk.max(axis=1, initial=0)[:, None]
        counted = self.event_weight > 0
        return np.array(
            [
                (present & (counted & (self._event_group == code))).any(axis=1)
                for code in range(len(self.patterns))
            ]
        )
