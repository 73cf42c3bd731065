# What the bridge can ask of R. A task takes and returns named arrays.

select_graph <- function(x, family, dmax, k) {
  shape <- c(ncol(x), ncol(x), length(k))
  if (identical(family, "QE")) {
    chosen <- array(GGMselect::selectQE(x, dmax = dmax, K = k)$G, shape)
    # selectQE can report a criterion of zero, so its graphs are scored again.
    fits <- list(QE = list(G = chosen, crit.min = diag(score_graphs(x, chosen, k)$criterion)))
  } else if (ncol(x) == 2) {
    # Every family then holds the same two graphs, but only LA runs on two columns.
    fit <- GGMselect::selectFast(x, dmax = dmax, K = k, family = "LA")$LA
    fits <- stats::setNames(list(fit), intersect(c("LA", "C01", "EW"), family)[1])
  } else {
    fits <- GGMselect::selectFast(x, dmax = dmax, K = k, family = family)
    # A union keeps its family with the least criterion; GGMselect breaks ties in this order.
    fits <- fits[intersect(c("LA", "C01", "EW"), family)]
  }
  criteria <- matrix(vapply(fits, function(fit) fit$crit.min, numeric(length(k))), length(k))
  best <- apply(criteria, 1, which.min)
  graphs <- array(0, shape)
  for (index in seq_along(k)) {
    graphs[, , index] <- array(fits[[best[index]]]$G, shape)[, , index]
  }
  list(graphs = graphs, criterion = apply(criteria, 1, min), family = names(fits)[best])
}

score_graphs <- function(x, graphs, k) {
  score <- function(index) {
    graph <- graphs[, , index]
    degree <- max(colSums(graph))
    if (degree == 0) {
      # selectMyFam refuses an empty graph. It has no penalty, as in selectFast.
      rep(sum(scale(x, scale = FALSE)^2), length(k))
    } else if (degree >= nrow(x) - 2) {
      rep(Inf, length(k))
    } else {
      GGMselect::selectMyFam(x, list(graph), K = k)$crit.min
    }
  }
  list(criterion = matrix(vapply(seq_len(dim(graphs)[3]), score, numeric(length(k))), length(k)))
}

simulate_graph <- function(size, eta, extra_eta = eta / 5) {
  drawn <- GGMselect::simulateGraph(size, eta, extra_eta)
  list(adjacency = drawn$G, covariance = drawn$C, precision = drawn$PCor)
}

# For each pair, the largest penalty at which the path has it.
entry_penalties <- function(graphs, penalties) {
  Reduce(pmax, Map(function(graph, penalty) (as.matrix(graph) != 0) * penalty, graphs, penalties))
}

# huge calls gc() between its steps, which on a small table takes nearly all of its time. These
# copies of its functions find a gc() that does nothing; the package itself is left as it is.
copy_huge <- function() {
  original <- asNamespace("huge")
  copies <- new.env(parent = original)
  copies$gc <- function(...) invisible()
  for (name in ls(original, pattern = "^huge")) {
    copy <- original[[name]]
    if (is.function(copy)) {
      environment(copy) <- copies
      copies[[name]] <- copy
    }
  }
  copies
}
delayedAssign("huge_without_gc", copy_huge())

run_huge <- function(x, method, sym, gamma, criterion = NULL, nlambda = NULL, ratio = NULL) {
  huge <- huge_without_gc # nolint: object_usage_linter. lintr does not see delayedAssign().
  path <- huge$huge(
    x, method = method, nlambda = nlambda, lambda.min.ratio = ratio, sym = sym, verbose = FALSE
  )
  chosen <- huge$huge.select(
    path, criterion = criterion, ebic.gamma = gamma, verbose = FALSE
  )
  list(
    adjacency = as.matrix(chosen$refit),
    precision = if (!is.null(chosen$opt.icov)) as.matrix(chosen$opt.icov),
    entry = entry_penalties(path$path, path$lambda),
    penalty = chosen$opt.lambda
  )
}

run_glasso <- function(covariance, nobs, gamma, nlambda, ratio, rho = NULL) {
  correlation <- stats::cov2cor(covariance)
  pairs <- upper.tri(correlation)
  if (is.null(rho)) {
    rho <- max(abs(correlation[pairs])) * ratio^seq(0, 1, length.out = nlambda)
  }
  precisions <- lapply(rho, function(penalty) {
    precision <- glasso::glasso(correlation, penalty, penalize.diagonal = FALSE)$wi
    (precision + t(precision)) / 2
  })
  extended_bic <- function(precision) {
    misfit <- sum(correlation * precision) - as.numeric(determinant(precision)$modulus)
    nobs * misfit + sum(precision[pairs] != 0) * (log(nobs) + 4 * gamma * log(ncol(precision)))
  }
  best <- which.min(vapply(precisions, extended_bic, numeric(1)))
  list(
    adjacency = precisions[[best]] != 0,
    precision = precisions[[best]],
    entry = entry_penalties(precisions, rho),
    penalty = rho[best]
  )
}

run_ebicglasso <- function(covariance, nobs, gamma, nlambda, ratio, threshold) {
  fit <- qgraph::EBICglasso(
    stats::cov2cor(covariance), nobs,
    gamma = gamma, nlambda = nlambda, lambda.min.ratio = ratio, threshold = threshold == 1,
    returnAllResults = TRUE
  )
  list(
    adjacency = fit$optnet != 0,
    # qgraph's network holds partial correlations, which a precision with a unit diagonal keeps.
    precision = diag(ncol(covariance)) - fit$optnet,
    entry = entry_penalties(asplit(fit$results$wi, 3), fit$lambda),
    penalty = fit$lambda[which.min(fit$ebic)]
  )
}

# Loading a package would take seconds, so its version is read from its description.
installed_version <- function(name) {
  found <- suppressWarnings(utils::packageDescription(name, fields = "Version"))
  list(version = if (!is.na(found)) sprintf("%s %s (R %s)", name, found, getRversion()))
}

tasks <- list(
  installed_version = list(package = "utils", run = installed_version),
  select_graph = list(package = "GGMselect", run = select_graph),
  score_graphs = list(package = "GGMselect", run = score_graphs),
  simulate_graph = list(package = "GGMselect", run = simulate_graph),
  huge = list(package = "huge", run = run_huge),
  glasso = list(package = "glasso", run = run_glasso),
  ebicglasso = list(package = "qgraph", run = run_ebicglasso)
)
