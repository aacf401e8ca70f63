"""The intensity or a contribution, where too few areas show how it varies to fit a model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..direct.estimates import level_table
from ..geography.domains import levels
from ..indicators.catalogue import Estimand
from ..messages import Message
from ..microdata import hierarchy, survey
from ..results.output import AREA_LEVEL, TOTAL_LEVEL
from ..runtime.context import Context

FEWEST_AREAS = 8


def pooled_ratios(context: Context, ratios: Sequence[Estimand]) -> dict[str, pd.DataFrame]:
    """Loader: for each such ratio, the whole survey's ``estimate`` by subgroup and period.

    Its ``se``, as an area's estimate, holds the scatter of the areas' direct estimates around it.
    """
    sample, places = context.load(survey), context.load(hierarchy)
    codes, cell = levels(places.parents), ["group", "period"]
    areas = level_table(sample, ratios, AREA_LEVEL, codes[AREA_LEVEL])
    areas["region"] = areas["area"].map(places.regions)
    whole = level_table(sample, ratios, TOTAL_LEVEL, codes[TOTAL_LEVEL])
    pooled = {}
    for ratio in ratios:
        own = areas[areas["indicator"] == ratio.name]
        if own.groupby([*cell, "region"])["se"].count().min() >= FEWEST_AREAS:
            continue
        total, direct = whole[whole["indicator"] == ratio.name].set_index(cell), own.set_index(cell)
        gaps = direct["estimate"] - total["estimate"].reindex(direct.index)
        scatter = (gaps**2).groupby(cell).mean().reindex(total.index)
        pooled[ratio.name] = total.assign(se=np.sqrt(scatter + total["se"].fillna(0) ** 2))
    if varying := [
        r.indicator.label for r in ratios if r.name in pooled and _varies(pooled[r.name])
    ]:
        context.warn(
            Message(
                "ratio-not-modelled",
                "{method}: too few areas have enough poor in their sample to model these, so every "
                "area starts from the whole survey's figure: {names}.",
                method=context.method,
                names=varying,
            )
        )
    return pooled


def _varies(pooled: pd.DataFrame) -> bool:
    return bool((pooled["se"] > 1e-9).any())
