# Simulates a survey, and fits it with mgcv and lme4. Run from the project's folder: Rscript tests/r/smooths.R
suppressMessages({library(mgcv); library(lme4)})
set.seed(1); n <- 1200
sets <- data.frame(year = rep(2001:2006, each = n / 6), area = sample(c("East", "North", "West"), n, TRUE),
  day = sample(365, n, TRUE), x = round(runif(n, 0, 120), 1), y = round(runif(n, 0, 90), 1),
  boat = sample(15, n, TRUE), trip = rep(1:(n / 4), each = 4))
sets$depth <- round(rgamma(n, 6, 0.075) + 5 * (sets$year - 2003))
eta <- with(sets, 0.9 + 0.15 * (year - 2003) - ((depth - ifelse(area == "East", 105, 75)) / 60)^2 + 0.6 * sin(2 * pi * day / 365) +
  0.7 * sin(x / 20) * cos(y / 20) + rnorm(15, 0, 0.4)[boat] + rnorm(n / 4, 0, 0.35)[trip])
sets$count <- rnbinom(n, 2, mu = exp(eta))
sets$weight <- round(rbinom(n, 1, plogis(1.5 * eta)) * rgamma(n, 2, 2 / exp(eta)), 3)
write.csv(sets, "tests/r/smooths.csv", row.names = FALSE, quote = FALSE)
sets <- transform(sets, year = factor(year), area = factor(area), boat = factor(boat)); caught <- subset(sets, weight > 0)
ends <- list(day = c(0.5, 366.5))

# What a basis spans, and its penalty against the sets' cross-products, do not depend on how it is written.
basis <- function(term) {
  smooth <- smoothCon(term, sets, ends, absorb.cons = TRUE)[[1]]
  root <- solve(chol(crossprod(smooth$X)))
  penalties <- rev(eigen(t(root) %*% smooth$S[[1]] %*% root, TRUE)$values[1:smooth$rank])
  list(fitted = unname(fitted(lm(log1p(sets$count) ~ smooth$X))[1:8]), penalties = penalties / penalties[1])
}

fit <- function(formula, family, data = sets) {
  m <- gam(formula, family, data, method = "REML", knots = ends)
  m$by_ml <- gam(formula, eval(substitute(family)), data, method = "ML", knots = ends)
  m
}
edf <- function(m) unname(sapply(Filter(function(s) !inherits(s, "random.effect"), m$smooth), function(s) sum(m$edf[s$first.para:s$last.para])))
index <- function(..., rows = sets) {
  models <- list(...)
  yearly <- t(sapply(levels(sets$year), function(one) {
    rows$year <- factor(one, levels(sets$year))
    parts <- lapply(models, function(m) {
      X <- predict(m, rows, type = "lpmatrix"); eta <- c(X %*% coef(m))
      if (m$family$family == "binomial") list(plogis(eta), X * plogis(-eta)) else list(exp(eta + (m$family$family == "gaussian") * m$sig2 / 2), X)
    })
    means <- Reduce(`*`, lapply(parts, `[[`, 1))
    c(mean(means), unlist(lapply(parts, function(part) colSums(means * part[[2]]) / sum(means))))
  }))
  G <- (diag(6) - outer(rep(1, 6), yearly[, 1] / sum(yearly[, 1]))) %*% yearly[, -1]
  list(index = unname(yearly[, 1]), scaled_cv = sqrt(diag(as.matrix(G %*% bdiag(lapply(models, `[[`, "Vp")) %*% t(G)))), edf = unlist(lapply(models, edf)),
    edf_ml = unlist(lapply(models, function(m) edf(m$by_ml))))
}

counts <- fit(count ~ year + s(depth) + s(day, bs = "cc") + s(x, y) + s(boat, bs = "re"), nb())
curve <- predict(counts, transform(sets[1:3, ], depth = c(40, 80, 140)), type = "terms", terms = "s(depth)", se.fit = TRUE)
by_area <- count ~ year + area + s(depth, by = area)
# mgcv takes the gamma's dispersion from Pearson's chi-square, so its errors are brought to that of the likelihood.
gamma <- fit(weight ~ year + s(depth) + s(day, bs = "cc"), Gamma("log"), caught)
gamma$Vp <- gamma$Vp * gamma$reml.scale / gamma$sig2
mixed <- lmer(log(count + 1) ~ year + area + (1 | boat) + (1 | trip), sets, control = lmerControl("bobyqa"))
answers <- list(
  bases = list(curve = basis(s(depth)), cyclic = basis(s(day, bs = "cc", k = 8)), surface = basis(s(x, y, k = 20))),
  fits = list(
    negative_binomial = index(counts),
    poisson = index(fit(by_area, poisson())),
    by_year = index(fit(count ~ year + s(depth, by = year, k = 5), nb())),
    typical = index(fit(by_area, nb()), rows = transform(sets[1, ], depth = 100, area = factor("North", levels(sets$area)))),
    tweedie = index(fit(weight ~ year + s(depth) + s(x, y), tw())),
    delta_gamma = index(fit(weight > 0 ~ year + s(depth) + s(day, bs = "cc"), binomial()), gamma),
    delta_lognormal = index(fit(update(by_area, weight > 0 ~ .), binomial()), fit(update(by_area, log(weight) ~ .), gaussian(), caught))),
  curve = list(effect = c(curve$fit), se = c(curve$se.fit)),
  lme4 = c(lapply(VarCorr(mixed), c), list(residual = sigma(mixed)^2, criterion = REMLcrit(mixed), beta = unname(fixef(mixed)), se = unname(sqrt(diag(as.matrix(vcov(mixed)))))))
)
writeLines(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = I(8), pretty = TRUE), "tests/r/smooths.json")
