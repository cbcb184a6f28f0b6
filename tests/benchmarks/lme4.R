# The two parts of a delta-lognormal model with a random trip, and no index. It skips lme4's derivative checks.
#   Rscript lme4.R pseudo_likelihood|likelihood SETS.csv VARIANCES.csv
suppressMessages(library(lme4))
arguments <- commandArgs(TRUE)
sets <- transform(read.csv(arguments[2]), year = factor(year), present = as.numeric(shark > 0), depth = c(scale(depth)))
of <- function(response) reformulate(c("year", "area", "depth", "(1 | trip)"), response)
quick <- lmerControl(calc.derivs = FALSE)
positive <- lmer(of("log(shark / hooks)"), subset(sets, present == 1), REML = arguments[1] != "likelihood", control = quick)
if (arguments[1] == "likelihood") {
  binomial <- glmer(of("present"), sets, stats::binomial, control = glmerControl("nloptwrap", calc.derivs = FALSE))
} else {
  eta <- predict(glm(present ~ year + area + depth, stats::binomial, sets))
  theta <- NULL
  repeat {
    mu <- plogis(eta)
    working <- cbind(sets, z = eta + (sets$present - mu) / (mu * (1 - mu)), w = mu * (1 - mu))
    binomial <- lmer(of("z"), working, weights = w, control = quick, start = theta)
    if (max(abs(fitted(binomial) - eta)) < 1e-4) break
    eta <- fitted(binomial)
    theta <- getME(binomial, "theta")
  }
}
write.csv(data.frame(variance = c(VarCorr(binomial)$trip, VarCorr(positive)$trip)), arguments[3])
