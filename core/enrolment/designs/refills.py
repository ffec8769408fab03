"""First prescriptions that crowd into the first weeks of the records, as refills do."""

import math
from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags
from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.sorted_rows import continues, how_many
from core.base.wording import percent
from core.enrolment.design_settings import USUAL_WASHOUT
from core.enrolment.designs.people import People
from core.enrolment.designs.starts import Starts

CROWDED, EXCESS, EVIDENT = 2.5, 0.1, 3.3  # a ratio of rates, a share of the starters, and a z
REACHING = 0.2  # of those with any prescription, who have one from well before entry


def check_refills(people: People, starts: Starts, starter: Flags) -> Iterator[Finding]:
    """Earlier users all show within one round of refills, and then the starts fall sharply.

    A start on the day of entry is what defined the entry, and no sign of anything.
    """
    mapping, history = people.draft.mapping, people.history
    washout = mapping.washout or 0.0
    given = people.courses.given
    between = np.diff(given.time)[continues(given.subject)[1:]] / history.day
    if not (mapping.prescriptions and mapping.supplied and len(between)) or _reach_back(people):
        return
    if washout >= (round_ := math.ceil(min(np.percentile(between, 90), USUAL_WASHOUT))):
        return
    day = starts.time / history.day
    waited = np.minimum(day, people.line.end / history.day)

    def seen(low: float, high: float) -> tuple[int, float]:
        began = (day > low) & (day <= high) & starts.started
        return int(began.sum()), float((np.clip(waited, low, high) - low).sum())

    (early, soon), (later, after) = seen(washout, round_), seen(round_, 2 * round_)
    if not (early and after):
        return
    expected, share = later / after * soon, soon / (soon + after)
    z = (early - share * (early + later)) / math.sqrt((early + later) * share * (1 - share))
    crowd = float((starter & (day > 0) & (day <= round_)).sum() / starter.sum())
    if early < CROWDED * expected or crowd * (1 - expected / early) < EXCESS or z < EVIDENT:
        return
    helps = (starter & (day >= USUAL_WASHOUT)).any()
    yield doubt(
        "earlier-users",
        mapping.prescriptions,
        f"{percent(crowd)} of the first prescriptions come within {round_} days after entry, which "
        "is one round of refills, and far fewer in the next. The table hardly reaches back before "
        "entry, so many may be earlier users, who have already survived and tolerated the drug.",
        "Require a washout, or add the prescriptions from before entry.",
        fix(f"Require {USUAL_WASHOUT:g} days of washout", washout=f"{USUAL_WASHOUT:g}")
        * int(helps),
    )


def _reach_back(people: People) -> bool:
    """Whether earlier use would show. Rows of any drug tell how far back the table goes."""
    table = people.history.table(people.draft.mapping.prescriptions or "", "prescriptions")
    person, time = people.from_history(table.subject[table.usable], table.time[table.usable])
    early = time < -30 * people.history.day
    return how_many(person[early]) >= REACHING * how_many(person)
