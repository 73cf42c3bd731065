# The matrices of a fit, or of the part of it that a plot can show.

# A layout of more nodes is slow and cannot be read. On given coordinates, more can be drawn.
most_drawn_nodes <- c(placed = 1000, given = 5000)

# So many names stay legible on one page.
legible_count <- 60

edge_values <- function(fit, quantity) {
  if (quantity == "weight") return(fit$edges$estimate)
  if (quantity == "probability") {
    require_state(fit, "the probabilities of edges")
    reason <- paste(
      "Only a graph that \"auto\", \"likelihood\", \"logarithm\" or \"efficient\" has selected",
      "has probabilities."
    )
  } else {
    require_state(fit, "partial correlations")
    reason <- "This fit has no partial correlations. They need a covariance of up to 5000 nodes."
  }
  values <- fit$edges[[quantity]]
  if (length(values) && all(is.na(values))) abort(reason)
  values
}

pair_probabilities <- function(fit) {
  edge_values(fit, "probability")
  fit$edge_probabilities %or% abort(
    "This fit holds no matrix of probabilities. Those of its edges are in as.data.frame(fit)."
  )
}

# The symmetric matrix with a value for each edge, among the nodes at the positions `part`.
edge_matrix <- function(fit, values, part = seq_along(fit$nodes)) {
  ends <- array(match(fit$support, part), dim(fit$support))
  inside <- !is.na(rowSums(ends))
  ends <- ends[inside, , drop = FALSE]
  names <- as.character(fit$nodes[part])
  matrix <- matrix(0, length(part), length(part), dimnames = list(names, names))
  matrix[rbind(ends, ends[, 2:1])] <- replace(values, is.na(values), 0)[inside]
  matrix
}

# The positions of the nodes to draw: `nodes` and their neighbours, or as many as can be shown.
drawn_nodes <- function(fit, nodes, coordinates) {
  if (!is.null(nodes)) return(neighbourhood(fit, node_positions(nodes, fit$nodes)))
  size <- length(fit$nodes)
  most <- most_drawn_nodes[[if (is.null(coordinates)) "placed" else "given"]]
  if (size <= most) return(seq_len(size))
  ends <- factor(fit$support, seq_len(size))
  strengths <- tapply(rep(abs(fit$edges$estimate), 2), ends, sum, default = 0)
  part <- integer()
  for (centre in order(-strengths)) {
    wider <- union(part, neighbourhood(fit, centre))
    if (length(part) && length(wider) > legible_count) break
    part <- wider
  }
  message(sprintf(
    "Of %d nodes, the strongest and their neighbours are drawn. Choose others with nodes.", size
  ))
  sort(part)
}

neighbourhood <- function(fit, centres) {
  touching <- fit$support[, 1] %in% centres | fit$support[, 2] %in% centres
  sort(unique(c(centres, fit$support[touching, ])))
}

node_positions <- function(chosen, nodes) {
  if (!length(chosen)) abort("nodes must name at least one node.")
  by_position <- is.numeric(chosen) && is.character(nodes)
  positions <- match(chosen, if (by_position) seq_along(nodes) else nodes)
  if (anyNA(positions)) abort(sprintf("Unknown nodes: %s.", toString(chosen[is.na(positions)])))
  positions
}

# The rows of a plot of estimates: all of them, or the strongest of very many.
drawn_rows <- function(values, what) {
  rows <- strongest(values, most_drawn_nodes[["placed"]], legible_count)
  if (length(rows) < length(values)) {
    message(sprintf("Of %d %s, the %d strongest are drawn.", length(values), what, length(rows)))
  }
  rows
}
