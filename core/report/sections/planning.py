"""A planned study: a sentence for its protocol, and the sizes tried."""

from core.base.wording import (
    capital,
    count,
    listing,
    percent,
    significant,
)
from core.records.scenario import Design
from core.records.setting import settings_of
from core.records.study import Study
from core.records.study_result import SizePlan
from core.report.content import Block, Paragraph, Table, number
from core.report.figures.studies import plan_plot
from core.report.phrases import with_error


def _strength(name: str, value: float) -> str:
    word = settings_of(Design)[name].choices.get(value, "").partition(":")[0].lower()
    name = name.replace("frailty", "unmeasured differences in risk")
    return (
        f"{word.replace('none', 'no')} {name}"
        if word
        else f"{name} {value:g} times as strong as moderate"
    )


def _years(value: float) -> str:
    return f"{value:g} year{'s' * (value != 1)}"


def cohort_phrase(design: Design) -> str:
    """A cohort's inputs, restated."""
    follow = f"{_years(design.follow_up)} of follow-up"
    if design.recruitment:
        follow = f"{_years(design.recruitment)} of recruitment and a further {follow}"
    parts = [f"{design.event_rate:g} events per person-year without treatment", follow]
    deaths = f"{design.death_rate:g} deaths per person-year (hazard ratio {design.death_hr:g})"
    parts.append(deaths if design.death_rate else "no deaths")
    lost = f"{design.censoring_rate:g} drop-outs per person-year"
    parts.append(lost if design.censoring_rate else "no drop-out")
    parts += [_strength(name, getattr(design, name)) for name in ("confounding", "frailty")]
    parts += ["treatment that can change after each event"] * design.switching
    return listing(parts, 99)


def plan_sentence(plan: SizePlan) -> str:
    study, design = plan.study, plan.study.design
    # A cohort's size for power is worked out from the spread, and no run at it need reach the goal.
    bound = "about" if design.cohort and plan.goal == "power" and plan.subjects else "at least"
    goal = f"{plan.goal} of {bound} {100 * plan.level:g}%"
    if plan.goal == "bias":
        goal = f"a bias of at most {plan.level:g} on the log scale"
    size = f"no size up to {count(study.subjects, 'subject')} gives"
    if plan.subjects:
        least = plan.subjects <= plan.points[0].subjects and not design.cohort
        size = f"{'as few as' if least else 'about'} {count(plan.subjects, 'subject')} give"
    effect = (
        f"a {'within-subject' if design.cohort else 'first-gap'} hazard ratio of "
        f"{study.effects[0]:g}"
    )
    what = f"the hazard ratio of gap {design.gaps}"
    if plan.until:
        what = f"the ratio of mean counts at {_years(float(significant(plan.until, 2)))}"
    elif design.cohort or design.scenario == "fixed":
        what = f"the hazard ratio pooled over {design.gaps} gaps"
    inputs = (
        f"{percent(study.prevalences[0])} treated" + f", {cohort_phrase(design)}" * design.cohort
    )
    test = ", in a two-sided test at the 5% level" * (plan.goal == "power")
    return (
        f"{capital(size)} {goal} for {effect}, judged by {what}{test}. This assumes {inputs} "
        f"({study.replicates:,} simulated studies of each size, {_settings(study)})."
    )


def _settings(study: Study) -> str:
    return "recommended analysis" if study.options.recommended else "analysis as first published"


def plan_section(plan: SizePlan) -> list[Block]:
    scale, digits = (1, 4) if plan.goal == "bias" else (100, 1)
    rows = [
        [
            number(point.subjects, 0),
            with_error(point.measure, digits, scale),
            number(point.failed, 0),
            "met" if point.met else "not met",
        ]
        for point in plan.points
    ]
    note = (
        "Monte Carlo standard errors are in brackets. A size at which over 5% of replicates fail "
        "does not meet the goal."
    )
    if plan.study.design.cohort and plan.goal == "power":
        note = (
            "Monte Carlo standard errors are in brackets. The answer need not be a size that was "
            "tried: it comes from the spread of the estimates, which is steadier than this count."
        )
        rows = [row[:-1] for row in rows]
    header = ["Subjects", plan.goal.capitalize() + ", %" * (scale > 1), "Failed", "Goal"]
    return [
        Paragraph(plan_sentence(plan), lead=True),
        plan_plot(plan),
        Table("Sizes tried", header[: len(rows[0])], rows, note),
    ]
