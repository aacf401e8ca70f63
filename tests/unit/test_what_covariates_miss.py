"""The defaults mend two things that household covariates often leave out."""

import numpy as np
import pandas as pd
import pytest

from saecore import Analysis, run

AREAS, ROWS = 120, 400


@pytest.fixture
def estimate(tmp_path):
    """Errors of the head count by area, from a survey of every other area."""

    def errors(of_surroundings, of_size, **model):
        random = np.random.default_rng(2)
        area = np.repeat(np.arange(AREAS), ROWS)
        level = random.normal(0, 0.6, AREAS)[area]
        census = pd.DataFrame({"area": area, "x": level + random.normal(size=len(area))})
        census["size"] = random.integers(1, 8, len(area))
        logged = 0.4 * census["x"] + of_surroundings * level + of_size * (census["size"] - 4)
        logged += random.normal(0, 0.08, AREAS)[area] + random.normal(0, 0.5, len(area))
        census["y"] = 100 * np.exp(logged)
        census.to_parquet(tmp_path / "census.parquet")
        survey = census[area % 2 == 0].groupby("area").head(60).assign(w=5)
        survey.to_parquet(tmp_path / "survey.parquet", index=False)
        roles = {"area": "area", "size": "size"}
        settings = {
            "methods": ["census-eb"],
            "survey": {"file": "survey.parquet", "welfare": "y", "weight": "w", **roles},
            "census": {"file": "census.parquet", **roles},
            "indicators": {"names": ["fgt0"], "line": 70},
            "model": {"covariates": ["x"], "bootstrap": 0, **model},
        }
        result = run(Analysis.from_dict(settings, folder=tmp_path))
        found = result.estimates.query("level == 'area'").astype({"area": int}).set_index("area")
        poor = ((census["y"] < 70) * census["size"]).groupby(area).sum()
        return found["estimate"] - poor / census.groupby(area)["size"].sum(), result.fits[
            "census-eb"
        ]

    return errors


def test_the_area_index_helps_unsampled_areas(estimate):
    (with_it, fit), (without, _) = estimate(0.4, 0), estimate(0.4, 0, area_index="no")
    assert fit["area_index"] == "yes"
    assert with_it[1::2].std() < 0.5 * without[1::2].std()


def test_the_area_index_stays_out_unless_it_is_needed_and_allowed(estimate):
    assert "area_index" not in estimate(0, 0)[1]
    assert "area_index" not in estimate(0.4, 0, transform="log")[1]
    assert "area_index" in estimate(0, 0, transform="log", area_index="yes")[1]


def test_a_model_without_household_size_still_counts_persons(estimate):
    errors, _ = estimate(0, -0.15, transform="log", residuals="normal")
    # Weighing households alike would leave the rate about 0.06 too low.
    assert abs(errors.mean()) < 0.02
