"""Tables of other libraries."""

import numpy as np
import pytest

from eigengraph.tables.frames import as_frame, without_polars


def test_the_wide_integers_of_polars_and_its_lazy_frames():
    pl = pytest.importorskip("polars", minversion="1.20")
    small, large = [3, None, -5], [2**100, 2**100 + 1, 7]
    table = pl.DataFrame({"small": small, "large": large}, {"small": pl.Int128, "large": pl.Int128})
    frame = as_frame(table.lazy())
    np.testing.assert_array_equal(frame["small"], [3, np.nan, -5])
    assert frame["large"].tolist() == large
    assert without_polars(table["large"]).tolist() == large
