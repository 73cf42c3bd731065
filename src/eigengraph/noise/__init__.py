"""The covariance of K̂ for rows, series, clusters and imputations, on arrays alone."""
