"""Which cell of an event log holds the treatment and covariates of each stretch.

Each function gives a cell for every stretch that ends at a row, and one for every subject's last
stretch, which has no row of its own.
"""

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.sorted_rows import continues
from core.follow_up.ledger import Ledger


def _last_of(ledger: Ledger, *choices: Ints) -> Ints:
    """Each subject's last cell among the first of the `choices` that has one; else -1."""
    found = np.full(len(ledger.ids), -1)
    for cells in reversed(choices):
        found[ledger.subject[cells]] = cells
    return found


def _backwards(ledger: Ledger) -> Ints:
    """Every cell, so that each subject's first comes last."""
    return np.arange(len(ledger.subject))[::-1]


def by_column(ends: Ints, ledger: Ledger) -> tuple[Ints, Ints]:
    """In a wide file, gap j has the j-th columns, and the last gap the next, if there are more."""
    following = ends + ledger.rows
    after = np.where(following < len(ledger.subject), following, ends)
    return ends, _last_of(ledger, after, _backwards(ledger))


def by_row(
    dated: Ints, kept: Flags, blank: Flags, filled_down: bool, ledger: Ledger
) -> tuple[Ints, Ints]:
    """`dated` are the cells with a time, in order, of which those that are `kept` end a stretch.

    A row's values held up to its time, and an undated row is the last stretch. But where values
    are filled down, an undated row is the baseline, and each dated one describes what follows it.
    """
    ends, undated = dated[kept], np.flatnonzero(blank)
    if not filled_down:
        return ends, _last_of(ledger, undated, ends, dated, _backwards(ledger))
    subject = ledger.subject[ends]
    baseline = _last_of(ledger, undated)[subject]
    earlier = np.where(continues(subject), np.roll(ends, 1), baseline)
    last = _last_of(ledger, ends, undated, dated, _backwards(ledger))
    return np.where(baseline < 0, ends, earlier), last
