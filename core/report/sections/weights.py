"""The weights, gap by gap."""

from core.records.diagnostics import GapWeightReport, PairDiagnostics
from core.records.options import Options
from core.report.content import Block, Number, Table, number, share, written
from core.report.figures.weights import weights_plot
from core.report.words import Words

OVER_TIME = "Over time"
PARTS = {
    "treatment": "Part for treatment",
    "entry": "Part for reaching the gap",
    "censoring": "Part for censoring",
    "later": "Part for staying and censoring",
}


def weighed(diagnostics: PairDiagnostics) -> dict[str, GapWeightReport]:
    """Each set of weights, by name."""
    found = {f"Gap {gap.event}": gap for gap in diagnostics.weights}
    if diagnostics.study_weights:
        found["Total counts"] = diagnostics.study_weights
    if diagnostics.over_time:
        return dict(zip(("Time zero", OVER_TIME), found.values(), strict=False))
    return found


def weights_section(
    diagnostics: PairDiagnostics,
    options: Options,
    gaps: dict[str, GapWeightReport],
    identifiers: bool,
) -> list[Block]:
    if not gaps:
        return []
    words, several = Words(diagnostics.labels), len(gaps) > 1
    rows, strong = list[list[str]](), set()
    for name, gap in gaps.items():
        strong.add(len(rows))
        for s in gap.summaries:
            if s.treated is None or s.component == "total":
                title = (
                    PARTS.get(s.component, name) if s.treated is None else words.title(s.treated)
                )
                quantiles = (number(s.quantiles[index]) for index in (0, 3, 5, 6))
                rows.append(
                    [
                        title,
                        number(s.n, 0),
                        number(s.mean),
                        number(s.sd),
                        *quantiles,
                        number(s.ess, 0),
                    ]
                )
    note = "Effective size: the number of unweighted subjects that would be as precise."
    if any(row[0] in PARTS.values() for row in rows):
        note += " A weight is the product of its parts, at the subject's last moment at risk."
    elif OVER_TIME in gaps:
        note += " Over time, a weight is taken at the last moment in the arm."
    note += " A person's entries in an arm are summed." * words.repeats
    header = ["Weight", "Subjects", "Mean", "SD", "Min", "Median", "99%", "Max", "Effective size"]
    name = "weights" if several else "weights-" + next(iter(gaps)).lower().replace(" ", "-")
    blocks: list[Block] = [
        weights_plot(gaps, words.labels, name),
        Table("The weights in figures", header, rows, note, frozenset(strong), "weights"),
    ]
    if identifiers:
        largest = [
            [
                name,
                big.subject,
                words.title(big.treated),
                number(big.weight),
                share(big.share_of_arm),
            ]
            for name, gap in gaps.items()
            for big in gap.largest[: 3 if several else None]
        ]
        header = ["Weight", "Subject", "Arm", "Its value", "Share of the arm's weight"]
        blocks.append(Table("The largest weights", header, largest))
    terms = [
        [
            "Changing treatment" if name == "Total counts" else name,
            words.name(c.term),
            Number("infinite") if c.estimate is None else written(c.estimate),
            written(c.se),
        ]
        for name, gap in gaps.items()
        for c in gap.coefficients
    ]
    note = "The level of a category that is not listed is its reference."
    note += " A person's entries are not independent, so no SE is given." * words.repeats
    if options.weights == "balancing":
        note += " This model shows overlap; the balancing weights have scores of their own."
    table = Table(
        "The logistic model for treatment", ["Model", "Term", "Log odds ratio", "SE"], terms, note
    )
    return [*blocks, *[table] * bool(terms)]
