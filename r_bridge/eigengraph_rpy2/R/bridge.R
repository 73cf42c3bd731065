# Both backends evaluate this file. Given its folder, it makes the function from the bytes of a
# request to those of the reply. The code lives below the base environment, out of reach of the
# caller's own definitions.

function(folder) {
  code <- new.env(parent = baseenv())
  for (file in c("wire.R", "respond.R", "tasks.R")) {
    sys.source(file.path(folder, file), code)
  }
  function(bytes) code$encode(code$respond(code$decode(bytes), code$tasks))
}
