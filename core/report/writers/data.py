"""Results for other programs: JSON, and a study as CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from core.base.findings import Finding
from core.records.burden import Burden
from core.records.result import Estimates, Result, all_findings
from core.records.study import Study
from core.records.study_result import Cell, Performance, SizePlan, StudyResult
from core.replication.command import fix_arguments
from core.simulation.published import published_row

FORMAT = 1
ALWAYS = ("mean_log_hr", "bias_percent", "ase", "ese", "rse", "rmse", "coverage")


def to_dict(result: Result | StudyResult | SizePlan, identifiers: bool = False) -> dict[str, Any]:
    """The content of `--json`. Subjects' IDs are in it only with `identifiers`."""
    if isinstance(result, Result):
        content = _analysis(result, identifiers)
    elif isinstance(result, StudyResult):
        content = _study(result)
    else:
        content = asdict(result)
    return json.loads(json.dumps({"format": FORMAT, **content}, allow_nan=False))


def to_json(result: Result | StudyResult | SizePlan, identifiers: bool = False) -> bytes:
    return (json.dumps(to_dict(result, identifiers), indent=2) + "\n").encode()


def _estimates(estimates: Estimates) -> dict[str, object]:
    pooled = asdict(estimates.pooled)
    del pooled["event"]
    return {"estimates": list(map(asdict, estimates.gaps)), "pooled": pooled}


def _burden(burden: Burden | None) -> dict[str, object] | None:
    if burden is None:
        return None
    found = asdict(burden)
    for arm in found["arms"]:
        del arm["counts"], arm["survival"], arm["followed"]
    del found["ticks"]
    return found


def _analysis(result: Result, identifiers: bool) -> dict[str, object]:
    """The top level is the first contrast, with every contrast's findings."""
    diagnostics, each = (
        result.diagnostics,
        [_contrast(result, k, identifiers) for k in range(len(result.contrasts))],
    )
    made = diagnostics.facts.provenance
    contrasts = [
        {
            "treated": r.diagnostics.labels.treated,
            "untreated": r.diagnostics.labels.untreated,
            **found,
        }
        for r, found in zip(result.contrasts, each, strict=True)
    ]
    return {
        **each[0],
        "findings": _findings(all_findings(result), identifiers),
        "contrasts": contrasts if made and made.mapping.reference is not None else [],
        "joint_test": result.joint_test and asdict(result.joint_test),
        "joint_count_test": result.joint_count_test and asdict(result.joint_count_test),
        "flow": diagnostics.facts.flow and asdict(diagnostics.facts.flow),
        "record": asdict(result.facts.record),
        "coding": asdict(diagnostics.labels),
        "options": asdict(diagnostics.facts.options),
        "input": made and asdict(made),
        "versions": dict(result.versions),
    }


def _findings(findings: Iterable[Finding], identifiers: bool) -> list[dict[str, object]]:
    return [
        {
            "code": finding.code,
            "level": finding.level,
            "message": finding.message,
            "remedy": finding.remedy,
            "fixes": [{"label": f.label, "flags": fix_arguments(f)} for f in finding.fixes],
            **({"subjects": finding.subjects} if identifiers else {}),
        }
        for finding in findings
    ]


