"""Where the gamma model finds its covariates."""

import numpy as np
import pytest

from saecore import InputError
from tests.geography.maps import write_csv
from tests.rates.runs import run

COUNTS = {
    "id": np.arange(12).repeat(2),
    "year": [2020, 2021] * 12,
    "events": np.random.default_rng(1).negative_binomial(5, 0.1, 24),
    "people": 1000,
}
X = np.random.default_rng(2).normal(size=24)


def coefficients(folder, covariate, columns, table=None, **sections):
    if table is not None:
        write_csv(folder / "table.csv", **columns)
        sections["tables"] = [{"file": "table.csv", "area": "id", **table}]
    counts = COUNTS | (columns if table is None else {})
    model = {"covariates": [covariate]}
    result = run(folder, counts, ["gamma"], counts={"period": "year"}, model=model, **sections)
    return next(iter(result.fits["gamma"]["periods"].values()))["coefficients"]


def test_pooled_years_take_a_covariate_s_mean_however_the_years_are_written(tmp_path):
    yearly = {"id": COUNTS["id"], "when": ["2020.0", " 2021"] * 12, "x": X}
    pooled = coefficients(tmp_path, "x", yearly, {"period": "when"}, rates={"pool": True})
    means = {"x": X.reshape(12, 2).mean(axis=1).repeat(2)}
    assert pooled == pytest.approx(coefficients(tmp_path, "x", means, rates={"pool": True}))


def test_a_table_may_repeat_an_area_but_not_contradict_itself(tmp_path):
    same = {"id": COUNTS["id"], "x": X[:12].repeat(2)}
    assert coefficients(tmp_path, "x", same, {}) == coefficients(tmp_path, "x", same)
    with pytest.raises(InputError, match=r"table\.csv.*“x”: 12") as raised:
        coefficients(tmp_path, "x", same | {"x": X}, {})
    assert raised.value.code == "covariate-varies"


def test_the_commonest_category_is_the_reference_and_a_word_makes_categories(tmp_path):
    size = np.repeat(["1"] * 3 + ["2"] * 8 + ["3+"], 2)
    assert list(coefficients(tmp_path, "size", {"size": size})) == ["size = 1", "size = 3+"]
