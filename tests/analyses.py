"""Cohorts and settings that the tests of several analyses share."""

from dataclasses import replace

import numpy as np
import pandas as pd

import core
from core.simulation.runner import sample_file
from tests.support import (
    DEATHS,
    deaths,
    gaps,
)

PLAIN = {"until": 12, "censoring": "none", "events": 2}


ARMS = replace(DEATHS, treatment="arm", reference="usual")


def holed(frame=None):
    frame = deaths() if frame is None else frame
    return frame.assign(x=frame.x.mask(frame.id % 5 == 0), site=frame.site.mask(frame.id % 11 == 0))


def brief(pooled, ratio):
    return [pooled.log_hr, pooled.se, ratio.estimate, ratio.se]


def flat(answer):
    return [answer["log_hr"], answer["se"], *answer["count_ratio"].values()]


def simulated(subjects, seed=1, **design):
    study = core.Study(
        design=core.Design(scenario="cohort", **design), subjects=subjects, seed=seed
    )
    source, mapping = sample_file(study)
    return core.build_gaps(core.read_table(source), mapping)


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
    changes, options = (
        {k: v[random.integers(len(v))] for k, v in each.items()} for each in (MAPPINGS, OPTIONS)
    )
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
