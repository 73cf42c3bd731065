"""The logarithm of the correlation matrix: its derivative, and the rule for its edges."""
