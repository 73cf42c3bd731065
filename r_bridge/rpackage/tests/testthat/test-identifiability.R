test_that("the kite is identifiable, with the published signal strength", {
  need_python()
  verdict <- identifiability(kite / sqrt(10), link = exp)
  expect_true(verdict$identifiable)
  expect_equal(verdict$c0, 0.12, tolerance = 0.02)
  expect_equal(identifiability(kite / sqrt(10), link = "exp")$c0, verdict$c0)
  expect_true(verdict$conditions[["spanning_kite"]])
  expect_output(print(verdict), "^Identifiable")
})

test_that("a chain has a second solution", {
  need_python()
  verdict <- identifiability(cbind(1:3, 2:4))
  expect_false(verdict$identifiable)
  expect_identical(rownames(verdict$witness), as.character(1:4))
  expect_equal(verdict$witness %*% verdict$matrix, verdict$matrix %*% verdict$witness)
  expect_true(identifiability(cbind(1:3, 2:4), forbidden = cbind(1, 4))$identifiable)
  expect_identical(nrow(identifiability(list(c("a", "b")), nodes = letters[1:3])$matrix), 3L)
})
