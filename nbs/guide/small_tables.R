# robustbase's lmrob on the responses in each row of a file. Usage: Rscript small_tables.R X Y OUT
files <- commandArgs(trailingOnly = TRUE)
X <- as.matrix(read.table(files[1]))
Y <- as.matrix(read.table(files[2]))
set.seed(0)

measure <- function(y, control) {
  fit <- robustbase::lmrob(y ~ X, control = control)
  limits <- confint(fit)
  covered <- limits[, 1] < 0 & limits[, 2] > 0
  slopes <- coef(fit)[-1]
  wald <- drop(slopes %*% solve(vcov(fit)[-1, -1], slopes))
  c(
    scale = fit$scale, ideal = sum(fitted(lm(y ~ X))^2), error = sum(fitted(fit)^2),
    coefficients = mean(covered), single.test = 1 - mean(covered[-1]),
    joint.test = pf(wald / ncol(X), ncol(X), fit$df.residual, lower.tail = FALSE) < 0.05
  )
}

over_samples <- function(control) {
  runs <- lapply(seq_len(nrow(Y)), function(i) {
    tryCatch(suppressWarnings(measure(Y[i, ], control)), error = function(e) NULL)
  })
  found <- na.omit(do.call(rbind, runs))
  means <- colMeans(found)
  c(
    means[c("scale", "coefficients", "single.test", "joint.test")],
    efficiency = means[["ideal"]] / means[["error"]], failed = 1 - nrow(found) / nrow(Y)
  )
}

write.csv(rbind(
  lmrob = over_samples(robustbase::lmrob.control()),
  KS2014 = over_samples(robustbase::lmrob.control(setting = "KS2014"))
), files[3])
