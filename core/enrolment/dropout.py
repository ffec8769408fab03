"""Who dropped out, as against reaching the planned end of follow-up."""

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.errors import require
from core.base.findings import Finding
from core.base.wording import count
from core.enrolment.following import FollowedRows
from core.follow_up.ledger import Ledger
from core.follow_up.study_close import ends_early
from core.records.mapping import EARLY, Mapping
from core.records.record import Step
from core.tables.conditions import parse_rule
from core.tables.roles import Roles


def find_dropouts(
    followed: FollowedRows, included: Ints, roles: Roles, mapping: Mapping, ledger: Ledger
) -> Flags | None:
    """Among the `included`. Nobody drops out who dies, or is followed to the study's close."""
    if not mapping.dropout:
        return None
    dropped = np.ones(len(ledger.ids), dtype=bool) if followed.died is None else ~followed.died
    if mapping.study_end:
        dropped &= ends_early(followed.spells, followed.clock, mapping.study_end, ledger)
    terms: tuple[str, ...] = ()
    if mapping.dropout.lower() == EARLY:
        message = "To tell who ended early, say when the study closed."
        require(bool(mapping.study_end), message, "study_end")
    else:
        rule = parse_rule(mapping.dropout, roles.table, roles.numbering, "dropout")
        meets = rule.test(roles.field(rule.column, "dropout"), roles.dates)[0]
        dropped &= np.bincount(ledger.subject, meets) > 0
        terms = rule.words
    size = int(dropped[included].sum())
    ledger.record(Step("dropout", terms=terms, touched=size))
    message = f"{count(size, 'subject')} dropped out."
    ledger.notes.append(Finding("dropout", "note", message if size else "Nobody dropped out."))
    return dropped[included]
