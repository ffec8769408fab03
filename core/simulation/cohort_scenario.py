"""The process behind the `cohort` scenario, and the design that comes nearest to some data."""

import math

import numpy as np

from core.base.errors import InputError, NotEstimableError, require
from core.cohort.data import Cohort, Covariate
from core.cohort.subsets import complete_cases
from core.estimation.frailty import Weibull
from core.records.mapping import DAYS_IN
from core.records.options import Options
from core.records.scenario import Design
from core.records.setting import changed, settings_of
from core.records.study import Study
from core.simulation.fitting import fit_process, refuse_design
from core.simulation.process import BINARY_SHARE, Leaving, Process, term_matrix
from core.simulation.quadrature import expit, find_root, normal_nodes

# Slopes on the normal and the binary covariate, at a confounding of 1.
RISK, TREATMENT, SWITCHING = np.array([0.4, 0.3]), np.array([0.5, 0.5]), np.array([0.3, 0.0])
RISK_SD = math.sqrt(RISK[0] ** 2 + RISK[1] ** 2 * BINARY_SHARE * (1 - BINARY_SHARE))
TREATMENT_SD = math.sqrt(TREATMENT[0] ** 2 + TREATMENT[1] ** 2 * BINARY_SHARE * (1 - BINARY_SHARE))
STARTING, STAYING = -1.0, 2.0  # log odds of treatment after a gap of 1/e, and added by treatment
MOST_EVENTS = 200
NEVER = 1e12


def scenario_process(design: Design, prevalence: float, hazard_ratio: float) -> Process:
    nodes, weights = normal_nodes(1.0)
    x = np.array([np.tile(nodes, 2), np.repeat([0.0, 1.0], len(nodes))])
    weights = np.r_[weights * (1 - BINARY_SHARE), weights * BINARY_SHARE]
    risk, chosen = design.confounding * RISK, design.confounding * TREATMENT
    intercept = find_root(lambda a: float(weights @ expit(a + chosen @ x)) - prevalence)
    # The rates are the untreated's means, so the covariates' own part of them is taken out.
    mean_risk = math.log(weights @ np.exp(risk @ x))
    death = switching = None
    if design.death_rate:
        slopes = np.r_[risk, math.log(design.death_hr)]
        death = Weibull(1.0, math.log(design.death_rate) - mean_risk, slopes)
    if design.switching:
        early = -math.log(design.early_event_or)
        switching = np.r_[STARTING + early, design.confounding * SWITCHING, STAYING, early]
    leaving = Leaving(
        (design.follow_up, design.follow_up + design.recruitment),
        np.array([0.0, NEVER]),
        np.array([0.0, NEVER * design.censoring_rate]),
        np.r_[math.log(design.censoring_hr) * RISK / RISK_SD, 0.0],
    )
    rate = design.shape * math.log(design.event_rate) - mean_risk
    return Process(
        (Covariate("x"), Covariate("binary")),
        None,
        np.r_[intercept, chosen],
        Weibull(design.shape, rate, np.r_[risk, math.log(hazard_ratio), 0.0]),
        design.frailty,
        leaving,
        MOST_EVENTS,
        death,
        switching=switching,
    )


def pilot_study(data: Cohort, options: Options) -> Study:
    """A study with a pilot's rates, follow-up, frailty, confounding and share treated."""
    refuse_design(data)
    unit = data.labels.unit.lower().removesuffix("s") + "s"
    message = "Say whether the pilot's times are days, weeks, months or years."
    require(unit in DAYS_IN, message, "unit")
    require(
        not data.arms, "A study is planned for two arms. Choose two of the pilot's.", "reference"
    )
    per_year = DAYS_IN["years"] / DAYS_IN[unit]
    data = (data.imputations and complete_cases(data)) or data
    try:
        process, line = fit_process(data), data.timeline
    except NotEstimableError as error:
        raise InputError("no-pilot", f"These data cannot serve as a pilot: {error}.") from error
    untreated, years = data.arm_at_entry == 0, line.end / per_year
    died = line.deaths
    low, high = np.percentile(years[~died] if (~died).any() else years, (5, 95))
    score = process.treatment[1:] @ term_matrix(data.covariates, data.gaps[0].x)
    found = {
        "event_rate": line.counts[untreated].sum() / years[untreated].sum(),
        "death_rate": died[untreated].sum() / years[untreated].sum(),
        "follow_up": low,
        "recruitment": high - low,
        "frailty": process.frailty,
        "confounding": score.std() / TREATMENT_SD,
    }
    limits = settings_of(Design)
    rounded = {n: float(f"{np.clip(v, *limits[n].within or ()):.2g}") for n, v in found.items()}
    design = changed(Design(scenario="cohort", gaps=3), **rounded)
    share = min(0.99, max(0.01, round(1 - float(untreated.mean()), 2)))
    return Study(
        design=design, prevalences=(share,), options=Options(recommended=options.recommended)
    )
