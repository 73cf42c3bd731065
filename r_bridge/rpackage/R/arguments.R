# The generics oblige every method to take `...`. An argument that lands there would be dropped
# without a word, and the answer would not be the one that was asked for.
refuse_dots <- function(...) refuse_unknown(...names() %or% character(...length()))

refuse_unknown <- function(names) {
  if (length(names)) {
    shown <- ifelse(is.na(names) | !nzchar(names), "one without a name", sQuote(names, FALSE))
    abort(sprintf("This method does not know the argument: %s.", toString(shown)))
  }
}

# nolint start: object_name_linter. These names are base R's.

# What the methods of as.data.frame() return. data.frame() and write.csv() pass these arguments.
plain_frame <- function(table, ..., row.names = NULL, optional = FALSE, stringsAsFactors = FALSE) {
  refuse_dots(...)
  if (!is.null(row.names)) rownames(table) <- row.names
  if (stringsAsFactors) table[] <- lapply(table, function(x) if (is.character(x)) factor(x) else x)
  table
}

# nolint end
