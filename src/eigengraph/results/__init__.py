"""The labelled results that users receive: of one fit, of a path, and of a comparison."""
