"""`recurra analyze`."""

import sys
from argparse import Namespace
from dataclasses import replace

from core.analysis import analyze
from core.base.workers import check_workers
from core.cli.arguments import apply
from core.cli.outputs import check_outputs, write_outputs
from core.cli.tables import table_paths, with_tables
from core.project.file import load_project, save_project
from core.project.loading import read_cohort
from core.project.value import SUFFIX, Project, is_project
from core.reading.source import read_source
from core.records.result import all_findings
from core.replication.cross_check import cross_check
from core.replication.rows import check_companions, companions, export_rows
from core.report.content import Remarks
from core.report.export import check_suffix
from core.report.writers.text import as_text


def run(given: Namespace) -> int:
    more = []
    if given.save:
        check_suffix(given.save, [SUFFIX])
        more.append(given.save)
    if given.rows:
        check_suffix(given.rows, [".csv"])
        more += [given.rows, *companions(given.rows)]
    inputs = [path for path in (given.file, given.settings, *table_paths(given)) if path]
    elsewhere = check_outputs(given, True, inputs, more)
    check_workers(given.workers)
    if given.rows:
        check_companions(given.rows)

    project = given_project(given)
    project.options.check()
    data = read_cohort(project)
    result = analyze(data, project.options, workers=given.workers)
    if findings := all_findings(result):
        print(as_text([Remarks(findings, identifiers=True)]), file=sys.stderr, flush=True)

    write_outputs(result, given, project)
    checks = cross_check(data, project.options) if given.cross_check else None
    if given.save:
        kept = replace(project, result=result, diagnostics=None, cross_check=checks)
        save_project(kept, given.save)
    if given.rows:
        export_rows(data, project.options, given.rows, given.identifiers)
    if not elsewhere or given.cross_check:
        from core.report.documents import terminal_summary
        from core.report.sections.record import check_table

        blocks = [] if elsewhere else terminal_summary(result)
        if checks is not None:
            blocks.append(check_table(checks))
        print(as_text(blocks), file=sys.stderr if given.json == "-" else sys.stdout)
    return 0


def given_project(given: Namespace) -> Project:
    project = (
        load_project(given.file)
        if is_project(given.file)
        else Project(source=read_source(given.file))
    )
    model = load_project(given.settings) if given.settings else None
    if model:
        parts = ("reading", "joined_reading", "mapping", "options")
        project = replace(project, **{part: getattr(model, part) for part in parts})
    project = replace(
        project,
        reading=apply(project.reading, given),
        mapping=apply(project.mapping, given),
        options=apply(project.options, given),
    )
    return with_tables(project, model, given)
