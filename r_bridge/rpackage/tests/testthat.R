library(testthat)
library(eigengraph)

results <- as.data.frame(test_check("eigengraph"))

# Debian does not carry GGMselect, so no machine is required to have it.
skipped <- results$test[results$skipped & !grepl("GGMselect", results$test)]
if (Sys.getenv("EIGENGRAPH_REQUIRE_R") == "1" && length(skipped)) {
  stop("These tests must not be skipped: ", toString(skipped))
}
