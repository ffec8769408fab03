"""Subjects' arms at entry, and the words in which a doubt says which arm a bias favours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.wording import listing, percent, quoted
from core.tables.coding import Coding, obvious_yes


@dataclass(frozen=True)
class Sides:
    """`code` indexes `names` for each subject, and is -1 for one who is not compared."""

    code: Ints
    names: tuple[str, ...]
    reference: int

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.code + 1, minlength=len(self.names) + 1)[1:]

    def means(self, values: Floats | Flags) -> Floats:
        """For each arm; NaN for one that nobody is in."""
        sums = np.bincount(self.code + 1, values, len(self.names) + 1)[1:]
        return sums / np.where(self.sizes, self.sizes, np.nan)

    def members(self, arms: Flags) -> Flags:
        return np.append(arms, False)[self.code]

    def called(self, arms: Flags) -> str:
        return listing(self.names[arm] for arm in np.flatnonzero(arms & (self.sizes > 0)))

    def only(self, kept: Flags) -> "Sides":
        return Sides(np.where(kept, self.code, -1), self.names, self.reference)

    def most(self, marked: Flags) -> tuple[str, str] | None:
        """The arm with the largest share, and '9% of it against 2% of another'. None if alike."""
        shares = self.means(marked)
        if np.isnan(shares).all():
            return None
        high, low = int(np.nanargmax(shares)), int(np.nanargmin(shares))
        top, bottom = (percent(shares[arm], int(shares[high] < 0.1)) for arm in (high, low))
        said = f"{top} of {self.names[high]} against {bottom} of {self.names[low]}"
        return None if top == bottom else (self.names[high], said)


def arm_phrases(untreated: str, treated: str) -> tuple[str, str]:
    if obvious_yes((untreated, treated)) == (1,):
        return "the untreated", "the treated"
    return f"arm {quoted(untreated)}", f"arm {quoted(treated)}"


def sides_of(treatment: Coding, subject: Ints, cell: Ints, subjects: int) -> Sides:
    """`cell` holds the treatment at entry of each `subject`."""
    code = np.full(subjects, -1)
    code[subject] = np.where(np.isnan(treatment.values[cell]), -1, treatment.arm[cell])
    if treatment.levels is None:
        return Sides(code, arm_phrases(treatment.no, treatment.yes), 0)
    labels = treatment.levels.labels
    return Sides(code, tuple(f"arm {quoted(name)}" for name in labels), labels.index(treatment.no))
