"""The first page: three questions under the headline, and the warnings that bear on them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from core.base.findings import Finding
from core.base.wording import ABSENT, capital, decimals_for, fixed, listing, p_phrase, percent
from core.records.facts import FollowUp, Labels
from core.records.mapping import Mapping
from core.records.record import Record, total
from core.records.result import AsStarted, Contrast, Ratio, Result, all_findings
from core.report.content import Block, Number, Paragraph, Remarks, Table
from core.report.phrases import (
    POPULATIONS,
    SELECTION,
    change,
    chi_square,
    effect_text,
    if_unsure,
    overall,
    p_text,
)
from core.report.sections.cohort import who
from core.report.sections.courses import straying
from core.report.sections.headline import headline
from core.report.sections.weighting import adjusted_for
from core.report.words import Words

# The lines of a file that the reader does not have.
LINES = re.compile(r"; lines? \d[^()]*(?=\))| \(lines? \d[^()]*\)")


def question(result: Result) -> str:
    words = Words(result.diagnostics.labels)
    events = words.events if words.labels.event_name else "recurrent events"
    subject = capital(words.name(words.labels.treatment)) if result.several else words.contrast
    return f"{subject}: the effect on {events}"


def errors(result: Result) -> tuple[Finding, ...]:
    """With doubts about the data. They can void everything else, so they come first."""
    return tuple(finding for finding in all_findings(result) if finding.voids)


def for_the_reader(findings: Sequence[Finding], labels: Labels, identifiers: bool) -> Remarks:
    """In the study's words, and without what the analyst could do about them."""
    said = (replace(f, message=Words(labels).plain(f.message)) for f in findings)
    return Remarks(tuple(said), identifiers, brief=True)


def warnings(result: Result) -> tuple[Finding, ...]:
    """All but those that stand in or before the headline."""
    grave = (f for f in all_findings(result) if f.grave and not f.voids)
    return tuple(finding for finding in grave if finding.code != "death-differs")


def _with_starting(rows: list[list[str]], result: Contrast) -> list[list[str]]:
    """Under a design the count comes first, and the effect of starting follows that of staying."""
    soon, many, dies = ([row] for row in rows)
    started = result.as_started or AsStarted()
    for own, found in (
        (soon, started.pooled),
        (many, started.count_ratio),
        (dies, started.death_hr),
    ):
        if found:
            own.append(["", "As started, whatever they did later.", own[0][2], *_figures(found)])
    return [*many, *dies, *soon] if result.burden else [*soon, *many, *dies]


def _answers(result: Contrast, follow_up: Sequence[FollowUp], record: Record) -> list[list[str]]:
    diagnostics, burden = result.diagnostics, result.burden
    words, main = Words(diagnostics.labels), overall(result.main)
    one, other = words.arm(1), words.arm(0)
    known = any(arm.deaths is not None for arm in follow_up)
    soon = "The warnings say why there is no estimate."
    if main.hr is not None:
        soon = f"The hazard was {change(main.hr).format(one, other)}"
        soon += ", as if nobody died" * record.death_censors + f"{if_unsure(main)}."
    rows = [[f"How soon is the next {words.event}?", soon, "Hazard ratio", *_figures(main)]]
    blank = ["", Number(ABSENT), Number(ABSENT)]
    if burden is None:
        findings = (finding for finding in result.findings if not finding.part)
        why = next((f.message for f in findings if f.code == "no-burden"), "Not estimable.")
        why = why if follow_up else "This result was saved before Recurra gave counts."
        rows.append([f"How many {words.events}?", why, *blank])
        died = "Death is not recorded, or has no role in this analysis."
        if known and record.on_study_time:
            held = total(record.cohort)
            died = f"In all, {held.deaths:,} of {held.subjects:,} died. The arms are not compared."
        elif known:
            dead = (f"{arm.deaths:,} of {arm.subjects:,}" for arm in follow_up[::-1])
            died = f"Unweighted, {next(dead)} died with {one}"
            died += f" and {next(dead)} with {other}."
        return [*rows, ["Who dies?", died, *blank]]
    by, (low, high) = f"by {words.time(burden.until)}", burden.arms
    if burden.staying:
        by_gap = record.changes_in_gaps and not record.first("design")
        how = f"at entry and after every {words.event}" if by_gap else "throughout"
        one, other = f"{one} {how}", f"{other} {how}"
    digits = max(1, decimals_for(max(low.count, high.count) or 1))
    many = (
        f"On average {fixed(high.count, digits)} per subject with {one} and "
        f"{fixed(low.count, digits)} with {other}{if_unsure(burden.count_ratio)}."
    )
    rows.append(
        [f"How many {words.events} {by}?", many, "Count ratio", *_figures(burden.count_ratio)]
    )
    if high.death_risk is None:
        return [
            *rows,
            ["Who dies?", "Death is not recorded, or has no role in this analysis.", *blank],
        ]
    died = (
        f"{percent(high.death_risk)} with {one} and {percent(low.death_risk)} with "
        f"{other}{if_unsure(burden.death_hr)}."
    )
    return [*rows, [f"Who dies {by}?", died, "Hazard ratio", *_figures(burden.death_hr)]]


