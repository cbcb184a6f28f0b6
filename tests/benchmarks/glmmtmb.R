# A negative binomial model with a random vessel, and the mean prediction over the sets in each year.
suppressMessages(library(glmmTMB))
arguments <- commandArgs(TRUE)
sets <- transform(read.csv(arguments[1]), year = factor(year))
fit <- glmmTMB(shark ~ year + area + depth + offset(log(hooks / 100)) + (1 | vessel), sets, family = nbinom2())
years <- c(0, fixef(fit)$cond[2:nlevels(sets$year)])
rest <- predict(fit) - log(sets$hooks / 100) - years[sets$year]
write.csv(data.frame(index = exp(years) * mean(exp(rest)), log_likelihood = c(logLik(fit))), arguments[2])
