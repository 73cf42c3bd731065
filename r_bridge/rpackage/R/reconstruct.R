#' eigengraph: recover a weighted graph from the eigenspaces of data
#'
#' Start with [reconstruct()]. [install_eigengraph()] installs the Python side.
#'
#' Errors have the class `eigengraph_error`, and also `eigengraph_input_error` if the data or an
#' option caused them. Warnings have the class `eigengraph_warning`.
#'
#' @references De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".
#' @importFrom stats coef confint nobs vcov
#' @keywords internal
"_PACKAGE"

#' Recover the graph behind the data
#'
#' `reconstruct()` selects the edges of the graph W, given data governed by an unknown function
#' f(W), and estimates their weights. `fit_graph()` estimates them on a support that you give.
#'
#' @param data A matrix or data frame with a row for each observation and a column for each node, a
#'   result of [prepare()], or [observations] of another kind.
#' @param method `"auto"` keeps the better of `"likelihood"` (a smooth f) and `"efficient"` (any f).
#'   `"bagging"`, `"backward"`, `"threshold"` and `"l0"` are the procedures of De Castro, Espinasse
#'   and Rochet.
#' @param support The edges to fit, as a [graph][eigengraph-graphs].
#' @param forbidden,required [Graphs][eigengraph-graphs] of the pairs known to be absent, and known
#'   to be present.
#' @param self_loops `TRUE`, or the nodes that have a self-loop.
#' @param nonnegative Select no edge of negative weight?
#' @param max_degree The most edges at one node.
#' @param min_relevance Select no edge weaker than this share of the strongest edge at either of its
#'   ends, whichever is weaker.
#' @param link The likelihood's f: `"auto"`, or a power such as -1 for a Markov field.
#' @param normalization How the scale of W is fixed, such as `"frobenius"` or `"sum"`.
#' @param split Select on this share of the observations and estimate on the rest, so that p-values
#'   and intervals are valid after selection.
#' @param seed Seeds whatever is random. By default it is drawn from R's generator, so that
#'   [set.seed()] applies.
#' @param n_jobs Workers for bagging.
#' @return A list of class `eigengraph`, with [methods][eigengraph-methods] like those of a linear
#'   model. It holds no Python object. Among its elements:
#'
#'   * `edges`: a data frame with a row for each edge;
#'   * `nodes`, and `support`: the positions of each edge's two nodes;
#'   * `adjacency`: the matrix of weights;
#'   * `goodness_of_fit` and `link`: the test of the model and the estimate of f, if any;
#'   * `problem`: why p-values and intervals are withheld, or `NULL`;
#'   * `tables`: such as bagging's `edge_frequencies`, or a chain's `transition_matrix`.
#' @examplesIf eigengraph_available()
#' set.seed(1)
#' chain <- abs(outer(1:5, 1:5, "-")) == 1
#' x <- matrix(rnorm(5000), ncol = 5) %*% solve(diag(5) - 0.3 * chain)
#' colnames(x) <- letters[1:5]
#' summary(reconstruct(x))
#' fit_graph(x, cbind(1:4, 2:5))
#' @export
reconstruct <- function(data, method = "auto", forbidden = NULL, required = NULL,
                        self_loops = FALSE, nonnegative = FALSE, max_degree = NULL,
                        min_relevance = 0, link = "auto", normalization = NULL, split = NULL,
                        seed = NULL, n_jobs = 1) {
  seed <- python_seed(seed)
  estimate(data, mget(names(formals())[-1]))
}

#' @rdname reconstruct
#' @export
fit_graph <- function(data, support, method = "auto", self_loops = FALSE, link = "auto",
                      normalization = NULL, seed = NULL) {
  if (is.null(support)) abort("fit_graph() needs a support; reconstruct() selects one.")
  seed <- python_seed(seed)
  estimate(data, mget(names(formals())[-1]))
}

estimate <- function(data, options) {
  as_fit(call_python("reconstruct", data = data, options = with_graphs(options)))
}

as_fit <- function(fit) {
  storage.mode(fit$support) <- "integer"
  colnames(fit$support) <- c("source", "target")
  dimnames(fit$vcov) <- rep(list(edge_names(fit$edges)), 2)
  if (!is.null(fit$link)) names(fit$link$scales) <- fit$nodes
  structure(fit, class = "eigengraph")
}

edge_names <- function(edges) paste(edges$source, edges$target, sep = "--")

#' Test every pair of nodes
#'
#' Tests each edge of a fit by its z value, and each absent pair by its score.
#'
#' @param fit A result of [reconstruct()] or [fit_graph()], by the method `"auto"`, `"likelihood"`
#'   or `"efficient"`.
#' @param adjust A method of [stats::p.adjust()].
#' @param alpha The level at which to reject.
#' @return A data frame with a row for each allowed pair.
#' @examplesIf eigengraph_available()
#' test_pairs(reconstruct(attitude[1:4]))
#' @export
test_pairs <- function(fit, adjust = "BH", alpha = 0.05) {
  if (!inherits(fit, "eigengraph")) abort("fit must be a result of reconstruct() or fit_graph().")
  check_fraction(alpha, "alpha")
  pairs <- fit$pairs
  if (is.character(pairs)) abort(pairs)
  pairs$p_adjusted <- stats::p.adjust(pairs$p_value, adjust)
  pairs$reject <- pairs$p_adjusted <= alpha
  pairs
}

check_fraction <- function(value, name) {
  if (!is.numeric(value) || length(value) != 1 || !isTRUE(value > 0 && value < 1)) {
    abort(sprintf("%s must lie strictly between 0 and 1.", name))
  }
}
