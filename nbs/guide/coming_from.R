# Writes coming_from.json: R's results for the session on the page "Coming from R".
# Run it in this folder. The stored file is from R 4.2.2 and robustbase 0.95-0.
library(robustbase)
set.seed(0)
data <- subset(read.csv("../../robustmvr/data/gapminder.csv"), year == 1977 & continent != "Oceania")
formula <- lifeExp ~ log(gdpPercap) + continent
fit <- lmrob(formula, data)
ks <- lmrob(formula, data, setting = "KS2014")
# This bb makes lmrob's scale average its loss over all n rows, as ours does.
over_n <- lmrob(formula, data, bb = 0.5 * nobs(fit) / fit$df.residual)
Z <- cbind(data$lifeExp, log(data$gdpPercap))
mcd <- covMcd(Z, alpha = 0.75)

results <- function(fit) {
  list(estimate = coef(fit), std_error = sqrt(diag(vcov(fit))), sigma = sigma(fit))
}
jsonlite::write_json(list(
  lmrob = results(fit), KS2014 = results(ks),
  weights_over_n = weights(over_n, type = "robustness"),
  weights = weights(fit, type = "robustness"), hatvalues = hatvalues(fit), nobs = nobs(fit),
  column_sums = colSums(model.matrix(fit)), mean_weights = outlierStats(fit)[-1, "Mean.RobWeight"],
  lts_best = ltsReg(lifeExp ~ log(gdpPercap), data, alpha = 0.75)$best,
  mcd_best = mcd$best, mcd_half = covMcd(Z)$quan
), "coming_from.json", auto_unbox = TRUE, digits = I(7))
