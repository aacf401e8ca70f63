"""The outcome of a run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..messages import Message
from . import storage
from .checks import Check
from .csv_text import estimates_csv
from .doubts import Doubt
from .folder import OutputFolder, saved_files
from .output import AREA_LEVEL, Indicator
from .summarised import Summarised

if TYPE_CHECKING:
    import geopandas as gpd

RESULT_FILES = saved_files(["estimates"], ["estimates", "errors", "neighbours"])


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarised):
    """Everything that a run found.

    Attributes
    ----------
    estimates
        One row per level, area, period, group, method and indicator. Text columns hold ``""``
        and numeric ones NaN where they do not apply. Rates by subgroup add ``denominator``: whether
        a row is per person of the ``subgroup`` or of ``everyone``.
    indicators
        The label and unit of each indicator.
    areas
        Indexed by area code: ``name``, and the area's parent at each coarser level.
    boundaries
        Outlines simplified for display, indexed by area code; ``None`` if none were given. Where
        they are of a coarser level, its codes index them: see ``outline_level``.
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
    reasons
        The words of each code in the ``reason`` column, which says why an estimate has its grade.
        Results saved by version 0.1 have neither.
    doubts
        What the review of the data found, accepted or not. Open ones are among the warnings too.
    sources
        The input files, which ``save`` will not overwrite. They are not stored.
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
    reasons: Mapping[str, Message] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()
    sources: tuple[Path, ...] = field(default=(), kw_only=True)

    @property
    def outline_level(self) -> str:
        """The level whose areas ``boundaries`` has: ``"area"``, or a column of ``areas``."""
        level = None if self.boundaries is None else self.boundaries.index.name
        return str(level) if level in self.areas.columns else AREA_LEVEL

    @property
    def best_method(self) -> str | None:
        """The method that best predicted data held back, if the run compared its methods so.

        For a survey it is that of the first indicator. ``advice`` says whether it won clearly.
        """
        return next((str(each.table["method"].iloc[0]) for each in self._rankings), None)

    @property
    def advice(self) -> tuple[Message, ...]:
        """Sentences on which method did best; none if the run did not compare its methods."""
        return tuple(note for each in self._rankings for note in each.notes)

    @property
    def _rankings(self) -> list[Check]:
        return [each for each in self.checks if each.key == "advice" and "method" in each.table]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``estimates.csv``, ``run.json`` and what ``load`` needs into a folder.

        Another run's files there are removed, its exports included. An input is never overwritten.
        """
        with OutputFolder(Path(folder)).saving(self) as draft:
            self._write(draft)

    def _write(self, folder: Path) -> None:
        with storage.writing(
            self, folder, fits=self.fits, reasons=self.reasons, doubts=self.doubts
        ) as details:
            self.estimates.to_parquet(details / "estimates.parquet")
            errors = self.errors.rename(columns=str)
            errors.to_parquet(details / "errors.parquet", use_dictionary=False)
            storage.write_if_any(self.neighbours, details / "neighbours.parquet")
            (folder / "estimates.csv").write_bytes(estimates_csv(self.estimates).encode("utf-8"))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Result:
        """Read a result that ``save`` wrote."""
        parts = storage.read(Path(folder), ("estimates", "errors"))
        links = Path(folder) / storage.DETAILS / "neighbours.parquet"
        parts["errors"] = parts["errors"].rename(columns=int)
        reasons = parts["provenance"].pop("reasons", {})
        return cls(
            **parts,
            neighbours=pd.read_parquet(links) if links.exists() else None,
            fits=parts["provenance"].pop("fits"),
            doubts=tuple(map(Doubt.from_dict, parts["provenance"].pop("doubts", ()))),
            reasons={code: Message.from_dict(stored) for code, stored in reasons.items()},
        )

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        table = self.estimates[self.estimates["level"] == AREA_LEVEL].dropna(subset="estimate")
        by = table.assign(reliable=table["quality"] == "reliable").groupby(
            ["method", "indicator"], sort=False
        )
        figures = by.agg(
            estimates=("estimate", "size"),
            lowest=("estimate", "min"),
            median=("estimate", "median"),
            highest=("estimate", "max"),
            median_cv=("cv", "median"),
            reliable=("reliable", "sum"),
        )
        count = f"Estimates for {table['area'].nunique():,} of {len(self.areas):,} areas"
        return [count, *map(str, self.advice)], figures
