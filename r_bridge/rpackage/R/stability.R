#' How often each edge is chosen in subsamples
#'
#' Subsamples respect the data's groups and their dependence in time.
#'
#' @inheritParams compare
#' @param method One method, with any options, or a function, as in [compare()].
#' @param subsamples,fraction How many subsamples, and the share of the data in each.
#' @param n_jobs The number of workers; -1 for all. An R function needs 1.
#' @param x A result of `stability()`.
#' @param ... For `plot()`, passed to [graphics::title()]; otherwise it must be empty.
#' @return A list of class `eigengraph_stability`:
#'
#'   * `edges`: the edges that were ever chosen, the most stable first; also by `as.data.frame()`;
#'   * `frequencies`: the same as a square matrix;
#'   * `failures`: the subsamples that failed, with their errors.
#' @examplesIf eigengraph_available()
#' x <- simulate_data(simulate_graph("kite"), 2000, seed = 1)
#' stable <- stability(x, list("likelihood", fdr = 0.05), subsamples = 5)
#' stable
#' plot(stable)
#' @export
stability <- function(data, method = "auto", subsamples = 100, fraction = 0.5, seed = NULL,
                      n_jobs = 1) {
  if (is.character(method) && length(method) != 1) {
    abort("stability takes one method; compare() takes several.")
  }
  check_workers(n_jobs, method)
  seed <- python_seed(seed)
  options <- mget(c("subsamples", "fraction", "seed", "n_jobs"))
  methods <- encode_methods(list(method))
  found <- call_python("stability", data = data, methods = methods, options = options)
  structure(found, class = "eigengraph_stability")
}

#' @rdname stability
#' @export
print.eigengraph_stability <- function(x, digits = 3, ...) {
  refuse_dots(...)
  cat(sprintf(
    "Stability of %s over %d subsamples (%d failed)\n", x$method, x$subsamples, nrow(x$failures)
  ))
  if (nrow(x$edges)) print(x$edges, digits = digits, row.names = FALSE) else cat("No edges.\n")
  invisible(x)
}

#' @rdname stability
#' @export
plot.eigengraph_stability <- function(x, ...) {
  draw_frequencies(x$edges, ...)
  invisible(x)
}

#' @export
as.data.frame.eigengraph_stability <- function(x, ...) plain_frame(x$edges, ...)
