"""Which deprivations weigh most in a place."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from saecore.analysis import CONTRIBUTION

from .contents import Slice

_FIGURES = ["estimate", "lower", "upper"]


def contributions(part: Slice, area: str) -> pd.DataFrame:
    """Each deprivation's share of the index, heaviest first, by the slice's method and domain.

    It is empty where the run has none, or withholds one: the rest would give that one away.
    """
    rows = {
        name.removeprefix(CONTRIBUTION): replace(part, indicator=name)
        .table(pd.Index([area]))
        .iloc[0]
        for name in part.result.indicators
        if name.startswith(CONTRIBUTION)
    }
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=_FIGURES).astype(float)
    known = table[:0] if table["estimate"].hasnans else table
    return known.sort_values("estimate", ascending=False, kind="stable")
