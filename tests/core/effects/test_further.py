"""What subgroups, the complete cases and failed replicates have to say reaches the result."""

from dataclasses import replace

import numpy as np
import pytest

from core.report.export import describe
from tests.support import DEATHS, analyze, codes, deaths, finding

BY_SITE = replace(DEATHS, by=("site",), covariates=("x",))


def rare_in_the_north(frame):
    """A trait that both arms have in the south, and only three treated have in the north."""
    north = frame[(frame.site == "north") & (frame.z == 1)].id.unique()[:3]
    return frame.assign(
        rare=1 * (frame.id.isin(north) | (frame.site == "south") & (frame.id % 4 == 0))
    )


def test_a_warning_inside_a_subgroup_is_kept_and_names_it():
    frame, mapping = rare_in_the_north(deaths()), replace(BY_SITE, covariates=("x", "rare"))
    assert "separation" not in codes(analyze(frame, replace(mapping, by=())).findings)
    result = analyze(frame, mapping, recommended=True)
    assert finding(result.findings, "separation").message.startswith(
        "In the subgroup “site: north”"
    )
    assert "stabilised weights, in the subgroup “site: north”" in " ".join(describe(result).texts())


def test_so_is_one_in_the_complete_cases():
    frame = rare_in_the_north(deaths())
    frame = frame.assign(x=frame.x.mask((frame.rare == 1) & (frame.z == 0)))
    result = analyze(frame, replace(DEATHS, covariates=("x", "rare"), impute=2))
    assert finding(result.findings, "separation").message.startswith("In the complete cases")
    assert result.pooled.se and result.complete_cases.pooled.hr is None


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda f: f[f.stop.groupby(f.id).transform("max") < 6], "not followed to the time"),
        (lambda f: f[f.event.groupby(f.id).transform("sum") == 0], "has no events"),
    ],
)
def test_whatever_a_subgroup_lacks_has_its_reason(change, reason):
    frame = deaths().assign(death=0)
    chosen = (frame.site == "north") & (frame.z == 1)
    frame = frame[~chosen | frame.index.isin(change(frame[chosen]).index)]
    north, south = analyze(frame, BY_SITE, until=12).subgroups[0].levels
    assert north.count_ratio is None
    assert reason in north.why_not
    assert south.count_ratio and not south.why_not


def test_failed_replicates_of_the_counts_are_counted():
    frame = deaths()
    only = frame[(frame.z == 1) & (frame.death == 1) & (frame.stop <= 12)].id.iloc[0]
    frame["death"] *= (frame.z == 0) | (frame.id == only)
    result = analyze(frame, DEATHS, variance="bootstrap", replicates=60, until=12, events=1)
    # The hazard ratio for death fails just where the one treated death is not drawn.
    draws = (np.random.default_rng([1, k]).integers(300, size=300) for k in range(60))
    lacking = sum(only - 1 not in drawn for drawn in draws)
    assert (
        result.burden.death_hr.failed_replicates,
        result.burden.count_ratio.failed_replicates,
    ) == (lacking, 0)
    warning = finding(result.findings, "failed-replicates")
    assert warning.grave and f"{lacking} for the hazard ratio for death" in warning.message
