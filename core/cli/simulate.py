"""`recurra simulate`."""

import sys
from argparse import Namespace
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace

from core.base.errors import InputError, require
from core.base.files import write_bytes
from core.cli.arguments import apply
from core.cli.outputs import check_outputs, write_outputs
from core.cli.status import INTERRUPTED, PROBLEM_WITH_INPUT
from core.cohort.data import Cohort
from core.project.file import load_project, save_project
from core.project.loading import read_cohort
from core.project.value import SUFFIX, Project
from core.records.scenario import Design
from core.records.setting import settings_of
from core.records.study import LIKE_REPLICATES, USUAL_LEVELS, Study, preset, study_options
from core.records.study_result import SizePlan, StudyResult
from core.replication.command import flag
from core.report.export import check_suffix
from core.report.writers.text import as_text
from core.simulation.cohort_scenario import pilot_study
from core.simulation.pools import cluster
from core.simulation.runner import sample_file, simulate
from core.simulation.sample_size import plan_size


def make_study(given: Namespace, study: Study | None = None) -> Study:
    study = study or (preset(given.table) if "table" in given else Study())
    design = apply(study.design, given)
    if given.plan and design.cohort:
        study = replace(study, prevalences=study.prevalences[-1:], conditional_hrs=(0.7,))
    elif given.plan and not design.registry:
        study = replace(study, prevalences=(0.5,), marginal_hrs=(1.5,))
    return replace(
        apply(study, given),
        design=design,
        options=apply(study.options, given, study_options()),
        as_tabulated=study.as_tabulated and "censoring" not in given,
    )


def _like(given: Namespace, project: Project, data: Cohort) -> Study:
    if given.plan:
        return make_study(given, pilot_study(data, project.options))
    for name in (*settings_of(Design), "subjects", "prevalences", "marginal_hrs", "curves"):
        used = flag(name)[2:].replace("-", "_") in given
        require(not used, "With --like, the project's data are the design.", name)
    require(not given.data, "With --like, no data set is written.", "data")
    return make_study(given, Study(options=project.options, replicates=LIKE_REPLICATES))


def run(given: Namespace) -> int:
    project = data = None
    if given.save:
        require("like" in given and not given.plan, "Only a check with --like is saved.", "save")
        check_suffix(given.save, [SUFFIX])
    inputs = [given.like] if "like" in given else []
    elsewhere = check_outputs(given, False, inputs, [p for p in (given.data, given.save) if p])
    if "like" in given:
        project = load_project(given.like)
        data = read_cohort(project)
        study = _like(given, project, data)
    else:
        study = make_study(given)
        study.check()
    require(
        "correlation" not in given or study.design.scenario != "fixed",
        "Covariates do not change in this scenario. Use varying-covariates to set their "
        "correlation.",
        "correlation",
    )
    if given.data:
        write_bytes(given.data, sample_file(study)[0].content)
        return 0
    so_far: list[StudyResult | SizePlan] = []
    status = 0
    try:
        _work(given, study, data, so_far)
    except (KeyboardInterrupt, InputError) as error:
        if len(so_far) < 2:
            raise
        stopped = isinstance(error, KeyboardInterrupt)
        print(
            f"{'Interrupted.' if stopped else error} The finished rows are kept.", file=sys.stderr
        )
        status = INTERRUPTED if stopped else PROBLEM_WITH_INPUT
    result = so_far[-1]
    write_outputs(result, given)
    if given.save and project and isinstance(result, StudyResult):
        save_project(replace(project, check=result), given.save)
    if not elsewhere:
        from core.report.documents import terminal_summary

        print(as_text(terminal_summary(result)))
    return status


def _work(
    given: Namespace, study: Study, like: Cohort | None, so_far: list[StudyResult | SizePlan]
) -> None:
    with ExitStack() as stack:
        executor: Executor | None = None
        workers = given.workers
        if given.scheduler:
            executor, workers = stack.enter_context(cluster(given.scheduler))
        if given.plan:
            level = USUAL_LEVELS[given.plan] if given.level is None else given.level
            so_far.append(plan_size(study, given.plan, level, workers=workers, executor=executor))
        else:
            simulate(study, workers=workers, executor=executor, on_update=so_far.append, like=like)
