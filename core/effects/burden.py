"""How many events by a time since entry, and who dies: two arms compared on study time."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Floats
from core.base.errors import NotEstimableError
from core.base.sorted_rows import before, continues, running_max
from core.cohort.data import Cohort
from core.cohort.tallies import tally
from core.effects.curves import axis_ticks, band, curve_times, survival_band
from core.estimation.followed import Events, Followed, Grid
from core.estimation.inference import (
    LARGEST_LOG_RATIO,
    WEIGHTLESS,
    Z_95,
    interval,
    p_value,
    satterthwaite,
)
from core.estimation.mean_count import MeanCount
from core.estimation.negative_binomial import fit_negative_binomial
from core.estimation.rate_ratio import fit_rate_ratio
from core.records.burden import EFFECTS, ArmBurden, Burden, Effect
from core.records.options import Options
from core.records.record import total
from core.weights.comparison import Pair, Weighted

# A contrast on its own scale (the log for a ratio), and each arm's subjects' influences on it.
Measured = tuple[float, Sequence[Floats]]


@dataclass(frozen=True)
class BurdenFit:
    """Two arms' contrasts, before a variance has been chosen, and why any are `lacking`."""

    arms: Sequence[Followed]
    counts: Sequence[MeanCount]
    burden: Burden
    contrasts: dict[str, Measured]
    lacking: dict[str, str]

    def influence(self, name: str, subjects: int) -> Floats:
        """On one contrast, for every subject of the cohort."""
        found = np.zeros(subjects)
        for arm, values in zip(self.arms, self.contrasts[name][1], strict=True):
            found[arm.members] = values
        return found


def is_ratio(name: str) -> bool:
    return not name.endswith("difference")


def fit_burden(
    weighted: Weighted, pair: Pair, wanted: Collection[str] = EFFECTS, bare: bool = False
) -> BurdenFit | None:
    """None where counts cannot be had.

    If `bare`, only the contrasts' values may be used: their influences are not worked out.
    """
    study, options, data = weighted.counted, weighted.options, weighted.data
    if study is None:
        return None
    arms, until = [study.arms[code] for code in pair.arms], study.until
    # An arm that is not followed that far says nothing about it, unless all of it has died.
    if not all(len(a) and (a.end.max() >= until or a.died[a.end.argmax()]) for a in arms):
        return None
    deaths = data.timeline.died is not None
    staying = data.design.staying if data.design else study.staying is not None
    counts = list(map(MeanCount, arms))
    values, influences = zip(*(each.at(until, bare) for each in counts), strict=True)
    risks, risk_influences = [np.full(3, np.nan)] * 2, influences
    if "first_event_difference" in wanted:
        first = [MeanCount(arm.until_first_event()).at(until, bare) for arm in arms]
        risks, risk_influences = [each[0] for each in first], tuple(each[1] for each in first)

    def difference(found: Sequence[Floats], effects: Sequence[Floats], row: int) -> Measured:
        return float(found[1][row] - found[0][row]), (-effects[0][row], effects[1][row])

    def log_ratio(powers: list[int]) -> Measured:
        if not all((arm[:2] > 0).all() for arm in values):
            raise NotEstimableError("one arm has no events")
        slopes = [
            (powers / arm[:2]) @ each[:2] for arm, each in zip(values, influences, strict=True)
        ]
        return float(np.log(values[1][:2] / values[0][:2]) @ powers), (-slopes[0], slopes[1])

    def rate(events: Callable[[Followed], Events]) -> Measured:
        return fit_rate_ratio(arms, list(map(events, arms)), options.ties == "efron", bare)

    dispersions = []

    def negative_binomial() -> Measured:
        found, influence, dispersion = _negative_binomial(arms)
        dispersions.append(dispersion)
        return found, np.split(influence, [len(arms[0])])

    makers: dict[str, Callable[[], Measured]] = {
        "count_difference": lambda: difference(values, influences, 0),
        "count_ratio": lambda: log_ratio([1, 0]),
        "rate_ratio": lambda: rate(lambda arm: arm.events),
        "first_event_difference": lambda: difference(risks, risk_influences, 0),
    }
    if study.steady:
        makers["negative_binomial_ratio"] = negative_binomial
    if deaths:
        makers |= {
            "rate_alive_ratio": lambda: log_ratio([1, -1]),
            "composite_ratio": lambda: rate(composite),
            "death_hr": lambda: rate(lambda arm: arm.endings(arm.died)),
            "death_risk_difference": lambda: difference(values, influences, 2),
        }
    contrasts, lacking = {}, {}
    for name in filter(makers.__contains__, wanted):
        try:
            found = makers[name]()
            if is_ratio(name) and abs(found[0]) > LARGEST_LOG_RATIO:
                raise NotEstimableError(WEIGHTLESS)
            contrasts[name] = found
        except NotEstimableError as error:
            lacking[name] = str(error)
    untreated, treated = (
        ArmBurden(
            bool(z),
            arm.people_in(),
            _events(data, arm),
            arm.people_in(arm.died) if deaths else None,
            _person_time(data, arm),
            float(values[z][0]),
            0.0 if bare else float(np.linalg.norm(arm.by_person(influences[z][0]))),
            float(values[z][1]),
            float(values[z][2]) if deaths else None,
            float(values[z][0] / (values[z][1] or math.inf)),
            float(np.nan_to_num(risks[z][0])),
        )
        for z, arm in enumerate(arms)
    )
    burden = Burden(until, staying, (untreated, treated), dispersion=next(iter(dispersions), None))
    return BurdenFit(arms, counts, burden, contrasts, lacking)


