"""Weibull hazards that share one gamma frailty per subject, by marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import NotEstimableError
from core.base.progress import checkpoint
from core.estimation.logistic import with_intercept
from core.estimation.scaling import standardise

RIDGE = 0.01  # keeps a term with no events on one side finite
LOG_SHAPES, LOG_VARIANCES = (-3.0, 3.0), (-9.0, 3.5)


@dataclass(frozen=True)
class Spells:
    """Times to one kind of event, with terms `x` of shape (terms, rows)."""

    subject: Ints
    time: Floats
    event: Flags
    x: Floats


@dataclass(frozen=True)
class Weibull:
    """The cumulative hazard is frailty · t^shape · exp(intercept + slopes · x)."""

    shape: float
    intercept: float
    slopes: Floats


def fit_frailty(kinds: Sequence[Spells], frail: bool = True) -> tuple[list[Weibull], float, float]:
    """Each kind's hazard, the frailty's variance (its mean is 1), and the log likelihood."""
    from scipy.optimize import minimize

    subjects = 1 + max(int(kind.subject.max()) for kind in kinds)
    scaled = [standardise(kind.x) for kind in kinds]
    designs = [with_intercept(terms.x) for terms in scaled]
    # A time of zero has no density, so it counts as half the shortest other.
    logs = [np.log(np.maximum(k.time, k.time[k.time > 0].min() / 2)) for k in kinds]
    units = [float(each.mean()) for each in logs]
    events = sum(np.bincount(kind.subject[kind.event], minlength=subjects) for kind in kinds)
    below = np.arange(np.max(events))
    exceeding = np.cumsum(np.bincount(events)[::-1])[::-1][1:]
    edges = np.cumsum([1 + len(design) for design in designs])

    def objective(point: Floats) -> tuple[float, Floats]:
        checkpoint()
        variance, value, parts = np.exp(point[-1]), 0.0, []
        total = np.zeros(subjects)
        for kind, design, log, unit, own in zip(
            kinds, designs, logs, units, np.split(point, edges), strict=False
        ):
            power = np.exp(own[0]) * (log - unit)
            predictor = np.minimum(own[1:] @ design + power, 200)
            value += (predictor + own[0] - log)[kind.event].sum() - RIDGE * own[2:] @ own[2:] / 2
            parts.append((kind, design, power, np.exp(predictor), own))
            total += np.bincount(kind.subject, parts[-1][3], subjects)
        spread = np.log1p(variance * total)
        value += exceeding @ np.log1p(below * variance) - (1 / variance + events) @ spread
        frailty = (1 + variance * events) / (1 + variance * total)
        gradient = []
        for kind, design, power, hazard, own in parts:
            residual = kind.event - hazard * frailty[kind.subject]
            slopes = design @ residual - RIDGE * np.r_[0, own[2:]]
            gradient += [residual @ power + kind.event.sum(), *slopes]
        on_variance = exceeding @ (below * variance / (1 + below * variance))
        gradient.append(on_variance + (spread / variance - frailty * total).sum())
        return -value / subjects, -np.array(gradient) / subjects

    start: list[float] = []
    bounds: list[tuple[float | None, float | None]] = []
    for kind, design, log, unit in zip(kinds, designs, logs, units, strict=True):
        start += [
            0.0,
            np.log(kind.event.sum() / np.exp(log - unit).sum()),
            *[0.0] * (len(design) - 1),
        ]
        bounds += [LOG_SHAPES, *[(None, None)] * len(design)]
    bounds.append(LOG_VARIANCES if frail else (LOG_VARIANCES[0],) * 2)
    found = minimize(
        objective,
        [*start, -1.0 if frail else LOG_VARIANCES[0]],
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 2000},
    )
    if not np.isfinite(found.fun) or np.abs(found.jac[:-1]).max() > 1e-3:
        raise NotEstimableError("the model for the times to events does not converge")
    fits = []
    for kind, terms, unit, own in zip(kinds, scaled, units, np.split(found.x, edges), strict=False):
        slopes, shape = np.zeros(len(kind.x)), float(np.exp(own[0]))
        slopes[terms.kept] = own[2:] / terms.scale
        intercept = own[1] - slopes[terms.kept] @ terms.centre - shape * unit
        fits.append(Weibull(shape, float(intercept), slopes))
    variance = float(np.exp(found.x[-1])) * (found.x[-1] > LOG_VARIANCES[0])
    return fits, float(variance), float(-found.fun * subjects)