def _figures(found: Ratio) -> list[str]:
    return [effect_text(found), p_text(found)]


def summary_table(result: Result) -> Table:
    diagnostics = result.diagnostics
    by_question = zip(
        *(
            _answers(c, diagnostics.follow_up_of(k), result.facts.record)
            for k, c in enumerate(result.contrasts)
        ),
        strict=True,
    )
    arms = [
        f", {Words(c.diagnostics.labels).arm(1)}" * bool(result.several) for c in result.contrasts
    ]
    rows = [
        [question * (k == 0), answer, measure and measure + arms[k], *figures]
        for answers in by_question
        for k, (question, answer, measure, *figures) in enumerate(answers)
    ]
    if diagnostics.labels.design:
        rows = _with_starting(rows, result.contrasts[0])
    aim = "att" if Words(diagnostics.labels).repeats else diagnostics.facts.options.weights
    note = POPULATIONS.get(aim, "").strip()
    if (gaps := len(result.estimates)) > 1:
        events = Words(diagnostics.labels).events
        note += f" The hazard ratio pools each subject's first {gaps} {events}. {SELECTION}"
    chosen = result.burden and any(s.text != "choice" for s in result.facts.record.all("until"))
    note += " The time of the comparison was set by how long subjects were followed." * bool(chosen)
    tests = {"hazard ratios": result.joint_test, "count ratios": result.joint_count_test}
    for name, test in tests.items():
        note += f" Joint test that all {name} are 1: {chi_square(test)}." if test else ""
    header = ["Question", "Answer", "Measure", "Estimate (95% CI)", "p"]
    return Table("Three questions", header, rows, note.strip(), name="summary")


def basis(result: Result) -> Paragraph:
    """Who was studied, what was adjusted for, and what the subgroups say."""
    words, record = Words(result.diagnostics.labels), result.facts.record
    text = who(record, words)
    if record.all("treatment-model", "arms-model"):
        names = listing(adjusted_for(record, words), 14)
        text += (
            f" Results are adjusted, by weighting, for {names}."
            if names
            else " Results are not adjusted for any covariate."
        )
    text += "".join(f" {sentence}" for sentence in straying(record))
    text += " Brackets hold 95% confidence intervals."
    for group in () if result.several else result.subgroups:
        if test := group.interaction:
            evidence = "Evidence" if test.p < 0.05 else "No clear evidence"
            name = words.name(group.column)
            text += f" {evidence} that the hazard ratio differs by {name} ({p_phrase(test.p)})."
    return Paragraph(text)


def coding(labels: Labels, arms: Sequence[str], mapping: Mapping | None) -> Paragraph:
    """Which values counted as what: a flag read the wrong way round gives a calm wrong answer."""
    text = f"In the data, {labels.treatment} = {listing(arms)} "
    text += "are each compared" if arms[1:] else "is the treated arm, compared"
    text += f" with {labels.untreated}."
    if mapping and mapping.design and mapping.treated_from:
        course = f"In the data, treatment starts at {mapping.treated_from}."
        text = (
            f"{course} {text.replace('In the data', 'There', 1)}" if mapping.treatment else course
        )
    elif mapping and mapping.treated_from:
        text = (
            f"In the data, a gap is treated if it begins in the course from {mapping.treated_from}."
        )
    elif mapping and mapping.prescriptions:
        text = text.replace("In the data", f"In the table {mapping.prescriptions}", 1)
    if flag := labels.flag or (mapping and mapping.event):
        text += f" An event is {flag} = {labels.event or 'no value'}"
        text += f"; {labels.censored} is no event." if labels.censored else "."
    elif mapping:
        what = "listed time" if mapping.layout == "log" else "gap"
        text += f" Every {what}{' after entry' * bool(mapping.index)} is an event."
    if mapping and mapping.count_if:
        text += f" It counts only if {listing(mapping.count_if)}."
    return Paragraph(text, small=True)


def result_coding(result: Result) -> Paragraph:
    made, arms = (
        result.facts.provenance,
        [c.diagnostics.labels.treated for c in result.contrasts],
    )
    return coding(result.diagnostics.labels, arms, made.mapping if made else None)


def summary_section(
    result: Result, identifiers: bool = False, more: Sequence[Finding] = ()
) -> list[Block]:
    def said(findings: Sequence[Finding]) -> list[Block]:
        short = [replace(f, message=LINES.sub("", f.message)) for f in findings]
        return [for_the_reader(short, result.diagnostics.labels, identifiers)] * bool(short)

    return [
        *said(errors(result)),
        *headline(result),
        basis(result),
        summary_table(result),
        *said([*warnings(result), *more]),
    ]