def _events(data: Cohort, arm: Followed) -> int:
    if not data.repeats:
        return len(arm.events.time)
    return total(
        tally(data, np.bincount(arm.members[arm.events.subject], None, data.subjects))
    ).events


def _person_time(data: Cohort, arm: Followed) -> float:
    """Time that several of a person's entries share counts once."""
    if data.design is None or arm.person is None:
        return float(arm.end.sum())
    zero = data.design.zero[arm.members]
    reach = running_max(zero + arm.end, arm.person)
    covered = np.where(continues(arm.person), np.maximum(before(reach), zero), zero)
    return float((reach - covered).sum())


def composite(arm: Followed) -> Events:
    """Events and deaths. A death at the time of the subject's own event is counted once."""
    alone = arm.died.copy()
    alone[arm.events.subject[arm.events.time == arm.end[arm.events.subject]]] = False
    pairs = zip(vars(arm.events).values(), vars(arm.endings(alone)).values(), strict=True)
    subject, time, weight = map(np.concatenate, pairs)
    order = np.argsort(time, kind="stable")
    return Events(subject[order], time[order], weight[order])


def _negative_binomial(arms: Sequence[Followed]) -> tuple[float, Floats, float]:
    """The offset allows for follow-up, so only the treatment weight applies."""
    count = np.concatenate([np.bincount(arm.events.subject, minlength=len(arm)) for arm in arms])
    time, weight = (np.concatenate([getattr(arm, n) for arm in arms]) for n in ("end", "final"))
    treated, used = np.repeat([False, True], list(map(len, arms))), time > 0
    found, effects, dispersion = fit_negative_binomial(
        count[used], time[used], treated[used], weight[used]
    )
    influence = np.zeros(len(used))
    influence[used] = effects
    return found, influence, dispersion


def make_effect(value: float, se: float, ratio: bool, df: float | None) -> Effect | None:
    """`value` is the log of a ratio. An SE of zero is an artefact of a handful of subjects."""
    if not se > 1e-9:
        return None
    low, high = interval(value, se, df, ratio)
    estimate = math.exp(value) if ratio else value
    return Effect(estimate, se, low, high, p_value(value / se, df), ratio, df)


def summarise_burden(
    fitted: BurdenFit, errors: dict[str, float], failed: dict[str, int], options: Options
) -> Burden:
    df = None
    if options.t_intervals:
        # A design's factors for staying are in its grid.
        df = satterthwaite(
            arm.by_person(arm.at_end) if isinstance(arm.steps, Grid) else arm.final
            for arm in fitted.arms
        )
    effects = {
        name: replace(effect, failed_replicates=failed.get(name))
        for name, (value, _) in fitted.contrasts.items()
        if (effect := make_effect(value, errors[name], is_ratio(name), df))
    }
    return fitted.burden.with_effects(effects.get)


def with_curves(burden: Burden, fitted: BurdenFit) -> Burden:
    times, ticks = curve_times(burden.until, sum(map(len, fitted.arms))), axis_ticks(burden.until)
    arms = []
    for summary, arm, counts in zip(burden.arms, fitted.arms, fitted.counts, strict=True):
        count, se, survival, log_se = counts.curves(times)
        stretch = np.exp(Z_95 * np.divide(se, count, out=np.zeros(len(se)), where=count > 0))
        arms.append(
            replace(
                summary,
                counts=band(zip(times, count, count / stretch, count * stretch, strict=True)),
                survival=None if summary.deaths is None else survival_band(times, survival, log_se),
                followed=tuple(arm.people_in(arm.end >= tick) for tick in ticks),
            )
        )
    return replace(burden, arms=(arms[0], arms[1]), ticks=tuple(ticks.tolist()))
