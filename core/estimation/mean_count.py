"""The mean number of events when death ends them (Ghosh and Lin, 2000), with survival."""

import numpy as np

from core.base.arrays import Floats
from core.estimation.followed import Exposure, Followed, running_sums


class MeanCount:
    """μ(t) = Σ S(t−)·dR(t), where dR and dD are weighted events and deaths over Y(t).

    An influence is the derivative with respect to a subject's log weight, so none changes when
    all weights are scaled.
    """

    def __init__(self, arm: Followed) -> None:
        self._arm, self._deaths = arm, arm.endings(arm.died)
        self.times = times = np.union1d(arm.events.time, self._deaths.time)
        self._exposure = Exposure(arm, times)
        self._at = [np.searchsorted(times, each.time) for each in (arm.events, self._deaths)]
        followed = self._exposure.totals()
        inverse = np.divide(1, followed, out=np.zeros(len(times)), where=followed > 0)
        self._rate, self._hazard = (
            np.bincount(at, each.weight, len(times)) * inverse
            for at, each in zip(self._at, (arm.events, self._deaths), strict=True)
        )
        left = np.where(self._hazard < 1 - 1e-12, 1 - self._hazard, 0.0)
        self._survival = np.concatenate(([1.0], left.cumprod()))
        self._count = np.concatenate(([0.0], (self._survival[:-1] * self._rate).cumsum()))
        # The effects of a unit weight of events on μ, and of deaths on −log S.
        self._per_event = self._survival[:-1] * inverse
        self._per_death = np.divide(inverse, left, out=np.zeros(len(times)), where=left > 0)

    def _reached(self, time: float) -> int:
        return int(np.searchsorted(self.times, time, side="right"))

    def _sums(self, *pairs: tuple[Floats, Floats]) -> Floats:
        return running_sums(*(e * self._rate + d * self._hazard for e, d in pairs))

    def _influences(
        self, pairs: list[tuple[Floats, Floats]], sums: Floats, begin: int, end: int
    ) -> Floats:
        """Each pair gives the effect of an event's and of a death's weight at each time."""
        found = -self._exposure.spread(sums, begin, end)
        for kind, (at, each) in enumerate(
            zip(self._at, (self._arm.events, self._deaths), strict=True)
        ):
            rows = slice(*np.searchsorted(at, [begin, end]).tolist())
            for row, pair in zip(found, pairs, strict=True):
                np.add.at(row, each.subject[rows], each.weight[rows] * pair[kind][at[rows]])
        return found

    def at(self, time: float, bare: bool = False) -> tuple[Floats, Floats]:
        """The count, the time alive and the risk of death, and their influences (3, subjects).

        A bootstrap needs only the `bare` values, and gets no influences.
        """
        reached, none = self._reached(time), np.zeros(len(self.times))
        edges = np.concatenate(([0.0], np.minimum(self.times, time), [time]))
        areas = self._survival * (edges[1:] - edges[:-1])
        remaining = np.cumsum(areas[::-1])[::-1]
        count, survival = self._count[reached], self._survival[reached]
        values = np.array([count, remaining[0], 1 - survival])
        if bare:
            return values, np.zeros((3, 0))
        pairs = [(self._per_event, (self._count[1:] - count) * self._per_death)]
        if len(self._deaths.time):
            pairs += [(none, -remaining[1:] * self._per_death), (none, survival * self._per_death)]
        influences = np.zeros((3, len(self._arm)))
        influences[: len(pairs)] = self._influences(pairs, self._sums(*pairs), 0, reached)
        return values, influences

    def curves(self, times: Floats) -> Floats:
        """At sorted times: the count, its SE, survival, and the SE of log survival."""
        none = np.zeros(len(self.times))
        pairs = [(self._per_event, self._count[1:] * self._per_death)]
        pairs += [(none, self._per_death)] * bool(len(self._deaths.time))
        sums, gathered, done, found = self._sums(*pairs), np.zeros((2, len(self._arm))), 0, []
        for reached in map(self._reached, times):
            if reached > done:
                gathered[: len(pairs)] += self._influences(pairs, sums, done, reached)
            count, done = self._count[reached], reached
            effects = gathered[0] - count * gathered[1], gathered[1]
            errors = [np.linalg.norm(self._arm.by_person(each)) for each in effects]
            found.append((count, errors[0], self._survival[reached], errors[1]))
        return np.array(found).T
