"""The outcome of a run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from ..messages import Message
from .checks import Check
from .output import Indicator

if TYPE_CHECKING:
    import geopandas as gpd


class Outcome(Protocol):
    """What a ``Result`` and the laboratory's ``Comparison`` have in common."""

    @property
    def indicators(self) -> Mapping[str, Indicator]: ...
    @property
    def areas(self) -> pd.DataFrame: ...
    @property
    def boundaries(self) -> gpd.GeoDataFrame | None: ...
    @property
    def checks(self) -> tuple[Check, ...]: ...
    @property
    def warnings(self) -> tuple[Message, ...]: ...
    @property
    def provenance(self) -> Mapping[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Result:
    """Everything that a run found.

    Attributes
    ----------
    estimates
        One row per level, area, period, group, method and indicator. Text columns hold ``""``
        and numeric ones NaN where they do not apply.
    indicators
        The label and unit of each indicator.
    areas
        Indexed by area code: ``name``, and the area's parent at each coarser level.
    boundaries
        Outlines simplified for display, indexed by area code; ``None`` if none were given.
    neighbours
        The ``area`` and ``neighbour`` of each link, where a method used them; otherwise ``None``.
    fits
        Each method's parameters and automatic choices.
    checks
        Diagnostics.
    warnings
        What a reader of the estimates should know.
    errors
        Replicates of estimate minus truth, indexed as the rows of ``estimates`` that have them.
        Where methods differ in their number of replicates, rows end in NaN.
    provenance
        The analysis, seed, versions and input hashes.
    """

    estimates: pd.DataFrame
    indicators: Mapping[str, Indicator]
    areas: pd.DataFrame
    boundaries: gpd.GeoDataFrame | None
    neighbours: pd.DataFrame | None
    fits: Mapping[str, Mapping[str, Any]]
    checks: tuple[Check, ...]
    warnings: tuple[Message, ...]
    errors: pd.DataFrame
    provenance: Mapping[str, Any]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``estimates.csv``, ``run.json`` and what ``load`` needs into a folder."""
        from .storage import save_result

        save_result(self, Path(folder))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Result:
        """Read a result that ``save`` wrote."""
        from .storage import load_result

        return load_result(Path(folder))
