"""No withheld figure follows from the published ones, by a plain dense solution of the sums."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space

from saecore import Message
from saemap.exports.suppression import Figures, protected
from saemap.exports.withholding import discreet, public_result
from tests.exports.publishing import with_figures
from tests.maps.synthetic import grid, synthetic_result

KEYS = ["level", "area", "period", "group"]


def recoverable(public, method):
    """The withheld cells that the sums over areas, subgroups and periods fix."""
    rows = public.estimates[public.estimates["method"] == method]
    cells = list(rows[KEYS].itertuples(index=False, name=None))
    areas = public.areas.assign(area=public.areas.index, total="total").to_dict()
    finest = [cell for cell in cells if cell[0] == "area" and cell[2] and cell[3]]
    # Each cell is a sum of the finest ones.
    sums = np.array(
        [
            [
                areas[level][part] == code and period in ("", when) and group in ("", who)
                for _, part, when, who in finest
            ]
            for level, code, period, group in cells
        ],
        float,
    )
    hidden = (rows["quality"] == "withheld").to_numpy()
    free = np.abs(sums[hidden] @ null_space(sums[~hidden])).sum(axis=1) > 1e-8
    return rows[hidden][~free]


@pytest.mark.parametrize("seed", [0, 3])
def test_no_withheld_figure_can_be_found_by_subtraction(seed):
    shapes = grid(5, 4)
    shapes["region"] = np.where(shapes["province"] < "P3", "West", "East")
    shapes.loc["00020", "province"] = "Alone"
    result = synthetic_result(
        shapes, indicators=("fgt0",), periods=("", "1", "2", "3"), groups=("", "a", "b", "c")
    )
    table, random = result.estimates, np.random.default_rng(seed)
    cells = table.loc[table["level"] == "area", KEYS].drop_duplicates()
    cells = cells[(cells["period"] != "") & (cells["group"] != "")]
    small = pd.MultiIndex.from_frame(cells.sample(2 + 4 * seed, random_state=random))
    is_small = pd.MultiIndex.from_frame(table[KEYS]).isin(small)
    table.loc[is_small, "population"] = 5
    public = public_result(result, 10)
    hidden = public.estimates["quality"] == "withheld"
    assert hidden[is_small].all() and hidden.mean() < 0.25
    assert public.estimates[hidden].select_dtypes("number").isna().all(axis=None)
    for method in result.fits:
        assert recoverable(public, method).empty

    shuffled = replace(result, estimates=table.sample(frac=1, random_state=1))
    again = public_result(shuffled, 10).estimates["quality"] == "withheld"
    assert again.sort_index().equals(hidden)


def test_a_cell_between_two_safe_blocks_is_covered():
    """Every row and column has two withheld cells or more, yet the one at (1, 2) follows."""
    place = np.arange(25).reshape(5, 5)
    across, down = np.full((2, 5, 5), -1)
    across[:, :4], down[:4] = place[:, [4]], place[[4]]
    hidden = np.zeros((5, 5), bool)
    hidden[:2, :2] = hidden[2:4, 2:4] = hidden[1, 2] = True
    every = np.ones(25, bool)
    found = protected(
        hidden.ravel(), [across.ravel(), down.ravel()], [Figures(every, every)], every
    )
    assert found.sum() > hidden.sum()
    sums = np.array(
        [
            [row in (i, 4) and column in (j, 4) for i, j in itertools.product(range(4), repeat=2)]
            for row, column in itertools.product(range(5), repeat=2)
        ],
        float,
    )
    assert (np.abs(sums[found] @ null_space(sums[~found])).sum(axis=1) > 1e-8).all()


def test_the_smallest_sibling_with_events_joins_areas_that_have_none():
    result = synthetic_result(grid(2, 5), indicators=("rate",), methods=("global-eb",))
    for area, population, events in (("1", 5, 0), ("2", 6, 0), ("3", 20, 0), ("4", 30, 2)):
        result = with_figures(result, area.zfill(5), population=population, n=events)
    table = public_result(result, 10).estimates
    assert set(table["area"][table["quality"] == "withheld"]) == {"00001", "00002", "00004"}


def test_a_warning_keeps_its_areas_and_loses_its_records():
    areas = Message("empty-areas", "{examples}", examples=["“0101”"])
    finding = Message("extreme-welfare", "{column} reaches {value:,.12g}", column="y", value=9e9)
    rows = Message("short-rows", "{examples} in {count}", examples=["“Ana;1500”"], count=1)
    whole = Message("doubt", "{parts}", parts=[areas, finding, rows])
    assert str(discreet(whole)) == "“0101”, y reaches [not shown], [not shown] in 1"
