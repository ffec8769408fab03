"""Running `simulate`, and printing Markdown tables in which a missed criterion is marked."""

import json

from tests.benchmarks.timing import RECURRA, output

missed = []


def recurra(*arguments):
    return json.loads(output(*RECURRA, *arguments, "--json", "-"))


def cells(arguments):
    return recurra("simulate", *arguments.split())["cells"]


def header(*names):
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}")


def line(*values, met=True):
    text = " | ".join(
        f"{value:z.4f}" if isinstance(value, float) else str(value) for value in values
    )
    print(f"| {text}{'' if met else ' **missed**'} |", flush=True)
    missed.extend([text] * (not met))


def design(cell):
    return f"{cell['prevalence']:.0%}", f"{cell['marginal_hr_1']:g}"
