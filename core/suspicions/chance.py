"""Whether a mark falls on one group beyond chance."""

import math

from core.base.arrays import Flags

FEWEST = 5
SMALLEST_SHARE = 0.02
TIMES_AS_OFTEN = 2.0
BY_CHANCE = 1e-3


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def lopsided(lost: Flags, group: Flags) -> bool:
    """Whether `group` is lost far more often than the rest, by Fisher's exact test."""
    total, size, drawn, hits = (
        len(lost),
        int(group.sum()),
        int(lost.sum()),
        int((lost & group).sum()),
    )
    if size in (0, total) or hits < max(FEWEST, SMALLEST_SHARE * size):
        return False
    if hits / size < TIMES_AS_OFTEN * (drawn - hits) / (total - size):
        return False
    tail = (
        _log_choose(size, k) + _log_choose(total - size, drawn - k) - _log_choose(total, drawn)
        for k in range(hits, min(size, drawn, hits + 200) + 1)
    )
    return sum(map(math.exp, tail)) < BY_CHANCE
