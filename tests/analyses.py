"""Cohorts and settings that the tests of several analyses share."""

from dataclasses import replace

import numpy as np
import pandas as pd

import core
from core.report.sections.cohort import describe_cohort
from core.report.words import Words
from core.simulation.runner import sample_file
from tests.support import DEATHS, deaths, gaps, pick_each, switching

PLAIN = {"until": 12, "censoring": "none", "events": 2}
ARMS = replace(DEATHS, treatment="arm", reference="usual")


def holed(frame=None):
    frame = deaths() if frame is None else frame
    return frame.assign(x=frame.x.mask(frame.id % 5 == 0), site=frame.site.mask(frame.id % 11 == 0))


def brief(pooled, ratio):
    return [pooled.log_hr, pooled.se, ratio.estimate, ratio.se]


def flat(answer):
    return [answer["log_hr"], answer["se"], *answer["count_ratio"].values()]


def sampled(study):
    """One of a simulation's data sets, read back from its file."""
    source, mapping = sample_file(study)
    return core.build_gaps(core.read_table(source), mapping)


def simulated(subjects, seed=1, **design):
    design = core.Design(scenario="cohort", **design)
    return sampled(core.Study(design=design, subjects=subjects, seed=seed))


MAPPINGS = {
    "reference": [None, "usual"],
    "by": [(), ("site",)],
    "impute": [None, 2],
    "death": ["death", None],
    "merge_within": [None, 1],
    "keep": [(), ("id>20",)],
    "study_end": [None, "15"],
}


OPTIONS = {
    "recommended": [False, True],
    "weights": ["stabilized", "unstabilized", "balancing", "overlap", "att"],
    "variance": ["robust", "robust", "naive", "estimated-weights", "bootstrap"],
    "censoring": ["auto", "none", "paper"],
    "truncate": [None, None, (2, 98)],
    "ties": ["efron", "breslow"],
    "carry_over": [False, False, False, True],
    "sensitivity": [False, False, True],
    "until": [None, 9],
    "splines": [(), ("x",)],
}


def drawn(seed):
    random = np.random.default_rng(seed)
    changes, options = pick_each(random, MAPPINGS), pick_each(random, OPTIONS)
    treatment = "arm" if changes["reference"] else str(random.choice(["z", "s"]))
    frame = holed()
    # Two events of one subject at one time.
    frame = pd.concat(
        [
            frame,
            frame.query("event == 1 and death == 0 and id % 9 == 0").assign(start=lambda f: f.stop),
        ]
    )
    return gaps(frame, DEATHS, treatment=treatment, **changes), core.Options(
        replicates=20, events=2, **options
    )


def cohort_text(data):
    """What the Methods say of a cohort."""
    return describe_cohort(data.record, Words(data.labels))


# Options under which R, lifelines and statsmodels refit the models.
REFITTED = [
    {},
    {"censoring": "none", "ties": "breslow", "carry_over": True},
    {"common_baseline": True, "weights": "balancing", "horizon": 11.5},
    {"censoring": "paper", "truncate": (2, 98)},
]


def data_with_zero_gaps():
    return gaps(switching().assign(gap=lambda f: (f.gap - 1) / 7 * 7))


SMALL_STUDY = replace(
    core.preset(5), subjects=400, replicates=120, marginal_hrs=(1.0, 2.0), prevalences=(0.5,)
)
