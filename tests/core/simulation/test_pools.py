"""Workers and clusters, and losing them on the way."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

import core
from core.cli.run import run
from core.simulation import pools
from tests.analyses import SMALL_STUDY
from tests.support import ROOT, refusal

COMMAND = [sys.executable, ROOT / "main.py", "simulate", "--table", "4", "--workers", "2"]


def workers_of(program):
    return [c for c in psutil.Process(program.pid).children() if "spawn_main" in str(c.cmdline())]


def test_a_killed_worker_loses_no_finished_row():
    command = [*COMMAND, "--json", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as program:
        next(line for line in program.stderr if re.search(rb"\((1[2-9]|[2-9]\d)%", line))
        workers_of(program)[0].kill()
        printed, said = program.communicate()
    assert b"finished rows are kept" in said
    assert 0 < len(json.loads(printed)["cells"]) < 10


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_while_workers_start_prints_no_traceback():
    def as_in_a_terminal():
        os.setsid()
        # A shell's background job ignores the signal, and its children inherit that.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(COMMAND, stderr=subprocess.PIPE, preexec_fn=as_in_a_terminal) as program:
        while program.poll() is None and not workers_of(program):
            time.sleep(0.01)
        time.sleep(0.05)
        os.killpg(program.pid, signal.SIGINT)
        assert b"Traceback" not in program.stderr.read()
    assert program.returncode == 130


def test_workers_end_when_the_program_is_killed():
    with subprocess.Popen(COMMAND, stderr=subprocess.PIPE) as program:
        assert b"Simulating" in program.stderr.readline() + program.stderr.readline()
        children = psutil.Process(program.pid).children(recursive=True)
        program.kill()
    assert len(children) >= 2

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(alive, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(alive, children))


def local_cluster(workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_on_loopback_gives_the_same_numbers():
    with local_cluster(2) as local, pools.cluster(local.scheduler_address) as (executor, workers):
        found = core.simulate(SMALL_STUDY, executor=executor, workers=workers)
    assert found == core.simulate(SMALL_STUDY)


@pytest.mark.filterwarnings("ignore")
def test_a_scheduler_without_workers_says_so(monkeypatch, capsys):
    monkeypatch.setattr(pools, "PATIENCE_SECONDS", 2.5)
    with local_cluster(0) as local:
        assert run(["simulate", "--table", "2", "--scheduler", local.scheduler_address]) == 2
    said = capsys.readouterr().err
    assert "Waiting for a worker" in said
    assert "has no workers" in said


@pytest.mark.filterwarnings("ignore")
def test_a_lost_scheduler_loses_no_finished_row():
    seen, study = [], replace(core.preset(2), subjects=500, replicates=600)

    def watch(result):
        seen.append(result)
        if len(result.cells) == 1:
            local.close()

    def work():
        with pools.cluster(local.scheduler_address) as (executor, workers):
            core.simulate(study, executor=executor, workers=workers, on_update=watch)

    with local_cluster(1) as local:
        refusal("no-cluster", work)
    assert seen[-1].cells
