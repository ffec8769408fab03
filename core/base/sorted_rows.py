"""Operations on rows that are sorted by subject."""

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint

BATCH = 20_000  # rows


def how_many(subject: Ints) -> int:
    """How many different subjects, which need not be sorted."""
    return int(np.count_nonzero(np.bincount(subject)))


def continues(subject: Ints) -> Flags:
    """Which sorted rows belong to the same subject as the row before."""
    return np.diff(subject, prepend=-1) == 0


def before(values: Floats, first: float = np.nan) -> Floats:
    return np.r_[first, values][:-1]


def latest(marked: Flags) -> Ints:
    """For each row, the last one up to it that is `marked`."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0))


def runs(sizes: Ints) -> tuple[Ints, Ints]:
    """For runs of these sizes laid end to end: each row's run, and its place within it."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]


def so_far(values: Flags | Floats, later: Flags) -> Floats:
    """The running sum within each subject, the row itself included."""
    total = np.cumsum(values, dtype=float)
    return total - (total - values)[latest(~later)]


def running_max(values: Floats, subject: Ints) -> Floats:
    """The largest value so far within each subject. Ranks keep every digit."""
    checkpoint()
    distinct, rank = np.unique(values, return_inverse=True)
    checkpoint()
    shift = subject * len(distinct)
    return distinct[np.maximum.accumulate(rank + shift) - shift]


def by_subject(values: Floats, subject: Ints, subjects: int) -> Floats:
    """Each subject's largest value; NaN for one who has none."""
    found = np.full(subjects, np.nan)
    np.fmax.at(found, subject, values)
    return found


def least_by_subject(values: Floats, subject: Ints, subjects: int) -> Floats:
    return -by_subject(-values, subject, subjects)


def order_by(subject: Ints, *keys: Floats | Ints) -> Ints:
    """The stable order by subject, then by each key in turn."""
    if len(subject) <= BATCH:
        return np.lexsort((*keys[::-1], subject))
    # Some subjects at a time, which is quicker and can be cancelled.
    batch = (subject * (len(subject) // BATCH) // (subject.max() + 1)).astype(np.uint16)
    order = np.argsort(batch, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(batch))):
        checkpoint()
        rows[:] = rows[np.lexsort([key[rows] for key in (*keys[::-1], subject)])]
    return order


def order_of(times: Floats) -> Ints:
    """A stable `np.argsort`, as quick as the unstable one or quicker."""
    # NumPy sorts 16 bits by radix. Those that lead a time leave the exact sort little to do.
    checkpoint()
    leading = (times.astype(float).view(np.int64) >> 42).astype(np.uint16)
    rough = np.argsort(leading, kind="stable")
    return rough[np.argsort(times[rough], kind="stable")]
