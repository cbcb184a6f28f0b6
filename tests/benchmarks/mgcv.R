# A negative binomial model with smooths, and the mean prediction over the sets in each year.
#   Rscript mgcv.R drum|sharks SETS.csv INDEX.csv
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
sets <- read.csv(arguments[2])
if (arguments[1] == "drum") {
  sets <- transform(subset(sets, Random == 1), year = factor(Year), day = Day_of_Year)
  formula <- Catch ~ year + Stratum + Tide + s(day, bs = "cc") + s(Temp_Water) + s(Salinity, k = 5)
} else {
  sets$year <- factor(sets$year)
  formula <- shark ~ year + area + s(depth) + s(day, bs = "cc") + s(longitude, latitude) + offset(log(hooks / 100))
}
fit <- gam(formula, nb(), sets, method = "REML", knots = list(day = c(0.5, 366.5)))
years <- c(0, coef(fit)[2:nlevels(sets$year)])
rest <- fit$linear.predictors - fit$offset - years[sets$year]
write.csv(data.frame(index = exp(years) * mean(exp(rest))), arguments[3])
