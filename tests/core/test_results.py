import csv
import io
import json

import pandas as pd
import pytest

from saecore import InputError, Result, run
from saecore.examples import write_example
from saecore.results.csv_text import estimates_csv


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
    assert loaded.reasons == homicide.reasons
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
