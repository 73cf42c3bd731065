#' Read a table as it was saved
#'
#' Reads CSV, TSV, whitespace and xlsx files with the reader of the Python package, which works out
#' the encoding, separator, decimal mark and header, or says why it cannot.
#'
#' @param file A path.
#' @param sep,decimal,header,encoding What the reader would otherwise work out.
#' @param sheet The name of a workbook's sheet, or its position.
#' @param skiprows The number of lines to skip at the top.
#' @param na_values Further spellings or codes of a missing value.
#' @return A data frame.
#' @examplesIf eigengraph_available()
#' file <- tempfile(fileext = ".csv")
#' write.csv2(trees, file, row.names = FALSE)
#' head(read_table(file))
#' @export
read_table <- function(file, sep = NULL, decimal = NULL, header = NULL, encoding = NULL,
                       sheet = NULL, skiprows = 0, na_values = NULL) {
  if (!is.character(file) || length(file) != 1) abort("file must be one path.")
  if (is.numeric(sheet)) {
    if (!isTRUE(sheet >= 1)) abort("Sheets count from 1.")
    sheet <- sheet - 1
  }
  options <- mget(c("sep", "decimal", "header", "encoding", "sheet", "skiprows", "na_values"))
  call_python("read_table", file = path.expand(file), options = given(options))
}

#' Choose and transform the nodes of a table
#'
#' The steps run in the order of the arguments. Summaries list them, and standard errors allow for
#' them.
#'
#' @param data A matrix or data frame with a row for each observation.
#' @param columns,exclude The names or positions of the columns to use as nodes, or to leave out.
#'   Without `columns`, dates, times, years, row numbers and row names are set aside.
#' @param weights Sampling weights of the rows: numbers, or the name of their column.
#' @param drop_zero_rows Drop the rows in which every node is 0?
#' @param log,log1p Take `log(x)`, or `log(1 + x)`?
#' @param difference Subtract the row this many places earlier.
#' @param rank_normal Replace each column by the normal quantiles of its ranks?
#' @param covariates Names of columns, or a vector, matrix or data frame of values, to regress out.
#' @param trend The degree of a polynomial in the row number to regress out.
#' @param scale Give each column unit variance: `"conditional"` on the others, or `"marginal"`.
#' @return An object of class `eigengraph_data`, to pass wherever data are taken. `as.data.frame()`
#'   gives its numbers.
#' @examplesIf eigengraph_available()
#' returns <- prepare(EuStockMarkets, log = TRUE, difference = 1)
#' returns
#' head(as.data.frame(returns))
#' @export
prepare <- function(data, columns = NULL, exclude = NULL, weights = NULL, drop_zero_rows = FALSE,
                    log = FALSE, log1p = FALSE, difference = 0, rank_normal = FALSE,
                    covariates = NULL, trend = 0, scale = NULL) {
  columns <- column_names(columns, data)
  exclude <- column_names(exclude, data)
  if (is.character(covariates) && length(covariates) < NROW(data)) {
    covariates <- as.list(unname(covariates))
  } else if (!is.null(covariates)) {
    covariates <- as.data.frame(covariates)
  }
  make_data("prepare", data, mget(names(formals())[-1]))
}

