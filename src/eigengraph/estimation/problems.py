"""The reasons for which p-values and intervals are withheld."""

NOT_UNIQUE = (
    "The fit on this support is not unique: other weights on it explain the data exactly as well."
)
NEARLY_NOT_UNIQUE = (
    "The fit on this support is nearly not unique: within the noise, a second matrix on it "
    "commutes with K. Grids, chains and trees do this on large supports, as does any graph with "
    "too few rows. Try a smaller support, or the likelihood."
)
FLAT = (
    "The fit is nearly not unique: most eigenvalues of K are equal within their noise, as they are "
    "with one common factor or too few rows, so many graphs commute with it."
)
DOMINANT_FACTOR = (
    "K is too close to singular for reliable standard errors: one common factor dominates, or a "
    "column is all but a sum of others. Take differences, or regress the factor out."
)
NOT_CONVERGED = "The fit did not converge."
SINGLE_EDGE = "The normalisation alone fixes these weights, so there is nothing to test."
ZERO_SUM = (
    "The weights sum to about zero under this normalisation, which makes them arbitrarily large. "
    "Use another normalization: 'random' (with a new seed, if this was one), or your own."
)

#: The problems that another link or another support may not have, each as a clause.
NUMERICAL = {
    NOT_UNIQUE: "the fit was not unique",
    DOMINANT_FACTOR: "the fitted covariance was too close to singular",
    NOT_CONVERGED: "the fit did not converge",
}

#: A test of fit below this level is a warning.
POOR_FIT = 1e-3


def first_of(*checks: tuple[bool, str]) -> str | None:
    """Return the first problem that is found, from pairs of whether it is and what it is."""
    return next((problem for found, problem in checks if found), None)
