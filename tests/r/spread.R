# glmmTMB with a trend in the log variance, on the simulated video survey. Run from the project's folder: Rscript tests/r/spread.R
suppressMessages(library(glmmTMB))
drops <- subset(read.csv("parameters/data/vermilion_video_drops.csv"), vermilion > 0)
drops <- transform(drops, time = year, year = factor(year), band = factor(floor(depth / 5)),
  y = log(vermilion) * (1 + (year - min(year)) / 15))
answer <- function(formula, reml) {
  m <- glmmTMB(formula, drops, dispformula = ~ I(time - mean(time)), REML = reml)
  # Up to version 1.1.9 the dispersion's predictor is the log of the variance, and after it of the standard deviation.
  twice <- if (packageVersion("glmmTMB") >= "1.1.10") 2 else 1
  spread <- twice * summary(m)$coefficients$disp
  list(variance = exp(spread[1, 1]), slope = spread[2, 1], slope_se = spread[2, 2], years = fixef(m)$cond[2:6],
    log_likelihood = c(logLik(m)) - sum(drops$y))
}
answers <- list(likelihood = answer(y ~ year + clarity, FALSE), pseudo_likelihood = answer(y ~ year + clarity, TRUE),
  mixed = answer(y ~ year + clarity + (1 | band), FALSE))
writeLines(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = 8, pretty = TRUE), "tests/r/spread.json")
