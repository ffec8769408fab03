"""Every sentence of the Methods, held against what ran, in studies drawn at random.

The evidence comes from the files, the cohort's arrays and the estimates, and not from the record.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import core
from core.cohort.imputation import Imputer
from core.records.record import total
from core.report.sections.methods import methods_section
from tests.core.report.claims import N, assert_true_of, near, numbers
from tests.untidy import draw


def methods(result):
    paragraphs = methods_section(result)
    return " ".join(p.text for p in paragraphs[: [p.text for p in paragraphs].index("References")])


def gaps_in(text):
    found = [int(n) for n in numbers(text)]
    return list(range(found[0], found[1] + 1)) if " to " in text else found


class Ran:
    """What an analysis did, seen from outside."""

    def __init__(self, study, result):
        self.study, self.result, self.options, self.mapping = (
            study,
            result,
            study.options,
            study.mapping,
        )
        data, self.first = study.data, result.contrasts[0]
        self.data, self.line, self.pair = data, data.timeline, self.first.diagnostics
        self.gaps = data.gaps[: max(len(each.estimates) for each in result.contrasts)]
        self.switches = {
            k: int((gap.treated != before.treated[gap.previous]).sum())
            for k, (before, gap) in enumerate(pairwise(self.gaps), 2)
        }
        self.burdens = [each.burden for each in result.contrasts if each.burden]
        self.codes = {f.code for each in result.contrasts for f in each.findings}
        self.own = [f for f in result.findings if not f.part]

    def parts(self, component):
        """The gaps whose weights have that part."""
        return [
            gap.event
            for gap in self.pair.weights
            if any(s.component == component for s in gap.summaries)
        ]

    def said(self, code):
        """The first number of each such note on the data."""
        return [f.message for f in self.data.notes if f.code == code]

    def subjects(self, code):
        return sum(numbers(re.search(r"\([\d,]+ subject", m)[0])[0] for m in self.said(code))

    def still_in(self, code, number):
        """The note counts subjects in the file, and the Methods those in the cohort."""
        out = len(self.study.held) - self.data.subjects
        return self.subjects(code) - out <= numbers(number)[0] <= self.subjects(code)

    def paused(self):
        line = self.line
        return len(set(line.subject[line.later & (line.start > np.roll(line.stop, 1))]))

    def events(self, code):
        return sum(numbers(message)[0] for message in self.said(code))

    def terms(self, gap):
        """The columns of a gap's treatment model, as the Methods would name them."""
        terms = [c.term for c in self.pair.weights[gap - 1].coefficients[1:]]
        names = (re.sub(r": .*", "", term) for term in terms)
        plain = {"Log length of the previous gap": "the log of the previous gap's length"}
        plain[f"Treated in gap {gap - 1}"] = "the previous gap's treatment"
        plain["age squared"] = "the square of age"
        return {plain.get(name, name) for name in names}

    def named(self, text):
        covariates = {c.name for c in self.data.covariates}
        found = set(re.split(r", | and ", text.removeprefix("on "))) - {"no covariate"}
        return found - {"the covariates"} | (covariates if "the covariates" in found else set())

    def modelled(self, text):
        """Gap by gap, from 'on … for gap 1; on … for gaps 2 and 3'."""
        parts = (part.rpartition(" for gap") for part in text.split("; "))
        return {gap: self.named(terms) for terms, _, gaps in parts for gap in gaps_in(gaps)}

    def half_followed(self):
        curve = (
            KaplanMeierFitter().fit(self.line.end, ~self.line.deaths).survival_function_.iloc[:, 0]
        )
        return curve.index[curve < 0.5 - 1e-9].min()

    def leavers(self):
        """Those whose gaps on the treatment of entry end, before T, while they are followed."""
        stays, going = np.zeros(self.data.subjects, int), np.ones(self.data.subjects, bool)
        for k, gap in enumerate(self.data.gaps):
            going[gap.subject] &= gap.treated == self.line.treated[self.line.first[gap.subject]]
            stays[gap.subject] += going[gap.subject] & (stays[gap.subject] == k)
        more = stays < np.bincount(self.line.subject)
        when = np.where(more, self.line.start[self.line.first + stays * more], self.line.end)
        return int(((more | self.line.cut) & (when < self.burdens[0].until)).sum())

    def departers(self):
        """Likewise, whatever their covariates."""
        line, until = self.line, self.burdens[0].until
        off = line.departed | (line.treated != line.treated[line.first[line.subject]])
        lost = np.flatnonzero(line.cut & (line.end < until))
        return len({*line.subject[off & (line.start < until)], *lost})

    def fatal_events(self):
        last = np.r_[self.line.first[1:], len(self.line.subject)] - 1
        return (self.line.event[last] & (self.line.stop[last] == self.line.end))[self.line.deaths]


