import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from saecore import InputError, Message, Result, run
from saecore.analysis.presentation import Quality
from saecore.examples import write_example
from saecore.results.csv_text import estimates_csv
from saecore.results.output import Indicator
from saecore.results.tidy import grade


@pytest.fixture(scope="module")
def homicide(tmp_path_factory):
    return run(write_example("homicide", tmp_path_factory.mktemp("homicide")))


def test_a_saved_result_loads_whole(homicide, tmp_path):
    homicide.save(tmp_path)
    loaded = Result.load(tmp_path)
    for table in ("estimates", "areas", "neighbours"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(homicide, table))
    assert loaded.boundaries.geom_equals_exact(homicide.boundaries, 0).all()
    assert loaded.indicators == homicide.indicators
    assert loaded.provenance == homicide.provenance
    assert [(c.title, c.chart, c.table.shape) for c in loaded.checks] == [
        (c.title, c.chart, c.table.shape) for c in homicide.checks
    ]


def test_the_csv_has_the_fixed_columns_in_full_precision(homicide, tmp_path):
    homicide.save(tmp_path)
    read = pd.read_csv(tmp_path / "estimates.csv")
    fixed = "level area name period method indicator estimate se lower upper cv n population"
    assert list(read.columns[:14]) == [*fixed.split(), "quality"]
    assert (read["estimate"] == homicide.estimates["estimate"]).all()


def test_a_newer_result_is_refused(homicide, tmp_path):
    homicide.save(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 2}), encoding="utf-8")
    with pytest.raises(InputError, match="newer"):
        Result.load(tmp_path)


def test_formulas_stay_text_in_the_csv():
    names = ["=1+1", " +SUM(A1)", "@x", "-2+3", "-9", "05001", 'Borá, "a";\n']
    rows = list(csv.reader(io.StringIO(estimates_csv(pd.DataFrame({"name": names, "x": -1.5})))))
    assert [name for name, _ in rows[1:]] == [f"'{name}" for name in names[:4]] + names[4:]
    assert {number for _, number in rows[1:]} == {"-1.5"}


@pytest.mark.parametrize(
    ("indicator", "estimate", "se", "upper", "quality"),
    [
        ("fgt0", 0.40, 0.05, 0.50, "reliable"),
        ("fgt0", 0.20, 0.05, 0.30, "caution"),
        ("fgt0", 0.10, 0.05, 0.20, "unreliable"),
        ("fgt0", 0.02, 0.01, 0.04, "reliable"),
        ("fgt2", 0.02, 0.01, 0.04, "unreliable"),
        ("fgt0", 0.00, np.nan, 0.30, "unreliable"),
        ("fgt0", 0.00, 0.00, 0.00, "unreliable"),
        ("fgt0", np.nan, np.nan, np.nan, ""),
    ],
)
def test_quality_bands(indicator, estimate, se, upper, quality):
    row = {"indicator": indicator, "estimate": estimate, "se": se, "upper": upper}
    table = pd.DataFrame([row, row | {"estimate": 0.5, "se": 0.1}])
    table["lower"] = np.maximum(0, 2 * table["estimate"] - table["upper"])
    table["cv"] = table["se"] / table["estimate"]
    described = {indicator: Indicator(Message("label", "Label"), "share")}
    assert grade(table, described, Quality())[0] == quality
