"""A hospital's tables with their own names and flaws, from opening them to a report's words."""

import numpy as np
import pandas as pd
import pytest

import core
from core.report.export import describe
from tests.support import table

N = 300


def dates(days):
    """Whole numbers only, since pandas now and then overflows on NaN days."""
    moments = pd.Timestamp("2015-01-01") + pd.to_timedelta(np.nan_to_num(days).astype(int), "D")
    return moments.strftime("%d/%m/%Y").where(~np.isnan(days))


@pytest.fixture
def files(tmp_path):
    random = np.random.default_rng(1)
    entry, ids = random.integers(300, size=N), np.array([f"P{k}" for k in range(N)])
    start = np.where(random.random(N) < 0.5, entry + random.integers(30, 300, N), np.nan)
    who, sampled = random.integers(N, size=900), np.repeat(np.arange(N), 3)
    crp = random.integers(1, 40, 3 * N)
    flares = pd.DataFrame(
        {"PatID": ids[who], "flare_dt": dates(entry[who] + random.integers(1, 900, 900))}
    )
    tables = {
        "patients": pd.DataFrame(
            {
                "PatID": ids,
                "DOB": ["03/03/2050", *dates(-random.integers(8000, 20_000, N - 1))],
                "DateDx": dates(entry),
                "EndFU": dates(entry + 900),
                "bio_start_dt": dates(start),
                "bio_stop_dt": dates(start + 500),
            }
        ),
        "flares": pd.concat([flares, flares[:40]]),
        "crp": pd.DataFrame(
            {
                "PatID": ids[sampled],
                "SampleDate": dates(entry[sampled] + np.tile([5, 20, 300], N)),
                "CRP_mgL": np.where(crp < 5, "<5", crp.astype(str)),
            }
        ),
    }
    for name, frame in tables.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    return [tmp_path / f"{name}.csv" for name in tables]


def test_each_flaw_has_its_button_and_the_report_has_the_analysts_names(user, files):
    user.open(files)
    user.go("Columns")
    mapping = user.model.project.mapping
    assert (mapping.entry, mapping.stop, mapping.end) == ("DateDx", "flare_dt", "EndFU")
    user.choose(user.control("prescriptions"), "On each subject's start date")
    user.choose(user.control("treated_from"), "bio_start_dt")
    user.click("Read 03/03/2050 as missing")
    assert "Nothing is taken from the table “crp”" in user.text()
    user.click("Merge events on one day")

    def covariate(dialog):
        tasks = user.window.bench.tasks
        user.qtbot.waitUntil(dialog.limits.isVisible, timeout=20_000)
        dialog.limits.click()
        user.qtbot.waitUntil(lambda: not tasks.running() and dialog.ok.isEnabled(), timeout=20_000)
        user.messages.append(dialog.outcome.text())
        dialog.ok.click()

    user.control("dated")
    user.click("Add a covariate from dated rows…", covariate)
    assert "At time zero its median" in user.messages[-1] and "\n2.50 " in user.messages[-1]
    assert "Nothing is taken" not in user.text()

    def names(dialog):
        next(iter(dialog.edits.values())).setText("Biologic")
        dialog.accept()

    user.go("Cohort")
    user.click("Name the arms and variables…", names)
    user.menu("Run")
    document = describe(user.model.project.result)
    assert document.title.startswith("Biologic against no biologic")
    assert "A result below a limit counted as half of it" in " ".join(document.texts())


def test_an_event_time_from_the_table_of_subjects_is_questioned(user, files):
    user.open(files[:2])
    user.model.edit(
        "mapping",
        treated_from="bio_start_dt",
        design="any-start",
        variables=(),
        covariates=(),
        stop="bio_stop_dt",
    )
    user.go("Columns")
    user.click("Use “flare_dt”")
    assert user.model.project.mapping.stop == "flare_dt"


@pytest.mark.parametrize(
    ("role", "text", "button"),
    [("treated_from", "earlier", "“never treated”"), ("death_time", "unknown", "“did not die”")],
)
def test_a_button_says_what_an_empty_cell_will_mean(files, role, text, button):
    people = pd.read_csv(files[0])
    people = people.assign(odd=people.bio_start_dt.mask(people.index < 3, text))
    times = {"entry": "DateDx", "stop": "flare_dt", "end": "EndFU", "treated_from": "bio_start_dt"}
    mapping = core.Mapping(id="PatID", **times | {role: "odd"})
    with pytest.raises(core.InputError) as raised:
        core.build_gaps(core.read_table(files[1]), mapping, table(people))
    assert [each.label for each in raised.value.fixes] == [f"Read {text} as {button}"]
