import numpy as np
import pandas as pd
import pytest

from saecore.geography.domains import Units, levels

PARENTS = pd.DataFrame({"province": ["S", "N", "", "S"]}, index=["a", "b", "c", "d"])


def test_domains_are_the_groups_that_pandas_finds():
    rng = np.random.default_rng(1)
    area, period, group = rng.integers(0, 4, 60), rng.integers(0, 2, 60), rng.integers(-1, 2, 60)
    units = Units(PARENTS.index, area, ("2020", "2021"), period, ("f", "m"), group)
    weight = rng.random(60)
    for domains in units.all_domains(PARENTS):
        records = pd.DataFrame(
            {
                "place": levels(PARENTS)[domains.level].to_numpy()[area],
                "period": np.array(units.periods)[period],
                "group": np.array([*units.groups, "none"])[group],
                "weight": weight,
            }
        )
        records = records[records["place"] != ""]
        if domains.group:
            records = records[records["group"] == domains.group]
        found = pd.Series(domains.members @ weight, [domains.area, domains.period]).to_dict()
        expected = records.groupby(["place", "period"])["weight"].sum().to_dict()
        assert found == pytest.approx(expected)
        assert domains.shares(weight).sum(axis=1) == pytest.approx(1)


def test_places_follow_the_areas_unless_sorted():
    cells, codes = Units.grid(PARENTS.index), PARENTS["province"]
    assert list(cells.domains("province", codes).area) == ["S", "N"]
    assert list(cells.domains("province", codes, sort=True).of_unit) == [1, 0, -1, 1]
