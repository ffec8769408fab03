"""Holding each sentence of a text against the claim whose pattern it fits."""

import re

import pytest

N = r"([\d,]+)"


def numbers(text):
    return [float(n.replace(",", "")) for n in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def near(text, value):
    return numbers(text)[0] == pytest.approx(value, rel=6e-3)


def assert_true_of(ran, text, claims):
    sentences = re.split(r"\.(?: |$)", text)[:-1]
    assert sentences
    for sentence in sentences:
        found = [
            (m, claim) for each, claim in claims.items() if (m := re.fullmatch(each, sentence))
        ]
        assert found, f"Nothing checks: {sentence}"
        assert all(claim(ran, *match.groups()) for match, claim in found), sentence
