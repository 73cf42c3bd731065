#' Test whether two groups have the same graph
#'
#' Fits two independent groups by the likelihood on the union of their graphs, with one link and on
#' that link's own scale. A difference is the second group's weight less the first's. igraph also
#' exports a `difference`; write `eigengraph::difference` if it is attached.
#'
#' @param first,second The groups' data, as for [reconstruct()], with the same columns.
#' @param support Compare these edges instead of selecting some: a [graph][eigengraph-graphs].
#' @param forbidden,factors,pair_tests As for [reconstruct()].
#' @param link The common link, as a power or its name. By default, the mean of the groups' powers.
#' @param adjust The correction of the edges' p-values: `"holm"`, `"bonferroni"`, `"BH"` or `"BY"`.
#' @param alpha The level of `reject`. The intervals in `edges` have the level `1 - alpha`.
#' @param x,object A difference.
#' @param which The `"estimates"` with their intervals, or the `"graph"` of those that are rejected.
#' @param parm,level,digits,complete As for the [methods of a fit][eigengraph-methods].
#' @param coordinates,groups As for [plot.eigengraph()].
#' @param ... For `plot()`, passed to [graphics::title()]; otherwise it must be empty.
#' @return A list of class `eigengraph_difference`:
#'
#'   * `edges`: a row for each edge, which `as.data.frame()` also gives;
#'   * `global_test`: the test that all the weights are equal;
#'   * `first` and `second`: each group's fit.
#' @examplesIf eigengraph_available()
#' w <- simulate_graph("kite") / 2
#' first <- simulate_data(w, 3000, seed = 1)
#' w[4, 5] <- w[5, 4] <- 0
#' found <- difference(first, simulate_data(w, 3000, seed = 2))
#' found
#' plot(found)
#' @export
difference <- function(first, second, support = NULL, forbidden = NULL, link = "auto", factors = 0,
                       adjust = "holm", alpha = 0.05, pair_tests = FALSE) {
  check_fraction(alpha, "alpha")
  adjustments <- c(holm = "holm", bonferroni = "bonferroni", BH = "fdr_bh", BY = "fdr_by")
  options <- with_graphs(mget(c("support", "forbidden", "link", "factors")))
  options$adjust <- if (isTRUE(adjust %in% names(adjustments))) adjustments[[adjust]] else adjust
  found <- call_python(
    "difference",
    first = first, second = second, options = options, alpha = alpha,
    pair_tests = as_flag(pair_tests, "pair_tests")
  )
  found[c("first", "second")] <- lapply(found[c("first", "second")], as_fit)
  structure(c(found, list(adjust = adjust, alpha = alpha)), class = "eigengraph_difference")
}

#' @rdname difference
#' @export
print.eigengraph_difference <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  refuse_dots(...)
  cat(sprintf(
    "Difference of two graphs: %d nodes, %d edges, n = %.0f and %.0f\n",
    length(x$first$nodes), nrow(x$edges), x$first$nobs, x$second$nobs
  ))
  print_test("Global test", x$global_test, digits)
  if (nrow(x$edges)) {
    cat(sprintf("\nWeights (power of f: %.2f; adjustment: %s):\n", x$first$link$power, x$adjust))
    columns <- c("first", "second", "difference", "std_err", "tau", "p_adjusted")
    table <- data.matrix(x$edges[columns])
    table[, 1:4] <- round(table[, 1:4], digits)
    titles <- c("First", "Second", "Diff.", "Std. Error", "t value", "Adjusted p")
    dimnames(table) <- list(edge_names(x$edges), titles)
    stats::printCoefmat(
      table, digits = digits, cs.ind = 1:4, tst.ind = 5, P.values = TRUE, has.Pvalue = TRUE
    )
  }
  cat("\n", x$notes, "\n", sep = "")
  invisible(x)
}

#' @rdname difference
#' @export
summary.eigengraph_difference <- function(object, ...) {
  refuse_dots(...)
  object
}

#' @rdname difference
#' @export
coef.eigengraph_difference <- function(object, complete = TRUE, ...) {
  refuse_dots(...)
  stats::setNames(object$edges$difference, edge_names(object$edges))
}

#' @rdname difference
#' @export
confint.eigengraph_difference <- function(object, parm, level = 0.95, ...) {
  refuse_dots(...)
  trusted <- is.null(object$first$problem) && is.null(object$second$problem)
  errors <- object$edges$std_err * if (trusted) 1 else NA
  intervals <- t_intervals(coef(object), errors, object$df_resid, level)
  if (missing(parm)) intervals else intervals[parm, , drop = FALSE]
}

#' @export
as.data.frame.eigengraph_difference <- function(x, ...) plain_frame(x$edges, ...)

#' @rdname difference
#' @export
plot.eigengraph_difference <- function(x, which = c("estimates", "graph"), coordinates = NULL,
                                       level = 0.95, groups = NULL, ...) {
  label <- "Second less first"
  if (match.arg(which) == "estimates") {
    draw_estimates(coef(x), confint(x, level = level), label, x$edges$reject, ...)
  } else {
    layout <- place_nodes(abs(x$first$adjacency) + abs(x$second$adjacency), coordinates)
    rejected <- edge_matrix(x$first, x$edges$difference * x$edges$reject)
    draw_graph(rejected, layout, label, node_groups(groups, x$first$nodes), ...)
  }
  invisible(x)
}
