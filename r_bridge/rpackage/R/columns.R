# Options that name the columns of a table, and the tables in a list of imputations.

imputed_tables <- function(mids) {
  require_package("mice")
  lapply(seq_len(mids$m), function(k) mice::complete(mids, k))
}

# The table whose rows and columns the options refer to.
first_table <- function(data) {
  if (inherits(data, "mids")) return(data$data)
  if (inherits(data, "list") && !is.data.frame(data) && length(data)) data[[1]] else data
}

row_count <- function(data) {
  table <- first_table(data)
  if (inherits(table, "eigengraph_data")) table$nobs else NROW(table)
}

all_columns <- function(data) {
  table <- first_table(data)
  if (inherits(table, "eigengraph_data")) return(table$nodes)
  colnames(table) %or% seq_len(NCOL(table))
}

column_names <- function(columns, data) {
  if (is.null(columns) || is.character(columns)) {
    return(if (length(columns)) as.list(unname(columns)))
  }
  every <- all_columns(data)
  if (is.logical(columns) && length(columns) != length(every)) {
    abort(sprintf("TRUE or FALSE must be given for each of the %d columns.", length(every)))
  }
  chosen <- every[columns]
  if (anyNA(chosen) || (is.numeric(columns) && any(columns == 0 | columns %% 1 != 0))) {
    abort("Positions of columns are whole numbers, and count from 1 to the number of columns.")
  }
  as.list(chosen)
}

# TRUE and FALSE as they are, and anything else as the names of columns.
flag_or_columns <- function(option, data) {
  if (isTRUE(option) || isFALSE(option)) option else column_names(option, data)
}

# The names of the columns that divide the rows into groups, or else the values for each row.
grouping <- function(option, data) {
  if (is.list(option) && all(lengths(option) > 1)) return(as.data.frame(option))
  if (is.list(option)) option <- unlist(option)
  if (length(option) == 1) return(column_names(option, data)[[1]])
  is_short <- length(option) < row_count(data) && !anyDuplicated(option) && !is.factor(option)
  if (is_short) column_names(option, data) else option
}

composition_blocks <- function(composition, data) {
  if (!is.list(composition)) return(flag_or_columns(composition, data))
  unname(lapply(composition, column_names, data))
}

# A process takes a list for independent series, which imputations are not.
refuse_imputations <- function(data) {
  if (inherits(data, "eigengraph_data")) return(refuse_imputations(data$recipe$data))
  if (inherits(data, c("mids", "mild"))) {
    abort("Only covariance() pools imputations. Here they would count as independent series.")
  }
}
