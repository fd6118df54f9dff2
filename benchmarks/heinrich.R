# The study behind figure 2 of Heinrich et al. (2019), with spatstat's defaults as in the paper.
# Prints its time in seconds, then the mean scores of each estimator by truth and forecast.
suppressMessages(library(spatstat))
set.seed(1)
began <- Sys.time()
w <- square(10)
ramp <- function(x, y) 50 * sqrt(x^2 + y^2) / 765.196
models <- list(
  rpoispp(0.5, win = w, nsim = 200), rpoispp(0.6, win = w, nsim = 200),
  rpoispp(ramp, win = w, nsim = 200), rStrauss(1.15, 0.5, 1, w, expand = FALSE, nsim = 200),
  rThomas(function(x, y) ramp(x, y) / 2, 0.5, 2, w, nsim = 200)
)
r <- seq(0, 2.5, length.out = 129)
estimators <- list(
  function(p) c(density(p, diggle = TRUE)$v) * 100 / 128^2,
  function(p) Kinhom(p, r = r, correction = "translate")$trans * c(0.5, rep(1, 127), 0.5) * r[2]
)
means <- sapply(estimators, function(estimator) {
  curves <- lapply(models, function(patterns) sapply(patterns, estimator))
  t(sapply(curves, function(forecast) {
    members <- forecast[, 101:200]
    spread <- sum(apply(members, 1, sort) * (2 * (1:100) - 101)) / (100 * 99)
    sapply(curves, function(truth) mean(apply(truth[, 1:100], 2, function(y) sum(abs(members - y))))) / 100 - spread
  }))
})
cat(as.numeric(Sys.time() - began, units = "secs"), means, "\n")
