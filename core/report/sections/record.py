"""What it takes to get the numbers again, to check them, and to report them by the guidelines."""

from collections.abc import Sequence

from core.base.wording import count
from core.records.reading import SEPARATOR_NAMES
from core.records.result import Check, Result
from core.replication.command import analysis_arguments, command_line
from core.report.content import Block, Code, Heading, Number, Plot, Table, number
from core.report.words import Words

AGREEMENT = 1e-5
# The parts of this report, and the items of STROBE (cohort studies) and TARGET that each serves.
GUIDELINES = (
    (("Design",), "4", "6a to 6h"),
    (("Methods",), "6a, 7, 9, 11, 12a to 12e", "7a to 7h"),
    (("flow", "books"), "13a to 13c", "8"),
    (("baseline", "missing"), "14a, 14b", "9, 11"),
    (("follow-up", "leaving"), "14c, 15", "10, 12"),
    (("Summary", "forest", "hazard-ratios", "every-estimate"), "16a, 18", "13"),
    (("mean-count", "burden", "risks"), "16c", "13"),
    (("subgroups", "sensitivity", "comparison", "imputation", "details"), "17", "14"),
)


def guidelines_table(blocks: Sequence[Block]) -> Table:
    """`blocks` have their numbers."""
    places = [
        (b.text, b.text) if isinstance(b, Heading) else (b.name, b.label)
        for b in blocks
        if isinstance(b, Heading | Table | Plot) and b.label
    ]
    rows = [
        [strobe, target, where]
        for names, strobe, target in GUIDELINES
        if (where := ", ".join(label for name, label in places if name in names))
    ]
    note = (
        "The items that are not listed, such as setting, data sources "
        "and the discussion, are the authors' to write. The items' wording is in von Elm et al., "
        "Lancet 2007;370:1453-7, and Cashin et al., JAMA 2025;334:1084-93."
    )
    return Table("Where reporting guidelines are met", ["STROBE", "TARGET", "Where"], rows, note)


def record_section(result: Result) -> list[Block]:
    """What it takes to get these numbers again."""
    diagnostics, plan = result.diagnostics, result.facts.plan
    made, labels, options = (
        diagnostics.facts.provenance,
        diagnostics.labels,
        diagnostics.facts.options,
    )
    kind = "att" if Words(labels).repeats and options.weights != "balancing" else options.weights
    rows = [
        ["Software", ", ".join(map(" ".join, result.versions))],
        [
            "Settings",
            f"{count(len(plan.horizons), 'gap')}, {kind} weights, censoring "
            f"{plan.censoring}, {options.ties} ties, {options.variance} variance",
        ],
        ["Event flag", f"event: {labels.event or 'never'}; censored: {labels.censored or 'never'}"],
    ]
    if made is None:
        return [Table("Record", ["Item", "Value"], rows[:2])]
    if not made.mapping.flagged:
        rows.pop()
    used = made.used
    reading = {
        "sheet": used.sheet,
        "encoding": used.encoding,
        "time zone": used.time_zone,
        "separator": SEPARATOR_NAMES.get(used.separator or "", used.separator),
        "decimal mark": {".": "point", ",": "comma", None: "by column"}[used.decimal],
        "header on line": used.header_line,
    }
    rows = [
        ["Input file", made.file],
        ["SHA-256", made.sha256],
        ["Read with", ", ".join(f"{what} {how}" for what, how in reading.items() if how)],
        *rows,
    ]
    joined = (made.joined.file, made.joined.requested) if made.joined else None
    titles = ["Table of subjects"] * bool(made.joined)
    titles += [f"Table {e.link.name}" if e.link.dated else "Further table" for e in made.further]
    rows[3:3] = [
        row
        for title, each in zip(titles, made.inputs[1:], strict=True)
        for row in ([title, each.file], ["Its SHA-256", each.sha256])
    ]
    further = [(each.file, each.requested, each.link) for each in made.further]
    arguments = analysis_arguments(
        made.file, made.requested, made.mapping, options, joined, further
    )
    return [Table("Record", ["Item", "Value"], rows), Code(command_line(arguments))]


def check_table(checks: Sequence[Check]) -> Table:
    rows = [
        [
            check.what,
            check.library,
            number(check.ours, 7),
            number(check.theirs, 7),
            Number(
                "no fit" if check.difference is None else f"{check.difference:.0e}",
                check.difference,
            ),
        ]
        for check in checks
    ]
    off = [i for i, c in enumerate(checks) if c.difference is None or c.difference > AGREEMENT]
    verdict = "The marked rows do not agree." if off else f"All agree to within {AGREEMENT:.5f}."
    return Table(
        "Cross-check with independent libraries",
        ["Quantity", "Library", "Recurra", "Theirs", "Difference"],
        rows,
        f"{verdict if checks else 'There is nothing to check.'} Both sides use Efron's ties, "
        "the only method that lifelines has.",
        frozenset(off),
    )
