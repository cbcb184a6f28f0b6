# R's answers for the example data, which the tests hold cpue to. From the project's root:
#   Rscript tests/r/answers.R
# It takes several minutes, and needs emmeans, lme4, nlme and jsonlite. It reads the CSV files itself.
suppressMessages({library(emmeans); library(lme4); library(nlme)})
read <- function(name) read.csv(file.path("parameters/data", name))
tight <- glm.control(1e-13, 100)

wald <- function(fit) {
  labels <- attr(terms(fit), "term.labels")
  tests <- lapply(seq_along(labels), function(i) {
    own <- attr(model.matrix(fit), "assign") == i
    chi <- drop(coef(fit)[own] %*% solve(vcov(fit)[own, own], coef(fit)[own]))
    list(chi_square = chi, p = pf(chi / sum(own), sum(own), df.residual(fit), lower.tail = FALSE))
  })
  setNames(tests, labels)
}

backward <- function(fit) {
  dropped <- character()
  repeat {
    p <- vapply(wald(fit)[-1], `[[`, 0, "p")
    if (!any(p > 0.05)) return(list(fit = fit, dropped = I(dropped), type3 = wald(fit)))
    dropped <- c(dropped, names(which.max(p)))
    fit <- update(fit, paste(". ~ . -", names(which.max(p))))
  }
}

# Finney's function from its integral form, not from its series.
finney <- function(t, m) vapply(t, function(one) {
  x <- m^2 * one / (2 * (m + 1))
  kernel <- function(u) exp((m / 2 - 1.5) * log1p(-u^2)) * (if (x > 0) cosh(2 * sqrt(x) * u) else cos(2 * sqrt(-x) * u))
  integrate(kernel, -1, 1, rel.tol = 1e-12)$value / beta(0.5, m / 2 - 0.5)
}, 0)

yearly <- function(fit, weights, ...) {
  means <- as.data.frame(suppressMessages(emmeans(fit, "year", weights = weights, ...)))
  list(L = means$emmean, v = means$SE^2)
}

index <- function(logit, logs, s2, m) {
  g <- finney((m + 1) * (s2 - logs$v) / (2 * m), m)
  c <- exp(logs$L) * g
  var_c <- exp(2 * logs$L) * (g^2 - finney((m + 1) * (s2 - 2 * logs$v) / m, m))
  p <- plogis(logit$L)
  var_p <- (p * (1 - p))^2 * logit$v
  data.frame(index = c * p, cv = sqrt(c^2 * var_p + p^2 * var_c) / (c * p), p = p, p_se = sqrt(var_p), c = c,
             c_se = sqrt(var_c))
}

pseudo_data <- function(d, eta) {
  mu <- plogis(eta)
  transform(d, z = eta + (present - mu) / (mu * (1 - mu)), w = mu * (1 - mu), inverse = 1 / (mu * (1 - mu)))
}

# ---- The survey: backward selection with every default ----
annual <- subset(read("sandbar_longline_annual.csv"), month %in% 6:9)
extra <- subset(read("sandbar_longline_supplement.csv"), month == ifelse(area == "East", 8, 9))
extra <- transform(extra, depth = depth_m, hook = "C")
survey <- subset(rbind(annual, extra[names(annual)]), depth <= 183 & !is.na(soak_minutes))
survey <- transform(survey, year = factor(year), present = as.numeric(sandbar > 0), effort = hooks * soak_minutes / 6000)
survey$cpue <- survey$sandbar / survey$effort
caught <- subset(survey, present == 1)
binomial_part <- backward(glm(present ~ year + depth + area + hook, quasibinomial, survey, control = tight))
positive_part <- backward(lm(log(cpue) ~ year + depth + area + hook, caught))
working <- pseudo_data(survey, binomial_part$fit$linear.predictors)
binomial_part$aic <- 2 - 2 * c(logLik(lm(update(formula(binomial_part$fit), z ~ .), working, weights = w), REML = TRUE))
positive_part$aic <- 2 - 2 * c(logLik(positive_part$fit, REML = TRUE))
answers <- list(backward = list(
  binomial = binomial_part[-1], positive = positive_part[-1], nominal = c(tapply(survey$cpue, survey$year, mean), use.names = FALSE),
  index = index(yearly(binomial_part$fit, "equal"), yearly(positive_part$fit, "proportional"),
                sigma(positive_part$fit)^2, df.residual(positive_part$fit))))

