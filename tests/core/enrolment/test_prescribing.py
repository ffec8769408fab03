"""Untidy prescriptions and index events, worked by hand, and what the report says of them."""

from dataclasses import replace

import pytest

import core
from core.records.setting import apply_fix
from tests.analyses import cohort_text
from tests.support import codes, finding, gaps, histories, refusal, table

PEOPLE = "id,end,died\nA,400,400\nB,400,\nC,400,\n"
EVENTS = "id,day\nA,100\nB,50\n"
RX = core.Mapping(
    id="id",
    stop="day",
    end="end",
    death_time="died",
    prescriptions="rx",
    treatment="drug",
    treated="x",
    supply="days",
    lapse=0,
    unit="days",
)


def built(rows, mapping=RX, header="id,day,drug,days", **changes):
    """B is always treated at entry, for ten days."""
    rx = table("\n".join([header, "B,0,x,10", "C,0,y,10", *rows.split()]), "rx.csv")
    further = [(rx, core.Link("rx", "day"))]
    return core.build_gaps(table(EVENTS), replace(mapping, **changes), table(PEOPLE), further)


def cover(data):
    """A's changes of treatment, as (day, state)."""
    own = data.courses.changes.subject == 0
    return list(zip(data.courses.changes.time[own], data.courses.state[own], strict=True))


@pytest.mark.parametrize(
    ("rows", "expected", "rule", "sentence"),
    [
        (
            "A,0,x,30 A,20,x,30",
            [(0, 1), (50, 0)],
            "overlaps",
            "no leftover days to its own (1 row)",
        ),
        ("A,0,x,90 A,20,x,10", [(0, 1), (90, 0)], "overlaps", "(1 row)"),
        ("A,0,x,10 A,0,x,60", [(0, 1), (60, 0)], "repeats", "the longest counted (1 row)"),
        (
            "A,0,x, A,99,x,7",
            [(0, 1), (30, 0), (99, 1), (106, 0)],
            "odd-supplies",
            "or else 30 days",
        ),
        ("A,0,x,7 A,7,x,0 A,14,x,999", [(0, 1), (21, 0)], "odd-supplies", "(2 rows)"),
        ("A,401,x,30", [(401, 1), (431, 0)], "after-death", "covered no follow-up (1 row)"),
        ("A,0,x,30 A,10,y,30", [(0, 1), (30, 0)], "other-drugs", "passed over (2 rows)"),
        ("A,0,,30", [], "unnamed-drugs", "name no drug were passed over (1 row)"),
    ],
)
def test_each_rule_is_counted_and_stated(rows, expected, rule, sentence):
    data = built(rows)
    assert cover(data) == expected
    assert "In the table “rx”" in finding(data.notes, f"rx-{rule}").message
    assert sentence in cohort_text(data)


def test_the_lapse_is_30_days_unless_it_is_given():
    data = built("A,0,x,30 A,60,x,30 A,121,x,5", lapse=None)
    assert cover(data) == [(0, 1), (120, 0), (121, 1), (156, 0)]
    assert (
        "from 4 rows in rx, the prescriptions of x. Each covered from its date for the days"
        in cohort_text(data)
    )
    assert "supplied, and 30 days more. Without cover, subjects were untreated." in cohort_text(
        data
    )
    assert cover(built("A,0,x,", supply="90")) == [(0, 1), (90, 0)]


def test_one_drug_ends_the_others_cover():
    data = built("A,0,x,90 A,10,y,10 A,50,x,5 A,50,y,9", untreated="y")
    assert cover(data) == [(0, 1), (10, 0), (20, 2)]
    assert "Both drugs on one day put the subject in neither arm (2 rows)" in cohort_text(data)


def test_stop_dates():
    rows = "A,0,x,20 A,50,x,40 A,200,x,"
    data = built(rows, header="id,day,drug,to", supply=None, treated_until="to")
    assert cover(data) == [(0, 1), (20, 0), (50, 1), (70, 0), (200, 1)]
    assert {"rx-reversed", "rx-open-prescriptions"} <= codes(data.notes)


def test_a_forgotten_supply_is_a_doubt():
    mapping = replace(RX, supply=None, lapse=None)
    data = built("A,0,x,30 A,200,y,30", mapping)
    assert cover(data) == [(0, 1), (200, 0)]
    assert apply_fix(finding(data.notes, "suspect-no-supply").fixes[0], mapping).supply == "days"


