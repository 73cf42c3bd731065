#' Methods for a reconstructed graph
#'
#' Edges are named `"source--target"`. An estimate over its standard error is the \eqn{\tau}{tau}
#' of De Castro, Espinasse and Rochet. P-values and intervals refer it to the t law with
#' `df.residual(fit)` degrees of freedom, which are infinite for the paper's estimator. In
#' `coef(summary(fit))` its columns are `"z value"` and `"Pr(>|z|)"` under either law.
#'
#' Of over 2000 edges, `print()` and the printed summary list the 100 strongest. `vcov()` of so many
#' edges, and `as.matrix()` of very many nodes, can take gigabytes.
#'
#' `as.matrix()` gives the matrix of weights, so that `qgraph::qgraph(fit)` draws a fit.
#' `tidy()` and `glance()` come with broom, and
#' `as.igraph()` with igraph; its edges carry `weight`, `std_err`, `tau` and `p_value`, and
#' `partial_correlation` and `probability` where the fit has them.
#'
#' @param x,object A result of [reconstruct()] or [fit_graph()].
#' @param parm The names or positions of edges.
#' @param level,conf.level The confidence level.
#' @param conf.int Add the intervals?
#' @param digits The number of significant digits.
#' @param quantity What the matrix holds for each edge: its `"weight"`, `"partial_correlation"` or
#'   `"probability"`.
#' @param complete,use.fallback Other packages pass these. They change nothing, since no weight is
#'   aliased and the number of observations is known.
#' @param ... For the summary's print method, passed to [stats::printCoefmat()]. `as.data.frame()`
#'   takes `row.names`, `optional` and `stringsAsFactors`. Any other argument is an error.
#' @return What the method returns for a linear model. `coef(summary(fit))` is the coefficient
#'   table. P-values and intervals are `NA` where the fit has a `problem`.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(attitude[1:4])
#' coef(summary(fit))
#' confint(fit, level = 0.9)
#' as.data.frame(fit)
#' @name eigengraph-methods
NULL

#' @rdname eigengraph-methods
#' @export
print.eigengraph <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  refuse_dots(...)
  cat(headline(x), "\n", sep = "")
  if (nrow(x$edges)) {
    cat("\nWeights:\n")
    listed <- listed_edges(coef(x))
    print(coef(x)[listed], digits = digits)
    if (length(listed) < nrow(x$edges)) {
      cat(sprintf("These are the %d strongest edges; coef() has all.\n", length(listed)))
    }
  }
  if (!is.null(x$problem)) cat("", strwrap(x$problem), sep = "\n")
  invisible(x)
}

#' @rdname eigengraph-methods
#' @export
summary.eigengraph <- function(object, ...) {
  refuse_dots(...)
  table <- data.matrix(object$edges[c("estimate", "std_err", "tau", "p_value")])
  columns <- c("Estimate", "Std. Error", "z value", "Pr(>|z|)")
  dimnames(table) <- list(edge_names(object$edges), columns)
  shown <- c("process", "cov_type", "normalization", "contrast", "goodness_of_fit", "link", "notes")
  further <- list(
    df_resid = df.residual(object), controls = NROW(object[["controls"]]),
    further = data.matrix(further_columns(object$edges)), loadings = object[["loadings"]],
    estimator = object$estimator, misfit = object[["misfit"]], ridge = object[["ridge"]]
  )
  structure(
    c(list(headline = headline(object), coefficients = table), object[shown], further),
    class = "summary.eigengraph"
  )
}

