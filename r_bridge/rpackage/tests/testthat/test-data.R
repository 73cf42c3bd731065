test_that("the reader returns what R wrote", {
  need_python()
  table <- data.frame(site = c("x", "y", NA), a = c(1.5, NA, 3), b = c(0.25, 2, -1))
  file <- tempfile(fileext = ".csv")
  write.csv2(table, file, row.names = FALSE)
  expect_equal(read_table(file), table)
  expect_equal(read_table(file, na_values = -1)$b, c(0.25, 2, NA))
  expect_error(read_table(tempfile()), class = "eigengraph_error")
})

test_that("prepare() does what R does, and is recorded", {
  need_python()
  x <- kite_rows(200)
  table <- data.frame(day = as.Date("2020-01-01") + 1:200, exp(x), group = gl(2, 100))
  prepared <- prepare(table, exclude = 6, log = TRUE, covariates = "group")
  expected <- unname(residuals(lm(x[, 1:4] ~ table$group)))
  found <- as.matrix(as.data.frame(prepared))
  expect_equal(c(scale(found, scale = FALSE)), c(expected))
  expect_identical(colnames(found), letters[1:4])
  expect_output(print(prepared), "'day'")
  by_value <- prepare(x, columns = -5, covariates = table$group == 1)
  expect_equal(c(scale(by_value$values, scale = FALSE)), c(expected))
  expect_error(prepare(x, columns = 0:2), "count from 1")

  file <- tempfile()
  saveRDS(covariance(prepared), file)
  expect_identical(reconstruct(readRDS(file))$preparation, prepared$steps)
})

test_that("every kind of NA is missing", {
  need_python()
  x <- as.data.frame(kite_rows(200))
  x$b <- c(NA, as.integer(100 * x$b[-1]))
  x$c <- c(NA, NA, x$c[-(1:2)] > 0)
  x$d[3] <- NA
  expect_error(reconstruct(x), "Missing values .*'b', 'c', 'd'")
  dropped <- covariance(x, missing = "drop")
  expect_equal(dropped$operator, cov(na.omit(data.matrix(x))) * 196 / 197)
  expect_identical(covariance(x, missing = "em")$nobs, 200L)
})

test_that("weights and covariance matrices arrive", {
  need_python()
  x <- kite_rows(200)
  weights <- runif(200)
  expected <- cov.wt(x, weights, method = "ML")$cov
  expect_equal(covariance(x, weights = weights)$operator, expected)
  expect_equal(covariance(cbind(x, w = weights), weights = "w")$operator, expected)
  expect_equal(covariance_matrix(expected, 200)$operator, expected)
})

test_that("an autoregression gives its graph", {
  need_python()
  x <- kite_rows(4000) %*% (diag(5) - 0.3 * kite)
  for (time in 2:4000) x[time, ] <- x[time, ] + 0.35 * kite %*% x[time - 1, ]
  series <- autoregression(list(early = x[1:2000, ], late = prepare(x[-(1:2000), ])))
  expect_identical(series$nobs, 3998L)
  expect_equal(autoregression(x, groups = gl(2, 2000))$operator, series$operator)
  expect_named(coef(reconstruct(series)), kite_names)
})

test_that("a Markov chain gives its graph and transitions", {
  need_python()
  set.seed(1)
  step <- function(state, ...) sample(letters[1:5], 1, prob = kite[state, ] + 0.01)
  states <- Reduce(step, 1:3000, "a", accumulate = TRUE)
  counts <- table(head(states, -1), states[-1])
  chain <- markov_chain(factor(states))
  expect_equal(transition_counts(counts)$operator, chain$operator)
  expect_equal(markov_chain(list(states))$operator, chain$operator)
  fit <- suppressWarnings(fit_graph(chain, kite))
  expect_equal(fit$tables$transition_matrix, kite / rowSums(kite), tolerance = 0.1)
})

test_that("values that SPSS declares missing are missing", {
  need_python()
  x <- as.data.frame(kite_rows(200))
  spss <- c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
  coded <- x
  coded$a <- structure(c(99, -8, x$a[-(1:2)] + 20), na_values = 99, na_range = c(-Inf, -1),
                       class = spss)
  expect_equal(covariance(coded, missing = "drop")$operator, cov(x[-(1:2), ]) * 197 / 198)

  site <- rep(1:4, 50)
  labelled <- structure(as.double(site), labels = c(n = 1, e = 2, s = 3, w = 4), class = spss[-1])
  expected <- prepare(x, covariates = factor(site))$values
  expect_equal(prepare(x, covariates = labelled)$values, expected)
  expect_equal(prepare(cbind(x, s = sprintf("%03d", site)), covariates = "s")$values, expected)
})

