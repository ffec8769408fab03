"""Stores R's refits of the bundled registry under each design, for the self-test.

python -m tests.reference.design_answers. R refits the exported rows, so this checks the outcome
models; the rows and their weights have tests of their own.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import core
from core.project.loading import read_cohort
from gui.self_test import DESIGNS, ONE_YEAR, registry_under
from resources import FOLDER

REFIT = """
invisible(capture.output(source("rows.R")))
found <- rbind(pooled = refit_gaps(read.csv("rows.csv"))["pooled", c("log_hr", "se_robust")],
               refit_counts(read.csv("rows-counts.csv")))
write.table(found, col.names = FALSE, quote = FALSE)
"""


def refit(design):
    """Each estimate's log and its robust standard error."""
    with tempfile.TemporaryDirectory() as folder:
        core.export_rows(read_cohort(registry_under(design)), ONE_YEAR, Path(folder) / "rows.csv")
        printed = subprocess.check_output(["Rscript", "-e", REFIT], cwd=folder, text=True)
    return {name: list(map(float, pair)) for name, *pair in map(str.split, printed.splitlines())}


if __name__ == "__main__":
    answers = json.dumps({design: refit(design) for design in DESIGNS}, indent=2)
    (FOLDER / "examples" / "design_answers.json").write_text(answers + "\n")
