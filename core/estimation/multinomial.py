"""The multinomial logistic model, for three or more arms."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Floats, Ints
from core.estimation.logistic import CERTAIN, with_intercept
from core.estimation.newton import Evaluation, maximise
from core.estimation.scaling import Scaled, drifting, standardise


@dataclass(frozen=True)
class MultinomialFit:
    """`chances` has shape (arms, rows). `separated` rows have no chance of some arm."""

    terms: Scaled
    chances: Floats
    separating: Ints
    separated: int


def fit_multinomial(x: Floats, arm: Ints, arms: int) -> MultinomialFit:
    """Regress `arm`, which must take every value below `arms`, on `x`, shape (terms, rows)."""
    terms = standardise(x)
    design, rows = with_intercept(terms.x), np.arange(len(arm))
    chosen = 1.0 * (arm == np.arange(1, arms)[:, None])

    def chances(point: Floats) -> Floats:
        predictors = np.vstack([np.zeros(len(arm)), point.reshape(arms - 1, -1) @ design])
        odds = np.exp(predictors - predictors.max(axis=0))
        return odds / odds.sum(axis=0)

    def evaluate(point: Floats) -> Evaluation:
        p = chances(point)
        blocks = [
            [(design * (p[a] * ((a == b) - p[b]))) @ design.T for b in range(1, arms)]
            for a in range(1, arms)
        ]
        gradient = ((chosen - p[1:]) @ design.T).ravel()
        return float(np.log(p[arm, rows]).sum()), gradient, np.block(blocks)

    def reach(step: Floats) -> float:
        return float(np.abs(step.reshape(arms - 1, -1) @ design).max())

    optimum = maximise(evaluate, np.zeros((arms - 1) * len(design)), reach)
    fitted = chances(optimum.coefficients)
    if optimum.drift is None:
        return MultinomialFit(terms, fitted, terms.kept[:0], 0)
    moving = np.abs(optimum.drift.reshape(arms - 1, -1)[:, 1:]).max(axis=0)
    separated = int((fitted.min(axis=0) < CERTAIN).sum())
    return MultinomialFit(terms, fitted, terms.kept[drifting(moving)], separated)
