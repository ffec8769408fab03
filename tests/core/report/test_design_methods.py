"""What the Methods say of a design, held against the files and the cohort, in random studies."""

import re

import numpy as np
import pytest

from core.report.sections.methods import methods_section
from tests import designs
from tests.core.report.claims import N, assert_true_of, near, numbers


class Ran:
    def __init__(self, seed):
        self.mapping, self.data, self.options, self.result = designs.drawn(seed)
        self.first, self.entries = self.result.contrasts[0], self.data.design
        self.series, self.staying = seed % 2 == 0, self.mapping.follow == "staying"
        self.registry = designs.simulated(self.mapping.design, 150)
        self.who = np.array([int(self.data.identify(k)) for k in range(self.data.subjects)])
        self.treated = self.data.arm_at_entry == 1
        self.days = np.round(self.entries.zero / self.entries.day)

    def start_at_first_prescription(self):
        starts = self.registry.rx.groupby("id").day.min() - self.registry.people.entered
        own = self.treated | (not self.series)
        return (starts[self.who[own]] == self.days[own]).all()

    def limits(self, washout, latest):
        return (
            (washout and int(washout), latest and int(latest))
            == (self.mapping.washout, self.mapping.start_within)
            and int(washout or 0) <= self.days.min()
            and self.days.max() <= float(latest or "inf")
        )

    def leavers(self):
        end = np.minimum(self.data.timeline.end, self.first.burden.until)
        return len(set(self.who[self.entries.leaves < end]))

    def leaving_terms(self, text):
        named = {
            frozenset(re.split(", | and ", each.replace("the covariates", "age, site, marker")))
            - {"no covariate"}
            for each in text.split(" or, in another arm, on ")
        }
        fitted = {
            frozenset(term.split(":")[0].lower() for term in arm.leaving)
            for arm in self.first.diagnostics.over_time.arms
            if arm.median_leaving is not None
        }
        return self.data.imputations or named == fitted


WHEN = r"(?:at or after entry|at least (\d+) days after entry)(?:, and within (\d+) days of it)?"
CLAIMS = {
    r"We emulated a (series of )?trials? \[\d\]": lambda r, series: bool(series) == r.series,
    rf"Each time since entry at which somebody had their first prescription on record, {WHEN}, "
    r"was a time zero": lambda r, *limits: (
        r.series
        and r.limits(*limits)
        and r.start_at_first_prescription()
        and set(r.days[r.treated]) == set(r.days[~r.treated])
    ),
    rf"Time zero was a subject's first prescription on record of either treatment, {WHEN}, which "
    r"set their arm": lambda r, *limits: (
        r.limits(*limits)
        and r.start_at_first_prescription()
        and (
            r.registry.rx.sort_values("day").groupby("id").drug.first()[r.who].eq("A") == r.treated
        ).all()
    ),
    rf"The {N} starters at {N} such times were compared with .*": lambda r, n, times: (
        numbers(f"{n} {times}") == [len(set(r.who[r.treated])), len(set(r.days))]
    ),
    rf"We used all {N} such entries, from {N} subjects, of whom {N} entered later as starters": (
        lambda r, *sizes: (
            numbers(" ".join(sizes))
            == [
                (~r.treated).sum(),
                len(others := set(r.who[~r.treated])),
                len(others & set(r.who[r.treated])),
            ]
        )
    ),
    r"Every variance, and every count of subjects, events and deaths, was by person": lambda r: (
        r.first.pooled.n_events <= r.registry.events.id.isin(r.who).sum()
    ),
    r"Nobody was eligible at a time at which they had no value of age": lambda r: (
        not r.mapping.impute and (r.who % 9 > 0).all()
    ),
    r"Covariates, and any rules and subgroups, were taken at time zero, .*": lambda r: (
        not r.mapping.keep or (r.data.gaps[0].x[2] > -1).all()
    ),
    r"Everybody remained in their arm whatever they did later, .*": lambda r: not r.staying,
    r"A (starter|subject) left their arm when .*": lambda r, who: (
        r.staying and (who == "starter") == r.series
    ),
    r"Death was not leaving": lambda r: r.staying,
    r"We compared the arms at (.*?) after time zero, .*": lambda r, time: near(
        time, r.first.burden.until
    ),
    rf"Before the time of the comparison, {N} subjects? left an arm": lambda r, n: (
        r.staying and numbers(n) == [r.leavers()]
    ),
    r"We cut that time into (\d+) equal steps, .*": lambda r, n: (
        np.diff(r.first.diagnostics.over_time.times)
        == pytest.approx([r.first.burden.until / int(n)] * int(n))
    ),
    r"In each arm that anybody left, a Cox model of leaving was fitted on (.*)": Ran.leaving_terms,
    r"Weights were multiplied by the inverse chance of having stayed .*": lambda r: r.staying,
    r"That product was capped at percentiles 2 and 98, .*": lambda r: r.options.truncate,
    r"Weights were divided by the chance of (still being followed|not having dropped out), .*": (
        lambda r, cause: (
            r.result.facts.plan.censoring == "ipcw" and ("followed" in cause or r.mapping.dropout)
        )
    ),
    r"There was no weight for the end of follow-up": lambda r: (
        r.result.facts.plan.censoring == "none"
    ),
    r"Where one of these models has fewer terms, .*": lambda r: (
        r.data.imputations or "smaller-model" in {f.code for f in r.first.findings}
    ),
    r"Gaps were cut at that time( and on leaving the arm)?, .*": lambda r, leaving: (
        bool(leaving) == r.staying
    ),
}


@pytest.mark.parametrize("seed", range(30, 46))
def test_every_sentence_on_the_design_is_true(seed):
    ran = Ran(seed)
    own = ("We emulated", "We compared the arms")
    paragraphs = [p.text for p in methods_section(ran.result) if p.text.startswith(own)]
    assert len(paragraphs) == 1 + (ran.series or ran.staying)
    assert_true_of(ran, " ".join(paragraphs), CLAIMS)
