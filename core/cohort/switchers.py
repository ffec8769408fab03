"""Who changes treatment between gaps, and when they are too few to matter."""

import numpy as np

from core.cohort.data import Cohort

HANDFUL = 5
CHECK_CHANGE = "Check that the change is no slip in the file."


def is_handful(subjects: int, smaller_arm: int) -> bool:
    """At most 2% of the smaller arm, or at most 5 where that is no more than a tenth of it."""
    return 0 < subjects <= max(smaller_arm / 50, min(HANDFUL, smaller_arm / 10))


def count_switchers(data: Cohort, gaps: int | None = None) -> int:
    """The subjects who begin one of the first `gaps` on another treatment than the one before."""
    switched = np.zeros(data.subjects, dtype=bool)
    for index, gap in enumerate(data.gaps[1:gaps], 1):
        switched[gap.subject[gap.treated != data.treated_before(index)]] = True
    return int(switched.sum())


def are_few(data: Cohort, subjects: int) -> bool:
    """Whether so many subjects are a handful of this cohort."""
    return is_handful(subjects, int(np.bincount(data.arm_in(0), minlength=2).min()))
