"""`recurra self-test`: exercises what packaging tends to break."""

import csv
import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import core
from core.base.logs import describe_exception
from core.project.examples import EXAMPLES, Example
from core.project.loading import read_cohort
from core.reading.source import read_source
from core.records.edits import with_design
from resources import FOLDER

TOLERANCE = 1e-6
PATIENCE_SECONDS = 300
AS_IN_R = core.Options(events=3, censoring="none")
REGISTRY = EXAMPLES[3]
# How the registry's mapping changes for each design. R has refitted both, over one year.
DESIGNS: dict[str, dict[str, Any]] = {
    "any-start": {"design": "any-start"},
    "new-users": {"design": "new-users", "treated": "A10BK01", "untreated": "A10BK03"},
}
ONE_YEAR = core.Options(events=2, until=365)


class SelfTestError(Exception):
    pass


def expect(condition: object, what: str) -> None:
    if not condition:
        raise SelfTestError(what)


def _matches_r(example: Example, file: Path | None = None) -> None:
    # R's answers go gap by gap, from entry.
    project = replace(example.project(), mapping=with_design(example.mapping, None))
    data = read_cohort(replace(project, source=read_source(file)) if file else project)
    answers = json.loads((FOLDER / "examples" / "answers.json").read_bytes())[example.file]
    burden = answers.get("burden", {})
    result = core.analyze(data, replace(AS_IN_R, until=burden.pop("until", None)))
    theirs = [*answers["estimates"], answers["pooled"]]
    for ours, expected in zip([*result.estimates, result.pooled], theirs, strict=True):
        for name, value in expected.items():
            expect(abs(getattr(ours, name) - value) < TOLERANCE, f"{name} differs from R's")
    for name, value in burden.items():
        expect(abs(getattr(result.burden, name).estimate - value) < TOLERANCE, f"{name} differs")


def examples_match_r(_: Path) -> None:
    for example in EXAMPLES:
        _matches_r(example)


def registry_under(design: str) -> core.Project:
    mapping = replace(REGISTRY.mapping, labels=(), **DESIGNS[design])
    return replace(REGISTRY.project(), mapping=mapping)


def both_designs_match_r(folder: Path) -> None:
    answers = json.loads((FOLDER / "examples" / "design_answers.json").read_bytes())
    for design in DESIGNS:
        project = registry_under(design)
        result = core.analyze(read_cohort(project), ONE_YEAR)
        for name, theirs in answers[design].items():
            found = attrgetter(name if name == "pooled" else f"burden.{name}")(result)
            ours = math.log(found.hr if name == "pooled" else found.estimate), found.se
            expect(math.dist(ours, theirs) < TOLERANCE, f"{design}: {name} differs from R's")
        core.write_report(result, folder / "report.docx")
        project = replace(project, options=ONE_YEAR, result=result)
        core.save_project(project, folder / "work.recurra")
        again = core.load_project(folder / "work.recurra")
        whole = again.result == result and again.is_current(result.diagnostics)
        expect(whole, "the project changed")


def libraries_agree(_: Path) -> None:
    for example in EXAMPLES[1:]:
        checks = core.cross_check(read_cohort(example.project()), AS_IN_R)
        libraries = {check.library for check in checks}
        expect(libraries >= {"lifelines", "statsmodels"}, "a check is missing")
        for check in checks:
            expect(check.difference is not None and check.difference < 10 * TOLERANCE, check.what)


def arms_subgroups_and_imputation_run(_: Path) -> None:
    project = EXAMPLES[2].project()
    mapping = replace(
        project.mapping,
        treatment="hospital",
        reference="East",
        by=("sex",),
        covariates=("age", "smoker"),
        missing_in=(("age", ("70",)),),
        impute=3,
    )
    data = read_cohort(replace(project, mapping=mapping))
    options = core.Options(recommended=True, events=2)
    alone, shared = (core.analyze(data, options, workers=workers) for workers in (1, 2))
    expect(alone == shared, "the results differ between one worker and two")
    expect(
        alone.joint_test and alone.subgroups and alone.contrasts[0].complete_cases,
        "a part is missing",
    )


