.libPaths(character(), include.site = FALSE)
