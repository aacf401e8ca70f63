import geopandas as gpd
import pandas as pd
import pytest
import shapely

from saecore import Analysis, InputError, run


@pytest.fixture
def rates(tmp_path):
    table = pd.DataFrame({"id": [1, 2, 3], "o": [1, 3, 2], "p": [100, 300, 50], "e": [2, 1, 3]})
    table.assign(state=["A", "A", "B"]).to_csv(tmp_path / "counts.csv", index=False)
    boxes = [shapely.box(x, 0, x + 1, 1) for x in range(3)]
    shapes = gpd.GeoDataFrame({"id": [1, 2, 3], "zone": ["N", "S", "S"]}, geometry=boxes, crs=4326)
    shapes.to_file(tmp_path / "areas.geojson")

    def result(**more):
        counts = {"file": "counts.csv", "area": "id", "events": "o", "population": "p", "per": 100}
        settings = {
            "methods": ["global-eb"],
            "counts": counts | more,
            "boundaries": {"file": "areas.geojson", "area": "id"},
        }
        return run(Analysis.from_dict(settings, folder=tmp_path))

    return result


def test_larger_areas_pool_their_counts(rates):
    result = rates(levels=["state", "zone"], expected="e")
    found = result.estimates.set_index(["indicator", "level", "area"])["estimate"].sort_index()
    assert found["rate", "state"].to_dict() == pytest.approx({"A": 1, "B": 4})
    assert found["rate", "zone"].to_dict() == pytest.approx({"N": 1, "S": 500 / 350})
    assert found["risk", "state"].to_dict() == pytest.approx({"A": 4 / 3, "B": 2 / 3})
    assert result.areas["zone"].tolist() == ["N", "S", "S"]


def test_a_level_that_no_file_has_is_named(rates):
    with pytest.raises(InputError, match="region"):
        rates(levels=["region"])
