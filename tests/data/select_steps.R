# Writes select_steps.json: the paths of step() by Mallows's Cp. Run it in this folder.
# The data are mtcars (Henderson and Velleman 1981) and npk (Venables and Ripley 2002).
cars <- "mpg ~ wt * hp + factor(cyl) + disp + drat + qsec + am"
cases <- list(
  list(data = "mtcars", formula = cars, direction = "both"),
  list(data = "mtcars", formula = cars, direction = "forward"),
  list(data = "mtcars", formula = cars, direction = "backward", keep = "drat", penalty = log(32)),
  list(data = "mtcars", formula = cars, direction = "both", weights = "carb"),
  list(data = "mtcars", formula = "qsec ~ factor(gear) * wt + hp + drat + offset(vs)", direction = "both"),
  list(data = "npk", formula = "yield ~ factor(block) + factor(N) * factor(P) * factor(K)", direction = "backward")
)
run <- function(case) {
  table <- read.csv(paste0(case$data, ".csv"))
  table$w <- if (is.null(case$weights)) 1 else table[[case$weights]]
  full <- lm(as.formula(case$formula), table, weights = w)
  lower <- reformulate(c("1", case$keep), formula(full)[[2]])
  first <- if (case$direction == "forward") lm(lower, table, weights = w) else full
  found <- step(first, list(lower = lower, upper = formula(full)), scale = sigma(full)^2,
                direction = case$direction, k = if (is.null(case$penalty)) 2 else case$penalty, trace = 0)
  c(case, list(changes = I(as.character(found$anova$Step)[-1]), cp = I(found$anova$Cp), fitted = unname(fitted(found))))
}
writeLines(jsonlite::toJSON(lapply(cases, run), auto_unbox = TRUE, digits = 12, pretty = TRUE), "select_steps.json")
