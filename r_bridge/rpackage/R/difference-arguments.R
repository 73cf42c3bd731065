# The dots of difference() hold further groups, and then any options that are given by their
# position or by a part of their name.

positional_options <- c("support", "forbidden", "link", "factors", "adjust", "alpha", "pair_tests")

# As list(...), but an argument may be left empty, as in difference(a, b, , forbidden).
dots_with_gaps <- function(...) {
  frame <- environment()
  values <- as.list(substitute(list(...)))[-1]
  for (k in seq_along(values)) {
    is_empty <- eval(call("missing", as.name(paste0("..", k))), frame)
    if (!is_empty) values[k] <- list(...elt(k))
  }
  values
}

# Which of the arguments are groups: the unnamed ones, up to the first of those that is none.
further_groups <- function(arguments, first) {
  unnamed <- !nzchar(names(arguments) %or% character(length(arguments)))
  groups <- vapply(arguments, is_group, NA, first)
  unnamed & cumsum(unnamed & !groups) == 0
}

is_group <- function(value, first) {
  if (missing(value)) return(FALSE)
  if (inherits(value, c("eigengraph_data", "mids"))) return(TRUE)
  if (inherits(value, "list")) return(length(value) > 0 && is_group(value[[1]], first))
  length(dim(value)) == 2 && !is_graph_table(value, first)
}

# Rows of data can have the shape of a graph: they may be square, or have just two columns.
is_graph_table <- function(table, first) {
  if (nrow(table) == ncol(table) && is_adjacency(as.matrix(table))) return(TRUE)
  has_same_columns <- nrow(table) > 2 && all(all_columns(first) %in% all_columns(table))
  !has_same_columns && !is.null(edge_table(table))
}

is_adjacency <- function(matrix) {
  if (is.character(matrix)) return(FALSE)
  absent <- is.na(matrix) | matrix == 0
  all(diag(absent)) || isSymmetric(unname(matrix)) || all(absent[upper.tri(absent)]) ||
    all(absent[lower.tri(absent)])
}

# All the options with their defaults, matched by R's own rules.
match_options <- function(arguments) {
  names <- Filter(nzchar, as.character(names(arguments)))
  refuse_unknown(names[is.na(pmatch(names, positional_options))])
  if (length(arguments) > length(positional_options)) abort("There are too many arguments.")
  collect <- function() mget(positional_options)
  formals(collect) <- formals(difference)[positional_options]
  do.call(collect, arguments)
}
