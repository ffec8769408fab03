"""Who lacks a covariate at a time zero, and what leaving them out does."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.doubt import doubt
from core.base.findings import Finding, Fix
from core.base.wording import listing, percent, quoted
from core.cohort.data import Covariate
from core.enrolment.designs.people import People
from core.enrolment.missing import IMPUTE, IMPUTE_INSTEAD, KEEP_MISSING
from core.records.facts import Missing
from core.records.variables import changing
from core.suspicions.chance import lopsided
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


def count_lacking(found: Candidates, people: People) -> tuple[Missing, ...]:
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


def warn_of_missing(found: Candidates, people: People, entered: Flags, starts: Flags) -> None:
    """`entered` marks the people who have an entry all the same, and `starts` those who start."""
    draft = people.draft
    repeats, dated = draft.mapping.design == "any-start", changing(draft.mapping.variables)[1]
    fate = "that start, or that day as a comparator, was" if repeats else "these subjects were"
    foreseen, impute = set(), IMPUTE if draft.complete else IMPUTE_INSTEAD
    for covariate, lost in found.lacking.items():
        if repeats and covariate.name not in dated and not draft.mapping.impute:
            doubts = _suspect_foresight(covariate.name, found, lost, starts, impute)
            foreseen.update([covariate.name] * len(doubts))
            draft.ledger.notes += doubts
    fixes = IMPUTE + KEEP_MISSING * (not foreseen)
    if not draft.complete:
        return
    lopsided_loss: list[Finding] = []
    if found.lacking and not foreseen:
        who = np.unique(found.person)
        arm = np.bincount(found.person, found.arm)[who] > 0
        reasons = f"a missing value in {listing(quoted(each.name) for each in found.lacking)}"
        has_events = people.line.counts[who] > 0
        lopsided_loss += suspect_left_out(
            ~entered[who], has_events, arm.astype(float), reasons, fixes
        )
    draft.ledger.notes += lopsided_loss
    # A doubt about the same values is the one warning.
    for covariate, lost in found.lacking.items():
        draft.ledger.note(
            "missing-values",
            "note" if lopsided_loss or covariate.name in foreseen else "warning",
            found.cell[lost],
            f"A missing value in {quoted(covariate.name)} at time zero: {fate} left out",
            ("Look further back" if covariate.name in dated else "Fill in the values")
            + (
                ", or impute them."
                if foreseen
                else ", impute them, or keep these subjects with an indicator."
            ),
            fixes,
        )


def _suspect_foresight(
    name: str, found: Candidates, lost: Flags, starts: Flags, impute: tuple[Fix, ...]
) -> list[Finding]:
    """An indicator is no remedy, since it gives those who lack the value no weight."""
    who = np.unique(found.person)
    lacks, never = np.bincount(found.person, ~lost)[who] == 0, ~starts[who]
    if not lopsided(lacks, never):
        return []
    evidence = (
        f"{percent(lacks[never].mean())} of those who never start have no {quoted(name)}, against "
        f"{percent(lacks[~never].mean())} of those who do. So the comparators are more often "
        "future starters, who had to survive until then."
    )
    remedy = (
        "If it was recorded because treatment began, remove it from the covariates, or impute it."
    )
    return [doubt("suspect-left-out", name, evidence, remedy, impute)]
