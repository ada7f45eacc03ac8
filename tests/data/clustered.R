# Run from the repository's root: Rscript tests/data/clustered.R
d <- read.csv("nbs/inference/produc.csv")
d <- d[d$year <= 1971 + as.integer(factor(d$state)) %% 16, ] # clusters of 2 to 17 rows
f <- log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp
models <- list(
  plain = lm(f, d),
  weighted = lm(f, d, weights = emp),
  fixed = lm(update(f, . ~ . + state), d)
)
found <- lapply(models, function(m) {
  V <- sandwich::vcovCL(m, cluster = d$state)
  test <- car::linearHypothesis(m, c("log(pcap)", "unemp"), vcov. = V)
  list(covariance = V[1:5, 1:5], F = test$F[2])
})
V <- sandwich::vcovCL(lm(cbind(log(gsp), unemp) ~ log(pcap) + log(emp), d), cluster = d$state, type = "HC0")
found$two <- list(covariance_hc0 = V)
for (name in c("plain", "fixed")) {
  m <- models[[name]]
  V <- clubSandwich::vcovCR(m, d$state, "CR2")
  each <- clubSandwich::coef_test(m, V, coefs = 2:5)
  test <- clubSandwich::Wald_test(m, clubSandwich::constrain_zero(c(2, 5)), V, test = "HTZ")
  found[[name]]$cr2 <- list(errors = each$SE, df = each$df_Satt, F = test$Fstat, df_den = test$df_denom)
}
packages <- c("base", "sandwich", "car", "clubSandwich")
found$versions <- sapply(packages, function(p) as.character(packageVersion(p)), simplify = FALSE)
jsonlite::write_json(found, "tests/data/clustered.json", digits = I(12), auto_unbox = TRUE)
