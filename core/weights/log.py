"""What the weight models did, gathered while they are fitted."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from core.base.findings import Finding
from core.records.record import Step
from core.weights.terms import Term


@dataclass
class Log:
    steps: list[Step] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def fitted(self, model: str, gap: int, terms: Iterable[Term], kind: str = "") -> None:
        """`terms` are those that the model ended with."""
        parts = tuple(dict.fromkeys(term.part or term.owner for term in terms))
        self.steps.append(Step(model, kind, parts, gap=gap))

    def fell_back(self, note: Finding, gap: int, model: str = "", touched: int = 0) -> None:
        """A step that is also a note."""
        self.steps.append(Step(note.code, model, gap=gap, touched=touched))
        self.findings.append(note)

    def extend(self, other: "Log") -> None:
        self.steps += other.steps
        self.findings += other.findings
