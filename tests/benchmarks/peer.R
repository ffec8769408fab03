# R's side of speed.py: the analysis of a two-gap file, or the time of one replicate of Table 4.
library(survival)

analyse <- function(first, second, pooled) {
  weight <- function(z, e, p) ifelse(z == 1, p / e, (1 - p) / (1 - e))
  first$w <- weight(first$treated, fitted(glm(treated ~ x, binomial, first)), mean(first$treated))
  row <- match(second$id, first$id)
  second$before <- first$treated[row]
  e <- fitted(glm(treated ~ x + before, binomial, second))
  second$w <- first$w[row] * weight(second$treated, e, ave(second$treated, second$before))
  fits <- lapply(list(first, second), function(d)
    coxph(Surv(gap, event) ~ treated, d, weights = w, cluster = id))
  if (pooled) fits[[3]] <- coxph(Surv(gap, event) ~ treated + strata(episode),
                                 rbind(first, second[names(first)]), weights = w, cluster = id)
  sapply(fits, function(fit) c(coef(fit), sqrt(fit$var)))
}

replicate_once <- function(n = 10000, L = log(1.5), effect = 1.2328) {
  gap <- function(x, lift) {
    z <- rbinom(n, 1, plogis(lift + L * x))
    data.frame(id = 1:n, x = x, treated = z, gap = rexp(n, exp(effect * z + L * x)), event = 1)
  }
  first <- gap(rnorm(n), -1.1385)
  analyse(first, gap(first$x + rnorm(n, sd = 4), -1.7235 + L * first$treated), FALSE)
}

file <- commandArgs(TRUE)
if (length(file)) {
  d <- read.csv(file)
  cat(format(analyse(d[d$episode == 1, ], d[d$episode == 2, ], TRUE), digits = 15))
} else {
  cat(median(replicate(21, system.time(replicate_once())[["elapsed"]])))
}
