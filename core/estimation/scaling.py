"""Putting a model's terms on one scale, and finding those that add nothing."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Floats, Ints

# A term is collinear when the earlier ones leave less than this share of its variance.
UNEXPLAINED = 1e-10


@dataclass(frozen=True)
class Scaled:
    """The usable terms with mean 0 and SD 1. `kept` indexes the terms that were given."""

    x: Floats
    kept: Ints
    centre: Floats
    scale: Floats
    constant: Ints
    collinear: Ints


def standardise(x: Floats) -> Scaled:
    """Scale `x`, shape (terms, rows), leaving out constant terms and sums of earlier terms."""
    terms, rows = x.shape
    centre = x.sum(axis=1) / rows
    centred = x - centre[:, None]
    left = gram(centred, centred) / rows
    variance = left.diagonal().copy()
    kept, constant, collinear = [], [], []
    for term in range(terms):
        if variance[term] <= (1e-12 * centre[term]) ** 2:
            constant.append(term)
        elif left[term, term] < UNEXPLAINED * variance[term]:
            collinear.append(term)
        else:
            kept.append(term)
            left -= np.outer(left[term], left[term] / left[term, term])
    if len(kept) < terms:
        centred = centred[kept]
    scale = np.sqrt(variance[kept])
    centred *= 1 / scale[:, None]
    indices = [np.array(found, dtype=np.intp) for found in (kept, constant, collinear)]
    return Scaled(centred, indices[0], centre[kept], scale, indices[1], indices[2])


def gram(left: Floats, right: Floats) -> Floats:
    """`left @ right.T`, known to be symmetric."""
    size = len(left)
    if size > 4:
        return left @ right.T
    # BLAS spends longer packing so thin a matrix than multiplying it.
    product = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            product[i, j] = product[j, i] = left[i] @ right[j]
    return product


def is_indicator(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def drifting(direction: Floats) -> Ints:
    """The scaled terms that take a real part in a direction of divergence, the largest first."""
    size = np.abs(direction)
    order = np.argsort(-size)
    return order[size[order] > 0.1 * size.max()]
