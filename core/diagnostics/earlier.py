"""Whether the weighted arms still differ in their events before entry."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from core.base.findings import Finding
from core.base.wording import fixed, significant
from core.cohort.data import Cohort
from core.diagnostics.balance import IMBALANCE
from core.suspicions.arms import arm_phrases
from core.weights.comparison import Pair

BY_CHANCE = 0.002  # over all the arms of a cohort


def check_earlier_events(whole: Cohort, pair: Pair) -> Iterator[Finding]:
    if whole.earlier is None or not pair.weighting.gaps:
        return
    gap, weights = pair.data.gaps[0], pair.weighting.gaps[0].initial
    counts = whole.earlier.counts[pair.members[gap.subject]]
    arms = [(counts[members], weights[members]) for members in (~gap.treated, gap.treated)]
    if any(len(own) < 2 or not weight.any() for own, weight in arms):
        return
    means = [float(np.average(own, weights=weight)) for own, weight in arms]
    spread = math.sqrt(sum(own.var(ddof=1) for own, _ in arms) / 2)
    # Counts are skewed, so a small arm's own variance would often be far too low.
    people = (
        pair.data.by_person(weights * arm, gap.subject) for arm in (~gap.treated, gap.treated)
    )
    error = counts.std(ddof=1) * math.sqrt(sum(w @ w / w.sum() ** 2 for w in people))
    z = NormalDist().inv_cdf(1 - BY_CHANCE / 2 / (len(whole.arm_order) - 1))
    difference = abs(means[1] - means[0])
    if difference <= max(IMBALANCE * spread, z * error, 1e-9):
        return
    names = arm_phrases(pair.data.labels.untreated, pair.data.labels.treated)
    fewer, more = np.argsort(means).tolist()
    size = f" (standardised difference {fixed(difference / spread)})" if spread else ""
    yield Finding(
        "earlier-events-differ",
        "warning",
        f"After weighting, {names[more]} had {significant(means[more], 2)} events each "
        f"{whole.earlier.period}, against {significant(means[fewer], 2)} for {names[fewer]}{size}. "
        f"Earlier events predict later ones, so this favours {names[fewer]}.",
        "Add their count to the covariates.",
        fixes=whole.earlier.fixes,
    )
