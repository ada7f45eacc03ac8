# Writes hypotheses.json, the numbers that tests/test_hypotheses.py compares with.
# Run it in this folder. mtcars is from Henderson and Velleman (1981), and npk from Venables and
# Ripley (2002), both by way of R's datasets package.
suppressMessages({library(car); library(emmeans); library(splines); library(jsonlite)})
cars <- read.csv("mtcars.csv")
cars$w <- cars$qsec^2 / 300
npk <- read.csv("npk.csv")[-c(2, 7, 15), ]
for (name in c("block", "N", "P", "K")) npk[[name]] <- factor(npk[[name]])

terms_of <- function(fit) {
  table <- suppressMessages(Anova(fit))
  last <- nrow(table)
  cbind(table$F, table$Df, table$Df[last], table$Pr)[-last, , drop = FALSE]
}
trace_f <- function(H, E, df, error_df) {  # as R prints it for the Hotelling-Lawley trace
  q <- nrow(E); s <- min(q, df); second <- s * (error_df - q - 1) + 2
  f <- sum(diag(solve(E, H))) * second / (s * q * df)
  c(f, q * df, second, pf(f, q * df, second, lower.tail = FALSE))
}
several <- function(fit) {
  test <- Anova(fit, test.statistic = "Hotelling-Lawley")
  found <- t(mapply(trace_f, test$SSP, list(test$SSPE), test$df, test$error.df))
  options(width = 200, digits = 10)
  printed <- grep("^[a-z]", capture.output(print(test)), value = TRUE)
  printed <- sapply(strsplit(printed, " +"), function(row) as.numeric(row[4]))
  stopifnot(all.equal(unname(found[, 1]), printed, tolerance = 1e-4))
  unname(found)
}
anovas <- list(
  "mpg ~ wt * C(cyl) + hp" = terms_of(lm(mpg ~ wt * factor(cyl) + hp, cars)),
  "mpg ~ wt * hp * C(am)" = terms_of(lm(mpg ~ wt * hp * factor(am), cars)),
  "mpg ~ C(cyl) * C(gear) + wt" = terms_of(lm(mpg ~ factor(cyl) * factor(gear) + wt, cars)),
  "mpg ~ C(cyl) * C(carb)" = terms_of(lm(mpg ~ factor(cyl) * factor(carb), cars)),
  "mpg ~ 0 + C(cyl) * wt + C(am)" = terms_of(lm(mpg ~ 0 + factor(cyl) * wt + factor(am), cars)),
  "mpg ~ 0 + wt * hp" = terms_of(lm(mpg ~ 0 + wt * hp, cars)),
  "mpg ~ C(cyl) + C(cyl):wt" = terms_of(lm(mpg ~ factor(cyl) + factor(cyl):wt, cars)),
  "mpg ~ poly(hp, 2) * C(am) + bs(wt, df=4)" =
    terms_of(lm(mpg ~ poly(hp, 2) * factor(am) + bs(wt, df = 4), cars)),
  "mpg + qsec + drat ~ wt * C(cyl) + hp" =
    several(lm(cbind(mpg, qsec, drat) ~ wt * factor(cyl) + hp, cars))
)
nested <- function(small, large, ...) {
  table <- anova(lm(small, cars), lm(large, cars), ...)
  unlist(table[2, if (ncol(table) > 6) 5:8 else c(5, 3, 1, 6)], use.names = FALSE)
}
numbers <- function(grid, ...) {
  table <- as.data.frame(summary(grid, infer = TRUE, ...))
  unname(as.matrix(table[, c(attr(summary(grid), "estName"), "SE", "lower.CL", "upper.CL", "p.value")]))
}
means <- function(fit, ..., adjust = "tukey") {
  grid <- suppressMessages(emmeans(fit, ...))
  list(means = numbers(grid)[, 1:4], pairs = numbers(pairs(grid), adjust = adjust))
}
plain <- lm(mpg ~ factor(cyl) + log(hp) + wt + am, cars)
crossed <- lm(mpg ~ factor(cyl) * wt + factor(cyl) * factor(am), cars)
empty <- lm(mpg ~ factor(cyl) * factor(gear) + wt, cars)
weighted <- lm(mpg ~ factor(cyl) * wt + offset(log(hp)), cars, weights = w)
test <- linearHypothesis(plain, c("factor(cyl)6 = factor(cyl)8", "2 * wt + am = -5"))
write_json(list(
  versions = sapply(c("base", "car", "emmeans"), function(p) format(packageVersion(p)), simplify = FALSE),
  anova = anovas,
  npk = terms_of(lm(yield ~ block + N * P * K, npk)),
  nested = nested(mpg ~ hp, mpg ~ poly(hp, 2) + factor(cyl)),
  nested_several = nested(cbind(mpg, qsec) ~ hp, cbind(mpg, qsec) ~ poly(hp, 2) + factor(cyl),
                          test = "Hotelling-Lawley"),
  hypothesis = unlist(test[2, c(5, 3, 1, 6)], use.names = FALSE),
  adjusted = sapply(c("tukey", "bonferroni", "holm", "sidak", "none"),
                    function(how) means(plain, "cyl", adjust = how), simplify = FALSE),
  crossed = means(crossed, "cyl"),
  by = means(crossed, "cyl", by = "am", at = list(wt = 3)),
  two = means(crossed, c("am", "cyl")),
  empty = means(empty, "cyl"),
  empty_by = means(empty, "cyl", by = "gear"),
  curved = means(lm(mpg ~ 0 + factor(gear) + poly(hp, 2) + bs(wt, df = 4), cars), "gear"),
  weighted = c(means(weighted, "cyl"), list(anova = terms_of(weighted)))
), "hypotheses.json", digits = 11, na = "null", auto_unbox = TRUE)
