# Rubin's rules as mice applies them. Run from the project's folder.
library(jsonlite)
values <- list(close = c(0.31, 0.35, 0.28, 0.33, 0.30), apart = c(-0.4, 0.1, 0.5), two = c(1.2, 1.0))
errors <- list(close = c(0.11, 0.12, 0.10, 0.13, 0.11), apart = c(0.5, 0.3, 0.4), two = c(0.2, 0.3))
answers <- list()
for (name in names(values)) for (df in c(Inf, 200, 12.5)) {
  fit <- mice::pool.scalar(values[[name]], errors[[name]]^2, n = df, k = 0)
  answers[[paste(name, df)]] <- list(
    values = values[[name]], errors = errors[[name]], complete_df = if (is.finite(df)) df else NA,
    estimate = fit$qbar, se = sqrt(fit$t), df = fit$df, fmi = fit$fmi)
}
write_json(answers, "tests/reference/pooling.json", digits = NA, auto_unbox = TRUE, pretty = TRUE)
