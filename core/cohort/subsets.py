"""Cohorts made from another: a resample, a subgroup, two arms, or an imputation."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.sorted_rows import runs
from core.cohort.data import Cohort, Gap, link_rows


def resample(data: Cohort, copies: Ints) -> Cohort:
    """The data with subject i appearing `copies[i]` times, each copy a subject of its own."""
    first_copy = np.cumsum(copies) - copies
    gaps: list[Gap] = []
    for gap in data.gaps:
        times = copies[gap.subject]
        rows, copy = runs(times)
        subject = first_copy[gap.subject[rows]] + copy
        previous = link_rows(subject, gaps[-1] if gaps else None)
        x = gap.x.take(rows, axis=1)
        gaps.append(Gap(subject, gap.time[rows], gap.event[rows], gap.treated[rows], x, previous))
    recorded = data.recorded and data.recorded.resample(copies)
    at_entry = {variable: np.repeat(values, copies) for variable, values in data.at_entry.items()}
    arms = data.arms and replace(data.arms, code=np.repeat(data.arms.code, copies))
    design = data.design and data.design.take(np.repeat(np.arange(len(copies)), copies))
    return Cohort(
        tuple(gaps), data.covariates, recorded=recorded, at_entry=at_entry, arms=arms, design=design
    )


def select(data: Cohort, chosen: Flags) -> Cohort:
    """The cohort of some subjects, such as a subgroup or two of the arms."""
    part = resample(data, chosen.astype(np.intp))
    return replace(
        part,
        gaps=(part.gaps[0], *(gap for gap in part.gaps[1:] if len(gap))),
        ids=data.ids[chosen] if len(data.ids) else data.ids,
        labels=data.labels,
    )


def pair_of(data: Cohort, code: int) -> Cohort:
    """One of several arms and the reference, as a cohort of two arms."""
    assert data.arms is not None
    chosen = (data.arms.code == code) | (data.arms.code == data.arms.reference)
    labels = replace(data.labels, treated=data.arms.levels[code])
    return replace(select(data, chosen), arms=None, labels=labels)


def complete_cases(data: Cohort) -> Cohort | None:
    """Each subject's gaps up to the first with a missing covariate; None if nobody is left."""
    gaps: list[Gap] = []
    kept: Flags = np.ones(0, dtype=bool)
    for gap in data.gaps:
        known = ~np.isnan(gap.x.sum(axis=0))
        kept = known & kept[gap.previous] if gaps else known
        subject = gap.subject[kept]
        previous = link_rows(subject, gaps[-1] if gaps else None)
        gaps.append(
            Gap(
                subject,
                gap.time[kept],
                gap.event[kept],
                gap.treated[kept],
                gap.x[:, kept],
                previous,
            )
        )
    chosen = np.bincount(gaps[0].subject, minlength=data.subjects) > 0
    cut = replace(data, gaps=tuple(gaps), recorded=data.timeline)
    return select(cut, chosen) if chosen.any() else None


def with_covariates(data: Cohort, values: Floats) -> Cohort:
    """The same histories with other covariate values, shape (covariates, spells)."""
    gaps = (replace(gap, x=values[:, data.spells_of(k)]) for k, gap in enumerate(data.gaps))
    return replace(data, gaps=tuple(gaps), imputations=0, variants={})
