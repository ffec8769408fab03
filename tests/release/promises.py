"""What a program can get from 0.1.0 on, through the public API and the command line alone."""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent
SWITCHING = HERE.parent / "reference" / "switching.csv"
EXAMPLES = HERE.parents[1] / "resources" / "examples"

ARM = "--id id --treatment z --covariates x,site"
GAPS = f"{ARM} --order episode --gap gap --event event"
SMALL = "--subjects 150 --replicates 4 --workers 1"
CELL = f"{SMALL} --prevalence 0.4 --marginal-hr 2"
COMMANDS = [
    f"analyze switching.csv {GAPS}",
    f"analyze switching.csv {GAPS} --censoring none --ties breslow --events 2 --identifiers",
    f"analyze switching.csv {GAPS} --censoring paper --weights unstabilized --truncate 2,98",
    f"analyze switching.csv {GAPS} --weights balancing --common-baseline --horizon 11.5",
    f"analyze switching.csv {GAPS} --carry-over --earlier-covariates --earlier-treatment",
    f"analyze switching.csv {GAPS} --squares x --interaction x,site --variance naive --events 1",
    f"analyze switching.csv {GAPS} --splines x --censoring none --variance estimated-weights",
    f"analyze switching.csv {GAPS} --variance bootstrap --replicates 20 --seed 7 --workers 1",
    f"analyze fixed.csv {GAPS} --weights overlap --events 2",
    f"analyze fixed.csv {GAPS} --weights att --events 2 --treated 0",
    f"analyze holes.csv {GAPS} --missing NA,-99 --events 2",
    f"analyze holes.csv {GAPS} --missing=-99 --missing-indicator --events 2",
    f"analyze coded.txt {GAPS} --encoding cp1252 --separator semicolon --decimal comma "
    "--header-line 2 --event-value 1,2 --treated Über --untreated none --categorical site "
    "--events 2",
    f"analyze times.csv {ARM} --start start --stop stop --event event --events 2",
    f"analyze times.csv {ARM} --stop stop --event event --events 2",
    f"analyze times.csv {ARM} --start from --stop to --event event --date-order day-first "
    "--events 2",
    f"analyze times.csv {ARM} --entry entry --stop when --end end --events 2",
    f"analyze overlap.csv {ARM} --start start --stop stop --event event --drop-invalid --events 2",
    "analyze wide.csv --id id --gap W{j} --series W{j},gap1,gap2,gap3 --event event{j} "
    "--treatment z{j} --covariates x{j},site1 --events 2",
    f"analyze book.xlsx {GAPS} --sheet Data --events 1",
    "analyze simulated_readmissions.csv --id patient_id --start start_day --stop stop_day "
    "--event readmitted --treatment nurse_programme "
    "--covariates age,sex,ejection_fraction,nyha_class,diabetes",
    "analyze simulated_relapses.csv --id patient_id --gap weeks_to_relapse_{j} "
    "--event relapsed_{j} --treatment drug_{j} --treated high-efficacy "
    "--covariates disability_{j},age_at_onset,sex",
    "simulate --table 1 --workers 1",
    f"simulate --table 2 {CELL} --curves --seed 3",
    f"simulate --table 3 {CELL} --weights unstabilized --ties breslow",
    f"simulate --table 4 {CELL} --variance bootstrap --bootstrap-replicates 20",
    f"simulate --table 5 {CELL}",
    f"simulate --table 6 {CELL} --censoring ipcw --horizon 0.2",
    f"simulate --scenario varying-treatment {CELL} --normal 2 --binary 1 --categorical 1 "
    "--correlation 0.8 --shape 1.3 --treatment-or 2 --outcome-hr 1.8 --first-prevalence 0.4 "
    "--tau 4 --censoring-rate 0.2 --censoring-hr 1.2",
    f"simulate --scenario fixed {CELL} --gaps 3 --weights overlap",
    f"simulate --scenario fixed {CELL} --plan power --level 0.7",
    f"analyze switching.csv {GAPS} --covariates nothing",
    f"analyze switching.csv {GAPS} --weights overlap",
    f"analyze overlap.csv {ARM} --start start --stop stop --event event",
    f"analyze absent.csv {GAPS}",
    "simulate --table 2 --subjects 3",
]
# Words for people, and the machine's versions, are no promise. That the keys exist is.
WORDS = {"message", "remedy", "reason", "why_not", "Recurra", "Python", "NumPy"}


def write_inputs(folder):
    frame = pd.read_csv(SWITCHING)
    for file in (SWITCHING, *EXAMPLES.glob("simulated_re*.csv")):
        (folder / file.name).write_bytes(file.read_bytes())

    def save(name, table):
        table.to_csv(folder / name, index=False, lineterminator="\n")

    save("fixed.csv", frame.assign(z=frame.groupby("id").z.transform("first")))
    save("holes.csv", frame.assign(x=frame.x.mask(frame.index % 31 == 0, -99)))
    stop = frame.groupby("id").gap.cumsum()
    times = frame.assign(start=stop - frame.gap, stop=stop, entry=0)
    times["when"], times["end"] = (
        stop.where(frame.event == 1),
        stop.groupby(frame.id).transform("max"),
    )
    for name, days in (("from", times.start), ("to", times.stop)):
        times[name] = (pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")).dt.strftime(
            "%d/%m/%Y"
        )
    save("times.csv", times)
    save(
        "overlap.csv",
        times.assign(start=times.start.mask((times.id < 4) & (times.episode == 2), 0)),
    )
    wide = frame.pivot(index="id", columns="episode")
    wide.columns = [f"{name}{j}" for name, j in wide.columns]
    save("wide.csv", wide.reset_index())
    coded = frame.assign(
        event=frame.event * (1 + frame.id % 2),
        z=frame.z.map({1: "Über", 0: "none"}).mask(frame.id % 40 == 0, "other"),
        site=frame.site.map({"north": 1, "south": 2, "west": 3}),
    )
    text = "Title\n" + coded.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
    (folder / "coded.txt").write_bytes(text.encode("cp1252"))
    with pd.ExcelWriter(folder / "book.xlsx", engine="xlsxwriter") as book:
        frame.head(9).to_excel(book, sheet_name="Sample", index=False)
        frame.to_excel(book, sheet_name="Data", index=False)


