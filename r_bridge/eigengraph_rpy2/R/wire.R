# Named arrays as bytes. wire.py describes the format and is its other end.

decode <- function(bytes) {
  stream <- rawConnection(bytes, "rb")
  on.exit(close(stream))
  integers <- function(count) readBin(stream, "integer", count, size = 4, endian = "little")
  values <- list()
  for (index in seq_len(integers(1))) {
    name <- readBin(stream, "character")
    is_text <- integers(1) == 1
    shape <- integers(integers(1))
    if (is_text) {
      value <- readBin(stream, "character", prod(shape))
      Encoding(value) <- "UTF-8"
    } else {
      value <- readBin(stream, "double", prod(shape), size = 8, endian = "little")
    }
    if (length(shape) > 1) dim(value) <- shape
    values[[name]] <- value
  }
  values
}

encode <- function(values) {
  stream <- rawConnection(raw(), "wb")
  on.exit(close(stream))
  integers <- function(...) writeBin(as.integer(c(...)), stream, size = 4, endian = "little")
  values <- Filter(Negate(is.null), values)
  integers(length(values))
  for (name in names(values)) {
    value <- values[[name]]
    shape <- if (is.null(dim(value))) length(value) else dim(value)
    writeBin(name, stream)
    integers(is.character(value), length(shape), shape)
    if (is.character(value)) {
      writeBin(enc2utf8(value), stream, useBytes = TRUE)
    } else {
      writeBin(as.double(value), stream, size = 8, endian = "little")
    }
  }
  rawConnectionValue(stream)
}
