"""The first guess at the columns' roles."""

from dataclasses import replace

import pytest

import core
from core.project.examples import EXAMPLES
from core.tables.guess_roles import guess_mapping
from core.tables.joining import join
from tests.support import (
    MAPPING,
    switching,
    table,
)


@pytest.mark.parametrize("example", EXAMPLES[:3], ids=lambda example: example.file)
def test_the_guess_finds_the_examples_roles(example):
    read = core.read_table(example.path)
    if example.subjects_path:
        read = join(read, core.read_table(example.subjects_path), example.mapping.id, None, None)[0]
    guess = guess_mapping(read)
    assert guess.roles() == example.mapping.roles()
    assert set(guess.covariates) == set(example.mapping.covariates)


def test_the_guess_never_proposes_an_outcome_as_a_covariate():
    frame = switching().assign(death=lambda f: f.id % 2, time=lambda f: f.gap)
    assert guess_mapping(table(frame)) == replace(MAPPING, death="death")
