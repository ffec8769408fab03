"""Staying on against staying off: who leaves their arm, and the weight of those who stay."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.errors import NotEstimableError
from core.base.findings import Finding
from core.base.sorted_rows import so_far
from core.cohort.histories import Cohort, Gap
from core.cohort.timeline import Timeline
from core.records.options import Options
from core.weights.design import Term, log_length, treatment_terms
from core.weights.treatment import NoWeightsError, TreatmentModel, fit_staying

# Only a subject with thousands of gaps gets near this, which keeps squares finite.
LARGEST_LOG = 150


@dataclass(frozen=True)
class Staying:
    """For each spell: whether its subject has `left` their arm, and their `factor` by then."""

    left: Flags
    factor: Floats
    model: TreatmentModel


def since_change(line: Timeline) -> Flags:
    """The spells from a subject's first change of treatment on."""
    return so_far(line.treated != line.treated[line.first][line.subject], line.later) > 0


def leaving_time(line: Timeline, left: Flags) -> Floats:
    """When the first of each subject's spells that are `left` starts; infinite with none."""
    when = np.full(len(line.end), np.inf)
    np.minimum.at(when, line.subject[left], line.start[left])
    return when


def weigh_staying(
    data: Cohort, options: Options, until: float, findings: list[Finding]
) -> Staying | None:
    """None if nobody changes before `until`. Raises `NotEstimableError` if the model fails."""
    line = data.timeline
    changed = since_change(line)
    if not (line.start[changed] < until).any():
        return None
    model = _same_treatment(data, options, findings)
    # A spell that is no gap lacks its covariates, and so has no factor.
    factor = np.where(line.later, np.nan, 1.0)
    factor[np.concatenate([data.spells_of(k) for k in range(1, len(data.gaps))])] = model.factor
    logged = so_far(np.log(np.nan_to_num(factor, nan=1.0)), line.later)
    left = changed | (so_far(np.isnan(factor), line.later) > 0)
    return Staying(left, np.exp(np.minimum(logged, LARGEST_LOG)), model)


def _same_treatment(data: Cohort, options: Options, findings: list[Finding]) -> TreatmentModel:
    """One logistic model over all later gaps, on X(j), Z(j−1) and log W_{j−1}."""
    later = data.gaps[1:]
    if not later:
        raise NotEstimableError("the gaps in which treatment changes lack their covariates")
    merged = {n: np.concatenate([getattr(g, n) for g in later], axis=-1) for n in vars(later[0])}
    pairs = list(zip(data.gaps, later, strict=False))
    before = np.concatenate([earlier.treated[gap.previous] for earlier, gap in pairs])
    length = np.concatenate([earlier.time[gap.previous] for earlier, gap in pairs])
    terms = treatment_terms(Cohort((Gap(**merged),), data.covariates), 0, options)
    terms += [Term("Treated before", "Treated before", 1.0 * before, True), log_length(length)]
    try:
        return fit_staying(terms, merged["treated"], before, findings)
    except NoWeightsError as error:
        raise NotEstimableError(error.finding.message.rstrip(".")) from error
