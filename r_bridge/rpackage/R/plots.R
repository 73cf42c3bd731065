#' Plot a fit or a comparison
#'
#' In a graph, strong edges pull their nodes together, and weak ones are thin and pale. Positive
#' edges are solid and blue; negative ones are dashed and orange. A comparison has a panel for each
#' method, all on one layout, with the weights of our fit on that method's support.
#'
#' @param x A result of [reconstruct()], [fit_graph()] or [compare()].
#' @param which The `"graph"`; the `"estimates"` or the nodes' `"centrality"`, with intervals; the
#'   `"adjacency"` matrix; the `"probabilities"` of all pairs; bagging's `"frequencies"`; the
#'   `"link"` f; the `"path"` of a [model][models]; or the matrix of `"centrality_differences"`.
#' @param coordinates Two columns with a row for each node, matched by row names if they name the
#'   nodes. By default igraph lays the graph out if it is installed; otherwise the nodes form a
#'   circle.
#' @param level The confidence level of the intervals.
#' @param ... Passed to [graphics::title()], or to the `engine`.
#' @param quantity What the graph and the adjacency show: `"weight"`, `"partial_correlation"` or
#'   `"probability"`.
#' @param groups Colours the graph's nodes: a group for each node, in order or by name, or a named
#'   list of the nodes in each group. To `"centrality"` it adds the bridge strength.
#' @param engine Draws the graph: `"base"`, or the package `"qgraph"` or `"igraph"`.
#' @param nodes The graph and the adjacency show only these nodes and their neighbours. Above 1000
#'   nodes (5000 with `coordinates`), the default is the neighbourhoods of the strongest nodes.
#' @param measure What `"centrality_differences"` compares: `"strength"` or `"expected_influence"`.
#' @return `x`, invisibly.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(attitude[1:4])
#' plot(fit, quantity = "partial_correlation", groups = c("overall", "boss", "boss", "work"))
#' plot(fit, nodes = "rating")
#' plot(fit, "estimates")
#' @export
plot.eigengraph <- function(x, which = c("graph", "estimates", "adjacency", "probabilities",
                                         "centrality", "frequencies", "link", "path",
                                         "centrality_differences"),
                            coordinates = NULL, level = 0.95, ...,
                            quantity = c("weight", "partial_correlation", "probability"),
                            groups = NULL, engine = c("base", "qgraph", "igraph"),
                            nodes = NULL, measure = c("strength", "expected_influence")) {
  which <- match.arg(which)
  quantity <- match.arg(quantity)
  engine <- match.arg(engine)
  measure <- match.arg(measure)
  check_applies(measure != "strength", "measure", which, "centrality_differences")
  check_applies(!is.null(groups), "groups", which, c("graph", "centrality"))
  check_applies(engine != "base", "engine", which, "graph")
  check_applies(quantity != "weight", "quantity", which, c("graph", "adjacency"))
  check_applies(!is.null(nodes), "nodes", which, c("graph", "adjacency"))
  label <- c(weight = "Weight", partial_correlation = "Partial correlation",
             probability = "Probability")[[quantity]]
  draw <- switch(engine, base = draw_graph, qgraph = draw_qgraph, igraph = draw_igraph)
  switch(which,
    graph = {
      part <- drawn_nodes(x, nodes, coordinates)
      if (!is.null(coordinates)) {
        coordinates <- given_places(x$nodes, coordinates)[part, , drop = FALSE]
      }
      layout <- place_nodes(edge_matrix(x, x$edges$estimate, part), coordinates)
      groups <- node_groups(groups, x$nodes)[part, drop = TRUE]
      draw(edge_matrix(x, edge_values(x, quantity), part), layout, label, groups, ...)
    },
    estimates = {
      rows <- drawn_rows(coef(x), "edges")
      draw_estimates(coef(x)[rows], confint(x, rows, level), "Weight", "black", ...)
    },
    adjacency = draw_matrix(
      edge_matrix(x, edge_values(x, quantity), drawn_nodes(x, nodes, NULL)), label, ...
    ),
    probabilities = draw_matrix(pair_probabilities(x), "Probability of an edge", ...),
    centrality = draw_centrality(centrality(x, level, groups), ...),
    centrality_differences = draw_differences(x, measure, level, ...),
    frequencies = draw_frequencies(x$tables$edge_frequencies %or% abort(
      "Only a fit by bagging holds edge frequencies. For any other method, see stability()."
    ), ...),
    link = draw_link(x$spectrum, ...),
    path = draw_path(x[["path"]] %or% abort(
      "Only \"backward\", \"threshold\" and \"l0\" in commutator_model() give a path."
    ), ...)
  )
  invisible(x)
}

#' @rdname plot.eigengraph
#' @export
plot.eigengraph_comparison <- function(x, coordinates = NULL, ...) {
  graphs <- x$graphs
  if (!length(graphs)) abort("No method gave a graph.")
  layout <- place_nodes(2 * Reduce(`+`, graphs) >= length(graphs), coordinates)
  columns <- ceiling(sqrt(length(graphs)))
  old <- graphics::par(mfrow = c(ceiling(length(graphs) / columns), columns))
  on.exit(graphics::par(old))
  for (name in names(graphs)) {
    fit <- x$fits[[name]]
    weights <- if (is.character(fit)) 1 * graphs[[name]] else as.matrix(fit)
    count <- sum(graphs[[name]][upper.tri(weights, diag = TRUE)])
    draw_graph(weights, layout, NULL, NULL, main = sprintf("%s\n%d edges", name, count), ...)
  }
  invisible(x)
}

check_applies <- function(given, option, which, plots) {
  if (given && !which %in% plots) {
    abort(sprintf("%s does not apply to the plot \"%s\".", option, which))
  }
}

