"""Features, drawn together at random."""

import pytest

import core
from tests import designs
from tests.analyses import OPTIONS, drawn


@pytest.mark.parametrize("seed", range(60))
def test_random_combinations_work_or_are_refused_with_the_reason(seed, tmp_path):
    from core.report.export import describe

    data, options = drawn(seed)
    try:
        result = core.analyze(data, options)
    except core.InputError as error:
        assert (error.code, error.setting in OPTIONS) == ("unsupported", True)
        return
    for each in result.contrasts:
        assert each.pooled.ci_low < each.pooled.hr < each.pooled.ci_high
        assert each.burden.count_ratio.se > 0
    assert core.to_dict(result)["pooled"]["se"] > 0
    said = " ".join(describe(result).texts())
    assert f"We studied {data.subjects} subjects" in said
    assert all(
        f"{each.pooled.hr:.2f} ({each.pooled.ci_low:.2f} to" in said for each in result.contrasts
    )
    core.save_project(core.Project(result=result, options=options), tmp_path / "a.recurra")
    assert core.load_project(tmp_path / "a.recurra").result == result


@pytest.mark.parametrize("seed", range(30))
def test_they_do_under_a_design_too(seed, tmp_path):
    from core.report.export import describe

    mapping, data, options, result = designs.drawn(seed)
    ratio = result.burden.count_ratio
    assert ratio.ci_low < ratio.estimate < ratio.ci_high
    assert core.to_dict(result)["pooled"]["se"] > 0
    said = " ".join(describe(result).texts())
    assert f"We studied {len(set(data.ids))} subjects" in said
    assert f": {ratio.estimate:.2f} ({ratio.ci_low:.2f} to" in said
    assert ("As started, whatever came later: " in said) == (mapping.follow == "staying")
    core.save_project(core.Project(result=result, options=options), tmp_path / "a.recurra")
    assert core.load_project(tmp_path / "a.recurra").result == result
