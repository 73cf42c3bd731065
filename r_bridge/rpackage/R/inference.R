#' Test every pair of nodes
#'
#' Tests whether each pair's weight is zero. A pair whose weight was estimated, whether or not it is
#' reported as an edge, is tested by its t value. Any other pair gets a score test.
#'
#' @param fit A result of [reconstruct()] or [fit_graph()], by the method `"auto"`, `"likelihood"`,
#'   `"logarithm"` or `"efficient"`.
#' @param adjust A method of [stats::p.adjust()].
#' @param alpha The level at which to reject.
#' @return A data frame with a row for each allowed pair.
#' @examplesIf eigengraph_available()
#' test_pairs(reconstruct(attitude[1:4]))
#' @export
test_pairs <- function(fit, adjust = "BH", alpha = 0.05) {
  check_fit(fit)
  check_fraction(alpha, "alpha")
  pairs <- fit$pairs
  if (is.character(pairs)) abort(pairs)
  pairs$p_adjusted <- stats::p.adjust(pairs$p_value, adjust)
  pairs$reject <- pairs$p_adjusted <= alpha
  pairs
}

#' Test linear restrictions on the weights
#'
#' @param fit A result of [reconstruct()] or [fit_graph()].
#' @param restrictions The R of `R %*% coef(fit) == value`: a matrix with a column for each edge, or
#'   one row as a vector. Where these have names, such as `c("a--b" = 1, "b--c" = -1)`, the edges
#'   that are left out count 0. Or the names of edges, to test their weights.
#' @param value One number, or one for each restriction.
#' @return An `htest`. Its statistic is the chi-squared form, and its p-value allows for
#'   `fit$df_resid` by the F law.
#' @examplesIf eigengraph_available()
#' fit <- fit_graph(attitude[1:4], cbind(c(1, 2, 2), 2:4), link = "markov")
#' wald_test(fit, c("rating--complaints" = 1, "complaints--learning" = -1))
#' @export
wald_test <- function(fit, restrictions, value = 0) {
  check_fit(fit)
  restrictions <- restriction_matrix(restrictions, edge_names(fit$edges))
  test <- ask_fit(fit, "wald_test", restrictions = restrictions, value = value)
  if (!is.null(test$reason)) {
    warning(warningCondition(paste0("No valid test: ", test$reason, "."),
                             class = "eigengraph_warning"))
  }
  structure(class = "htest", list(
    statistic = c("chi-squared" = test$statistic), parameter = c(df = test$df),
    p.value = test$p_value, method = "Wald test", data.name = test$null
  ))
}

restriction_matrix <- function(restrictions, edges) {
  if (is.character(restrictions)) {
    restrictions <- structure(diag(length(restrictions)), dimnames = list(NULL, restrictions))
  }
  if (!is.numeric(restrictions) || !length(restrictions) || !all(is.finite(restrictions))) {
    abort("restrictions must be numbers, or the names of edges.")
  }
  if (!is.matrix(restrictions)) restrictions <- t(restrictions)
  named <- colnames(restrictions)
  if (is.null(named)) return(unname(restrictions))
  if (!all(named %in% edges)) {
    abort(sprintf("Not among names(coef(fit)): %s.", toString(setdiff(named, edges))))
  }
  unname(restrictions %*% outer(named, edges, "=="))
}

#' Strength, predictability and bridges of the nodes
#'
#' Strength is the sum of the absolute weights of a node's edges, and expected influence the sum of
#' the weights with their signs. Predictability is the adjusted R-squared of the node's regression
#' on its neighbours. qgraph also exports a `centrality`; write `eigengraph::centrality` if it is
#' attached.
#'
#' The default normalisation makes the strengths of every graph sum to 1, so compare two fits with
#' [difference()]. To compare the nodes of one fit, use [centrality_differences()].
#'
#' @param fit A result of [reconstruct()], [fit_graph()] or [difference()].
#' @param level The confidence level.
#' @param groups A group for each node, in order or by name, or a named list of the nodes in each
#'   group. They add `bridge_strength` and `bridge_expected_influence`, the sums over a node's edges
#'   to other groups. A node in no group has `NA` there, and its edges are no bridges.
#' @return A data frame with a row for each `node`. `strength`, `expected_influence`,
#'   `predictability` and the bridges are each followed by their `_std_err`, `_ci_lower` and
#'   `_ci_upper`. Where predictability or its interval cannot be had, the attribute `note` says why.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(attitude[1:4])
#' centrality(fit, groups = list(boss = 1:3, work = "learning"))
#' @export
centrality <- function(fit, level = 0.95, groups = NULL) {
  if (inherits(fit, "eigengraph_difference")) return(difference_centrality(fit, level, groups))
  check_fit(fit)
  check_fraction(level, "level")
  found <- ask_fit(fit, "centrality", alpha = 1 - level, groups = node_groups(groups, fit$nodes))
  structure(found$table, note = found$note)
}

