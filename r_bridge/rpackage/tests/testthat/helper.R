need_python <- function() skip_if_not(eigengraph_available(), "the Python side is not installed")

kite_edges <- cbind(c(1, 2, 3, 3, 4), c(2, 3, 4, 5, 5))
kite <- matrix(0, 5, 5, dimnames = rep(list(letters[1:5]), 2))
kite[kite_edges] <- 1
kite <- kite + t(kite)
kite_names <- c("a--b", "b--c", "c--d", "c--e", "d--e")

kite_rows <- function(n = 1000) {
  set.seed(1)
  matrix(rnorm(5 * n), n) %*% solve(diag(5) - 0.3 * kite)
}

# The numbers that a Python program prints, when it runs by itself with `x` as a DataFrame.
python_numbers <- function(x, code) {
  file <- tempfile()
  writeBin(as.double(x), file)
  program <- c(
    "import sys, numpy as np, pandas as pd, eigengraph as eg",
    "x = pd.DataFrame(np.fromfile(sys.argv[1]).reshape(5, -1).T, columns=list('abcde'))",
    sprintf("tables = [%s]", code),
    "print(*np.concatenate([np.ravel(table, 'F') for table in tables]).tolist())"
  )
  output <- tempfile()
  run_python(reticulate::py_exe(), c("-c", paste(program, collapse = "; "), file), output)
  scan(output, quiet = TRUE)
}
