"""Named remarks about the data and the analysis, the same in window, terminal and report."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from core.wording import listing

Level = Literal["error", "warning", "note"]
LEVELS: tuple[Level, ...] = ("error", "warning", "note")
SUBJECTS_KEPT = 1000


@dataclass(frozen=True)
class Finding:
    """One remark.

    Identifiers stay out of `message`, in `subjects`, so that a report can leave them out.
    `fix` is a field of `Options` and the value of it that applies the remedy.
    """

    code: str
    level: Level
    message: str
    remedy: str = ""
    subjects: tuple[str, ...] = ()
    fix: tuple[str, str] | None = None

    @property
    def grave(self) -> bool:
        """A warning or an error, not a mere note."""
        return self.level != "note"

    def text(self, identifiers: bool = False) -> str:
        """The message and its remedy, with the subjects concerned if `identifiers`."""
        named = f"Subjects: {listing(self.subjects, 20)}." if identifiers and self.subjects else ""
        return " ".join(part for part in (self.message, named, self.remedy) if part)


def by_level(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The gravest first, without repeats."""
    return tuple(sorted(dict.fromkeys(findings), key=lambda found: LEVELS.index(found.level)))
