import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import core
from tests.support import awkward, gaps, numbers, run_r, switching

OPTIONS = [
    {},
    {"censoring": "none", "ties": "breslow", "carry_over": True},
    {"common_baseline": True, "weights": "balancing", "horizon": 11.5},
    {"censoring": "paper", "truncate": (2, 98)},
]


def data_with_zero_gaps():
    return gaps(switching().assign(gap=lambda f: (f.gap - 1) / 7 * 7))


@pytest.mark.parametrize("options", OPTIONS)
def test_the_exported_script_gives_our_numbers_in_r(options, tmp_path):
    data, options = data_with_zero_gaps(), core.Options(**options)
    script = core.export_rows(data, options, tmp_path / "my rows.csv")
    printed = run_r(tmp_path, script.name)
    theirs = np.array([line.split()[1:] for line in printed.splitlines()[1:]], dtype=float)
    assert_allclose(theirs, numbers(core.analyze(data, options)), atol=1e-6)


@pytest.mark.parametrize("options", OPTIONS)
def test_lifelines_and_statsmodels_agree(options):
    checks = core.cross_check(data_with_zero_gaps(), core.Options(**options))
    assert [check.library for check in checks] == ["lifelines"] * 4 + ["statsmodels"] * 3
    assert max(check.difference for check in checks) < 1e-5


def test_rows_refit_to_the_estimate_and_hold_ids_only_when_asked(tmp_path):
    data, path = gaps(*awkward()), tmp_path / "rows.csv"
    core.export_rows(data, core.Options(), path)
    assert "secret" not in path.read_text()
    core.export_rows(data, core.Options(), path, identifiers=True)
    rows = pd.read_csv(path)
    assert rows.id.str.startswith("'=secret").all()
    fit = core.fit_cox(
        rows.stop,
        rows.event,
        rows.treated,
        start=rows.start,
        weights=rows.weight,
        strata=rows.gap,
        cluster=rows.id,
    )
    pooled = core.analyze(data).pooled
    assert_allclose(
        [fit.coefficients[0], fit.robust[0, 0] ** 0.5], [pooled.log_hr, pooled.se], 1e-7
    )
