# Writes robpca.json: run it in this folder. R 4.2.2, rrcov 1.7-2, robustbase 0.95-0.
# hbk is from Hawkins, Bradu and Kass (1984). The meat spectra were recorded on a Tecator Infratec
# Food and Feed Analyzer: robustmvr/data/meats.txt has their permission note. "wide" is synthetic.
# PcaHubert's directions depend on the order of the rows, so each table is fitted in five orders.
suppressPackageStartupMessages(library(rrcov))
data(hbk, package = "robustbase")
meats <- read.csv("../../robustmvr/data/meats.csv")
meats <- as.matrix(meats[, startsWith(names(meats), "x_")])
set.seed(1)
wide <- matrix(rnorm(120), 60) %*% diag(c(20, 10)) %*% matrix(rnorm(160), 2) + rnorm(4800, sd = 3)
wide[1:8, ] <- wide[1:8, ] + 10
wide <- round(wide)

fits <- function(X, k) lapply(1:5, function(seed) {
  set.seed(seed)
  shuffle <- sample(nrow(X))
  fit <- PcaHubert(X[shuffle, ], k = k, mcd = FALSE)
  found <- list(
    components = signif(t(unname(unclass(getLoadings(fit)))), 4),
    flagged = I(sort(shuffle[!fit@flag]))
  )
  if (seed == 1) found <- c(found, list(distances = unname(fit@od), cutoff = fit@cutoff.od))
  found
})
found <- list(hbk = fits(as.matrix(hbk), 2), meats = fits(meats, 2), wide = fits(wide, 2))
jsonlite::write_json(c(found, list(rows = wide)), "robpca.json", digits = I(8), auto_unbox = TRUE)
