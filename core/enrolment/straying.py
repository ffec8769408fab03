"""How much time at risk is credited to a treatment that the subject was not on."""

import numpy as np

from core.base.arrays import Flags
from core.base.wording import percent
from core.cohort.courses import UNTREATED
from core.enrolment.design_settings import fitting_design
from core.enrolment.values import Values
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.records.record import Step
from core.tables.coding import obvious_yes

MOST_ASTRAY = 0.1


def record_straying(spells: Stretches, values: Values, inside: Flags, ledger: Ledger) -> None:
    """How much of the time at risk is credited to a treatment that the subject was not on.

    `inside` marks the spells of the subjects who are in the cohort.
    """
    if values.astray is None:
        return
    treatment = values.treatment
    own = inside & ~np.isnan(treatment.values + spells.length)
    changed, total = own & (values.astray > 0), float(spells.length[own].sum())
    share = float(values.astray[own].sum()) / total if total else 0.0
    if changed.any() or values.courses:
        ledger.record(Step("other-time", value=share))
    # Where rows show a change, Recurra has always warned.
    grave = share > MOST_ASTRAY or not values.courses
    if values.courses:
        two_drugs = values.courses.base != UNTREATED
    else:
        # With a word such as "none" for the untreated, it shows in how many begin later.
        later = changed & (treatment.values == 0)
        at_entry = own & ~spells.later & (treatment.values == 1)
        two_drugs = not obvious_yes((treatment.no, treatment.yes)) and later.sum() < at_entry.sum()
    ledger.change(
        "treatment-changes-in-gap",
        "warning" if grave else "note",
        spells.cell[changed],
        "Treatment changes inside a gap, which is analysed by the treatment at its start: "
        f"{percent(share, int(share < 0.1))} of the time at risk is spent off that treatment",
        "The estimate is the effect of starting a gap on treatment, which usually lies nearer to 1 "
        "than that of staying on it. A design gives the latter." * grave,
        fitting_design(bool(two_drugs)) * (grave and treatment.levels is None),
    )
