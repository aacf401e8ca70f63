"""A number of poor is modelled as a poverty rate, and then multiplied by the population."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..indicators.catalogue import Estimand, parse
from ..messages import InputError
from ..microdata import Hierarchy


def rate_name(name: str) -> str:
    """The name of a count's rate; any other indicator's own."""
    return re.sub(r"^poor(?=_|$)", "fgt0", name)


def as_rates(estimands: Sequence[Estimand]) -> list[Estimand]:
    """The requests with each count replaced by its rate, unless that is among them."""
    rates = {item.name: item for item in estimands if item.kind != "poor"}
    for item in estimands:
        if item.kind == "poor":
            name = rate_name(item.name)
            rate = replace(parse("fgt0"), name=name, line=item.line)
            rates.setdefault(name, rate)
    return list(rates.values())


def reported_as(rate: Estimand, estimands: Sequence[Estimand]) -> list[Estimand]:
    """Those of the requests that an estimate of ``rate`` answers."""
    return [item for item in estimands if rate_name(item.name) == rate.name]


def population_of(places: Hierarchy, group: str) -> np.ndarray:
    """The persons of a subgroup (``""``: everyone) in each area; NaN where not known."""
    if not group:
        return places.population.to_numpy(float)
    return places.group_population.reindex(columns=[group])[group].to_numpy(float)


def require_population(estimands: Sequence[Estimand], places: Hierarchy) -> None:
    """Refuse a count that no population is there to give."""
    if any(item.kind == "poor" for item in estimands) and places.population.isna().all():
        raise InputError(
            "count-needs-population",
            "The number of poor needs each area's population. Name its column in the table of "
            "areas (“population”), or leave the indicator out.",
        )
