"""The examples in docs/files.md."""

import math
import re

import numpy as np
import pytest
from ruamel.yaml import YAML

from mse.readers.draws import DrawsSource, read_draws
from mse.readers.series.by_year import read_series
from mse.readers.tables.table import TableSource
from tests.readers import samples
from tests.support import ROOT


def test_examples(write, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    table, draws = map(YAML(typ="safe").load, re.findall(r"```yaml\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)

    write(samples.workbook(Indices=[["year", "x"], [1970, -1], [1971, "n.s."], [1972, 3]]), "surveys.xlsx")
    series = read_series(TableSource.parse(table), ["x"], None, gaps=True)
    np.testing.assert_array_equal(series.values["x"], [np.nan, np.nan, 3])

    write(samples.PSV, "fit.psv")
    write(samples.STD, "fit.std")
    columns = read_draws(DrawsSource.parse(draws)).columns
    first = [columns[name][0] for name in ("log_unfished", "B0", "h", "rec_dev[1975]")]
    assert first == pytest.approx([4.1, 1000 * math.exp(4.1), 0.25 + 0.74 / (1 + math.exp(-1.5)), 2.5])
