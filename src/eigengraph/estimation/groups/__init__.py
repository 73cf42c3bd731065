"""The comparison of the weights of two or more groups."""
