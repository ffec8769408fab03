"""Treatment weights for three or more arms, from one model on all subjects."""

import numpy as np

from core.base.arrays import Floats
from core.base.errors import NotEstimableError
from core.base.findings import Finding
from core.cohort.data import Arms, Cohort
from core.estimation.logistic import with_intercept
from core.estimation.multinomial import fit_multinomial
from core.records.options import Options
from core.weights.failures import NoWeightsError, check_fit, not_converged
from core.weights.log import Log
from core.weights.terms import matrix, treatment_terms
from core.weights.treatment import TreatmentModel, balance_arms


def fit_arms(data: Cohort, arms: Arms, options: Options, log: Log) -> TreatmentModel:
    """The weight is the arm's share over the fitted chance of it."""
    gap, size = data.gaps[0], len(arms.levels)
    arm, rows = arms.code[gap.subject], np.arange(len(gap))
    shares = np.bincount(arm, minlength=size) / len(arm)
    if not shares.all():
        message = "Gap 1 is not estimable: one of the arms has no subjects."
        raise NoWeightsError(Finding("not-estimable", "error", message))
    terms = treatment_terms(data, 0, options)
    try:
        fit = fit_multinomial(matrix(terms, len(gap)), arm, size)
    except NotEstimableError as error:
        raise not_converged(0) from error
    check_fit(fit.terms, fit.separating, fit.separated, terms, 0, log.findings)
    values: Floats = 1 / fit.chances[arm, rows]
    if options.weights == "overlap":
        values /= (1 / np.maximum(fit.chances, 1e-300)).sum(axis=0)
    elif options.weights == "balancing":
        members = [arm == code for code in range(size)]
        design = with_intercept(fit.terms.x)
        values = balance_arms(design, members, np.ones(len(gap)), gap.subject, 0, options, log)[0]
    if options.weights in ("stabilized", "balancing"):
        values *= shares[arm]
    log.fitted("arms-model", 1, (terms[kept] for kept in fit.terms.kept), options.weights)
    return TreatmentModel(values, rows, 1 - fit.chances[arms.reference], chances=fit.chances)
