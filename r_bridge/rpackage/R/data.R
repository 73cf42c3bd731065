#' Read a table as it was saved
#'
#' Reads CSV, TSV, whitespace and xlsx files with the reader of the Python package, which works out
#' the encoding, separator, decimal mark and header, or says why it cannot. It also reads the data
#' files of SPSS, Stata, SAS, R and NumPy, in which values that are declared missing become `NA`.
#'
#' @param file A path.
#' @param sep,decimal,header,encoding What the reader would otherwise work out.
#' @param sheet The name or position of a workbook's sheet, or of a table in an .RData or .npz file.
#' @param skiprows The number of lines to skip at the top.
#' @param na_values Further spellings or codes of a missing value: a vector for all columns, or a
#'   named list such as `list(age = 999, "q1:q9" = c(8, 9))`.
#' @return A data frame. Its columns have the attributes `label` and `labels` if the file has them.
#' @examplesIf eigengraph_available()
#' file <- tempfile(fileext = ".csv")
#' write.csv2(trees, file, row.names = FALSE)
#' head(read_table(file))
#' @export
read_table <- function(file, sep = NULL, decimal = NULL, header = NULL, encoding = NULL,
                       sheet = NULL, skiprows = 0, na_values = NULL) {
  if (is.numeric(sheet)) {
    if (!isTRUE(sheet >= 1)) abort("Sheets count from 1.")
    sheet <- sheet - 1
  }
  na_values <- codes_by_column(na_values)
  options <- mget(c("sep", "decimal", "header", "encoding", "sheet", "skiprows", "na_values"))
  read <- call_python("read_table", file = as_path(file), options = given(options))
  table <- read$table
  for (name in names(read$factors)) {
    kind <- read$factors[[name]]
    table[[name]] <- factor(table[[name]], kind$levels, ordered = kind$ordered)
  }
  for (name in names(read$descriptions)) attr(table[[name]], "label") <- read$descriptions[[name]]
  for (name in names(read$meanings)) {
    labels <- read$meanings[[name]]
    attr(table[[name]], "labels") <- stats::setNames(labels$codes, labels$words)
  }
  table
}

