"""The R script that refits the exported rows."""

import json
import textwrap
from collections.abc import Iterable

from core.base.findings import Finding
from core.effects.outcomes import weighted_models
from core.replication.parts import EVERYBODY, Part

OPENING = "# Refits Recurra's outcome models."
COUNTS = """\
# On study time: the mean count of Ghosh and Lin, and log ratios with their robust SEs.
mean_count <- function(arm) {
  times <- sort(unique(arm$time[arm$event_or_death > 0]))
  beyond <- function(x) {
    tails <- c(rev(cumsum(rev(arm$weight[order(x)]))), 0)
    tails[findInterval(times, sort(x), left.open = TRUE) + 1]
  }
  at <- factor(match(arm$time, times), seq_along(times))
  followed <- beyond(arm$stop) - beyond(arm$start)
  events <- c(tapply(arm$weight * arm$event, at, sum)) / followed
  deaths <- c(tapply(arm$weight * arm$death, at, sum)) / followed
  alive <- cumprod(c(1, head(1 - deaths, -1)))
  count <- cumsum(alive * events)
  total <- count[[length(count)]]
  # Each row's influence on the log of the count.
  per_event <- alive / followed
  per_death <- ifelse(deaths < 1 - 1e-12, (count - total) / followed / (1 - deaths), 0)
  expected <- c(0, cumsum(per_event * events + per_death * deaths))
  so_far <- function(x) expected[findInterval(x, times) + 1]
  own <- ifelse(is.na(at), 0, arm$event * per_event[at] + arm$death * per_death[at])
  effect <- arm$weight * (own - so_far(arm$stop) + so_far(arm$start))
  list(log = log(total), influence = effect / total)
}
count_ratio <- function(rows) {
  arms <- lapply(split(rows, rows$treated), mean_count)
  influence <- unsplit(list(-arms[[1]]$influence, arms[[2]]$influence), rows$treated)
  c(arms[[2]]$log - arms[[1]]$log, sqrt(sum(rowsum(influence, rows$subject)^2)))
}
refit_counts <- function(rows) {
  # A model that cannot be fitted gives NA, and leaves the others.
  or_na <- function(fit) tryCatch(suppressWarnings(fit), error = function(e) c(NA, NA))
  flags <- c(%(flags)s)
  ratios <- t(sapply(flags, function(flag) or_na({
    fit <- coxph(Surv(start, stop, rows[[flag]]) ~ treated, data = rows,
      weights = weight, cluster = subject, timefix = FALSE, ties = "%(ties)s")
    c(coef(fit)[[1]], sqrt(fit$var[1, 1]))
  })))
  colnames(ratios) <- c("log_ratio", "se")
  rbind(ratios,%(negative_binomial)s
    count_ratio = or_na(count_ratio(rows)))
}"""
# Written out, since MASS may be absent and its glm.nb halts without overdispersion.
NEGATIVE_BINOMIAL = """\
# Each arm's log rate at a dispersion alpha, which is then chosen by its profile likelihood.
negative_binomial <- function(rows) {
  people <- rows[!duplicated(rows$subject, fromLast = TRUE), ]
  people$events <- rowsum(rows$event, rows$subject)[as.character(people$subject), ]
  people <- subset(people, time > 0)
  log_rates <- function(alpha) sapply(split(people, people$treated), function(arm) with(arm, {
    score <- function(b)
      sum(treatment_weight * (events - time * exp(b)) / (1 + alpha * time * exp(b)))
    uniroot(score, log(sum(events) / sum(time)) + c(-20, 20), tol = 1e-13)$root
  }))
  likelihood <- function(log_alpha) with(people, sum(treatment_weight * dnbinom(events,
    size = exp(-log_alpha), mu = time * exp(log_rates(exp(log_alpha)))[treated + 1], log = TRUE)))
  alpha <- exp(optimize(likelihood, c(-12, 8), maximum = TRUE, tol = 1e-9)$maximum)
  diff(log_rates(if (alpha < 1e-5) 0 else alpha))
}"""
EACH_PART = """\
# Each contrast and subgroup, with its imputations pooled by Rubin's rules.
each_part <- function(rows, refit) {
  for (part in split(rows, rows[c("subgroup", "contrast")], drop = TRUE)) {
    cat("\\n#", part$contrast[1], "|", part$subgroup[1], "\\n")
    found <- try(simplify2array(lapply(split(part, part$imputation), refit), except = NULL))
    if (inherits(found, "try-error")) next
    pooled <- apply(found, 1:2, mean)
    if (dim(found)[3] > 1) {
      between <- apply(found[, 1, , drop = FALSE], 1, sd)^2 * (1 + 1 / dim(found)[3])
      pooled[, -1] <- sqrt(apply(found[, -1, , drop = FALSE]^2, 1:2, mean) + between)
    }
    print(pooled, digits = 10)
  }
}"""


def r_script(first: Part, rows: str, counts: str | None, notes: Iterable[Finding]) -> str:
    """`first` is the main analysis, whose terms serve the others too."""
    models, study = weighted_models(first.weighted, first.pair), first.weighted.study
    options = models.options

    def call(name: str, index: int | None, data: str) -> str:
        terms = "treated" + " + treated_before" * models.carries_over(index)
        if index is None and not options.common_baseline:
            terms += " + strata(gap)"
        return (
            f"fits${name} <- coxph(Surv(start, stop, event) ~ {terms}, data = {data},\n"
            f'  weights = weight, cluster = subject, timefix = FALSE, ties = "{options.ties}")'
        )

    def run(refit: str, file: str) -> str:
        read = f"read.csv({json.dumps(file, ensure_ascii=False)})"
        return (
            f"each_part({read}, {refit})" if first.keys else f"print({refit}({read}), digits = 10)"
        )

    fitted = [index for index in range(len(models.weights)) if models.gap(index)]
    calls = [call(f"gap{k + 1}", k, f"subset(rows, gap == {k + 1})") for k in fitted]
    if first.keys:
        calls = [f'if (rows$subgroup[1] == "{EVERYBODY}") {each}' for each in calls]
    calls += [call("pooled", None, "rows")] if models.pooled else []
    doubts = (textwrap.wrap(f"Warning: {note.text()}", 96) for note in notes if note.suspicion)
    lines = [
        f"{OPENING} Run it in the folder that holds the rows.",
        *(f"# {line}" for doubt in doubts for line in doubt),
        "# Each subject starts at -1, so that an event at time 0 has a risk set.",
        "library(survival)",
        *[EACH_PART] * bool(first.keys),
        "refit_gaps <- function(rows) {",
        textwrap.indent("\n".join(["fits <- list()", *calls]), "  "),
        "  t(sapply(fits, function(fit) c(log_hr = coef(fit)[[1]],",
        "    se_naive = sqrt(fit$naive.var[1, 1]), se_robust = sqrt(fit$var[1, 1]))))",
        "}",
        run("refit_gaps", rows),
    ]
    if counts and study:
        flags = ['rate_ratio = "event"']
        if any(arm.died.any() for arm in study.arms):
            flags += ['composite_ratio = "event_or_death"', 'death_hr = "death"']
        extra = (
            "\n    negative_binomial_ratio = or_na(c(negative_binomial(rows), NA))," * study.steady
        )
        unit = "$entry" if models.data.repeats else "$subject"
        lines += [NEGATIVE_BINOMIAL.replace("$subject", unit)] * study.steady
        lines.append(
            COUNTS % {"flags": ", ".join(flags), "ties": options.ties, "negative_binomial": extra}
        )
        lines.append(run("refit_counts", counts))
    return "\n".join(lines) + "\n"
