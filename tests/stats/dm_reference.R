# Prints the reference values of test_paired.py: Rscript dm_reference.R
library(forecast)
t <- 1:40
first <- 2 + sin(t / 3) + cos(t * t) / 2
second <- 2.4 + cos(t / 5)
for (h in c(1, 2, 4)) {
  test <- dm.test(second, first, h = h, power = 1)
  cat(sprintf("(%d, %.12f, %.12f),\n", h, test$statistic, test$p.value))
}
