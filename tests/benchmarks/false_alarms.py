"""Sound cohorts with what a real file has beside its roles, and how often they raise a doubt."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

import core
from tests.benchmarks.simulated import replicated
from tests.benchmarks.tables import header, line
from tests.cohorts import days, wide
from tests.core.suspicions.test_suspicions import alarm
from tests.support import table

BASE = core.Mapping(id="id", treatment="z", covariates=("age",))
SPANS = replace(BASE, start="start", stop="stop", event="event")
LOG = replace(BASE, entry="entered", stop="admitted", end="left", death_time="died_on")
STYLES = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%Y%m%d")
COHORTS = 1200


def registry(seed, n=200, arms=2, rate=1.5, by_frailty=0.0):
    """Patients, and their events by `day` since entry, from two years before it.

    The drug does nothing. It is chosen by age and, in an unsound cohort, `by_frailty`.
    """
    random = np.random.default_rng(seed)
    age, frailty = random.integers(40, 90, n), random.gamma(2, 0.5, n)
    chosen = random.logistic((age - 65) / 25 + by_frailty * (frailty - 1)) > 0
    risk = frailty * np.exp((age - 65) / 70) / 365
    death, close = np.ceil(random.exponential(4 / risk)), random.integers(200, 900, n)
    patients = pd.DataFrame(
        {
            "id": np.arange(n) + 1,
            "z": chosen * random.integers(1, arms, n),
            "age": age,
            "entered": pd.Timestamp("2019-01-01") + days(pd.Series(random.integers(700, size=n))),
            "end": np.minimum(death, close).astype(int),
            "dead": (death <= close).astype(int),
        }
    )
    who = np.repeat(np.arange(n), random.poisson(rate * risk * (730 + patients.end)))
    day = random.integers(-730, patients.end.to_numpy()[who])
    events = pd.DataFrame({"id": who + 1, "day": day}).query("day != 0").drop_duplicates()
    return patients, events.sort_values(["id", "day"])


def as_log(patients, events):
    frame = patients.merge(events, how="left")
    left = frame.entered + days(frame.end)
    return frame.assign(
        admitted=frame.entered + days(frame.day), left=left, died_on=left.where(frame.dead == 1)
    ).drop(columns=["end", "dead", "day"])


def as_spans(patients, events):
    ends = patients[["id", "end"]].rename(columns={"end": "day"}).assign(event=0)
    rows = pd.concat([events[events.day > 0].assign(event=1), ends]).sort_values(["id", "day"])
    rows = rows.assign(start=rows.groupby("id").day.shift(fill_value=0))
    return patients.merge(rows.rename(columns={"day": "stop"})).drop(columns="end")


def as_periods(patients, events, cuts):
    """Up to the first event. `cuts` gives a patient's times of splitting."""
    first, rows = events[events.day > 0].groupby("id").day.min(), []
    for patient in patients.itertuples():
        end = first.get(patient.id, patient.end)
        stops = [*(int(cut) for cut in cuts(patient) if 0 < cut < end), end]
        for start, stop in zip([0, *stops], stops, strict=False):
            rows.append((patient.id, start, stop, int(stop == end and patient.id in first.index)))
    spans = pd.DataFrame(rows, columns=["id", "start", "stop", "event"])
    return patients.drop(columns=["end", "dead"]).merge(spans)


def splits(random):
    quarters = pd.date_range("2019-01-01", periods=20, freq="QS")
    return {
        "fixed": lambda _: range(0, 900, 90),
        "widening": lambda _: (30, 90, 180, 365, 730),
        "calendar": lambda patient: (quarters - patient.entered).days,
        "visits": lambda _: random.integers(60, 121, 15).cumsum(),
    }


def written(frame, style=STYLES[0]):
    dates = frame.select_dtypes("datetime")
    return table(frame.assign(**{name: dates[name].dt.strftime(style) for name in dates}))


