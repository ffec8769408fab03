"""Intervals, tests and E-values from estimates and their influence functions."""

import math
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from core.base.arrays import Floats, Ints
from core.estimation.likelihood import Stratum
from core.estimation.newton import Optimum

Z_95 = NormalDist().inv_cdf(0.975)
RARE_OUTCOME = 0.15
FEWEST_DF = 2.0
# exp() of anything larger is not a number worth printing, and soon not a number at all.
WIDEST_LOG = 100.0
# A ratio beyond this rests on weights that would be 0, had their model been fitted to the end.
LARGEST_LOG_RATIO = math.log(1e6)
WEIGHTLESS = "one arm's events all have a weight of about 0"


def normal_p(z: float) -> float:
    """The two-sided p-value of a standard normal statistic."""
    return math.erfc(abs(z) / math.sqrt(2))


def p_value(statistic: float, df: float | None) -> float:
    """Two-sided, from Student's t with `df` degrees of freedom, or the normal with None."""
    if df is None:
        return normal_p(statistic)
    from scipy.special import stdtr

    return float(2 * stdtr(df, -abs(statistic)))


def quantile_95(df: float | None) -> float:
    if df is None:
        return Z_95
    from scipy.special import stdtrit

    return float(stdtrit(df, 0.975))


def interval(
    value: float, se: float, df: float | None = None, ratio: bool = True
) -> tuple[float, float]:
    """The 95% limits. For a `ratio`, `value` and `se` are on the log scale and the limits not."""
    half = quantile_95(df) * se
    if not ratio:
        return value - half, value + half
    return math.exp(value - min(half, WIDEST_LOG)), math.exp(value + min(half, WIDEST_LOG))


def effective_size(weights: Floats) -> float:
    """Kish's: so many subjects of equal weight would be as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def satterthwaite(arms: Iterable[Floats]) -> float:
    """Degrees of freedom (Σa²)² / Σa⁴, where a is each subject's share of their arm's weight."""
    squares = np.concatenate([(weights / weights.sum()) ** 2 for weights in arms])
    return max(FEWEST_DF, float(squares.sum() ** 2 / (squares @ squares)))


def chi_square_p(statistic: float, df: int) -> float:
    """For whole degrees of freedom the tail is a finite sum, which spares loading SciPy."""
    half = statistic / 2
    if half <= 0:
        return 1.0
    powers = (df / 2 - k for k in range(1, df // 2 + 1))
    terms = (math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in powers)
    return min(1.0, math.fsum(terms) + df % 2 * math.erfc(math.sqrt(half)))


def f_p(statistic: float, df: int, freedom: float) -> float:
    from scipy.special import fdtrc

    return float(fdtrc(df, freedom, statistic))


def proportionality_p(
    stratum: Stratum, optimum: Optimum, person: Ints | None = None
) -> float | None:
    """Score test that the first term's coefficient does not change with the rank of time.

    The variance comes from score residuals, less their projection on the fitted terms, so the
    test holds under weights. Without `person`, each row must be one subject.
    """
    events = len(stratum.sets.times)
    rank = stratum.sets.tie_mean(np.arange(events) / events)
    if events < 10 or rank[0] == rank[-1]:
        return None
    trend = stratum.emphasised(rank - rank.mean())
    _, score, cross = trend.evaluate(optimum.coefficients)
    projection = np.linalg.solve(optimum.information, cross[0])
    effect = trend.residuals(optimum.coefficients)[0]
    effect -= projection @ stratum.residuals(optimum.coefficients)
    if person is not None:
        effect = np.bincount(person, effect)
    variance = effect @ effect
    return normal_p(score[0] / math.sqrt(variance)) if variance > 0 else None


def wald_test(estimates: Floats, covariance: Floats) -> tuple[float, int, float] | None:
    """That all estimates are zero: statistic, degrees of freedom and p-value."""
    if not len(estimates) or np.linalg.matrix_rank(covariance) < len(estimates):
        return None
    statistic = float(estimates @ np.linalg.solve(covariance, estimates))
    return statistic, len(estimates), chi_square_p(statistic, len(estimates))


def equality_test(estimates: Floats, covariance: Floats) -> tuple[float, int, float] | None:
    """The Wald test that all estimates are equal."""
    contrasts = np.diff(np.eye(len(estimates)), axis=0)
    return wald_test(contrasts @ estimates, contrasts @ covariance @ contrasts.T)


def e_value(hazard_ratio: float, event_share: float) -> float:
    """The E-value of VanderWeele and Ding, converting to a risk ratio unless events are rare."""
    risk_ratio = max(hazard_ratio, 1 / hazard_ratio)
    if event_share >= RARE_OUTCOME:
        root = math.sqrt(risk_ratio)
        risk_ratio = math.expm1(-math.log(2) * root) / math.expm1(-math.log(2) / root)
    return risk_ratio + math.sqrt(risk_ratio * (risk_ratio - 1))
