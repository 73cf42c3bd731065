#' How many observations a graph needs
#'
#' Finds by simulation, to within 25% and the Monte-Carlo error, how many rows recover a graph
#' exactly.
#'
#' @inheritParams simulate_graph
#' @param link f, for Gaussian rows of covariance f(W), as in [identifiability()]; by default
#'   `"heat"`.
#' @param simulator In place of `link`, a function of W and `nobs` that returns data for
#'   [reconstruct()]. R's generator is seeded for each call.
#' @param method,options The method of [reconstruct()], and a list of its other options.
#' @param power The share of the runs that must find every edge and no other.
#' @param runs The number of data sets at each size.
#' @param max_nobs The largest size to try.
#' @param n_jobs The number of workers; -1 for all. R functions need 1.
#' @return A list of class `eigengraph_sample_size`, with the answer as `nobs` (`NA` if `max_nobs`
#'   is not enough) and a row for each size that was tried as `trials`.
#' @examplesIf eigengraph_available()
#' sample_size(simulate_graph("kite"), method = "likelihood", power = 0.5, runs = 2, seed = 1)
#' @export
sample_size <- function(graph, link = NULL, simulator = NULL, method = "auto", options = list(),
                        power = 0.9, runs = 50, max_nobs = 200000, seed = NULL, n_jobs = 1) {
  check_workers(n_jobs, link, simulator)
  seed <- python_seed(seed)
  draw <- function(arguments) {
    set.seed(arguments$seed)
    simulator(arguments$graph, arguments$nobs)
  }
  plan <- call_keeping_seed(
    "sample_size",
    graph = as_graph(graph), simulator = if (!is.null(simulator)) draw,
    fitting = with_graphs(options),
    options = given(mget(c("link", "method", "power", "runs", "max_nobs", "seed", "n_jobs")))
  )
  plan$nobs <- plan$nobs %or% NA_integer_
  structure(plan, class = "eigengraph_sample_size")
}

#' @export
print.eigengraph_sample_size <- function(x, ...) {
  refuse_dots(...)
  print_text(x)
}

#' @export
as.data.frame.eigengraph_sample_size <- function(x, ...) plain_frame(x$trials, ...)

#' A Monte-Carlo study of several methods
#'
#' Runs every method on the same draws of every scenario, and scores it against the truth.
#'
#' @inheritParams sample_size
#' @param scenarios Built-in names such as `"kite-exp-500"`, or `"g2-sar"` with `nobs`; or functions
#'   that return `list(data, truth)`. A function gets the sample size if `nobs` is given, and R's
#'   generator is seeded for each call. Names label the scenarios.
#' @param methods As in [compare()]. A name followed by `"-oracle"` gets the best threshold in
#'   hindsight.
#' @param replications The number of draws of each scenario, at each sample size.
#' @param nobs Sample sizes.
#' @param seed A draw depends only on this, the scenario's name and the replication's number.
#' @param file Each run is appended here as it ends, and a matching run found here is not repeated.
#'   Not for R functions, since the file could not tell when one has changed.
#' @param retry Repeat the runs that `file` records as failed?
#' @param curves Score each method's ranking of the pairs?
#' @param reuse `"matching"` takes a run from `file` only if it was made as this call would make it.
#'   `"all"` takes every run with the right names.
#' @param x A study.
#' @param which The score to draw against the sample size, or `"precision-recall"`.
#' @param ... Must be empty.
#' @return A list of class `eigengraph_study`, with four data frames: `scores`, the means with their
#'   Monte-Carlo errors, which `as.data.frame()` also gives; `runs`; `failures`; and
#'   `precision_recall`.
#' @examplesIf eigengraph_available()
#' found <- study("kite-exp", c("likelihood", "backward"), replications = 2, nobs = c(200, 2000))
#' found
#' plot(found, "f1")
#' @export
study <- function(scenarios, methods, replications = 100, nobs = NULL, seed = 0, n_jobs = 1,
                  file = NULL, retry = FALSE, curves = TRUE, reuse = "matching") {
  check_workers(n_jobs, scenarios, methods)
  if (!is.null(file)) {
    if (has_functions(scenarios, methods)) {
      abort("file does not go with R functions: it could not tell when one has changed.")
    }
    file <- as_path(file)
  }
  options <- given(mget(names(formals())[-(1:2)]))
  found <- call_keeping_seed(
    "study",
    scenarios = encode_scenarios(scenarios), methods = encode_methods(methods), options = options
  )
  structure(found, class = "eigengraph_study")
}