def _with_spare_columns(patients, random):
    n, treated, dead = len(patients), patients.z > 0, patients.dead == 1

    def after_entry(time):
        return patients.entered + days(pd.Series(time).round())

    spare = {
        "born": after_entry(-365.25 * patients.age - random.integers(365, size=n)),
        "diagnosed": after_entry(-random.exponential(random.choice([20, 400]), n)),
        "last_contact": after_entry(patients.end * random.uniform(0.8, 1, n)),
        "scan": after_entry(patients.end * random.random(n)).where(random.random(n) < 0.5),
        "drug_started": after_entry(random.integers(2, size=n)).where(treated),
        "drug_stopped": after_entry(patients.end * random.random(n)).where(treated),
        "dose": pd.Series(random.choice([10, 20, 40, 80], n)).where(treated),
        "amount": random.choice([100, 250, 500], n) * treated,
        "level": pd.Series(random.lognormal(2, 1, n).round(1)).where(treated),
        "vital_status": np.where(dead, "Dead", "Alive"),
        "cause": pd.Series(random.choice(["heart", "cancer", "other"], n)).where(dead),
        "completed": np.where(dead | (random.random(n) < 0.1), "N", "Y"),
        "donor": random.choice(["Living", "Deceased"], n),
        "stage": np.where(random.random(n) < 0.15 + 0.5 * dead, "late", "early"),
    }
    kept = {name: values for name, values in spare.items() if random.random() < 0.7}
    return patients.assign(**kept, sex=random.choice(["F", "M"], n))


def _log(patients, events, _):
    return as_log(patients, events), LOG


def _wide(patients, events, _):
    frame = wide(as_log(patients, events[events.day > -400]), "admitted")
    return frame, replace(LOG, stop="admitted{j}")


def _months(patients, events, _):
    frame = patients.merge(events, how="left")
    frame = frame.assign(day=frame.day / 30.4375, end=frame.end / 30.4375)
    return frame, replace(BASE, stop="day", end="end", death="dead", unit="months")


def _spans(patients, events, random):
    """On time since entry, on days of age, on days since the study opened, or on dates."""
    frame = as_spans(patients, events)
    opened = (frame.entered - frame.entered.min()).dt.days
    zero = [0, 365 * frame.age, opened, None][random.integers(4)]
    times = {
        name: frame.entered + days(frame[name]) if zero is None else zero + frame[name]
        for name in ("start", "stop")
    }
    return frame.assign(**times), replace(SPANS, death="dead")


def _gaps(patients, events, _):
    frame = as_spans(patients, events)
    return frame.assign(gap=frame.stop - frame.start), replace(BASE, gap="gap", event="event")


def _periods(patients, events, random):
    return as_periods(patients, events, random.choice(list(splits(random).values()))), SPANS


FORMS = {
    "Dated log, with rows before entry": _log,
    "The same, wide": _wide,
    "The same, in months since entry": _months,
    "Start and stop, on four clocks": _spans,
    "Gap times": _gaps,
    "Person-periods of four kinds": _periods,
}


def alarms(seed):
    """The doubts that one sound cohort raises."""
    random = np.random.default_rng([seed, 1])
    n, arms = random.choice([60, 150, 400, 1000]), random.choice([2, 2, 3])
    patients, events = registry(seed, n, arms, random.uniform(0.4, 3))
    form = list(FORMS.values())[seed % len(FORMS)]
    frame, mapping = form(_with_spare_columns(patients, random), events, random)
    mapping = replace(
        mapping,
        reference="0" if arms > 2 else None,
        keep=("age>=45",) * int(random.integers(2)),
        by=tuple(name for name in ("sex", "stage", "donor") if name in frame),
    )
    data = core.build_gaps(written(frame, str(random.choice(STYLES))), mapping)
    found = core.diagnose(data, core.Options(events=1))
    said = {each.code for pair in found.pairs for each in found.findings_of(pair)}
    return {code for code in said if code.startswith(("suspect-", "earlier-events"))}


def false_alarms():
    found = replicated(alarms, COHORTS)
    header("Sound cohorts", "Number", "With a doubt", "Which")
    for number, name in enumerate(FORMS):
        own = found[number :: len(FORMS)]
        which = Counter(code for codes in own for code in codes)
        line(name, len(own), sum(map(bool, own)), ", ".join(f"{c} ({k})" for c, k in which.items()))
    doubted = sum(map(bool, found))
    line("All", COHORTS, doubted, "", met=doubted <= COHORTS / 100)
    odd = [str(said) for said in replicated(alarm, 500) if said]
    line(
        "Skewed costs, counts, zeros and values near 99",
        500,
        len(odd),
        "; ".join(odd),
        met=len(odd) < 5,
    )
