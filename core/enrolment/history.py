"""Each subject's history on one clock, which can be asked how they stood at any moment."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.doubt import doubt
from core.base.errors import InputError, require
from core.base.findings import Finding, fix
from core.base.progress import report
from core.base.sorted_rows import before, latest, least_by_subject
from core.base.wording import duration, listing, quoted
from core.cohort.dated import INSTANT, Moments
from core.enrolment.dated_tables import DatedTable, DatedVariable, read_variable
from core.enrolment.durations import clock_unit, days_in
from core.enrolment.entering import enter, find_ends, read_timing
from core.enrolment.following import arrange_rows, doubt_times
from core.enrolment.index_rows import doubt_index
from core.enrolment.prescribing import DatedTreatment, from_rows, from_start
from core.follow_up.event_log import on_one_clock
from core.follow_up.stretches import Stretches, noise
from core.reading.cells import fold
from core.reading.table import Table
from core.records.linking import EVENTS
from core.records.mapping import Mapping
from core.records.record import Step, TableUse
from core.records.variables import look_back, sources
from core.suspicions.values import suspect_packed, suspect_values
from core.tables.coding import read_events
from core.tables.fields import Field, make_field
from core.tables.linking import Linked, find_subjects, in_table, passed_over
from core.tables.names import words
from core.tables.serials import check_serials
from core.tables.times import read_beside

NO_DAYS = r"\b(years?|yr|months?|weeks?)\b"
SHORT = 30  # Follow-up that never reaches this is hardly in days.


def _as_study_days(field: Field, numbers: Floats, late: Flags) -> Finding:
    """`late` marks the rows that then fall after the subject's follow-up."""
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    message = (
        f"The numbers in {quoted(field.name)}, from {duration(low)} to {duration(high)}, were read "
        "as days since entry"
    )
    if re.search(NO_DAYS, words(field.name)) or (low >= 1900 and high <= 2100):
        message += ", but they look like years, months or weeks."
    elif late.mean() > 0.9:
        message += ", which puts nearly all of them after follow-up."
    else:
        return Finding("study-days", "note", f"{message}.")
    remedy = "If they are not days since entry, choose a column of dates."
    return doubt("suspect-study-days", field.name, message, remedy)


