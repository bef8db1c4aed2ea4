"""The code of docs/r.md runs in R. Set LFBAYES_RSCRIPT if the right Rscript is not on the path."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lfbayes

PAGE = Path(__file__).parents[2] / "docs" / "r.md"
HAS_RETICULATE = 'stopifnot(packageVersion("reticulate") >= "1.34")'  # older ones lack Python 3.12
CHECKS = """
stopifnot(
  all.equal(data$counts, simulated$counts), all.equal(data$edges, simulated$edges),
  all.equal(data_from_lfq$counts, t(lfq$catch)), as.Date(data_from_lfq$dates) == lfq$dates,
  as.Date(data$dates) == lfq$dates,
  estimates["K", "low"] < 0.6, 0.6 < estimates["K", "high"], estimates["K", "high"] < 1,
  estimates["Linf", "unit"] == "cm", is.character(estimates$meaning),
  sum(counts$observed) == nrow(fish), unique(counts$date) == lfq$dates,
  all.equal(median(draws$K), fit$estimate$K), result$support == "strong",
  identical(fit$estimate$copy(), result$estimate),
  par$Linf >= 40, par$Linf <= 60, classic$settings$window == 7,
  z["Z", "low"] < z["Z", "estimate"], file.exists("report/report.html")
)

writeLines(format(z["Z", "estimate"], digits = 15), "z.txt")

# The table of what differs.
lf$save(fit, "fit.nc")
stopifnot(lf$load("fit.nc")$estimate$K == fit$estimate$K)
by_year <- matrix(c(1:7, NA), 2, dimnames = list(2001:2002, c(10, 12, 14, 16)))
stopifnot(lf$read(as.data.frame(by_year))$counts == replace(by_year, 8, 0))
stopifnot(lf$read(as.data.frame(t(by_year)))$counts == replace(by_year, 8, 0))
stopifnot(grepl("as.data.frame", try(lf$read(by_year), silent = TRUE), fixed = TRUE))
fish$date <- as.Date(format(as.POSIXct(format(fish$date), tz = "Asia/Manila")))
stopifnot(as.Date(lf$read(fish)$dates) == lfq$dates)
"""


@pytest.mark.slow
def test_data_go_from_r_to_a_fit_and_back(tmp_path):
    rscript = shutil.which(os.environ.get("LFBAYES_RSCRIPT", "Rscript"))
    if rscript is None:
        pytest.skip("R is not installed; conda-forge has r-base and r-reticulate")
    if subprocess.run([rscript, "-e", HAS_RETICULATE], capture_output=True, check=False).returncode:
        pytest.skip("R has no recent reticulate; conda-forge has r-reticulate")
    blocks = re.findall(r"^```r\n(.*?)^```$", PAGE.read_text(encoding="utf-8"), re.M | re.S)
    (tmp_path / "page.R").write_text("".join([*blocks, CHECKS]), encoding="utf-8")
    done = subprocess.run(
        [rscript, "page.R"],
        cwd=tmp_path,
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    fit = lfbayes.load(tmp_path / "fit.nc")
    in_python = lfbayes.catch_curve(fit.data, fit).estimate["Z"]
    assert float((tmp_path / "z.txt").read_text()) == pytest.approx(in_python)
