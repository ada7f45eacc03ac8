# Writes weights.json. Run it in this folder.
library(robustbase)
cars <- read.csv("mtcars.csv")
cars$w <- replace(1000 / cars$disp, c(3, 20), 0)
new <- data.frame(wt = c(2, 4), cyl = c(4, 8), qsec = c(17, 19), w = c(0.5, 7))
of_lm <- function(formula) {
  fit <- lm(formula, cars, weights = w)
  list(
    table = summary(fit)$coefficients, sigma = sigma(fit), fitted = fitted(fit)[cars$w > 0],
    limits = predict(fit, new, interval = "prediction", weights = new$w)
  )
}
both <- lm(cbind(mpg, hp) ~ wt + offset(cbind(qsec, qsec)), cars, weights = w)

set.seed(1)  # synthetic rows whose variances differ a hundredfold, with 8% of outliers
rows <- data.frame(a = rnorm(400), b = rnorm(400), w = 10^runif(400, -1, 1))
rows$y <- 1 + rows$a - rows$b + (rnorm(400) + 9 * (1:400 <= 32)) / sqrt(rows$w)
rows <- round(rows, 3)
robust <- lmrob(y ~ a + b, rows, weights = w)
huber <- MASS::rlm(y ~ a + b, rows, weights = w, acc = 1e-12, maxit = 200)

jsonlite::write_json(list(
  plain = of_lm(mpg ~ wt + factor(cyl)), offset = of_lm(mpg ~ wt + offset(log(qsec))),
  origin = of_lm(mpg ~ 0 + wt + qsec), both = list(coef = coef(both)),
  rows = rows, lmrob = list(table = summary(robust)$coefficients, scale = robust$scale),
  rlm = list(coef = coef(huber), scale = huber$s)
), "weights.json", digits = 12, dataframe = "columns", auto_unbox = TRUE)
