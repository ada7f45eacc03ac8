# Writes effect_curves.json: predict.lm's confidence limits for mtcars.csv (see README.md for its
# credit), and lm's weighted residuals. Run it in this folder, with Rscript.
cars <- read.csv("mtcars.csv")
limits <- function(model, new) unname(predict(model, new, interval = "confidence", level = 0.9))
held <- function(...) data.frame(..., qsec = 18, cyl = 6)
ends <- range(cars$wt)
weighted <- lm(mpg ~ wt + hp + offset(-log(wt)), cars, weights = carb)
found <- list(
  polynomial = limits(lm(log(mpg) ~ poly(wt, 2) + log(hp), cars), held(wt = ends, hp = 100)),
  factor = limits(lm(mpg ~ factor(gear) * wt + qsec, cars), held(gear = 3:5, wt = 3)),
  interaction = limits(lm(mpg ~ log(wt) * hp + factor(cyl), cars), held(wt = ends, hp = 100)),
  weighted = limits(weighted, held(wt = ends, hp = 100)),
  standardized = unname(weighted.residuals(weighted) / sigma(weighted))
)
jsonlite::write_json(found, "effect_curves.json", digits = 10)
