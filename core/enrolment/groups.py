"""How a cohort divides at entry: into subgroups, and into three or more arms."""

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.errors import InputError, require
from core.base.wording import count, listing, quoted
from core.cohort.data import Arms, Covariate
from core.cohort.switchers import is_handful
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.reading.table import Table
from core.records.mapping import ROLE_WORDS
from core.tables.coding import Coding, spelling_notes
from core.tables.fields import make_field
from core.tables.roles import Roles

MOST_SUBGROUPS = 12


def read_subgroups(
    roles: Roles, entry: Ints, by: tuple[str, ...], ledger: Ledger, later: Table | None = None
) -> dict[Covariate, Ints]:
    """Each `--by` column's level in the cells at `entry`, or in the rows of a `later` time zero."""
    found = {}
    for name in by:
        field = roles.field(name, "by")
        for role, other in roles.fields.items():
            message = (
                f"{quoted(field.name)} is the {ROLE_WORDS[role]}, so it cannot form subgroups."
            )
            require(not set(field.columns) & set(other.columns), message, "by")
        require(
            not roles.table.from_events(field.columns[0]),
            f"{quoted(field.name)} is known only for those who had an event, so it cannot form "
            "subgroups. Choose a column of the table of subjects.",
            "by",
        )
        dated = later if later and field.name in later.names else None
        own = dated and make_field(dated, roles.numbering, field.name, "by", 1)
        levels = (own or field).levels()
        codes = levels.codes if own else levels.codes[entry]
        present = len(np.unique(codes[codes >= 0]))
        if not 2 <= present <= MOST_SUBGROUPS:
            remedy = "Cut it into bands, or merge levels." if present > 2 else "Choose another."
            raise InputError(
                "not-subgroups",
                f"{quoted(field.name)} has {count(present, 'value')} at entry, and subgroups need "
                f"2 to {MOST_SUBGROUPS}. {remedy}",
                "by",
            )
        ledger.notes += spelling_notes(field, levels)
        text = f"A subject with no {quoted(field.name)} at entry is in none of its subgroups"
        ledger.note("subgroup-unknown", "note", entry[codes < 0], text)
        found[Covariate(field.name, levels.labels)] = codes
    return found


def changes_of_arm(spells: Stretches, treatment: Coding, ledger: Ledger) -> Flags:
    """With three or more arms, the gaps that begin in another. More than a handful are refused."""
    if treatment.levels is None:
        return np.zeros(len(spells.cell), dtype=bool)
    arm = treatment.arm
    changed = spells.later & (arm != np.roll(arm, 1)) & (arm >= 0) & (np.roll(arm, 1) >= 0)
    who = ledger.ids[np.unique(spells.subject[changed])]
    sizes = np.unique(arm[~spells.later & (arm >= 0)], return_counts=True)[1]
    if len(who) and not is_handful(len(who), int(sizes.min(initial=len(arm)))):
        raise InputError(
            "unsupported",
            "Three or more arms can be compared only where treatment is fixed, since one model at "
            f"entry weights them all. It changes for {count(len(who), 'subject')}, such as "
            f"{listing(map(quoted, who[:3]))}. Choose two arms to compare.",
            "reference",
        )
    return changed


def read_arms(treatment: Coding) -> Arms | None:
    """`treatment` is each subject's at entry."""
    if treatment.levels is None:
        return None
    present, code = np.unique(treatment.arm, return_inverse=True)
    names = tuple(treatment.levels.labels[index] for index in present)
    message = f"No subject is left in {quoted(treatment.no)}, or in no other arm. Choose again."
    require(treatment.no in names and len(names) > 1, message, "reference")
    return Arms(names, names.index(treatment.no), code)
