# R's answers under the weights that answers.R and burden.R leave out, from the definitions.
# Run from the project's folder.
library(survival)
library(jsonlite)
tight <- coxph.control(eps = 1e-11, iter.max = 100)
exact <- glm.control(1e-14, 100)
earlier <- function(d, name, by = 1) ave(d[[name]], d$id, FUN = function(v) head(c(rep(0, by), v), length(v)))
chance <- function(rows, outcome, terms) {
  e <- fitted(glm(reformulate(terms, outcome), binomial, rows, control = exact))
  ifelse(rows[[outcome]] == 1, e, 1 - e)
}
# Each gap's factor from `each(rows, j)`, multiplied over a subject's gaps so far.
product <- function(d, each) {
  factor <- unsplit(lapply(split(d, d$episode), function(rows) each(rows, rows$episode[1])), d$episode)
  ave(factor, d$id, FUN = cumprod)
}
stabilised <- function(d, later = NULL) product(d, function(g, j)
  ave(g$z, g$z1, g$z, FUN = length) / ave(g$z, g$z1, FUN = length) /
    chance(g, "z", c("x", "site", if (j > 1) c("z1", later))))
brief <- function(rows, time = "Surv(gap, event)", terms = "z") {
  fit <- coxph(as.formula(paste(time, "~", terms)), rows, weights = w, cluster = id, control = tight)
  c(coef(fit)[[1]], sqrt(fit$var[1, 1]))
}
by_gap <- function(rows, ...) c(unname(lapply(split(rows, rows$episode), brief, ...)),
  list(brief(rows, ..., terms = "z + strata(episode)")))

s <- read.csv("tests/reference/switching.csv")
s <- transform(s, z1 = earlier(s, "z"), z2 = earlier(s, "z", 2), x1 = earlier(s, "x"), x2 = earlier(s, "x", 2))
answers <- list()

# The previous gap's length, with some of length zero. The shortest other is 1.
zero <- transform(s, gap = gap * !(id %% 20 == 0 & episode == 1 & event == 1))
zero$length <- log(pmax(earlier(zero, "gap"), 0.5))
answers$previous_gap <- by_gap(transform(zero, w = stabilised(zero, "length")))

# The censoring correction. Times are spread out and every fourth subject's last gap is censored,
# so that each gap has over 20 censoring times and enough of them for all terms.
horizon <- 15
d <- transform(s, gap = gap + (37 * id) %% 128 / 128,
  event = event * !(id %% 4 == 0 & episode == ave(episode, id, FUN = max)))
d <- subset(d, !(id %% 7 == 0 & episode > 1) & !(id %% 7 == 1 & episode > 2))
d$event[d$id %% 7 == 0 | d$id %% 7 == 1 & d$episode == 2] <- 0
d$goes_on <- 1 * (d$episode < ave(d$episode, d$id, FUN = max))
d$onward <- product(d, function(g, j) if (j < 3) mean(g$goes_on) / chance(g, "goes_on", c("z", "x", "site")) else g$z^0)
d$w <- stabilised(d) * ifelse(d$episode == 1, 1, earlier(d, "onward"))
corrected <- do.call(rbind, lapply(split(d, d$episode), function(g) {
  g <- transform(g, lost = event == 0 & gap < horizon, event = event * (gap <= horizon), gap = pmin(gap, horizon))
  terms <- c("z", "x", "site", if (g$episode[1] > 1) c("z1", "x1"))
  leaving <- coxph(as.formula(paste("Surv(gap - event / 1024, lost) ~", paste(terms, collapse = "+"))), g, control = tight, model = TRUE)
  stopifnot(length(unique(g$gap[g$lost])) >= 20, sum(g$lost) >= 5 * length(coef(leaving)))
  base <- basehaz(leaving, centered = FALSE)
  censorings <- sort(g$gap[g$lost])
  base <- base[base$time %in% censorings, ]
  just_before <- function(t) c(0, base$hazard)[findInterval(t, base$time, left.open = TRUE) + 1]
  g$risk <- exp(predict(leaving, g, reference = "zero"))
  g$most <- just_before(g$gap) * g$risk + 0.5
  breaks <- unique(censorings[(1:19 * length(censorings)) %/% 20 + 1])
  rows <- survSplit(Surv(gap, event) ~ ., g, cut = breaks, episode = "k")
  ends <- rows[rows$event == 1, ]
  level <- tapply(just_before(ends$gap), ends$k, mean)[as.character(rows$k)]
  # No weight is used in an interval without events.
  transform(rows, w = w * exp(pmin(ifelse(is.na(level), 0, level) * risk, most)))
}))
answers$ipcw <- by_gap(corrected, time = "Surv(tstart, gap, event)")

# The paper's section 2.5: completed gaps only, weighted for completion given the whole history.
history <- list(NULL, c("z1", "x1"), c("z1", "x1", "z2", "x2"))
d$w <- stabilised(d) * product(d, function(g, j) mean(g$event) / chance(g, "event", c("z", "x", "site", history[[j]])))
answers$paper <- by_gap(subset(d, event == 1))

# Overlap weights for three arms: the harmonic mean of the chances over that of the own arm.
d <- read.csv("tests/reference/deaths.csv")
d <- transform(d, episode = ave(start, id, FUN = rank), gap = stop - start)
people <- subset(d, episode == 1)
p <- fitted(nnet::multinom(arm ~ x + site, people, reltol = 1e-16, maxit = 1000, trace = FALSE))
overlap <- 1 / rowSums(1 / p) / p[cbind(people$id, match(people$arm, colnames(p)))]
answers$overlap <- sapply(c("A", "B"), simplify = FALSE, function(name)
  brief(transform(subset(d, episode == 1 & arm %in% c(name, "usual")), z = 1 * (arm == name), w = overlap[id])))

# Staying on against staying off up to time 12, capped at percentiles of the spells that count.
d <- transform(d, before = earlier(d, "s"), length = earlier(d, "gap"))
factor <- (ave(people$z, people$z, FUN = length) / nrow(people) / chance(people, "z", c("x", "site")))[d$id]
factor[d$episode > 1] <- 1 / chance(subset(d, episode > 1), "s", c("x", "site", "before", "log(length)"))
d$w <- ave(factor, d$id, FUN = cumprod)
stays <- subset(d, ave(s == z, id, FUN = cummin) == 1 & start < 12)
stays <- transform(stays, event = event * (stop <= 12), stop = pmin(stop, 12),
  w = pmin(pmax(w, quantile(w, 0.05)), quantile(w, 0.95)))
answers$staying_capped <- brief(stays, "Surv(start, stop, event)")
write_json(answers, "tests/reference/weights.json", digits = NA, auto_unbox = TRUE, pretty = TRUE)
