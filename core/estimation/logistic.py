"""Logistic scores: by maximum likelihood, and by tilting to exact balance."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.estimation.newton import Evaluation, maximise
from core.estimation.scaling import Scaled, drifting, gram, standardise

CERTAIN = 1e-8


@dataclass(frozen=True)
class LogisticFit:
    """An unpenalised logistic model with an intercept.

    `observed` is each row's fitted probability of the outcome it had. Under separation the fit
    is the limit of the likelihood: `separating` indexes the terms to blame and `separated`
    counts the rows predicted with certainty. `coefficients` and `information` refer to the
    intercept and the scaled terms.
    """

    terms: Scaled
    coefficients: Floats
    information: Floats
    observed: Floats
    separating: Ints
    separated: int

    def table(self) -> tuple[Floats, Floats]:
        """Coefficients and standard errors in the terms' own units, the intercept first."""
        back = np.diag([1.0, *(1 / self.terms.scale)])
        back[0, 1:] = -self.terms.centre / self.terms.scale
        covariance = back @ np.linalg.solve(self.information, back.T)
        return back @ self.coefficients, np.sqrt(np.abs(covariance.diagonal()))


def with_intercept(x: Floats) -> Floats:
    return np.vstack([np.ones(x.shape[1]), x])


def fit_logistic(x: Floats, outcome: Flags, weights: Floats | None = None) -> LogisticFit:
    """Regress `outcome`, which must take both values, on `x`, shape (terms, rows)."""
    terms = standardise(x)
    # Signed so that a large predictor always means a poor fit: small tails then keep their digits.
    signed = np.empty((len(terms.x) + 1, len(outcome)))
    signed[0] = 1 - 2.0 * outcome
    np.multiply(terms.x, signed[0], out=signed[1:])

    def evaluate(coefficients: Floats) -> Evaluation:
        missed = np.exp(coefficients @ signed)
        observed = np.reciprocal(missed + 1)
        missed *= observed if weights is None else observed * weights
        gradient = -(signed @ missed)
        missed *= observed
        np.log(observed, out=observed)
        value = observed.sum() if weights is None else observed @ weights
        return value, gradient, gram(signed * missed, signed)

    # The first Newton step from the intercept-only fit, as if the terms were uncorrelated.
    share = np.count_nonzero(outcome) / len(outcome)
    start = -signed.sum(axis=1) / (2 * len(outcome) * share * (1 - share))
    start /= max(1.0, float(np.linalg.norm(start[1:])))
    start[0] = np.log(share / (1 - share))
    if weights is not None:
        start = np.zeros(len(start))
    optimum = maximise(evaluate, start, lambda step: np.abs(step @ signed).max())
    odds = np.exp(optimum.coefficients @ signed)
    separating, separated = terms.kept[:0], 0
    if optimum.drift is not None:
        separating = terms.kept[drifting(optimum.drift[1:])]
        separated = int(np.count_nonzero((odds < CERTAIN) & (optimum.drift @ signed < -0.01)))
    return LogisticFit(
        terms, optimum.coefficients, optimum.information, 1 / (1 + odds), separating, separated
    )


def tilt(x: Floats, arm: Flags, prior: Floats) -> tuple[Floats, Floats]:
    """Inverse probability tilting: a logistic score under which `arm` has everybody's means.

    `x`, shape (terms, rows), includes the intercept; the means are weighted by `prior`. Returns
    the odds against being in the arm, for its rows, and the information.
    """
    inside, weight = x[:, arm], prior[arm]
    target = x @ (prior * ~arm)

    def evaluate(coefficients: Floats) -> Evaluation:
        odds = weight * np.exp(-(coefficients @ inside))
        value = -odds.sum() - coefficients @ target
        return value, inside @ odds - target, gram(inside * odds, inside)

    start = np.zeros(len(x))
    start[0] = np.log(weight.sum() / target[0])
    optimum = maximise(evaluate, start, lambda step: np.abs(step @ inside).max())
    return np.exp(-(optimum.coefficients @ inside)), optimum.information
