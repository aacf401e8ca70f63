"""A household's total, per head and per adult equivalent."""

import numpy as np
import pandas as pd
import pytest

import saecore

HOMES = pd.DataFrame(
    {
        "area": [1, 2, 3, 4],
        "total": [360, 50, 420, np.nan],
        "size": [3, 1, 4, 2],
        "young": [1, 1, 2, 0],
        "prices": [2, 1, 0.5, 1],
    }
)


def means(**settings):
    survey = {"table": "t", "area": "area", "welfare": "total", "size": "size"}
    analysis = saecore.Analysis.from_dict(
        {
            "methods": ["direct"],
            "survey": survey | {"welfare_per": "household"} | settings,
            "indicators": {"names": ["mean"]},
        }
    )
    rows = saecore.run(analysis, tables={"t": HOMES}).estimates.query("level == 'area'")
    return rows["estimate"].dropna().tolist()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [120, 50, 105]),
        ({"blank_is_zero": True, "deflator": "prices"}, [60, 50, 210, 0]),
        ({"children": "young", "child_cost": 0.3, "adult_cost": 0.5}, [200, 50, 200]),
        ({"blank_is_zero": True, "missing_codes": {"total": [420]}}, [120, 50, 0]),
        ({"economies": 0.5}, [360 / 3**0.5, 50, 210]),
    ],
)
def test_a_total_is_divided_by_its_scale(settings, expected):
    assert means(**settings) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"child_cost": 0.3}, "scale-needs-children"),
        ({"child_cost": 0.3, "children": "total"}, "too-many-children"),
        ({"welfare_per": "person", "economies": 0.5}, "scale-needs-total"),
    ],
)
def test_a_scale_that_cannot_apply_is_refused(settings, code):
    with pytest.raises(saecore.InputError) as refusal:
        means(**settings)
    assert refusal.value.code == code