test_that("codes can be given for each column", {
  need_python()
  x <- data.frame(age = c(99, 41, 35, 50), q = c(1, 99, 9, 2), r = c(-9, 2, 5, 1))
  expected <- data.frame(age = x$age, q = c(1, NA, NA, 2), r = c(NA, 2, 5, 1))
  expect_equal(as.data.frame(prepare(x, na_values = list(q = c(9, 99), -9))), expected)
  file <- tempfile()
  write.csv(x, file, row.names = FALSE)
  expect_equal(read_table(file, na_values = c(q = 9, q = 99, r = -9)), expected)
})

test_that("long tables, transposed tables and triangles are read", {
  need_python()
  x <- kite_rows(100)
  long <- data.frame(id = 1:100, item = rep(colnames(x), each = 100), y = c(x))
  expect_error(covariance(long), "layout='long'")
  expect_equal(as.data.frame(prepare(long, layout = "long")), as.data.frame(x))
  expect_equal(as.data.frame(prepare(t(x), layout = "transposed")), as.data.frame(x))
  expect_error(prepare(t(x), layout = "transposed", columns = 1:3), "by name")

  full <- cor(x)
  for (blank in c(NA, 0)) {
    expect_equal(covariance_matrix(replace(full, upper.tri(full), blank), 100)$operator, full)
  }
  below <- as.data.frame(replace(full, upper.tri(full, diag = TRUE), NA))
  expect_equal(covariance_matrix(below, 100)$operator, full)
})

test_that("an .rds file keeps its factors and labels", {
  need_python()
  skip_if_not(reticulate::py_module_available("rdata"), "the Python package rdata is absent")
  table <- data.frame(x = c(0.5, NA), level = ordered(c("low", "high"), c("low", "high")))
  table$q <- structure(c(1.5, 2), label = "How often", labels = c(often = 2))
  file <- tempfile()
  saveRDS(table, file)
  expect_equal(read_table(file), table)
})

test_that("each block of a composition loses its own level", {
  need_python()
  set.seed(1)
  x <- matrix(rexp(4100), 100, dimnames = list(NULL, paste0("p", 1:41)))
  ratios <- function(parts) log(parts) - rowMeans(log(parts))
  prepared <- prepare(x, log = TRUE, composition = list(gut = "p1:p20", skin = 21:40))
  expect_equal(prepared$values, unname(cbind(ratios(x[, 1:20]), ratios(x[, 21:40]), x[, 41])))
  expect_equal(prepare(x, log = TRUE, composition = 1:20)$values[, 1:20], prepared$values[, 1:20])
})

test_that("score() prepares raw rows, and no rows twice", {
  need_python()
  x <- kite_rows(400)
  fit <- reconstruct(prepare(exp(x[1:300, ]), log = TRUE), "logarithm")
  expected <- score(reconstruct(x[1:300, ], "logarithm"), x[301:400, ])
  prepared <- prepare(exp(x[301:400, ]), log = TRUE)
  for (rows in list(exp(x[301:400, ]), prepared, as.data.frame(prepared))) {
    expect_equal(score(fit, rows), expected)
  }
  one <- as.data.frame(prepare(exp(abs(x)), log = TRUE))[1, ]
  expect_equal(score(fit, one), score(fit, exp(abs(x[1, , drop = FALSE]))))
})

test_that("prepare() removes a season and duplicates, and joins the names of nodes", {
  need_python()
  x <- as.data.frame(kite_rows(120))
  dates <- seq(as.Date("2001-01-01"), by = "month", length.out = 120)
  expected <- unname(residuals(lm(as.matrix(x) ~ months(dates))))
  for (season in list("year", 12)) {
    found <- prepare(cbind(x, twin = -x$a, dates), season = season, drop_duplicates = TRUE)
    expect_equal(unname(found$values), expected)
  }
  grid <- expand.grid(lat = c(40, 42.5), lon = 0:1, time = dates)
  grid$value <- c(t(x[1:4]))
  wide <- prepare(grid, layout = "long", names_from = c("lat", "lon"))
  expect_equal(unlist(wide$nodes), c("40_0", "42.5_0", "40_1", "42.5_1"))
  coded <- data.frame(name = names(x), code = c(11, 17, 12, 19, 13), t(x))
  expect_equal(prepare(coded, layout = "transposed", exclude = "code")$nobs, 120)
  expect_error(prepare(x, columns = c(1.5, 2)), "whole numbers")
  expect_error(prepare(x, columns = c(TRUE, FALSE)), "each of the 5 columns")
})