def every_format_is_read(folder: Path) -> None:
    import pandas as pd
    import pyreadstat
    import xlrd

    from core.reading.zones import find_zone

    example = EXAMPLES[0]
    frame = pd.read_csv(example.path)
    frame.to_excel(folder / "data.xlsx", index=False, engine="xlsxwriter")
    frame.to_csv(folder / "utf16.txt", sep="\t", index=False, encoding="utf-16")
    frame.assign(note="повторная госпитализация").to_csv(
        folder / "cp1251.csv", sep=";", index=False, encoding="cp1251", quoting=csv.QUOTE_ALL
    )
    for kind, suffix in (("dta", "dta"), ("sav", "sav"), ("xport", "xpt")):
        # By a relative name, since the writers cannot take every character of a folder's.
        getattr(pyreadstat, f"write_{kind}")(frame, f"data.{suffix}")
    for name in ("data.csv.gz", "data.csv.zip"):
        frame.to_csv(folder / name, index=False)
    expect(find_zone("Asia/Tokyo"), "the time zones are missing")
    expect(xlrd.open_workbook, "old workbooks cannot be surveyed")
    files = list(folder.iterdir())
    expect(len(files) == 8, "a file was not written")
    for file in files:
        _matches_r(example, file)


def every_export_is_written(folder: Path) -> None:
    from core.report.export import describe, write_figure

    project = EXAMPLES[2].project()
    # Right-to-left text needs the shaping library.
    project = replace(project, mapping=replace(project.mapping, event_name="אשפוז"))
    data, options = read_cohort(project), core.Options(events=2)
    result = core.analyze(data, options)
    plot = describe(result).plots[0]
    for name, mark in {
        "html": b"<!DOC",
        "docx": b"PK",
        "pdf": b"%PDF",
        "xlsx": b"PK",
        "json": b"{",
    }.items():
        core.write_report(result, folder / f"report.{name}")
        expect((folder / f"report.{name}").read_bytes().startswith(mark), f"bad {name} report")
    for name, mark in {"png": b"\x89PNG", "tiff": b"II", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        write_figure(plot, folder / f"figure.{name}")
        expect((folder / f"figure.{name}").read_bytes().startswith(mark), f"bad {name} figure")
    expect(
        "coxph" in core.export_rows(data, options, folder / "rows.csv").read_text(), "no R script"
    )
    core.save_project(replace(project, result=result), folder / "work.recurra")
    expect(core.load_project(folder / "work.recurra").result == result, "the project changed")


def two_workers_agree_with_one(_: Path) -> None:
    study = replace(core.preset(4), subjects=500, replicates=60, marginal_hrs=(2.0,))
    alone, shared = (core.simulate(study, workers=workers) for workers in (1, 2))
    expect(alone.complete and alone == shared, "the results differ")
    check = core.simulate(core.Study(replicates=4), like=read_cohort(EXAMPLES[2].project()))
    expect(check.complete and check.fitted and check.fitted.trusted, "no model of the example")


def every_page_is_built(_: Path) -> None:
    from PySide6.QtWidgets import QApplication

    from gui.help import show_help
    from gui.model import PAGES, SIMULATIONS
    from gui.widgets.figure import FigureView
    from gui.window import Window

    application = QApplication.instance() or QApplication([])
    window = Window()
    faults: list[BaseException] = []
    hook, sys.excepthook = sys.excepthook, lambda _kind, error, _trace: faults.append(error)
    for signal in (window.bench.tasks.crashed, window.bench.tasks.refused):
        signal.disconnect()
        signal.connect(faults.append)

    def wait(until: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not until() and not faults:
            expect(time.monotonic() < deadline, "the window did not finish")
            application.processEvents()
            time.sleep(0.01)
        if faults:
            raise faults[0]

    try:
        window.show()
        window.files.open_example(REGISTRY)
        wait(lambda: window.bench.model.project.result)
        for name in (*PAGES, *SIMULATIONS):
            window.go_to(name)
            window.grab()
        window.go_to("Weights")
        wait(lambda: any(view.image for view in window.page().findChildren(FigureView)))
        show_help(window, "Glossary").close()
    finally:
        window.leave()
        sys.excepthook = hook


CHECKS = (
    examples_match_r,
    both_designs_match_r,
    libraries_agree,
    arms_subgroups_and_imputation_run,
    every_format_is_read,
    every_export_is_written,
    two_workers_agree_with_one,
    every_page_is_built,
)


def run() -> int:
    """Returns 0 if every check passes. Nothing of the analyst's is read or changed."""
    failed, here, home = 0, Path.cwd(), os.environ.get("RECURRA_HOME", "")
    for check in CHECKS:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            os.environ["RECURRA_HOME"] = folder
            os.chdir(folder)
            try:
                check(Path(folder))
                outcome = "ok"
            except Exception as error:
                failed += 1
                outcome = f"FAILED\n{describe_exception(error)}"
            finally:
                os.chdir(here)
                os.environ["RECURRA_HOME"] = home
        print(f"{check.__name__.replace('_', ' ')}: {outcome}", flush=True)
    print(f"{len(CHECKS) - failed} passed, {failed} failed")
    return int(failed > 0)
