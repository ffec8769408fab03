"""What the two tables write differently."""

import pytest

from core.tables.joining import join
from tests.support import codes, finding, refusal, table


def joined(own, theirs, how="loose"):
    return join(
        table(f"id;day\nA;1\n{own};2\n"), table(f"id;age\nA;1\n{theirs};2\n"), "id", None, how
    )[0]


@pytest.mark.parametrize(
    ("short", "full"), [("1e+05", "100000"), ("1.2e+07", "12000000"), ("1,23e+08", "0123000000")]
)
def test_rs_exponents_are_asked_about_and_match_loosely(short, full):
    for ids in ((short, full), (full, short)):
        assert "ids-unmatched" not in codes(joined(*ids).notes)
        refusal("ids-alike", joined, *ids, None)


@pytest.mark.parametrize(
    "ids",
    [
        ("1e+05", "1000000"),
        ("1e+05", "1E5"),
        ("1e05", "100000"),
        ("1.2e+07", "12e+07"),
        ("1.23457E+11", "123457000000"),
        ("1e+17", "100000000000000000"),
    ],
)
def test_ids_that_differ_or_have_lost_digits_stay_apart(ids):
    assert "ids-unmatched" in codes(joined(*ids).notes)


def test_a_fix_for_the_table_of_subjects_changes_that_table():
    subjects = table("id,arm\nA,léčba\n".encode("cp1250"))
    notes = join(table("id,day\nA,1\n"), subjects, "id", None, None)[0].notes
    assert finding(notes, "encoding-guessed").fixes[1].changes == (("join_encoding", "cp1250"),)
