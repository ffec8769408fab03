import re
import sys
from types import SimpleNamespace

import pytest

from installer import build, contents, run


def test_every_requirement_is_pinned_by_name_and_version_alone():
    pins = run.PINS.read_text()
    names = {
        re.sub("[-_]", "-", name).lower()
        for name in re.findall(r"^([\w.-]+)==", pins, re.MULTILINE)
    }
    wanted = {
        re.match(r"[\w-]+", each)[0].lower()
        for each in run.requirements(["test", "bundle", "cluster"])
    }
    assert wanted <= names
    assert "://" not in pins


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system libraries")
def test_missing_qt_libraries_give_the_exact_command(monkeypatch):
    monkeypatch.setattr(run, "is_missing", lambda library: library == "libxcb-cursor.so.0")
    monkeypatch.setattr(run.os, "geteuid", lambda: 1000)
    monkeypatch.setattr(run.shutil, "which", lambda name: name if name == "apt-get" else None)
    with pytest.raises(
        SystemExit, match="sudo apt-get update && sudo apt-get install -y libxcb-cursor0"
    ):
        run.prepare_qt(run.ON_SCREEN)


def test_the_uninstaller_removes_by_name_and_contents_before_folders(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "a$.dll").touch()
    assert (
        build.removal_script(tmp_path) == 'Delete "$INSTDIR\\lib\\a$$.dll"\nRMDir "$INSTDIR\\lib"\n'
    )


def test_the_bundle_keeps_what_it_needs_and_drops_the_rest():
    kept = [
        "PySide6/Qt/plugins/platforms/libqxcb.so",
        "PySide6/plugins/platforms/qwindows.dll",
        "resources/icon.png",
        "tzdata/zoneinfo/Asia/Tokyo",
    ]
    dropped = [
        "PySide6/Qt6Quick.dll",
        "pytz/zoneinfo/Asia/Tokyo",
        "scipy/stats/tests/data.npz",
        "PySide6/translations/qt_de.qm",
    ]
    assert [
        name for name, *_ in contents.needed((name, name, "DATA") for name in kept + dropped)
    ] == kept
    assert {"gui.pages.results", "core.report.writers.pdf"} <= set(contents.own_modules())


def test_the_nsis_script_joins_no_path_of_its_own():
    script = (build.HERE / "windows.nsi").read_text()
    given = {each[2:].partition("=")[0] for each in build.nsis_definitions()}
    assert (
        set(re.findall(r"\$\{(\w+)\}", script)) - set(re.findall(r"!define (\w+)", script)) == given
    )
    assert not re.search(r"\$\{\w+\}/", script)


def test_a_python_without_wheels_finds_another_or_says_what_to_install(monkeypatch):
    monkeypatch.setattr(run, "NEWEST", (3, 10))
    monkeypatch.setattr(run, "OLDEST", (3, 9))
    monkeypatch.setattr(run.shutil, "which", lambda name: None)
    with pytest.raises(SystemExit, match=r"needs Python 3\.9 to 3\.10"):
        run.main([])
    monkeypatch.setattr(run.shutil, "which", lambda name: name == "python3.9")
    monkeypatch.setattr(run.subprocess, "run", lambda *_, **__: SimpleNamespace(returncode=0))
    monkeypatch.setattr(run.subprocess, "call", lambda command: command)
    assert run.main(["test"]) == ["python3.9", run.__file__, "test"]