#' Choose and transform the nodes of a table
#'
#' `layout` and `na_values` apply first, `composition` just after the logarithm, `season` with
#' `trend`, and `drop_duplicates` before `scale`. The other steps run in the order of the arguments.
#' Summaries list them, and standard errors allow for them.
#'
#' A factor with two levels is a binary node, with tetrachoric correlations. A logical column counts
#' as the numbers 0 and 1, unless you list it in the option `ordinal` of [covariance()]. Make
#' ratings in words an ordered factor: `ordered(x, levels = c("never", "at times", "often"))`.
#'
#' @param data A matrix or data frame. Values that haven marks as missing in SPSS count as `NA`.
#'   Of multiple imputations, as a list of tables or mice's `mids`, each is prepared alike.
#' @param columns,exclude The names or positions of the columns to use as nodes, or to leave out.
#'   Without `columns`, dates, times, years, identifiers and remarks are set aside. Of a transposed
#'   table, `exclude` may also name columns, such as one of codes, which go before transposing.
#' @param weights Sampling weights of the rows: numbers, or the name of their column.
#' @param drop_zero_rows Drop the rows in which every node is 0?
#' @param log,log1p Take `log(x)`, or `log(1 + x)`?
#' @param difference Subtract the row this many places earlier.
#' @param rank_normal Replace each column by the normal quantiles of its ranks?
#' @param covariates Names of columns, or a vector, matrix or data frame of values, to regress out.
#'   Factors, text and codes that all have value labels are categories.
#' @param trend The degree of a polynomial in the row number to regress out.
#' @param scale Give each column unit variance: `"conditional"` on the others, or `"marginal"`.
#' @param layout `"wide"` for a row for each observation, `"long"` for a row for each value, or
#'   `"transposed"` for a row for each node.
#' @param names_from,values_from The names of the columns of a long table that hold the nodes and
#'   the values. They are found by default. `names_from` may list several, as `c("lat", "lon")`.
#' @param na_values Codes for a missing value: a vector for all columns, or a named list such as
#'   `list(age = 999, "q1:q9" = c(8, 9))`.
#' @param composition Do only the ratios within a row count, as for shares? Centred log-ratios are
#'   then taken. `TRUE` is for all the nodes, a vector names the parts, and a list such as
#'   `list("a:k", 12:26)` has blocks with totals of their own; other columns get no logarithm. Needs
#'   `log` or `log1p`, unless the data are logarithms already, and about 20 parts in a block. The
#'   log-ratios of counts are adjusted for the depth, each row's total.
#' @param season Remove each column's mean cycle: over a `"year"`, `"week"` or `"day"` of the rows'
#'   dates, or over this many rows, such as `frequency(x)` for a time series.
#' @param drop_duplicates Keep only the first of each set of columns that are equal up to their
#'   units?
#' @return An object of class `eigengraph_data`, to pass wherever data are taken. `as.data.frame()`
#'   gives its numbers; imputations are stacked, and numbered in a column `.imp`.
#' @examplesIf eigengraph_available()
#' returns <- prepare(EuStockMarkets, log = TRUE, difference = 1)
#' returns
#' head(as.data.frame(returns))
#' @export
prepare <- function(data, columns = NULL, exclude = NULL, weights = NULL, drop_zero_rows = FALSE,
                    log = FALSE, log1p = FALSE, difference = 0, rank_normal = FALSE,
                    covariates = NULL, trend = 0, scale = NULL, layout = "wide", names_from = NULL,
                    values_from = NULL, na_values = NULL, composition = FALSE, season = NULL,
                    drop_duplicates = FALSE) {
  if (!identical(layout, "wide")) data <- checked_for_layout(data, layout, c(columns, exclude))
  na_values <- codes_by_column(na_values)
  if (length(names_from) > 1) names_from <- column_names(names_from, data)
  columns <- column_names(columns, data)
  exclude <- column_names(exclude, data)
  covariates <- covariate_columns(covariates, data, layout)
  composition <- composition_blocks(composition, data)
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
#' * `operator()`: K is anything of which you have a symmetric estimate and its covariance.
#'
#' @param data A matrix or data frame with a row for each observation, or a result of [prepare()].
#'   A list of these holds multiple imputations for `covariance()`, which also takes mice's `mids`,
#'   and independent series for `autoregression()`.
#' @param cov_type The kind of noise. `"hac"` allows for dependence in time, and `"cluster"` for
#'   dependence inside `groups`. For `covariance()` the default, `"auto"`, chooses between these and
#'   `"robust"`; it also takes `"gaussian"`. Otherwise the default is `"robust"`, or `"markov"` for
#'   a chain.
#' @param maxlags The last lag for `"hac"`; chosen from the data by default.
#' @param missing `"raise"` an error, `"drop"` the incomplete rows, or keep them by `"em"` (up
#'   to 80 numeric columns) or `"pairwise"` (up to 500 columns, or 200 with ordinal ones).
#' @param weights Sampling weights of the rows: numbers, or the name of their column.
#' @param matrix A symmetric matrix, or one triangle of it.
#' @param nobs The number of rows behind `matrix`.
#' @param cov The covariance of `sqrt(nobs) * c(matrix)`, with a row and a column for each entry.
#' @param groups For repeated measures, or several series in one: the names or positions of the
#'   columns that tell them apart, or a value for each row, or a data frame of such values.
#' @param within Remove the mean of each of the `groups`? It works with `missing` too.
#' @param imputations The column that numbers stacked imputations, such as mice's `".imp"`. They are
#'   pooled by Rubin's rule, without an incomplete original that is numbered 0.
#' @param ordinal The names or positions of the columns that are ratings or binary, or `TRUE` for
#'   all with at most 20 distinct values. K then holds polychoric and polyserial correlations.
#'   Factors that are ordered or have two levels are ordinal unless this is `FALSE`.
#' @param observation_noise Do the rows carry errors that are independent over time?
#' @param states A vector or factor of states in time order, or a list of these.
#' @param drop_repeats Count only the transitions that change the state?
#' @param counts A square table with the transitions from each row's state to each column's.
#' @return An object of class `eigengraph_data`, with the estimate of K as `operator` if there are
#'   at most 5000 nodes.
#' @examplesIf eigengraph_available()
#' covariance(airquality[1:4], cov_type = "hac", missing = "em")
#' covariance(mtcars[c("mpg", "qsec", "carb")], ordinal = "carb")
#' covariance_matrix(ability.cov$cov, ability.cov$n.obs)
#' autoregression(diff(log(EuStockMarkets)))
#' markov_chain(sample(c("dry", "damp", "wet"), 500, replace = TRUE))
#' @name observations
NULL

#' @rdname observations
#' @export
covariance <- function(data, cov_type = NULL, maxlags = NULL, missing = "raise", weights = NULL,
                       groups = NULL, within = FALSE, ordinal = NULL, imputations = NULL) {
  groups <- grouping(groups, data)
  imputations <- grouping(imputations, data)
  ordinal <- flag_or_columns(ordinal, data)
  make_data("Covariance", data, mget(names(formals())[-1]))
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
  refuse_imputations(data)
  groups <- grouping(groups, data)
  make_data("Autoregression", data, mget(c("groups", "observation_noise", "cov_type", "maxlags")))
}

#' @rdname observations
#' @export
markov_chain <- function(states, groups = NULL, drop_repeats = FALSE, cov_type = NULL,
                         maxlags = NULL) {
  refuse_imputations(states)
  make_data("MarkovChain", states, mget(c("groups", "drop_repeats", "cov_type", "maxlags")))
}

#' @rdname observations
#' @export
transition_counts <- function(counts, drop_repeats = FALSE) {
  make_data("MarkovChain.from_counts", square(counts), list(drop_repeats = drop_repeats))
}

#' @rdname observations
#' @export
operator <- function(matrix, nobs, cov) {
  make_data("Operator", square(matrix), list(nobs = nobs, cov = unname(cov)))
}

#' @export
print.eigengraph_data <- function(x, ...) {
  refuse_dots(...)
  what <- if (is.null(x$process)) "Prepared table" else paste("Observations:", x$process)
  if (!is.null(x$imputations)) what <- sprintf("%d prepared imputations", x$imputations)
  cat(sprintf("%s, %d nodes, n = %.0f\n", what, length(x$nodes), x$nobs))
  cat(sprintf("- %s\n", x$steps), sep = "")
  invisible(x)
}

#' @export
as.data.frame.eigengraph_data <- function(x, ...) {
  if (is.null(x$values)) abort("Only a prepared table has rows to give.")
  table <- stats::setNames(as.data.frame(x$values), x$nodes)
  if (!is.null(x$imputations)) table$.imp <- rep(seq_len(x$imputations), each = x$nobs)
  # By this mark, score() knows which steps the rows have been through.
  if (length(x$transforms)) attr(table, "eigengraph_transforms") <- x$transforms
  plain_frame(table, ...)
}

# The object keeps the recipe rather than a Python object, so that it survives saveRDS().
make_data <- function(maker, data, options) {
  if (identical(class(data), "list")) data <- unname(data)
  recipe <- list(maker = maker, data = data, options = given(options))
  made <- call_python("describe", recipe = recipe)
  structure(c(made, list(recipe = recipe)), class = "eigengraph_data")
}

checked_for_layout <- function(data, layout, chosen) {
  if (!all(vapply(chosen, is.character, NA))) {
    abort("With another layout than \"wide\", give columns and exclude by name.")
  }
  if (identical(layout, "transposed") && is.matrix(data)) {
    rownames(data) <- rownames(data) %or% seq_len(nrow(data))
  }
  data
}

# The covariates as a list of names, or as a data frame of values.
covariate_columns <- function(covariates, data, layout) {
  if (is.null(covariates)) return(NULL)
  if (inherits(covariates, "haven_labelled")) return(list2DF(list(covariates = covariates)))
  rows <- if (identical(layout, "transposed")) length(all_columns(data)) - 1 else row_count(data)
  if (is.character(covariates) && length(covariates) < rows) return(as.list(unname(covariates)))
  as.data.frame(covariates)
}

# A list of codes for each column that is named. The name "" stands for all columns.
codes_by_column <- function(na_values) {
  if (!length(na_values)) return(NULL)
  columns <- names(na_values) %or% character(length(na_values))
  codes <- lapply(unique(columns), function(column) {
    as.list(unname(unlist(na_values[columns == column])))
  })
  stats::setNames(codes, unique(columns))
}

# A square matrix whose row names, if it has no others, name its columns too.
square <- function(matrix) {
  if (length(dim(matrix)) != 2 || nrow(matrix) != ncol(matrix)) return(matrix)
  # as.matrix() would round the numbers of a frame that also has text.
  if (is.data.frame(matrix) && !all(vapply(matrix, is.numeric, NA))) return(matrix)
  matrix <- as.matrix(matrix)
  colnames(matrix) <- colnames(matrix) %or% rownames(matrix)
  matrix
}
