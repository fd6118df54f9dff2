# Writes the two reference files, for simulated patterns. Run it in this folder.
suppressMessages(library(spatstat))
set.seed(1)
array_of <- function(v) paste0("[", paste(v, collapse = ","), "]")
case <- function(w) {
  p <- runifpoint(40, w, nsim = 5)
  d <- lapply(p, density, diggle = TRUE, dimyx = 256)
  gaps <- outer(1:5, 1:5, Vectorize(function(i, j) integral(abs(d[[i]] - d[[j]]))))
  r <- seq(0, 0.25, 0.05)
  k <- Kest(p[[1]], r = r, correction = "translate")$trans
  inhom <- Kinhom(p[[1]], 10 + 9 * p[[1]]$x, r = r, correction = "translate", renormalise = FALSE)
  # spatstat looks up each point's edge correction in one pixel, which must be small near a corner.
  spatstat.options(npixel = 2048)
  own <- density(p[[1]], diggle = TRUE, leaveoneout = FALSE, at = "points", dimyx = 2048)
  reset.spatstat.options()
  points <- sapply(p, function(q) array_of(sprintf("[%.17g,%.17g]", q$x, q$y)))
  sprintf('{"patterns":%s,"score":%.10g,"k":%s,"inhom":%s,"at_points":%s}', array_of(points),
          mean(gaps[1, -1]) - sum(gaps[-1, -1]) / 24, array_of(k), array_of(inhom$trans), array_of(own))
}
polygon <- owin(poly = list(x = c(0, 2, 2, 1, 0), y = c(0, 0, 1, 0.7, 1.5)))
writeLines(array_of(c(case(owin(c(0, 2), c(0, 1))), case(polygon))), "spatstat_reference.json")

# The Strauss process has no closed forms, so its reference is spatstat's perfect simulation.
strauss <- rStrauss(1.15, 0.5, 1, square(10), expand = FALSE, nsim = 2000)
k <- sapply(strauss, function(p) Kest(p, r = seq(0, 2, 0.5), correction = "translate")$trans)
writeLines(sprintf('{"count":%g,"k":%s}', mean(sapply(strauss, npoints)), array_of(rowMeans(k))),
           "strauss_reference.json")