def window(r):
    dated = "dates" in r.codes
    return "days" if dated else r.mapping.unit or "units of time"


def scale(r):
    return {"weeks": 7, "years": 365.25}.get(r.mapping.unit, 1) if "dates" in r.codes else 1


def few_events(r, gap):
    arms = np.bincount(r.data.arm_in(gap - 1), r.data.gaps[gap - 1].event, len(r.data.arm_order))
    return arms.min() < 5


KINDS = {"stabilised": "stabilized", "unstabilised": "unstabilized"}
# A pattern for each sentence, and whether it is true of what ran, `r`.
CLAIMS = {
    rf"We studied {N} subjects(, those with age ≥ 55 at entry)?": lambda r, n, rule: (
        numbers(n) == [r.data.subjects] and bool(rule) == bool(r.mapping.keep)
    ),
    rf"Of the {N} in the data, {N} (?:was|were) left out, as the flow shows": lambda r, n, out: (
        numbers(f"{n} {out}") == [len(r.study.held), len(r.study.held) - r.data.subjects]
    ),
    r"A table of events was matched by ID.*": lambda r: r.data.provenance.joined,
    r"Missing values of (.*) were kept, with an indicator": lambda r, names: (
        len(r.named(names)) == len(r.said("missing-indicator"))
    ),
    r"Subjects were followed from entry to their last record(, death| or death)?"
    r"(?: or the close of the study \(450 (.*) after entry\))?(?:, whichever came first)?": (
        lambda r, death, unit: (
            bool(death) == (r.line.died is not None) and unit == (r.mapping.study_end and window(r))
        )
    ),
    r"After each event, subjects were not at risk until they were back.*": lambda r: (
        r.mapping.resume
    ),
    r"Treatment and covariates held up to the time of their row": lambda r: (
        r.mapping.layout in ("log", "cumulative")
    ),
    rf"Only events with grade ≥ 2 counted, which left out {N}": lambda r, n: (
        r.mapping.count_if and numbers(n) == [r.events("events-not-counted")]
    ),
    rf"Any event within 20 (.*) of the last episode was part of it, which applied to {N}": (
        lambda r, unit, n: unit == window(r) and numbers(n) == [r.events("events-merged")]
    ),
    r"The first 20 (.*) of each later gap counted as time at risk, although no new.*": (
        lambda r, unit: (
            unit == window(r)
            and all(
                gap.time[gap.event].min(initial=np.inf) > 20 / scale(r) for gap in r.data.gaps[1:]
            )
        )
    ),
    rf"A death with no recorded time was placed at the end of follow-up \({N} subjects?\)": (
        lambda r, n: r.mapping.death and r.mapping.death_time and r.still_in("death-undated", n)
    ),
    rf"{N} events? during an earlier stay.*": lambda r, n: numbers(n) == [r.events("transfers")],
    rf"{N} events? after the end of follow-up .*": lambda r, n: (
        numbers(n) == [r.events("events-after-end")]
    ),
    rf"{N} events? after the study's close .*": lambda r, n: (
        numbers(n) == [r.events("events-after-close")]
    ),
    rf"{N} deaths? after the end of follow-up .*": lambda r, n: (
        numbers(n) == [r.subjects("death-after-end")]
    ),
    rf"{N} deaths? after the study's close .*": lambda r, n: (
        r.mapping.study_end and numbers(n)[0] <= r.study.held.died.sum() - r.line.deaths.sum()
    ),
    rf"Time between rows, which {N} subjects? had.*": lambda r, n: (
        r.paused() <= numbers(n)[0] <= min(r.subjects("pauses"), r.data.subjects)
    ),
    rf"A death soon after a last row.*\({N} subjects?\)": lambda r, n: (
        numbers(n)[0] <= min(r.subjects("died-in-stay"), r.line.deaths.sum())
    ),
    rf"Where death was not recorded \({N} subjects?\).*": lambda r, n: r.still_in(
        "death-unknown", n
    ),
    rf"Rows that did not end in an event.*\({N} subjects?\)": lambda r, n: r.still_in(
        "rows-joined", n
    ),
    rf"Treatment changed inside a gap for {N} subjects?;.*": lambda r, n: r.still_in(
        "treatment-changes-in-gap", n
    ),
    r"Of the time at risk, ([\d.]+%) was spent off the treatment on which its gap began": (
        lambda r, share: f": {share} of the time" in r.said("treatment-changes-in-gap")[0]
    ),
    r"Gaps of length zero were kept.*": lambda r: any((gap.time == 0).any() for gap in r.data.gaps),
    rf"The gaps of {N} subjects? were left out from the first (on another treatment|with a.*)": (
        lambda r, n, why: (
            0
            < numbers(n)[0]
            <= r.subjects("other-treatment" if "another" in why else "missing-values")
        )
    ),
    rf"The follow-up of {N} subjects? ended at a gap.*": lambda r, n: (
        numbers(n) == [r.line.cut.sum()]
    ),
    r"A gap is the time from entry.*": lambda r: True,
    r"We analysed the first (?:gap|(\d+) gaps) with Recurra .*": lambda r, n: (
        int(n or 1) == len(r.gaps)
    ),
    r"Later gaps were left out because gap (\d+) has fewer than 5 events in one arm": (
        lambda r, gap: few_events(r, int(gap)) and max(1, int(gap) - 1) == len(r.gaps)
    ),
    r"Later gaps were left out because the analysis was set to (\d+) gaps?": lambda r, n: (
        r.options.events == int(n) < len(r.data.gaps)
    ),
    r"Later gaps were left out because gap (\d+) has under 20 effective subjects in one arm": (
        lambda r, gap: r.options.stop_early and is_thin(r, int(gap))
    ),
    r"Later gaps were left out because gap (\d+) could not be weighted": lambda r, gap: (
        len(again(r, events=int(gap)).pairs[0].weights) < int(gap)
    ),
    r"Later gaps were left out because the default is at most 10 gaps": lambda r: len(r.gaps) == 10,
    r"The (?:only covariate was|covariates were) (.*)": lambda r, names: (
        r.named(names) == {c.name for c in r.data.covariates}
    ),
    r"No model of treatment could be fitted.*": lambda r: not r.pair.weights,
    r"No weights could be had from gap (\d+) on": lambda r, gap: (
        r.first.estimates[int(gap) - 1].hr is None
    ),
    r"Subjects had (\w+) .*": lambda r, kind: KINDS.get(kind, kind) == r.options.weights,
    r"One multinomial logistic model of the arm, on .* at entry, gave the weights": lambda r: (
        r.data.arms
    ),
    r"Each arm was compared with the reference.*": lambda r: r.data.arms,
    r"Treatment changed between gaps, so .* from its start: (.*)": lambda r, text: (
        any(r.switches.values())
        and (
            r.data.imputations
            or r.modelled(text)
            == {g.event: r.terms(g.event) for g in r.pair.weights if g.coefficients}
        )
    ),
    r"A gap's weight was the product of the factors up to it": lambda r: any(r.switches.values()),
    r"The recorded treatment did not change within subjects": lambda r: (
        not r.said("treatment-changes-in-gap")
        and (r.line.treated == r.line.treated[r.line.first[r.line.subject]]).all()
        and not (r.line.departures and r.line.departures.other.any())
    ),
    r"Every analysed gap began on the subject's treatment at entry": lambda r: (
        not any(r.switches.values())
    ),
    r"One logistic model of treatment at entry, (.*), gave the weights": lambda r, text: (
        r.named(text) == r.terms(1) and not any(g.coefficients for g in r.pair.weights[1:])
    ),
    r"Each arm's score was fitted to match.*": lambda r: r.options.weights == "balancing",
    r"In gaps? (.*) an arm had no such score.*": lambda r, _: r.options.fallback,
    r"In gaps? (.*), one or both earlier treatments decided.*": lambda r, gaps: all(
        decided(r, gap) for gap in gaps_in(gaps)
    ),
    r"At the start of gaps? (.*), changes of treatment were too few to model \((\d+) changes?\)": (
        lambda r, gaps, n: 0 < int(n) <= sum(r.switches[gap] for gap in gaps_in(gaps))
    ),
    r"Each gap counted under its own treatment.*": lambda r: any(r.switches.values()),
    r"Each gap's treatment weights were capped at percentiles 2 and 98": lambda r: (
        r.options.truncate
    ),
    r"The weights were multiplied by stabilised inverse probabilities of reaching.*?\((.*)\)": (
        lambda r, text: set(r.modelled(text)) == reached_by_some(r)
    ),
    r"The weights were (?:also )?multiplied by the inverse probability of remaining.*?\((.*)\)": (
        lambda r, text: r.data.imputations or sorted(r.modelled(text)) == r.parts("censoring")
    ),
    r"As in section 2.5 of Liang and Cotton.*": lambda r: r.options.censoring == "paper",
    r"They were weighted by the stabilised inverse probability of being completed.*": lambda r: (
        r.options.censoring == "paper" and r.parts("entry")
    ),
    r"Censored gaps were treated as right-censored.*": lambda r: (
        not r.parts("censoring") and not all(gap.event.all() for gap in r.gaps)
    ),
    r"Where a model has fewer terms.*": lambda r: r.data.imputations or "smaller-model" in r.codes,
    r"Where one of these models has fewer terms.*": lambda r: (
        r.data.imputations or {"smaller-model", "few-switchers"} & r.codes
    ),
    r"Follow-up in a gap was ended when .*: at (.*)": lambda r, text: (
        [(pytest.approx(e.horizon, rel=6e-3), e.event) for e in r.first.estimates if e.horizon]
        == list(zip(numbers(text)[::2], numbers(text)[1::2], strict=True))
    ),
    r"No hazard ratio could be estimated": lambda r: not any(e.hr for e in r.first.estimates),
    r"Marginal hazard ratios came from a weighted Cox model of gap time on treatment, with (\w+)'s "
    r"method for ties(?:, fitted to each gap and to the first (\d+) together, (.*))?": (
        lambda r, ties, n, baseline: (
            ties.lower() == r.options.ties
            and (not n or ("common" in baseline) == r.options.common_baseline)
            and (not n or r.data.imputations or int(n) == len(r.pair.weights))
        )
    ),
    r"Wald intervals used standard errors from (the Lin-Wei|the inverse|20 bootstrap)(.*)": (
        lambda r, kind, rest: intervals(r, kind, "t distribution" in rest)
    ),
    r"The arms were tested together.*": lambda r: r.result.joint_test,
    r"Risks and restricted means came from.*": lambda r: any(c.curves for c in r.result.contrasts),
    r"Balance was judged by.*": lambda r: r.pair.balance,
    r"E-values .* could explain a hazard ratio": lambda r: (
        r.data.imputations
        or any(e.e_value for c in r.result.contrasts for e in (*c.estimates, c.pooled))
    ),
    r"On the time since entry, we compared the arms at (.*?), when the chance of being.*": (
        lambda r, time: near(time, r.burdens[0].until) and near(time, r.half_followed())
    ),
    r"On the time since entry, we compared the arms at (.*?), beyond which one arm had .*": (
        lambda r, time: (
            near(time, r.burdens[0].until) and not r.half_followed() <= r.burdens[0].until
        )
    ),
    r"The mean number of events was estimated as by Ghosh and Lin \[\d\](, with death.*)?": (
        lambda r, death: bool(death) == (r.burdens[0].arms[0].deaths is not None)
    ),
    r"Proportional rates models \[\d\] gave the ratios for (.*)": lambda r, text: (
        ("death alone" in text) == any(b.death_hr for b in r.burdens)
        and ("composite" in text) == any(b.composite_ratio for b in r.burdens)
    ),
    r"The weights were the first gap's treatment weights(, over the chance.*)?": lambda r, over: (
        bool(over) == any(s.component == "censoring" for s in r.pair.study_weights.summaries)
    ),
    rf"Before that time {N} subjects? left their arm.*": lambda r, n: (
        r.burdens[0].staying and numbers(n)[0] in (r.leavers(), r.departers())
    ),
    r"After each event, those who stayed were weighted by the inverse chance(.*)": lambda r, text: (
        r.burdens[0].staying
        and ("the other arm" in text) == bool(r.pair.study_weights.coefficients)
    ),
    r"Negative binomial regression had.*": lambda r: any(
        b.negative_binomial_ratio for b in r.burdens
    ),
    r"Intervals came from (.*)": lambda r, source: (
        (source == "the bootstrap") == (r.options.variance == "bootstrap")
    ),
    r"In subgroups by site at entry.*": lambda r: r.first.subgroups,
    r"Missing values of (.*) were imputed 2 times \(seed 1\).*": lambda r, names: (
        r.named(names)
        == {
            c.name
            for c, lost in zip(r.data.covariates, Imputer(r.data).missing, strict=True)
            if lost.any()
        }
    ),
    r"A gap with no (.*), which never changed, took .*": lambda r, names: all(
        copied(r, [c.name for c in r.data.covariates].index(n)) for n in r.named(names)
    ),
    r"Each data set was analysed whole.*|The models above are the first data set's.*": lambda r: (
        r.data.imputations
    ),
    r"The hazard ratios were estimated again with (.*)": lambda r, text: all(
        each.title[1:] in text for each in r.first.sensitivity
    ),
    r"(?:Some weight models|An arm could not|Changes of treatment were too few).* in (.*)": (
        lambda r, parts: (
            ("subgroup" not in parts or r.first.subgroups)
            and ("variant" not in parts or r.first.sensitivity)
            and (("imputations" not in parts and "complete" not in parts) or r.data.imputations)
        )
    ),
    r"The estimates are causal only if the measured history explains (.*), the models.*": (
        lambda r, text: ("reaches" in text) == bool(reached_by_some(r))
    ),
    r"Censoring .* taken to be unrelated to prognosis": lambda r: (
        not r.parts("censoring") and not r.parts("entry")
    ),
    r"Treatment in earlier gaps is taken to have no effect.*": lambda r: any(r.switches.values()),
    r"Subjects with several events are a selected group.*|No weight corrects that": lambda r: (
        len(r.gaps) > 1
    ),
    r"In the gap-time analysis death counts as censoring.*": lambda r: (
        r.fatal_events().mean() <= 0.5
        or (not r.fatal_events().all() and "2" not in r.mapping.event_values)
    ),
    r"Death was itself an event.*": lambda r: (
        r.fatal_events().mean() > 0.5 and ("2" in r.mapping.event_values or r.fatal_events().all())
    ),
    rf"By the rules above, {N} deaths? counted as (\w+) instead": lambda r, n, what: (
        numbers(n) == [(r.fatal_events() == (what == "events")).sum()]
    ),
    r"Death had no role|Unless it was recorded as an event.*": lambda r: r.line.died is None,
}


