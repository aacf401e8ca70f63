"""The outcome of the laboratory, and its files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..analysis.presentation import Quality
from ..messages import Message
from ..results import storage
from ..results.checks import Check
from ..results.csv_text import estimates_csv
from ..results.folder import OutputFolder, saved_files
from ..results.grades import Grader
from ..results.output import Indicator, Output
from ..results.result import Result
from ..results.summarised import Summarised
from ..results.tidy import estimates_table

if TYPE_CHECKING:
    import geopandas as gpd

TABLES = ("summary", "places", "samples", "tests")
COMPARISON_FILES = saved_files(TABLES, TABLES)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """How each method did over repeated samples. ``method`` also holds the names of variants.

    Attributes
    ----------
    summary
        Averages by method, indicator, level, subgroup and ``subset`` of sample sizes.
    places
        The true value and each measure, by method, indicator and place.
    samples
        Each sample's rank correlation, and the share that it finds of the worst-off fifth of areas.
    tests
        Paired Wilcoxon tests of the rank correlations.
    indicators, areas, boundaries, checks, warnings, provenance, sources
        As in a ``Result``.
    """

    summary: pd.DataFrame
    places: pd.DataFrame
    samples: pd.DataFrame
    tests: pd.DataFrame
    indicators: Mapping[str, Indicator]
    areas: pd.DataFrame
    boundaries: gpd.GeoDataFrame | None
    checks: tuple[Check, ...]
    warnings: tuple[Message, ...]
    provenance: Mapping[str, Any]
    sources: tuple[Path, ...] = field(default=(), kw_only=True)

    @property
    def verdicts(self) -> dict[str, tuple[Message, ...]]:
        """By indicator, sentences on which method won. Version 0.1 saved none."""
        return {name: check.notes for name, check in self._checks_of("winner").items()}

    @property
    def best_method(self) -> str | None:
        """The method or variant with the lowest RMSE for the first indicator."""
        tables = (check.table for check in self._checks_of("winner").values())
        return next((str(table["method"].iloc[0]) for table in tables if len(table)), None)

    def _checks_of(self, kind: str) -> dict[str, Check]:
        start = f"{kind}:"
        return {c.key.removeprefix(start): c for c in self.checks if c.key.startswith(start)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write a CSV file of each table, ``run.json``, and what ``load`` needs."""
        with (
            OutputFolder(Path(folder)).saving(self) as draft,
            storage.writing(self, draft) as details,
        ):
            for name in TABLES:
                table = getattr(self, name)
                table.to_parquet(details / f"{name}.parquet")
                (draft / f"{name}.csv").write_bytes(estimates_csv(table).encode("utf-8"))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Comparison:
        """Read a comparison that ``save`` wrote."""
        return cls(**storage.read(Path(folder), TABLES))

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        overviews = self._checks_of("overview")
        table = pd.concat(
            {name: each.table.set_index("method") for name, each in overviews.items()}
        )
        lines = [" ".join(map(str, sentences)) for sentences in self.verdicts.values()]
        lines.append(f"Methods compared over {len(self.areas):,} areas")
        lines += [
            str(n) for n in next(iter(overviews.values())).notes if n.code == "overview-sampled"
        ]
        return lines, table[["relative_bias", "rmse", "coverage"]]


def true_values(comparison: Comparison) -> Result:
    """The population's true values as a result, to serve as the base map for the bias."""
    keys = ["level", "area", "period", "group", "indicator"]
    truth = comparison.places.drop_duplicates(keys).rename(columns={"truth": "estimate"})
    output = Output(truth[[*keys, "estimate"]], comparison.indicators)
    estimates, errors = estimates_table({"direct": output}, comparison.areas, Grader(Quality()))
    return Result(
        estimates,
        comparison.indicators,
        comparison.areas,
        comparison.boundaries,
        neighbours=None,
        fits={},
        checks=(),
        warnings=(),
        errors=errors,
        provenance=comparison.provenance,
    )
