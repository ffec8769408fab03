"""The terms of the weight models, built from named choices and never from formula text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base import limits
from core.base.arrays import Floats, Ints
from core.base.errors import InputError, require
from core.base.wording import listing, quoted
from core.cohort.data import Cohort, Covariate
from core.cohort.entries import RECENT, Entries
from core.reading.cells import fold
from core.records.mapping import display_name
from core.records.options import Options

KNOT_PERCENTILES = (5, 35, 65, 95)
TREATMENT_AGO = ("treatment", "the previous gap's treatment", "earlier treatment")
LENGTH = "Log length of the previous gap"
WAIT = "Log(1 + days since entry)"
LAST_YEAR = f"Log(1 + events in the last {RECENT[0]} days)"
LAST_QUARTER = f"Any event in the last {RECENT[1]} days"
DESIGN_PARTS = {name: name[0].lower() + name[1:] for name in (WAIT, LAST_YEAR, LAST_QUARTER)}


@dataclass(frozen=True)
class Term:
    """`owner` is the covariate that the term comes from. `history` marks earlier treatment.

    `part` is what the record calls it, where that is not its owner.
    """

    name: str
    owner: str
    values: Floats
    history: bool = False
    part: str = ""


def matrix(terms: list[Term], rows: int) -> Floats:
    """Shape (terms, rows)."""
    limits.check_limit(len(terms), limits.MODEL_TERMS, "terms in one model", "covariates")
    return np.array([term.values for term in terms]).reshape(len(terms), rows)


def _expand(covariate: Covariate, values: Floats, every_level: bool) -> Iterator[Term]:
    if not covariate.levels:
        yield Term(covariate.name, covariate.name, values)
        return
    present = np.flatnonzero(np.bincount(values.astype(np.intp)))
    codes = present if every_level or len(present) == 1 else present[1:]
    for code, column in zip(codes, covariate.columns(values, codes), strict=True):
        yield Term(f"{covariate.name}: {covariate.levels[code]}", covariate.name, column)


def covariate_terms(
    data: Cohort, index: int, source: int | None = None, every_level: bool = False
) -> list[Term]:
    """The covariates of `gaps[index]`, or the values that its entrants had in `gaps[source]`."""
    x, suffix = data.gaps[index].x, ""
    if source is not None and source != index:
        x = data.gaps[source].x.take(data.rows_in(source, index), axis=1)
        suffix = f" (gap {source + 1})"
    return terms_of([replace(c, name=c.name + suffix) for c in data.covariates], x, every_level)


def terms_of(covariates: Sequence[Covariate], x: Floats, every_level: bool = False) -> list[Term]:
    """`x` has shape (covariates, rows)."""
    pairs = zip(covariates, x, strict=True)
    return [term for covariate, values in pairs for term in _expand(covariate, values, every_level)]


def treatment_term(data: Cohort, index: int, source: int) -> Term:
    """The treatment that the entrants of `gaps[index]` had in `gaps[source]`."""
    values = data.gaps[source].treated[data.rows_in(source, index)].astype(float)
    name = f"Treated in gap {source + 1}"
    return Term(name, name, values, True, TREATMENT_AGO[min(index - source, 2)])


def arm_terms(data: Cohort, index: int, source: int) -> list[Term]:
    """The same, as one indicator an arm where there are three or more."""
    if data.arms is None:
        return [treatment_term(data, index, source)]
    arm = data.arm_in(index)
    return [
        Term(data.arms.levels[k], "treatment", 1.0 * (arm == k), True) for k in data.arms.compared
    ]


def log_length(time: Floats) -> Term:
    """The previous gap's length. A zero counts as half the shortest other, in any unit of time."""
    shortest = time[time > 0].min(initial=np.inf)
    values = np.log(np.maximum(time, shortest / 2 if time.any() else 1))
    return Term(LENGTH, LENGTH, values, part="the log of the previous gap's length")


def previous_length(data: Cohort, index: int) -> Term:
    return log_length(data.gaps[index - 1].time[data.gaps[index].previous])


def changed_terms(data: Cohort, index: int, source: int, every_level: bool = False) -> list[Term]:
    """Earlier values of those covariates that have changed since, for anybody."""
    rows = data.rows_in(source, index)
    changed = {
        f"{covariate.name} (gap {source + 1})"
        for covariate, now, then in zip(
            data.covariates, data.gaps[index].x, data.gaps[source].x, strict=True
        )
        if not np.array_equal(now, then[rows])
    }
    if not changed:
        return []
    return [
        replace(term, part="earlier values of covariates")
        for term in covariate_terms(data, index, source, every_level)
        if term.owner in changed
    ]


