# SIMPLS of the meats data by R's pls package. Run from the project's root.
meats <- as.matrix(read.csv("robustmvr/data/meats.csv"))
X <- meats[1:60, grep("^x_", colnames(meats))]
Y <- meats[1:60, c("water", "fat", "protein")]
found <- list()
for (k in c(1, 4, 12)) {
  several <- pls::plsr(Y ~ X, ncomp = k, method = "simpls")
  one <- pls::plsr(Y[, "fat"] ~ X, ncomp = k, method = "simpls")
  found[[as.character(k)]] <- list(
    several = unname(t(coef(several, intercept = TRUE)[, , 1])),
    one = unname(coef(one, intercept = TRUE)[, , 1])
  )
}
writeLines(jsonlite::toJSON(found, digits = I(11)), "tests/data/simpls.json")
