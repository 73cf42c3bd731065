# Drawing a graph: the places of its nodes, their groups, and the three engines.

sign_colours <- c("#0072B2", "#D55E00")

# The palette of Okabe and Ito, with the colours of the edges last.
group_colours <- c(
  "#E69F00", "#56B4E9", "#009E73", "#F0E442", "#CC79A7", "#555555", "#0072B2", "#D55E00"
)

given_places <- function(nodes, coordinates) {
  coordinates <- as.matrix(coordinates)
  if (all(nodes %in% rownames(coordinates))) {
    coordinates <- coordinates[as.character(nodes), , drop = FALSE]
  }
  if (!identical(dim(coordinates), c(length(nodes), 2L)) || !all(is.finite(coordinates))) {
    abort(sprintf("coordinates must hold two numbers for each of the %d nodes.", length(nodes)))
  }
  coordinates
}

place_nodes <- function(adjacency, coordinates) {
  if (!is.null(coordinates)) return(given_places(rownames(adjacency), coordinates))
  size <- nrow(adjacency)
  empty <- all(adjacency[upper.tri(adjacency)] == 0)
  if (size <= 2 || empty || !requireNamespace("igraph", quietly = TRUE)) return(circle(size))
  strengths <- abs(adjacency) / max(abs(adjacency[upper.tri(adjacency)]))
  graph <- igraph::graph_from_adjacency_matrix(strengths, "upper", weighted = TRUE, diag = FALSE)
  # The strongest edge has length 1, and the weakest tend to length 4.
  lengths <- 4 / (1 + 3 * igraph::edge_attr(graph, "weight"))
  distances <- igraph::distances(graph, weights = lengths)
  distances[is.infinite(distances)] <- max(distances[is.finite(distances)]) + 1
  # Classical scaling gives a start without random numbers; the circle parts nodes that coincide.
  start <- suppressWarnings(cbind(stats::cmdscale(distances), 0)[, 1:2]) + 0.1 * circle(size)
  layout <- igraph::layout_with_kk(graph, unname(start), weights = lengths)
  # The long axis goes on the diagonal, where there is most room and labels do not collide.
  layout %*% matrix(c(1, 1, -1, 1), 2) / sqrt(2)
}

circle <- function(size) {
  angles <- 2 * pi * (seq_len(size) - 1) / size
  cbind(sin(angles), cos(angles))
}

# A factor with the group of each node, which is NA for a node without one.
node_groups <- function(groups, nodes) {
  if (is.null(groups)) return(NULL)
  if (is.list(groups)) {
    labels <- names(groups) %or% seq_along(groups)
    members <- lapply(groups, function(group) {
      if (!is.numeric(group) || !is.character(nodes)) return(as.character(group))
      nodes[positions_from_one(group, length(nodes), "groups")]
    })
    groups <- stats::setNames(factor(rep(labels, lengths(members)), labels), unlist(members))
  }
  if (!is.null(names(groups))) {
    unknown <- setdiff(names(groups), nodes)
    if (length(unknown) && !all(nodes %in% names(groups))) {
      abort(sprintf("Unknown nodes in groups: %s.", toString(unknown)))
    }
    if (anyDuplicated(names(groups))) abort("groups lists a node more than once.")
    groups <- groups[match(nodes, names(groups))]
  }
  if (length(groups) != length(nodes)) {
    abort(sprintf("groups has %d entries for %d nodes.", length(groups), length(nodes)))
  }
  unname(if (is.factor(groups)) droplevels(groups) else factor(groups, unique(groups)))
}

# The colour and the shape of each group. No two of the first 40 share both.
group_styles <- function(groups) {
  list(bg = rep_len(group_colours, nlevels(groups)), pch = rep_len(21:25, nlevels(groups)))
}

node_colours <- function(groups, size) {
  colours <- if (is.null(groups)) rep(NA, size) else group_styles(groups)$bg[groups]
  replace(colours, is.na(colours), "white")
}

# How edges look, given their values as signed shares of the largest.
edge_styles <- function(shares) {
  full <- t(grDevices::col2rgb(sign_colours[1 + (shares < 0)])) / 255
  # Mixed with white, since some devices have no transparency.
  colours <- grDevices::rgb(1 - (1 - full) * (0.25 + 0.75 * abs(shares)))
  list(col = colours, lwd = 0.7 + 4 * abs(shares), lty = ifelse(shares < 0, "12", "solid"))
}

