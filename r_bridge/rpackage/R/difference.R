#' Test whether groups have the same graph
#'
#' Compares the weights of all pairs between two or more groups, so no sparse model needs to fit. By
#' default a group's weights are the entries of the matrix logarithm of its own correlations,
#' corrected for a small bias. The global test takes the largest chi-squared of any pair, and gets
#' its p-value by permutations. A difference is the later group's weight less the earlier one's.
#' igraph also exports a
#' `difference`; write `eigengraph::difference` if it is attached.
#'
#' The table has the edges of the pooled groups, and any other pair with an adjusted p-value of 0.1
#' or less. The adjustment covers all the compared pairs.
#'
#' A group's total strength is a sum of its weights, each multiplied by its sign in the pooled
#' groups. The sum is over the pooled edges, and any other pair with an adjusted p-value of 0.01 or
#' less. [centrality()] gives each node's strength and expected influence in
#' each group, with adjusted tests, and [methods_paragraph()] says what was done.
#'
#' @param first,second The groups' data, with the same columns: tables, multiple imputations, or
#'   results of [prepare()] or [covariance()]. Fits will not do, since they hold no rows.
#' @param ... For `difference()`, further groups, without names. Once an unnamed argument is a
#'   graph, or is not a table, it and the later ones are taken for `support`, `forbidden` and so on.
#'   For `plot()`, passed to [graphics::title()]; otherwise it must be empty.
#' @param support,forbidden Compare only these pairs, or all but these: [graphs][eigengraph-graphs].
#' @param link The common link, as a power or its name; `"markov"` compares partial correlations,
#'   and `"power"` estimates it from the pooled groups.
#' @param factors The number of hidden factors to take out first, or `"auto"`.
#' @param pair_tests As for [reconstruct()].
#' @param paired For the same subjects in several groups: the columns that identify them, or `TRUE`
#'   for rows in the same order. Subjects in only one group are used too. `FALSE` says that the
#'   groups are independent although they share identifiers.
#' @param seed Seeds the permutations. With `NULL` it is drawn from R's generator.
#' @param adjust The correction of the edges' p-values: `"holm"`, `"bonferroni"`, `"BH"` or `"BY"`.
#' @param alpha The level of `reject`. The intervals in `edges` have the level `1 - alpha`.
#' @param x,object A difference.
#' @param which The `"estimates"` with their intervals, or the `"graph"` of those that are rejected.
#'   Of three or more groups, each edge shows its most significant contrast. `"groups"` draws the
#'   groups side by side, on one layout and one scale of widths, and marks the edges that differ.
#' @param titles For `"groups"`, the name of each group.
#' @param parm,level,digits,complete As for the [methods of a fit][eigengraph-methods].
#' @param coordinates,groups As for [plot.eigengraph()].
#' @return A list of class `eigengraph_difference`:
#'
#'   * `edges`: a row for each edge, which `as.data.frame()` also gives. For three or more groups it
#'     has their weights, and Wald's test that these are equal;
#'   * `contrasts`: a row for each edge between each two groups, as in `coef()` and `confint()`;
#'   * `global_test`: the test that all the weights are equal;
#'   * `strength_test`: the test that the total strengths are equal, with the groups' `strengths`,
#'     the second's `difference` from the first, its `std_err` and `conf_int`, and all `contrasts`;
#'   * `centrality`, `centrality_contrasts`: a row for each node, and for each node between each two
#'     groups, at the level `alpha`;
#'   * `groups`: each group's fit; `first` and `second` are the first two.
#' @examplesIf eigengraph_available()
#' w <- simulate_graph("kite") / 2
#' first <- simulate_data(w, 3000, seed = 1)
#' w[4, 5] <- w[5, 4] <- 0
#' found <- difference(first, simulate_data(w, 3000, seed = 2))
#' found
#' plot(found, "groups")
#' centrality(found)[c("node", "strength_difference", "strength_p_adjusted")]
#' difference(first[1:1000, ], first[1001:2000, ], simulate_data(w, 1000, seed = 3))$contrasts
#' @export
difference <- function(first, second, ..., support = NULL, forbidden = NULL, link = "auto",
                       factors = 0, adjust = "holm", alpha = 0.05, pair_tests = FALSE,
                       paired = NULL, seed = 0) {
  if (missing(second)) {
    abort("Give each group as an argument of its own, as in difference(groups[[1]], groups[[2]]).")
  }
  if (inherits(first, "eigengraph") || inherits(second, "eigengraph")) {
    abort(paste(
      "difference() needs each group's data, not its fit, which holds no rows. Pass the tables or",
      "observations that you gave to reconstruct()."
    ))
  }
  further <- dots_with_gaps(...)
  others <- further_groups(further, first)
  named <- mget(intersect(names(match.call()), positional_options))
  options <- match_options(c(further[!others], named))
  check_fraction(options$alpha, "alpha")
  passed <- with_graphs(c(
    options[c("support", "forbidden", "link", "factors")],
    list(
      adjust = python_adjustment(options$adjust), paired = flag_or_columns(paired, first),
      seed = python_seed(seed)
    )
  ))
  found <- call_python(
    "difference",
    groups = unname(c(list(first, second), further[others])), options = passed,
    alpha = options$alpha, pair_tests = as_flag(options$pair_tests, "pair_tests")
  )
  found$groups <- lapply(found$groups, as_fit)
  found[c("first", "second")] <- found$groups[1:2]
  structure(c(found, options[c("adjust", "alpha")]), class = "eigengraph_difference")
}

python_adjustment <- function(adjust) {
  adjustments <- c(BH = "fdr_bh", BY = "fdr_by")
  if (isTRUE(adjust %in% names(adjustments))) adjustments[[adjust]] else adjust
}

