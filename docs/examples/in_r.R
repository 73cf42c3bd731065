# The process that runs a page's R blocks: Rscript in_r.R FOLDER LIBRARY NUMBER...
# It runs each FOLDER/NUMBER.R as if it were typed, and writes its text, error and figures beside it.

local({
  arguments <- commandArgs(trailingOnly = TRUE)
  .libPaths(c(arguments[2], .libPaths()))
  options(width = as.integer(Sys.getenv("COLUMNS")))

  show_warning <- function(condition) {
    cat("Warning: ", conditionMessage(condition), "\n", sep = "")
    invokeRestart("muffleWarning")
  }
  show_message <- function(condition) {
    if (!inherits(condition, "packageStartupMessage")) cat(conditionMessage(condition))
    invokeRestart("muffleMessage")
  }

  for (number in arguments[-(1:2)]) {
    stem <- file.path(arguments[1], number)
    png(paste0(stem, "-%d-figure.png"), width = 7, height = 5, units = "in", res = 130)
    text <- capture.output(tryCatch(
      withCallingHandlers(
        invisible(source(paste0(stem, ".R"), print.eval = TRUE, encoding = "UTF-8")),
        warning = show_warning, message = show_message
      ),
      error = function(condition) {
        writeLines(paste("Error:", conditionMessage(condition)), paste0(stem, ".error"))
      }
    ))
    graphics.off()
    writeLines(text, paste0(stem, ".txt"))
  }
})