def test_the_time_on_the_other_treatment_is_given():
    # A is off it for 70 of gap 1's 100 days, and B for 40 of 50. There are 1,200 days in all.
    data = built("A,0,x,30")
    assert data.record.first("other-time").value == pytest.approx(110 / 1200)
    assert not finding(data.notes, "treatment-changes-in-gap").grave
    assert (
        "Of the time at risk, 9.2% was spent off the treatment on which its gap began"
        in cohort_text(data)
    )
    assert finding(built("A,0,x,19").notes, "treatment-changes-in-gap").grave


def test_and_so_it_is_for_start_and_stop_rows():
    rows = "id,a,b,e,z\nA,0,10,0,1\nA,10,30,1,0\nA,30,50,0,0\nB,0,50,0,0\n"
    data = gaps(rows, core.Mapping(id="id", start="a", stop="b", event="e", treatment="z"))
    assert "20% of the time at risk" in finding(data.notes, "treatment-changes-in-gap").message


COURSE = core.Mapping(id="id", stop="day", end="end", treated_from="on", treated_until="off")
COURSES = "id,day,end,on,off\nA,10,50,10,30\nA,30,50,10,30\nB,,50,,\nC,,50,0,\n"


def test_one_course_each():
    data = gaps(COURSES, COURSE)
    assert histories(data) == {
        "A": [(10, 1, 0), (20, 1, 1), (20, 0, 0)],
        "B": [(50, 0, 0)],
        "C": [(50, 0, 1)],
    }
    assert histories(gaps(COURSES, COURSE, lapse=1))["A"][2] == (20, 0, 1)
    assert "treated from on until off, if there was one, and untreated otherwise" in cohort_text(
        data
    )
    assert (
        "line 4"
        in refusal("stop-before-start", gaps, COURSES.replace(",,\n", ",,9\n"), COURSE).message
    )
    refusal("several-courses", gaps, COURSES.replace("30,50,10", "30,50,20"), COURSE)


INDEX = core.Mapping(
    id="id", stop="day", resume="back", end="end", death_time="died", treatment="z", index="code=I*"
)
STAYS = """id,day,back,code,end,died,z
A,2,4,J,90,,1
A,10,12,I,90,,1
A,12,15,J,90,,1
A,20,21,J,90,,1
B,5,6,I,30,,0
none,5,6,J,30,,0
dead,5,9,I,9,9,0
open,5,,I,30,,1
"""


def test_entry_is_the_end_of_the_index_stay():
    data = gaps(STAYS, INDEX)
    assert histories(data) == {"A": [(5, 1, 1), (69, 0, 1)], "B": [(24, 0, 0)]}
    out = {step.code: step.total.subjects for step in data.record.taking("cohort")}
    assert [out[code] for code in ("no-index", "ended-in-index", "index-open")] == [1, 1, 1]
    assert "Entry was at the end of the stay for their first event with code = I*" in cohort_text(
        data
    )
    assert histories(gaps(STAYS, INDEX, merge_within=5))["A"] == [(69, 0, 1)]
    assert list(histories(gaps(STAYS, INDEX, keep=("index_date>=6",)))) == ["A", "B"]


def test_the_index_stay_gives_the_values_at_entry():
    rows = "id,day,end,z,age\nA,5,50,1,60\nA,20,50,0,61\nB,1,50,1,40\nB,9,50,0,70\nC,3,50,0,80\n"
    mapping = core.Mapping(id="id", stop="day", end="end", treatment="z", index="any")
    rows += "D,-9,50,1,30\nD,2,50,0,55\n"
    data = gaps(rows, mapping, index="day>=0", keep=("age>=50",), by=("age",))
    age, levels = data.at_entry.popitem()
    assert [age.levels[k] for k in levels] == ["60", "80", "55"]
    assert histories(data) == {"A": [(15, 1, 1), (30, 0, 0)], "C": [(47, 0, 0)], "D": [(48, 0, 0)]}