#' @rdname eigengraph-methods
#' @export
print.summary.eigengraph <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  refuse_unknown(setdiff(...names(), names(formals(stats::printCoefmat))))
  # The logarithm commutes with the correlations exactly, and has no tests of its own.
  logarithm <- identical(x$estimator, "logarithm")
  cat(x$headline, "\n", sep = "")
  cat(sprintf("Process: %s, with %s noise\n", x$process, x$cov_type))
  if (nrow(x$coefficients)) {
    cat(sprintf("\nWeights (normalisation: %s):\n", x$normalization))
    listed <- listed_edges(x$coefficients[, 1])
    further <- if (length(x$further)) x$further[listed, , drop = FALSE]
    table <- x$coefficients[listed, , drop = FALSE]
    print_coefficients(table, further, x$df_resid %or% Inf, digits, ...)
    cat("\n")
    if (isTRUE(is.finite(x$df_resid))) {
      cat(sprintf("Degrees of freedom: %.0f, controls: %d\n", x$df_resid, x$controls))
    }
    if (!logarithm && !is.na(x$contrast)) {
      cat("Contrast: ", format(x$contrast, digits = digits), "\n", sep = "")
    }
    print_link(x, digits)
  }
  print_misfit(x$misfit)
  if (!logarithm) {
    print_test("Goodness of fit", x$goodness_of_fit, digits)
    print_test("Markov field", x$link$markov_test, digits)
  }
  if (length(x$loadings)) {
    cat("\nLoadings of the hidden factors:\n")
    print(t(x$loadings), digits = digits)
  }
  if (!is.null(x$notes)) cat("\n", x$notes, "\n", sep = "")
  invisible(x)
}

#' @rdname eigengraph-methods
#' @export
coef.eigengraph <- function(object, complete = TRUE, ...) {
  refuse_dots(...)
  stats::setNames(object$edges$estimate, edge_names(object$edges))
}

#' @rdname eigengraph-methods
#' @export
vcov.eigengraph <- function(object, complete = TRUE, ...) {
  refuse_dots(...)
  parts <- object[["factored"]]
  if (is.null(parts)) {
    return(object$vcov %or% abort(
      "This fit holds the variances of its many edges, but not their covariances."
    ))
  }
  matrix <- tcrossprod(cbind(parts$root, parts$left), cbind(parts$root, parts$right))
  diagonal <- cbind(seq_len(nrow(matrix)), seq_len(nrow(matrix)))
  matrix[diagonal] <- matrix[diagonal] + parts$diagonal
  dimnames(matrix) <- rep(list(edge_names(object$edges)), 2)
  matrix
}

#' @rdname eigengraph-methods
#' @export
nobs.eigengraph <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  refuse_dots(...)
  object$nobs
}

#' @rdname eigengraph-methods
#' @export
df.residual.eigengraph <- function(object, ...) {
  refuse_dots(...)
  object[["df_resid"]] %or% Inf
}

#' @rdname eigengraph-methods
#' @export
as.matrix.eigengraph <- function(x, quantity = c("weight", "partial_correlation", "probability"),
                                 ...) {
  refuse_dots(...)
  edge_matrix(x, edge_values(x, match.arg(quantity)))
}

#' @rdname eigengraph-methods
#' @export
confint.eigengraph <- function(object, parm, level = 0.95, ...) {
  refuse_dots(...)
  errors <- object$edges$std_err * if (is.null(object$problem)) 1 else NA
  intervals <- t_intervals(coef(object), errors, df.residual(object), level)
  if (missing(parm)) intervals else intervals[parm, , drop = FALSE]
}

#' @rdname eigengraph-methods
#' @export
as.data.frame.eigengraph <- function(x, ...) plain_frame(x$edges, ...)

# nolint start: object_name_linter. These names are broom's and igraph's.

#' @rdname eigengraph-methods
#' @exportS3Method generics::tidy
tidy.eigengraph <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  refuse_dots(...)
  edges <- x$edges
  table <- data.frame(
    term = edge_names(edges), source = edges$source, target = edges$target,
    estimate = edges$estimate, std.error = edges$std_err, statistic = edges$tau,
    p.value = edges$p_value
  )
  if (!conf.int) return(table)
  intervals <- unname(confint(x, level = conf.level))
  cbind(table, conf.low = intervals[, 1], conf.high = intervals[, 2])
}

#' @rdname eigengraph-methods
#' @exportS3Method generics::glance
glance.eigengraph <- function(x, ...) {
  refuse_dots(...)
  test <- x$goodness_of_fit
  data.frame(
    method = x$method, estimator = x$estimator, nodes = length(x$nodes), edges = nrow(x$edges),
    contrast = x$contrast, statistic = test$statistic %or% NA_real_,
    df = as.double(test$df %or% NA), p.value = test$p_value %or% NA_real_,
    power = x$link$power %or% NA_real_, converged = x$converged, nobs = x$nobs,
    misfit = x[["misfit"]]$statistic %or% NA_real_
  )
}

