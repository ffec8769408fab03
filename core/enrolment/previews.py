"""What a choice among dated rows would give, before it is made."""

import re
from dataclasses import replace

import numpy as np

from core.base.errors import require
from core.base.wording import count, percent, significant
from core.cohort.data import Cohort
from core.cohort.dated import Moments
from core.enrolment.dated_tables import read_variable
from core.enrolment.history import History
from core.enrolment.preparing import Preparation
from core.reading.table import Table
from core.records.mapping import Mapping
from core.records.variables import look_back
from core.tables.fields import Field
from core.tables.names import words

BARS = "▁▂▃▄▅▆▇█"
BINS, FEW_VALUES, MOST_NAMED = 20, 6, 5000
NAMING = r"\b(product|brand|description|desc|term)\b|(drug|test|generic|substance) name"


def count_codes(table: Table, name: str) -> list[tuple[str, int, str]]:
    """A column's values as written, the commonest first, with their rows and any name for them."""
    codes, texts = table.column(name).distinct()
    rows, one_row = np.bincount(codes[codes >= 0], minlength=len(texts)), np.zeros(len(texts), int)
    one_row[codes[codes >= 0]] = np.flatnonzero(codes >= 0)
    others = (c for c in table.columns if c.name != name and c.kind == "text")
    named = next((c for c in others if re.search(NAMING, words(c.name))), None)
    return [
        (texts[k], int(rows[k]), named.cell(int(one_row[k])) if named and k < MOST_NAMED else "")
        for k in np.argsort(-rows, kind="stable").tolist()
    ]


def _at_time_zero(history: History, data: Cohort) -> Moments:
    """Each person's start, or else their first entry."""
    assert data.design is not None
    order = np.argsort(-data.arm_at_entry, kind="stable")
    entries = order[np.unique(data.design.person[order], return_index=True)[1]]
    place = {str(name): k for k, name in enumerate(history.ledger.ids)}
    who = np.array([place[data.identify(k)] for k in entries.tolist()])
    return history.at(who, data.design.zero[entries] / data.design.day * history.day)


def describe_at_entry(
    work: Preparation, mapping: Mapping, step: tuple[str, ...], data: Cohort | None = None
) -> str:
    """A variable's distribution among those who are in, how many lack it, and any warning.

    Where the cohort has a design, that is at time zero.
    """
    history, subject = work.history, work.subject
    if history is None:
        history = History(work.table, mapping, ())
        subject = history.ledger.subject
    asked, who = look_back(step), np.unique(subject)
    who = who[~np.isnan(history.origin[who])]
    variable = read_variable(
        asked, history.table(asked.table, ""), history.day, False, mapping.half_limits
    )
    if data and data.design:
        moments = _at_time_zero(history, data)
        column, who, when = variable.column(moments), moments.subject, "time zero"
    else:
        column, when = variable.column(history.at_entry()).take(who), "entry"
    require(not column.missing.all(), f"Nobody has a value at {when}. Look further back.", "")
    field = Field(replace(work.table, lines=who), asked.name, asked.name, "", (column,))
    values, lost = column.numbers[~column.missing], int(column.missing.sum())
    if column.kind != "number" or column.order or len(np.unique(values)) <= FEW_VALUES:
        text = f"At {when} it holds {field.levels().tally(noun='subject')}."
    else:
        low, first, middle, third, high = map(
            significant, np.percentile(values, [0, 25, 50, 75, 100])
        )
        heights = np.histogram(values, BINS)[0]
        bars = "".join(
            BARS[k] for k in np.ceil((len(BARS) - 1) * heights / heights.max()).astype(int)
        )
        text = f"At {when} its median is {middle}, with quartiles {first} and {third}."
        text += f"\n{low} {bars} {high}"
    text += f"\nMissing for {lost:,} of {count(len(who), 'subject')} ({percent(lost / len(who))})."
    return "\n".join([text, *(note.text() for note in variable.notes if note.grave)])