def test_it_is_the_remedy_for_an_index_stay_that_was_counted():
    rows = "".join(f"{k},0,3,50,{k % 2}\n{k},{10 + k},{11 + k},50,{k % 2}\n" for k in range(20))
    rows, mapping = f"id,day,back,end,z\n{rows}", replace(INDEX, index=None, death_time=None)
    fix = finding(gaps(rows, mapping).notes, "suspect-index-stay").fixes[0]
    assert histories(gaps(rows, apply_fix(fix, mapping)))["0"] == [(7, 1, 0), (39, 0, 0)]


def test_results_of_several_tests_or_units_are_a_doubt():
    labs = table("id,day,test,result,unit\nA,0,a,1,g\nB,0,a,2,mg\nC,0,b,3,g\n", "labs.csv")

    def doubts(*rules):
        mapping = replace(COURSE, variables=(("x", "last", "labs", "result", "ever", *rules),))
        data = core.build_gaps(table(COURSES), mapping, None, [(labs, core.Link("labs", "day"))])
        return " ".join(note.message for note in data.notes if note.suspicion)

    assert "whose “test” is “a” (2 rows) and “b” (1 row)" in doubts()
    assert "whose “unit” is" in doubts("test=a")
    assert not doubts("test=a", "unit=g")


def with_labs(rows, people="2024-01-10", **changes):
    """A's value at entry, and the cohort."""
    events = table(
        f"id,day,entry,end,z\nA,,{people},2025-01-01{people[10:]},1\nB,,{people},2025-01-01{people[10:]},0\n"
    )
    labs = table("\n".join(rows.split(" ")).replace("_", " "), "labs.csv")
    mapping = core.Mapping(
        id="id",
        entry="entry",
        stop="day",
        end="end",
        treatment="z",
        variables=(("x", "last", "labs", labs.names[2], "ever"),),
        covariates=("x",),
        **changes,
    )
    data = core.build_gaps(events, mapping, None, [(labs, core.Link("labs", labs.names[1]))])
    value, levels = data.gaps[0].x[0, data.gaps[0].subject == 0][0], data.covariates[0].levels
    return levels[int(value)] if levels else value, data


@pytest.mark.parametrize(
    ("name", "number", "doubted"),
    [("day", -5, False), ("year", 0, True), ("month", -2, True), ("when", 2012, True)],
)
def test_numbers_in_place_of_dates(name, number, doubted):
    labs = table(f"id,{name}\nA,{number}\nB,{number}\n", "labs.csv")
    events = table("id,day,entry,end,z\nA,,2024-01-01,2025-01-01,1\nB,,2024-01-01,2025-01-01,0\n")
    mapping = core.Mapping(id="id", entry="entry", stop="day", end="end", treatment="z")
    data = core.build_gaps(events, mapping, None, [(labs, core.Link("labs", name))])
    assert ("suspect-study-days" in codes(data.notes)) == doubted
    assert f"The numbers in {name} were days since entry." in cohort_text(data)


def test_zones_and_clock_times_across_tables():
    rows = "id,at,v B,2024-01-01T01:00Z,1 A,2024-01-10T01:00Z,5 A,2024-01-10T09:00Z,9"
    assert with_labs(rows, "2024-01-10T12:00+10:00")[0] == 5
    assert with_labs("id,at,v B,2024-01-01,1 A,2024-01-09,4 A,2024-01-09_15:00,6")[0] == 5


def test_codes_are_not_averaged_and_limits_are_no_categories():
    assert with_labs("id,at,concept-id B,2024-01-01,7 A,2024-01-01,9")[0] == "9"
    limits = "id,at,v B,2024-01-01,>60 A,2024-01-01,>60 A,2024-01-02,44"
    refusal("not-a-number", with_labs, limits)
    assert with_labs(limits, categorical=("x",))[0] == "44"


def test_treatment_that_mostly_begins_after_entry_is_no_calm_result():
    rows = "id,day,end,on,off\n" + "".join(f"{k},,50,{k},\n" for k in range(9))
    assert (
        "Only 1 subject was treated at entry, of 9"
        in finding(gaps(rows, COURSE).notes, "few-at-entry").message
    )
    error = refusal("one-arm", gaps, rows.replace("0,,50,0", "0,,50,5"), COURSE)
    assert error.message.startswith("Nobody is treated at entry. 9 are so at some other time.")


def test_an_event_on_the_day_of_entry_and_of_the_start_is_a_warning():
    assert finding(
        gaps(COURSES.replace("C,,", "C,0,"), COURSE).notes, "event-at-change"
    ).subjects == ("C",)
