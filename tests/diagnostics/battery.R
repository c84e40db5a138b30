# The classical battery in R: Rscript battery.R PAIRS.csv FIRST_YEAR LAST_YEAR OUT_FOLDER
arguments <- commandArgs(trailingOnly = TRUE)
pairs <- read.csv(arguments[1])
span <- as.integer(arguments[2]):as.integer(arguments[3])
stocks <- split(pairs, factor(pairs$stock, unique(pairs$stock)))
save <- function(rows, name) write.csv(do.call(rbind, rows), file.path(arguments[4], name), row.names = FALSE)
two_sided <- function(ratio, freedom) 2 * pt(-abs(ratio), freedom)

save(lapply(stocks, function(d) {
  n <- nrow(d)
  x <- d$spawners / mean(d$spawners)
  y <- log(d$recruits / d$spawners)
  cushing <- coef(summary(lm(log(d$recruits) ~ log(d$spawners))))[2, ]
  ricker <- coef(summary(lm(y ~ x)))[2, ]
  ar <- se <- rep(NA, 4)
  table_p <- NA
  if (n >= 10) {
    at <- match(min(d$year):max(d$year), d$year)
    # The likelihood can have two peaks, so start from several places.
    fits <- lapply(list(NULL, c(0, 0, mean(y), 0), c(0.7, 0, mean(y) - 2, 2)), function(start) try(suppressWarnings(
      arima(y[at], c(2, 0, 0), xreg = replace(x[at], is.na(at), 0), method = "ML", init = start,
            optim.control = list(reltol = 1e-14, maxit = 2000, ndeps = rep(1e-4, 4)))), silent = TRUE))
    fit <- fits[[which.max(sapply(fits, function(fit) if (is.list(fit)) round(fit$loglik, 5) else -Inf))]]
    ar <- coef(fit)
    se <- sqrt(diag(fit$var.coef) * n / (n - 4))
    third <- findInterval(d$spawners, quantile(d$spawners, 1:2 / 3) * (1 + 1e-12), left.open = TRUE)
    counts <- table(d$recruits >= median(d$recruits), third)
    table_p <- if (n < 30) fisher.test(counts)$p.value else suppressWarnings(chisq.test(counts, correct = FALSE))$p.value
  }
  p <- two_sided(ar / se, n - 4)
  data.frame(stock = d$stock[1], cushing_b = cushing[1], cushing_se = cushing[2], cushing_p_zero = cushing[4],
             cushing_p_one = two_sided((cushing[1] - 1) / cushing[2], n - 2),
             ricker_slope = ricker[1], ricker_se = ricker[2], ricker_p = ricker[4],
             ricker_slope_ar = ar[4], ricker_se_ar = se[4], ricker_p_ar = p[4],
             ar1 = ar[1], ar1_p = p[1], ar2 = ar[2], ar2_p = p[2], table_p = table_p)
}), "density_tests.csv")

years <- min(pairs$year):max(pairs$year)
by_year <- function(values) sapply(stocks, function(d) values(d)[match(years, d$year)])
logs <- by_year(function(d) log(d$recruits) - mean(log(d$recruits)))
forms <- list(log = logs, difference = rbind(diff(logs), NA), residual = by_year(function(d) {
  smooth <- lowess(d$spawners, log(d$recruits), f = 0.5, iter = 3, delta = 0)$y
  log(d$recruits) - if (nrow(d) >= 10) smooth[rank(d$spawners, ties.method = "first")] else NA
}))

series <- normality <- correlations <- clusters <- list()
for (form in names(forms)) {
  values <- forms[[form]]
  for (stock in names(stocks)) {
    known <- !is.na(values[, stock])
    if (sum(known) < 5) next
    own <- values[known, stock]
    series[[length(series) + 1]] <- data.frame(stock, transformation = form, year = years[known], value = own)
    statistic <- suppressWarnings(ks.test(own, "pnorm", mean(own), sd(own)))$statistic
    normality[[length(normality) + 1]] <- data.frame(stock, transformation = form, statistic)
  }
  for (two in combn(names(stocks), 2, simplify = FALSE)) {
    overlap <- sum(complete.cases(values[, two]))
    if (overlap < 10) next
    test <- cor.test(values[, two[1]], values[, two[2]])
    correlations[[length(correlations) + 1]] <- data.frame(
      stock = two[1], other = two[2], transformation = form, overlap, correlation = test$estimate, p = test$p.value)
  }
  within <- values[years %in% (if (form == "difference") head(span, -1) else span), ]
  tree <- hclust(as.dist(1 - cor(within[, colSums(is.na(within)) == 0])), "average")
  clusters[[form]] <- data.frame(transformation = form, distance = tree$height)
}
save(series, "transformed_recruits.csv")
save(normality, "normality.csv")
save(correlations, "correlations.csv")
save(clusters, "clusters.csv")
