"""How often independent columns get an edge, under each kind of noise.

The logarithm tests correlations at a false discovery rate of 0.1, so it should find an edge in
about a tenth of such tables at most. The last column is for the logarithm's 95% intervals on all
pairs, whose true weights are 0.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import common
import eigengraph as eg

SIZE = 20


def series(persistence, nobs, size, rng):
    shocks = rng.normal(size=(nobs + 100, size))
    return eg.Covariance(lfilter([1], [1, -persistence], shocks, axis=0)[100:])


def mixed_series(rng):
    """Half of the columns have the autocorrelation 0.95, and the others none."""
    rows = rng.normal(size=(400, SIZE))
    rows[:, ::2] = lfilter([1], [1, -0.95], rows[:, ::2], axis=0)
    return eg.Covariance(rows[100:])


def clusters(count, size, share, rng):
    """Groups of 15 rows, where this share of the variance is the group's."""
    group = np.repeat(np.arange(count), 15)
    common_part = rng.normal(scale=np.sqrt(share), size=(count, size))
    own_part = rng.normal(scale=np.sqrt(1 - share), size=(len(group), size))
    return eg.Covariance(common_part[group] + own_part, groups=group)


def weighted(rng):
    """Every tenth row weighs twenty times as much as the others."""
    weights = np.where(np.arange(600) % 10, 1, 20)
    return eg.Covariance(rng.normal(size=(600, SIZE)), weights=weights)


def plain(nobs, size, rng):
    return eg.Covariance(rng.normal(size=(nobs, size)))


def ordinal(rng):
    return eg.Covariance(np.digitize(rng.normal(size=(300, 15)), [-0.8, 0, 0.7, 1.4]), ordinal=True)


TABLES = {
    "plain rows, 600 x 20": partial(plain, 600, SIZE),
    "plain rows, 25 x 60": partial(plain, 25, 60),
    "six rows, 6 x 30": partial(plain, 6, 30),
    "unequal weights, 600 x 20": weighted,
    "40 clusters, 600 x 20": partial(clusters, 40, SIZE, 0.5),
    "20 tight clusters, 300 x 50": partial(clusters, 20, 50, 0.8),
    "40 tight clusters, 600 x 120": partial(clusters, 40, 120, 0.8),
    "40 clusters, from loose to tight": partial(clusters, 40, SIZE, np.linspace(0, 0.9, SIZE)),
    "AR(0.8), 500 x 20": partial(series, 0.8, 500, SIZE),
    "AR(0.8), 100 x 20": partial(series, 0.8, 100, SIZE),
    "AR(0.7), 80 x 50": partial(series, 0.7, 80, 50),
    "AR(0.95), 200 x 30": partial(series, 0.95, 200, 30),
    "AR(0.95) or none, 300 x 20": mixed_series,
    "ordinal items, 300 x 15": ordinal,
}


def measure(table, rng):
    observations = table(rng)
    record = {
        method: len(eg.reconstruct(observations, method=method).pairs) > 0
        for method in ("auto", "logarithm")
    }
    every_pair = 1 - np.eye(observations.size)
    fit = eg.reconstruct(observations, method="logarithm", support=every_pair, normalization="link")
    return record | {"coverage": np.mean(fit.pvalues > 0.05)}


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    draws = 2 if options.quick else 300
    with common.output(options.quick) as output:
        rows = [
            {"table": name}
            | common.means(common.replicate(partial(measure, table), draws, options.n_jobs))
            for name, table in TABLES.items()
        ]
        output.table("false_edges", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