#' Observations of a process
#'
#' These say how the data relate to K = f(W). A bare table stands for `covariance(table)`.
#'
#' * `covariance()`: K is the covariance of the rows. `covariance_matrix()` takes the covariance or
#'   correlation matrix of `nobs` independent Gaussian rows.
#' * `autoregression()`: K is the regression of each row on the one before, as in a VAR or an
#'   Ornstein-Uhlenbeck process seen at random times.
#' * `markov_chain()`: K comes from the transitions of a reversible chain seen at random times.
#'   `transition_counts()` takes their table.
#'
#' @param data A matrix or data frame with a row for each observation, or a result of [prepare()].
#'   For `autoregression()`, also a list of these.
#' @param cov_type The kind of noise. `"hac"` allows for dependence in time. The default is
#'   `"robust"` (`"markov"` for a chain); `covariance()` also takes `"gaussian"`.
#' @param maxlags The last lag for `"hac"`; chosen from the data by default.
#' @param missing `"raise"` an error, `"drop"` the incomplete rows, or keep them by `"em"`.
#' @param weights Sampling weights of the rows: numbers, or the name of their column.
#' @param matrix A symmetric matrix.
#' @param nobs The number of rows behind `matrix`.
#' @param groups For several series in one: the name of the column that tells them apart, or a value
#'   for each row.
#' @param observation_noise Do the rows carry errors that are independent over time?
#' @param states A vector or factor of states in time order, or a list of these.
#' @param drop_repeats Count only the transitions that change the state?
#' @param counts A square table with the transitions from each row's state to each column's.
#' @return An object of class `eigengraph_data`, with the estimate of K as `operator`.
#' @examplesIf eigengraph_available()
#' covariance(airquality[1:4], cov_type = "hac", missing = "em")
#' covariance_matrix(ability.cov$cov, ability.cov$n.obs)
#' autoregression(diff(log(EuStockMarkets)))
#' markov_chain(sample(c("dry", "damp", "wet"), 500, replace = TRUE))
#' @name observations
NULL

#' @rdname observations
#' @export
covariance <- function(data, cov_type = NULL, maxlags = NULL, missing = "raise", weights = NULL) {
  make_data("Covariance", data, mget(c("cov_type", "maxlags", "missing", "weights")))
}

#' @rdname observations
#' @export
covariance_matrix <- function(matrix, nobs) {
  make_data("Covariance.from_matrix", square(matrix), list(nobs = nobs))
}

#' @rdname observations
#' @export
autoregression <- function(data, groups = NULL, observation_noise = FALSE, cov_type = NULL,
                           maxlags = NULL) {
  make_data("Autoregression", data, mget(c("groups", "observation_noise", "cov_type", "maxlags")))
}

#' @rdname observations
#' @export
markov_chain <- function(states, groups = NULL, drop_repeats = FALSE, cov_type = NULL,
                         maxlags = NULL) {
  make_data("MarkovChain", states, mget(c("groups", "drop_repeats", "cov_type", "maxlags")))
}

#' @rdname observations
#' @export
transition_counts <- function(counts, drop_repeats = FALSE) {
  make_data("MarkovChain.from_counts", square(counts), list(drop_repeats = drop_repeats))
}

#' @export
print.eigengraph_data <- function(x, ...) {
  what <- if (is.null(x$process)) "Prepared table" else paste("Observations:", x$process)
  cat(sprintf("%s, %d nodes, n = %d\n", what, length(x$nodes), x$nobs))
  cat(sprintf("- %s\n", x$steps), sep = "")
  invisible(x)
}

#' @export
as.data.frame.eigengraph_data <- function(x, ...) {
  if (is.null(x$values)) abort("Only a prepared table has rows to give.")
  stats::setNames(as.data.frame(x$values), x$nodes)
}

# The object keeps the recipe rather than a Python object, so that it survives saveRDS().
make_data <- function(maker, data, options) {
  if (identical(class(data), "list")) data <- unname(data)
  recipe <- list(maker = maker, data = data, options = given(options))
  made <- call_python("describe", recipe = recipe)
  structure(c(made, list(recipe = recipe)), class = "eigengraph_data")
}

column_names <- function(columns, data) {
  if (is.null(columns) || is.character(columns)) return(if (length(columns)) as.list(columns))
  names <- if (inherits(data, "eigengraph_data")) data$nodes else colnames(data)
  chosen <- (names %or% seq_len(NCOL(data)))[columns]
  if (anyNA(chosen) || (is.numeric(columns) && any(columns == 0))) {
    abort("Positions of columns count from 1 to the number of columns.")
  }
  as.list(chosen)
}

# A square matrix whose row names, if it has no others, name its columns too.
square <- function(matrix) {
  if (length(dim(matrix)) != 2 || nrow(matrix) != ncol(matrix)) return(matrix)
  matrix <- as.matrix(matrix)
  colnames(matrix) <- colnames(matrix) %or% rownames(matrix)
  matrix
}
