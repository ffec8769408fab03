"""How many events by a time since entry, and who dies."""

from collections.abc import Callable

from core.base.wording import ABSENT, capital, decimals_for
from core.records.burden import ArmBurden, Burden
from core.records.result import Contrast, Result
from core.report.content import Block, Number, Table, for_contrast, number, share, written
from core.report.figures.effects import burden_plot
from core.report.phrases import effect_text, p_text
from core.report.words import Words


def ratios_table(burden: Burden, words: Words) -> Table:
    events, event, deaths = words.events, words.event, burden.arms[0].deaths is not None
    digits = max(1, decimals_for(max(arm.count for arm in burden.arms) or 1))
    lines = [
        (
            "Count ratio",
            f"Mean {events} per subject" + ", stopping at death" * deaths,
            "count_ratio",
        ),
        ("Count difference", "The same, as a difference", "count_difference"),
        ("Ratio of rates while alive", f"Mean {events} over mean time alive", "rate_alive_ratio"),
        ("Rate ratio", "The rate among those still followed", "rate_ratio"),
        ("Negative binomial ratio", "A subject's rate, taken as steady", "negative_binomial_ratio"),
        ("Composite ratio", f"The rate of {events} and death together", "composite_ratio"),
        (
            "Risk difference, percentage points",
            f"The risk of any {event}",
            "first_event_difference",
        ),
        ("Hazard ratio for death", "The rate of death among the living", "death_hr"),
        ("Death difference, percentage points", "The risk of death", "death_risk_difference"),
    ]
    rows = []
    for title, meaning, name in lines:
        if (found := burden.effect(name)) or name == "count_ratio":
            form = (1, 100) if title.endswith("points") else (digits, 1)
            rows.append([title, meaning, effect_text(found, *form), p_text(found)])
    note = "Weighted. The rate ratio is from the Andersen-Gill model, with a robust variance."
    if df := burden.count_ratio and burden.count_ratio.df:
        note += f" Intervals use Student's t with {df:,.0f} degrees of freedom."
    lasting = (
        "they stay in their arm"
        if words.labels.design
        else "each gap begins on their first treatment"
    )
    note += f" Subjects count for as long as {lasting}." * burden.staying
    title = f"{words.contrast}: {events}{' and deaths' * deaths} by {words.time(burden.until)}"
    header = ["Measure", "What it compares", "Estimate (95% CI)", "p"]
    return Table(title, header, rows, note, frozenset({0}), "burden")


def arms_table(burden: Burden, words: Words) -> Table:
    events, years = capital(words.events), words.years
    lines: dict[str, Callable[[ArmBurden], str]] = {
        "Subjects, crude": lambda arm: number(arm.subjects, 0),
        f"{events}, crude": lambda arm: number(arm.events, 0),
        "Deaths, crude": lambda arm: number(arm.deaths, 0),
        words.timed("Person-time, crude"): lambda arm: written(arm.person_time),
        f"Mean {words.events} per subject": lambda arm: written(arm.count),
        "Its standard error": lambda arm: written(arm.count_se),
        f"Risk of any {words.event}": lambda arm: share(arm.first_event_risk),
        "Risk of death": lambda arm: share(arm.death_risk),
        words.timed("Mean time alive"): lambda arm: written(arm.time_alive),
        f"{events} per {'year' if years else 'unit of time'} alive": lambda arm: written(
            arm.rate_alive / (years or 1)
        ),
    }
    rows = [[name, *map(cell, burden.arms[::-1])] for name, cell in lines.items()]
    if burden.dispersion is not None:
        rows.append(["Negative binomial dispersion", written(burden.dispersion), Number("")])
    note = (
        "Weighted, unless crude." + " Subjects count until they leave their arm." * burden.staying
    )
    note += " What a comparator's entries share counts once." * words.repeats
    title = f"Each arm, up to {words.time(burden.until)}"
    header = ["", words.title(1), words.title(0)]
    return Table(title, header, [row for row in rows if row[1] != ABSENT], note)


def burden_section(result: Result) -> list[Block]:
    blocks: list[Block] = []
    for k, each in enumerate(result.contrasts):
        if each.burden:
            labels, name = each.diagnostics.labels, for_contrast("mean-count", k)
            blocks += [
                burden_plot(each.burden, labels, name),
                ratios_table(each.burden, Words(labels)),
            ]
    return blocks


def burden_details(result: Contrast) -> list[Block]:
    return [arms_table(result.burden, Words(result.diagnostics.labels))] if result.burden else []