def treatment_terms(
    data: Cohort, index: int, options: Options, every_level: bool = False
) -> list[Term]:
    """The terms of the model for treatment in `gaps[index]`."""
    terms = covariate_terms(data, index, every_level=every_level)
    x = data.gaps[index].x
    for name in options.squares:
        position = find_covariate(data, name, "squares")
        owner = data.covariates[position].name
        square = (x[position] - x[position].mean()) ** 2
        terms.append(Term(f"{owner} squared", owner, square, part=f"{owner} squared"))
    for name in options.splines:
        position = find_covariate(data, name, "splines")
        terms += _spline(data.covariates[position].name, x[position])
    for pair in options.interactions:
        positions = [find_covariate(data, name, "interactions") for name in pair]
        left, right = (list(_expand(data.covariates[p], x[p], False)) for p in positions)
        total = len(terms) + len(left) * len(right)
        limits.check_limit(total, limits.MODEL_TERMS, "terms in one model", "interactions")
        terms += [
            Term(f"{a.name} × {b.name}", f"{a.owner} × {b.owner}", a.values * b.values)
            for a in left
            for b in right
        ]
    if index == 0 and (design := data.design):
        entries = data.gaps[0].subject
        terms += design_terms(design, design.row[entries], design.zero[entries], options)
    if index >= 1:
        if options.earlier_covariates:
            terms += changed_terms(data, index, index - 1, every_level)
        terms.append(treatment_term(data, index, index - 1))
        if options.previous_gap:
            terms.append(previous_length(data, index))
    if index >= 2 and options.earlier_treatment:
        terms.append(treatment_term(data, index, index - 2))
    return terms


def design_terms(design: Entries, rows: Ints, time: Floats, options: Options) -> list[Term]:
    """What a design adds to the covariates, at `rows` of its standing and times since entry."""
    values = {WAIT: np.log1p(time / design.day)} if design.kind == "any-start" else {}
    if options.recommended:
        year, quarter = design.standing.recent
        values |= {LAST_YEAR: np.log1p(year)[rows], LAST_QUARTER: 1.0 * (quarter[rows] > 0)}
    return [
        Term(name, name, own, part=DESIGN_PARTS[name])
        for name, own in values.items()
        if np.ptp(own)
    ]


def _spline(name: str, values: Floats) -> list[Term]:
    """The non-linear terms of a restricted cubic spline with four knots."""
    knots = np.unique(np.percentile(values, KNOT_PERCENTILES))
    if len(knots) < 3:
        return [Term(f"{name} spline", name, np.zeros(len(values)))]
    cubes = np.maximum(values - knots[:, None], 0) ** 3 / (knots[-1] - knots[0]) ** 2
    slopes = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    return [
        Term(f"{name} spline {k}", name, slope - slopes[-1], part=f"{name} spline")
        for k, slope in enumerate(slopes[:-1], 1)
    ]


def find_covariate(data: Cohort, name: str, setting: str) -> int:
    names = [covariate.name for covariate in data.covariates]
    folded = [fold(other) for other in names]
    if name in names:
        return names.index(name)
    if fold(display_name(name)) in folded:
        return folded.index(fold(display_name(name)))
    raise InputError(
        "no-such-covariate",
        f"{quoted(name)} has an extra term but is not a covariate. The covariates are "
        f"{listing(map(quoted, names), 15) or 'none'}.",
        setting,
    )


def check_terms(data: Cohort, options: Options) -> None:
    """Refuse terms that cannot be built, before any model is fitted."""
    size = sum(max(1, len(covariate.levels) - 1) for covariate in data.covariates)
    limits.check_limit(size, limits.MODEL_TERMS, "terms in one model", "covariates")
    for setting in ("squares", "splines"):
        for name in getattr(options, setting):
            require(
                not data.covariates[find_covariate(data, name, setting)].levels,
                f"{quoted(name)} is categorical, so it has no square or spline.",
                setting,
            )
    for pair in options.interactions:
        require(
            len({find_covariate(data, name, "interactions") for name in pair}) == 2,
            "An interaction needs two different covariates.",
            "interactions",
        )


def owners(terms: list[Term], indices: Ints) -> str:
    """The covariates behind some terms, for a message."""
    return listing(map(quoted, dict.fromkeys(terms[index].owner for index in indices)))
