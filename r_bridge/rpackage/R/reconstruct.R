#' eigengraph: recover a weighted graph from the eigenspaces of data
#'
#' Start with [reconstruct()]. [install_eigengraph()] installs the Python side.
#'
#' Errors have the class `eigengraph_error`, and also `eigengraph_input_error` if the data or an
#' option caused them. Warnings have the class `eigengraph_warning`.
#'
#' @references De Castro, Espinasse and Rochet (2017), "Reconstructing Undirected Graphs from
#'   Eigenspaces", Journal of Machine Learning Research 18.
#' @importFrom stats coef confint df.residual nobs vcov
#' @keywords internal
"_PACKAGE"

#' Recover the graph behind the data
#'
#' `reconstruct()` selects the edges of the graph W, given data governed by an unknown function
#' f(W), and estimates their weights. `fit_graph()` estimates them on a support that you give.
#'
#' @param data A matrix or data frame with a row for each observation and a column for each node, a
#'   result of [prepare()], multiple imputations as a list of tables or mice's `mids`, or
#'   [observations] of another kind.
#' @param method `"auto"` searches for a sparse model, by `"likelihood"` (a smooth f) and if need be
#'   by `"efficient"` (any f). If the chi-squared that is left exceeds a threshold, which the
#'   summary prints, or if there are over 5000 nodes, it turns to `"logarithm"`: the strong entries
#'   of the matrix logarithm of the correlations, for pairs that other columns do not explain away.
#'   That needs no search. `"bagging"`, `"backward"`,
#'   `"threshold"` and `"l0"` are the procedures of De Castro, Espinasse and Rochet.
#' @param support The edges to fit, as a [graph][eigengraph-graphs].
#' @param forbidden,required [Graphs][eigengraph-graphs] of the pairs known to be absent, and known
#'   to be present.
#' @param self_loops `TRUE`, or the nodes that have a self-loop.
#' @param nonnegative Select no edge of negative weight?
#' @param max_degree The most edges at one node.
#' @param min_relevance Report an edge only if its absolute weight is at least this share of the
#'   strongest weight at one of its two nodes. The default is 0 for a sparse model, and 1/2 for the
#'   logarithm.
#' @param link The likelihood's f: `"auto"`, `"power"`, a power from -2 to 2, or its name:
#'   `"markov"` (-1), `"sar"` (-1/2), `"heat"` or `"exp"` (0), `"moving_average"` (1/2) or
#'   `"linear"` (1). If no sparse model with the link that you gave fits, that link is fitted on
#'   the edges that the logarithm selects.
#' @param normalization How the scale of W is fixed: `"absolute"` (the default, except for the
#'   paper's estimator), `"sum"`, `"frobenius"`, `"link"`, `"random"`, or a square matrix.
#' @param split Select on this share of the observations and estimate on the rest, so that p-values
#'   and intervals are valid after selection.
#' @param seed Seeds whatever is random. By default it is drawn from R's generator, so that
#'   [set.seed()] applies.
#' @param n_jobs Workers for bagging.
#' @param fdr The false discovery rate. A sparse model reports its most probable pairs, as long as
#'   the expected share of false ones is at most this. In the logarithm, each edge's weight must be
#'   significant at this rate among all pairs. Without `fdr`, a sparse model reports the graph of
#'   greatest expected F1. The logarithm then tests each strong, direct pair on its own at the level
#'   0.1, or with `min_relevance = 0` all pairs at the rate 0.1.
#' @param factors The number of hidden common factors, or `"auto"` to choose it.
#' @param tol,max_iter The final fit's tolerance (1e-12, or 1e-4 above 40 nodes), and the most
#'   steps of one fit (200).
#' @param pair_tests Keep what [test_pairs()] needs? A fit holds no rows, so those tests cannot be
#'   made later. From about 100 nodes to their limit of 2000, they can take longer than the fit.
#' @return A list of class `eigengraph`, with [methods][eigengraph-methods] like those of a linear
#'   model. It holds no Python object. Among its elements:
#'
#'   * `edges`: a data frame with a row for each edge;
#'   * `nodes`, and `support`: the positions of each edge's two nodes;
#'   * `adjacency`: the matrix of weights;
#'   * `edge_probabilities`: for a selected graph, the probability that each pair is an edge;
#'   * `controls`: the pairs that are estimated but not reported as edges, laid out like `edges`;
#'   * `loadings`: those of the hidden factors, with a row for each node;
#'   * `df_resid`: the degrees of freedom of the t law behind p-values and intervals;
#'   * `approximate`: whether the graph has only the strong edges of the logarithm;
#'   * `misfit`: how badly the best sparse model fitted. `statistic` is its chi-squared divided by
#'     the degrees of freedom `df`, and the model is given up above `threshold`. `deviations` and
#'     `most_deviations` are the statistic and its threshold in standard deviations;
#'   * `ridge`: what the logarithm added to the diagonal of the correlations;
#'   * `goodness_of_fit` and `link`: the test of the sparse model, even if that was given up, and
#'     the estimate of f, if any. An invalid test, as with `method = "logarithm"`, has a missing
#'     `p_value` and a `reason`;
#'   * `alerts`: the warnings about the data and the fit;
#'   * `problem`: why p-values and intervals are withheld, or `NULL`;
#'   * `tables`: such as bagging's `edge_frequencies`, or a chain's `transition_matrix`.
#'
#'   Above 5000 nodes, `adjacency` and `edge_probabilities` are `NULL`. `as.matrix()` and `vcov()`
#'   form their matrices when they are called.
#' @seealso [methods_paragraph()], [centrality()], [score()], [wald_test()], [save_fit()] and
#'   [plot.eigengraph()] take a fit. [models] have further options.
#' @examplesIf eigengraph_available()
#' set.seed(1)
#' chain <- abs(outer(1:5, 1:5, "-")) == 1
#' x <- matrix(rnorm(5000), ncol = 5) %*% solve(diag(5) - 0.3 * chain)
#' colnames(x) <- letters[1:5]
#' summary(reconstruct(x))
#' reconstruct(x, "logarithm")
#' fit_graph(x, cbind(1:4, 2:5))
#' @export
reconstruct <- function(data, method = "auto", forbidden = NULL, required = NULL,
                        self_loops = FALSE, nonnegative = FALSE, max_degree = NULL,
                        min_relevance = NULL, link = "auto", normalization = NULL, split = NULL,
                        seed = NULL, n_jobs = 1, fdr = NULL, factors = 0, tol = NULL,
                        max_iter = NULL, pair_tests = TRUE) {
  seed <- python_seed(seed)
  estimate(data, mget(names(formals())[-1]))
}

