"""Predictive mean matching: a missing value is taken from a subject who is predicted alike."""

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.estimation.logistic import with_intercept
from core.estimation.scaling import standardise

DONORS = 5
RIDGE = 1e-5


def choose_donors(x: Floats, y: Floats, known: Flags, random: np.random.Generator) -> Ints:
    """For each row that is not `known`, a known row. Both arrays have rows last.

    `y` has one row for a number, and one indicator a level for a category. The unknown rows are
    predicted from a posterior draw of the coefficients, so that the model's own uncertainty
    passes into the imputations (van Buuren's type 1 matching).
    """
    terms = standardise(x[:, known])
    design = with_intercept((x[terms.kept] - terms.centre[:, None]) / terms.scale[:, None])
    seen, outcome = design[:, known], y[:, known]
    spread = np.linalg.inv(seen @ seen.T + RIDGE * known.sum() * np.eye(len(design)))
    best = outcome @ seen.T @ spread
    fitted = best @ seen
    freedom = max(1, int(known.sum()) - len(design))
    sizes, axes = np.linalg.eigh(
        (outcome - fitted) @ (outcome - fitted).T / random.chisquare(freedom)
    )
    noise = (axes * np.sqrt(np.abs(sizes))) @ random.standard_normal(best.shape)
    wanted = (best + noise @ np.linalg.cholesky(spread).T) @ design[:, ~known]

    order = np.lexsort(fitted.round(9)[::-1])
    fitted = fitted[:, order]
    near = _nearest(fitted, wanted, min(DONORS, len(order)))
    picked = near[np.arange(len(near)), random.integers(near.shape[1], size=len(near))]
    # Rows that are predicted exactly alike are all equally near.
    group = np.r_[0, np.cumsum((np.abs(np.diff(fitted, axis=1)) > 1e-9).any(axis=0))]
    low, high = (np.searchsorted(group, group[picked], side) for side in ("left", "right"))
    return np.flatnonzero(known)[order[random.integers(low, high)]]


def _nearest(fitted: Floats, wanted: Floats, donors: int) -> Ints:
    """Shape (wanted, donors). `fitted` is sorted by its first row."""
    if len(fitted) > 1:
        from scipy.spatial import KDTree

        return np.asarray(KDTree(fitted.T).query(wanted.T, list(range(1, donors + 1)))[1])
    width = min(2 * donors, fitted.shape[1])
    first = np.clip(np.searchsorted(fitted[0], wanted[0]) - donors, 0, fitted.shape[1] - width)
    around = first[:, None] + np.arange(width)
    closest = np.argsort(np.abs(fitted[0][around] - wanted[0][:, None]), axis=1)[:, :donors]
    return np.take_along_axis(around, closest, axis=1)
