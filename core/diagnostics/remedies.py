"""Remedies for poor weights, each tried on the data before it is offered."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from core.base.arrays import Floats
from core.base.findings import Fix, fix
from core.base.wording import fixed
from core.cohort.histories import Cohort
from core.diagnostics.balance import worst_imbalance
from core.records.facts import Plan
from core.records.options import Options
from core.weights.combined import Weighting, capped, weigh

BETTER = 0.85  # of the present figure
SHORTER = (0.7, 0.4, 0.15)  # of the horizon, tried in turn
CAP = (1.0, 99.0)
Remedy = tuple[str, tuple[Fix, ...]]


class Remedies:
    """Other treatment weights leave the entry and censoring factors as they are."""

    def __init__(self, data: Cohort, options: Options, plan: Plan, weighting: Weighting) -> None:
        self._data, self._options, self._plan, self._gaps = data, options, plan, weighting.gaps

    @cached_property
    def _balancing(self) -> list[Floats] | None:
        if self._options.weights not in (
            "stabilized",
            "unstabilized",
            *["att"] * self._data.repeats,
        ):
            return None
        other = replace(self._options, weights="balancing", variance="robust")
        gaps = weigh(self._data, other, replace(self._plan, censoring="none")).gaps
        return [gap.treatment for gap in gaps] if len(gaps) >= len(self._gaps) else None

    def _changed(self, index: int, treatment: Floats, initial: bool = False) -> Floats:
        gap = self._gaps[index]
        change = np.divide(
            treatment, gap.treatment, out=np.zeros(len(treatment)), where=gap.treatment > 0
        )
        return (gap.initial if initial else gap.total.final) * change

    def _spread(self, gaps: Sequence[int], total: Callable[[int], Floats]) -> tuple[float, float]:
        """The largest weight over its arm's mean, and the most subjects per effective one."""
        found = []
        for number in gaps:
            weights, arm = total(number - 1), self._data.arm_in(number - 1)
            for code in np.unique(arm[weights > 0]):
                own = weights * (arm == code)
                if self._data.repeats:
                    own = self._data.by_person(own, self._data.gaps[number - 1].subject)
                own = own[own > 0]
                found.append((own.max() / own.mean(), len(own) * (own @ own) / own.sum() ** 2))
        largest, loss = np.max(found, axis=0)
        return float(largest), float(loss)

    def _trials(self) -> Iterator[tuple[str, Callable[[int], Floats], tuple[Fix]]]:
        """Each remedy's name, the weights that it gives a gap, and its button."""
        options, horizon = self._options, self._plan.horizons[0]
        if balancing := self._balancing:
            change = fix("Use balancing weights", weights="balancing")
            yield "Balancing weights", lambda k: self._changed(k, balancing[k]), change
        if options.truncate is None and options.variance != "estimated-weights":
            yield (
                "Truncation, which lets some confounding back in,",
                lambda k: self._changed(k, capped(self._data, k, self._gaps[k].untruncated, CAP)),
                fix("Cap at percentiles 1 and 99", truncate="1,99"),
            )
        if horizon and self._gaps[0].total.breaks:
            for time in (float(f"{share * horizon:.2g}") for share in SHORTER):
                plan = replace(self._plan, horizons=(time,) * len(self._gaps))
                totals = [gap.total.final for gap in weigh(self._data, options, plan).gaps]
                if len(totals) == len(self._gaps):
                    change = fix(f"Set the horizon to {time:g}", horizon=f"{time:g}")
                    yield "A shorter horizon", totals.__getitem__, change

    def for_spread(self, gaps: Sequence[int], largest: bool) -> Remedy:
        """For the `largest` weight in these gaps, or else for their effective sample size."""
        now = self._spread(gaps, lambda k: self._gaps[k].total.final)[not largest]
        sentences = []
        fixes: list[Fix] = []
        for name, total, change in self._trials():
            if (then := self._spread(gaps, total)[not largest]) < BETTER * now:
                effect = f"raise the smallest effective share from {1 / now:.0%} to {1 / then:.0%}"
                if largest:
                    effect = f"bring the largest from {now:.0f} to {then:.0f} times the mean"
                sentences.append(f"{name} would {effect}.")
                fixes += change
                if "horizon" in dict(change[0].changes):
                    break
        if sentences:
            return " ".join(sentences), tuple(fixes)
        why = "Other treatment weights would not help."
        own = self._spread(gaps, lambda k: self._gaps[k].treatment)[not largest]
        if min(gaps) == 1 and own < now / 2:
            advice = "Remove any covariate that fixes follow-up, such as the year of entry."
            return f"{why} The correction for censoring is the cause. {advice}", ()
        return self._fewer_gaps(gaps, why)

    def for_balance(self, gaps: Sequence[int]) -> Remedy:
        def worst(treatment: list[Floats]) -> float:
            return max(
                worst_imbalance(
                    self._data,
                    n - 1,
                    self._options,
                    self._plan,
                    self._changed(n - 1, treatment[n - 1], True),
                )
                for n in gaps
            )

        now = worst([gap.treatment for gap in self._gaps])
        if self._balancing and (then := worst(self._balancing)) < BETTER * now:
            sentence = (
                f"Balancing weights would bring the largest from {fixed(now)} to {fixed(then)}."
            )
            return sentence, fix("Use balancing weights", weights="balancing")
        if min(gaps) == 1:
            return "Reconsider the terms of the treatment model, or undo any truncation.", ()
        return self._fewer_gaps(gaps, "Those who reach later gaps are a selected group.")

    def _fewer_gaps(self, gaps: Sequence[int], why: str) -> Remedy:
        if min(gaps) > 1:
            fewer = min(gaps) - 1
            label = f"Analyse {fewer} gap{'s' * (fewer > 1)}"
            return f"{why} Fewer gaps would avoid this.", fix(label, events=str(fewer))
        return f"{why} Restrict the study to subjects who could have had either treatment.", ()
