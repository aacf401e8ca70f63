"""Settings of rate maps and of neighbours."""

from __future__ import annotations

from typing import Literal

from .base import REQUIRED, Section, setting
from .geography import AreaTable


class Counts(AreaTable):
    """Events and population by area."""

    events: str = setting(REQUIRED, "Events", "The number of events.", column="number")
    population: str | None = setting(None, "Population", "Persons at risk.", column="number")
    per: float = setting(100_000, "Rate per", "Rates are given per this many persons.", gt=0)


class Population(AreaTable):
    """The population by area, where the counts file lacks it."""


class Neighbours(Section):
    """Which areas count as neighbours."""

    rule: Literal["queen", "rook"] = setting(
        "queen",
        "Neighbours",
        "What two areas must share to be neighbours.",
        choices={"queen": "Queen: a border or a corner", "rook": "Rook: a border"},
    )
    order: int = setting(1, "Order", "Neighbours up to this many steps away.", ge=1)


class Rates(Section):
    """Options of the rate estimators."""