class History:
    """Subjects are numbered as in `ledger`, and times are on the files' clock.

    `origin`, `end` and `death` have a time for each subject, NaN if there is none.
    """

    def __init__(self, table: Table, mapping: Mapping, further: Sequence[Linked]) -> None:
        self._mapping, self._dates = mapping, mapping.dates
        roles, ledger = read_timing(table, mapping)
        self.ledger = ledger
        events = read_events(roles, mapping.event_values, mapping.death_values, mapping.count_if)
        raw = roles.clock()
        self.entered = enter(raw, roles, events, mapping, ledger)
        clock, self.notes = self.entered.clock, list[Finding]()
        times, self.origin = on_one_clock(clock, ledger)
        if mapping.layout == "gaps":
            rows = arrange_rows(roles, clock, events, mapping, ledger)[0]
            times["stop"] = np.full(len(ledger.subject), np.nan)
            times["stop"][rows.cell] = rows.stop
        self.end, self.death = find_ends(times, events, mapping.layout == "log", ledger)
        self.calendar = bool(clock.dated)
        days = days_in(clock_unit(roles, raw, mapping.unit))
        self.day, self._named = 1 / (days or 1), days is not None
        self.noise = INSTANT if self.calendar else noise(self.end - self.origin) or INSTANT

        happened, dated = events.flags == 1, ~np.isnan(times["stop"])
        self.tables = {
            EVENTS: DatedTable(
                table,
                ledger.subject,
                times["stop"],
                dated,
                self._dates,
                self.calendar,
                happened=happened,
                counted=happened & events.counted,
                numbering=roles.numbering,
            )
        }
        if mapping.index:
            self.notes += doubt_times(roles, raw, bool(mapping.study_end))
            own, flags = self.tables[EVENTS], events.flags if mapping.flagged else None
            wide = roles.shape.wide
            self.notes += doubt_index(
                self.entered, own, flags, self.death, self.noise, wide, ledger
            )
        self.uses: list[TableUse] = []
        self.steps: list[Step] = []
        ids = ledger.ids.tolist() if further else []
        for linked in further:
            self._link(linked, ids)
        self._variables: dict[tuple[str, ...], DatedVariable] = {}

    def _link(self, linked: Linked, ids: list[str]) -> None:
        report(f"Linking {linked.title}")
        table, name, mapping = linked.table, linked.link.name, self._mapping
        message = f"A table of dated rows needs a name of its own, and {quoted(name)} is taken."
        require(bool(name) and fold(name) not in map(fold, self.tables), message, "table")
        with in_table(name, linked.address):
            require(bool(linked.link.date), "Choose the column of dates.", "table")
            dates = make_field(table, mapping.numbering, linked.link.date or "", "table", 1)
            names = list(filter(None, (mapping.id, mapping.join_id)))
            subject, notes = find_subjects(linked, names, ids, mapping.match_ids)
            require(dates.kind != "empty", f"Column {quoted(dates.name)} has no dates.", "table")
            wordy = dates.kind == "text" and self.calendar
            dates.refuse(
                ~dates.missing & wordy, "not-a-date", "dates", ", or choose another column"
            )
            time = self.read_time(dates, subject, notes)
        undated = (subject >= 0) & np.isnan(time)
        notes += passed_over("rows-undated", table, undated, "no date", "Fill in the dates.")
        usable = (subject >= 0) & ~undated
        self.tables[name] = DatedTable(
            table, subject, time, usable, self._dates, self.calendar, linked
        )
        self.notes += linked.said([*table.notes, *notes])
        counts = (int(rows.sum()) for rows in (usable, subject < 0, undated))
        self.uses.append(TableUse(name, len(table), *counts))

    def read_time(self, field: Field, subject: Ints, notes: list[Finding] | None = None) -> Floats:
        """Dates beside dates, and numbers as the events' own are read."""
        own = read_beside(field, self._dates, self.entered.recorded)
        times, recorded = own.times["time"], self.entered.recorded
        notes = self.notes if notes is None else notes
        notes += [*suspect_values(field, self._dates), *suspect_packed([field], self._dates)]
        if field.kind == "empty" or bool(own.dated) == self.calendar:
            return times
        if not own.dated:
            check_serials({"time": field}, {"entry": self.origin})
        if own.dated or not {"entry", "start"} & set(recorded.times):
            kinds = ("dates", "numbers") if own.dated else ("numbers", "dates, with no entry")
            raise InputError(
                "mixed-clocks",
                f"Column {quoted(field.name)} holds {kinds[0]}, and the events' times are "
                f"{kinds[1]}. Give both as dates, or both as times since entry.",
                field.setting,
            )
        entry = on_one_clock(recorded, self.ledger)[1]
        found = entry[subject] + times - (self._dates.day_one & (times > 0))
        notes.append(_as_study_days(field, times, (found > self.end[subject])[subject >= 0]))
        self.steps.append(Step("study-days", terms=(field.name,)))
        return found

    def table(self, name: str, setting: str) -> DatedTable:
        for known, table in self.tables.items():
            if fold(known) == fold(name):
                return table
        raise InputError(
            "no-such-table",
            f"There is no table of dated rows named {quoted(name)}. There "
            f"{'are' if len(self.tables) > 1 else 'is only'} {listing(map(quoted, self.tables))}.",
            setting,
        )

    def variable(self, step: tuple[str, ...]) -> DatedVariable:
        if step not in self._variables:
            asked, mapping = look_back(step), self._mapping
            report(f"Looking up {asked.name}")
            recoded = (s for s in mapping.variables if s[1:2] in (("levels",), ("reference",)))
            names = (*mapping.categorical, *mapping.by, *(n for s in recoded for n in sources(s)))
            codes = fold(asked.name) in map(fold, names)
            rows = self.table(asked.table, "variables")
            self._variables[step] = read_variable(asked, rows, self.day, codes, mapping.half_limits)
        return self._variables[step]

    def treatment(self) -> DatedTreatment | None:
        mapping = self._mapping
        if mapping.treated_from is not None:
            return from_start(self.tables[EVENTS], self.read_time, self.day, mapping)
        if mapping.prescriptions is None:
            return None
        report("Reading the prescriptions")
        rows, doubts = self.table(mapping.prescriptions, "prescriptions"), list[Finding]()
        message = (
            "Prescriptions need a table of their own. For a column of the events, choose none."
        )
        require(rows.linked is not None, message, "prescriptions")
        found = from_rows(
            rows, partial(self.read_time, notes=doubts), self.day, self.death, mapping
        )
        return replace(found, notes=[*found.notes, *rows.said(doubts)])

    def without_entry(self) -> Iterator[tuple[Step, Flags]]:
        """Why some subjects cannot enter at an index event. The first reason stands."""
        found, entry = self.entered.found, self.origin
        assert found is not None
        yield Step("no-index", "No index event"), ~found
        yield Step("index-open", "No end to the index stay"), np.isnan(entry)

        # Where either has no clock time, a death on the day of discharge came before it.
        death = np.where(self.calendar & (entry % 1 == 0), np.floor(self.death), self.death)
        over = (death <= entry) | (self.end < entry)
        yield Step("ended-in-index", "Died or left before the index event was over"), over

    def unit_notes(self) -> list[Finding]:
        """Windows, supplies and lapses are in days, whatever the file's times are in."""
        if self._named:
            return []
        short = not (self.end - self.origin >= SHORT).any()
        message = (
            "Windows and supplies are in days, and the file's times were taken to be days too."
        )
        remedy = "Name the time unit if they are not."
        days = fix("They are days", unit="days")
        return [
            Finding("unit-assumed", "warning" if short else "note", message, remedy, fixes=days)
        ]

    def _moments(self, subject: Ints, time: Floats, ending: Floats, past: Ints) -> Moments:
        ending = np.where(np.isnan(ending), np.inf, ending)
        return Moments(subject, time, ending, past, self.calendar, self.noise)

    def at(self, subject: Ints, time: Floats) -> Moments:
        """At times since entry, with every event up to them known."""
        no_event = np.full(len(time), np.inf)
        return self._moments(subject, self.origin[subject] + time, no_event, np.zeros_like(subject))

    def at_entry(self) -> Moments:
        events, everybody = self.tables[EVENTS], np.arange(len(self.origin))
        assert events.counted is not None
        since = events.time - self.origin[events.subject]
        outcome: Flags = events.counted & ((since > 0) if self._mapping.index else (since >= 0))
        first = least_by_subject(events.time[outcome], events.subject[outcome], len(everybody))
        return self._moments(everybody, self.origin, first, np.zeros_like(everybody))

    def at_starts(self, spells: Stretches, number: Ints) -> Moments:
        """`number` says who each of the spells' subjects is here."""
        subject, place = number[spells.subject], np.arange(len(spells.subject))
        past = place - latest(~spells.later | (spells.stop != before(spells.stop)))
        origin, ending = self.origin[subject], np.where(spells.event == 1, spells.stop, np.nan)
        return self._moments(subject, origin + spells.start, origin + ending, past)