def again(r, **changes):
    return core.diagnose(r.data, replace(r.options, **changes))


def is_thin(r, gap):
    found = again(r, events=gap, censoring=r.result.facts.plan.censoring).pairs
    # These sizes are at the last moment at risk, where the weights are a little more uneven.
    return min(s.ess for pair in found for s in pair.weights[gap - 1].summaries[1:3]) < 23


def copied(r, covariate):
    values = pd.Series(r.data.covariates_by_spell()[covariate])[
        ~np.isnan(r.data.lengths_by_spell())
    ]
    subjects = values.groupby(r.line.subject[values.index])
    return subjects.nunique().max() == 1 and subjects.count().between(1, subjects.size() - 1).any()


def decided(r, number):
    before, gap = r.gaps[number - 2 : number]
    earlier = before.treated[gap.previous]
    return any(len(set(gap.treated[earlier == z])) == 1 for z in (False, True))


def reached_by_some(r):
    later = enumerate(pairwise(r.gaps[: len(r.pair.weights)]), 2)
    corrected = r.result.facts.plan.censoring == "ipcw"
    return {k for k, (before, gap) in later if corrected and len(gap) < len(before)}


def intervals(r, kind, student):
    pooled = r.first.pooled
    if pooled.se is None or r.data.imputations:
        return True
    same = {"the Lin-Wei": pooled.se_robust, "the inverse": pooled.se_naive}.get(kind)
    right = pooled.se == same if same else pooled.failed_replicates is not None
    return right and student == (pooled.df is not None)


