"""Staying on against staying off: who leaves their arm, and the weight of those who stay.

After each event a subject may be lost for want of a value, else take a treatment that is not
compared, else change to the other arm. Each has a model, and the chances of staying multiply.
"""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.findings import Finding
from core.base.sorted_rows import latest, so_far
from core.base.wording import count, percent
from core.cohort.data import Cohort, end_to_end
from core.cohort.switchers import are_few, count_switchers
from core.cohort.timeline import Timeline
from core.enrolment.missing import FILL_DOWN
from core.records.options import Options
from core.records.record import Step
from core.weights.failures import NoWeightsError
from core.weights.log import Log
from core.weights.reducible import Model, chance_of_staying
from core.weights.terms import TREATMENT_AGO, Term, log_length, terms_of, treatment_terms
from core.weights.treatment import TreatmentModel, fit_staying

# Only a subject with thousands of gaps gets near this, which keeps squares finite.
LARGEST_LOG = 150
LOPSIDED, EVIDENT = 4, 3.3  # a ratio of two shares, and the z of p = 0.001
LOST = Model("lost-model", "losing a subject to a missing value")
OTHER = Model("other-model", "taking another treatment")


@dataclass(frozen=True)
class Staying:
    """For each spell: whether its subject has `left` their arm, and their `factor` by then.

    `model` is that of changing to the other arm. `few` says that a mere handful leave.
    """

    left: Flags
    factor: Floats
    model: TreatmentModel | None
    few: bool


def out_of_arm(line: Timeline) -> Flags:
    """The spells from the first that is not known to be on the treatment of entry."""
    return line.departed | (so_far(line.switched, line.later) > 0)


def leaving_time(line: Timeline, left: Flags) -> Floats:
    """When each subject leaves their arm; infinite for one who stays."""
    when = np.where(line.cut, line.end, np.inf)
    np.minimum.at(when, line.subject[left], line.start[left])
    return when


def weigh_staying(data: Cohort, options: Options, until: float, log: Log) -> Staying | None:
    """None if nobody leaves before `until`. Raises `NoWeightsError` if no weight can mend it."""
    line = data.timeline
    left = out_of_arm(line)
    if not (leaving_time(line, left) < until).any():
        return None
    usable = line.departures.spells if line.departures else np.bincount(line.subject)
    if (changing := _count_changing(line, left, until)) and not are_few(data, changing):
        # The models of that choice need each gap's covariates, so a spell without them is left.
        usable = np.bincount(np.concatenate([gap.subject for gap in data.gaps]))
        left |= line.position >= usable[line.subject]
    leaving = leaving_time(line, left) < until
    few = are_few(data, int(leaving.sum()))
    if not few:
        _check_some_stay(data, left, leaving)
        log.findings += _check_losses(line, left, usable, until)
    log.steps.append(Step("left-arm", touched=int(leaving.sum())))

    factor, model = _going_on(data, left, usable, log), None
    if count_switchers(data):
        model = _same_treatment(data, options, log)
        factor[np.concatenate([data.spells_of(k) for k in range(1, len(data.gaps))])] *= (
            model.factor
        )
    logged = so_far(np.log(factor), line.later)
    return Staying(left, np.exp(np.minimum(logged, LARGEST_LOG)), model, few)


def _count_changing(line: Timeline, left: Flags, until: float) -> int:
    """The subjects who leave before `until` for a known treatment, and not for a missing one."""
    other = line.departures.other[line.subject] if line.departures else False
    leaves = left & ~np.roll(left, 1) & (line.start < until)
    return int((leaves & (~line.departed | other)).sum())


def _check_losses(line: Timeline, left: Flags, usable: Ints, until: float) -> list[Finding]:
    """A weight rests on the past, so it cannot mend a loss that the gap's own outcome decides."""
    exposed = line.later & ~np.roll(left, 1) & (line.start < until)
    lost, untimed = line.position >= usable[line.subject], np.empty(0)
    if line.departures:
        lost &= ~(line.departed & line.departures.other[line.subject])
        untimed = line.departures.outcome[~left[line.last] & (line.end < until)]
    table = np.bincount(2 * line.event[exposed] + lost[exposed], minlength=4).reshape(2, 2)
    table[:, 1] += [(untimed == flag).sum() for flag in (0, 1)]
    if not table.sum(0).all() or not table.sum(1).all():
        return []
    share = table[:, 1] / table.sum(1)
    overall = table[:, 1].sum() / table.sum()
    z = abs(share[1] - share[0]) / np.sqrt(overall * (1 - overall) * (1 / table.sum(1)).sum())
    if share.max() < LOPSIDED * share.min() or z < EVIDENT:
        return []
    message = (
        f"A value is missing in {percent(share[1])} of the later gaps that end in an event, and in "
        f"{percent(share[0])} of the others. Unless the covariates explain that, no weight allows "
        "for it, and the total counts are biased."
    )
    remedy = "Fill in the values, or fill them down if an empty cell means no change."
    return [Finding("lost-by-outcome", "warning", message, remedy, fixes=FILL_DOWN)]


