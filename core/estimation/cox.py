"""The weighted Cox fit with its naive and Lin-Wei variances, in O(n log n)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Floats
from core.base.errors import NotEstimableError
from core.estimation.likelihood import IndicatorStratum, Stratum
from core.estimation.newton import Evaluation, Optimum, maximise
from core.estimation.risk_sets import RiskSets, StepWeights, tie_times
from core.estimation.scaling import is_indicator, standardise
from core.records.options import Ties


@dataclass(frozen=True)
class CoxFit:
    """Coefficients, shape (terms,), and their two covariance matrices."""

    coefficients: Floats
    naive: Floats
    robust: Floats


def maximise_strata(strata: Sequence[Stratum], finite: bool = False) -> Optimum:
    """Maximise the strata's joint partial likelihood; `finite` if a maximum is known to exist."""

    def evaluate(coefficients: Floats) -> Evaluation:
        value, gradient, information = strata[0].evaluate(coefficients)
        for stratum in strata[1:]:
            part = stratum.evaluate(coefficients)
            value, gradient, information = (
                value + part[0],
                gradient + part[1],
                information + part[2],
            )
        return value, gradient, information

    def reach(step: Floats) -> float:
        return max(float(np.ptp(step @ stratum.x)) for stratum in strata)

    return maximise(evaluate, np.zeros(len(strata[0].x)), None if finite else reach)


def fit_indicators(strata: Sequence[IndicatorStratum]) -> Optimum:
    """Fit 0/1 terms, after proving from the data that the maximum is finite and unique.

    The likelihood never falls along a direction in which every event has the highest predictor
    of its risk set. With 0/1 terms, any such cone has an edge with entries -1, 0 and 1.
    """
    patterns = strata[0].patterns
    winner, loser = np.nonzero(np.any([stratum.contests() for stratum in strata], axis=0))
    margins = patterns[winner] - patterns[loser]
    for direction in itertools.product((-1, 0, 1), repeat=patterns.shape[1]):
        if any(direction) and (margins @ direction >= 0).all():
            raise NotEstimableError("the likelihood is monotone")
    return maximise_strata(strata, finite=True)


def influences(strata: Sequence[Stratum], optimum: Optimum) -> list[Floats]:
    """Each row's first-order effect on the coefficients: per stratum, shape (terms, rows)."""
    inverse = np.linalg.inv(optimum.information)
    return [np.dot(inverse, stratum.residuals(optimum.coefficients)) for stratum in strata]


def fit_cox(
    stop: ArrayLike,
    event: ArrayLike,
    x: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    start: ArrayLike | None = None,
    strata: ArrayLike | None = None,
    cluster: ArrayLike | None = None,
    ties: Ties = "efron",
) -> CoxFit:
    """R's `coxph(Surv(start, stop, event) ~ x + strata(strata), weights, cluster, ties)`.

    `x` has shape (rows,) or (rows, terms); the other arrays have shape (rows,), in any order.
    Without `cluster`, each row is its own. Iteration ends when no coefficient moves by 1e-7.
    Raises `NotEstimableError` for a monotone likelihood or redundant terms.
    """
    end, ended = np.asarray(stop, dtype=float), np.asarray(event, dtype=float)
    rows = len(end)
    terms = np.asarray(x, dtype=float).reshape(rows, -1).T
    weight = np.ones(rows) if weights is None else np.asarray(weights, dtype=float)
    begin = None if start is None else np.asarray(start, dtype=float)
    if ties not in get_args(Ties):
        raise ValueError("ties must be 'efron' or 'breslow'")
    if any(
        np.shape(a) != (rows,) for a in (ended, weight, begin, strata, cluster) if a is not None
    ):
        raise ValueError("every array must have one value per row")
    if not all(np.isfinite(a).all() for a in (end, terms, weight, begin) if a is not None):
        raise ValueError("times, terms and weights must be finite")
    if (weight <= 0).any() or not is_indicator(ended):
        raise ValueError("weights must be positive and events 0 or 1")
    if begin is None:
        end = tie_times(end)
    else:
        begin, end = tie_times(np.r_[begin, end]).reshape(2, rows)
        if (begin >= end).any():
            raise ValueError("every start must come before its stop")

    indicators = len(terms) <= 2 and is_indicator(terms)
    scale = np.ones(len(terms))
    if not indicators:
        scaled = standardise(terms)
        if len(scaled.kept) < len(terms):
            raise NotEstimableError("a term is constant or collinear")
        terms, scale = scaled.x, scaled.scale

    order = np.argsort(end)
    members = [order]
    if strata is not None:
        label = np.unique(np.asarray(strata), return_inverse=True)[1][order]
        members = np.split(
            order[np.argsort(label, kind="stable")], np.bincount(label).cumsum()[:-1]
        )
    # Scaled to mean 1, so that the convergence rules do not depend on the weights' unit.
    unit = weight.mean()
    blocks = [
        (
            RiskSets(
                end[member],
                ended[member] > 0,
                StepWeights((weight[member] / unit,)),
                ties == "efron",
                None if begin is None else begin[member],
            ),
            terms.take(member, axis=1),
        )
        for member in members
    ]
    parts: Sequence[Stratum]
    if indicators:
        parts = grouped = [IndicatorStratum(*block) for block in blocks]
        optimum = fit_indicators(grouped)
    else:
        parts = [Stratum(*block) for block in blocks]
        optimum = maximise_strata(parts)
        if optimum.drift is not None:
            raise NotEstimableError("the likelihood is monotone")

    effect = np.hstack(influences(parts, optimum))
    if cluster is not None:
        owner = np.unique(np.asarray(cluster), return_inverse=True)[1][np.concatenate(members)]
        effect = np.array([np.bincount(owner, values) for values in effect])
    units = np.outer(scale, scale)
    naive = np.linalg.inv(optimum.information) / unit
    return CoxFit(optimum.coefficients / scale, naive / units, effect @ effect.T / units)
