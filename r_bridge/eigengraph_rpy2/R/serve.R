# The Rscript backend. Each line of input names a folder that holds a request.

arguments <- commandArgs(trailingOnly = TRUE)
answer <- eval(parse(file.path(arguments[1], "bridge.R")), baseenv())(arguments[1])
input <- file("stdin", "r")
while (length(folder <- readLines(input, 1))) {
  request <- file.path(folder, "request")
  writeBin(answer(readBin(request, "raw", file.size(request))), file.path(folder, "reply"))
  cat("\n", arguments[2], "\n", sep = "")
  flush(stdout())
}
