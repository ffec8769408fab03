"""True values and calibration, by quadrature and root finding."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.base.arrays import Floats
from core.base.progress import checkpoint
from core.records.scenario import Design

CATEGORY_EFFECTS = np.array([-1.0, 0.0, 1.0]) * math.sqrt(1.5)  # three equal levels, SD 1
EARLIER_TREATMENT = math.log(1.5)


def expit(x: Floats) -> Floats:
    return 1 / (1 + np.exp(-x))


def find_root(function: Callable[[float], float], reach: float = 40.0) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, -reach, reach, xtol=1e-11))


def normal_nodes(sd: float, points: int = 161) -> tuple[Floats, Floats]:
    """The trapezoid rule, which for a normal weight keeps its accuracy as the SD grows."""
    nodes = np.linspace(-8, 8, points) if sd else np.zeros(1)
    weights = np.exp(-(nodes**2) / 2)
    return sd * nodes, weights / weights.sum()


def _add(left: tuple[Floats, Floats], right: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """The distribution of a sum of independent parts."""
    nodes, position = np.unique(np.add.outer(left[0], right[0]).round(12), return_inverse=True)
    return nodes, np.bincount(position.ravel(), np.outer(left[1], right[1]).ravel()).astype(float)


def risk_score(design: Design, gap: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the risk score in a gap, numbered from 1."""
    score = np.zeros(1), np.ones(1)
    for _ in range(design.binary):
        score = _add(score, (np.array([-1.0, 1.0]), np.full(2, 1 / 2)))
    for _ in range(design.categorical):
        score = _add(score, (CATEGORY_EFFECTS, np.full(3, 1 / 3)))
    sd = math.sqrt(design.normal * (1 + (gap - 1) * design.drift**2))
    nodes, weights = _add(score, normal_nodes(sd))
    return nodes / math.sqrt(design.covariates), weights


@lru_cache(maxsize=256)
def intercepts(design: Design, prevalence: float) -> tuple[float, float]:
    """α₀ and γ₀. Under time-varying treatment, `prevalence` is that of the second gap."""
    slope = math.log(design.treatment_or)
    score, weights = risk_score(design, 1)
    wanted = design.first_prevalence if design.varying else prevalence
    first = find_root(lambda a: float(weights @ expit(a + slope * score)) - wanted)
    if not design.varying:
        return first, 0.0
    steps, step_weights = normal_nodes(design.drift * math.sqrt(design.normal / design.covariates))
    before, moved = expit(first + slope * score), slope * np.add.outer(score, steps)

    def treated(intercept: float) -> float:
        checkpoint()
        off, on = (
            expit(intercept + moved + lift) @ step_weights for lift in (0, EARLIER_TREATMENT)
        )
        return float(weights @ (before * on + (1 - before) * off))

    return first, find_root(lambda intercept: treated(intercept) - prevalence, 100)


@dataclass(frozen=True)
class Population:
    """Marginal survival when gap times have cumulative hazard t^shape · exp(predictor)."""

    predictor: Floats
    weights: Floats
    shape: float

    def _grid(self, horizon: float | None) -> tuple[Floats, Floats]:
        """Gauss-Legendre nodes and weights in u = log(t^shape)."""
        matter = self.predictor[self.weights > 1e-13]
        high = 12 - matter.min() if horizon is None else self.shape * math.log(horizon)
        low = min(-25 - matter.max(), high - 25)
        edges = np.linspace(low, high, int((high - low) / 2) + 1)
        nodes, weights = np.polynomial.legendre.leggauss(10)
        half = (edges[1] - edges[0]) / 2
        return np.add.outer(edges[:-1] + half, half * nodes).ravel(), np.tile(
            half * weights, len(edges) - 1
        )

    def _curves(self, u: Floats, effect: float) -> tuple[Floats, Floats]:
        """Survival, and density with respect to u."""
        checkpoint()
        hazard = np.exp(np.add.outer(u + effect, self.predictor))
        survival = np.exp(-hazard)
        return survival @ self.weights, (survival * hazard) @ self.weights

    def log_hr(self, effect: float, allocation: float = 0.5, horizon: float | None = None) -> float:
        """The limit of the Cox estimate in a trial with this conditional log hazard ratio."""
        if effect == 0:
            return 0.0
        u, du = self._grid(horizon)
        (s0, f0), (s1, f1) = self._curves(u, 0.0), self._curves(u, effect)

        def score(log_hr: float) -> float:
            treated = allocation * s1 * math.exp(log_hr)
            share = treated / np.maximum(treated + (1 - allocation) * s0, 1e-300)
            return float(du @ (allocation * f1 * (1 - share) - (1 - allocation) * f0 * share))

        return find_root(score)

    def differences(self, effect: float, time: float) -> tuple[float, float]:
        """Treated minus untreated: the risk by `time`, and the restricted mean."""
        u, du = self._grid(time)
        at = np.r_[u, self.shape * math.log(time)]
        change = self._curves(at, effect)[0] - self._curves(at, 0.0)[0]
        return float(-change[-1]), float((du * np.exp(u / self.shape) / self.shape) @ change[:-1])


def population(
    design: Design, gap: int, tilt: Callable[[Floats], Floats] | None = None
) -> Population:
    score, weights = risk_score(design, gap)
    if tilt is not None:
        weights = weights * tilt(score) / (weights @ tilt(score))
    return Population(math.log(design.outcome_hr) * score, weights, design.shape)


@lru_cache(maxsize=256)
def conditional_effect(design: Design, marginal_hr: float) -> float:
    """β^c: what gives this marginal hazard ratio in the first gap of an even, uncensored trial."""
    from scipy.optimize import brentq

    wanted, first = math.log(marginal_hr), population(design, 1)
    if wanted == 0:
        return 0.0
    return float(brentq(lambda b: first.log_hr(b) - wanted, 0.99 * wanted, 5 * wanted, xtol=1e-10))
