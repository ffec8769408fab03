import json
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import core
from core.base.logs import home
from core.cli.arguments import apply, make_parser
from core.cli.run import run
from core.cli.simulate import make_study
from core.replication.command import analysis_arguments, command_line, study_arguments
from tests.support import AWKWARD, FLAGS, ROOT, SHARED, SWITCHING, needs_shared, switching

ANALYZE = ["analyze", str(SWITCHING), *FLAGS]
ESTIMATE = {
    "n",
    "n_events",
    "horizon",
    "log_hr",
    "se",
    "se_naive",
    "se_robust",
    "hr",
    "ci_low",
    "ci_high",
    "p",
}


@pytest.fixture
def as_json(capsys):
    def call(*arguments):
        assert run([*map(str, arguments), "--json", "-"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return call


def assert_holds(found, expected):
    assert {key: found["pooled"][key] for key in expected["pooled"]} == pytest.approx(
        expected["pooled"], abs=1e-6
    )
    for part in ("estimates", "weights", "balance"):
        ours = {(row["event"], row.get("covariate")): row for row in found[part]}
        for row in expected[part]:
            match = ours[row["event"], row.get("covariate")]
            assert {key: match[key] for key in row} == pytest.approx(row, abs=1e-6)


@needs_shared
@pytest.mark.parametrize("name", ["readmission", "bladder", "switching"])
def test_reference_data_in_any_row_order(name, as_json, tmp_path):
    expected = json.loads((SHARED / f"{name}.expected.json").read_bytes())
    assert_holds(as_json("analyze", SHARED / f"{name}.csv", *expected["args"]), expected)
    pd.read_csv(SHARED / f"{name}.csv").sample(frac=1, random_state=0).to_csv(tmp_path / "s.csv")
    assert_holds(as_json("analyze", tmp_path / "s.csv", *expected["args"]), expected)
    defaults = as_json("analyze", SHARED / f"{name}.csv", *expected["args"][:-6])
    assert defaults["censoring"] == "ipcw"
    assert all(1 < gap["mean"] < 1.6 and gap["max"] < 30 for gap in defaults["weights"])


@needs_shared
def test_the_wide_reference_file(as_json):
    expected = (SHARED / "switching.expected.json").read_text().replace('"severity"', '"X"')
    flags = "--id id --gap W{j} --event delta{j} --treatment Z{j} --covariates X{j},age,site"
    found = as_json("analyze", SHARED / "switching_wide.csv", *flags.split(), "--censoring", "none")
    assert_holds(found, json.loads(expected))


def test_the_json_contract(as_json):
    found = as_json(*ANALYZE)
    assert found["format"] == 1
    assert ESTIMATE <= set(found["pooled"]) == set(found["estimates"][0]) - {"event"}
    for part, keys in {
        "weights": "event mean max ess",
        "balance": "event covariate smd_before smd_after",
        "findings": "code level message",
    }.items():
        assert set(keys.split()) <= set(found[part][0])
    keys = "prevalence marginal_hr_1 true_log_hr target_log_hr mean_log_hr "
    keys += "bias_percent ase ese rse rmse coverage failed"
    for table, rows in ((1, 5), (3, 10)):
        cells = as_json(
            "simulate", "--table", table, "--subjects", 100, "--replicates", 3, "--workers", 1
        )["cells"]
        assert len(cells) == rows
        assert set(keys.split()) <= set(cells[0])


def test_the_terminal_gets_a_table_and_findings_go_to_standard_error(capsys):
    assert run(ANALYZE) == 0
    printed = capsys.readouterr()
    assert "Hazard ratio" in printed.out
    assert "[small-sample]" in printed.err


def test_a_saved_project_reruns_and_lends_its_settings(as_json, tmp_path):
    data, project = tmp_path / "this month.csv", tmp_path / "work.recurra"
    switching().to_csv(data)
    first = as_json(
        "analyze",
        data,
        *FLAGS,
        "--variance",
        "bootstrap",
        "--replicates",
        20,
        "--seed",
        7,
        "--save",
        project,
    )
    switching().query("id > 30").to_csv(data)
    assert as_json("analyze", project) == first
    later = as_json("analyze", data, "--settings", project)
    assert (later["options"], later["estimates"][0]["n"]) == (first["options"], 270)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (["--covariates", "xx"], "[--covariates]"),
        (["--treatment", "site", "--covariates", "x"], "[--treated]"),
        (["--stop", "x"], "not a mix"),
        (["--truncate", "5"], "two values"),
        (["--report", "out.txt"], "must end in"),
        (["--report", "nowhere/out.html"], "does not exist"),
        (["--json", str(SWITCHING)], "is the input"),
        (["--rows", str(SWITCHING)], "is the input"),
        (["--report", "a.json", "--json", "a.json"], "Two outputs"),
    ],
)
def test_a_problem_exits_with_2_and_writes_nothing(extra, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run([*ANALYZE, *extra]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_unexpected_error_is_logged_without_a_traceback(capsys, monkeypatch):
    monkeypatch.setattr("core.cli.analyze.analyze", lambda *_, **__: 1 / 0)
    assert run(ANALYZE) == 1
    assert "Traceback" not in capsys.readouterr().err
    assert "ZeroDivisionError" in (home() / "errors.log").read_text(encoding="utf-8")


def test_a_copied_command_gives_back_the_same_settings():
    names = (*AWKWARD, "it's, like, -this")
    settings = (
        core.ImportOptions(
            separator="\t", decimal=",", missing=("-99", "NA"), sheet="My sheet", header_line=3
        ),
        core.Mapping(
            id="-id",
            gap="w {j}",
            treatment="$z",
            treated="-1",
            covariates=names,
            event="e",
            event_values=("1", "2,5"),
            series=(("w {j}", names),),
            drop_invalid=True,
            date_order="day-first",
        ),
        core.Options(
            truncate=(0.5, 99.5),
            horizon=1 / 3,
            interactions=(names[:2], names[-2:]),
            carry_over=True,
            seed=0,
        ),
    )
    given = make_parser().parse_args(
        shlex.split(command_line(analysis_arguments("-a b.csv", *settings)))[1:]
    )
    assert (given.file.name, *(apply(type(part)(), given) for part in settings)) == (
        "-a b.csv",
        *settings,
    )
    assert (
        command_line(["--id", "it's $x", "1,99"], powershell=True)
        == "recurra --id 'it''s $x' '1,99'"
    )


@pytest.mark.parametrize(
    "study",
    [
        replace(core.preset(6), replicates=7, seed=3),
        replace(
            core.preset(5), as_tabulated=False, options=core.Options(censoring="ipcw", horizon=0.5)
        ),
        core.Study(
            design=core.Design(scenario="varying-treatment", binary=2, tau=2.0),
            curves=True,
            options=core.Options(variance="bootstrap", replicates=50),
        ),
    ],
)
def test_a_copied_study_gives_back_the_same_study(study):
    assert make_study(make_parser().parse_args(study_arguments(study))) == study


def test_every_output_without_qt_or_a_network(tmp_path):
    script = (
        "import sys, main\n"
        "sys.modules['PySide6'] = None\n"
        "sys.addaudithook(lambda event, _: event == 'socket.connect' and sys.exit(7))\n"
        "sys.exit(main.main())"
    )
    outputs = [f"--report={tmp_path / f'r.{kind}'}" for kind in ("html", "docx", "pdf", "xlsx")]
    outputs += [
        f"--figures={tmp_path / 'figures'}",
        f"--rows={tmp_path / 'rows.csv'}",
        "--events=1",
    ]
    assert subprocess.call([sys.executable, "-c", script, *ANALYZE, *outputs], cwd=ROOT) == 0
    assert len(list(tmp_path.iterdir())) == 7


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_points_to_analyze():
    done = subprocess.run(
        [sys.executable, ROOT / "main.py"], env={}, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "no display" in done.stderr
    assert "recurra analyze" in done.stderr


def test_the_self_test_passes():
    done = subprocess.run(
        [sys.executable, ROOT / "main.py", "self-test"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
def test_a_full_disk_on_standard_output_is_no_fault_of_ours():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, ROOT / "main.py", "analyze", SWITCHING, *FLAGS, "--json", "-"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, check=False)
    assert done.returncode == 2
    assert done.stderr.endswith(b"no space left on device.\n")
