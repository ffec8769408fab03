"""New columns made from the file's, by named steps. The file itself never changes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from core.base.arrays import Floats
from core.base.errors import InputError, require
from core.base.wording import quoted
from core.enrolment.entering import enter, read_timing
from core.follow_up.event_log import events_before_entry
from core.reading.column import Column
from core.reading.numbers import parse_number
from core.reading.table import Table
from core.records.forms import GAP_NUMBER, DateStyle
from core.records.mapping import DAYS_IN, Mapping
from core.records.variables import check_step, is_dated, sources
from core.tables.coding import read_events
from core.tables.fields import Field, make_field
from core.tables.making import of_levels, of_numbers
from core.tables.series import series_columns
from core.tables.times import read_times

SETTING = "variables"
NO_ROLE = (
    "{} rests on dated rows, and is known only at entry and at each gap's start. It can be a "
    "covariate, form subgroups or say who is in, but have no other role."
)


def derive(table: Table, mapping: Mapping, steps: Sequence[tuple[str, ...]]) -> Table:
    """A step named like a column replaces it. One made from `X{j}` makes a column per gap."""
    for step in steps:
        check_step(step)
        name, kind, *arguments = step
        require(not is_dated(step), NO_ROLE.format(quoted(name)), SETTING)
        given, rest = sources(step), arguments[len(sources(step)) :]
        if kind == "earlier-events":
            table = table.with_column(_earlier_events(table, mapping, name, rest))
            continue
        series = [
            series_columns(table, mapping.numbering, s, SETTING) for s in given if GAP_NUMBER in s
        ]
        require(
            bool(series) == (GAP_NUMBER in name),
            f"A variable has {GAP_NUMBER} in its name just when it is made from a column that has.",
            SETTING,
        )
        gaps = min(map(len, series), default=1)
        fields = [make_field(table, mapping.numbering, source, SETTING, gaps) for source in given]
        whole = MAKERS[kind](name, kind, fields, rest, mapping.dates)
        for gap in range(gaps):
            part = whole.take(np.arange(gap * len(table), (gap + 1) * len(table)))
            title = name.replace(GAP_NUMBER, str(gap + 1))
            table = table.with_column(replace(part, name=title, lines=fields[0].columns[gap].lines))
    return table


def _numbers(texts: Sequence[str], what: str) -> list[float]:
    values = [parse_number(text) for text in texts]
    require(not np.isnan(values).any(), f"{what} must be numbers, such as 2.5.", SETTING)
    return values


def _levels(name: str, kind: str, fields: list[Field], rest: list[str], _: DateStyle) -> Column:
    levels = fields[0].levels()
    names = list(levels.labels)
    if kind == "reference":
        first = fields[0].level(levels, rest[0], SETTING)
        order = list(dict.fromkeys([names[first], *names]))
    else:
        require(len(rest) % 2 == 0, "Give each level its new name: OLD,NEW,OLD,NEW.", SETTING)
        found = [levels.index(old) for old in rest[::2]]
        # Next month's file may lack a rare level, but not all of them.
        if all(index is None for index in found):
            fields[0].level(levels, rest[0], SETTING)
        for index, new in zip(found, rest[1::2], strict=True):
            if index is not None:
                names[index] = new
        order = list(dict.fromkeys(names))
    codes = np.array([*map(order.index, names), -1])[levels.codes]
    return of_levels(name, order, codes, fields[0])


def _bands(name: str, _: str, fields: list[Field], rest: list[str], __: DateStyle) -> Column:
    cuts, values = sorted(set(_numbers(rest, "The cuts"))), fields[0].numbers()
    labels = [
        f"under {cuts[0]:g}",
        *(f"{low:g} to under {high:g}" for low, high in pairwise(cuts)),
        f"{cuts[-1]:g} or more",
    ]
    codes = np.where(np.isnan(values), -1, np.searchsorted(cuts, values, side="right"))
    return of_levels(name, labels, codes, fields[0])


def _log(name: str, _: str, fields: list[Field], rest: list[str], __: DateStyle) -> Column:
    added = sum(_numbers(rest[:1], "What is added before the log"))
    values = fields[0].numbers() + added
    remedy = ", or add a constant such as 1 before the log"
    fields[0].refuse(values <= 0, "no-log", f"numbers above {-added:zg} for a log", remedy, SETTING)
    return of_numbers(name, np.log(values))


def _between(name: str, kind: str, fields: list[Field], _: list[str], dates: DateStyle) -> Column:
    clock = read_times({"from": fields[0], "to": fields[1]}, dates)
    if not clock.dated:
        names = " and ".join(quoted(field.name) for field in fields)
        raise InputError("not-a-date", f"{names} hold numbers. Choose two dates.", SETTING)
    days = clock.times["to"] - clock.times["from"]
    if kind != "years":
        return of_numbers(name, days / DAYS_IN[kind])
    # Two-digit years of birth can fall a century late.
    short = not re.search(r"\d{4}", "".join(fields[0].spellings()[1][:1]))
    remedy, expected = (
        ", writing years with four digits" * short,
        f"dates before {quoted(fields[1].name)}",
    )
    fields[0].refuse(days < -DAYS_IN[kind], "dates-reversed", expected, remedy, SETTING)
    return of_numbers(name, _years(clock.times["from"], clock.times["to"]))


def _years(start: Floats, end: Floats) -> Floats:
    """By the calendar, so that somebody is exactly 50 on their fiftieth birthday."""

    def in_years(days: Floats) -> Floats:
        date = np.nan_to_num(days).astype("int64").astype("datetime64[D]")
        month = date.astype("datetime64[M]")
        found = (31 * month.astype(int) + (date - month).astype(int)).astype(float)
        return np.where(np.isnan(days), np.nan, found)

    return (in_years(end) - in_years(start)) / (12 * 31)


def _earlier_events(table: Table, mapping: Mapping, name: str, rest: list[str]) -> Column:
    message = "Events before entry can be counted only where the file has an end of follow-up."
    require(mapping.layout == "log", message, SETTING)
    (window,) = _numbers(rest[:1], "The look-back") or [np.inf]
    roles, ledger = read_timing(table, mapping)
    events = read_events(roles, mapping.event_values, mapping.death_values, mapping.count_if)
    clock = enter(roles.clock(), roles, events, mapping, ledger).clock
    found = events_before_entry(
        clock, events.flags, events.counted, window, mapping.merge_within, ledger
    )
    return replace(of_numbers(name, found[ledger.subject[: len(table)]]), lines=table.lines)


MAKERS: dict[str, Callable[[str, str, list[Field], list[str], DateStyle], Column]] = {
    "levels": _levels,
    "reference": _levels,
    "bands": _bands,
    "log": _log,
    **dict.fromkeys(("days", "months", "years"), _between),
}
