test_that("ordered factors are ordinal without being told", {
  need_python()
  codes <- as.data.frame((kite_rows(400) > 0) + (kite_rows(400) > 1))
  words <- as.data.frame(lapply(codes, ordered, labels = c("never", "at times", "always")))
  expected <- python_numbers(as.matrix(codes), "eg.Covariance(x, ordinal=True).operator")
  expect_equal(c(as.matrix(covariance(words)$operator)), expected)
  for (ordinal in list(TRUE, 1:5, letters[1:5], rep(TRUE, 5))) {
    expect_equal(c(as.matrix(covariance(codes, ordinal = ordinal)$operator)), expected)
  }
  expect_output(print(covariance(codes, ordinal = 2)), "took 'b' as ordinal")
  numeric <- covariance(words, ordinal = FALSE)$operator
  expect_equal(c(as.matrix(numeric)), c(cov(codes)) * 399 / 400)
})

test_that("groups are a column or a vector, and may lose their means", {
  need_python()
  x <- kite_rows(400)
  table <- data.frame(x, subject = gl(40, 10))
  pooled <- c(crossprod(residuals(lm(x ~ table$subject)))) / 360
  for (data in list(
    covariance(table, groups = "subject", within = TRUE),
    covariance(table, groups = 6, within = TRUE),
    covariance(x, groups = table$subject, within = TRUE)
  )) {
    expect_identical(data$cov_type, "cluster")
    expect_equal(c(as.matrix(data$operator)), pooled)
  }
  expect_warning(covariance(x, groups = rep(1:8, 50)), "8 groups", class = "eigengraph_warning")
})

test_that("a series gets HAC noise by default", {
  need_python()
  expect_identical(covariance(diff(log(EuStockMarkets)))$cov_type, "hac")
  expect_identical(covariance(kite_rows(), cov_type = "auto")$cov_type, "robust")
})

test_that("groups may be several columns, with missing values within them", {
  need_python()
  table <- data.frame(kite_rows(400), site = gl(4, 100), person = gl(10, 10, 400))
  table$a[c(3, 50)] <- NA
  within <- function(data, groups) {
    covariance(data, groups = groups, within = TRUE, missing = "em")$operator
  }
  expected <- within(table[1:5], gl(40, 10))
  for (groups in list(c("site", "person"), 6:7)) expect_equal(within(table, groups), expected)
  expect_equal(within(table[1:5], table[6:7]), expected)
})

test_that("imputations are stacked, in a list or from mice", {
  need_python()
  skip_if_not_installed("mice")
  x <- as.data.frame(kite_rows(200))
  x$a[1:40] <- NA
  mids <- mice::mice(x, m = 3, maxit = 1, method = "norm", printFlag = FALSE)
  tables <- mice::complete(mids, "all")
  pooled <- covariance(mids)
  expect_equal(pooled$operator, Reduce(`+`, lapply(tables, cov)) / 3 * 199 / 200)
  fit <- reconstruct(mids, "logarithm")
  expect_identical(nobs(fit), 200L)
  stacked <- covariance(mice::complete(mids, "long", include = TRUE), imputations = ".imp")
  for (data in list(tables, lapply(tables, prepare), prepare(mids, columns = 1:5), stacked)) {
    expect_equal(reconstruct(data, "logarithm")$edges, fit$edges)
  }
  expect_identical(as.data.frame(prepare(mids))$.imp, rep(1:3, each = 200))
  expect_equal(score(fit, mids), mean(sapply(tables, score, fit = fit)))
  expect_length(difference(kite_rows(100), kite_rows(150), mids)$groups, 3)
  expect_error(autoregression(prepare(mids)), "independent series")
})

test_that("two levels make a binary node, and words are told how to get an order", {
  need_python()
  x <- as.data.frame(kite_rows(300))
  flags <- transform(x, a = a > 0)
  answers <- transform(x, a = factor(a > 0, labels = c("calm", "tense")))
  expect_equal(covariance(answers)$operator, covariance(flags, ordinal = "a")$operator)
  expect_equal(covariance(answers, ordinal = FALSE)$operator, covariance(flags)$operator)
  advice <- "ordered(table[['a']], levels = c(...))."
  x$a <- cut(x$a, 3, c("never", "at times", "often"))
  expect_error(covariance(x), advice, fixed = TRUE)
  x$a <- as.character(x$a)
  expect_warning(covariance(x), advice, fixed = TRUE)
})
