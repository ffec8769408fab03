"""Who lacks a covariate at a time zero, and what leaving them out does."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.wording import listing, quoted
from core.cohort.histories import Covariate
from core.enrolment.designs.people import People
from core.enrolment.missing import IMPUTE, KEEP_MISSING
from core.records.facts import Missing
from core.records.variables import changing
from core.suspicions.left_out import suspect_left_out


@dataclass(frozen=True)
class Candidates:
    """The rows of the standing that would serve some time zero, were every covariate known.

    Each has a `person`, an `arm` and a `cell`. `lacking` marks those without each covariate.
    """

    person: Ints
    arm: Ints
    cell: Ints
    lacking: dict[Covariate, Flags]

    def people(self, rows: Flags) -> int:
        return len(np.unique(self.person[rows]))


def count_missing(found: Candidates, people: People) -> tuple[Missing, ...]:
    coding = people.coding(found.arm)
    arms = {name: found.arm == code for code, name in enumerate((coding.no, coding.yes))}
    return tuple(
        Missing(
            covariate.name,
            {name: (found.people(own & lost), found.people(own)) for name, own in arms.items()},
            0,
            found.people(lost),
        )
        for covariate, lost in found.lacking.items()
    )


def warn_of_missing(found: Candidates, people: People, entered: Flags) -> None:
    """`entered` marks the people who have an entry all the same."""
    draft, fixes = people.draft, IMPUTE + KEEP_MISSING
    repeats = draft.mapping.design == "any-start"
    fate = "that start, or that day as a comparator, was" if repeats else "these subjects were"
    for covariate, lost in found.lacking.items():
        dated = covariate.name in changing(draft.mapping.variables)[1]
        draft.ledger.note(
            "missing-values",
            "warning",
            found.cell[lost],
            f"A missing value in {quoted(covariate.name)} at time zero: {fate} left out",
            f"{'Look further back' if dated else 'Fill in the values'}, impute them, or keep these "
            "subjects with an indicator.",
            fixes,
        )
    if found.lacking:
        # A value that only those who later start have would keep just the survivors as comparators.
        who = np.unique(found.person)
        starts = np.bincount(found.person, found.arm)[who] > 0
        reasons = f"a missing value in {listing(quoted(each.name) for each in found.lacking)}"
        has_events = people.line.counts[who] > 0
        draft.ledger.notes += suspect_left_out(
            ~entered[who], has_events, starts.astype(float), reasons, fixes
        )
