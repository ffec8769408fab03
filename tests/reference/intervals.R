# R's intervals and tests for curves and counts, from the definitions. Run from the project's folder.
library(survival)
library(jsonlite)
tight <- coxph.control(eps = 1e-11, iter.max = 100)
exact <- glm.control(1e-13, 100)
until <- 12
stabilised <- function(p, case = rep(1, nrow(p))) {
  e <- fitted(glm(z ~ x + site, quasibinomial, cbind(p, case), weights = case, control = exact))
  share <- weighted.mean(p$z, case)
  ifelse(p$z == 1, share / e, (1 - share) / (1 - e))
}
wald <- function(value, se) list(difference = value, se = se,
  ci_low = value - qnorm(0.975) * se, ci_high = value + qnorm(0.975) * se)
answers <- list()

# Gap time: switching.csv with everybody kept on their first treatment, up to time 12.
s <- read.csv("tests/reference/switching.csv")
s <- transform(s, z = ave(z, id, FUN = function(z) z[1]), event = event * (gap <= until), gap = pmin(gap, until))
s$w <- stabilised(subset(s, episode == 1))[s$id]
g <- subset(s, episode == 2)
curves <- lapply(0:1, function(arm) survfit(Surv(gap, event) ~ 1, subset(g, z == arm), weights = w,
  id = id, robust = TRUE, influence = TRUE, conf.type = "log-log"))
answers$survival <- lapply(curves, function(k) with(k, list(
  at = time[n.event > 0], value = surv[n.event > 0], low = lower[n.event > 0], high = upper[n.event > 0])))
contrast <- function(slope, offset) {
  each <- sapply(curves, function(k) c(offset(k) + sum(slope(k) * k$surv), sum((k$influence.surv %*% slope(k))^2)))
  wald(each[1, 2] - each[1, 1], sqrt(sum(each[2, ])))
}
answers$risk <- contrast(function(k) -(k$time == until), function(k) 1)
answers$restricted_mean <- contrast(function(k) diff(c(k$time, until)), function(k) k$time[1])

# The score for treatment times the events' mid-rank, at the fit without that term.
fits <- lapply(1:3, function(j) coxph(Surv(gap, event) ~ z, s[s$episode == j, ], weights = w, control = tight, x = TRUE))
rows <- survSplit(Surv(gap, event) ~ ., g, cut = 1:until)
times <- g$gap[g$event == 1]
rows$trend <- rows$z * sapply(rows$gap, function(t) mean(times < t) + mean(times == t) / 2)
null <- coxph(Surv(tstart, gap, event) ~ z + trend, rows, weights = w, robust = FALSE,
  init = c(coef(fits[[2]]), 0), control = coxph.control(iter.max = 0))
scores <- residuals(null, "score", collapse = rows$id, weighted = TRUE)
information <- solve(null$var)
efficient <- scores[, 2] - information[2, 1] / information[1, 1] * scores[, 1]
answers$proportionality_p <- 2 * pnorm(-abs(sum(efficient)) / sqrt(sum(efficient^2)))

joint <- coxph(Surv(gap, event) ~ I(z * (episode > 1)) + I(z * (episode > 2)) + z + strata(episode), s,
  weights = w, cluster = id, control = tight)
statistic <- c(coef(joint)[1:2] %*% solve(joint$var[1:2, 1:2], coef(joint)[1:2]))
answers$equality <- list(statistic = statistic, df = 2, p = pchisq(statistic, 2, lower.tail = FALSE))

# Study time: deaths.csv, with one row per subject and day.
d <- read.csv("tests/reference/deaths.csv")
people <- subset(d, start == 0)
people$w <- stabilised(people)
days <- survSplit(Surv(start, stop, event) ~ ., d, cut = 1:18)
days$death <- with(days, 1 * (ave(death, id, FUN = max) == 1 & stop == ave(stop, id, FUN = max)))
days <- subset(days, stop <= until)
contrasts <- function(w) {
  v <- sapply(split(days, days$z), function(arm) {
    sums <- rowsum(w[arm$id] * cbind(1, arm$event, arm$death), arm$stop)
    alive <- cumprod(c(1, 1 - sums[, 3] / sums[, 1]))
    c(sum(head(alive, -1) * sums[, 2] / sums[, 1]), 1 - alive[[until + 1]])
  })
  c(count_difference = v[[1, 2]] - v[[1, 1]], count_ratio = log(v[[1, 2]] / v[[1, 1]]),
    death_risk_difference = v[[2, 2]] - v[[2, 1]])
}
# The root of the summed squared derivatives with respect to each subject's log case weight.
jackknife <- function(weights) sqrt(rowSums(sapply(people$id, function(i) {
  moved <- function(h) { case <- exp(h * (people$id == i)); contrasts(case * weights(case)) }
  (moved(1e-4) - moved(-1e-4)) / 2e-4
})^2))
answers$estimated_weights <- as.list(jackknife(function(case) stabilised(people, case)))

a <- people$w / ave(people$w, people$z, FUN = sum)
df <- sum(a^2)^2 / sum(a^4)
value <- contrasts(people$w)
se <- jackknife(function(case) people$w)
answers$t <- sapply(names(value), simplify = FALSE, function(name) {
  limits <- value[[name]] + qt(c(0.025, 0.975), df) * se[[name]]
  if (name == "count_ratio") limits <- exp(limits)
  list(df = df, ci_low = limits[1], ci_high = limits[2], p = 2 * pt(-abs(value[[name]] / se[[name]]), df))
})

# Aalen-Johansen, with death competing.
first_risk <- function(weight) diff(sapply(0:1, function(arm) with(people[people$z == arm, ], {
  own <- weight[id]
  chance <- function(flag) sapply(1:until, function(t) sum(own[stop == t & flag]) / sum(own[stop >= t]))
  sum(head(cumprod(c(1, 1 - chance(event == 1 | death == 1))), -1) * chance(event == 1))
})))
slopes <- sapply(people$id, function(i)
  (first_risk(people$w * exp(1e-4 * (people$id == i))) - first_risk(people$w * exp(-1e-4 * (people$id == i)))) / 2e-4)
answers$first_event <- list(estimate = first_risk(people$w), se = sqrt(sum(slopes^2)))

# Every third subject's events come twice, the second just after the first.
twice <- subset(days, event == 1 & death == 0 & id %% 3 == 0)
repeated <- rbind(transform(days, start = 2 * start, stop = 2 * stop - 1),
  transform(days, start = 2 * stop - 1, stop = 2 * stop, event = 1 * (rownames(days) %in% rownames(twice))))
fit <- coxph(Surv(start, stop, event) ~ z, repeated, weights = people$w[id], cluster = id, control = tight)
answers$repeats <- list(estimate = exp(coef(fit)[[1]]), se = sqrt(fit$var[1, 1]))
write_json(answers, "tests/reference/intervals.json", digits = NA, auto_unbox = TRUE, pretty = TRUE)
