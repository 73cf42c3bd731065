#' Write a fit to a file, and read it back
#'
#' `save_fit()` writes everything but the data as JSON, which `load_fit()` and Python's
#' `eigengraph.load` read. Within R, [saveRDS()] serves as well. `export_fit()` writes the edges for
#' other programs, and `report()` one HTML page with the summary, the communities and plots.
#'
#' Of a fit with over 5000 edges, `save_fit()` may keep only the variances of the weights. [vcov()]
#' and [wald_test()] then refuse the loaded fit, and sums in [centrality()] have no standard errors.
#'
#' @inheritParams wald_test
#' @inheritParams centrality
#' @param file A path. Without one, `export_fit()` returns the text.
#' @param format `"csv"`, `"json"`, `"graphml"` or `"latex"`. By default it follows the suffix.
#' @param coordinates The places of the nodes, as for [plot.eigengraph()].
#' @param title The page's heading.
#' @param groups Colours the graph's nodes, as for [plot.eigengraph()]. By default the communities
#'   do.
#' @param analyses A list of further analyses, as for [methods_paragraph()].
#' @return `load_fit()` returns a fit. The others return `file`, invisibly.
#' @examplesIf eigengraph_available()
#' fit <- reconstruct(attitude[1:4])
#' cat(export_fit(fit, format = "latex"))
#' load_fit(save_fit(fit, tempfile(fileext = ".json")))
#' @export
save_fit <- function(fit, file) write_fit(fit, "save", as_path(file), list())

#' @rdname save_fit
#' @export
load_fit <- function(file) as_fit(call_python("load", file = as_path(file)))

#' @rdname save_fit
#' @export
export_fit <- function(fit, file = NULL, format = NULL, level = 0.95) {
  check_fraction(level, "level")
  if (!is.null(file)) file <- as_path(file)
  write_fit(fit, "export", file, list(format = format, alpha = 1 - level))
}

#' @rdname save_fit
#' @export
report <- function(fit, file, coordinates = NULL, level = 0.95, title = NULL, groups = NULL,
                   analyses = list()) {
  require_whole(fit)
  check_fraction(level, "level")
  if (!is.null(coordinates)) {
    places <- unname(given_places(fit$nodes, coordinates))
    coordinates <- lapply(asplit(places, 1), as.vector)
  }
  options <- list(
    coordinates = coordinates, alpha = 1 - level, title = title,
    groups = node_groups(groups, fit$nodes)
  )
  accounts <- c(as.list(attr(groups, "account")), analysis_accounts(analyses))
  file <- as_path(file)
  ask_fit(fit, "report", file = file, options = given(options), analyses = accounts)
  invisible(file)
}

write_fit <- function(fit, method, file, options) {
  require_whole(fit)
  text <- ask_fit(fit, "write", method = method, file = file, options = given(options))
  if (is.null(file)) text else invisible(file)
}

require_whole <- function(fit) {
  require_state(fit, "all that this file would hold (as.data.frame() gives its edges)")
}

as_path <- function(file) {
  if (!is.character(file) || length(file) != 1 || is.na(file)) abort("file must be one path.")
  path.expand(file)
}
