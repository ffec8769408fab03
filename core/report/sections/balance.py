"""Balance, gap by gap."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from core.base.wording import ABSENT, fixed
from core.diagnostics.balance import IMBALANCE, is_imbalanced
from core.diagnostics.balance_rules import DISTANT
from core.records.diagnostics import Balance, Diagnostics, PairDiagnostics
from core.records.facts import Labels
from core.report.content import Block, Number, Table, for_contrast, number
from core.report.figures.weights import love_plot
from core.report.sections.over_time import later_balance
from core.report.words import Words

GAPS_ACROSS, GAPS_PLOTTED = 5, 3


def balance_table(rows: Sequence[Balance], labels: Labels) -> Table:
    """One gap's rows."""
    words = Words(labels)

    def verdict(row: Balance) -> str:
        if row.by_design:
            return "by design"
        if is_imbalanced(row.after.smd):
            return "imbalanced"
        return "means alike" if row.after.ks > DISTANT and not row.indicator else "balanced"

    body = [
        [
            words.name(row.covariate),
            verdict(row),
            *(number(side.smd, 3) for side in (row.before, row.after)),
            *_shape(row),
        ]
        for row in rows
    ]
    note = f"SMD: standardised mean difference, flagged above {IMBALANCE}. {SHAPE_NOTE}"
    if any(row.by_design for row in rows):
        note += " The weights leave earlier treatment unbalanced on purpose."
    flagged = frozenset(i for i, cells in enumerate(body) if cells[1] == "imbalanced")
    header = ["Covariate", "Verdict", "SMD before", "SMD after", *SHAPE]
    where = "Time zero" if labels.design and rows[0].event == 1 else f"Gap {rows[0].event}"
    return Table(f"{where}: balance", header, body, note, flagged)


SHAPE = ("Variance ratio", "Distance between distributions")
SHAPE_NOTE = (
    "The last two columns are after weighting: a variance ratio near 1 and a small "
    "Kolmogorov-Smirnov distance mean that the arms' spreads agree too."
)


def _shape(row: Balance) -> list[Number]:
    ratio = Number(ABSENT) if row.indicator else number(row.after.variance_ratio)
    return [ratio, number(row.after.ks)]


def _by_gap(
    title: str, cells: dict[tuple[str, int], tuple[float | None, float | None]], note: str
) -> Iterator[Table]:
    """Terms down and gaps across, each cell before and after weighting."""
    terms = list(dict.fromkeys(term for term, _ in cells))
    gaps = list(dict.fromkeys(gap for _, gap in cells))

    def cell(pair: tuple[float | None, float | None] | None) -> Number:
        return Number(f"{fixed(pair[0])} → {fixed(pair[1])}" if pair else "")

    for start in range(0, len(gaps), GAPS_ACROSS):
        part = gaps[start : start + GAPS_ACROSS]
        rows = [[term, *(cell(cells.get((term, gap))) for gap in part)] for term in terms]
        yield Table(title, ["Covariate", *(f"Gap {gap}" for gap in part)], rows, note, name="smd")


def start_table(diagnostics: PairDiagnostics, event: int | None = None) -> list[Block]:
    words = Words(diagnostics.labels)
    cells = {
        (words.name(row.covariate), row.event): (row.smd_before, row.smd_after)
        for row in diagnostics.representativeness
        if event in (None, row.event)
    }
    note = (
        f"SMD of the values at {words.entry}, before → after weighting. Only the censoring "
        "correction weights those who reach a later gap back toward everybody who started."
    )
    return [*_by_gap("Those who reach a later gap, against everybody who started", cells, note)]


def balance_section(diagnostics: PairDiagnostics) -> list[Block]:
    """Every gap, in shared tables."""
    words, blocks = Words(diagnostics.labels), list[Block]()
    if diagnostics.over_time and diagnostics.balance:
        return [balance_table(diagnostics.balance, words.labels), *later_balance(diagnostics)]
    for within in (None, True, False):
        cells = {
            (words.name(r.covariate) + " (by design)" * r.by_design, r.event): (
                r.before.smd,
                r.after.smd,
            )
            for r in diagnostics.balance
            if r.within is within
        }
        among = (
            "" if within is None else f", among those with {words.arm(within)} in the gap before"
        )
        note = "Standardised mean differences, before → after weighting."
        blocks += _by_gap(f"Balance in each gap{among}", cells, note)
    rows = [
        [words.name(row.covariate), str(row.event), *_shape(row)]
        for row in diagnostics.balance
        if row.within is None and not row.indicator
    ]
    shapes = Table("Balance beyond the means", ["Covariate", "Gap", *SHAPE], rows, SHAPE_NOTE)
    return [*blocks, *[shapes] * bool(rows), *start_table(diagnostics)]


def love_plots(diagnostics: Diagnostics) -> list[Block]:
    """For each pair of arms, at the start of its first few gaps."""
    plots: list[Block] = []
    for k, pair in enumerate(diagnostics.pairs):
        rows = [row for row in pair.balance if row.judged]
        if first := [row for row in rows if row.event <= GAPS_PLOTTED]:
            plot = love_plot(first, pair.labels, for_contrast("balance", k))
            note = plot.note + " Later events are not shown." * (first != rows)
            title = (
                f"{Words(pair.labels).contrast}: balance" if diagnostics.pairs[1:] else plot.title
            )
            plots.append(replace(plot, title=title, note=note))
    return plots