# `label` says what the edges show. Without one there is no legend. Panels that share one scale of
# widths give all their edges' values as `keys`. Of the logical matrices, the pairs that are
# `marked` lie on a yellow band, and those of the `background` are dotted where they have no
# weight.
draw_graph <- function(weights, layout, label, groups, ..., keys = NULL, marked = NULL,
                       background = NULL) {
  old <- graphics::par(mai = c(0.2, 0.2, 0.6, legend_width(label, groups)), xpd = NA)
  on.exit(graphics::par(old))
  graphics::plot.new()
  margin <- c(-0.08, 0.08) * max(apply(layout, 2, function(axis) diff(range(axis))))
  graphics::plot.window(range(layout[, 1]) + margin, range(layout[, 2]) + margin, asp = 1)
  if (!is.null(background)) underlay(background & weights == 0, layout, col = "grey60", lty = 3)
  if (!is.null(marked)) underlay(marked, layout, col = "#F0E442", lwd = 11)
  ends <- which(weights != 0 & upper.tri(weights), arr.ind = TRUE)
  values <- weights[ends]
  keys <- keys %or% values
  for (edge in order(abs(values))) {
    style <- edge_styles(values[edge] / max(abs(keys)))
    do.call(graphics::lines, c(list(edge_curve(layout, ends[edge, ])), style))
  }
  graphics::points(layout[diag(weights) != 0, , drop = FALSE], cex = 2.8)
  shapes <- if (is.null(groups)) 21 else group_styles(groups)$pch[groups]
  shapes[is.na(shapes)] <- 21
  graphics::points(layout, pch = shapes, bg = node_colours(groups, nrow(layout)), cex = 1.6)
  graphics::text(layout, rownames(weights), pos = 3, cex = 0.8)
  empty <- if (is.null(background)) "no edges" else "none"
  if (!is.null(label)) draw_legend(keys, label, groups, group_styles(groups)$pch, empty)
  graphics::title(...)
}

underlay <- function(mask, layout, ...) {
  ends <- which(mask & upper.tri(mask), arr.ind = TRUE)
  for (pair in seq_len(nrow(ends))) graphics::lines(edge_curve(layout, ends[pair, ]), ...)
}

legend_width <- function(label, groups) {
  if (is.null(label)) return(0.2)
  width <- max(graphics::strwidth(c(label, levels(groups)), "inches", cex = 0.8), 0.6) + 0.5
  min(width, graphics::par("fin")[1] / 3)
}

draw_legend <- function(values, label, groups, shapes, empty = "no edges") {
  corner <- graphics::par("usr")[c(2, 4)]
  key <- function(top, ...) graphics::legend(corner[1], top, bty = "n", cex = 0.8, ...)$rect
  if (length(values)) {
    largest <- max(abs(values))
    marks <- unique(signif(c(max(values), min(abs(values)) * sign(max(values)), min(values)), 2))
    style <- edge_styles(pmin(pmax(marks / largest, -1), 1))
    box <- key(corner[2], marks, title = label, col = style$col, lwd = style$lwd, lty = style$lty)
  } else {
    box <- key(corner[2], empty, title = label)
  }
  if (nlevels(groups)) {
    colours <- group_styles(groups)$bg
    key(box$top - box$h, levels(groups), pch = shapes, pt.bg = colours, pt.cex = 1.4)
  }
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

draw_qgraph <- function(weights, layout, label, groups, ...) {
  require_package("qgraph")
  defaults <- list(
    layout = layout, labels = rownames(weights), posCol = sign_colours[1], negCol = sign_colours[2],
    negDashed = TRUE, weighted = TRUE, directed = FALSE, edgelist = FALSE,
    diag = any(diag(weights) != 0), title = label
  )
  if (!is.null(groups)) {
    defaults$groups <- split(seq_along(groups), groups)
    defaults$color <- group_styles(groups)$bg
  }
  do.call(qgraph::qgraph, c(list(weights), with_defaults(defaults, ...)))
}

draw_igraph <- function(weights, layout, label, groups, ...) {
  require_package("igraph")
  old <- graphics::par(mai = c(0.2, 0.2, 0.6, legend_width(label, groups)), xpd = NA)
  on.exit(graphics::par(old))
  graph <- igraph::graph_from_adjacency_matrix(weights, "upper", weighted = TRUE)
  values <- igraph::edge_attr(graph, "weight")
  defaults <- list(
    layout = layout, vertex.color = node_colours(groups, nrow(weights)),
    vertex.label.color = "black", vertex.label.family = "sans", vertex.label.cex = 0.8
  )
  if (length(values)) {
    defaults[c("edge.color", "edge.width", "edge.lty")] <- edge_styles(values / max(abs(values)))
  }
  do.call(igraph::plot.igraph, c(list(graph), with_defaults(defaults, ...)))
  draw_legend(values, label, groups, 21)
}

require_package <- function(name) {
  if (!requireNamespace(name, quietly = TRUE)) {
    abort(sprintf("This needs the package %s: install.packages(\"%s\").", name, name))
  }
}
