#' How often each edge and each community is found in subsamples
#'
#' Subsamples respect the data's groups and their dependence in time.
#'
#' @inheritParams compare
#' @param method One method, with any options, or a function, as in [compare()].
#' @param subsamples,fraction How many subsamples, and the share of the data in each.
#' @param n_jobs The number of workers; -1 for all. An R function needs 1.
#' @param x A result of `stability()`.
#' @param which The frequencies of the `"edges"`, or the stability of the nodes' `"communities"`.
#' @param ... For `plot()`, passed to [graphics::title()]; otherwise it must be empty.
#' @return A list of class `eigengraph_stability`:
#'
#'   * `edges`: the edges that were ever chosen, the most stable first; also by `as.data.frame()`;
#'   * `frequencies`: the same as a square matrix;
#'   * `failures`: the subsamples that failed, with their errors;
#'   * `community_stability`: each `node`, its `community` in the full data, and its `stability`,
#'     the share of the subsamples in which it stays with that community;
#'   * `community_counts`: the `frequency` of each number of `communities`;
#'   * `methods`: its sentences for a paper, which [methods_paragraph()] joins to those of a fit.
#' @examplesIf eigengraph_available()
#' x <- simulate_data(simulate_graph("kite"), 2000, seed = 1)
#' stable <- stability(x, list("likelihood", fdr = 0.05), subsamples = 5)
#' stable
#' plot(stable)
#' @export
stability <- function(data, method = "auto", subsamples = 100, fraction = 0.5, seed = NULL,
                      n_jobs = 1) {
  seed <- python_seed(seed)
  on_subsamples("stability", data, method, mget(c("subsamples", "fraction", "seed", "n_jobs")))
}

# Runs stability or case_dropping, whose result carries its account for methods_paragraph().
on_subsamples <- function(task, data, method, options) {
  if (is.character(method) && length(method) != 1) {
    abort(sprintf("%s takes one method; compare() takes several.", task))
  }
  check_workers(options$n_jobs, method)
  found <- call_python(task, data = data, methods = encode_methods(list(method)), options = options)
  elements <- found[names(found) != "account"]
  structure(elements, account = found$account, class = paste0("eigengraph_", task))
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
plot.eigengraph_stability <- function(x, ..., which = c("edges", "communities")) {
  switch(match.arg(which),
    edges = draw_frequencies(x$edges, ...),
    communities = draw_community_stability(x[["community_stability"]], ...)
  )
  invisible(x)
}

draw_community_stability <- function(table, ...) {
  if (!is.data.frame(table)) {
    abort(table %or% "This result is from a release without communities. Run stability() again.")
  }
  table <- table[order(table$community, -table$stability, na.last = NA), ]
  shares <- stats::setNames(table$stability, sprintf("%s (%d)", table$node, table$community))
  fills <- rep_len(group_colours, max(0, table$community))[table$community]
  label <- "Share of the subsamples in which the node stays with its community"
  draw_estimates(shares, cbind(0, shares), label, fills, ...)
}

#' @export
as.data.frame.eigengraph_stability <- function(x, ...) plain_frame(x$edges, ...)
