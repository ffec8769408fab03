"""Two tables joined, and values carried down."""

from dataclasses import replace

import pandas as pd

import core
from core.cli.run import run
from core.project.examples import EXAMPLES
from core.project.loading import read_cohort
from core.records.setting import apply_fix
from tests.cohorts import LOG, TRUTH, cohort, two_tables
from tests.support import codes, finding, gaps, histories, refusal, table


def joined(events, patients, mapping=LOG, **changes):
    return core.build_gaps(
        table(events), replace(mapping, **changes), table(patients, "patients.csv")
    )


def test_fill_down_never_fills_a_flag_or_reaches_back():
    text = "id,a,b,e,z,x\n1,0,5,1,1,\n,5,9,1,,3\n2,0,4,1,0,1\n,4,6,,,\n"
    mapping = core.Mapping(id="id", start="a", stop="b", event="e", treatment="z", fill_down=True)
    assert histories(gaps(text, mapping)) == {"1": [(5, 1, 1), (4, 1, 1)], "2": [(4, 1, 0)]}
    assert list(histories(gaps(text, mapping, covariates=("x",)))) == ["2"]


EVENTS, PATIENTS = two_tables(cohort())


def test_ids_that_differ_in_form_are_asked_about():
    padded = PATIENTS.assign(
        id=PATIENTS.id.map("{:05}".format).mask(PATIENTS.id % 2 == 0, PATIENTS.id)
    )
    same, different = refusal("ids-alike", joined, EVENTS, padded).fixes
    found = histories(joined(EVENTS, padded, apply_fix(same, LOG)))
    assert {name.lstrip("0"): history for name, history in found.items()} == TRUTH
    assert "ids-unmatched" in codes(joined(EVENTS, padded, apply_fix(different, LOG)).notes)
    refusal("ids-unmatched", joined, EVENTS, PATIENTS.assign(id=PATIENTS.id + 1000))


def test_unmatched_and_repeated_subjects_are_shown():
    lost = EVENTS.id.iloc[0]
    data = joined(EVENTS, PATIENTS[PATIENTS.id != lost])
    assert finding(data.notes, "ids-unmatched").subjects == (str(lost),)
    assert (data.flow.subjects, data.flow.exclusions[0].removed, data.subjects) == (60, 1, 59)
    copy = PATIENTS.head(1)
    assert (
        "line 62"
        in finding(joined(EVENTS, pd.concat([PATIENTS, copy])).notes, "repeated-subjects").message
    )
    assert (
        "“101”"
        in refusal(
            "repeated-subjects", joined, EVENTS, pd.concat([PATIENTS, copy.assign(age=1)])
        ).message
    )


def test_clashing_names_are_never_picked():
    same = EVENTS.merge(PATIENTS[["id", "age"]])
    assert histories(joined(same, PATIENTS)) == TRUTH
    older = same.assign(age=same.age + 1)
    assert "age (subjects)" in refusal("duplicate-column", joined, older, PATIENTS).message
    assert histories(joined(older, PATIENTS, covariates=("age (subjects)",))) == TRUTH


def test_an_error_names_the_table_that_holds_the_cell_and_an_undated_event_is_not_dropped():
    typo = PATIENTS.astype({"age": object})
    typo.loc[3, "age"] = "old"
    assert "line 5 of “patients.csv”" in refusal("not-a-number", joined, EVENTS, typo).message
    assert "104" not in histories(joined(EVENTS, typo, missing_in=(("age", ("old",)),)))
    undated = EVENTS.assign(admitted=EVENTS.admitted.mask(EVENTS.index == EVENTS.index[0]))
    assert finding(joined(undated, PATIENTS).notes, "missing-values").subjects == (
        str(EVENTS.id.iloc[0]),
    )


def test_two_sheets_are_saved_and_repeated_on_next_months_file(tmp_path):
    def book(name, patients):
        with pd.ExcelWriter(tmp_path / name, engine="xlsxwriter") as writer:
            EVENTS.to_excel(writer, sheet_name="Stays", index=False)
            patients.to_excel(writer, sheet_name="Patients", index=False)
        return str(tmp_path / name)

    flags = "--id id --entry entered --stop admitted --end left --treatment z --covariates old "
    flags += "--variable old,bands,age,65 --keep score<10 --join-sheet Patients"
    saved = str(tmp_path / "work.recurra")
    assert run(["analyze", book("may.xlsx", PATIENTS), *flags.split(), "--save", saved]) == 0
    project = core.load_project(saved)
    assert project.is_current(project.result.diagnostics)
    assert not replace(project, joined=None).is_current(project.result.diagnostics)
    again = str(tmp_path / "again.recurra")
    assert (
        run(
            [
                "analyze",
                book("june.xlsx", PATIENTS.assign(score=0)),
                "--settings",
                saved,
                "--save",
                again,
            ]
        )
        == 0
    )
    assert core.load_project(again).result.estimates[0].n == 60 > project.result.estimates[0].n


def test_a_bad_cell_of_the_table_of_subjects_is_named_once():
    project = EXAMPLES[2].project()
    joined = replace(project.joined, content=project.joined.content.replace(b",88,", b",8B,", 1))
    message = refusal("not-a-number", read_cohort, replace(project, joined=joined)).message
    assert message.count("8B") == 1


def test_lines_that_are_not_listed_are_counted_truly():
    events = table("id,day\n" + "".join(f"{k},5\n" for k in range(1502)))
    subjects = table("id,z,end\n0,0,9\n1,1,9\n", "subjects.csv")
    mapping = core.Mapping(id="id", stop="day", end="end", treatment="z")
    notes = core.build_gaps(events, mapping, subjects).notes
    assert "and 1,490 more" in finding(notes, "ids-unmatched").message
