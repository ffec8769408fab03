"""The form of a suspicion, and what becomes of one that the analyst has answered."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from core.base.findings import CONFIRM, Finding, Fix, fix


def doubt(
    code: str, column: str, evidence: str, remedy: str, fixes: tuple[Fix, ...] = ()
) -> Finding:
    """A warning whose last fix says that all is well."""
    answer = fix(CONFIRM, confirmed=f"{code}:{column}")
    return Finding(code, "warning", evidence, remedy, fixes=(*fixes, *answer))


def with_answers(findings: Iterable[Finding], confirmed: Collection[str]) -> list[Finding]:
    """A confirmed doubt stays on record, as a note."""
    return [
        replace(f, level="note", remedy="The analyst confirmed that this is right.", fixes=())
        if f.fixes and dict(f.fixes[-1].changes).get("confirmed") in confirmed
        else f
        for f in findings
    ]
