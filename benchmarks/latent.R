# Arguments: a file of row-major doubles, its rows and columns, the number of components, whether
# PcaHubert may take the MCD of all columns, and the number of timed calls. Prints the median
# seconds, then the loadings by component, then 1 for each flagged row and 0 for each other.
suppressPackageStartupMessages(library(rrcov))
arguments <- commandArgs(trailingOnly = TRUE)
size <- as.integer(arguments[2:6])
X <- matrix(readBin(arguments[1], "double", size[1] * size[2]), size[1], byrow = TRUE)
peer <- function(rows) PcaHubert(rows, k = size[3], mcd = size[4] == 1)

invisible(peer(X[seq_len(min(size[1], 200)), ])) # loads the code
seconds <- numeric(size[5])
for (seed in seq_along(seconds)) {
  set.seed(seed)
  start <- Sys.time()
  fit <- peer(X)
  seconds[seed] <- as.numeric(Sys.time() - start, units = "secs")
}
cat(format(c(median(seconds), getLoadings(fit), !fit@flag), digits = 15))
