"""What 0.2.0 added: two tables, death, the recommended analysis, subgroups, arms and imputation.

A release is pinned by its own code. With its checkout as the working folder, run

    python -P path/to/promises_2.py

which writes VERSION.json and VERSION.recurra beside itself. Pinned files are never written again.
"""

import contextlib
import dataclasses
import sys
from pathlib import Path

import pandas as pd

if __name__ == "__main__":
    sys.path[:0] = [str(Path.cwd()), str(Path(__file__).parent)]
    import promises
else:
    from tests.release import promises

STAYS = (
    "analyze stays.csv --join patients.csv --id patient_id --entry enrolled --stop admitted "
    "--resume discharged --end last_seen --death-time died_on --events 2"
)
REHAB = f"{STAYS} --treatment rehab_programme --covariates age,sex,fev1_percent"
ROWS = (
    "--id id --start start --stop stop --event event --death death --covariates x,site --events 2"
)
FIXED, ARMS = f"{ROWS} --treatment z", f"{ROWS} --treatment arm --reference usual"
SMALL = "--replicates 4 --workers 1"
COMMANDS = [
    f"{REHAB} --recommended --by sex --event-name admission --label sex,Sex",
    f"{REHAB} --keep age>=60 --merge-within 14 --unit months --until 12 --outside skip",
    f"{REHAB} --variable band,bands,age,65,75 --by band --study-end 500 --censoring none",
    f"{STAYS} --treatment hospital --reference East --covariates age,smoker --recommended",
    f"analyze deaths.csv {FIXED} --sensitivity --ties breslow",
    f"analyze deaths.csv {FIXED} --variance bootstrap --replicates 20 --workers 1",
    f"analyze deaths.csv {FIXED} --variance estimated-weights --censoring none --weights att",
    f"analyze deaths.csv {ROWS} --treatment s --previous-gap --truncate 1,99 --until 10",
    f"analyze deaths.csv {ROWS} --treatment s --recommended",
    f"analyze deaths.csv {ARMS} --weights overlap --by site",
    f"analyze paused.csv {FIXED} --pauses --count-if grade>=2",
    f"analyze holed.csv {FIXED} --impute 3 --seed 5 --by site --sensitivity --workers 1",
    f"analyze holed.csv {ARMS} --impute 3 --workers 1",
    f"analyze holed.csv {ROWS} --treatment s --impute 2 --recommended --carry-over --workers 1",
    f"simulate --like like.recurra {SMALL}",
    f"simulate --scenario cohort --subjects 200 {SMALL} --prevalence 0.4 --conditional-hr 1 "
    "--death-rate 0.1 --switching --recommended",
    f"analyze deaths.csv {ARMS} --weights att",
    f"analyze deaths.csv {FIXED} --until 99",
]


def write_inputs(folder):
    promises.write_inputs(folder)
    stays, patients = (
        pd.read_csv(promises.EXAMPLES / f"simulated_{name}.csv", dtype=str)
        for name in ("stays", "patients")
    )
    frame, patients = pd.read_csv(promises.SWITCHING.with_name("deaths.csv")), patients.head(400)
    for name, table in {
        "stays": stays[stays.patient_id.isin(patients.patient_id)],
        "patients": patients,
        "deaths": frame,
        "holed": frame.assign(
            x=frame.x.mask(frame.id % 5 == 0), site=frame.site.mask(frame.id % 11 == 0)
        ),
        "paused": frame.assign(start=frame.start + 0.5 * (frame.start > 0), grade=frame.index % 7),
    }.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    with contextlib.chdir(folder):
        promises.command([*REHAB.split(), "--save", "like.recurra"])


def cohort(**changes):
    import core

    mapping = core.Mapping(
        id="patient_id",
        entry="enrolled",
        stop="admitted",
        resume="discharged",
        end="last_seen",
        death_time="died_on",
        treatment="rehab_programme",
        covariates=("age", "sex", "fev1_percent"),
        by=("sex",),
    )
    mapping = dataclasses.replace(mapping, **changes)
    events, subjects = core.read_table("stays.csv"), core.read_table("patients.csv")
    project = core.Project(source=events.source, joined=subjects.source, mapping=mapping)
    return project, core.build_gaps(events, mapping, subjects)


SEVERAL_ARMS = {
    "treatment": "hospital",
    "reference": "East",
    "missing_in": (("age", ("70", "71")),),
    "impute": 2,
}


def attributes():
    """What a script reads from a result and from diagnostics, and the rows that it exports."""
    import core

    options, found = core.Options(events=2, weights="balancing"), {}
    for name, changes in {"two arms": {}, "several arms": SEVERAL_ARMS}.items():
        data = cohort(**changes)[1]
        result, diagnosed = core.analyze(data, options), core.diagnose(data, options)
        burden = dataclasses.asdict(result.burden)
        for arm in burden["arms"]:
            arm["counts"], arm["survival"] = (
                arm["counts"]["high"][::12],
                arm["survival"]["low"][::12],
            )
        found[name] = {
            "result": [result.estimates, result.pooled, burden, result.subgroups],
            "more": [result.comparisons[0], result.equality, result.truncation, result.joint_test],
            "arms": [(c.diagnostics.labels.treated, c.pooled.hr) for c in result.contrasts],
            "others": [each.pooled.hr for each in result.others],
            "diagnosed": [
                [getattr(each, part) for part in ("options", "plan", "labels", "flow", "follow_up")]
                + [each.counts[0], each.balance[0], each.weights[1].summaries[0]]
                for each in (diagnosed, result.diagnostics)
            ],
            "finding": hasattr(result.findings[0], "fixes"),
            "cross_check": [check.ours for check in core.cross_check(data, options)][:8],
        }
    core.export_rows(cohort(by=())[1], options, "rows.csv")
    return promises.plain(found | {"counts": promises.read_csv("rows-counts.csv")[::5]})


PARTS = {"signatures": promises.signatures, "flags": promises.flags, "attributes": attributes}


def full_project():
    """Two tables, a pin of several arms, a check, and all else that a project can hold."""
    import core
    from core.records.result import Pin

    (project, data), options = cohort(keep=("age>=50",)), core.Options(events=2, recommended=True)
    several, checking = cohort(**SEVERAL_ARMS)[1], core.Study(replicates=4)
    study = dataclasses.replace(
        core.preset(2), subjects=200, replicates=5, prevalences=(0.5,), marginal_hrs=(2.0,)
    )
    return dataclasses.replace(
        project,
        options=options,
        diagnostics=core.diagnose(several, core.Options(events=1)),
        result=core.analyze(data, options),
        pins=(Pin("By hospital", core.analyze(several, core.Options(events=1))),),
        study=study,
        study_result=core.simulate(study),
        size_plan=core.plan_size(study, "power", 0.5),
        checking=checking,
        check=core.simulate(dataclasses.replace(checking, options=options), like=data),
    )


if __name__ == "__main__":
    promises.pin(write_inputs, PARTS, COMMANDS, full_project)
