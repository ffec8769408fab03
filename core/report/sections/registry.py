"""The simulation study of a registry: the designs beside the analyses that they replace."""

import math

from core.base.wording import count, duration, percent, ratio
from core.records.study import Study
from core.records.study_result import Cell, StudyResult
from core.report.content import Block, Paragraph, Table, number, share, written
from core.simulation.registry_trials import ANALYSES, UNTIL


def describe_registry(study: Study) -> str:
    design = study.design
    choice = (
        "one of two drugs is started at the first"
        if design.starts == "new-users"
        else "the drug may be started at any"
    )
    marker = f" The drug adds {design.marker_shift:g} to later markers." * bool(design.marker_shift)
    return (
        "Subjects are followed for 1 to 3 years, with the year before on record. Age, a "
        "level of unmeasured risk and a marker that is measured every 60 to 120 days act on "
        f"events and on death. Visits come about monthly, and {choice}, by age, the marker and "
        "last year's events. Each supply of 30 days is renewed up to 20 days late, or never, "
        f"which a high marker or a recent event makes likelier.{marker} The effect multiplies a "
        "subject's own rate while they are covered. The targets come from one large registry in "
        f"which everybody stays, for {duration(study.options.until or UNTIL)} days. Each effect "
        f"has {count(study.replicates, 'data set')} of {count(study.subjects, 'subject')}."
    )


def registry_verdict(result: StudyResult) -> list[Block]:
    def said(cell: Cell) -> str:
        ours, ever = (cell.ratios[f"{start}count_ratio"] for start in ("", "ever_treated_"))
        mean, flagged = ours.value("mean_log_hr"), ever.value("mean_log_hr")
        if mean is None or flagged is None:
            return "Too few data sets could be analysed."
        return (
            f"Where staying on has a count ratio of {ratio(math.exp(ours.target_log_hr))}, the "
            f"design gives {ratio(math.exp(mean))} on average, and "
            f"{percent(ours.value('coverage'))} of its intervals hold the truth. “Ever treated” "
            f"gives {ratio(math.exp(flagged))}."
        )

    return [Paragraph(" ".join(map(said, result.cells)), lead=True)] * bool(result.cells)


def registry_tables(result: StudyResult) -> list[Block]:
    header = ["Effect", "Analysis", "Target", "Mean estimate", "Bias of its log", "Covers"]
    header += ["Finds an effect", "Failed"]
    note = (
        "Every analysis is held to the effect of staying on. “As started” aims at another, the "
        "effect of starting. Failed data sets are left out."
    )
    tables: list[Block] = []
    for name, title in (
        ("count_ratio", "The count ratio"),
        ("death_hr", "The hazard ratio for death"),
        ("", "The pooled hazard ratio"),
    ):
        rows, strong = list[list[str]](), set()
        for cell in result.cells:
            for start, analysis in ANALYSES.items():
                if not (
                    view := cell.ratios[start + name] if name else not start and cell.views[-1]
                ):
                    continue
                mean = view.value("mean_log_hr")
                strong |= {len(rows)} if name and not start else set()
                rows.append(
                    [
                        written(math.exp(cell.conditional_log_hr), ratio),
                        analysis,
                        written(math.exp(view.target_log_hr), ratio),
                        written(None if mean is None else math.exp(mean), ratio),
                        number(view.value("bias"), 3),
                        share(view.value("coverage")),
                        share(view.value("power")),
                        number(view.failed, 0),
                    ]
                )
        tables.append(Table(title, header, rows, note * (not tables), frozenset(strong)))
    return tables
