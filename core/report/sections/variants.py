"""The analysis run other ways: in subgroups, under other choices, without imputation."""

from collections.abc import Sequence

from core.base.wording import capital, count, listing, p_figure, p_phrase
from core.records.diagnostics import PairDiagnostics
from core.records.facts import Facts
from core.records.mapping import Mapping, display_name
from core.records.result import Contrast, Pin, Ratio, Result, Variation
from core.records.setting import settings_of
from core.records.syntax import spelled
from core.report.content import Block, Number, Table, for_contrast, number, share, written
from core.report.figures.forest import Line, forest
from core.report.figures.weights import imputed_plot
from core.report.phrases import METHODS, effect_text, gap_name, listed, overall
from core.report.words import Words


def _each(result: Result, name: str) -> list[tuple[Contrast, Words, str]]:
    """Each contrast, with its words and a file name of its own."""
    return [
        (each, Words(each.diagnostics.labels), for_contrast(name, k))
        for k, each in enumerate(result.contrasts)
    ]


def subgroups_section(result: Result) -> list[Block]:
    found = (_subgroups(*each) for each in _each(result, "subgroups") if each[0].subgroups)
    return [block for blocks in found for block in blocks]


def _subgroups(result: Contrast, words: Words, name: str) -> list[Block]:
    panels = 2 if result.burden else 1
    whole: list[Ratio] = [overall(result.main)]
    whole += [result.burden.count_ratio] if result.burden else []
    lines, rows, strong, notes = [Line("Everybody", whole, True)], list[list[str]](), set(), []
    for group in result.subgroups:
        column, tests = (
            words.name(group.column),
            [group.interaction, group.count_interaction][:panels],
        )
        ps = [p_phrase(test.p) if test else "no test" for test in tests]
        lines.append(Line(column, remarks=[f"Interaction: {p}" for p in ps]))
        strong.add(len(rows))
        rows.append([f"{column}, interaction", *[Number("")] * 3, *map(Number, ps)])
        for level in group.levels:
            title, ratios = (
                words.level(group.column, level.level),
                [level.pooled, level.count_ratio][:panels],
            )
            lines.append(Line(f"{title} (n = {level.subjects:,})", ratios))
            sizes = number(level.subjects, 0), number(level.events, 0), number(level.worst_smd)
            rows.append([title, *sizes, *map(effect_text, ratios)])
            notes += [f"{title}: {level.why_not}"] * bool(level.why_not)
        notes += [f"{count(group.unknown, 'subject')} had no {column}."] * bool(group.unknown)
    scales = ["Hazard ratio", "Count ratio"][:panels]
    caution = (
        "Only the interaction test says whether the effect differs between levels. Do not read "
        "each level's interval or p-value alone: among many subgroups, some stand out by chance."
    )
    header = ["Subgroup", "Subjects", capital(words.events), "Worst SMD"]
    header += [f"{scale} (95% CI)" for scale in scales]
    counted = f"{capital(words.events)} are over all follow-up."
    counted += " A person whose level changes can be in several." * words.repeats
    note = " ".join(["The weights were fitted anew in each subgroup.", counted, *notes])
    return [
        forest(name, f"{words.contrast}, by subgroup", lines, scales, caution),
        Table("The subgroups in figures", header, rows, note, frozenset(strong), "subgroups"),
    ]


def _main(result: Contrast, name: str = "The main analysis", counts: bool = False) -> Variation:
    """With its count ratio under a design, or where `counts` are wanted."""
    burden = result.burden if counts or result.diagnostics.labels.design else None
    return Variation(name, result.main, burden.count_ratio if burden else None)


def _lines(named: Sequence[Variation], strong: Sequence[int]) -> tuple[list[Line], list[str]]:
    """For a forest, with its scales. Any count ratios lead."""
    first = 0 if any(each.count_ratio for each in named) else 1
    lines = []
    for k, each in enumerate(named):
        ratios: list[Ratio] = [each.count_ratio, overall(each.estimates)]
        lines.append(Line(each.title, ratios[first:], k in strong))
    return lines, ["Count ratio", "Pooled hazard ratio"][first:]


def sensitivity_section(result: Result) -> list[Block]:
    blocks: list[Block] = []
    for each, words, name in _each(result, "sensitivity"):
        if each.sensitivity:
            lines, scales = _lines([_main(each), *each.sensitivity], [0])
            title = f"{words.contrast}, under other reasonable choices"
            note = "Each line changes one choice, and uses the robust variance."
            blocks.append(forest(name, title, lines, scales, note))
    return blocks


