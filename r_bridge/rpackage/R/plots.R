#' Plot a graph or a comparison
#'
#' An edge's width follows its weight. Positive edges are solid and blue; negative ones are dashed
#' and orange. A comparison has a panel for each method, all on one layout, with the weights of our
#' fit on that method's support.
#'
#' @param x A result of [reconstruct()], [fit_graph()] or [compare()].
#' @param which The `"graph"`, or the `"estimates"` with their intervals.
#' @param coordinates Two columns with a row for each node, matched by row names if they name the
#'   nodes. By default igraph lays the graph out if it is installed; otherwise the nodes form a
#'   circle.
#' @param level The confidence level of the intervals.
#' @param ... Passed to [graphics::title()].
#' @return `x`, invisibly.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(attitude[1:4])
#' plot(fit)
#' plot(fit, "estimates")
#' @export
plot.eigengraph <- function(x, which = c("graph", "estimates"), coordinates = NULL, level = 0.95,
                            ...) {
  if (match.arg(which) == "graph") {
    draw_graph(x$adjacency, place_nodes(x$adjacency, coordinates), ...)
  } else {
    draw_estimates(coef(x), confint(x, level = level), ...)
  }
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
    weights <- if (is.character(fit)) 1 * graphs[[name]] else fit$adjacency
    count <- sum(graphs[[name]][upper.tri(weights, diag = TRUE)])
    draw_graph(weights, layout, main = sprintf("%s\n%d edges", name, count), ...)
  }
  invisible(x)
}

place_nodes <- function(adjacency, coordinates) {
  size <- nrow(adjacency)
  if (!is.null(coordinates)) {
    coordinates <- as.matrix(coordinates)
    if (all(rownames(adjacency) %in% rownames(coordinates))) {
      coordinates <- coordinates[rownames(adjacency), , drop = FALSE]
    }
    if (!identical(dim(coordinates), c(size, 2L)) || !all(is.finite(coordinates))) {
      abort(sprintf("coordinates must hold two numbers for each of the %d nodes.", size))
    }
    return(coordinates)
  }
  if (!requireNamespace("igraph", quietly = TRUE)) {
    angles <- 2 * pi * (seq_len(size) - 1) / size
    return(cbind(sin(angles), cos(angles)))
  }
  graph <- igraph::graph_from_adjacency_matrix(1 * (adjacency != 0), "undirected", diag = FALSE)
  igraph::layout_with_kk(graph)
}

draw_graph <- function(weights, layout, ...) {
  old <- graphics::par(mar = c(1, 1, 3, 1), xpd = NA)
  on.exit(graphics::par(old))
  graphics::plot.new()
  margin <- c(-0.08, 0.08) * max(apply(layout, 2, function(axis) diff(range(axis))))
  graphics::plot.window(range(layout[, 1]) + margin, range(layout[, 2]) + margin, asp = 1)
  ends <- which(weights != 0 & upper.tri(weights), arr.ind = TRUE)
  values <- weights[ends]
  for (edge in seq_along(values)) {
    style <- 1 + (values[edge] < 0)
    graphics::lines(
      edge_curve(layout, ends[edge, ]), lwd = 0.7 + 4 * abs(values[edge]) / max(abs(weights)),
      lty = style, col = c("#0072B2", "#D55E00")[style]
    )
  }
  graphics::points(layout[diag(weights) != 0, , drop = FALSE], cex = 2.5)
  graphics::points(layout, pch = 21, bg = "white", cex = 1.3)
  graphics::text(layout, rownames(weights), pos = 3, cex = 0.8)
  graphics::title(...)
}

# An edge is bent if it would run through another node, where shorter edges would hide it.
edge_curve <- function(layout, ends) {
  places <- complex(real = layout[, 1], imaginary = layout[, 2])
  span <- places[ends[2]] - places[ends[1]]
  others <- (places[-ends] - places[ends[1]]) / span
  blocked <- isTRUE(any(Re(others) > 0 & Re(others) < 1 & abs(Im(others)) < 0.02))
  along <- seq(0, 1, length.out = 21)
  places[ends[1]] + span * complex(real = along, imaginary = 0.3 * blocked * along * (1 - along))
}

draw_estimates <- function(estimates, intervals, ...) {
  if (!length(estimates)) abort("The graph has no edges to draw.")
  rows <- rev(seq_along(estimates))
  width <- max(graphics::strwidth(names(estimates), "inches", cex = 0.8)) + 0.4
  old <- graphics::par(mai = c(0.9, min(width, graphics::par("fin")[1] / 2), 0.6, 0.3))
  on.exit(graphics::par(old))
  graphics::plot(
    estimates, rows, xlim = range(0, estimates, intervals, na.rm = TRUE),
    ylim = c(0.5, length(rows) + 0.5), pch = 19, yaxt = "n", xlab = "Weight", ylab = ""
  )
  graphics::segments(intervals[, 1], rows, intervals[, 2], rows)
  graphics::abline(v = 0, lty = 3)
  graphics::axis(2, rows, names(estimates), las = 1, cex.axis = 0.8)
  graphics::title(...)
}