def plain(value, key=None):
    """As JSON holds it, with 11 digits."""
    if key in WORDS:
        return "any text"
    if dataclasses.is_dataclass(value):
        value = dataclasses.asdict(value)
    if isinstance(value, dict):
        return {name: plain(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return float(f"{value:.11g}") if isinstance(value, float) else value


def command(words):
    """The exit status and standard output."""
    import main

    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["recurra", *words]),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        return main.main(), printed.getvalue()


def answer(line):
    """What a command gives, in a working folder that holds the inputs."""
    status, printed = command([*line.split(), "--json", "-"])
    found = json.loads(printed) if printed else {}
    # Findings come and go with the rules, so only their keys are pinned.
    for holder in (found, *found.get("contrasts", ())):
        holder["findings"] = dict.fromkeys(next(iter(holder.get("findings", ())), ()), "any text")
    if "book.xlsx" in line:
        del found["input"]["sha256"]  # a workbook holds the time at which it was written
    return plain({"status": status, **found})


def flags():
    found = {}
    for name in ("analyze", "simulate"):
        text = command([name, "--help"])[1]
        text = command([name, "--help-all"])[1] if "--help-all" in text else text
        words = text.replace("[", " ").replace("(", " ").split()
        found[name] = {word.rstrip("],;"): True for word in words if word.startswith("--")}
    return found


def signatures():
    """Each public name's parameters: place, kind and default."""
    import core

    found = {}
    for name in core.__all__:
        thing = getattr(core, name)
        found[name] = {}
        if name != "NotEstimableError":
            for place, (key, p) in enumerate(inspect.signature(thing).parameters.items()):
                by_keyword = p.kind is p.KEYWORD_ONLY
                default = "required" if p.default is p.empty else plain(p.default)
                found[name][key] = {"place": None if by_keyword else place, "default": default}
    return found


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as stream:  # noqa: PTH123
        rows = list(csv.DictReader(stream))[::40]
    return [{name: float(text) if text else None for name, text in row.items()} for row in rows]


def program():
    """What a script gets from each public function, and from the files that it writes."""
    import core

    mapping = core.Mapping(
        id="id", order="episode", gap="gap", event="event", treatment="z", covariates=("x", "site")
    )
    data = core.build_gaps(core.read_table("switching.csv", core.ImportOptions()), mapping)
    options = core.Options(events=2)
    result = core.analyze(data, options, workers=1)
    frame = pd.read_csv("switching.csv")
    cox = core.fit_cox(
        frame.gap,
        frame.event,
        frame[["z", "x"]],
        weights=1 + frame.id % 3,
        start=frame.gap // 4,
        strata=frame.episode,
        cluster=frame.id,
        ties="breslow",
    )
    study = dataclasses.replace(core.preset(4), subjects=150, replicates=4, marginal_hrs=(2.0,))
    updates = []
    core.write_report(core.simulate(study, on_update=updates.append), "study.csv")
    command(["simulate", "--scenario", "fixed", "--subjects", "200", "--data", "drawn.csv"])
    try:
        core.build_gaps(core.read_table("switching.csv"), dataclasses.replace(mapping, gap="w"))
    except core.InputError as error:
        refusal = [error.code, error.setting, isinstance(error, ValueError)]
    return plain(
        {
            "estimates": [*result.estimates, result.pooled],
            "finding": dict.fromkeys(
                [
                    n
                    for n in ("code", "level", "message", "remedy")
                    if hasattr(result.findings[0], n)
                ]
            ),
            "diagnosed": [gap.summaries[0] for gap in core.diagnose(data, options).weights],
            "fit_cox": [cox.coefficients, cox.naive, cox.robust],
            "cross_check": [c.ours for c in core.cross_check(data, options)][:3],
            "script": core.export_rows(data, options, "rows.csv").name,
            "rows": read_csv("rows.csv"),
            "study.csv": read_csv("study.csv"),
            "drawn.csv": read_csv("drawn.csv"),
            "updates": len(updates),
            "presets": [core.preset(table) for table in range(1, 7)],
            "refusal": refusal,
        }
    )


def pin(write_inputs, parts, commands, full_project):
    """Write the answers and the project of the release in the working folder."""
    import core

    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_inputs(Path(scratch))
        found = {name: part() for name, part in parts.items()}
        found |= {line: answer(line) for line in commands}
        core.save_project(full_project(), HERE / f"{core.__version__}.recurra")
    lines = [f"{json.dumps(k)}:{json.dumps(v, separators=(',', ':'))}" for k, v in found.items()]
    (HERE / f"{core.__version__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
