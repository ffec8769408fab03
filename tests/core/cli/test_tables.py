"""Any number of tables on the command line, in projects, and as OMOP lays them out."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from core.base import limits
from core.cli.run import run
from core.records.edits import with_design
from core.report.sections.record import record_section
from core.tables.guess_tables import guess_places, guess_registry
from core.tables.linking import Linked
from tests.registries import draw
from tests.support import table

ROLES = (
    "--id id --entry entered --stop day --end left --death-time died --prescriptions rx "
    "--supply days --lapse 1 --treatment drug --treated A* --missing-indicator "
    "--variable marker,last,labs,result,6,test=m "
    "--variable failure,any,events,ever,code=I50*,I11 --covariates marker,failure"
)
TABLES = "--join people.csv --table labs,labs.csv,day --table rx,rx.csv,day"
REGISTRY = draw(1, 200).dated()


@pytest.fixture
def ask(tmp_path, monkeypatch, capsys):
    """The JSON of a command, or its refusal."""
    monkeypatch.chdir(tmp_path)
    for name, frame in vars(REGISTRY).items():
        frame.to_csv(f"{name}.csv", index=False)

    def answer(command):
        status = run(["analyze", *shlex.split(command), "--json", "-"])
        printed = capsys.readouterr()
        assert status in (0, 2), printed.err
        return printed.err if status else json.loads(printed.out)

    return answer


def figures(found):
    assert isinstance(found, dict), found
    return [found[name] for name in ("estimates", "burden", "follow_up")]


@pytest.fixture
def usual(ask):
    return figures(ask(f"events.csv {TABLES} {ROLES} --save usual.recurra"))


def recorded_command(path):
    return record_section(core.load_project(path).result)[-1].text.partition("analyze ")[2]


def test_a_later_table_of_subjects_may_lack_some(ask, usual):
    REGISTRY.people.drop(columns="died").to_csv("people.csv", index=False)
    dead = REGISTRY.people.dropna()[["id", "died"]].rename(columns={"id": "who"})
    stranger = dead.head(1).assign(who=777)
    pd.concat([dead, dead.head(1), stranger]).to_csv("dead.csv", index=False, sep="|")
    more = "--join dead.csv --read dead.csv,id=who,separator=bar"
    found = ask(f"events.csv {TABLES} {more} {ROLES} --save p.recurra")
    assert figures(found) == usual == figures(ask(recorded_command("p.recurra")))
    use = {"rows": len(dead) + 2, "used": len(dead), "unmatched": 1, "undated": 0, "repeated": 1}
    assert {"name": "dead.csv", **use} in found["record"]["tables"]

    dead.assign(died=dead.died.astype(str).mask(dead.index == dead.index[2], "soon")).to_csv(
        "dead.csv", index=False, sep="|"
    )
    assert "“soon” on line 4 of “dead.csv”" in ask(f"events.csv {TABLES} {more} {ROLES}")


def test_a_name_that_two_tables_use_differently_must_be_chosen(ask, usual):
    REGISTRY.people[["id", "left"]].assign(left="2030-01-01").to_csv("more.csv", index=False)
    command = f"events.csv {TABLES} --join more.csv {ROLES}"
    assert "“left (subjects)” and “left (subjects 2)”" in ask(command)
    assert figures(ask(f"{command} --end 'left (subjects)'")) == usual


@pytest.mark.parametrize(
    "sheets",
    [
        "--join-sheet people",
        "--join book.xlsx --read book.xlsx,sheet=people --read rx,sheet=rx",
        "--join book.xlsx --read book.xlsx,sheet=labs --read book.xlsx,sheet=people",
    ],
)
def test_sheets_of_one_workbook(ask, usual, sheets):
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("events", "rx", "people", "labs"):
            getattr(REGISTRY, name).to_excel(book, sheet_name=name, index=False)
    tables = f"--table labs,book.xlsx,day --table rx,book.xlsx,day {sheets}"
    assert figures(ask(f"book.xlsx {tables} {ROLES} --save p.recurra")) == usual
    assert figures(ask("p.recurra")) == figures(ask("book.xlsx --settings p.recurra")) == usual
    assert figures(ask(recorded_command("p.recurra"))) == usual
    project = core.load_project("p.recurra")
    assert project.is_current(project.result.diagnostics)
    assert "Say which sheet" in ask(f"book.xlsx {tables} --table other,book.xlsx,day {ROLES}")


def test_next_months_export_needs_every_table(ask, usual):
    again = "events.csv --settings usual.recurra --join people.csv"
    assert "the new file for “labs” and “rx” too" in ask(again)
    assert figures(ask(f"{again} --table rx,rx.csv --table labs,labs.csv,day")) == usual
    REGISTRY.rx.head(600).to_csv("rx.csv", index=False)
    fresh = figures(ask(f"events.csv {TABLES} {ROLES}"))
    assert figures(ask("usual.recurra --table rx,rx.csv")) == fresh != usual
    assert figures(ask("usual.recurra")) == usual


def test_no_table_is_overwritten(ask):
    assert "labs.csv" in ask(f"events.csv {TABLES} {ROLES} --rows labs.csv")
    assert len(pd.read_csv("labs.csv")) == len(REGISTRY.labs)


def test_rows_without_a_subject_or_a_date_are_counted(ask, usual):
    labs = REGISTRY.labs.astype(str)
    odd = [labs.head(3).assign(id="900"), labs.head(1).assign(id=""), labs.head(2).assign(day="")]
    pd.concat([labs, *odd]).to_csv("labs.csv", index=False)
    found = ask(f"events.csv {TABLES} {ROLES} --match-ids loose")
    use = {"rows": len(labs) + 6, "used": len(labs), "unmatched": 4, "undated": 2, "repeated": 0}
    assert (figures(found), found["record"]["tables"][2]) == (usual, {"name": "labs", **use})


@pytest.mark.parametrize(
    ("name", "column", "cell", "said"),
    [
        ("labs", "day", "31/31/2021", "should hold dates, but has “31/31/2021” on line 2"),
        (
            "labs",
            "result",
            "<5",
            r"has “<5” on line 2.*\[--half-limits . --missing-in 'result=<5'\]",
        ),
        ("rx", "days", "a month", "should hold numbers, but has “a month” on line 2"),
    ],
)
def test_a_bad_cell_is_named_with_its_table_and_line(ask, name, column, cell, said):
    frame = getattr(REGISTRY, name).astype(object)
    frame.loc[0, ["test", "drug", column]] = "m", "A1", cell
    frame.to_csv(f"{name}.csv", index=False)
    command = f"events.csv {TABLES} {ROLES}"
    assert re.search(f"In the table “{name}”: Column “{column}” .*{said}", ask(command))
    assert figures(ask(f"{command} --missing-in '{column}={cell}'"))


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("--variable x,any,lab,30", "no table of dated rows named “lab”"),
        ("--variable x,any,labs,soon", "a number of days or ever"),
        ("--variable x,last,labs,value,30", "In the table “labs”: There is no column “value”"),
        ("--variable x,any,labs,30,test=z", "never holds “z”"),
        ("--variable x,any,labs,30 --count-if x=1", "have no other role"),
        ("--table events,labs.csv,day", "a name of its own"),
        ("--table labs,rx.csv,day", "a name of its own"),
        ("--table more,labs.csv", "Give the column of dates too"),
        ("--table more,labs.csv,day,test", "is a subject's"),
        ("--read other.csv,sheet=a", "No further table is read from “other.csv”"),
        ("--read labs,colour=red", "sets none of encoding"),
        ("--read labs,header-line=x", "For header-line"),
        ("--treated-until until", "not both"),
        ("--treated-from entered", "not both"),
        ("--reference B", "compares two arms"),
        ("--untreated A1", "must differ"),
        ("--index code=Z*", "never holds “Z\\*”"),
    ],
)
def test_refusals(ask, more, said):
    assert re.search(said, ask(f"events.csv {TABLES} {ROLES} {more}"))


@pytest.mark.parametrize(("limit", "most"), [("TABLES", 3), ("ALL_ROWS", 4000), ("VARIABLES", 1)])
def test_limits(ask, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, most)
    assert f"more than {most:,} " in ask(f"events.csv {TABLES} {ROLES}")


def omop():
    """Some subjects are observed again years later, which must change nothing."""
    people, events, labs, rx = vars(REGISTRY).values()

    def laid_out(name, frame, **columns):
        common = {f"{name}_id": np.arange(len(frame)), "person_id": frame.id.to_numpy()}
        return pd.DataFrame(common | columns | {"provider_id": len(name)})

    again = people.head(5).assign(
        entered=pd.Timestamp("2024-01-01"), left=pd.Timestamp("2024-06-01")
    )
    periods, dead = pd.concat([again, people], ignore_index=True), people.dropna()
    measured = labs[labs.test != "s"].assign(result=lambda f: pd.to_numeric(f.result, "coerce"))
    return {
        "person": laid_out(
            "person",
            people,
            gender_concept_id=8507 + 25 * (people.id % 2),
            year_of_birth=1950 + people.id % 30,
            birth_datetime=[f"{1950 + k % 30}-06-15 00:00:00" for k in people.id],
        ),
        "observation_period": laid_out(
            "observation_period",
            periods,
            observation_period_start_date=periods.entered,
            observation_period_end_date=periods.left,
        ),
        "death": pd.DataFrame({"person_id": dead.id, "death_date": dead.died}),
        "condition_occurrence": laid_out(
            "condition_occurrence",
            events,
            condition_concept_id=np.where(events.code == "J44", 255573, 316139),
            condition_start_date=events.day,
            condition_end_date=events.back,
            condition_source_value=events.code,
        ),
        "drug_exposure": laid_out(
            "drug_exposure",
            rx,
            drug_concept_id=rx.drug.map({"A1": 1308216, "A2": 1341927, "B": 1367500, "C": 956874}),
            drug_exposure_start_date=rx.day,
            drug_exposure_end_date=rx.until,
            days_supply=rx.days,
        ),
        "measurement": laid_out(
            "measurement",
            measured,
            measurement_concept_id=np.where(measured.test == "m", 3004410, 3027114),
            measurement_date=measured.day.to_numpy(),
            value_as_number=measured.result.to_numpy(),
        ),
    }


def test_omop_tables_need_no_editing(ask):
    for name, frame in omop().items():
        frame.to_csv(f"{name}.csv", index=False)
    found = ask(
        "condition_occurrence.csv --join person.csv --join observation_period.csv --join death.csv "
        "--table rx,drug_exposure.csv,drug_exposure_start_date "
        "--table labs,measurement.csv,measurement_date --id person_id "
        "--entry observation_period_start_date --end observation_period_end_date "
        "--death-time death_date --stop condition_start_date "
        "--count-if condition_concept_id=316139 "
        "--prescriptions rx --treatment drug_concept_id --treated 1308216,1341927 "
        "--supply days_supply --lapse 1 --missing-indicator --covariates marker,failure "
        "--variable marker,last,labs,value_as_number,6,measurement_concept_id=3004410 "
        "--variable failure,any,events,ever,condition_source_value=I50*,I11"
    )
    assert figures(found) == figures(ask(f"events.csv {TABLES} {ROLES} --count-if code!=J44"))
    assert "later-periods" in [each["code"] for each in found["findings"]]


def test_and_their_places_are_guessed():
    tables = [table(frame, f"{name}.csv") for name, frame in sorted(omop().items(), reverse=True)]
    (events, _), (first, _), *rest = guess_places(tables)
    assert [tables[k].title for k in (events, first)] == ["condition_occurrence.csv", "person.csv"]
    assert {link for _, link in rest} == {
        core.Link(),
        core.Link("measurement", "measurement_date"),
        core.Link("drug_exposure", "drug_exposure_start_date"),
    }
    further = [Linked(tables[k], link) for k, link in rest]
    mapping = guess_registry(tables[events], tables[first], further, None)
    assert mapping.roles() == {
        "id": "person_id",
        "treatment": "drug_concept_id",
        "stop": "condition_start_date",
        "entry": "observation_period_start_date",
        "end": "observation_period_end_date",
        "death_time": "death_date",
    }
    assert (mapping.supply, mapping.covariates) == ("days_supply", ("age", "gender_concept_id"))
    assert mapping.design == "any-start"
    mapping = replace(with_design(mapping, None), treated="1308216")
    data = core.build_gaps(tables[events], mapping, tables[first], further)
    assert data.subjects == len(REGISTRY.people)