def check(study, result):
    ran, record = Ran(study, result), result.facts.record
    held, cohort = total(record.held), total(record.cohort)
    assert vars(held) == {
        "subjects": len(study.held),
        "events": study.held.events.sum(),
        "deaths": study.held.died.sum(),
    }
    assert (cohort.subjects, cohort.events) == (study.data.subjects, ran.line.event.sum())
    record.check()
    assert_true_of(ran, methods(result), CLAIMS)


def analysed(seed):
    """None if the options are refused, with the reason."""
    try:
        study = draw(seed)
        return study, core.analyze(study.data, study.options)
    except core.InputError as error:
        assert (error.code, error.setting in ("weights", "reference")) == ("unsupported", True)
        return None


@pytest.mark.parametrize("seed", range(80))
def test_the_books_balance_and_every_sentence_is_true(seed):
    if found := analysed(seed):
        check(*found)


@pytest.mark.parametrize("seed", range(4))
def test_the_methods_owe_nothing_to_the_options(seed):
    _, result = next(filter(None, map(analysed, range(100 * seed, 100 * seed + 9))))
    other = core.Options(weights="att", ties="breslow", horizon=1, until=1, variance="naive")
    blind = replace(result, facts=replace(result.facts, options=other, provenance=None, plan=None))
    assert methods(blind) == methods(result)
