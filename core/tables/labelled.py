"""Flags of 0 and 1 whose value labels say which code is which."""

import re

from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.wording import listing, quoted
from core.records.syntax import join_list
from core.tables.fields import Field
from core.tables.levels import Levels
from core.tables.names import DEATH_VALUE, words

NEGATION = r"(no|not|none|never|without|absent)\b"
CENSORED = r"(right )?cens|lost( to|$)|alive|end of (study|follow)|.*\bfree\b"
# For each role: what it tells, the setting that names its values, and the words for and against.
MEANINGS = {
    "death": (
        "death",
        "death_values",
        rf"yes|.*\b({DEATH_VALUE})\b",
        rf"{NEGATION}|aliv|livi|surv|cens",
    ),
    "event": (
        "an event",
        "event_values",
        r"yes|event|(re)?admi|relaps|recurr|hospitali|fail|uncens",
        rf"{NEGATION}(?! cens)|{CENSORED}",
    ),
    "censored": ("an event", "event_values", r"event|uncens|not cens", rf"no event|{CENSORED}"),
    "treatment": (
        "treated",
        "treated",
        r"yes|treated|active|exposed|intervention|experimental",
        rf"{NEGATION}|(controls?|placebo|sham|un(treated|exposed)|usual|comparator|reference)\b",
    ),
}


def by_labels(
    field: Field, levels: Levels, yes: tuple[int, ...], among: tuple[int, ...]
) -> tuple[tuple[int, ...], list[Finding]]:
    """Which of the levels `among` mean yes, where their codes alone would say `yes`."""
    labelled = [k for k in among if levels.worded[k] != levels.labels[k]]
    if not labelled:
        return yes, []
    meaning, setting, pro, contra = MEANINGS[field.setting]

    def says(level: int) -> int:
        text = words(levels.worded[level])
        return -1 if re.match(contra, text) else int(bool(re.match(pro, text)))

    def named(chosen: tuple[int, ...]) -> str:
        return listing(f"{levels.labels[k]} ({quoted(levels.worded[k])})" for k in chosen) or "none"

    no = tuple(k for k in among if k not in yes)
    agreement = sum(says(k) if k in yes else -says(k) for k in labelled)
    # The report calls arms by their labels, so it is right whichever of them is the treated.
    if agreement > 0 or (agreement == 0 and field.setting == "treatment"):
        return yes, []
    # One label alone can mislead: “No show” may well be the event.
    if agreement < -1:
        message = f"In {quoted(field.name)}, {named(no)} counted as {meaning}, as the labels say."
        return no, [Finding("labels-followed", "note", message)]
    message = (
        f"In {quoted(field.name)}, {named(yes)} counted as {meaning}, and {named(no)} did not."
    )
    remedy = "That goes by the codes alone. If the labels mean the opposite, change it."
    turned = fix(
        "Read it the other way round", **{setting: join_list(levels.labels[k] for k in no)}
    )
    return yes, [doubt("suspect-labels", field.name, message, remedy, turned * bool(no))]
