"""The record: what each step did, and the books of subjects, events and deaths.

The flow and the Methods are written from it, and never from the options.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

# What a step takes from: the files on their way to the cohort, or the cohort on its way to the
# hazard ratios or to the counts.
Account = Literal["cohort", "hazards", "counts"]


class UnbalancedError(RuntimeError):
    """A fault of Recurra's, never of the data."""


@dataclass(frozen=True)
class Tally:
    subjects: int = 0
    events: int = 0
    deaths: int = 0

    def __bool__(self) -> bool:
        return bool(self.subjects or self.events or self.deaths)


ByArm = tuple[Tally, ...]


def total(tallies: Iterable[Tally]) -> Tally:
    rows = [(each.subjects, each.events, each.deaths) for each in tallies]
    return Tally(*map(sum, zip(*rows, strict=True)))


@dataclass(frozen=True)
class Step:
    """One line of the record. Its `code` says what `terms` and `value` mean.

    A step with an `account` has `taken` from it, for the reason in `text`. `touched` counts the
    subjects whom it changed and kept. `gap` is 0 for none in particular, and `part` names the
    subgroup or further analysis, if the step was not the main one's.
    """

    code: str
    text: str = ""
    terms: tuple[str, ...] = ()
    value: float | None = None
    gap: int = 0
    touched: int = 0
    account: Account | None = None
    taken: ByArm = ()
    part: str = ""

    @property
    def total(self) -> Tally:
        return total(self.taken)


@dataclass(frozen=True)
class TableUse:
    """What became of a table's rows. Those `used` belong to a subject, who may yet be left out.

    `repeated` counts a subject's further rows in a table that has room for one.
    """

    name: str
    rows: int
    used: int
    unmatched: int = 0
    undated: int = 0
    repeated: int = 0


FALLBACKS = ("smaller-model", "near-balance", "few-switchers")
# The steps that can leave subjects out.
EXCLUDING = (
    *("ids-unmatched", "rule", "rule-unknown", "never-at-risk", "entered-late", "invalid"),
    *("no-index", "ended-in-index", "index-open", "other-treatment", "missing-values"),
    "no-time-zero",
)


@dataclass(frozen=True)
class Record:
    """Tallies go by the treatment at entry: the `arms`, reference first, then any other or none.

    `held` is what the files hold. It is empty in a result from before the record was kept.
    Under a design, the arms have so many `entries`, which hold what is `entered`. There a person
    can be in both arms, and counts once in each.
    """

    arms: tuple[str, ...]
    held: ByArm
    cohort: ByArm
    steps: tuple[Step, ...] = ()
    hazards: ByArm = ()
    counts: ByArm = ()
    tables: tuple[TableUse, ...] = ()
    entered: ByArm = ()
    entries: tuple[int, ...] = ()

    @property
    def compared(self) -> ByArm:
        """What the estimates start from."""
        return self.entered or self.cohort

    @property
    def staying(self) -> bool:
        """Whether a design's subjects count only while they stay in their arm."""
        return any(step.terms[0] == "staying" for step in self.all("design"))

    @property
    def on_study_time(self) -> bool:
        """Whether a design's weights on study time serve the gaps too."""
        return self.staying or any(step.text == "any-start" for step in self.all("design"))

    def all(self, *codes: str) -> list[Step]:
        """The main analysis's steps of these kinds."""
        return [step for step in self.steps if step.code in codes and not step.part]

    def first(self, code: str) -> Step | None:
        return next(iter(self.all(code)), None)

    def taking(self, account: Account) -> list[Step]:
        return [step for step in self.steps if step.account == account]

    def events_taken(self, account: Account, number: int) -> list[tuple[int, Step]]:
        """The steps that took any events from contrast `number`, each with how many."""
        taken = ((total((s.taken[0], s.taken[number + 1])).events, s) for s in self.taking(account))
        return [(events, step) for events, step in taken if events]

    def of_pair(self, number: int) -> Tally:
        """The cohort's reference arm, with the arm that contrast `number` compares with it."""
        return total((self.compared[0], self.compared[number + 1]))

    @property
    def kept(self) -> bool:
        return bool(self.held)

    @property
    def deaths_known(self) -> bool:
        return bool(self.all("death"))

    @property
    def changes_in_gaps(self) -> bool:
        """Whether anybody can have been off the treatment on which their gap began."""
        return bool(self.all("treatment-changes-in-gap", "treatment-dated"))

    @property
    def death_censors(self) -> bool:
        """Whether the gap-time estimates are as if nobody died."""
        return total(self.cohort).deaths > 0 and any(s.text != "event" for s in self.all("death"))

    def with_steps(self, steps: Iterable[Step]) -> "Record":
        return replace(self, steps=tuple(dict.fromkeys((*self.steps, *steps))))

    def check(self) -> None:
        """In every arm, each account's start must equal its end plus what its steps took."""
        accounts: dict[Account, tuple[ByArm, ByArm]] = {
            "cohort": (self.held, self.cohort),
            "hazards": (self.compared, self.hazards),
            "counts": (self.compared, self.counts),
        }
        for account, (start, end) in accounts.items():
            lines = [end, *(step.taken for step in self.taking(account))]
            found = tuple(map(total, zip(*lines, strict=True)))
            if end and found != start:
                raise UnbalancedError(f"The {account} account explains {found}, not {start}.")
        for each in self.tables:
            if each.rows != each.used + each.unmatched + each.undated + each.repeated:
                raise UnbalancedError(f"The rows of {each} do not add up.")
