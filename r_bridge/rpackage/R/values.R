# Values between R and Python, as plain lists and raw vectors.
# inst/python/eigengraph_r_values.py is the other end.

to_python <- function(value) {
  if (is.null(value)) return(NULL)
  if (inherits(value, "eigengraph_encoded")) return(unclass(value))
  if (inherits(value, "eigengraph_data")) return(to_python(value$recipe))
  if (is.function(value)) return(encode_function(value))
  if (is.data.frame(value) || length(dim(value)) == 2) return(encode_table(value))
  if (is.list(value)) encode_list(value) else encode_vector(value)
}

encode_list <- function(value) {
  if (inherits(value, "mids")) value <- imputed_tables(value)
  list(kind = "list", names = encode_names(names(value)), items = unname(lapply(value, to_python)))
}

encoded <- function(...) structure(list(...), class = "eigengraph_encoded")

encode_names <- function(names) {
  if (!is.null(names)) as.list(enc2utf8(replace(as.character(names), is.na(names), "NA")))
}

encode_table <- function(table) {
  transforms <- as.list(attr(table, "eigengraph_transforms"))
  if (is.data.frame(table)) {
    columns <- lapply(table, function(x) if (inherits(x, "POSIXlt")) as.POSIXct(x) else x)
    wide <- vapply(columns, function(column) is.list(column) || NCOL(column) > 1, NA)
    if (any(wide)) {
      abort(sprintf("The column '%s' holds a list or a matrix.", names(table)[wide][1]))
    }
    rows <- if (is.character(attr(table, "row.names"))) rownames(table)
  } else {
    table <- unclass(as.matrix(table))
    columns <- lapply(seq_len(ncol(table)), function(k) table[, k])
    rows <- rownames(table)
  }
  list(
    kind = "frame",
    names = encode_names(colnames(table)),
    rows = if (!is.null(rows)) encode_vector(rows),
    columns = unname(lapply(columns, encode_vector)),
    labelled = unname(lapply(columns, labelled_values)),
    transforms = transforms
  )
}

# The numbers to which haven has attached labels.
labelled_values <- function(column) {
  labels <- attr(column, "labels", exact = TRUE)
  encode_vector(if (is.numeric(labels)) as.double(labels) else double())
}

# haven keeps the values that SPSS declares missing, and lists them in attributes.
without_user_missing <- function(value) {
  codes <- attr(value, "na_values", exact = TRUE)
  bounds <- attr(value, "na_range", exact = TRUE)
  if (!inherits(value, "haven_labelled") && is.null(codes) && is.null(bounds)) return(value)
  value <- as.vector(unclass(value))
  missing <- value %in% codes
  if (length(bounds) == 2) missing <- missing | (value >= bounds[1] & value <= bounds[2])
  replace(value, which(missing), NA)
}

check_vector <- function(value) {
  if (!is.atomic(value) || is.complex(value) || is.raw(value) || length(dim(value)) > 2) {
    abort(sprintf("Cannot use a value of class '%s'.", class(value)[1]))
  }
}

encode_vector <- function(value) {
  check_vector(value)
  # bit64 keeps its integers in the bits of doubles, which mean nothing unless it is loaded.
  if (inherits(value, "integer64")) {
    return(list(kind = "integer64", bytes = writeBin(as.vector(unclass(value)), raw())))
  }
  value <- without_user_missing(value)
  kind <- typeof(value)
  levels <- NULL
  if (inherits(value, c("Date", "POSIXct"))) {
    kind <- "time"
    value <- as.POSIXct(value)
  } else if (is.factor(value)) {
    kind <- if (is.ordered(value)) "ordered" else "factor"
    levels <- levels(value)
  } else if (is.character(value)) {
    kind <- "text"
    levels <- unique(value[!is.na(value)])
    value <- match(value, levels)
  }
  list(kind = kind, bytes = writeBin(as.double(value), raw()), levels = encode_names(levels))
}

# A function of one argument. Its conditions travel as values, not across the two languages.
encode_function <- function(target) {
  force(target)
  list(kind = "function", call = function(argument) {
    warnings <- list()
    note <- function(condition) {
      warnings <<- c(warnings, conditionMessage(condition))
      invokeRestart("muffleWarning")
    }
    reply <- tryCatch(
      withCallingHandlers(list(value = to_python(target(from_python(argument)))), warning = note),
      error = function(condition) list(error = conditionMessage(condition))
    )
    c(reply, list(warnings = warnings))
  })
}

from_python <- function(value) {
  if (!is.list(value)) return(if (is.numeric(value) && is.nan(value)) NA_real_ else value)
  names <- as.character(value$names)
  if (value$kind %in% c("list", "frame")) {
    items <- stats::setNames(lapply(value$items, from_python), names)
    return(if (value$kind == "frame") list2DF(items) else items)
  }
  numbers <- readBin(value$bytes, "double", length(value$bytes) / 8)
  numbers[is.nan(numbers)] <- NA
  switch(value$kind,
    matrix = array(numbers, unlist(value$shape), if (length(names)) list(names, names)),
    text = as.character(value$levels)[numbers],
    as.vector(numbers, value$kind)
  )
}
