session <- new.env(parent = emptyenv())

environment_name <- "r-eigengraph"

#' Install the Python side
#'
#' `install_eigengraph()` installs the Python package, with its extra `formats`, into the virtual
#' environment `"r-eigengraph"`. This package then uses it, unless `RETICULATE_PYTHON` or
#' [reticulate::use_python()] names another Python, or reticulate finds a virtual environment that
#' is active or in the working folder. Run it again to update.
#' `eigengraph_available()` tells whether the Python side loads.
#'
#' @param from The folder of a clone of the project, a wheel built from it, or its git URL.
#' @param python The Python, 3.10 or later, from which to make the environment. By default,
#'   `python3` or `python` on the path.
#' @return `install_eigengraph()` returns the environment's Python, invisibly.
#'   `eigengraph_available()` returns `TRUE` or `FALSE`.
#' @examples
#' \dontrun{
#' install_eigengraph("path/to/clone")
#' }
#' @export
install_eigengraph <- function(from, python = NULL) {
  source <- pip_source(from)
  if (!reticulate::virtualenv_exists(environment_name)) {
    folder <- file.path(path.expand(reticulate::virtualenv_root()), environment_name)
    run_python(base_python(python), c("-m", "venv", folder))
  }
  target <- reticulate::virtualenv_python(environment_name)
  run_python(target, c("-m", "pip", "install", with_formats(source)))
  # pip leaves an installed package alone when a new revision has the same version number.
  run_python(target, c("-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps", source))
  if (reticulate::py_available()) message("Restart R to use what was installed.")
  invisible(target)
}

#' @rdname install_eigengraph
#' @export
eigengraph_available <- function() {
  !is.null(tryCatch(python_side(), eigengraph_error = function(condition) NULL))
}

# Never a bare name: on PyPI that would be someone else's package.
pip_source <- function(from) {
  if (!is.character(from) || length(from) != 1 || is.na(from)) {
    abort("from must be one path or git URL.")
  }
  if (grepl("^[a-z+]+://", from)) return(paste0("git+", sub("^git[+]", "", from)))
  if (grepl("^[[:alnum:]._-]+@[[:alnum:].-]+:", from)) {
    return(paste0("git+ssh://", sub(":/?", "/", from)))
  }
  is_wheel <- endsWith(from, ".whl") && file.exists(from)
  if (!is_wheel && !file.exists(file.path(from, "pyproject.toml"))) {
    abort(sprintf("'%s' is not the top folder of a clone, a wheel or a git URL.", from))
  }
  normalizePath(from)
}

# read_table() needs this extra for the files of SPSS, Stata, SAS and R.
with_formats <- function(source) {
  if (startsWith(source, "git+")) return(paste("eigengraph[formats] @", source))
  paste0(source, "[formats]")
}

base_python <- function(python) {
  check <- shQuote("import sys; sys.exit(sys.version_info < (3, 10))")
  for (candidate in Filter(nzchar, Sys.which(path.expand(python %or% c("python3", "python"))))) {
    if (system2(candidate, c("-c", check), stdout = FALSE, stderr = FALSE) == 0) return(candidate)
  }
  abort("Python 3.10 or later was not found. Install it, and give its path as python.")
}

run_python <- function(python, arguments, stdout = "") {
  # Under R's library path, a Python from pyenv loads the system's libpython, and pip fails.
  path <- if (Sys.info()[["sysname"]] == "Linux") {
    home <- system2(python, c("-c", shQuote("import sys; print(sys.base_prefix)")), stdout = TRUE)
    folders <- Filter(nzchar, c(file.path(home, "lib"), Sys.getenv("LD_LIBRARY_PATH")))
    paste0("LD_LIBRARY_PATH=", shQuote(paste(folders, collapse = ":")))
  }
  if (system2(python, shQuote(arguments), stdout, env = as.character(path)) != 0) {
    abort(paste("This command failed:", python, paste(arguments, collapse = " ")), input = FALSE)
  }
}

python_side <- function() {
  if (is.null(session$module)) {
    session$module <- tryCatch(start_python(), error = function(condition) {
      used <- if (reticulate::py_available()) reticulate::py_config()$python
      abort(paste(load_advice(used), conditionMessage(condition), sep = "\n"), input = FALSE)
    })
    reg.finalizer(session, end_python, onexit = TRUE)
  }
  session$module
}

# reticulate prefers an active virtual environment, or one in the working folder, to ours.
load_advice <- function(used) {
  ours <- if (reticulate::virtualenv_exists(environment_name)) {
    reticulate::virtualenv_python(environment_name)
  }
  # The folders are compared, since the Pythons of two environments can be links to one file.
  folders <- normalizePath(dirname(as.character(c(used, ours))), mustWork = FALSE)
  remedy <- if (is.null(ours) || anyDuplicated(folders)) {
    paste(
      "Install it with eigengraph::install_eigengraph(\"<clone or git URL>\"), or set",
      "RETICULATE_PYTHON to a Python that has it."
    )
  } else {
    sprintf("To use the one that install_eigengraph() made, set RETICULATE_PYTHON to %s.", ours)
  }
  where <- if (is.null(used)) "since no Python started" else paste("in the Python", used)
  sprintf("The Python package eigengraph did not load %s. %s Then restart R.", where, remedy)
}

# R quits without Python's exit handlers. joblib leaves its temporary folders to them, and would
# otherwise report those as leaked.
end_python <- function(session) {
  if (reticulate::py_available()) {
    try(reticulate::import("atexit")$`_run_exitfuncs`(), silent = TRUE)
  }
}

start_python <- function() {
  # Left alone, reticulate downloads a Python of its own, which cannot have eigengraph.
  guards <- c(RETICULATE_USE_MANAGED_VENV = "no", RETICULATE_MINICONDA_ENABLED = "FALSE")
  guards <- guards[!nzchar(Sys.getenv(names(guards)))]
  if (length(guards)) do.call(Sys.setenv, as.list(guards))
  on.exit(Sys.unsetenv(as.character(names(guards))))
  # reticulate looks for the environment "r-<module>" of the first module that it imports.
  reticulate::import("eigengraph")
  reticulate::import_from_path("eigengraph_r", system.file("python", package = "eigengraph"))
}

call_python <- function(task, ...) {
  arguments <- to_python(list(...))
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  reply <- python_side()$run(task, arguments, libraries)
  for (message in reply$warnings) {
    warning(warningCondition(message, class = "eigengraph_warning"))
  }
  if (!is.null(reply$error)) abort(reply$error, reply$input)
  from_python(reply$value)
}

abort <- function(message, input = TRUE) {
  stop(errorCondition(message, class = c(if (input) "eigengraph_input_error", "eigengraph_error")))
}

# So that set.seed() governs Python's random numbers too.
python_seed <- function(seed) seed %or% sample.int(.Machine$integer.max, 1)