def _contrast(whole: Result, number: int, identifiers: bool) -> dict[str, object]:
    result, plan = whole.contrasts[number], whole.facts.plan
    diagnostics, imputation = (
        result.diagnostics,
        whole.diagnostics.imputation_of(result.diagnostics),
    )
    balance = [
        {
            "event": row.event,
            "covariate": row.covariate,
            **({} if row.within is None else {"treated_before": row.within}),
            **{
                f"{name}_{when}": getattr(getattr(row, when), name)
                for name in ("smd", "variance_ratio", "ks")
                for when in ("before", "after")
            },
            "by_design": row.by_design,
        }
        for row in diagnostics.balance
    ]
    return {
        **_estimates(result.main),
        "burden": _burden(result.burden),
        "subgroups": list(map(asdict, result.subgroups)),
        "sensitivity": [
            {
                "name": v.name,
                **_estimates(v.estimates),
                "count_ratio": v.count_ratio and asdict(v.count_ratio),
            }
            for v in result.sensitivity
        ],
        "as_started": result.as_started and asdict(result.as_started),
        "over_time": diagnostics.over_time and asdict(diagnostics.over_time),
        "imputation": imputation and asdict(imputation),
        "complete_cases": result.complete_cases
        and {
            **_estimates(result.complete_cases),
            "count_ratio": result.complete_count_ratio and asdict(result.complete_count_ratio),
        },
        "follow_up": list(map(asdict, whole.diagnostics.follow_up_of(number))),
        "censoring": plan.censoring,
        "treatment": "time-varying" if plan.varying else "fixed",
        "comparisons": {other.method: _estimates(other) for other in result.comparisons[:-1]},
        "equality_test": result.equality and asdict(result.equality),
        "curves": [
            {
                "event": gap.event,
                "time": gap.time,
                "risk": asdict(gap.risk),
                "restricted_mean": asdict(gap.restricted_mean),
                "proportionality_p": gap.proportionality_p,
            }
            for gap in result.curves
        ],
        "weights": [
            {
                "event": gap.event,
                "mean": gap.summaries[0].mean,
                "max": gap.summaries[0].quantiles[-1],
                "ess": gap.summaries[0].ess,
                "summaries": list(map(asdict, gap.summaries)),
            }
            for gap in diagnostics.weights
        ],
        "balance": [row for row in balance if "treated_before" not in row],
        "balance_within": [row for row in balance if "treated_before" in row],
        "balance_with_start": list(map(asdict, diagnostics.representativeness)),
        "findings": _findings(result.findings, identifiers),
        "counts": list(map(asdict, diagnostics.counts)),
    }


def _view(view: Performance) -> dict[str, object]:
    return {
        "event": view.event,
        "true_log_hr": view.true_log_hr,
        "target_log_hr": view.target_log_hr,
        "target_log_hr_mcse": view.target_error,
        "failed": view.failed,
        **dict.fromkeys(ALWAYS),
        **{name: measure.value for name, measure in view.measures.items()},
        **{f"{name}_mcse": measure.error for name, measure in view.measures.items()},
    }


def _cell(cell: Cell) -> dict[str, object]:
    names = ("prevalence", "marginal_hr_1", "conditional_log_hr", "horizon")
    return {name: getattr(cell, name) for name in names}


def _cells(study: Study, cells: Iterable[Cell]) -> list[dict[str, object]]:
    return [
        {
            **_cell(cell),
            **_view(cell.views[-1]),
            "conditional_hr": round(math.exp(cell.conditional_log_hr), 10),
            "intercepts": cell.intercepts,
            "gaps": [_view(view) for view in cell.views if view.event],
            "until": cell.until,
            "ratios": {name: _view(view) for name, view in cell.ratios.items()},
            "published": published_row(study, cell),
        }
        for cell in cells
    ]


def _study(result: StudyResult) -> dict[str, object]:
    cells, fitted = _cells(result.study, result.cells), result.fitted
    if result.study.table == 1:
        blank = dict.fromkeys(("prevalence", *ALWAYS))
        cells = [
            {**blank, **asdict(row), "target_log_hr": row.true_log_hr, "failed": 0}
            for row in result.calibration
        ]
    return {
        "cells": cells,
        "complete": result.complete,
        "likeness": fitted and list(map(asdict, fitted.likeness)),
        "fitted": fitted and {**asdict(fitted), "trusted": fitted.trusted},
        "compared": {name: _cells(result.study, each) for name, each in result.compared.items()},
        "calibration": list(map(asdict, result.calibration)),
        "study": asdict(result.study),
        "versions": dict(result.versions),
    }


def to_csv(result: StudyResult | SizePlan) -> bytes:
    """One row per cell and gap, or per size tried. A pooled estimate has no `event`."""
    rows: list[dict[str, object]]
    if isinstance(result, SizePlan):
        rows = [
            {
                "subjects": point.subjects,
                result.goal: point.measure and point.measure.value,
                f"{result.goal}_mcse": point.measure and point.measure.error,
                "failed": point.failed,
                "met": point.met,
            }
            for point in result.points
        ]
    else:
        rows = [{**_cell(cell), **_view(view)} for cell in result.cells for view in cell.views]
        rows += [
            {**_cell(cell), **_view(view), "ratio": name}
            for cell in result.cells
            for name, view in cell.ratios.items()
        ]
        rows = rows or list(map(asdict, result.calibration))
    text = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
