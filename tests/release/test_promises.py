"""Every release's promises still hold: additions pass, and changes fail."""

import json
import re
import zipfile

import pytest

import core
from core.project.loading import read_cohort
from tests.release import promises, promises_2, promises_3
from tests.release.promises import HERE
from tests.support import broken

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in sorted(HERE.glob("*.json"))}
PARTS = {"program": promises.program, **promises_2.PARTS, **promises_3.PARTS}


# Wrong results of a release, by the flags that give them. Each has a test of the right value.
CORRECTED = {
    # The small sample's degrees of freedom counted as missing information.
    ("--impute", "--recommended"): r"\S*/missing_information:",
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    promises_3.write_inputs(folder)
    return folder


def test_the_comparison_allows_additions_and_nothing_else():
    promised = {"a": [1.0, {"b": "x"}]}
    assert not list(broken(promised, {"a": [1.0, {"b": "x", "c": 1}], "d": 2}))
    for changed in ({}, {"a": [1.0]}, {"a": [1.00001, {"b": "x"}]}, {"a": [1.0, {"b": None}]}):
        assert list(broken(promised, changed))


@pytest.mark.parametrize(
    ("release", "part"), [(release, part) for release, parts in RELEASES.items() for part in parts]
)
def test_a_program_gets_what_it_got(release, part, inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    found = PARTS[part]() if part in PARTS else promises.answer(part)
    changes = list(broken(RELEASES[release][part], found))
    for flags, keys in CORRECTED.items():
        if all(flag in part for flag in flags):
            changes = [change for change in changes if not re.match(keys, change)]
    assert changes == []


def test_a_new_parameter_is_optional():
    for release in RELEASES.values():
        for name, parameters in promises.signatures().items():
            old = release["signatures"].get(name, parameters)
            assert all(p["default"] != "required" for k, p in parameters.items() if k not in old)


def manifest(path):
    with zipfile.ZipFile(path) as archive:
        # A remedy's button changed its form, and its migration has a test of its own.
        return json.loads(
            archive.read("project.json"),
            object_hook=lambda values: {k: v for k, v in values.items() if k != "fix"},
        )


@pytest.mark.parametrize("release", RELEASES)
def test_a_saved_project_opens_whole_and_reruns(release, tmp_path):
    path = HERE / f"{release}.recurra"
    old = core.load_project(path)
    core.save_project(old, tmp_path / "again.recurra")
    saved = {k: v for k, v in manifest(path).items() if k not in ("format", "written_by")}
    assert all(saved.values())
    assert list(broken(saved, manifest(tmp_path / "again.recurra"))) == []
    assert old.is_current(old.result.diagnostics)

    data = read_cohort(old)
    for before, now in (
        (old.result.comparisons, core.analyze(data, old.options).comparisons),
        (old.study_result.cells, core.simulate(old.study).cells),
        *(
            [(old.check.cells, core.simulate(old.check.study, like=data).cells)]
            if old.check
            else []
        ),
    ):
        known = json.loads(json.dumps(promises.plain(before)), object_hook=_without_blanks)
        assert list(broken(known, promises.plain(now))) == []
    for result in (old.result, old.study_result, old.size_plan):
        core.write_report(result, tmp_path / "report.html", pins=old.pins, check=old.current_check)


def _without_blanks(values):
    """A field that the release did not have is empty in its results, and may be filled now."""
    return {key: value for key, value in values.items() if value not in (None, [])}
