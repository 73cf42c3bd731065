"""Short samples of the real tables: the default and the logarithm beside GGMselect and huge.

FOLDER and the methods are as for real_tables.py. Each table gives three random samples with two
rows for each column, and three with half a row, but never fewer than 30 rows. The rows keep their
order. A table takes part if that is less than four fifths of its rows.
"""

import numpy as np
import pandas as pd

import common
from real_tables import available_methods, graph_of_part, parse_with_tables

ROWS_FOR_EACH_COLUMN = (2, 0.5)
FEWEST_ROWS = 30


def samples(table, per_column, draws):
    nobs = max(int(per_column * table.shape[1]), FEWEST_ROWS)
    if nobs < 0.8 * len(table):
        for seed in range(draws):
            rows = np.random.default_rng(seed).choice(len(table), nobs, replace=False)
            yield table.iloc[np.sort(rows)].reset_index(drop=True)


def scores(methods, tables, draws):
    for method, select in methods.items():
        for name, table, truth, _ in tables:
            for per_column in ROWS_FOR_EACH_COLUMN:
                for part in samples(table, per_column, draws):
                    graph, usable = graph_of_part(select, part)
                    among = np.ix_(usable, usable)
                    f1 = common.f1(graph[among], truth[among])
                    yield {"per_column": per_column, "table": name, "method": method, "f1": f1}


def means(by_table):
    """Yield each method's mean F1 over the tables, and the default's lead over it."""
    for per_column, f1 in by_table.groupby("per_column"):
        for method in f1:
            lead = f1["auto"] - f1[method]
            yield {
                "per_column": per_column,
                "method": method,
                "tables": len(f1),
                "f1": f1[method].mean(),
                "lead": lead.mean(),
                "lead_se": lead.sem(),
            }


def main():
    options, tables = parse_with_tables(common.parser(__doc__))
    methods = available_methods(options.quick, ("GGMselect C01", "huge"))
    with common.output(options.quick) as output:
        records = pd.DataFrame(scores(methods, tables, 1 if options.quick else 3))
        by_table = records.pivot_table("f1", ["per_column", "table"], "method", sort=False)
        output.table("few_rows", by_table.reset_index())
        output.table("few_rows-means", pd.DataFrame(means(by_table)))


if __name__ == "__main__":
    main()
