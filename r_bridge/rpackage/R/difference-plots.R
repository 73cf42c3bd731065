# The plots of a difference.

#' @rdname difference
#' @export
plot.eigengraph_difference <- function(x, which = c("estimates", "graph", "groups"),
                                       coordinates = NULL, level = 0.95, groups = NULL, ...,
                                       titles = NULL) {
  # "g" and "gr" meant "graph" before there was a third kind.
  which <- if (identical(which, "g") || identical(which, "gr")) "graph" else match.arg(which)
  if (!is.null(titles) && which != "groups") abort("titles go with which = \"groups\".")
  fits <- group_fits(x)
  label <- if (length(fits) == 2) "Second less first" else "Most significant contrast"
  contrasts <- contrast_table(x)
  rows <- strongest_contrasts(contrasts, nrow(x$edges))
  rejected <- contrasts$reject[rows]
  if (which == "estimates") {
    fills <- ifelse(rejected, "black", "white")
    draw_estimates(coef(x)[rows], confint(x, rows, level), label, fills, ...)
    return(invisible(x))
  }
  weights <- lapply(fits, function(fit) edge_matrix(x$first, unname(coef(fit))))
  sizes <- Reduce(`+`, lapply(weights, abs))
  layout <- place_nodes(sizes, coordinates)
  groups <- node_groups(groups, x$first$nodes)
  if (which == "graph") {
    differences <- edge_matrix(x$first, ifelse(rejected, contrasts$difference[rows], 0))
    draw_graph(differences, layout, label, groups, ..., background = sizes != 0)
  } else {
    marked <- edge_matrix(x$first, as.double(x$edges$reject)) != 0
    draw_groups(weights, layout, groups, marked, panel_titles(fits, titles), x$alpha, ...)
  }
  invisible(x)
}

# For each of the `count` edges, the row of its most significant contrast.
strongest_contrasts <- function(contrasts, count) {
  sizes <- matrix(abs(replace(contrasts$tau, is.na(contrasts$tau), 0)), count)
  seq_len(count) + count * (max.col(sizes, "first") - 1)
}

panel_titles <- function(fits, titles) {
  titles <- titles %or% paste("Group", seq_along(fits))
  if (length(titles) != length(fits)) {
    abort(sprintf("titles must hold a name for each of the %d groups.", length(fits)))
  }
  sprintf("%s (n = %.0f)", titles, vapply(fits, function(fit) as.double(fit$nobs), 0))
}

# A panel for each matrix of `weights`, and one legend to their right.
draw_groups <- function(weights, layout, groups, marked, titles, alpha, ...) {
  count <- length(weights)
  columns <- if (count <= 3) count else min(ceiling(sqrt(count)), 4)
  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old))
  graphics::par(mfrow = c(ceiling(count / columns), columns), cex = 0.9)
  graphics::par(omi = c(0.3, 0, if (...length()) 0.4 else 0, legend_width("Weight", groups)))
  values <- unlist(lapply(weights, function(matrix) matrix[matrix != 0]))
  for (k in seq_len(count)) {
    draw_graph(
      weights[[k]], layout, NULL, groups,
      main = titles[k], font.main = 1, cex.main = 1, keys = values, marked = marked
    )
  }
  graphics::title(..., outer = TRUE)
  caption <- if (any(marked)) "The edges on a yellow band differ" else "No edge differs"
  graphics::mtext(sprintf("%s (adjusted p <= %g)", caption, alpha), 1, 0.3, outer = TRUE, cex = 0.8)
  graphics::par(fig = c(0, 1, 0, 1), mai = c(0, 0, 0.6, 0), new = TRUE, xpd = NA)
  graphics::plot.new()
  draw_legend(values, "Weight", groups, group_styles(groups)$pch)
}
