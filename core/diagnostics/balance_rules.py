"""What is said of the balance that the weights leave."""

import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist

from core.base.findings import Finding, fix
from core.base.wording import (
    fixed,
    listing,
    numbered,
    quoted,
)
from core.cohort.data import Cohort
from core.diagnostics.balance import IMBALANCE, is_imbalanced
from core.diagnostics.remedies import Remedies, take_log
from core.diagnostics.rules import by_gap, major_gaps
from core.diagnostics.summaries import by_arm
from core.records.diagnostics import Balance, GapWeightReport
from core.records.options import Options
from core.records.syntax import join_list

EXCUSABLE = 0.25  # the largest SMD to put down to chance
DISTANT = 0.1  # between the arms' distributions
KS_CHANCE = 1.95  # its limit at p = 0.001, in standard errors
WEIGHTY = 0.15  # an SMD times its gap's share of the events, beyond which chance is no comfort


def check_balance(
    balance: Sequence[Balance],
    reports: Sequence[GapWeightReport],
    events: Sequence[int],
    remedies: Remedies,
) -> Iterator[Finding]:
    """`events` are those of each gap that has weights."""
    compared = [row for row in balance if row.judged]
    # The first gap's weights are fitted to its own subjects, so chance is no excuse there.
    z = NormalDist().inv_cdf(1 - 0.025 / max(1, len(compared)))
    chance = {
        g.event: z * math.sqrt(sum(1 / s.ess for s in by_arm(g))) * (g.event > 1) for g in reports
    }

    def size(row: Balance) -> float:
        return math.inf if row.after.smd is None else abs(row.after.smd)

    flagged: dict[int, list[Balance]] = {}
    explained = []
    for row in (row for row in compared if is_imbalanced(row.after.smd)):
        if size(row) <= min(chance[row.event], EXCUSABLE):
            explained.append(row.event)
        else:
            flagged.setdefault(row.event, []).append(row)
    details = {}
    for gap, rows in flagged.items():
        rows.sort(key=size, reverse=True)
        details[gap] = listing((f"{quoted(r.covariate)} ({fixed(r.after.smd)})" for r in rows), 3)
    grave = [
        gap
        for gap in major_gaps(events) & set(flagged)
        if (worst := size(flagged[gap][0])) > chance[gap]
        or worst * events[gap - 1] > WEIGHTY * sum(events)
    ]
    lead = "The arms still differ after weighting, by these standardised differences"
    yield from by_gap("imbalance", lead, details, grave, remedies.for_balance)
    if explained:
        yield Finding(
            "chance-imbalance",
            "note",
            f"Standardised differences of {IMBALANCE} to {EXCUSABLE} remain in "
            f"{numbered('gap', dict.fromkeys(explained))}, as chance gives among so few subjects.",
        )


def check_shapes(
    balance: Sequence[Balance], first: GapWeightReport, data: Cohort, options: Options
) -> Iterator[Finding]:
    """Equal means do not make the arms alike in a covariate that is skewed, or acts by a curve."""
    limit = max(DISTANT, KS_CHANCE * math.sqrt(sum(1 / arm.ess for arm in by_arm(first))))
    numbers = {each.name for each in data.covariates if not each.levels} - set(options.splines)
    apart = {
        row.covariate: row.after.ks
        for row in balance
        if row.event == 1 and row.covariate in numbers and not row.indicator
        if row.after.ks > limit and not is_imbalanced(row.after.smd)
    }
    if apart:
        which = listing(f"{quoted(name)} ({fixed(distance)})" for name, distance in apart.items())
        yield Finding(
            "unlike-distributions",
            "warning",
            f"After weighting, the arms have like means but unlike distributions of {which}, so "
            "confounding may remain.",
            "Let the weights follow a curve.",
            fixes=take_log(data, options, apart)
            + fix("Add a spline", splines=join_list([*options.splines, *apart])),
        )
