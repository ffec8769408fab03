"""The rows behind a design's models of leaving, and the R that fits them again."""

import json

import numpy as np

from core.replication.parts import Part, Rows
from core.weights.leaving import cut_steps, step_times, updated_terms, weigh_leaving
from core.weights.log import Log

LEAVING_OPENING = "entry,treated,step,start,stop,middle,left,"
REFIT = """\
# Each arm's Cox model of leaving, and the weights for staying that follow from it.
refit_leaving <- function(rows) sapply(split(rows, rows$treated), function(arm) {
  if (!any(arm$left)) return(0)
  terms <- Filter(function(name) sd(arm[[name]]) > 0, grep("^term_", names(arm), value = TRUE))
  fit <- coxph(reformulate(c("1", terms), quote(Surv(start, stop, left))), data = arm,
    timefix = FALSE, model = TRUE)
  base <- basehaz(fit)
  gained <- function(to) exp(fit$linear.predictors) * (
    c(0, base$hazard)[findInterval(to, base$time) + 1] -
    c(0, base$hazard)[findInterval(arm$start, base$time) + 1])
  earlier <- ave(gained(arm$stop), arm$entry, FUN = cumsum) - gained(arm$stop)
  weight <- exp(pmin(earlier + gained(arm$middle), 150))
  max(abs(weight / ave(weight, arm$step) - arm$staying_weight))
})"""


def leaving_terms(part: Part) -> list[str]:
    """Those of either arm's model. Column term_k holds the k-th, and 0 in an arm without it."""
    study = part.weighted.study
    return list(
        dict.fromkeys(name for slopes in (study.leaving if study else ()) for name in slopes)
    )


def leaving_rows(part: Part) -> Rows | None:
    """One for each entry and step. None if nobody leaves."""
    data, options, study = part.weighted.data, part.weighted.options, part.weighted.study
    if not (study and study.leaving):
        return None
    times, arms = step_times(data, study.until), []
    for arm, slopes in enumerate(study.leaving):
        steps = cut_steps(data, arm, times[0])
        step = np.repeat(np.arange(len(steps.sizes)), steps.sizes)
        values = {t.name: t.values for t in updated_terms(data, steps, times[0], options)[0]}
        rows: Rows = {
            "entry": steps.spread(steps.members).astype(np.intp) + 1,
            "treated": np.full(len(step), arm),
            "step": step + 1,
            "start": np.r_[-1.0, times[0][1:]][step],
            "stop": steps.stop,
            "middle": times[1][step],
            "left": steps.left.astype(int),
            "staying_weight": weigh_leaving(data, steps, times, options, Log())[0],
        }
        for k, name in enumerate(leaving_terms(part), 1):
            rows[f"term_{k}"] = values[name] if name in slopes else np.zeros(len(step))
        arms.append(rows)
    return {name: np.concatenate([each[name] for each in arms]) for name in arms[0]}


def leaving_script(part: Part, file: str) -> list[str]:
    names = (json.dumps(name, ensure_ascii=False) for name in leaving_terms(part))
    return [
        *(f"# term_{k} is {name}." for k, name in enumerate(names, 1)),
        REFIT,
        'cat("\\nThe largest difference from Recurra\'s weights for staying:",',
        f'  max(refit_leaving(read.csv({json.dumps(file, ensure_ascii=False)}))), "\\n")',
    ]