#' @rdname reconstruct
#' @export
fit_graph <- function(data, support, method = "auto", self_loops = FALSE, link = "auto",
                      normalization = NULL, seed = NULL, forbidden = NULL, factors = 0, tol = NULL,
                      max_iter = NULL, pair_tests = TRUE) {
  if (is.null(support)) abort("fit_graph() needs a support; reconstruct() selects one.")
  seed <- python_seed(seed)
  estimate(data, mget(names(formals())[-1]))
}

estimate <- function(data, options) {
  pair_tests <- as_flag(options$pair_tests, "pair_tests")
  options <- with_graphs(options[names(options) != "pair_tests"])
  as_fit(call_python("reconstruct", data = data, options = options, pair_tests = pair_tests))
}

as_fit <- function(fit) {
  storage.mode(fit$support) <- "integer"
  colnames(fit$support) <- c("source", "target")
  if (!is.null(fit$vcov)) dimnames(fit$vcov) <- rep(list(edge_names(fit$edges)), 2)
  if (!is.null(fit$link)) names(fit$link$scales) <- fit$nodes
  dimnames(fit$loadings) <- list(fit$nodes, sprintf("factor %d", seq_len(ncol(fit$loadings))))
  fit$criteria <- unlist(fit$criteria)
  if (!is.null(fit[["steps"]])) fit$steps <- lapply(fit$steps, as_fit)
  structure(fit, class = "eigengraph")
}

edge_names <- function(edges) paste(edges$source, edges$target, sep = "--")

as_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) abort(sprintf("%s must be TRUE or FALSE.", name))
  value
}

check_fraction <- function(value, name) {
  if (!is.numeric(value) || length(value) != 1 || !isTRUE(value > 0 && value < 1)) {
    abort(sprintf("%s must lie strictly between 0 and 1.", name))
  }
}
