"""What 0.3.0 added: dated tables, index events, the two designs, and the registry scenario.

A release is pinned by its own code. With its checkout as the working folder, run

    python -P path/to/promises_3.py

which writes VERSION.json and VERSION.recurra beside itself. Pinned files are never written again.
"""

import dataclasses
import sys
from pathlib import Path

import pandas as pd

if __name__ == "__main__":
    sys.path[:0] = [str(Path.cwd()), str(Path(__file__).parent)]
    import promises
    import promises_2
else:
    from tests.release import promises, promises_2

SUBJECTS = 300
TABLES = (
    "analyze admissions.csv --id patient_id --table labs,labs.csv,sampled,patient_no "
    "--table rx,prescriptions.csv,dispensed --index diagnosis=I50* --stop admitted "
    "--resume discharged --end last_seen --death-time died_on --events 2 --workers 1 "
    "--variable bnp,last,labs,result,365,test=NT-proBNP --variable log_bnp,log,bnp "
    "--variable metformin,any,rx,365,atc=A10BA* --variable recent,count,events,90 "
    "--covariates sex,log_bnp,metformin,recent"
)
COVER = f"{TABLES} --join people.csv --prescriptions rx --supply days_supply --treatment atc"
ANY_START = f"{COVER} --treated A10BK* --design any-start --start-within 120"
NEW_USERS = f"{COVER} --treated A10BK01 --untreated A10BK03 --design new-users"
REGISTRY = "simulate --scenario registry --subjects 200 --replicates 2 --workers 1"
COMMANDS = [
    f"{COVER} --treated A10BK* --lapse 14 --recommended",
    f"{ANY_START} --until 180",
    f"{ANY_START} --follow as-started --recommended --by sex --round-until",
    f"{NEW_USERS} --recommended --washout 10 --until 180",
    f"{NEW_USERS} --follow as-started --weights overlap",
    f"{TABLES} --join courses.csv --treated-from started --design any-start --start-within 120 "
    "--until 180",
    f"{REGISTRY} --design new-users --marker-shift -0.5",
    f"{ANY_START} --weights overlap",
]


def write_inputs(folder):
    """The first patients of the bundled registry, beside the earlier releases' inputs."""
    promises_2.write_inputs(folder)
    tables = {
        name: pd.read_csv(promises.EXAMPLES / f"registry_{name}.csv", sep=separator, dtype=str)
        for name, separator in {
            "patients": ",",
            "admissions": ",",
            "labs": ",",
            "prescriptions": ";",
        }.items()
    }
    people = tables["people"] = tables.pop("patients").head(SUBJECTS)
    scripts = tables["prescriptions"]
    first = scripts[scripts.atc.str.startswith("A10BK")].groupby("patient_id").dispensed.min()
    tables["courses"] = people.assign(started=people.patient_id.map(first))
    for name, table in tables.items():
        kept = table[table.iloc[:, 0].isin(people.patient_id)]
        kept.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def saved(line):
    import core

    assert promises.command([*line.split(), "--save", "saved.recurra"])[0] == 0
    return core.load_project("saved.recurra")


def linked_cohort(mapping):
    import core

    further = [
        (core.read_table("labs.csv"), core.Link("labs", "sampled", "patient_no")),
        (core.read_table("prescriptions.csv"), core.Link("rx", "dispensed")),
    ]
    events, people = core.read_table("admissions.csv"), core.read_table("people.csv")
    return core.build_gaps(events, mapping, people, further)


def entries():
    """The rows of a design, as a script builds and exports them."""
    import core

    mapping = saved(NEW_USERS).mapping
    core.export_rows(linked_cohort(mapping), core.Options(events=2, until=180), "entries.csv")
    return promises.plain(
        {name: promises.read_csv(f"entries{name}.csv")[::5] for name in ("", "-counts", "-leaving")}
    )


PARTS = {"signatures": promises.signatures, "flags": promises.flags, "entries": entries}


def full_project():
    """Four tables, with a pin of each design, and all else that a project can hold."""
    import core
    from core.records.result import Pin

    project = saved(COMMANDS[0])
    data, checking = linked_cohort(project.mapping), core.Study(replicates=4)
    study = dataclasses.replace(
        core.preset(2), subjects=200, replicates=5, prevalences=(0.5,), marginal_hrs=(2.0,)
    )
    return dataclasses.replace(
        project,
        diagnostics=core.diagnose(data, core.Options(events=1)),
        cross_check=tuple(core.cross_check(data, project.options)),
        pins=(
            Pin("Any start", saved(COMMANDS[1]).result),
            Pin("New users", saved(COMMANDS[3]).result),
        ),
        study=study,
        study_result=core.simulate(study),
        size_plan=core.plan_size(study, "power", 0.5),
        checking=checking,
        check=core.simulate(dataclasses.replace(checking, options=project.options), like=data),
    )


if __name__ == "__main__":
    promises.pin(write_inputs, PARTS, COMMANDS, full_project)