#' @export
print.eigengraph_study <- function(x, ...) {
  refuse_dots(...)
  print_text(x)
}

#' @export
as.data.frame.eigengraph_study <- function(x, ...) plain_frame(x$scores, ...)

#' @rdname study
#' @export
plot.eigengraph_study <- function(x, which = "exact", ...) {
  refuse_dots(...)
  scores <- sub("_se$", "", grep("_se$", names(x$scores), value = TRUE))
  which <- match.arg(which, c(scores, "precision-recall"))
  curves <- which == "precision-recall"
  table <- if (curves) x$precision_recall else x$scores
  if (!nrow(table)) abort("This study has no curves: no method ranks the pairs, or curves = FALSE.")
  axes <- if (curves) c("recall", "precision") else c("nobs", which)
  titles <- if (curves) paste0(table$scenario, ", n = ", table$nobs) else table$scenario
  panels <- split(table, factor(titles, unique(titles)))
  old <- graphics::par(mfrow = grDevices::n2mfrow(length(panels)))
  on.exit(graphics::par(old))
  for (title in names(panels)) draw_scores(panels[[title]], axes, unique(table$method), title)
  invisible(x)
}

# A line for each method, with bars of two Monte-Carlo standard errors.
draw_scores <- function(table, axes, methods, title) {
  across <- table[[axes[1]]]
  values <- table[[axes[2]]]
  margin <- 2 * table[[paste0(axes[2], "_se")]]
  number <- match(table$method, methods)
  colours <- rep_len(group_colours[-4], length(methods))
  graphics::plot(
    across, values, log = if (axes[1] == "nobs" && all(across > 0)) "x" else "", pch = number,
    ylim = range(0, values, values + margin, finite = TRUE), col = colours[number],
    xlab = axes[1], ylab = axes[2], main = title
  )
  graphics::segments(across, values - margin, across, values + margin, col = colours[number])
  for (rows in split(order(across), number[order(across)])) {
    graphics::lines(across[rows], values[rows], col = colours[number[rows[1]]])
  }
  graphics::legend("bottomleft", methods, col = colours, pch = seq_along(methods), bty = "n")
}

encode_scenarios <- function(scenarios) {
  scenarios <- as.list(c(scenarios))
  if (!length(scenarios)) abort("Give at least one scenario.")
  labels <- names(scenarios) %or% character(length(scenarios))
  for (k in which(!nzchar(labels))) {
    labels[k] <- if (is.character(scenarios[[k]])) scenarios[[k]] else paste0("scenario", k)
  }
  if (anyDuplicated(labels)) abort("Several scenarios have the same name. Give each its own.")
  stats::setNames(lapply(scenarios, encode_scenario), labels)
}

encode_scenario <- function(scenario) {
  if (!is.function(scenario)) return(scenario)
  function(arguments) {
    set.seed(arguments$seed)
    drawn <- do.call(scenario, as.list(arguments$nobs))
    if (!is.list(drawn) || length(drawn) != 2) abort("A scenario must return list(data, truth).")
    list(data = drawn[[1]], truth = as_graph(drawn[[2]]))
  }
}

# For calls that seed R's generator: the user's stream of random numbers is left as it was.
call_keeping_seed <- function(task, ...) {
  if (!exists(".Random.seed", globalenv())) stats::runif(1)
  before <- get(".Random.seed", globalenv())
  on.exit(assign(".Random.seed", before, globalenv())) # nolint: object_name_linter.
  call_python(task, ...)
}

print_text <- function(x) {
  cat(x$text, "\n", sep = "")
  invisible(x)
}
