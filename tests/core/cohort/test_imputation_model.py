"""What the imputation model knows. A covariate that copies a predictor must come back exactly.

Leaving out the outcome would weaken the covariate's link with it, and so leave confounding.
"""

import pytest
from numpy.testing import assert_array_equal

from core.cohort.imputation import Imputer
from tests.support import DEATHS, deaths, gaps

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
