"""Files that a live R writes."""

import sys

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError, SizeLimitError
from live_r import need_r, rscript

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("error::eigengraph.EigengraphWarning")]

WRITE = r"""
setwd(commandArgs(TRUE))
d <- data.frame(x = c(0.5, NA, 2.5), i = 1:3, ok = c(TRUE, NA, FALSE), s = c("001", "Z\u00fc", NA),
                f = factor(c("b", NA, "a")), day = as.Date("2020-01-01") + 0:2)
d$q <- structure(c(1, 99, -8), labels = c(never = 1), na_values = 99, na_range = c(-9, -1),
                 class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))
saveRDS(d, "gzip"); saveRDS(d, "xz", compress = "xz"); saveRDS(d, "old", version = 2)
saveRDS(d, "ascii", ascii = TRUE); saveRDS(d, "plain", compress = FALSE)
m <- cor(mtcars[1:3]); fit <- lm(mpg ~ wt, mtcars); f <- function(x) x
save(m, fit, f, d, file = "workspace"); saveRDS(EuStockMarkets, "series"); saveRDS(fit, "fit")

model <- glm(am ~ wt, binomial, mtcars)
pdf(NULL); dev.control("enable"); plot(1:3); picture <- recordPlot()
others <- list(as.raw(1:3), as.environment("package:stats"), 1:1e12, 2i, quote(a + b))
inner <- compiler::cmpfun(function(x) x + 1)
others$nested <- compiler::cmpfun(eval(bquote(function() .(inner)(2))))
many <- paste0("v", 1:1500); for (name in many) assign(name, 1)
suppressWarnings(save(list = c("model", "picture", "others", many, "d"), file = "crowded"))
deep <- Reduce(function(inner, k) list(inner), 1:2000, 1); save(deep, d, file = "deep")

saveRDS(10:1, "falling"); saveRDS(1:1e12, "endless"); saveRDS(c(1, 2), "two", compress = FALSE)
numbers <- c(NA, 1e5, 1 / 3, 1e-4, 123456.7, -Inf, 0.1 + 0.2, -1e-300, 0, 2e15 / 3e3)
compact <- data.frame(year = 2020:2011, large = 3e9:(3e9 - 9), text = as.character(c(NA, 2:10)),
                      spelt = as.character(numbers), sorted = sort(factor(letters[10:1])))
saveRDS(compact, "compact"); write.csv(compact, "compact.csv", row.names = FALSE)

wide <- data.frame(a = 1:2); wide$m <- cbind(lo = 3:4, hi = 5:6); wide$n <- matrix(7:10, 2)
wide$inner <- data.frame(u = c(0.5, 1.5), v = 1:2)
listed <- data.frame(a = 1:2); listed$cells <- list(1, 2:3)
save(wide, listed, d, file = "nested"); write.csv(wide, "wide.csv", row.names = FALSE)

times <- data.frame(day = structure(c(-141427, 2932896, Inf), class = "Date"))
times$parts <- as.POSIXlt(c("1969-12-31 23:59:58", NA, "2024-02-29 01:02:03"), tz = "UTC")
saveRDS(times, "times")

units <- c("secs", "mins", "hours", "days", "weeks")
spans <- data.frame(Map(function(unit) as.difftime(c(1.5, NA, -2), units = unit), units))
spans$clock <- structure(c(60, NA, 3600), units = "secs", class = c("hms", "difftime"))
saveRDS(spans, "spans")

set.seed(1); gaps <- data.frame(a = rnorm(40), b = rnorm(40), f = gl(2, 20))
gaps$a[1:8] <- NA; gaps$f[c(2, 30)] <- NA
filled <- lapply(1:3, function(k) transform(gaps, a = replace(a, 1:8, k)))
waves <- lapply(1:3, function(k) transform(gaps, a = rnorm(40), b = rnorm(40)))
saveRDS(filled, "filled"); saveRDS(waves, "waves"); save(filled, gaps, file = "both")
saveRDS(structure(list(imputations = filled), class = "amelia"), "amelia")
if (requireNamespace("mice", quietly = TRUE)) {
  imputed <- mice::mice(gaps, m = 3, maxit = 1, printFlag = FALSE)
  saveRDS(imputed, "mids"); saveRDS(mice::complete(imputed, "all"), "mild")
  saveRDS(mice::complete(imputed, "long"), "long")
}
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    pytest.importorskip("rdata")
    need_r("stats")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(WRITE)
    rscript("source(file.path(commandArgs(TRUE), 'write.R'))", folder)
    return folder


def test_the_kinds_of_column_and_of_table(files):
    with pytest.warns(eg.EigengraphWarning, match="tables 'm', 'd'; 'd' was read"):
        table = eg.read_table(files / "workspace")
    expected = [[0.5, 1, 1, 1], [np.nan, 2, np.nan, np.nan], [2.5, 3, 0, np.nan]]
    np.testing.assert_array_equal(table[["x", "i", "ok", "q"]], expected)
    assert table["s"].tolist()[:2] == ["001", "Zü"]
    assert table["f"].cat.codes.tolist() == [1, -1, 0]
    assert table["day"][2] == pd.Timestamp("2020-01-03")
    assert table.attrs["value_labels"] == {"q": {1: "never"}}
    for name in ("gzip", "xz", "old", "ascii"):
        pd.testing.assert_frame_equal(eg.read_table(files / name), table)
    matrix = eg.Covariance.from_matrix(eg.read_table(files / "workspace", sheet="m"), 32)
    assert matrix.labels == ("mpg", "cyl", "disp")
    assert eg.read_table(files / "series")["SMI"][0] == 1678.1
    with pytest.raises(InputError, match="no table or matrix"):
        eg.read_table(files / "fit")


def test_a_table_is_reached_behind_models_plots_and_many_objects(files):
    pd.testing.assert_frame_equal(eg.read_table(files / "crowded"), eg.read_table(files / "gzip"))


def test_what_cannot_be_parsed_is_not_called_damaged(files):
    with pytest.raises(InputError, match=r"rdata cannot parse.*saveRDS") as caught:
        eg.read_table(files / "deep")
    assert "damaged" not in str(caught.value)


def test_a_file_that_is_cut_short_loses_no_values_silently(files):
    (files / "cut").write_bytes((files / "two").read_bytes()[:-8])
    with pytest.raises(InputError, match="ends too early"):
        eg.read_table(files / "cut")


def test_compact_vectors_are_what_r_makes_of_them(files):
    assert eg.read_table(files / "falling")[0].tolist() == list(range(10, 0, -1))
    table = eg.read_table(files / "compact")
    written = pd.read_csv(files / "compact.csv", dtype={"text": str, "spelt": str})
    assert table.astype(object).where(table.notna(), None).to_dict("list") == (
        written.astype(object).where(written.notna(), None).to_dict("list")
    )
    with pytest.raises(SizeLimitError, match="1000000000000 rows"):
        eg.read_table(files / "endless")


def test_only_the_table_that_is_asked_for_must_be_readable(files):
    assert len(eg.read_table(files / "nested", sheet="d")) == 3
    wide = eg.read_table(files / "nested", sheet="wide")
    pd.testing.assert_frame_equal(wide, pd.read_csv(files / "wide.csv"), check_dtype=False)
    with pytest.raises(InputError, match=r"'cells' holds a list.*saveRDS"):
        eg.read_table(files / "nested", sheet="listed")


def test_dates_of_any_year_and_in_parts(files):
    with pytest.warns(eg.EigengraphWarning, match=r"1 date\(s\) in 'day' lie outside"):
        table = eg.read_table(files / "times")
    assert list(map(str, table["day"])) == ["1582-10-15 00:00:00", "9999-12-31 00:00:00", "NaT"]
    assert list(map(str, table["parts"])) == ["1969-12-31 23:59:58", "NaT", "2024-02-29 01:02:03"]


def test_durations_of_any_unit_are_seconds(files):
    table = eg.read_table(files / "spans")
    expected = np.outer([1.5, np.nan, -2], [1, 60, 3600, 86400, 604800])
    np.testing.assert_array_equal(table.drop(columns="clock"), expected)
    assert list(map(str, table["clock"])) == ["00:01:00", "None", "01:00:00"]


@pytest.mark.parametrize(
    ("name", "sheet"), [("filled", None), ("amelia", None), ("both", "filled")]
)
def test_a_list_of_imputations_is_stacked(files, name, sheet):
    table = eg.read_table(files / name, sheet=sheet)
    assert table[".imp"].tolist() == [1] * 40 + [2] * 40 + [3] * 40
    assert table["a"][::40].tolist() == [1, 2, 3]
    assert eg.Covariance(table.drop(columns="f"), imputations=".imp").nobs == 40


def test_other_lists_and_single_imputations_stay_apart(files):
    assert len(eg.read_table(files / "filled", sheet=1)) == 40
    with pytest.warns(eg.EigengraphWarning, match="'1' was read"):
        assert len(eg.read_table(files / "waves")) == 40


@pytest.mark.parametrize("name", ["mids", "mild"])
def test_the_objects_of_mice_are_what_mice_completes(files, name):
    need_r("mice")
    expected = eg.read_table(files / "long").drop(columns=".id")
    pd.testing.assert_frame_equal(eg.read_table(files / name), expected, check_like=True)


def test_zstd(files):
    zstd = pytest.importorskip(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    )
    packed = zstd.compress((files / "plain").read_bytes())
    (files / "zstd").write_bytes(packed)
    pd.testing.assert_frame_equal(eg.read_table(files / "zstd"), eg.read_table(files / "gzip"))
    (files / "zstd").write_bytes(packed[:20] + bytes(40))
    with pytest.raises(InputError, match="damaged archive"):
        eg.read_table(files / "zstd")
