"""Timing a job, and printing it beside its target."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import psutil

HERE = Path(__file__).parent
RECURRA = [sys.executable, str(HERE.parents[1] / "main.py")]


def timed(call, times=1):
    """The median time, and the last answer."""
    seconds = []
    for _ in range(times):
        began = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - began)
    return median(seconds), answer


def output(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command} ended with {done.returncode}:\n{done.stderr}"
    return done.stdout


def show(work, measured, target, met):
    print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def versus(work, ours, peer, theirs, target):
    measured = f"{1000 * ours:,.1f} ms; {peer} {1000 * theirs:,.0f} ms: {theirs / ours:,.1f}×"
    show(work, measured, f"{target}×", theirs / ours >= target)


def peak_memory(command):
    peak = 0
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    assert process.returncode == 0
    return peak
