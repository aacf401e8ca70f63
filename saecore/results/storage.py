"""A result on disk: ``estimates.csv`` and ``run.json`` for people, ``details/`` for loading."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ..messages import InputError, Message
from .checks import AreaChart, Chart, Check, Layer
from .output import Indicator

if TYPE_CHECKING:
    import geopandas as gpd

FORMAT_VERSION = 1
DETAILS = "details"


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
    @property
    def sources(self) -> tuple[Path, ...]: ...


@contextlib.contextmanager
def writing(outcome: Outcome, folder: Path, **more: Any) -> Iterator[Path]:
    """Write what every outcome has into an empty folder, and give the folder for its tables."""
    details = folder / DETAILS
    details.mkdir()
    outcome.areas.to_parquet(details / "areas.parquet")
    write_if_any(outcome.boundaries, details / "boundaries.parquet")
    save_checks(outcome.checks, details / "checks.json")
    yield details
    summary = {
        "format": FORMAT_VERSION,
        **outcome.provenance,
        "warnings": outcome.warnings,
        "indicators": outcome.indicators,
        **more,
    }
    write_json(summary, folder / "run.json", indent=2)


def write_if_any(table: pd.DataFrame | None, path: Path) -> None:
    """Write a table, if there is one."""
    if table is not None:
        table.to_parquet(path)


def read(folder: Path, tables: Iterable[str]) -> dict[str, Any]:
    """What ``writing`` wrote, and the tables named, by attribute."""
    details = folder / DETAILS
    try:
        summary = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        if (version := summary.pop("format")) > FORMAT_VERSION:
            raise InputError(
                "newer-format",
                "{file} was written by a newer saemap (format {version}). Upgrade to open it.",
                file="run.json",
                version=version,
            )
        frames = {name: pd.read_parquet(details / f"{name}.parquet") for name in (*tables, "areas")}
    except (OSError, KeyError, ValueError):
        raise InputError(
            "no-result",
            "{folder} holds no saved result. Give the folder that a run wrote.",
            folder=folder.name,
        ) from None
    boundaries = None
    if (details / "boundaries.parquet").exists():
        import geopandas

        boundaries = geopandas.read_parquet(details / "boundaries.parquet")
    return {
        **frames,
        "indicators": {
            name: Indicator.from_dict(stored) for name, stored in summary.pop("indicators").items()
        },
        "boundaries": boundaries,
        "checks": load_checks(details / "checks.json"),
        "warnings": tuple(map(Message.from_dict, summary.pop("warnings"))),
        "provenance": summary,
    }


def save_checks(checks: Iterable[Check], path: Path) -> None:
    """Write checks as JSON."""
    write_json(list(checks), path)


def load_checks(path: Path) -> tuple[Check, ...]:
    """Read what ``save_checks`` wrote."""
    return tuple(map(check_from_json, json.loads(path.read_text(encoding="utf-8"))))


def check_from_json(stored: Mapping[str, Any]) -> Check:
    """The inverse of ``jsonable`` for a check."""
    chart: Chart | AreaChart | None = None
    if (drawn := stored["chart"]) and "layers" in drawn:
        chart = Chart(**{**drawn, "layers": tuple(Layer(**layer) for layer in drawn["layers"])})
    elif drawn:
        chart = AreaChart(**{**drawn, "breaks": tuple(drawn["breaks"])})
    columns = {
        name: [math.nan if cell is None else cell for cell in cells]
        for name, cells in stored["table"].items()
    }
    return Check(
        **{
            **stored,
            "title": Message.from_dict(stored["title"]),
            "table": pd.DataFrame(columns),
            "translated": tuple(stored["translated"]),
            "chart": chart,
            "notes": tuple(map(Message.from_dict, stored["notes"])),
        }
    )


def write_json(value: Any, path: Path, indent: int | None = None) -> None:
    """Write strict JSON in UTF-8."""
    text = json.dumps(jsonable(value), ensure_ascii=False, allow_nan=False, indent=indent)
    path.write_text(text + "\n", encoding="utf-8")


def jsonable(value: Any) -> Any:
    """Messages, dataclasses, frames and arrays as JSON data; NaN and infinity become null."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if value is pd.NA:
        return None
    if isinstance(value, Message):
        return jsonable(value.to_dict())
    if isinstance(value, Mapping | pd.DataFrame):
        return {str(key): jsonable(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {f.name: jsonable(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | pd.Series):
        return jsonable(value.tolist())
    return [jsonable(item) for item in value]
