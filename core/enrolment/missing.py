"""Leaving out the gaps that lack a value, and everything after them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.findings import Fix, fix
from core.base.sorted_rows import so_far
from core.base.wording import listing, quoted
from core.enrolment.values import Values
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.records.facts import Missing
from core.records.mapping import TIME_COLUMNS
from core.records.record import Step
from core.suspicions.left_out import suspect_later_lost, suspect_left_out
from core.tables.fields import Field
from core.tables.roles import Roles

KEEP_MISSING = fix("Keep them, with an indicator", missing_indicator="")
IMPUTE = fix("Impute them", impute="20")
IMPUTE_INSTEAD = fix("Impute them instead", impute="20", missing_indicator=None)
FILL_DOWN = fix("Fill values down", fill_down="")
FILL_HINT = "If values were typed only once per subject, fill them down."


@dataclass(frozen=True)
class _Obstacle:
    """`where` marks the spells that meet it. `cells` says where to look, if not in their own."""

    words: str
    where: Flags
    remedy: str = "Fill in the values."
    fixes: tuple[Fix, ...] = ()
    code: str = "missing-values"
    fate: str = "that gap and the subject's later gaps were left out"
    cells: Ints | None = None


def _lacking(name: str) -> str:
    return f"A missing value in {quoted(name)}"


def _unknown_outcomes(spells: Stretches, roles: Roles) -> Iterator[_Obstacle]:
    times = (*TIME_COLUMNS, "order")
    timing = [roles.fields[role] for role in times if role in roles.fields and role != "resume"]
    if resume := roles.fields.get("resume"):
        stay = np.roll(spells.ending, 1)
        yield _Obstacle(
            _lacking(resume.name),
            spells.later & np.isnan(spells.start),
            "Give its end, or the end of follow-up if they were still in it then.",
            fate="another event follows, or follow-up goes on far longer than any stay lasted, so "
            "the gaps after that stay were left out",
            cells=np.where(stay < 0, spells.cell, stay),
        )
    empty = [field for field in timing if field.missing.any()] or timing
    names = " or ".join(quoted(field.name) for field in empty)
    yield _Obstacle(f"A missing value in {names}", np.isnan(spells.length))
    if flag := roles.flag:
        yield _Obstacle(_lacking(flag.name), np.isnan(spells.event))


def _unknown_values(
    spells: Stretches, roles: Roles, values: Values, covariates: bool, ledger: Ledger
) -> Iterator[_Obstacle]:
    def fillable(field: Field, empty: Flags) -> tuple[Fix, ...]:
        """If most of those who lack a value have it on another row."""
        if roles.shape.filled_down or field.name in values.dated:
            return ()
        elsewhere = np.bincount(ledger.subject, ~field.missing)[spells.subject[empty]] > 0
        return FILL_DOWN * int(2 * elsewhere.sum() > len(elsewhere))

    field, unknown = roles.fields["treatment"], values.treatment.arm < 0
    yield _Obstacle(_lacking(field.name), unknown, fixes=fillable(field, unknown))
    for field, (_, x) in zip(roles.covariates, values.columns, strict=True) if covariates else ():
        if (unknown := np.isnan(x)).any():
            first = "Look further back" if field.name in values.dated else "Fill in the values"
            remedy = f"{first}, impute them, or keep these gaps with an indicator."
            fixes = fillable(field, unknown) + IMPUTE + KEEP_MISSING
            yield _Obstacle(_lacking(field.name), unknown, remedy, fixes)


def leave_out(
    spells: Stretches, roles: Roles, values: Values, moved: Flags, covariates: bool, ledger: Ledger
) -> Flags:
    """Which gaps come before their subject's first obstacle.

    `moved` marks those that began in another of several arms. `covariates` says that they too must
    be known.
    """
    later, treatment = spells.later, values.treatment
    yes, no = quoted(treatment.yes), quoted(treatment.no)
    other = (
        f"On neither {yes} nor {no}" if values.courses else f"A treatment other than {yes} or {no}"
    )
    obstacles = [
        _Obstacle(other, treatment.other, "", code="other-treatment"),
        _Obstacle("A change to another arm", moved, "", code="other-treatment"),
        *_unknown_outcomes(spells, roles),
        *_unknown_values(spells, roles, values, covariates, ledger),
    ]
    blocked = np.any([each.where for each in obstacles], axis=0)
    met = so_far(blocked, later)
    unexplained = blocked & (met == 1)
    for each in obstacles:
        if (here := unexplained & each.where).any():
            unexplained &= ~each.where
            cells = (spells.cell if each.cells is None else each.cells)[here]
            text = f"{each.words}: {each.fate}"
            ledger.note(each.code, "warning", cells, text, each.remedy, each.fixes)
            step = Step(each.code, each.words, touched=int((here & later).sum()))
            ledger.books.take(step, spells.subject[here & ~later])
    return met == 0


def check_left_out(
    everyone: Stretches,
    spells: Stretches,
    kept: Flags,
    values: Values,
    ledger: Ledger,
) -> None:
    """Warn where missing and invalid rows do not fall evenly. Chosen exclusions do not count."""
    causes = [note for note in ledger.notes if note.code in ("missing-values", *ledger.fault_codes)]
    if not causes or any(note.code == "suspect-no-end" for note in ledger.notes):
        return
    treatment = values.by_cell
    size, firsts = len(ledger.ids), everyone.only(~everyone.later)
    firsts = firsts.only(~treatment.other[firsts.cell] & ~ledger.chosen_out[firsts.subject])
    removed = np.bincount(spells.subject[kept], minlength=size) == 0
    has_events = np.bincount(everyone.subject, everyone.event == 1, size) > 0
    reasons = listing(dict.fromkeys(n.message.split(":")[0].split(", so")[0] for n in causes), 3)
    reasons = reasons[0].lower() + reasons[1:]
    fixes = tuple(dict.fromkeys(each for note in causes for each in note.fixes))
    ledger.notes += suspect_left_out(
        removed[firsts.subject],
        has_events[firsts.subject],
        treatment.values[firsts.cell],
        reasons,
        fixes,
    )
    reached = (~spells.later | np.roll(kept, 1)) & ~values.treatment.other
    remedy = (
        FILL_HINT
        if FILL_DOWN[0] in fixes
        else " ".join(dict.fromkeys(filter(None, (note.remedy for note in causes))))
    )
    ledger.notes += suspect_later_lost(
        ~kept[reached], spells.later[reached], reasons, remedy, fixes
    )


def count_missing(spells: Stretches, values: Values) -> tuple[Missing, ...]:
    """Among the subjects of the compared arms, whether or not they are then left out."""
    treatment, later = values.treatment, spells.later
    names = treatment.levels.labels if treatment.levels else (treatment.no, treatment.yes)
    arms = {name: ~later & (treatment.arm == code) for code, name in enumerate(names)}
    found = []
    for covariate, x in values.columns:
        if (lost := np.isnan(x)).any():
            counts = {name: (int(lost[own].sum()), int(own.sum())) for name, own in arms.items()}
            found.append(Missing(covariate.name, counts, int(lost[later].sum())))
    return tuple(found)
