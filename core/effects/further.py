"""What a subgroup, the complete cases or another choice has to say, passed up to the result."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from core.base.findings import Finding
from core.base.wording import listing
from core.diagnostics.result_rules import NOT_FOLLOWED, check_intervals
from core.effects.intervals import Estimated
from core.records.record import FALLBACKS
from core.weights.comparison import Weighted
from core.weights.log import Log


def said_in(part: str, weighted: Weighted, found: Estimated | None) -> Log:
    """The warnings and fallbacks of one pair of arms, where `part` completes 'In …'."""
    findings = list(weighted.log.findings)
    if found:
        findings += found.findings()
        findings += check_intervals(found.estimates, found.burden, weighted.options.replicates)
        findings += [NOT_FOLLOWED] * bool(weighted.counted and not found.fitted)
    return Log(
        [replace(step, part=part) for step in weighted.log.steps if step.code in FALLBACKS],
        [
            replace(finding, part=part)
            for finding in findings
            if finding.grave or finding.code in (*FALLBACKS, "failed-replicates")
        ],
    )


def pass_up(findings: Iterable[Finding], main: Collection[Finding]) -> Iterator[Finding]:
    """One for each kind, unless the `main` analysis says the same.

    None is an error of the whole, and none keeps its button, which would change the whole.
    """
    said = {finding.message for finding in main}
    kinds: dict[tuple[str, bool], list[Finding]] = {}
    for finding in findings:
        if finding.message not in said:
            kinds.setdefault((finding.code, finding.grave), []).append(finding)
    for (code, grave), (first, *rest) in kinds.items():
        message = f"In {first.part}: {first.message}"
        if others := [part for part in dict.fromkeys(f.part for f in rest) if part != first.part]:
            message += f" The like holds in {listing(others)}."
        yield Finding(code, "warning" if grave else "note", message, part=first.part)
