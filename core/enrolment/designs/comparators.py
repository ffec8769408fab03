"""Each day's comparators: all who are eligible, or a draw that does not grow with the square."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Ints
from core.base.progress import checkpoint
from core.base.sorted_rows import runs

MOST_ROWS, FEWEST_EACH = 20_000, 5
BLOCKS, SEED = 32, 13


@dataclass(frozen=True)
class Spans:
    """Each span is eligible on the days from `low` up to `high`, which are numbered from 0."""

    low: Ints
    high: Ints

    def pools(self, days: int) -> Ints:
        """How many are eligible on each day."""
        opened, closed = (np.bincount(edge, minlength=days + 1) for edge in (self.low, self.high))
        return np.cumsum(opened - closed)[:days]


def per_starter(pools: Ints, starters: Ints) -> int | None:
    """How many to draw for each starter, or None to use all."""
    each = max(FEWEST_EACH, -(-MOST_ROWS // int(starters.sum())))
    return None if pools.sum() <= MOST_ROWS or (pools <= each * starters).all() else each


def draw(spans: Spans, wanted: Ints) -> tuple[Ints, Ints]:
    """A simple random sample of so many for each day: the span of each comparator, and the day.

    The days of a block go round one shuffled list of its spans in turn, which spreads the draws
    evenly over the people, and passes over few who are not eligible.
    """
    random, pools, found = np.random.default_rng(SEED), spans.pools(len(wanted)), []
    for days in np.array_split(np.arange(len(wanted)), min(BLOCKS, len(wanted))):
        checkpoint()
        listed = random.permutation(
            np.flatnonzero((spans.low <= days[-1]) & (spans.high > days[0]))
        )
        days, margin = days[wanted[days] > 0], 1.25
        while len(days):
            needed = np.ceil(margin * wanted[days] * len(listed) / pools[days])
            sizes = np.minimum(needed, len(listed)).astype(np.intp)
            run = runs(sizes)[0]
            span, day = (
                listed[(np.arange(len(run)) + random.integers(len(listed))) % len(listed)],
                days[run],
            )
            eligible = (spans.low[span] <= day) & (day < spans.high[span])
            seen = np.bincount(run[eligible], minlength=len(days))
            run, place = runs(seen)
            enough = seen >= wanted[days]
            chosen = enough[run] & (place < wanted[days][run])
            found.append((span[eligible][chosen], day[eligible][chosen]))
            days, margin = days[~enough], 2 * margin
    span, day = map(np.concatenate, zip(*found, strict=True))
    return span, day
