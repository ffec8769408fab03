"""What the imputation model knows. A covariate that copies a predictor must come back exactly.

Leaving out the outcome would weaken the covariate's link with it, and so leave confounding.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from core.cohort.imputation import Imputer
from tests.analyses import holed
from tests.support import (
    DEATHS,
    deaths,
    gaps,
    switching,
)

OF_SUBJECTS = {
    "treatment": lambda subjects: subjects.z.transform("first"),
    "count of events": lambda subjects: subjects.event.transform("sum"),
    "follow-up": lambda subjects: subjects.stop.transform("max"),
    "death": lambda subjects: subjects.death.transform("max"),
    "another covariate": lambda subjects: 1 * (subjects.site.transform("first") == "north"),
}


def assert_recovered(frame, truth, lost, **mapping):
    # Five donors with the very same value must be left, so rare values are never removed.
    lost = lost & (frame.id.groupby(truth).transform("nunique") >= 12)
    assert lost.sum() > 30
    imputer = Imputer(gaps(frame.assign(x=truth.mask(lost)), DEATHS, impute=2, **mapping))
    assert_array_equal(imputer.fill(1, 0)[0], truth)


@pytest.mark.parametrize("name", OF_SUBJECTS)
def test_a_steady_covariate_is_predicted_from_treatment_and_outcome(name):
    frame = deaths()
    assert_recovered(frame, OF_SUBJECTS[name](frame.groupby("id")), frame.id % 5 == 0)


@pytest.mark.parametrize("column", ["s", "event"])
def test_a_changing_covariate_is_predicted_from_its_own_gap(column):
    frame = deaths()
    assert_recovered(frame, frame[column], frame.index % 7 == 0, treatment="s")


def test_imputed_values_were_seen_and_a_steady_covariate_stays_steady():
    frame = holed(switching())
    frame = frame.assign(site=frame.site.mask((frame.id % 7 == 0) & (frame.episode == 1)))
    imputer = Imputer(gaps(frame, impute=2))
    x, site = imputer.fill(1, 0)
    assert imputer.steady == [False, True]
    assert np.isin(x, frame.x).all()
    assert pd.Series(site).groupby(imputer.subject).nunique().max() == 1
    known = frame.groupby("id").site.transform("first").map({"north": 0, "south": 1, "west": 2})
    assert (site == known)[known.notna()].all()


def test_a_category_with_one_level_is_filled_with_it():
    frame = deaths().assign(site=lambda f: pd.Series("north", f.index).mask(f.id % 5 == 0))
    assert not Imputer(gaps(frame, DEATHS, impute=2)).fill(1, 0)[1].any()
