"""Summaries of the weights and of the propensity scores."""

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.cohort.data import Cohort
from core.estimation.inference import effective_size
from core.records.diagnostics import Component, GapWeightReport, LargeWeight, WeightSummary
from core.records.facts import FollowUp, Histogram
from core.weights.combined import GapWeights
from core.weights.study_time import StudyWeights
from core.weights.treatment import TreatmentModel

BINS = 30
LARGEST = 10
PERCENTILES = (0, 1, 25, 50, 75, 99, 100)
NEAR_CERTAIN = 0.02


def bin_values(values: Floats, low: float, high: float, bins: int = BINS) -> tuple[Ints, Floats]:
    """Each value's bin, and the edges."""
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.5, high + 0.5
    position = np.minimum(((values - low) * (bins / (high - low))).astype(np.intp), bins - 1)
    return position, np.linspace(low, high, bins + 1)


def histogram(
    position: Ints, edges: Floats, treated: Flags, weights: Floats | None = None
) -> Histogram:
    bins = len(edges) - 1
    totals = np.bincount(position + bins * treated, weights, 2 * bins).reshape(2, bins)
    shares = totals / np.maximum(totals.sum(axis=1, keepdims=True), 1e-300)
    return Histogram(tuple(edges.tolist()), *map(tuple, shares.round(6).tolist()))


def describe_weights(data: Cohort, index: int, weights: GapWeights) -> GapWeightReport:
    """A weight that changes over the gap is taken at the subject's last moment at risk."""
    gap, total = data.gaps[index], weights.total.final
    used = np.ones(len(gap), dtype=bool) if weights.entry is None else weights.entry > 0
    components: dict[Component, Floats] = {"total": total}
    if weights.entry is not None or weights.total.breaks:
        components["treatment"] = weights.treatment
    if weights.entry is not None:
        components["entry"] = weights.entry
    if weights.total.breaks:
        components["censoring"] = total / np.maximum(weights.initial, 1e-300)
    model = weights.model
    scored = gap.treated[model.rows] if model else gap.treated
    return _report(
        index + 1,
        data,
        gap.subject[used],
        gap.treated[used],
        {name: v[used] for name, v in components.items()},
        model,
        scored,
    )


def describe_study_weights(
    data: Cohort, study: StudyWeights, codes: tuple[int, int]
) -> GapWeightReport:
    """The weights behind the counts, at each subject's last moment in their arm."""
    arms = [study.arms[code] for code in codes]
    subject, final = (
        np.concatenate([getattr(a, name) for a in arms]) for name in ("members", "final")
    )
    total = np.concatenate([arm.at_end for arm in arms])
    components: dict[Component, Floats] = {"total": total}
    if arms[0].steps is not None:
        later: Component = "later" if study.leaving else "censoring"
        components |= {"treatment": final, later: total / np.maximum(final, 1e-300)}
    treated, model = (
        np.repeat([False, True], list(map(len, arms))),
        study.staying.model if study.staying else None,
    )
    scored = treated if model is None or model.treated is None else model.treated[model.rows]
    return _report(0, data, subject, treated, components, model, scored)


def _report(
    number: int,
    data: Cohort,
    subject: Ints,
    treated: Flags,
    components: dict[Component, Floats],
    model: TreatmentModel | None,
    scored: Flags,
) -> GapWeightReport:
    """`scored` is the treatment of the rows that `model` was fitted on."""
    total = components["total"]
    if data.repeats:
        # A person's entries in one arm weigh together.
        key = 2 * data.person[subject] + treated
        _, first, own = np.unique(key, return_index=True, return_inverse=True)
        subject, treated, total = (
            subject[first],
            treated[first],
            np.bincount(own, total).astype(float),
        )
        components = {"total": total}
    groups = {None: np.ones(len(total), dtype=bool), True: treated, False: ~treated}
    summaries = tuple(
        _summary(name, arm, values[rows])
        for name, values in components.items()
        for arm, rows in groups.items()
        if rows.any()
    )
    if data.repeats:
        each = data.by_person(total, subject)[np.unique(data.person[subject])]
        summaries = (_summary("total", None, each), *summaries[1:])
    arm_total = np.bincount(treated, total, minlength=2)
    cutoff = np.partition(total, -min(LARGEST, len(total)))[-min(LARGEST, len(total))]
    top = np.flatnonzero(total >= cutoff)
    largest = tuple(
        LargeWeight(
            data.identify(subject[row]),
            bool(treated[row]),
            float(total[row]),
            float(total[row] / arm_total[int(treated[row])]),
        )
        for row in top[np.lexsort((subject[top], -total[top]))][:LARGEST]
    )
    spread = histogram(*bin_values(total, 0.0, total.max()), treated)
    if model is None or not len(model.rows):
        return GapWeightReport(number, summaries, spread, largest, None, 0.0, 0.0, ())
    score = model.propensity
    arms = score[scored], score[~scored]
    low, high = max(arm.min() for arm in arms), min(arm.max() for arm in arms)
    return GapWeightReport(
        number,
        summaries,
        spread,
        largest,
        histogram(*bin_values(score, 0.0, 1.0, 40), scored),
        float(np.mean((score < low - 1e-12) | (score > high + 1e-12))),
        float(np.mean(np.abs(score - 0.5) > 0.5 - NEAR_CERTAIN)),
        model.coefficients,
    )


def describe_follow_up(data: Cohort) -> tuple[FollowUp, ...]:
    """The reference, then each other arm, with a person once in each; nothing if one is empty."""
    line = data.timeline
    first = data.design.firsts(data.arm_at_entry) if data.design else True
    arms = [(data.arm_at_entry == code) & first for code in data.arm_order]
    at_risk = np.bincount(line.subject, line.stop - line.start)
    return tuple(
        FollowUp(
            int(arm.sum()),
            int(line.counts[arm].sum()),
            int((line.counts[arm] > 0).sum()),
            None if line.died is None else int(line.died[arm].sum()),
            int(line.ends_on_event[arm].sum()),
            float(line.end[arm].sum()),
            float(at_risk[arm].sum()),
            tuple(np.percentile(line.end[arm], (25, 50, 75)).tolist()),
        )
        for arm in (arms if all(each.any() for each in arms) else ())
    )


def _summary(component: Component, arm: bool | None, values: Floats) -> WeightSummary:
    return WeightSummary(
        component,
        arm,
        len(values),
        float(values.mean()),
        float(values.std(ddof=1)) if len(values) > 1 else None,
        tuple(np.percentile(values, PERCENTILES).tolist()),
        effective_size(values),
    )


def by_arm(gap: GapWeightReport) -> list[WeightSummary]:
    """The whole weight in each arm."""
    return [s for s in gap.summaries if s.component == "total" and s.treated is not None]
