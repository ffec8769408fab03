"""Drop-out and the planned end, each with a censoring model of its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import core
from core.report.sections.methods import methods_section
from core.simulation.fitting import fit_process
from core.simulation.process import draw_cohort
from core.weights.comparison import compare
from core.weights.plan import settle
from tests.support import gaps, refusal, run_r

MAPPING = core.Mapping(
    id="id", gap="time", event="event", death="died", treatment="z", covariates=("x",)
)
PRODUCT = """
library(survival); d <- read.csv("d.csv"); d$after <- d$time + 0.5 * (1 - d$over)
total <- 0
for (cause in list(d$why == "lost", d$why == "planned" & d$time < 12)) {
  fit <- coxph(Surv(after, cause & !over) ~ z + x, d)
  base <- basehaz(fit, centered = FALSE)
  total <- total + c(0, base$hazard)[findInterval(d$time, base$time) + 1] *
    exp(predict(fit, reference = "zero"))
}
cat(format(exp(total), digits = 15))
"""


def people(size=400):
    random = np.random.default_rng(4)
    x, z = random.normal(size=size), random.integers(2, size=size)
    times = np.ceil(
        [
            random.exponential(9 / np.exp(0.5 * x)),
            random.exponential(12 / np.exp(x - z)),
            random.uniform(3, 12, size),
            random.exponential(40, size),
        ]
    )
    why = np.array(["event", "lost", "planned", "died"])[times.argmin(axis=0)]
    frame = pd.DataFrame({"id": range(size), "x": x, "z": z, "time": times.min(axis=0), "why": why})
    return frame.assign(event=1 * (why == "event"), died=1 * (why == "died"))


def test_the_weight_in_a_gap_is_the_product_of_two_cox_fits_in_r(tmp_path):
    frame = people().query("why != 'died'").reset_index(drop=True)
    frame.assign(over=frame.event).to_csv(tmp_path / "d.csv", index=False)
    theirs = np.array(run_r(tmp_path, "-e", PRODUCT).split(), dtype=float)
    data, options = gaps(frame, MAPPING, dropout="why=lost"), core.Options(horizon=12)
    (gap,) = compare(data, options, *settle(data, options)).weighting.gaps
    ended, ours = data.gaps[0].event, gap.total.final / gap.initial
    assert_allclose(ours[ended], theirs[data.gaps[0].subject[ended]], rtol=1e-6)


def test_early_means_alive_and_before_the_close():
    frame = people()
    early = gaps(frame, MAPPING, dropout="early", study_end="9").timeline.dropped
    assert (early == (frame.time < 9) & (frame.died == 0)).all()
    ruled = gaps(frame, MAPPING, dropout="why=lost,died", study_end="9").timeline.dropped
    assert (ruled == (frame.time < 9) & (frame.why == "lost")).all()
    assert refusal("bad-setting", gaps, frame, MAPPING, dropout="early").setting == "study_end"


def recurring(size=20_000):
    """The sick drop out sooner, and the rest are followed for 1 to 3. The mean count is 2e^0.18."""
    random = np.random.default_rng(1)
    x, planned = random.normal(size=size), random.uniform(1, 3, size)
    end = np.minimum(planned, random.exponential(3 / np.exp(0.7 * x)))
    frame = pd.DataFrame({"x": x, "z": random.integers(2, size=size), "end": end})
    frame = frame.assign(id=frame.index, lost=1 * (end < planned))
    events = frame.loc[frame.index.repeat(random.poisson(np.exp(0.6 * x) * end))]
    rows = pd.concat([events.assign(time=events.end * random.random(len(events))), frame])
    return gaps(
        rows,
        core.Mapping(id="id", stop="time", end="end", treatment="z", covariates=("x",)),
        dropout="lost=1",
    )


def test_counts_reach_their_exact_value_and_the_methods_name_both_models():
    data = recurring()
    result = core.analyze(data, core.Options(until=2, events=1))
    counts = [arm.count for arm in result.burden.arms]
    assert np.mean(counts) == pytest.approx(2 * np.exp(0.18), rel=0.02)
    text = " ".join(block.text for block in methods_section(result))
    assert f"had dropped out ({data.timeline.dropped.sum():,} subjects)" in text
    assert "still being followed" in text
    assert "not having dropped out (a Cox model of that alone" in text


def test_cohorts_like_these_drop_out_as_these_do():
    data, random = recurring(4000), np.random.default_rng(0)
    process = fit_process(data)
    drawn = draw_cohort(process, process.pool, random).timeline
    assert drawn.dropped.mean() == pytest.approx(data.timeline.dropped.mean(), abs=0.03)