#' @rdname difference
#' @export
print.eigengraph_difference <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  refuse_dots(...)
  counts <- sprintf("%.0f", vapply(group_fits(x), function(fit) as.double(fit$nobs), 0))
  two <- length(counts) == 2
  cat(sprintf(
    "Difference of %s graphs: %d nodes, %d edges, n = %s and %s\n",
    if (two) "two" else length(counts), length(x$first$nodes), nrow(x$edges),
    toString(utils::head(counts, -1)), utils::tail(counts, 1)
  ))
  print_global_test(x, digits)
  print_strength_test(x[["strength_test"]], digits)
  if (nrow(x$edges)) {
    link <- sprintf("power of f: %.2f", x$first$link$power)
    if (x$first$estimator == "logarithm") link <- "logarithm of the correlations"
    cat(sprintf("\nWeights (%s; adjustment: %s):\n", link, x$adjust))
    if (two) print_differences(x$edges, digits) else print_several(x, digits)
  }
  cat("\n", x$notes, "\n", sep = "")
  invisible(x)
}

# A difference that version 0.2.0 stored has no `groups` or `contrasts`, and a chi-squared test.
group_fits <- function(difference) difference[["groups"]] %or% difference[c("first", "second")]

contrast_table <- function(difference) difference[["contrasts"]] %or% difference$edges

print_global_test <- function(difference, digits) {
  test <- difference$global_test
  if (is.null(difference[["groups"]]) || !is.null(test$reason)) {
    return(print_test("Global test", test, digits))
  }
  cat(sprintf(
    "Global test: largest chi-squared %s, p-value by permutations: %s\n",
    format(test$statistic, digits = digits), format.pval(test$p_value, digits = digits)
  ))
}

# A difference that an earlier release stored has no such test.
print_strength_test <- function(test, digits) {
  if (is.null(test) || !is.null(test$reason)) return(print_test("Strength test", test, digits))
  cat(sprintf(
    "Total strengths: %s, p-value: %s\n",
    toString(format(test$strengths, digits = digits)), format.pval(test$p_value, digits = digits)
  ))
}

print_differences <- function(edges, digits) {
  table <- data.matrix(edges[c("first", "second", "difference", "std_err", "tau", "p_adjusted")])
  table[, 1:4] <- round(table[, 1:4], digits)
  titles <- c("First", "Second", "Diff.", "Std. Error", "t value", "Adjusted p")
  dimnames(table) <- list(edge_names(edges), titles)
  stats::printCoefmat(
    table, digits = digits, cs.ind = 1:4, tst.ind = 5, P.values = TRUE, has.Pvalue = TRUE
  )
}

print_several <- function(difference, digits) {
  edges <- difference$edges
  contrasts <- difference$contrasts
  signs <- ifelse(contrasts$difference > 0, "<", ">")
  orders <- paste0(contrasts$first_group, signs, contrasts$second_group)
  significant <- matrix(ifelse(contrasts$reject, orders, NA), nrow(edges))
  table <- cbind(
    format(round(data.matrix(edges[names(difference$groups)]), digits)),
    format(round(edges$statistic, 2)),
    format.pval(edges$p_adjusted, digits = max(1, digits - 1)),
    apply(significant, 1, function(found) paste(stats::na.omit(found), collapse = " "))
  )
  titles <- c(paste("Group", seq_along(difference$groups)), "Chisq", "Adjusted p", "Differ")
  dimnames(table) <- list(edge_names(edges), titles)
  print(table, quote = FALSE, right = TRUE)
}

#' @rdname difference
#' @export
summary.eigengraph_difference <- function(object, ...) {
  refuse_dots(...)
  object
}

#' @rdname difference
#' @export
coef.eigengraph_difference <- function(object, complete = TRUE, ...) {
  refuse_dots(...)
  contrasts <- contrast_table(object)
  names <- edge_names(contrasts)
  if (length(group_fits(object)) > 2) {
    names <- sprintf("%s: %d - %d", names, contrasts$second_group, contrasts$first_group)
  }
  stats::setNames(contrasts$difference, names)
}

#' @rdname difference
#' @export
confint.eigengraph_difference <- function(object, parm, level = 0.95, ...) {
  refuse_dots(...)
  trusted <- all(vapply(group_fits(object), function(fit) is.null(fit$problem), NA))
  errors <- contrast_table(object)$std_err * if (trusted) 1 else NA
  intervals <- t_intervals(coef(object), errors, object$df_resid, level)
  if (missing(parm)) intervals else intervals[parm, , drop = FALSE]
}

#' @export
as.data.frame.eigengraph_difference <- function(x, ...) plain_frame(x$edges, ...)

# The table of centrality(), with its intervals and its decisions at this level.
difference_centrality <- function(difference, level, groups) {
  if (!is.null(groups)) abort("A difference has no bridge centralities, so groups must be NULL.")
  check_fraction(level, "level")
  table <- stored_part(difference, "centrality", "centralities")
  for (measure in c("strength_", "expected_influence_")) {
    column <- function(name) paste0(measure, name)
    adjusted <- table[[column("p_adjusted")]]
    table[[column("reject")]] <- !is.na(adjusted) & adjusted <= 1 - level
    if (length(difference$groups) == 2) {
      table[column(c("ci_lower", "ci_upper"))] <- t_intervals(
        table[[column("difference")]], table[[column("std_err")]], difference$df_resid, level
      )
    }
  }
  table
}

difference_paragraph <- function(difference) stored_part(difference, "paragraph", "paragraph")

stored_part <- function(difference, name, words) {
  if (is.null(difference[[name]])) {
    abort(sprintf(
      "An earlier release made this difference, which holds no %s. Run difference() again.", words
    ))
  }
  difference[[name]]
}
