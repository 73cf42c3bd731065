#' Compare methods on the same data
#'
#' Runs the methods of [reconstruct()], their peers and your own functions side by side. A method
#' that fails has its error in its row, and the others still run. The peers GGMselect, huge,
#' glasso and qgraph's EBICglasso run in a second R process, and must be installed.
#'
#' @inheritParams reconstruct
#' @param methods A character vector or a list; its names, if any, label the methods. Each is
#'
#'   * a name: a method of [reconstruct()], `"ggmselect"`, `"huge"`, `"glasso"` or
#'     `"ebicglasso"`;
#'   * a name with options: `list("ggmselect", family = "LA")` or `"ggmselect:family=LA"`;
#'   * a function from the prepared numeric matrix to a [graph][eigengraph-graphs].
#' @param truth The true [graph][eigengraph-graphs], to score the methods against.
#' @param subsamples The number of half-samples over which to count each method's edges.
#' @param criterion Score each graph by GGMselect's own criterion? A number is its tuning constant
#'   K, which is 2.5 by default.
#' @param n_jobs Workers for the half-samples; -1 for all. R functions need 1.
#' @param x,object A comparison.
#' @param method The name of the method whose support to summarise.
#' @param digits The number of significant digits.
#' @param ... Must be empty.
#' @return A list of class `eigengraph_comparison`:
#'
#'   * `methods`: a row for each method, which `as.data.frame()` also gives;
#'   * `edges`: a row for each edge, with who chose it and our estimate, `tau` and p-value;
#'   * `agreement`: for each two methods, the share of their edges that both chose;
#'   * `graphs`: each method's adjacency matrix;
#'   * `fits`: our fit on each method's support, or the reason why there is none;
#'   * `frequencies` and `criterion`, if asked for.
#' @examplesIf eigengraph_available()
#' strong <- function(x) abs(cor(x)) > 0.6 & !diag(ncol(x))
#' comparison <- compare(attitude[1:5], list("auto", "glasso", strong = strong))
#' comparison
#' comparison$edges
#' summary(comparison, "strong")
#' @export
compare <- function(data, methods = c("auto", "bagging", "ggmselect"), truth = NULL, seed = NULL,
                    subsamples = 0, criterion = FALSE, n_jobs = 1) {
  if (subsamples > 0) check_workers(n_jobs, methods)
  comparison <- call_python(
    "compare",
    data = data,
    methods = encode_methods(methods),
    options = with_graphs(list(truth = truth, seed = python_seed(seed))),
    subsamples = subsamples,
    criterion = criterion,
    n_jobs = n_jobs
  )
  comparison$fits <- lapply(comparison$fits, function(fit) if (is.list(fit)) as_fit(fit) else fit)
  comparison$graphs <- lapply(comparison$graphs, function(graph) graph != 0)
  comparison$criterion <- unlist(comparison$criterion)
  structure(comparison, class = "eigengraph_comparison")
}

#' @rdname compare
#' @export
print.eigengraph_comparison <- function(x, digits = 3, ...) {
  refuse_dots(...)
  table <- x$methods
  shown <- setdiff(names(table), c("error", "warnings", "version"))
  print(table[shown], digits = digits, row.names = FALSE)
  peers <- grep("^eigengraph ", unique(stats::na.omit(table$version)), value = TRUE, invert = TRUE)
  remarks <- c(
    paste(table$method, "failed:", table$error)[!is.na(table$error)],
    paste(table$method, "warned:", table$warnings)[!is.na(table$warnings)],
    if (length(peers)) paste("Peers:", toString(peers))
  )
  if (length(remarks)) cat("", strwrap(remarks, exdent = 4), sep = "\n")
  invisible(x)
}

#' @rdname compare
#' @export
summary.eigengraph_comparison <- function(object, method = object$methods$method[1], ...) {
  refuse_dots(...)
  if (!isTRUE(method %in% names(object$fits))) {
    abort(paste0("method must be one of ", toString(sQuote(names(object$fits), FALSE)), "."))
  }
  fit <- object$fits[[method]]
  if (is.character(fit)) abort(fit)
  summary(fit)
}

#' @export
as.data.frame.eigengraph_comparison <- function(x, ...) plain_frame(x$methods, ...)

encode_methods <- function(methods) {
  if (is.function(methods)) methods <- list(methods)
  names <- names(methods) %or% character(length(methods))
  unname(Map(encode_method, methods, names, seq_along(methods)))
}

has_functions <- function(...) any(vapply(c(...), is.function, NA))

check_workers <- function(n_jobs, ...) {
  if (!isTRUE(n_jobs == 1) && has_functions(...)) {
    abort("An R function cannot run in Python's workers. Use n_jobs = 1.")
  }
}

encode_method <- function(method, name, position) {
  if (is.function(method)) {
    name <- if (nzchar(name)) name else paste0("function", position)
    return(list(method = graph_from(method), name = name, options = NULL))
  }
  options <- as.list(method)[-1]
  if (!length(method) || !is.character(method[[1]]) ||
        sum(nzchar(names(options))) != length(options)) {
    abort("A method is a name, a function, or a list of a name and named options.")
  }
  list(method = method[[1]], name = name, options = with_graphs(options))
}

graph_from <- function(method) {
  force(method)
  function(arguments) {
    colnames(arguments$table) <- arguments$nodes
    as_graph(method(arguments$table)) %or% abort("The function returned NULL.")
  }
}
