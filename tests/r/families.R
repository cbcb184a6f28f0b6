# R's answers for the other families, a spline, a random intercept and area weights. From the project's root:
#   Rscript tests/r/families.R
# It needs emmeans, lme4, MASS, glmmTMB and jsonlite.
suppressMessages({library(emmeans); library(splines)})
sets <- subset(read.csv("parameters/data/sandbar_longline_annual.csv"), depth <= 183 & !is.na(soak_minutes))
sets <- transform(sets, year = factor(year), effort = hooks * soak_minutes / 6000, block = factor(floor(longitude * 8)))
sets$cpue <- sets$sandbar / sets$effort
caught <- subset(sets, sandbar > 0)
tight <- glm.control(1e-13, 200)

yearly <- function(fit, weights = "proportional", ...) {
  means <- as.data.frame(suppressMessages(emmeans(fit, "year", weights = weights, offset = 0, ...)))
  list(mean = means$emmean, variance = means$SE^2)
}

counts <- sandbar ~ year + area + depth + offset(log(effort))
negative_binomial <- MASS::glm.nb(counts, sets, control = glm.control(1e-11, 200))
likeliest <- glmmTMB::glmmTMB(cpue ~ year + area + depth, sets, glmmTMB::tweedie())
caught$patchy <- log(caught$cpue) + (floor(caught$longitude * 8) %% 3) * log(2)
mixed <- lme4::lmer(patchy ~ year + depth + (1 | block), caught,
                    control = lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10)))

answers <- list(
  delta_gamma = yearly(glm(cpue ~ year + area + depth, Gamma("log"), caught, control = tight)),
  poisson = yearly(glm(counts, quasipoisson, sets, control = tight)),
  negative_binomial = c(yearly(negative_binomial), shape = negative_binomial$theta, aic = AIC(negative_binomial)),
  poisson_aic = AIC(glm(counts, poisson, sets)),
  tweedie = c(yearly(likeliest), shape = glmmTMB::family_params(likeliest)[[1]], dispersion = sigma(likeliest),
              log_likelihood = c(logLik(likeliest))),
  spline = yearly(lm(log(cpue) ~ year + area + ns(depth, 3), caught)),
  by_area = yearly(lm(log(cpue) ~ year + area, caught), weights = c(Atlantic = 4, Central = 1, East = 3, West = 2)),
  random = c(yearly(mixed, lmer.df = "asymptotic"), block = c(lme4::VarCorr(mixed)$block), levels = nlevels(droplevels(caught$block))))

jsonlite::write_json(answers, "tests/r/families.json", auto_unbox = TRUE, digits = I(10), pretty = TRUE)
