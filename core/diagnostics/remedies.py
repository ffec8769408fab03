"""Remedies for poor weights. One whose use is in doubt is tried before it is offered."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from core.base.arrays import Floats
from core.base.findings import Finding, Fix, fix
from core.base.wording import fixed, quoted
from core.cohort.data import Cohort
from core.diagnostics.balance import worst_imbalance
from core.records.facts import Plan
from core.records.mapping import Mapping
from core.records.options import RECOMMENDED, Options
from core.records.syntax import join_list
from core.weights.combined import Weighting, weigh

SKEWED, CAP = 1.5, 99.5
BETTER = 0.85  # of the present figure
SHORTER = (0.7, 0.4, 0.15)  # of the horizon, tried in turn
Remedy = tuple[str, tuple[Fix, ...]]


def recommend(options: Options) -> tuple[Fix, ...]:
    """Overlap and ATT weights describe people of their own, and so they stay."""
    if options.weights in ("overlap", "att"):
        return fix("Use the recommended t intervals", t_intervals="")
    changes = {name: "" if on is True else str(on) for name, on in RECOMMENDED.items()}
    return fix("Use the recommended analysis", recommended="", **changes)


def fewer_gaps(first_left_out: int) -> tuple[Fix, ...]:
    gaps = first_left_out - 1
    if gaps == 1:
        return fix("Analyse the first event only", events="1", carry_over=None)
    return fix(f"Analyse the first {gaps} events only", events=str(gaps)) * (gaps > 0)


def take_log(data: Cohort, options: Options, names: Collection[str] = ()) -> tuple[Fix, ...]:
    """For the most skewed of these covariates, or of all, if it is skewed and always positive."""
    mapping = data.provenance.mapping if data.provenance else Mapping()
    extended = {*options.squares, *options.splines, *chain(*options.interactions)}
    x = data.design.standing.x if data.design else np.hstack([gap.x for gap in data.gaps])
    skews = {}
    for covariate, values in zip(data.covariates, x, strict=True):
        name, values = covariate.name, values[~np.isnan(values)]
        plain = name in mapping.covariates and name not in extended and not covariate.levels
        if plain and name in (names or [name]) and len(values) and values.min() > 0 < values.std():
            skews[name] = float(np.mean(((values - values.mean()) / values.std()) ** 3))
    name = max(skews, key=skews.__getitem__, default="")
    if not name or skews[name] < SKEWED or (log := f"log_{name}") in data.labels.columns:
        return ()
    changes = {
        "variables": join_list([log, "log", name]),
        "covariates": join_list(log if each == name else each for each in mapping.covariates),
    }
    if label := data.labels.names.get(name):
        changes["labels"] = join_list([log, f"log {label}"])
    return fix(f"Take the log of {quoted(name)}", **changes)


def for_heavy_weights(data: Cohort, options: Options, names: Collection[str] = ()) -> Remedy:
    log, (low, high) = take_log(data, options, names), options.truncate or (0, 100)
    changes = {"truncate": f"{low:g},{CAP:g}"}
    changes |= {"variance": "robust"} if options.variance == "estimated-weights" else {}
    cap = fix(f"Cap the largest {100 - CAP:g}%", **changes) * (high > CAP)
    words = ["A skewed covariate is the likely cause."] * bool(log)
    words += ["Capping the weights lets some confounding back in: report it both ways."] * bool(cap)
    return " ".join(words), log + cap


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

    def _changed(self, index: int, treatment: Floats) -> Floats:
        gap = self._gaps[index]
        change = np.divide(
            treatment, gap.treatment, out=np.zeros(len(treatment)), where=gap.treatment > 0
        )
        return gap.initial * change

    def with_time_limit(self, finding: Finding) -> Finding:
        """`censoring-overlap`, with the longest limit tried under which it is not raised."""
        longest = self._plan.horizons[0] or float(self._data.gaps[0].time[-1])
        for time in (float(f"{share * longest:.2g}") for share in SHORTER):
            plan = replace(self._plan, horizons=(time,) * len(self._gaps))
            raised = weigh(self._data, self._options, plan).log.findings
            if not any(each.code == finding.code for each in raised):
                change = fix(f"Set the time limit to {time:g}", horizon=f"{time:g}")
                return replace(finding, fixes=change)
        return finding

    def for_balance(self, gaps: Sequence[int]) -> Remedy:
        def worst(treatment: list[Floats]) -> float:
            return max(
                worst_imbalance(
                    self._data,
                    n - 1,
                    self._options,
                    self._plan,
                    self._changed(n - 1, treatment[n - 1]),
                )
                for n in gaps
            )

        now = worst([gap.treatment for gap in self._gaps])
        if self._balancing and (then := worst(self._balancing)) < BETTER * now:
            sentence = (
                f"Balancing weights would bring the largest from {fixed(now)} to {fixed(then)}."
            )
            return sentence, fix("Use balancing weights", weights="balancing")
        if self._options.truncate:
            return "Capped weights balance less well.", fix("Remove the cap", truncate=None)
        if min(gaps) == 1:
            return "Restrict the study to subjects who could have had either treatment.", ()
        return "Subjects with several events are a selected group.", fewer_gaps(min(gaps))
