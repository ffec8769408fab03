"""Named remarks about the data and the analysis, the same in window, terminal and report."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from core.base.wording import listing

Level = Literal["error", "warning", "note"]
LEVELS: tuple[Level, ...] = ("error", "warning", "note")
Page = Literal["Data", "Columns", "Weights", "Balance"]
SUBJECTS_KEPT = 1000
SHOWN = 3
CONFIRM = "It is right as it is"
# Signs that some subjects have few others to stand in for them, from the cause to its effects.
THIN_SUPPORT = (
    *("separation", "poor-overlap", "censoring-overlap", "few-stay"),
    *("extreme-weights", "low-ess", "count-weights", "mean-weight", "unlike-distributions"),
)


@dataclass(frozen=True)
class Fix:
    """A remedy that one click applies.

    Each change is a setting's name and the text that its flag would be given: '' turns a switch
    on, and None brings back the default.
    """

    label: str
    changes: tuple[tuple[str, str | None], ...]


def fix(label: str, **changes: str | None) -> tuple[Fix]:
    return (Fix(label, tuple(changes.items())),)


@dataclass(frozen=True)
class Finding:
    """One remark.

    Identifiers stay out of `message`, in `subjects`, so that a report can leave them out.
    `pages` says where the window shows it, besides the results. `part` names the subgroup or
    further analysis that raised it, if the main one did not.
    """

    code: str
    level: Level
    message: str
    remedy: str = ""
    subjects: tuple[str, ...] = ()
    fixes: tuple[Fix, ...] = ()
    pages: tuple[Page, ...] = ()
    part: str = ""

    @property
    def grave(self) -> bool:
        """A warning or an error, not a mere note."""
        return self.level != "note"

    @property
    def suspicion(self) -> bool:
        """A doubt about the mapping or the values that the analyst has not answered."""
        return self.grave and self.code.startswith("suspect-")

    @property
    def voids(self) -> bool:
        """A doubt or an error, which can void everything else."""
        return self.suspicion or self.level == "error"

    def text(self, identifiers: bool = False) -> str:
        """The message and its remedy, with the subjects concerned if `identifiers`."""
        # Not all of them are kept, so how many more there are is for the message to say.
        shown = [*self.subjects[:SHOWN], *["others"] * (len(self.subjects) > SHOWN)]
        named = f"Subjects: {listing(shown, len(shown))}." if identifiers and shown else ""
        return " ".join(part for part in (self.message, named, self.remedy) if part)


def on_page(page: Page, findings: Iterable[Finding]) -> list[Finding]:
    """Place the findings of one stage of the work on its page."""
    return [replace(f, pages=tuple(dict.fromkeys((page, *f.pages)))) for f in findings]


def by_level(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Suspicions, which can void everything else, then the gravest first. Without repeats."""
    return tuple(
        sorted(dict.fromkeys(findings), key=lambda f: (not f.suspicion, LEVELS.index(f.level)))
    )


def one_per_cause(findings: Iterable[Finding]) -> list[Finding]:
    """Of the warnings about thin support, the first stays one, and the others become notes."""
    found = list(findings)
    alike = [f for f in found if f.level == "warning" and f.code in THIN_SUPPORT and not f.part]
    rest = sorted(alike, key=lambda finding: THIN_SUPPORT.index(finding.code))[1:]
    return [replace(f, level="note") if f in rest else f for f in found]