#' A paragraph for the methods section of a paper
#'
#' Says what was done to these data, with the constants, the version and the references. A fit that
#' an earlier release stored describes the method of that release, as far as it was recorded.
#'
#' @param fit A result of [reconstruct()], [fit_graph()] or [difference()].
#' @param ... What [communities()], [centrality_differences()], [stability()] or [case_dropping()]
#'   returned for these data. Each adds its sentences.
#' @return One string.
#' @examplesIf eigengraph_available()
#' writeLines(strwrap(methods_paragraph(reconstruct(attitude[1:4]))))
#' @export
methods_paragraph <- function(fit, ...) {
  if (inherits(fit, "eigengraph_difference")) {
    refuse_dots(...)
    return(difference_paragraph(fit))
  }
  ask_fit(fit, "methods_paragraph", analyses = analysis_accounts(list(...)))
}

#' What a fit predicts
#'
#' `fitted_covariance()` is the covariance of the columns under the model, controls and factors
#' included. `score()` is the mean Gaussian log-likelihood of new rows under it; larger is better.
#' `fitted_link()` evaluates the likelihood's estimate of f.
#'
#' @inheritParams wald_test
#' @param newdata Raw rows, which get the fitted table's preparation with its fitted coefficients. A
#'   result of [prepare()], or its data frame, is not prepared twice. Columns are matched by name.
#'   Multiple imputations get their mean score.
#' @param x Points on the scale of the eigenvalues of `fit$adjacency`.
#' @return `score()` returns a number, `fitted_covariance()` a matrix, and `fitted_link()` a number
#'   for each element of `x`.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(quakes[1:500, 1:4])
#' fitted_covariance(fit)
#' score(fit, quakes[501:1000, 1:4])
#' @export
score <- function(fit, newdata) {
  require_state(fit, "the fitted means and covariance that score() needs")
  ask_fit(fit, "score", rows = newdata)
}

#' @rdname score
#' @export
fitted_covariance <- function(fit) {
  require_state(fit, "its fitted covariance")
  ask_fit(fit, "fitted_covariance")
}

#' @rdname score
#' @export
fitted_link <- function(fit, x) {
  require_state(fit, "the whole of its link")
  if (is.null(fit$link)) abort("Only the likelihood estimates f; see fit$spectrum for the others.")
  ask_fit(fit, "link", points = as.double(x))
}

check_fit <- function(fit) {
  if (!inherits(fit, "eigengraph")) abort("fit must be a result of reconstruct() or fit_graph().")
}

require_state <- function(fit, what) {
  check_fit(fit)
  if (is.null(fit[["state"]])) {
    abort(sprintf("This fit is from eigengraph 0.1.0, which did not store %s. Fit it again.", what))
  }
}

# Runs a task on the Python results, which are made again from the fit's plain elements.
ask_fit <- function(fit, task, ...) {
  check_fit(fit)
  header <- c(
    "nobs", "method", "estimator", "process", "cov_type", "normalization", "problem", "selection",
    "preparation", "link"
  )
  by_rows <- function(matrix) if (!is.null(matrix)) c(t(matrix))
  parts <- c(fit[header], list(
    state = fit[["state"]], nodes = fit$nodes, support = c(fit$support),
    weights = fit$edges$estimate, vcov = by_rows(fit$vcov),
    factored = if (!is.null(fit[["factored"]])) lapply(fit$factored, c),
    edge_probabilities = by_rows(fit[["edge_probabilities"]])
  ))
  call_python(task, fit = parts, ...)
}
