#' Can a graph be recovered from eigenvectors alone?
#'
#' Decides whether W is determined, up to scale, by its eigenspaces and the forbidden set, and
#' explains why.
#'
#' @param graph A [graph][eigengraph-graphs] on at most 1000 nodes.
#' @param forbidden A graph of the pairs known to be absent.
#' @param self_loops `TRUE`, or the nodes that may have a self-loop.
#' @param nodes All the nodes, where a list of edges leaves out isolated ones.
#' @param weights `"generic"` for the exact verdict that holds for almost all weights on the
#'   support; `"given"` for a numerical one on the graph's own weights.
#' @param link The function f, to get the signal strength `c0`: a function, a power `a` for
#'   `(1 + a * x)^(1 / a)`, or the name of a power: `"markov"` (-1), `"sar"` (-1/2), `"heat"` or
#'   `"exp"` (0), `"moving_average"` (1/2) or `"linear"` (1).
#' @return A list of class `eigengraph_identifiability`, which prints the explanation. It has the
#'   verdict `identifiable`, the `dimension` of the solutions, the `conditions` that were checked
#'   (`NA` where unknown), and, for a graph that is not identifiable, a second matrix that commutes
#'   with W as `witness`.
#' @examplesIf eigengraph_available()
#' kite <- cbind(c(1, 2, 3, 4, 3), c(2, 3, 4, 5, 5))
#' identifiability(kite)
#' identifiability(cbind(1:3, 2:4))$witness
#' @export
identifiability <- function(graph, forbidden = NULL, self_loops = FALSE, nodes = NULL,
                            weights = "generic", link = NULL) {
  verdict <- call_python(
    "identifiability",
    graph = as_graph(graph) %or% abort("identifiability() needs a graph."),
    nodes = nodes,
    options = with_graphs(mget(c("forbidden", "self_loops", "weights", "link")))
  )
  verdict$conditions <- vapply(verdict$conditions, function(holds) holds %or% NA, NA)
  structure(verdict, class = "eigengraph_identifiability")
}

#' @export
print.eigengraph_identifiability <- function(x, ...) {
  refuse_dots(...)
  cat(x$explanation, "\n", sep = "")
  invisible(x)
}
