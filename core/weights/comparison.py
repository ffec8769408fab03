"""The one weighting under a settled plan: of the whole cohort, then of each pair of arms.

The main result, each subgroup, each imputation, each bootstrap replicate and each simulated data
set all come through `compare`.
"""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Ints
from core.cohort.data import Cohort
from core.cohort.subsets import pair_of
from core.records.facts import Plan
from core.records.options import Options
from core.weights.combined import Weighting, restrict, weigh
from core.weights.failures import NoWeightsError
from core.weights.log import Log
from core.weights.plan import gaps_reached
from core.weights.stepped import weigh_steps
from core.weights.study_time import StudyWeights, weigh_study_time
from core.weights.until import on_record


@dataclass(frozen=True)
class Pair:
    """One arm and the reference. `members` gives their subjects' place in the whole cohort."""

    data: Cohort
    members: Ints
    arms: tuple[int, int]
    weighting: Weighting


@dataclass(frozen=True)
class Weighted:
    """A cohort with all its weights. `study` is None where no weights on study time can be had."""

    data: Cohort
    options: Options
    plan: Plan
    weighting: Weighting
    study: StudyWeights | None
    pairs: list[Pair]
    log: Log

    @property
    def counted(self) -> StudyWeights | None:
        """`study`, unless it serves the gaps alone because counts cannot be had."""
        return None if self.data.on_study_time and self.data.capped else self.study

    def plan_of(self, pair: Pair) -> Plan:
        """Two of several arms may not reach the last gaps."""
        return replace(self.plan, horizons=self.plan.horizons[: len(pair.data.gaps)])


def compare(
    data: Cohort, options: Options, plan: Plan, weighting: Weighting | None = None
) -> Weighted:
    """In a part or a resample of a cohort, nobody may reach the plan's last gaps."""
    until = plan.until and on_record(data, plan.until)
    plan = replace(plan, until=until, horizons=plan.horizons[: gaps_reached(data, until)])
    weighting = weighting or weigh(data, options, plan)
    log, study = Log(), None
    log.extend(weighting.log)
    if plan.until is not None and weighting.gaps:
        try:
            weigh_time = weigh_steps if data.on_study_time else weigh_study_time
            study = weigh_time(data, options, plan, weighting.gaps[0], own := Log())
            log.extend(own)
        except NoWeightsError as error:
            log.findings.append(error.finding)
    pairs = [Pair(data, np.arange(data.subjects), (0, 1), weighting)]
    if arms := data.arms:
        pairs = []
        for code in arms.compared:
            chosen = (arms.code == code) | (arms.code == arms.reference)
            part = restrict(weighting, data, chosen, (arms.reference, code))
            pairs.append(
                Pair(pair_of(data, code), np.flatnonzero(chosen), (arms.reference, code), part)
            )
    return Weighted(data, options, plan, weighting, study, pairs, log)
