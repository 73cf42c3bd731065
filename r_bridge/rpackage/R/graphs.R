#' Ways to give a graph
#'
#' A support, a truth, a forbidden set or any other graph is one of:
#'
#' * a matrix or data frame with two columns and a row for each edge;
#' * a data frame with the columns `source` and `target` (or `from` and `to`), and perhaps `weight`;
#' * a list of pairs, such as `list(c("a", "b"), c("b", "c"))`;
#' * a square matrix, dense or sparse, with or without column names;
#' * an undirected igraph graph, or a result of [reconstruct()].
#'
#' Text names a node. A number is a node's position, counting from 1, unless the nodes are
#' themselves numbers, as the states of a chain can be.
#'
#' Where only the pattern matters, as in a support or a truth, the two directions of a pair may have
#' different weights. So row-standardised spatial weights will do.
#'
#' @name eigengraph-graphs
NULL

as_graph <- function(graph) {
  if (is.null(graph)) return(NULL)
  if (inherits(graph, "eigengraph")) return(encode_fit(graph))
  if (inherits(graph, "igraph")) return(encode_igraph(graph))
  if (is.list(graph) && !is.data.frame(graph)) graph <- pairs_as_matrix(graph)
  if (length(dim(graph)) != 2) {
    abort("A graph must be a table of edges, a list of pairs, a square matrix or an igraph graph.")
  }
  edges <- edge_table(graph)
  if (is.null(edges)) encode_adjacency(as.matrix(graph)) else encode_graph(edges = edges)
}

encode_adjacency <- function(matrix) {
  if (nrow(matrix) != ncol(matrix) || is.character(matrix)) {
    abort("A graph must have two columns of nodes, or be a square matrix of numbers.")
  }
  nodes <- colnames(matrix)
  if (!is.null(nodes) && setequal(rownames(matrix), nodes)) {
    matrix <- matrix[match(nodes, rownames(matrix)), , drop = FALSE]
  }
  encode_graph(matrix = matrix, nodes = nodes)
}

encode_fit <- function(fit) {
  if (!is.null(fit$adjacency)) return(encode_adjacency(fit$adjacency))
  encode_graph(edges = edge_table(fit$edges), nodes = fit$nodes)
}

pairs_as_matrix <- function(pairs) {
  if (any(lengths(pairs) != 2)) abort("Each item in a list of edges must hold two nodes.")
  if (length(unique(vapply(pairs, function(pair) is.numeric(unlist(pair)), NA))) > 1) {
    abort("A list of edges must use either names or positions, not both.")
  }
  matrix(if (length(pairs)) unlist(pairs) else numeric(), ncol = 2, byrow = TRUE)
}

# The edges of a two-dimensional object, or NULL if it is no list of edges.
edge_table <- function(graph) {
  names <- colnames(graph)
  for (ends in list(c("source", "target"), c("from", "to"))) {
    if (all(ends %in% names)) {
      columns <- c(ends, utils::head(intersect(c("weight", "estimate"), names), 1))
      edges <- as.data.frame(graph)[columns]
      return(stats::setNames(edges, c("source", "target", "weight")[seq_along(columns)]))
    }
  }
  if (ncol(graph) != 2 || is_two_node_matrix(as.matrix(graph))) return(NULL)
  stats::setNames(as.data.frame(graph), c("source", "target"))
}

# Two edges also form a 2 x 2 matrix, but positions are never below 1.
is_two_node_matrix <- function(values) {
  !is.character(values) && isSymmetric(unname(values)) && !isTRUE(all(values >= 1))
}

encode_igraph <- function(graph) {
  if (igraph::is_directed(graph) && !all(igraph::which_mutual(graph))) {
    abort("The graph must be undirected.")
  }
  nodes <- igraph::vertex_attr(graph, "name") %or% seq_len(igraph::vcount(graph))
  ends <- igraph::as_edgelist(graph, names = FALSE)
  edges <- data.frame(source = nodes[ends[, 1]], target = nodes[ends[, 2]])
  edges$weight <- igraph::edge_attr(graph, "weight")
  encode_graph(edges = edges, nodes = nodes)
}

encode_graph <- function(edges = NULL, matrix = NULL, nodes = NULL) {
  encoded(
    kind = "graph",
    edges = to_python(edges),
    matrix = to_python(matrix),
    nodes = if (!is.null(nodes)) encode_vector(nodes)
  )
}

# Options with their graphs encoded, and without those left at NULL.
with_graphs <- function(options) {
  graphs <- names(options) %in% c("support", "forbidden", "required", "truth")
  options[graphs] <- lapply(options[graphs], as_graph)
  given(options)
}

given <- function(options) Filter(Negate(is.null), options)

`%or%` <- function(value, otherwise) if (is.null(value)) otherwise else value

# R's own indexing would drop a 0, round a fraction down, and take a negative number for "all but".
positions_from_one <- function(chosen, size, option) {
  wrong <- chosen[!chosen %in% seq_len(size)]
  if (length(wrong)) {
    abort(sprintf("Positions in %s count from 1 to %d, unlike %s.", option, size, toString(wrong)))
  }
  chosen
}
