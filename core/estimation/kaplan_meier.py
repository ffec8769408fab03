"""The weighted Kaplan-Meier curve, with variances from influence functions."""

import numpy as np

from core.base.arrays import Flags, Floats
from core.estimation.risk_sets import RiskSets, StepWeights


class Curve:
    """Survival of time-sorted rows, one per subject, under weights that may change over time.

    Variances are infinitesimal jackknives, as in R's `survfit(..., robust = TRUE)`. They treat
    the weights as known. Greenwood's formula would take them for counts.
    """

    def __init__(self, time: Floats, event: Flags, weights: StepWeights) -> None:
        self._sets = sets = RiskSets(time, event, weights, efron=False)
        self._time = time
        self.times = sets.times
        at_risk = sets.sums(np.ones(len(time)))
        left = at_risk - sets.tie_sum(sets.event_weight)
        alive = left > 1e-12 * at_risk
        last_of_tie = np.diff(self.times, append=np.inf) > 0
        factor = np.where(last_of_tie, np.where(alive, left / at_risk, 0.0), 1.0)
        self._survival = np.r_[1.0, np.cumprod(factor)]
        inverse = np.divide(1, left, out=np.zeros(len(left)), where=alive)
        # The effects on log survival of an event's own weight, and of any weight at risk then.
        self._jump = sets.event_weight * inverse
        self._drift = self._jump / at_risk
        # The curve is known up to the last row, and for ever once it has reached zero.
        self.known_until = np.inf if self._survival[-1] == 0 else float(time[-1])

    def _influence(self, emphasis: Floats) -> Floats:
        effect = self._sets.spread(self._drift * emphasis)
        effect[self._sets.event_rows] -= self._jump * emphasis
        return effect

    def risk(self, time: float) -> tuple[float, float]:
        """The probability of an event by `time`, and its variance."""
        reached = self.times <= time
        survival = self._survival[np.count_nonzero(reached)]
        effect = survival * self._influence(reached.astype(float))
        return float(1 - survival), float(effect @ effect)

    def restricted_mean(self, time: float) -> tuple[float, float]:
        """The area under the curve up to `time`, and its variance."""
        areas = self._survival * np.diff(np.r_[0.0, np.minimum(self.times, time), time])
        remaining = np.cumsum(areas[::-1])[::-1]
        effect = self._influence(remaining[1:])
        return float(remaining[0]), float(effect @ effect)

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """Survival at `times`, and the standard error of its logarithm."""
        reached = np.searchsorted(self.times, times, side="right")
        return self._survival[reached], np.sqrt(np.r_[0.0, self._log_variances()][reached])

    def _log_variances(self) -> Floats:
        """The variance of log survival after each event, in one pass over the intervals."""
        sets = self._sets
        ended = np.r_[0.0, np.cumsum(self._influence(np.ones(len(self.times))) ** 2)]
        gone = np.searchsorted(self._time, self.times, side="right")
        variances = ended[gone]
        carried = np.zeros(len(sets.passed))
        for first, _, piece, low, high in sets.intervals():
            if high == low:
                continue
            earlier, gathered = carried[first:], np.cumsum(self._drift[low:high])
            staying = gone[low:high] - first
            for power, product in enumerate((earlier**2, 2 * earlier * piece, piece**2)):
                tails = np.r_[np.cumsum(product[::-1])[::-1], 0.0]
                variances[low:high] += tails[staying] * gathered**power
            earlier += piece * gathered[-1]
        return variances


def half_followed(time: Floats, censored: Flags, level: float = 0.5) -> float | None:
    """When the reverse Kaplan-Meier chance of being still followed falls below `level`, if ever.

    The rows are sorted by time, and at a tie in the order in which they leave the risk set.
    """
    rows = np.flatnonzero(censored)
    followed = np.cumprod(1 - 1 / (len(time) - rows))
    below = rows[followed < level - 1e-12]
    return float(time[below[0]]) if len(below) else None
