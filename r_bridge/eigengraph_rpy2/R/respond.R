# Runs one task, and leaves the session's workspace, search path and random state as they were.

respond <- function(request, tasks) {
  task <- tasks[[request$.task]]
  if (!nzchar(system.file(package = task$package))) {
    return(list(.missing = task$package))
  }
  warnings <- character()
  note <- function(condition) {
    warnings <<- c(warnings, conditionMessage(condition))
    invokeRestart("muffleWarning")
  }
  reply <- tryCatch(
    withCallingHandlers(suppressMessages(run_task(task, request)), warning = note),
    error = function(condition) list(.error = conditionMessage(condition)),
    interrupt = function(condition) list(.error = "it was interrupted")
  )
  c(reply, list(.warnings = unique(warnings), .package = task$package))
}

run_task <- function(task, request) {
  restore_random_state <- keep_random_state()
  on.exit(restore_random_state())
  loadNamespace(task$package)
  set.seed(request$.seed, "Mersenne-Twister", "Inversion", "Rejection")
  arguments <- request[!startsWith(names(request), ".")]
  start <- Sys.time()
  utils::capture.output(reply <- do.call(task$run, arguments))
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  version <- sprintf("%s %s (R %s)", task$package, getNamespaceVersion(task$package), getRversion())
  c(reply, list(.seconds = seconds, .version = version))
}

keep_random_state <- function() {
  state <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  function() {
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(state)) {
      rm(list = ".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", state, globalenv())
    }
  }
}
