"""Weight models that give up terms until the data support them, and say so."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.errors import NotEstimableError
from core.base.findings import Finding
from core.base.wording import listing, quoted
from core.estimation.cox import maximise_strata
from core.estimation.likelihood import Stratum
from core.estimation.logistic import CERTAIN, fit_logistic
from core.estimation.risk_sets import RiskSets
from core.estimation.scaling import drifting, standardise
from core.weights.failures import TOLERATED_SEPARATION
from core.weights.log import Log
from core.weights.terms import Term, matrix

OUTCOMES_PER_TERM = 5


@dataclass(frozen=True)
class Model:
    """One that can be reduced: its `code` and `gap` in the record, and its `name` in a note."""

    code: str
    name: str
    gap: int = 0
    outcomes: str = "censorings"

    @property
    def of_dropout(self) -> "Model":
        return Model("dropout-model", "drop-out" + f" in gap {self.gap}" * bool(self.gap), self.gap)

    def record(self, terms: list[Term], why_reduced: str, log: Log) -> None:
        log.fitted(self.code, self.gap, terms)
        if why_reduced:
            left = listing(map(quoted, dict.fromkeys(term.owner for term in terms)), 3)
            message = f"The model for {self.name} {why_reduced}, so it uses {left or 'no terms'}."
            remedy = "The other covariates are not allowed for there."
            log.fell_back(Finding("smaller-model", "note", message, remedy), self.gap, self.code)


def chance_of_staying(
    stays: Flags, candidates: Iterable[list[Term]], model: Model, log: Log
) -> Floats:
    """For the rows that stay, from the largest logistic model that the data support."""
    staying, why = int(np.count_nonzero(stays)), ""
    for terms in candidates:
        x = matrix(terms, len(stays))
        size = len(standardise(x).kept)
        if min(staying, len(stays) - staying) < OUTCOMES_PER_TERM * size:
            why = why or "has too few subjects on one side for all its terms"
            continue
        try:
            fit = fit_logistic(x, stays)
        except NotEstimableError:
            why = "diverges with all its terms"
            continue
        # Those certain to stay need no stand-in. Those certain to leave can have none.
        lost = np.count_nonzero(~stays & (fit.observed > 1 - CERTAIN)) if fit.separated else 0
        if lost <= TOLERATED_SEPARATION * len(stays):
            break
        why = "diverges with all its terms"
    model.record([terms[kept] for kept in fit.terms.kept], why, log)
    return fit.observed


def fit_risk(
    candidates: Iterable[list[Term]], sets: RiskSets, model: Model, log: Log, outcomes: int = 0
) -> tuple[Floats, dict[str, float]]:
    """Relative hazards from the largest Cox model that the data support, and its coefficients.

    `outcomes` counts the people with an event, if that is not the number of events.
    """
    rows, why = len(sets.passed), ""
    for terms in candidates:
        while terms:
            scaled = standardise(matrix(terms, rows))
            terms = [terms[kept] for kept in scaled.kept]
            if (outcomes or len(sets.times)) < OUTCOMES_PER_TERM * len(terms):
                why = why or f"has too few {model.outcomes} for all its terms"
                break
            if not terms:
                break
            try:
                optimum = maximise_strata([Stratum(sets, scaled.x)])
            except NotEstimableError:
                why = "diverges with all its terms"
                break
            if optimum.drift is None:
                model.record(terms, why, log)
                slopes = zip(terms, (optimum.coefficients / scaled.scale).tolist(), strict=True)
                return np.exp(optimum.coefficients @ scaled.x), {t.name: b for t, b in slopes}
            why = "diverges with all its terms"
            del terms[drifting(optimum.drift)[0]]
    model.record([], why, log)
    return np.ones(rows), {}
