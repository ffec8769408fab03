import errno
import os
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

import core
from core.records.result import Pin
from core.records.setting import apply_fix
from tests.support import MAPPING, REFERENCE, ROOT, SWITCHING, finding, numbers, refusal


@pytest.fixture(scope="module")
def project():
    table, options = (
        core.read_table(SWITCHING),
        core.Options(truncate=(1.0, 99.0), interactions=(("x", "site"),)),
    )
    data = core.build_gaps(table, MAPPING)
    study = replace(
        core.preset(4), subjects=200, replicates=5, prevalences=(0.5,), marginal_hrs=(2.0,)
    )
    return core.Project(
        source=table.source,
        mapping=MAPPING,
        options=options,
        result=core.analyze(data, options),
        diagnostics=core.diagnose(data),
        pins=(Pin("Größe", core.analyze(data)),),
        study=study,
        study_result=core.simulate(study),
        size_plan=core.plan_size(study, "bias", 0.1),
    )


@pytest.fixture
def saved(project, tmp_path):
    core.save_project(project, tmp_path / "work.recurra")
    return tmp_path / "work.recurra"


def test_a_project_comes_back_whole(project, saved):
    loaded = core.load_project(saved)
    assert loaded.source.content == SWITCHING.read_bytes()
    assert replace(loaded, source=project.source) == project
    assert loaded.is_current(loaded.result.diagnostics)
    assert not loaded.is_current(loaded.diagnostics)
    with zipfile.ZipFile(saved) as archive:
        assert archive.namelist() == ["project.json", "data"]


def test_format_1_opens_whole_and_reruns(tmp_path):
    """The file is permanent: never write it again."""
    old = core.load_project(REFERENCE / "format-1.recurra")
    assert (old.pins[0].name, old.options.truncate, old.size_plan.goal) == (
        "Größe",
        (1, 99),
        "bias",
    )
    assert old.study_result.complete
    again = core.analyze(
        core.build_gaps(core.read_table(old.source, old.reading), old.mapping), old.options
    )
    assert_allclose(numbers(again), numbers(old.result), atol=1e-8)
    core.write_report(old.result, tmp_path / "r.html", pins=old.pins)


def test_format_1_findings_keep_their_buttons_and_pages():
    old = core.load_project(REFERENCE.parent / "release" / "0.1.0.recurra")
    (remedy,) = finding(old.pins[0].result.findings, "naive-variance").fixes
    assert apply_fix(remedy, core.Options(variance="naive")) == core.Options()
    assert finding(old.result.diagnostics.findings, "imbalance").pages == ("Balance",)


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, change(content) if name == member else content)


@pytest.mark.parametrize(
    ("code", "member", "old", "new"),
    [
        ("newer-project", "project.json", b'"format":3', b'"format":4'),
        ("damaged-project", "project.json", b'"efron"', b'"magic"'),
        ("damaged-project", "project.json", b"{", b"["),
        ("damaged-project", "data", b"north", b"south"),
    ],
)
def test_a_newer_or_altered_file(saved, code, member, old, new):
    rewrite(saved, member, lambda content: content.replace(old, new, 1))
    refusal(code, core.load_project, saved)


def test_any_cut_or_flipped_byte_is_noticed_or_harmless(project, saved):
    whole = saved.read_bytes()
    for at in [*range(0, len(whole), 997), *range(len(whole) - 150, len(whole), 3)]:
        saved.write_bytes(whole[:at])
        refusal("damaged-project", core.load_project, saved)
        saved.write_bytes(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        try:
            assert core.load_project(saved).result == project.result
        except core.InputError as error:
            assert error.code in ("damaged-project", "too-large")


def test_a_full_disk_leaves_the_old_file(saved, monkeypatch):
    before = saved.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "no space" in refusal("unwritable", core.save_project, core.Project(), saved).message
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_kill_in_mid_save_leaves_the_old_file(saved):
    before = saved.read_bytes()
    script = (
        "import os, sys, core, core.base.progress\n"
        "project = core.load_project(sys.argv[1])\n"
        "with core.base.progress.watching(lambda *_: os._exit(9)):\n"
        "    core.save_project(project, sys.argv[1])"
    )
    assert subprocess.call([sys.executable, "-c", script, saved], cwd=ROOT) == 9
    assert saved.read_bytes() == before
