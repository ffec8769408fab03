"""What a remedy changed."""

from core.base.wording import capital, fixed
from core.diagnostics.summaries import by_arm
from core.records.diagnostics import Diagnostics
from core.records.result import Result, all_findings
from core.report.phrases import effect_text, overall


def _figures(found: Result | Diagnostics) -> dict[str, str]:
    diagnostics = (found.diagnostics if isinstance(found, Result) else found).pairs[0]
    reports = diagnostics.weights
    if diagnostics.over_time and diagnostics.study_weights:
        reports = (diagnostics.study_weights,)
    arms = [s for gap in reports for s in by_arm(gap)]
    smds = [abs(r.after.smd or 0) for r in diagnostics.balance if r.judged]
    figures = {
        "largest weight": fixed(max((s.quantiles[-1] / s.mean for s in arms), default=None), 1)
        + " times the mean",
        "worst imbalance": fixed(max(smds, default=None)),
        "warnings": str(sum(finding.grave for finding in all_findings(found))),
    }
    if isinstance(found, Result) and found.burden and diagnostics.labels.design:
        return {"count ratio": effect_text(found.burden.count_ratio), **figures}
    if isinstance(found, Result):
        return {"hazard ratio": effect_text(overall(found.contrasts[0].main)), **figures}
    return figures


def what_changed(before: Result | Diagnostics, after: Result | Diagnostics) -> str:
    """For the line that confirms a remedy."""
    old, new = _figures(before), _figures(after)
    changes = [
        f"{name} {old[name].removesuffix(' times the mean')} → {text}"
        for name, text in new.items()
        if old.get(name, text) != text
    ]
    return capital("; ".join(changes) or "nothing changed") + "."
