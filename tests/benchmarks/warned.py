"""How often a cohort gets any warning: seldom where the analysis is sound, and always where not."""

from collections import Counter
from dataclasses import replace
from functools import partial

import core
from core.records.study import registry_preset
from core.simulation.registry_trials import RegistryRecipe, Tables
from core.simulation.runner import sample_file
from tests.benchmarks.simulated import replicated
from tests.benchmarks.tables import header, line

COHORTS = 200
RECOMMENDED, PUBLISHED = core.Options(recommended=True), core.Options()
OF_WEIGHTS = {"poor-overlap", "extreme-weights", "low-ess"}


def table(number, subjects, treated):
    own = {"subjects": subjects, "prevalences": (treated,), "marginal_hrs": (3.0,)}
    return replace(core.preset(number), table=None, as_tabulated=False, **own)


def cohort(**design):
    study = core.Study().in_scenario("cohort")
    own = {"subjects": 2000, "prevalences": (0.454,), "conditional_hrs": (0.6,)}
    return replace(study, design=replace(study.design, **design), **own)


def registry(starts, subjects):
    study = registry_preset()
    return replace(study, design=replace(study.design, starts=starts), subjects=subjects)


def confounded(odds_ratio, subjects):
    return replace(table(2, subjects, 0.25), design=core.Design(treatment_or=odds_ratio))


def warnings_of(study, options, seed):
    if study.design.registry:
        recipe = RegistryRecipe(study, 0.7)
        data = Tables(recipe.draw(study.subjects, seed).run(), study).by_design()
        options = recipe.options
    else:
        source, mapping = sample_file(replace(study, seed=seed))
        data = core.build_gaps(core.read_table(source), mapping)
    return {finding.code for finding in core.analyze(data, options).findings if finding.grave}


def warned():
    sound = {
        f"Table {number}, {n:,} subjects, {treated:.0%} treated": table(number, n, treated)
        for number in range(2, 7)
        for n in (500, 10_000)
        for treated in (0.25, 0.5)
    }
    sound |= {
        "Test cohort": cohort(),
        "Test cohort, death": cohort(death_rate=0.247),
        "Test cohort, death and switching": cohort(death_rate=0.247, switching=True),
    }
    sound |= {
        f"Registry, {starts}, {n:,} subjects": registry(starts, n)
        for starts in ("new-users", "any-start")
        for n in (300, 1500)
    }
    # There the recommended analysis is biased by over 0.05, so a warning is no false alarm.
    biased = ("Table 4, 500 subjects, 25% treated", "Table 6, 500 subjects, 50% treated")
    unsound = {
        "Odds ratio of treatment 10 per SD, 500 subjects": (confounded(10, 500), RECOMMENDED),
        "The same, 2,000 subjects": (confounded(10, 2000), RECOMMENDED),
        "Table 4 as published, 500 subjects": (table(4, 500, 0.25), PUBLISHED),
        "The same, 10,000 subjects": (table(4, 10_000, 0.25), PUBLISHED),
    }
    header("Cohorts", "Warned", "Of what")
    everything = {name: (study, RECOMMENDED) for name, study in sound.items()} | unsound
    for name, (study, options) in everything.items():
        found = replicated(partial(warnings_of, study, options), COHORTS)
        share = sum(bool(codes & OF_WEIGHTS if name in unsound else codes) for codes in found)
        share /= COHORTS
        which = Counter(code for codes in found for code in codes).most_common()
        met = share >= 0.9 if name in unsound else share <= 0.1 or name in biased
        line(name, f"{share:.1%}", ", ".join(f"{code} ({k})" for code, k in which), met=met)