def _no_counts(why: str, remedy: str) -> NoWeightsError:
    return NoWeightsError(
        Finding("no-burden", "warning", f"No total count is given. {why}", remedy)
    )


def _check_some_stay(data: Cohort, left: Flags, leaving: Flags) -> None:
    line, arm = data.timeline, data.arm_at_entry
    if set(arm[leaving].tolist()) - set(arm[line.subject[line.later & ~left]].tolist()):
        raise _no_counts(
            "In one arm, nobody is known to stay on the same treatment after an event, so nobody "
            "can stand in for those who leave.",
            "If values are missing after the first gap, fill them in.",
        )


def _going_on(data: Cohort, left: Flags, gaps: Ints, log: Log) -> Floats:
    """For each spell, 1 / P(that it was among the subject's usable `gaps`), modelled by arm."""
    line, departures = data.timeline, data.timeline.departures
    factor, spells = np.ones(len(line.subject)), np.bincount(line.subject)
    if not ((spells > gaps) | line.cut).any():
        return factor
    x, length = data.covariates_by_spell(), data.lengths_by_spell()
    # A spell that stays without its covariates has the last that were known.
    x = x[:, latest(~np.isnan(length))]
    length = np.where(np.isnan(length), line.stop - line.start, length)
    # Each event in the arm after which follow-up went on.
    number = line.position + 1
    event = np.flatnonzero(~left & ((number < spells[line.subject]) | line.cut[line.subject]))
    subject = line.subject[event]
    goes_on = number[event] < gaps[subject]
    other = np.zeros(len(event), dtype=bool)
    following = x[:, event + goes_on]
    if departures:
        other = ~goes_on & (departures.other & (departures.spells == gaps))[subject]
        following = np.where(
            other & ~np.isnan(departures.x[:, subject]), departures.x[:, subject], following
        )

    def weigh_by(model: Model, among: Flags, stays: Flags, values: Floats) -> None:
        for code in data.arm_order:
            rows = np.flatnonzero(among & (data.arm_at_entry[subject] == code))
            if 0 < stays[rows].sum() < len(rows):
                previous = [log_length(length[event[rows]])]
                candidates = [terms_of(data.covariates, values[:, rows]) + previous, previous, []]
                chance = chance_of_staying(stays[rows], candidates, model, log)
                factor[event[rows][goes_on[rows]] + 1] /= chance[goes_on[rows]]

    # Of those who are lost, only the values of the gap before are known.
    weigh_by(LOST, np.ones(len(event), dtype=bool), goes_on | other, x[:, event])
    weigh_by(OTHER, goes_on | other, goes_on, following)
    return factor


def _same_treatment(data: Cohort, options: Options, log: Log) -> TreatmentModel:
    """One logistic model over all later gaps, on X(j), Z(j−1) and log W_{j−1}."""
    later = data.gaps[1:]
    merged = end_to_end(later)
    pairs = list(zip(data.gaps, later, strict=False))
    before = np.concatenate([earlier.treated[gap.previous] for earlier, gap in pairs])
    length = np.concatenate([earlier.time[gap.previous] for earlier, gap in pairs])
    terms = treatment_terms(Cohort((merged,), data.covariates), 0, options)
    history = Term("Treated before", "Treated before", 1.0 * before, True, TREATMENT_AGO[1])
    try:
        return fit_staying([*terms, history, log_length(length)], merged.treated, before, log)
    except NoWeightsError as error:
        if not are_few(data, switchers := count_switchers(data)):
            raise _no_counts(error.finding.message, error.finding.remedy) from error
    message = (
        f"Only {count(switchers, 'subject')} changed treatment, too few to model on the "
        "covariates. In the total counts they leave their arm then, and those who stay in it stand "
        "in for them equally."
    )
    log.fell_back(Finding("few-switchers", "note", message), 0, "staying-model", switchers)
    return fit_staying([history], merged.treated, before, log)
