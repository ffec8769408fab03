"""Features, drawn together at random."""

from dataclasses import replace

import numpy as np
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


DESIGNS = {
    "follow": ["staying", "staying", "as-started"],
    "by": [(), ("site",)],
    "impute": [None, 2],
    "death_time": ["died", None],
    "resume": [None, "back"],
    "keep": [(), ("marker>-1",)],
    "washout": [None, 10],
    "study_end": [None, "2024-09-01"],
    "dropout": [None, "site=n"],
    "unit": [None, "months"],
}


@pytest.mark.parametrize("seed", range(30))
def test_they_do_under_a_design_too(seed, tmp_path):
    from core.report.export import describe

    random, design = np.random.default_rng(seed), ("any-start", "new-users")[seed % 2]
    offered = OPTIONS | {"until": [None], "splines": [(), ("age",)], "carry_over": [False]}
    changes, options = (
        {k: v[random.integers(len(v))] for k, v in each.items()} for each in (DESIGNS, offered)
    )
    registry = designs.simulated(design, 150)
    people = registry.people.assign(age=lambda f: f.age.mask(f.id % 9 == 0))
    events = registry.events.assign(back=lambda f: f.day + f.day % 9)
    mapping = designs.NEW_USERS if seed % 2 else replace(designs.MAPPING, start_within=60)
    data = replace(registry, people=people, events=events).dated().build(mapping, **changes)
    options = core.Options(replicates=20, events=2, **options)
    # Each refusal names its setting, and the rest works once that is back at its default.
    while True:
        try:
            result = core.analyze(data, options)
            break
        except core.InputError as error:
            assert (error.code, error.setting in OPTIONS) == ("unsupported", True)
            options = replace(options, **{error.setting: getattr(core.Options, error.setting)})
    ratio = result.burden.count_ratio
    assert ratio.ci_low < ratio.estimate < ratio.ci_high
    assert core.to_dict(result)["pooled"]["se"] > 0
    said = " ".join(describe(result).texts())
    assert f"We studied {len(set(data.ids))} subjects" in said
    assert f": {ratio.estimate:.2f} ({ratio.ci_low:.2f} to" in said
    assert ("As started: " in said) == (changes["follow"] == "staying")
    core.save_project(core.Project(result=result, options=options), tmp_path / "a.recurra")
    assert core.load_project(tmp_path / "a.recurra").result == result