def sensitivity_table(result: Contrast) -> list[Block]:
    if not result.sensitivity:
        return []
    named = [_main(result), *result.sensitivity]
    counts = any(each.count_ratio for each in named)
    gaps = range(len(result.estimates)) if result.estimates[1:] else ()
    rows = [
        [
            each.title,
            *[effect_text(each.count_ratio)] * counts,
            effect_text(overall(each.estimates)),
            *(number(next((e.hr for e in each.estimates.gaps[k:]), None)) for k in gaps),
        ]
        for each in named
    ]
    header = [
        "Choice",
        *["Count ratio"] * counts,
        "Pooled (95% CI)",
        *(gap_name(k + 1) for k in gaps),
    ]
    title = "Count and hazard ratios" if counts else "Hazard ratios"
    return [Table(f"{title} under other choices", header, rows, strong=frozenset({0}))]


def imputation_table(result: Result) -> list[Block]:
    rows = []
    for each, words, _ in _each(result, ""):
        if result.facts.imputations:
            cases = overall(each.complete_cases) if each.complete_cases else None
            pairs: list[tuple[str, Ratio, Ratio]] = [("Hazard ratio", overall(each.main), cases)]
            if each.burden:
                pairs.append(("Count ratio", each.burden.count_ratio, each.complete_count_ratio))
            rows += [
                [
                    measure + f", {words.arm(1)}" * bool(result.several),
                    effect_text(imputed),
                    share(imputed.missing_information if imputed else None),
                    effect_text(complete),
                ]
                for measure, imputed, complete in pairs
            ]
    header = ["Measure", "Imputed (main)", "Missing information", "Complete cases"]
    note = "Missing information is the share of the variance that comes from the missing values."
    title = "With imputation, and from complete cases alone"
    return [Table(title, header, rows, note, name="imputation")] if rows else []


def imputation_details(pair: PairDiagnostics, facts: Facts) -> list[Block]:
    words = Words(pair.labels)
    if not facts.imputations:
        return []
    rows = [
        [
            words.name(row.covariate),
            str(row.event),
            *(number(v, 3) for v in (row.mean, row.low, row.high)),
        ]
        for row in pair.balance_ranges
    ]
    title = f"Balance after weighting, across the {facts.imputations} imputations"
    table = Table(title, ["Covariate", "Gap", "Mean SMD", "Lowest", "Highest"], rows)
    return [imputed_plot(facts.imputed, words.labels), table] if facts.imputed else []


def comparison_section(pins: Sequence[Pin], current: Result | None) -> list[Block]:
    """Pinned results beside the current one, unless that is pinned already."""
    if not pins:
        return []
    entries = list(pins)
    if current is not None and all(pin.result != current for pin in pins):
        entries.append(Pin("Current", current))
    counts, rows = any(pin.result.diagnostics.labels.design for pin in entries), []
    named = [_main(pin.result.contrasts[0], pin.name, counts) for pin in entries]
    lines, scales = _lines(named, [k for k, pin in enumerate(entries) if pin.result == current])
    for pin in entries:
        main = pin.result.contrasts[0].main
        gaps = "; ".join(f"gap {e.event}: {effect_text(e)}" for e in listed(main)[:-1])
        figures = effect_text(overall(main)), written(overall(main).p, p_figure)
        rows.append([pin.name, specification(pin.result), *figures, gaps])
    header = ["Name", "Data and settings", "Pooled HR (95% CI)", "p", "By gap"]
    return [
        forest("comparison", "Specifications compared", lines, scales),
        Table("What each specification is", header, rows),
    ]


def specification(result: Result) -> str:
    diagnostics = result.diagnostics
    made, words, options = (
        diagnostics.facts.provenance,
        Words(diagnostics.labels),
        diagnostics.facts.options,
    )
    parts = [words.contrast, METHODS[diagnostics.facts.plan.censoring].lower()]
    parts += ["recommended" if options.recommended else "as first published"]
    unusual = options.unusual().items()
    parts += [words.plain(said) for name, said in unusual if name not in ("sensitivity", "until")]
    if made:
        names = listing((words.name(display_name(name)) for name in made.mapping.covariates), 100)
        for name in (
            ("design", "follow", "washout", "start_within", "lapse") if made.mapping.design else ()
        ):
            if (value := getattr(made.mapping, name)) is not None:
                parts.append(settings_of(Mapping)[name].stated(value))
        if result.burden:
            parts.append(f"counts by {words.time(result.burden.until)}")
        parts = [
            made.file,
            *parts,
            *map(words.plain, map(spelled, made.mapping.keep)),
            f"adjusted for {names or 'nothing'}",
        ]
        parts += [count(made.mapping.impute or 0, "imputation")] * bool(result.facts.imputations)
    return "; ".join(filter(None, parts))
