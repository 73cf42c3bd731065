#' The communities of a graph
#'
#' A community is a set of nodes that are joined mostly to each other. Louvain's method runs ten
#' times on the absolute weights, and the partition of greatest modularity is kept. It depends
#' neither on the signs of the columns nor on their order. igraph also exports a `communities`;
#' write `eigengraph::communities` if it is attached.
#'
#' @inheritParams wald_test
#' @param seed Sets the order in which each run visits the nodes.
#' @return A factor, named by node, with the number of each node's community, from 1 for the
#'   largest. A node without edges has `NA`. [plot.eigengraph()], [centrality()] and [report()]
#'   accept it as `groups`, and [methods_paragraph()] describes it.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(attitude)
#' found <- communities(fit)
#' plot(fit, groups = found)
#' @export
communities <- function(fit, seed = 0) {
  found <- ask_fit(fit, "communities", seed = seed)
  numbers <- stats::setNames(factor(found$numbers), fit$nodes)
  structure(numbers, account = found$account, class = c("eigengraph_communities", "factor"))
}

#' @export
print.eigengraph_communities <- function(x, ...) {
  refuse_dots(...)
  print(structure(x, account = NULL, class = "factor"))
  invisible(x)
}

#' Which nodes differ in centrality
#'
#' Tests every two nodes. The standard errors come from the joint covariance of the weights. For a
#' selected graph they also allow for the doubt about which pairs are edges.
#'
#' @inheritParams wald_test
#' @param measure `"strength"` or `"expected_influence"`.
#' @param level The confidence level of each interval on its own. The tests reject at `1 - level`.
#' @param adjust `"holm"` or `"bonferroni"` for the chance of any false difference; `"BH"` or `"BY"`
#'   for the false discovery rate.
#' @return A data frame with the nodes `first` and `second`, their `difference` (second less first),
#'   `std_err`, `tau`, `p_value`, `p_adjusted`, `ci_lower`, `ci_upper` and `reject`.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(quakes[1:4])
#' centrality_differences(fit)
#' plot(fit, "centrality_differences")
#' @export
centrality_differences <- function(fit, measure = c("strength", "expected_influence"),
                                   level = 0.95, adjust = c("holm", "bonferroni", "BH", "BY")) {
  check_fraction(level, "level")
  adjust <- match.arg(adjust)
  adjust <- switch(adjust, BH = "fdr_bh", BY = "fdr_by", adjust)
  options <- list(measure = match.arg(measure), alpha = 1 - level, adjust = adjust)
  found <- ask_fit(fit, "centrality_differences", options = options)
  structure(found$table, account = found$account)
}

#' The places at which a graph's nodes are drawn
#'
#' Give them to other plots as `coordinates`, so that each node keeps its place.
#'
#' @inheritParams wald_test
#' @return A matrix with the columns `x` and `y`, and a named row for each node.
#' @examplesIf eigengraph_available()
#' places <- graph_layout(reconstruct(quakes[1:4]))
#' plot(reconstruct(quakes[1:200, 1:4]), coordinates = places)
#' @export
graph_layout <- function(fit) {
  check_fit(fit)
  if (length(fit$nodes) > 5000) abort("graph_layout() takes up to 5000 nodes.")
  places <- place_nodes(edge_matrix(fit, fit$edges$estimate), NULL)
  structure(places, dimnames = list(fit$nodes, c("x", "y")))
}

# The account that each analysis carries of itself, as text that Python reads.
analysis_accounts <- function(analyses) {
  if (!is.null(attr(analyses, "account"))) analyses <- list(analyses)
  lapply(unname(analyses), function(analysis) {
    attr(analysis, "account") %or% abort(paste(
      "An analysis is what communities(), centrality_differences(), stability() or case_dropping()",
      "returned, in eigengraph 0.4 or later."
    ))
  })
}

# The matrix of the tests, with the most central nodes at the top left.
draw_differences <- function(fit, measure, level, ...) {
  tests <- centrality_differences(fit, measure, level)
  size <- length(fit$nodes)
  weights <- edge_matrix(fit, fit$edges$estimate)
  diag(weights) <- 0
  values <- rowSums(if (measure == "strength") abs(weights) else weights)
  cells <- matrix(0, size, size)
  cells[lower.tri(cells)] <- 1 + tests$reject
  ranking <- order(-values)
  cells <- (cells + t(cells))[ranking, rev(ranking)]
  names <- as.character(fit$nodes[ranking])

  room <- min(graphics::par("fin")) - 1.5
  text_size <- min(0.8, 5.5 * room / size)
  width <- min(max(graphics::strwidth(names, "inches", cex = text_size)) + 0.3, 2)
  old <- graphics::par(mai = c(width, width, 0.9, 0.3), pty = "s", mgp = c(2, 0.2, 0))
  on.exit(graphics::par(old))
  places <- seq_len(size)
  graphics::image(places, places, cells, zlim = c(0, 2), col = c("white", "grey80", "grey15"),
                  axes = FALSE, ann = FALSE)
  graphics::abline(h = places + 0.5, v = places + 0.5, col = "white", lwd = min(1, 25 / size))
  graphics::axis(1, places, names, las = 2, cex.axis = text_size, tick = FALSE, gap.axis = -1)
  graphics::axis(2, rev(places), names, las = 1, cex.axis = text_size, tick = FALSE, gap.axis = -1)
  if (size <= 30) {
    shown <- sub("^(-?)0", "\\1", sprintf("%.3f", values[ranking]))
    graphics::text(places, rev(places), shown, cex = min(0.8, 2.4 * room / size))
  }
  key <- "Dark: the two nodes differ (Holm's test at %g%%). Light: they may be equal."
  graphics::mtext(sprintf(key, 100 * (1 - level)), line = 0.3, cex = 0.8)
  add_titles(list(main = paste("Nodes by falling", sub("_", " ", measure))), ...)
}