# ---- The survey, with a fixed interaction and the other margins ----
logit <- glm(present ~ year + area * hook + depth, quasibinomial, survey, control = tight)
logs <- lm(log(cpue) ~ year + area * depth, caught)
summed <- update(logit, contrasts = list(year = "contr.sum", area = "contr.sum", hook = "contr.sum"))
answers$interaction <- list(
  binomial = list(type3 = wald(summed)), slope = unname(summary(logs)$coefficients["depth", 1:2]),
  index = index(yearly(logit, "proportional"), yearly(logs, "equal"), sigma(logs)^2, df.residual(logs)))

# ---- The observer program: two random terms in each part ----
fishery <- read("sandbar_observer_sets.csv")
rows <- subset(read("sandbar_observer_catch.csv"), species == "SANDBAR")
fishery$catch <- with(rows, kept + released)[match(fishery$set, rows$set)]
fishery <- transform(fishery, year = factor(substr(date, 1, 4)), present = as.numeric(!is.na(catch)), cpue = catch / hooks * 1e4,
                     season = factor((as.integer(substr(date, 6, 7)) + 2) %/% 3))
precise <- lmerControl("bobyqa", calc.derivs = FALSE, check.conv.singular = "ignore", optCtrl = list(rhoend = 1e-10))
mixed <- ~ year + area + season + (1 | year:area) + (1 | year:season)
logs <- lmer(update(mixed, log(cpue) ~ .), subset(fishery, present == 1), control = precise)
eta <- glm(present ~ year + area + season, binomial, fishery)$linear.predictors
for (pass in 1:25) {
  working <- pseudo_data(fishery, eta)
  logit <- lmer(update(mixed, z ~ .), working, weights = w, control = precise)
  eta <- fitted(logit)
}
summarize <- function(fit) list(criterion = REMLcrit(fit), variances = c(lapply(VarCorr(fit), c), residual = sigma(fit)^2))
answers$mixed <- list(
  binomial = summarize(logit), positive = summarize(logs),
  index = index(yearly(logit, "equal", lmer.df = "asymptotic"), yearly(logs, "proportional", lmer.df = "asymptotic"),
                sigma(logs)^2, nobs(logs) - length(fixef(logs))))

# ---- The observer program: a dispersion for each year ----
for (pass in 1:15) {
  working <- pseudo_data(fishery, eta)
  by_year <- gls(z ~ year + area, working, weights = varComb(varFixed(~inverse), varIdent(form = ~ 1 | year)),
                 control = glsControl(apVar = FALSE, msMaxIter = 500, msTol = 1e-12))
  eta <- c(fitted(by_year))
}
answers$by_year <- list(criterion = -2 * c(logLik(by_year)), area = unname(coef(by_year)["areaGulf"]),
                        variances = c(tapply(attr(residuals(by_year), "std")^2 * working$w, working$year, mean), use.names = FALSE))

# ---- The observer program: deviances of the forward steps ----
answers$deviances <- list(
  binomial = anova(glm(present ~ year + area + season, binomial, fishery))$`Resid. Dev`,
  positive = anova(glm(log(cpue) ~ year + area + season, gaussian, subset(fishery, present == 1)))$`Resid. Dev`)

jsonlite::write_json(answers, "tests/r/answers.json", auto_unbox = TRUE, digits = I(10), dataframe = "columns", pretty = TRUE)
