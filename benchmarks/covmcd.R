# Arguments: a file of row-major doubles, its rows and columns, and the number of timed calls.
# Prints the median seconds, then the log determinant of the best subset's covariance.
suppressPackageStartupMessages(library(robustbase))
arguments <- commandArgs(trailingOnly = TRUE)
size <- as.integer(arguments[2:4])
Z <- matrix(readBin(arguments[1], "double", size[1] * size[2]), size[1], byrow = TRUE)

invisible(covMcd(Z[1:100, ], alpha = 0.75)) # loads the code
runs <- sapply(seq_len(size[3]), function(seed) {
  set.seed(seed)
  start <- Sys.time()
  fit <- covMcd(Z, alpha = 0.75)
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  c(seconds, determinant(cov(Z[fit$best, ]))$modulus)
})
cat(format(apply(runs, 1, median), digits = 15))
