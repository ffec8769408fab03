"""The answer in one sentence, and what a reader must know to quote it."""

import math

from core.base.findings import THIN_SUPPORT
from core.base.wording import listing, ordinal, percent
from core.records.record import Account, Record
from core.records.result import Contrast, Result, all_findings, value_of
from core.report.content import Block, Paragraph
from core.report.phrases import effect_text, overall
from core.report.sections.design import by_treatment, design_sentence
from core.report.words import Words

APART = 1.15
DOUBTS = ("ends-on-event", "lost-by-outcome", "imbalance", *THIN_SUPPORT)


def headline(result: Result, current: bool = True) -> list[Block]:
    """It is set off only if it is `current`, and no error or doubt stands against it."""
    sound = current and not any(f.voids for f in all_findings(result))
    record, blocks = result.facts.record, list[Block]()
    for number, each in enumerate(result.contrasts):
        words = Words(each.diagnostics.labels)
        blocks.append(Paragraph(_answer(each, record, words) + _death(each, words), lead=sound))
        said = _why_apart(each, words), _where_the_rest_went(each, record, number, words)
        blocks += [Paragraph(" ".join(filter(None, said)))] * any(said)
    return blocks


def _warned(result: Contrast, *codes: str) -> bool:
    return any(f.grave and f.code in codes and not f.part for f in result.findings)


def _answer(result: Contrast, record: Record, words: Words) -> str:
    """Under a design the count ratio leads, since later events' hazard ratios drift toward 1."""
    burden, started, several = result.burden, result.as_started, len(result.estimates) > 1
    event = "the next " * (several or not words.labels.event_name) + words.event
    hazard = f"Hazard ratio for {event}: {effect_text(overall(result.main))}."
    if not record.first("design"):
        changes = record.changes_in_gaps or any(step.gap for step in record.all("few-switchers"))
        changes |= any(step.text == "varying" for step in record.all("gaps"))
        how = f", {by_treatment(words, several and changes)}" * record.kept
        return f"{words.contrast}{how}. {hazard}"
    text = hazard
    if burden:
        by = words.time(burden.until)
        counts = burden.count_ratio
        text = f"Count ratio for {words.events} by {by}: {effect_text(counts)}"
        if counts and not counts.ci_low <= 1 <= counts.ci_high and counts.estimate < 2:
            way = "more" if counts.estimate > 1 else "fewer"
            text += f", or {percent(abs(counts.estimate - 1))} {way}"
        text += "."
    beside = started and (started.count_ratio if burden else started.pooled)
    text += f" As started, whatever came later: {effect_text(beside)}." if beside else ""
    return f"{design_sentence(record, words)} {text}"


def _death(result: Contrast, words: Words) -> str:
    if not (result.burden and _warned(result, "death-differs")):
        return ""
    untreated, treated = (percent(arm.death_risk) for arm in result.burden.arms)
    return (
        f" Warning: death differs between the arms, {treated} against {untreated} (hazard ratio "
        f"{effect_text(result.burden.death_hr)}), and the dead have no more {words.events}."
    )


def _why_apart(result: Contrast, words: Words) -> str:
    hazard, burden = overall(result.main), result.burden
    if not (burden and (counts := burden.count_ratio) and hazard.hr):
        return ""
    if abs(math.log(hazard.hr / counts.estimate)) < math.log(APART):
        return ""
    first = f"covers only the first {words.event}"
    if result.estimates[1:]:
        first = f"compares subjects who have had equally many {words.events}"
        nearer = min(counts.estimate, 1) < hazard.hr < max(counts.estimate, 1)
        first += ", which tends to draw it toward 1" * nearer
    second = f"takes in every {words.event} by {words.time(burden.until)}"
    second += " for staying on the first treatment" * (burden.staying and not words.labels.design)
    which = "The count ratio is the one to report as the overall effect."
    if _warned(result, "death-differs"):
        second += ", and falls when subjects die"
        which = "Since death differs, neither should be reported without it."
    elif _warned(result, *DOUBTS):
        which = "The count ratio would be the overall effect, but a warning bears on it."
    elif any(finding.code == "death-differs" for finding in result.findings):
        which = f"{which[:-1]}, beside death, which may differ."
    return (
        f"The hazard ratio, {effect_text(hazard)}, and the count ratio, {effect_text(counts)}, "
        f"differ. The first {first}. The second {second}. {which}"
    )


def _where_the_rest_went(result: Contrast, record: Record, number: int, words: Words) -> str:
    everything, burden = record.of_pair(number).events, result.burden
    account: Account = "hazards"
    lead, used, given = "The hazard ratio", overall(result.main).n_events, overall(result.main).hr
    if words.labels.design and burden:
        account, lead = "counts", "The count ratio is the main result. It"
        used, given = sum(arm.events for arm in burden.arms), value_of(burden.count_ratio)
    if given is None or used >= everything:
        return ""
    fates = {
        "gaps-left-out": f"came after a subject's {ordinal(len(result.estimates))}",
        "beyond-horizon": "came after a longer wait than the time limit",
        "gaps-incomplete": "followed a missing value or another treatment",
        "gaps-unweighted": "could not be weighted",
    }
    rest = [
        f"{events:,} {fates.get(step.code, f'came {step.text}')}"
        for events, step in record.events_taken(account, number)
    ]
    where = f" Of the others, {listing(rest)}." * bool(rest)
    each = ", counted once in each arm" * words.repeats
    return f"{lead} rests on {used:,} of {words.counted(everything)}{each}.{where}"
