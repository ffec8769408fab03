"""One gap's treatment model, and the factor that it contributes to the weights."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import NotEstimableError
from core.base.findings import Finding
from core.base.wording import ARMS, count
from core.cohort.data import Cohort
from core.cohort.switchers import CHECK_CHANGE, HANDFUL, are_few, count_switchers, is_handful
from core.estimation.logistic import LogisticFit, fit_logistic, tilt, with_intercept
from core.records.diagnostics import Coefficient
from core.records.options import Options
from core.weights.failures import (
    ONE_ARM,
    NoWeightsError,
    cannot_balance,
    check_fit,
    not_converged,
)
from core.weights.log import Log
from core.weights.terms import Term, matrix, previous_length, treatment_terms


@dataclass(frozen=True)
class Equation:
    """The estimating equation behind some parameters of a weight, for the stacked variance.

    Its terms are `x * residual`. `slope` is the derivative of the log weight with respect to
    the linear predictor. `weighted` says that the terms carry the earlier gaps' weights.
    """

    subject: Ints
    x: Floats
    residual: Floats
    slope: Floats
    information: Floats
    weighted: bool = False


@dataclass(frozen=True)
class TreatmentModel:
    """`factor` covers all entrants, and `propensity` the `rows` that the model was fitted on.

    `length_score` is the score for the previous gap's length and its variance, where that is no
    term. `chances`, shape (arms, rows), is given for three or more arms.
    """

    factor: Floats
    rows: Ints
    propensity: Floats
    coefficients: tuple[Coefficient, ...] = ()
    equations: list[Equation] = field(default_factory=list)
    length_score: tuple[float, float] = (0.0, 0.0)
    chances: Floats | None = None
    treated: Flags | None = None


def fit_treatment(
    data: Cohort,
    index: int,
    options: Options,
    earlier: Floats | None,
    log: Log,
    probe: bool = False,
) -> TreatmentModel:
    """Model Z(j) among the entrants of `gaps[index]`, whose weights so far are `earlier`.

    With `probe`, the previous gap's length is tested too.
    """
    gap = data.gaps[index]
    group = np.zeros(len(gap), dtype=np.intp)
    if index:
        group = data.treated_before(index).astype(np.intp)
    counts = np.bincount(2 * group + gap.treated, minlength=4).reshape(2, 2)
    undecided = counts[:, 0] * counts[:, 1] > 0
    if index == 0 and not undecided[0]:
        raise NoWeightsError(ONE_ARM)
    for before in np.flatnonzero(~undecided & counts.any(axis=1)):
        log.fell_back(_decided(index, bool(before), bool(counts[before, 1])), index + 1)
    fit = partial(_fit_among, data, index, options, earlier, probe, group, counts)

    # Unstabilised, a lone switcher would weigh as much as all who stayed.
    lone = index and options.weights == "unstabilized" and count_switchers(data) <= HANDFUL
    few = _few_switch(data, counts) & undecided if lone else np.zeros(2, dtype=bool)
    own = Log()
    try:
        model = fit(undecided & ~few, own)
    except NoWeightsError:
        few = _few_switch(data, counts) & undecided & (index > 0)
        if not few.any():
            log.findings += own.findings
            raise
        model = fit(undecided & ~few, own := Log())
    if few.any():
        note_switchers(index, int(counts[[0, 1], [1, 0]][few].sum()), log)
    log.extend(own)
    return model


def _few_switch(data: Cohort, counts: Ints) -> Flags:
    """For each earlier treatment, whether a mere handful leave it, here or in the whole cohort."""
    overall, smaller = are_few(data, count_switchers(data)), int(counts.sum(axis=0).min())
    return np.array([overall or is_handful(counts[z, 1 - z], smaller) for z in (0, 1)])


def note_switchers(index: int, subjects: int, log: Log) -> None:
    message = (
        f"Only {count(subjects, 'subject')} began gap {index + 1} on another treatment than "
        "before, too few for a model of it. They count under their new treatment, with no weight "
        "for the change."
    )
    log.fell_back(
        Finding("few-switchers", "note", message, CHECK_CHANGE), index + 1, touched=subjects
    )


def _fit_among(
    data: Cohort,
    index: int,
    options: Options,
    earlier: Floats | None,
    probe: bool,
    group: Ints,
    counts: Ints,
    modelled: Flags,
    log: Log,
) -> TreatmentModel:
    """Rows whose earlier treatment, their `group`, is not among the `modelled` get factor 1."""
    gap, partly = data.gaps[index], (~modelled & counts.any(axis=1)).any()
    rows = np.flatnonzero(modelled[group]) if partly else np.arange(len(gap))
    if not len(rows):
        return TreatmentModel(np.ones(len(gap)), rows, np.empty(0))

    terms = treatment_terms(data, index, options)
    x, treated = matrix(terms, len(gap)), gap.treated
    if partly:
        x, treated, group = x.take(rows, axis=1), treated[rows], group[rows]
    fit = _fit(x, treated, terms, index, log.findings)
    propensity = np.where(treated, fit.observed, 1 - fit.observed)
    prior = np.ones(len(rows)) if earlier is None else earlier[rows]
    equations: list[Equation] = []
    wanted = options.variance == "estimated-weights"

    if options.weights == "balancing":
        design = with_intercept(fit.terms.x)
        values, equations = balance_arms(
            design, [treated, ~treated], prior, gap.subject[rows], index, options, log
        )
    else:
        values, slope = 1 / fit.observed, propensity - treated
        if options.weights == "overlap":
            values, slope = 1 - fit.observed, 1.0 - treated - propensity
        elif options.weights == "att":
            values, slope = propensity / fit.observed, 1.0 - treated
        if wanted:
            design = with_intercept(fit.terms.x)
            equations.append(
                Equation(gap.subject[rows], design, treated - propensity, slope, fit.information)
            )
    if options.weights in ("stabilized", "balancing"):
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        values *= shares.ravel()[2 * group + treated]
        if wanted:
            equations.append(_numerator(gap.subject[rows], group, treated, shares[:, 1]))
    factor = values
    if partly:
        factor = np.ones(len(gap))
        factor[rows] = values
    score = (0.0, 0.0)
    if probe and index and not options.previous_gap:
        score = _score(fit, propensity, treated, previous_length(data, index).values[rows])
    log.fitted("treatment-model", index + 1, (terms[k] for k in fit.terms.kept), options.weights)
    coefficients = coefficients_of(fit, terms)
    return TreatmentModel(factor, rows, propensity, coefficients, equations * wanted, score)


def _score(
    fit: LogisticFit, propensity: Floats, treated: Flags, term: Floats
) -> tuple[float, float]:
    """For a term that the model lacks."""
    spread, centred = propensity * (1 - propensity), term - term.mean()
    shared = with_intercept(fit.terms.x) @ (spread * centred)
    explained = shared @ np.linalg.lstsq(fit.information, shared, rcond=1e-9)[0]
    return float(centred @ (treated - propensity)), float(spread @ centred**2 - explained)


def fit_staying(terms: list[Term], treated: Flags, before: Flags, log: Log) -> TreatmentModel:
    """One model of treatment in all later gaps. Its factor is 1 / P(the treatment received)."""
    counts = np.bincount(2 * before + treated, minlength=4).reshape(2, 2)
    rows, factor = np.flatnonzero(counts.min(axis=1)[before.astype(np.intp)]), np.ones(len(treated))
    if not len(rows):
        return TreatmentModel(factor, rows, np.empty(0))
    # What the first gap's model says of its terms need not be said again.
    said: list[Finding] = []
    fit = _fit(matrix(terms, len(treated))[:, rows], treated[rows], terms, None, said)
    log.findings += [finding for finding in said if finding.grave]
    log.fitted("staying-model", 0, (terms[kept] for kept in fit.terms.kept))
    factor[rows] = 1 / fit.observed
    propensity = np.where(treated[rows], fit.observed, 1 - fit.observed)
    return TreatmentModel(factor, rows, propensity, coefficients_of(fit, terms), treated=treated)


def _fit(
    x: Floats, treated: Flags, terms: list[Term], index: int | None, findings: list[Finding]
) -> LogisticFit:
    try:
        fit = fit_logistic(x, treated)
    except NotEstimableError as error:
        raise not_converged(index) from error
    check_fit(fit.terms, fit.separating, fit.separated, terms, index, findings)
    return fit


def balance_arms(
    design: Floats,
    arms: list[Flags],
    prior: Floats,
    subject: Ints,
    index: int,
    options: Options,
    log: Log,
) -> tuple[Floats, list[Equation]]:
    """Tilt each arm to everybody's means. As a fallback, an arm gets logistic weights."""
    values, equations = np.empty(len(prior)), []
    for arm in arms:
        slope = np.zeros(len(arm))
        try:
            odds, information = tilt(design, arm, prior)
        except NotEstimableError as error:
            if not options.fallback:
                raise cannot_balance(index) from error
            log.fell_back(_fell_back(index), index + 1)
            observed = fit_logistic(design[1:], arm).observed
            values[arm], slope[arm] = 1 / observed[arm], observed[arm] - 1
            residual = np.where(arm, 1 - observed, observed - 1)
            information = (design * observed * (1 - observed)) @ design.T
            equations.append(Equation(subject, design, residual, slope, information))
            continue
        values[arm], residual = 1 + odds, -prior
        residual[arm], slope[arm] = prior[arm] * odds, -odds / (1 + odds)
        equations.append(Equation(subject, design, residual, slope, information, weighted=True))
    return values, equations


