"""From the files to the estimates: the flow of subjects, and the books behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from core.base.wording import capital, count, listing
from core.records.facts import Labels
from core.records.record import EXCLUDING, Account, ByArm, Record, Step, Tally, total
from core.report.content import Block, Number, Table, number
from core.report.figures.subjects import flow_plot
from core.report.sections.design import ONCE
from core.report.words import Words


def _arms(record: Record, labels: Labels) -> dict[int, str]:
    """Each arm's place in the record and its title, the reference last."""
    places = [*range(1, len(record.arms)), 0]
    return {k: Words(replace(labels, treated=record.arms[k])).title(k > 0) for k in places}


def _lines(record: Record) -> list[Step]:
    """A rule for who is in has its line even if it took nobody."""
    return [s for s in record.taking("cohort") if s.total or s.code in EXCLUDING]


def _reason(step: Step, words: Words) -> str:
    if step.code in EXCLUDING:
        return words.plain(step.text)
    kinds = [words.events] * bool(step.total.events) + ["deaths"] * bool(step.total.deaths)
    return words.plain(capital(f"{listing(kinds)} {step.text}"))


def _outcomes(tally: Tally, record: Record, words: Words) -> str:
    deaths = [count(tally.deaths, "death")] * record.deaths_known
    return ", ".join([words.counted(tally.events), *deaths])


def _size(record: Record, arm: int, words: Words) -> str:
    size = record.compared[arm].subjects
    if not words.repeats or record.entries[arm] == size:
        return f"{size:,}"
    return f"{count(size, 'subject')}, in {record.entries[arm]:,} entries"


def _left_out(record: Record, words: Words) -> Iterator[str]:
    for step in _lines(record):
        taken = step.total
        if step.code not in EXCLUDING:
            figures = (f"{n:,}" for n in (taken.events, taken.deaths) if n)
            yield f"{_reason(step, words)}: {listing(figures)}"
            continue
        text = f"{_reason(step, words)}: {count(taken.subjects, 'subject')}"
        text += f" ({_outcomes(taken, record, words)})" * bool(taken and record.kept)
        text += f"; {step.value or 0:,.0f} more served only as comparators" * bool(step.value)
        yield text + f"; {step.touched:,} lost later gaps" * bool(step.touched)


def flow_diagram(record: Record, labels: Labels) -> Block:
    words, cohort = Words(labels), total(record.cohort)
    groups = [
        f"{title}: {_size(record, k, words)}\n{_outcomes(record.compared[k], record, words)}"
        for k, title in _arms(record, labels).items()
    ]
    held = total([cohort, *(step.total for step in record.taking("cohort"))])
    start = f"In the data: {count(held.subjects, 'subject')}"
    start += f"\n{_outcomes(held, record, words.as_listed(record))}" * record.kept
    excluded = [f"• {text}" for text in _left_out(record, words.as_listed(record))]
    lead = "Analysed" if excluded else "In the data, and all analysed"
    analysed = f"{lead}: {count(cohort.subjects, 'subject')}"
    plot = flow_plot(start, ["Left out", *excluded] * bool(excluded), analysed, groups)
    return replace(plot, note=ONCE * words.repeats)


def flow_table(record: Record, labels: Labels, rows_read: int) -> Table:
    """The same for all arms together."""
    words, lines = Words(labels).as_listed(record), _lines(record)
    shortened = any(step.touched for step in lines)

    def row(title: str, tally: Tally, sign: int = 1, touched: int | None = None) -> list[str]:
        figures = [tally.subjects, tally.events, *[tally.deaths] * record.deaths_known]
        last = Number("") if touched is None else number(touched, 0)
        return [title, *(number(sign * n, 0) for n in figures), *[last] * shortened]

    def compared(step: Step) -> str:
        return f" ({step.value:,.0f} more serve only as comparators)" if step.value else ""

    rows = [
        row("In the data", total(record.held)),
        *(row(_reason(s, words) + compared(s), s.total, -1, s.touched) for s in lines),
        row("Analysed", total(record.cohort)),
    ]
    analysed = len(rows) - 1
    for k, title in _arms(record, labels).items() if record.entered else ():
        entries = f", in {record.entries[k]:,} entries" * words.repeats
        rows.append(row(f"{title} at time zero{entries}", record.entered[k]))
    header = ["", "Subjects", capital(words.events), *["Deaths"] * record.deaths_known]
    header += ["Lost later gaps only"] * shortened
    note = f"The file has {rows_read:,} rows of data." + f" {ONCE}" * words.repeats
    return Table("Who is in", header, rows, note, frozenset({analysed}))


def tables_table(record: Record) -> list[Block]:
    """What became of each table's rows."""
    shown = ["rows", "used", "unmatched", "undated"]
    shown += ["repeated"] * any(each.repeated for each in record.tables)
    rows = [[each.name, *(number(getattr(each, n), 0) for n in shown)] for each in record.tables]
    note = (
        "A row is used if it has the ID of a subject, who may yet be left out, and a date where it "
        "needs one. Rules and windows then choose among these."
    )
    header = ["Table", *(capital(n).replace("Repeated", "Subjects listed again") for n in shown)]
    return [Table("The tables", header, rows, note, name="tables")] * bool(rows)


def books_table(record: Record, labels: Labels) -> list[Block]:
    """Every account, by the treatment at entry."""
    if not record.kept:
        return []
    words, arms = Words(labels).as_listed(record), _arms(record, labels)
    if record.held[-1]:
        arms[len(record.arms)] = "Other or unknown"
    rows, strong, summed = list[list[str]](), set(), True

    def add(title: str, tallies: ByArm, shown: Sequence[int], sign: int = 1) -> None:
        own = [*(tallies[k] for k in arms), total(tallies)]
        cells = ([sign * n for n in (t.subjects, t.events, t.deaths)] for t in own)
        strong.update([len(rows)] * (sign > 0))
        rows.append([title, *(Number(" / ".join(f"{n[k]:,}" for k in shown)) for n in cells)])
        # Arms that share people have no sum.
        rows[-1][-1] = rows[-1][-1] if summed else Number("")

    everything = (0, 1, 2) if record.deaths_known else (0, 1)
    add("In the data", record.held, everything)
    accounts: tuple[tuple[Account, str, ByArm, Sequence[int]], ...] = (
        ("cohort", "The cohort", record.cohort, everything),
        ("hazards", f"{capital(words.events)} in the hazard ratios", record.hazards, (1,)),
        ("counts", "In the total counts", record.counts, everything),
    )
    for account, title, end, shown in accounts:
        if end:
            for step in filter(lambda step: step.total, record.taking(account)):
                add(_reason(step, words), step.taken, shown, -1)
            add(title, end, shown)
        if account == "cohort" and words.repeats:
            summed = False
            add("In the arms", record.entered, everything)
    note = (
        f"Subjects / {words.events}{' / deaths' * record.deaths_known}, by the treatment at "
        f"{words.entry}. The hazard ratios and the total counts each start from the "
        + (
            f"arms. Until then, the treated are the starters. {ONCE}"
            if words.repeats
            else "cohort."
        )
    )
    title = f"What became of every subject and {words.event}"
    return [Table(title, ["", *arms.values(), "All"], rows, note, frozenset(strong), "books")]


def not_in_hazards(record: Record, pair: int, words: Words) -> str:
    """A sentence for the note under one pair's hazard ratios, if any event is not in them."""
    taken = record.events_taken("hazards", pair)
    parts = [f"{words.counted(events)} {step.text}" for events, step in taken]
    return f" Left out: {listing(parts)}." * bool(parts)
