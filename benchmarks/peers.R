# Arguments: a function of robustbase, a file of row-major doubles, its rows and columns, and the
# number of timed calls. Prints the median seconds and the median objective, on robustmvr's scale.
suppressPackageStartupMessages(library(robustbase))
arguments <- commandArgs(trailingOnly = TRUE)
size <- as.integer(arguments[3:5])
Z <- matrix(readBin(arguments[2], "double", size[1] * size[2]), size[1], byrow = TRUE)
X <- Z[, -size[2]]
y <- Z[, size[2]]

peer <- switch(arguments[1],
  covMcd = list(
    fit = function() covMcd(Z, alpha = 0.75),
    objective = function(fit) determinant(cov(Z[fit$best, ]))$modulus
  ),
  ltsReg = list(
    fit = function() ltsReg(X, y, alpha = 0.75, mcd = FALSE),
    objective = function(fit) log(var(lm.fit(cbind(1, X)[fit$best, ], y[fit$best])$residuals))
  ),
  KS2014 = list( # the first column codes a factor
    fit = local({
      rows <- data.frame(g = factor(X[, 1]), X[, -1], y)
      function() summary(lmrob(y ~ ., rows, setting = "KS2014"))
    }),
    objective = function(fit) 0
  ),
  lmrob = list(
    fit = function() lmrob(y ~ X),
    objective = function(fit) { # the M-scale of the S-residuals, averaged over n
      t <- (fit$init.S$residuals / 1.547645)^2
      uniroot(function(s) mean(pmax(1 - t / s^2, 0)^3) - 0.5, c(0.01, 100), tol = 1e-12)$root
    }
  )
)

if (size[1] < 1e6) invisible(peer$fit()) # loads the code
runs <- sapply(seq_len(size[3]), function(seed) {
  set.seed(seed)
  start <- Sys.time()
  fit <- peer$fit()
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  c(seconds, peer$objective(fit))
})
cat(format(apply(runs, 1, median), digits = 15))