def _fell_back(index: int) -> Finding:
    message = f"Exact balance is impossible in gap {index + 1}, so an arm has stabilised weights."
    return Finding("near-balance", "note", message, "See what remains, under balance.")


def _numerator(subject: Ints, group: Ints, treated: Flags, shares: Floats) -> Equation:
    """The shares treated, as a logistic model with one intercept per earlier treatment."""
    x = np.array([group == 0, group == 1], dtype=float)
    residual = treated - shares[group]
    return Equation(subject, x, residual, residual, np.diag(x.sum(axis=1) * shares * (1 - shares)))


def coefficients_of(fit: LogisticFit, terms: list[Term]) -> tuple[Coefficient, ...]:
    estimates, errors = fit.table()
    names = ["(Intercept)", *(terms[kept].name for kept in fit.terms.kept)]
    infinite = {terms[index].name for index in fit.separating} | (
        {names[0]} if fit.separated else set()
    )
    return tuple(
        Coefficient(name, None, None) if name in infinite else Coefficient(name, b, se)
        for name, b, se in zip(names, estimates.tolist(), errors.tolist(), strict=True)
    )


def _decided(index: int, before: bool, now: bool) -> Finding:
    return Finding(
        "treatment-decided",
        "note",
        f"Everybody {ARMS[before]} in gap {index} is {ARMS[now]} in gap {index + 1}. Their weight "
        "factor there is 1, and the treatment model is fitted on the others, if there are any.",
    )
