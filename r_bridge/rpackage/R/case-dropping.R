#' How far a ranking of edges or nodes can be trusted
#'
#' Refits on ever smaller shares of the data, and correlates each refit with the full fit. The
#' coefficients are defined as in bootnet's `corStability()`. Subsamples respect the data's series,
#' groups, weights and imputations, and the refits keep the estimator that the full data got.
#'
#' @inheritParams stability
#' @param subsamples The number of refits in all, spread evenly over ten shares from 5% to 75%.
#' @param x A result of `case_dropping()`.
#' @return A list of class `eigengraph_case_dropping`:
#'
#'   * `coefficients`: for `edges`, `strength` and `expected_influence`, the largest share that can
#'     be dropped while over 95% of the refits correlate above 0.7 with the full fit;
#'   * `table`: a row for each measure and share; also by `as.data.frame()`;
#'   * `correlations`: a row for each refit;
#'   * `failures`: the refits that failed, which count as unstable;
#'   * `methods`: its sentences for a paper, which [methods_paragraph()] joins to those of a fit.
#' @references Epskamp, Borsboom and Fried (2018), "Estimating psychological networks and their
#'   accuracy", Behavior Research Methods 50.
#' @examplesIf eigengraph_available()
#' dropped <- case_dropping(quakes[1:4], "logarithm", subsamples = 50)
#' dropped
#' plot(dropped)
#' @export
case_dropping <- function(data, method = "auto", subsamples = 1000, seed = NULL, n_jobs = 1) {
  options <- list(subsamples = subsamples, seed = python_seed(seed), n_jobs = n_jobs)
  found <- on_subsamples("case_dropping", data, method, options)
  found$coefficients <- unlist(found$coefficients)
  found
}

#' @rdname case_dropping
#' @export
print.eigengraph_case_dropping <- function(x, ...) {
  refuse_dots(...)
  writeLines(x$summary)
  invisible(x)
}

#' @export
summary.eigengraph_case_dropping <- function(object, ...) {
  refuse_dots(...)
  object
}

#' @rdname case_dropping
#' @export
plot.eigengraph_case_dropping <- function(x, ...) {
  table <- x$table
  limits <- c(min(0, table$lower, na.rm = TRUE), 1)
  graphics::plot(NA, xlim = c(0, max(table$dropped)), ylim = limits, ann = FALSE, las = 1)
  graphics::abline(h = 0.7, col = "grey60")
  colours <- c("black", sign_colours)
  shapes <- c(18, 16, 15)
  for (k in seq_along(x$coefficients)) {
    rows <- table[table$measure == names(x$coefficients)[k], ]
    graphics::lines(rows$dropped, rows$mean, "o", col = colours[k], pch = shapes[k], lwd = 1.5)
    graphics::lines(rows$dropped, rows$lower, "o", col = colours[k], pch = shapes[k], lty = 3,
                    cex = 0.6)
  }
  keys <- sprintf("%s: coefficient %.2f", sub("_", " ", names(x$coefficients)), x$coefficients)
  corner <- if (isTRUE(mean(table$mean, na.rm = TRUE) < 0.5)) "topright" else "bottomleft"
  graphics::legend(corner, c(keys, "5% quantile"), col = c(colours, "grey40"),
                   pch = c(shapes, NA), lty = c(1, 1, 1, 3), bty = "n", cex = 0.8)
  add_titles(list(xlab = "Share dropped", ylab = "Mean correlation with the full fit"), ...)
  invisible(x)
}

#' @export
as.data.frame.eigengraph_case_dropping <- function(x, ...) plain_frame(x$table, ...)