# A row for each estimate, with its interval. The colours `fills` are recycled.
draw_estimates <- function(estimates, intervals, label, fills, ...) {
  if (!length(estimates)) abort("The graph has no edges to draw.")
  rows <- rev(seq_along(estimates))
  fitting_size <- 5.5 * (graphics::par("fin")[2] - 1.5) / length(rows)
  size <- max(0.4, min(0.8, fitting_size))
  width <- max(graphics::strwidth(names(estimates), "inches", cex = size)) + 0.4
  old <- graphics::par(mai = c(0.9, min(width, graphics::par("fin")[1] / 2), 0.6, 0.3))
  on.exit(graphics::par(old))
  graphics::plot(
    estimates, rows, xlim = range(0, estimates, intervals, na.rm = TRUE),
    ylim = c(0.5, length(rows) + 0.5), type = "n", yaxt = "n", ann = FALSE
  )
  if (!is.null(intervals)) graphics::segments(intervals[, 1], rows, intervals[, 2], rows)
  graphics::abline(v = 0, lty = 3)
  graphics::points(estimates, rows, pch = 21, bg = fills)
  named <- nzchar(names(estimates))
  if (any(named)) {
    # With its default gap, R leaves out names that stand close together but would fit.
    gap <- if (size <= fitting_size) -1 else NA
    labels <- names(estimates)[named]
    graphics::axis(2, rows[named], labels, las = 1, cex.axis = size, gap.axis = gap)
  }
  add_titles(list(xlab = label), ...)
}

draw_centrality <- function(table, ...) {
  table <- table[drawn_rows(table$strength, "nodes"), ]
  table <- table[order(-table$strength), ]
  shown <- c(
    strength = TRUE, expected_influence = any(table$strength != table$expected_influence),
    bridge_strength = "bridge_strength" %in% names(table)
  )
  measures <- names(which(shown))
  by_node <- function(suffix) c(t(table[paste0(measures, suffix)]))
  names <- rbind(table$node, matrix("", length(measures) - 1, nrow(table)))
  keys <- c("Strength (black)", "expected influence (white)", "bridge strength (orange)")
  label <- if (length(measures) > 1) toString(keys[shown]) else "Strength"
  intervals <- cbind(by_node("_ci_lower"), by_node("_ci_upper"))
  fills <- c("black", "white", group_colours[1])[shown]
  draw_estimates(stats::setNames(by_node(""), names), intervals, label, fills, ...)
}

# Rarely chosen pairs make way for the names of the others, unless those too are too many.
draw_frequencies <- function(table, ...) {
  shares <- sort(stats::setNames(table$frequency, edge_names(table)), decreasing = TRUE)
  if (sum(shares >= 0.5) > legible_count) {
    message(sprintf("The %d pairs are too many to name, and are drawn by rank.", length(shares)))
    names(shares) <- character(length(shares))
  } else if (length(shares) > legible_count) {
    message(sprintf("Of %d pairs, the first %d are drawn.", length(shares), legible_count))
    shares <- shares[seq_len(legible_count)]
  }
  draw_estimates(shares, NULL, "Share of the subsamples", "black", ...)
}

draw_matrix <- function(values, label, ...) {
  nodes <- seq_len(nrow(values))
  largest <- max(abs(values), .Machine$double.xmin)
  shades <- grDevices::colorRampPalette(c(sign_colours[2], "white", sign_colours[1]))(101)
  width <- min(max(graphics::strwidth(rownames(values), "inches", cex = 0.8)) + 0.4, 2)
  old <- graphics::par(mai = c(width, width, 0.6, 1), xpd = NA)
  on.exit(graphics::par(old))
  graphics::image(
    nodes, nodes, values[, rev(nodes), drop = FALSE], zlim = c(-largest, largest), col = shades,
    axes = FALSE, ann = FALSE
  )
  graphics::axis(1, nodes, rownames(values), las = 2, cex.axis = 0.8)
  graphics::axis(2, rev(nodes), rownames(values), las = 1, cex.axis = 0.8)
  graphics::box()
  marks <- if (any(values < 0)) c(1, 0.5, 0, -0.5, -1) else c(1, 0.5, 0)
  graphics::legend(
    length(nodes) + 0.5, length(nodes) + 0.5, signif(marks * max(abs(values)), 2),
    fill = shades[51 + 50 * marks], bty = "n", cex = 0.8
  )
  add_titles(list(main = label), ...)
}

draw_link <- function(spectrum, ...) {
  if (!nrow(spectrum)) abort("This fit has too many nodes for a spectrum.")
  graphics::plot(spectrum$eigenvalue, spectrum$observed, ann = FALSE)
  if (!is.null(spectrum$fitted)) {
    graphics::lines(spectrum$eigenvalue, spectrum$fitted, col = sign_colours[1])
    graphics::legend("topleft", c("observed", "fitted"), pch = c(1, NA), lty = c(NA, 1),
                     col = c("black", sign_colours[1]), bty = "n")
  }
  add_titles(list(xlab = "Eigenvalue of W", ylab = "f(eigenvalue)"), ...)
}

draw_path <- function(path, ...) {
  graphics::plot(path$edges, path$contrast, type = "b", pch = 1 + 18 * path$selected, ann = FALSE)
  graphics::legend("topright", "selected", pch = 19, bty = "n")
  add_titles(list(xlab = "Edges", ylab = "Contrast"), ...)
}

add_titles <- function(defaults, ...) do.call(graphics::title, with_defaults(defaults, ...))

with_defaults <- function(defaults, ...) {
  c(list(...), defaults[setdiff(names(defaults), names(list(...)))])
}