#' @rdname eigengraph-methods
#' @exportS3Method igraph::as.igraph
as.igraph.eigengraph <- function(x, ...) {
  refuse_dots(...)
  edges <- x$edges[c("source", "target", "estimate", "std_err", "tau", "p_value")]
  names(edges)[3] <- "weight"
  edges <- cbind(edges, further_columns(x$edges))
  igraph::graph_from_data_frame(edges, directed = FALSE, vertices = data.frame(name = x$nodes))
}

# nolint end

t_intervals <- function(estimates, errors, df, level) {
  check_fraction(level, "level")
  tails <- c(1 - level, 1 + level) / 2
  intervals <- unname(estimates) + errors %o% stats::qt(tails, df)
  percents <- paste(format(100 * tails, trim = TRUE, digits = 3), "%")
  structure(intervals, dimnames = list(names(estimates), percents))
}

# The positions of the edges to print. The limits are those of the notes, which Python writes.
listed_edges <- function(weights) strongest(weights, most = 2000, kept = 100)

# The positions of all the values or, if there are over `most`, of the `kept` largest in size.
strongest <- function(values, most, kept) {
  if (length(values) <= most) seq_along(values) else order(-abs(values))[seq_len(kept)]
}

# The partial correlations and the probabilities of the edges, as far as the fit has them.
further_columns <- function(edges) {
  columns <- edges[intersect(c("partial_correlation", "probability"), names(edges))]
  Filter(function(column) !all(is.na(column)), columns)
}

# The further columns go before the test, since printCoefmat() wants the p-values last.
print_coefficients <- function(table, further, df, digits, ...) {
  if (is.finite(df)) colnames(table)[3:4] <- c("t value", "Pr(>|t|)")
  if (length(further)) {
    titles <- c(partial_correlation = "Part. cor", probability = "Prob.")
    colnames(further) <- titles[colnames(further)]
    table <- cbind(table[, 1:2, drop = FALSE], round(further, 3), table[, 3:4, drop = FALSE])
  }
  stats::printCoefmat(table, digits = digits, cs.ind = 1:2, tst.ind = ncol(table) - 1, ...)
}

headline <- function(fit) {
  used <- if (fit$method == fit$estimator) "" else sprintf(" (%s estimator)", fit$estimator)
  sprintf(
    "Graph by %s%s: %d nodes, %d edges, n = %.0f",
    fit$method, used, length(fit$nodes), nrow(fit$edges), fit$nobs
  )
}

print_link <- function(summary, digits) {
  number <- function(value) format(value, digits = digits)
  link <- summary$link
  if (identical(summary$estimator, "logarithm")) {
    cat(sprintf("Link f: exp (fixed), ridge: %s\n", number(summary$ridge)))
  } else if (!is.null(link)) {
    error <- if (isTRUE(link$std_err == 0)) "fixed" else paste("std. error", number(link$std_err))
    cat(sprintf("Power of f: %s (%s)\n", number(link$power), error))
  }
}

print_misfit <- function(misfit) {
  if (is.null(misfit)) return(invisible())
  outcome <- if (misfit$statistic > misfit$threshold) "given up" else "kept"
  figures <- if (is.null(misfit[["deviations"]])) { # as release 0.3 measured it
    sprintf("chi-squared %.2f per DF, threshold %.2f", misfit$statistic, misfit$threshold)
  } else {
    sprintf("%.1f standard deviations, threshold %g", misfit$deviations, misfit$most_deviations)
  }
  cat(sprintf("Misfit: %s; sparse model %s\n", figures, outcome))
}

print_test <- function(title, test, digits) {
  if (is.null(test)) return(invisible())
  outcome <- if (is.null(test$reason)) {
    sprintf(
      "chi-squared %s on %s DF, p-value: %s", format(test$statistic, digits = digits),
      format(test$df, digits = digits), format.pval(test$p_value, digits = digits)
    )
  } else {
    paste("no valid test:", test$reason)
  }
  cat(strwrap(paste0(title, ": ", outcome), 80, exdent = 2), sep = "\n")
}
