"""What an area-level method is given, whichever way the data came in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..messages import Message
from ..results.output import Indicator
from .variances import Sampled, Shape


@dataclass(frozen=True, eq=False)
class Design:
    """Covariates: areas by periods by columns, NaN where unknown.

    ``terms`` gives each column's position in ``covariates``, or −1 for the intercept.
    """

    x: np.ndarray
    names: tuple[str, ...]
    terms: np.ndarray
    covariates: tuple[str, ...]

    @property
    def known(self) -> np.ndarray:
        """The cells that have every covariate."""
        return ~np.isnan(self.x).any(axis=2)


@dataclass(frozen=True, eq=False)
class Target:
    """One indicator in one subgroup. Arrays are areas by periods.

    Attributes
    ----------
    reported
        The names under which results go out. A count is modelled as a rate, and reported as that
        rate times the population.
    weights
        The weights of Henderson III.
    pooled
        Variances from Henderson III's pooled variance of the records, where it was asked for.
    """

    name: str
    indicator: Indicator
    reported: tuple[str, ...]
    group: str
    sampled: Sampled
    shape: Shape
    bounds: tuple[float, float]
    design: Design
    population: np.ndarray
    weights: np.ndarray | None = None
    pooled: np.ndarray | None = None

    def place(self, *details: str) -> Message:
        """How messages and headings name the target, or a region or period of it."""
        given = [detail for detail in (self.group, *details) if detail]
        if not given:
            return self.indicator.label
        return Message(
            "model-place", "{indicator} ({details})", indicator=self.indicator.label, details=given
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """The areas, the periods, and what to estimate in them.

    ``regions`` says in which model each area is fitted; it is ``""`` throughout for one model.
    """

    areas: pd.Index
    periods: tuple[str, ...]
    regions: np.ndarray
    parents: pd.DataFrame
    targets: tuple[Target, ...]
    indicators: Mapping[str, Indicator]
    from_records: bool

    def labels(self) -> dict[str, np.ndarray]:
        """The area and period of each cell, in the order of a flattened array."""
        return {
            "area": np.repeat(self.areas.to_numpy(object), len(self.periods)),
            "period": np.tile(np.array(self.periods, object), len(self.areas)),
        }
