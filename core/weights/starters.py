"""The weights at time zero under `any-start`, which make the comparators like the starters."""

from dataclasses import replace

import numpy as np

from core.base.errors import NotEstimableError
from core.base.findings import Finding
from core.cohort.data import Cohort
from core.estimation.logistic import CERTAIN, fit_logistic, tilt, with_intercept
from core.records.options import Options
from core.weights.failures import ONE_ARM, NoWeightsError, cannot_balance, check_fit, not_converged
from core.weights.log import Log
from core.weights.terms import matrix, treatment_terms
from core.weights.treatment import TreatmentModel, coefficients_of

FELL_BACK = Finding(
    "near-balance",
    "note",
    "Exact balance is impossible at time zero, so the comparators have logistic weights.",
    "See what remains, under balance.",
)


def fit_starters(data: Cohort, options: Options, log: Log) -> TreatmentModel:
    """A comparator weighs its share of its day's starters, times its odds of being one."""
    assert data.design is not None
    gap, terms = data.gaps[0], treatment_terms(data, 0, options)
    starts, share = gap.treated, data.design.share[gap.subject]
    if starts.all() or not starts.any():
        message = f"Nothing can be weighted: {'everybody' if starts.any() else 'nobody'} starts."
        raise NoWeightsError(replace(ONE_ARM, message=message, remedy=""))
    try:
        fit = fit_logistic(matrix(terms, len(gap)), starts, share)
    except NotEstimableError as error:
        raise not_converged(0) from error
    # A comparator who is like no starter weighs nothing, and does no harm.
    alone = int((starts & (fit.observed > 1 - CERTAIN)).sum()) * bool(fit.separated)
    check_fit(fit.terms, fit.separating, alone, terms, 0, log.findings, int(starts.sum()))
    score = np.where(starts, fit.observed, 1 - fit.observed)
    odds, kind = score / fit.observed, "att"
    if options.weights == "balancing":
        try:
            odds[~starts], kind = tilt(with_intercept(fit.terms.x), ~starts, share)[0], "balancing"
        except NotEstimableError as error:
            if not options.fallback:
                raise cannot_balance(0) from error
            log.fell_back(FELL_BACK, 1)
    log.fitted("treatment-model", 1, (terms[kept] for kept in fit.terms.kept), kind)
    # The model's own standard errors would take a person's entries for different people.
    found = tuple(replace(each, se=None) for each in coefficients_of(fit, terms))
    return TreatmentModel(share * odds, np.arange(len(gap)), score, found)
