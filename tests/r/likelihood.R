# glmmTMB on the simulated logbook and video survey. Run from the project's folder: Rscript tests/r/likelihood.R
suppressMessages(library(glmmTMB))
drops <- transform(read.csv("parameters/data/vermilion_video_drops.csv"), year = factor(year))
drops$band <- factor(floor(drops$depth / 5)); drops$reef <- factor(drops$drop %/% 8)
summary_of <- function(m) c(list(log_likelihood = c(logLik(m)), sigma = sigma(m), aic = AIC(m), bic = BIC(m),
  se = summary(m)$coefficients$cond["year2012", 2]), lapply(VarCorr(m)$cond, c))
crossed <- vermilion ~ year + clarity + (1 | band) + (1 | reef)
answers <- list(
  poisson = summary_of(glmmTMB(crossed, drops, family = poisson)),
  negative_binomial = summary_of(glmmTMB(crossed, drops, family = nbinom2)),
  tweedie = summary_of(glmmTMB(crossed, drops, family = tweedie)),
  zero_inflated_poisson = summary_of(glmmTMB(crossed, drops, family = poisson, ziformula = ~relief)),
  zero_inflated_negative_binomial = summary_of(glmmTMB(crossed, drops, family = nbinom2, ziformula = ~relief)),
  delta_gamma = summary_of(glmmTMB(crossed, subset(drops, vermilion > 0), family = Gamma("log"))),
  binomial = summary_of(glmmTMB(update(crossed, vermilion > 0 ~ .), drops, family = binomial)),
  without_clarity = c(logLik(glmmTMB(update(crossed, . ~ . - clarity), drops, family = nbinom2)))
)
writeLines(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = 8, pretty = TRUE), "tests/r/likelihood.json")
