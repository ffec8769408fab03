"""The contents of each report, in order. Every format is written from these."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from core.base.wording import MONTHS, listing
from core.records.result import Contrast, Pin, Result, all_findings
from core.records.study_result import SizePlan, StudyResult
from core.report.content import (
    Block,
    Document,
    Heading,
    Paragraph,
    Plot,
    Remarks,
    for_contrast,
    numbered,
)
from core.report.sections import (
    balance,
    burden,
    effects,
    flow,
    over_time,
    planning,
    scenario,
    studies,
    subjects,
    variants,
    verdicts,
    weights,
)
from core.report.sections.methods import methods_section
from core.report.sections.paper import study_verdict
from core.report.sections.record import guidelines_table, record_section
from core.report.sections.summary import for_the_reader, question, result_coding, summary_section
from core.report.sections.trial import trial_section
from core.report.words import Words


def _today() -> str:
    today = date.today()
    return f"{today.day} {MONTHS[today.month - 1]} {today.year}"


def analysis_document(
    result: Result,
    pins: Sequence[Pin] = (),
    identifiers: bool = False,
    appendix: bool = True,
    check: StudyResult | None = None,
) -> Document:
    """`check` is a simulation of these data and settings, whose verdict is then reported."""
    diagnostics = result.diagnostics
    design, verdict = diagnostics.labels.design, verdicts.check_verdict(check) if check else []
    verdict = [replace(b, brief=True) if isinstance(b, Remarks) else b for b in verdict]
    # Where counts lead, the forest says enough of the hazard ratios.
    hazards = [effects.hazard_forest(result), *(() if design else effects.hazard_tables(result))]
    counts = burden.burden_section(result)
    blocks = numbered(
        {
            "Summary": summary_section(result, identifiers, verdicts.check_warning(check)),
            "Design": trial_section(result),
            "Subjects": [
                *subjects.subjects_section(diagnostics),
                *over_time.leaving_table(diagnostics.pairs[0]),
            ],
            "Results": [
                *(counts + hazards if design else hazards + counts),
                *variants.subgroups_section(result),
                *variants.imputation_table(result),
                *variants.sensitivity_section(result),
                *variants.comparison_section(pins, result),
                *balance.love_plots(diagnostics),
            ],
            "Check by simulation": verdict,
            "Methods": methods_section(result),
        }
    )
    if appendix:
        chapters = _appendix(result, identifiers, check)
        guide = guidelines_table([*blocks, *numbered(chapters, "A")])
        blocks += numbered(
            chapters | {"Record": [guide, result_coding(result), *record_section(result)]}, "A"
        )
    made = diagnostics.facts.provenance
    files = [each.file for each in made.inputs] if made else []
    subtitle = [_today(), listing(dict.fromkeys(files), 4), " ".join(result.versions[0])]
    return Document(question(result), " · ".join(filter(None, subtitle)), blocks)


def _appendix(
    result: Result, identifiers: bool, check: StudyResult | None
) -> dict[str, list[Block]]:
    options = result.facts.options

    def each(section: Callable[[Contrast], Sequence[Block]]) -> list[Block]:
        blocks: list[Block] = []
        for k, contrast in enumerate(result.contrasts):
            own = section(contrast)
            if result.several and own:
                blocks.append(Heading(Words(contrast.diagnostics.labels).contrast))
            blocks += (
                replace(b, name=for_contrast(b.name, k)) if isinstance(b, Plot) else b for b in own
            )
        return blocks

    def gaps(one: Contrast) -> list[Block]:
        found = one.diagnostics
        counts = subjects.counts_table(found.counts, found.labels, len(one.estimates))
        curves, details = (
            effects.curves_section(one, result.facts.record),
            effects.details_section(one, options),
        )
        hazards = effects.hazard_tables(result) if found.labels.design else []
        return [counts, *hazards, *curves, *details, *variants.sensitivity_table(one)]

    def weighed(one: Contrast) -> list[Block]:
        found = one.diagnostics
        own = weights.weights_section(found, options, weights.weighed(found), identifiers)
        return [*own, *over_time.leaving_plot(found), *over_time.leaving_model(found)]

    diagnostics, findings = result.diagnostics, all_findings(result)
    return {
        "Appendix: who is counted": [
            *flow.tables_table(result.facts.record),
            *flow.books_table(result.facts.record, diagnostics.labels),
        ],
        "Gap by gap": each(gaps),
        "Total counts": each(burden.burden_details),
        "Weights": each(weighed),
        "Balance": each(lambda one: balance.balance_section(one.diagnostics)),
        "Missing values": [
            *subjects.missing_table(diagnostics.facts.flow, diagnostics.labels),
            *each(lambda one: variants.imputation_details(one.diagnostics, result.facts)),
        ],
        "Simulation": verdicts.check_tables(check) if check else [],
        "All findings": [
            for_the_reader(findings, diagnostics.labels, identifiers)
            if findings
            else Paragraph("None.")
        ],
    }


def study_document(result: StudyResult) -> Document:
    record = studies.record_section(result)
    if result.fitted:
        verdict, tables = verdicts.check_verdict(result), verdicts.check_tables(result)
        blocks = numbered({"Verdict": verdict, "Results": tables, "Record": record})
        return Document("A check of the analysis by simulation", _today(), blocks)
    results = studies.results_section(result, -1)
    for view in range(min((len(cell.views) for cell in result.cells), default=0) - 1):
        results += studies.performance_tables(result, view)
    chapters = {
        "Verdict": study_verdict(result),
        "Design": scenario.design_section(result.study),
        "True values": studies.calibration_table(result),
        "Results": results,
        "Record": record,
    }
    subtitle = f"{scenario.study_name(result.study)} · {_today()}"
    return Document("Simulation study", subtitle, numbered(chapters))


def plan_document(plan: SizePlan) -> Document:
    design = scenario.design_section(plan.study, sized=False)
    blocks = numbered({"Result": planning.plan_section(plan), "Design": design})
    return Document("Sample size", f"{scenario.study_name(plan.study)} · {_today()}", blocks)


def terminal_summary(result: Result | StudyResult | SizePlan) -> list[Block]:
    if isinstance(result, SizePlan):
        return planning.plan_section(result)
    if isinstance(result, StudyResult):
        if result.fitted:
            return [*verdicts.check_verdict(result), *verdicts.check_tables(result)]
        results = studies.results_section(result, -1) or studies.calibration_table(result)
        return [
            Heading(scenario.study_name(result.study)),
            *study_verdict(result),
            *results,
        ]
    return [
        *summary_section(result, identifiers=True),
        result_coding(result),
        *effects.hazard_tables(result),
        *(effects.every_estimate(each, result.facts.options) for each in result.contrasts),
        *burden.burden_section(result),
        *variants.subgroups_section(result),
        *variants.imputation_table(result),
        *(block for each in result.contrasts for block in variants.sensitivity_table(each)),
    ]
