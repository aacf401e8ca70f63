"""A result on disk: ``estimates.csv`` and ``run.json`` for people, ``details/`` for loading."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .checks import AreaChart, Chart, Check, Layer
from .csv_text import estimates_csv
from .messages import InputError, Message
from .output import Indicator
from .result import Result

FORMAT_VERSION = 1
DETAILS = "details"


def save_result(result: Result, folder: Path) -> None:
    """Write a result. ``run.json`` comes last, so a folder that has it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    details = folder / DETAILS
    if (folder / "run.json").exists():
        (folder / "run.json").unlink()
        for name in ("boundaries.parquet", "neighbours.parquet"):
            (details / name).unlink(missing_ok=True)
    details.mkdir(exist_ok=True)
    result.estimates.to_parquet(details / "estimates.parquet")
    result.areas.to_parquet(details / "areas.parquet")
    result.errors.rename(columns=str).to_parquet(details / "errors.parquet", use_dictionary=False)
    if result.boundaries is not None:
        result.boundaries.to_parquet(details / "boundaries.parquet")
    if result.neighbours is not None:
        result.neighbours.to_parquet(details / "neighbours.parquet")
    save_checks(result.checks, details / "checks.json")
    (folder / "estimates.csv").write_bytes(estimates_csv(result.estimates).encode("utf-8"))
    summary = {
        "format": FORMAT_VERSION,
        **result.provenance,
        "warnings": result.warnings,
        "indicators": result.indicators,
        "fits": result.fits,
    }
    write_json(summary, folder / "run.json", indent=2)


def load_result(folder: Path) -> Result:
    """Read what ``save_result`` wrote."""
    details = folder / DETAILS
    try:
        summary = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise InputError(
            "no-result",
            "{folder} holds no saved result. Give the folder that a run wrote.",
            folder=str(folder),
        ) from None
    if (version := summary.pop("format")) > FORMAT_VERSION:
        raise InputError(
            "newer-format",
            "{file} was written by a newer saemap (format {version}). Upgrade to open it.",
            file="run.json",
            version=version,
        )
    boundaries = neighbours = None
    if (details / "boundaries.parquet").exists():
        import geopandas

        boundaries = geopandas.read_parquet(details / "boundaries.parquet")
    if (details / "neighbours.parquet").exists():
        neighbours = pd.read_parquet(details / "neighbours.parquet")
    return Result(
        estimates=pd.read_parquet(details / "estimates.parquet"),
        indicators={
            name: Indicator(**{**stored, "label": Message.from_dict(stored["label"])})
            for name, stored in summary.pop("indicators").items()
        },
        areas=pd.read_parquet(details / "areas.parquet"),
        boundaries=boundaries,
        neighbours=neighbours,
        fits=summary.pop("fits"),
        checks=load_checks(details / "checks.json"),
        warnings=tuple(map(Message.from_dict, summary.pop("warnings"))),
        errors=pd.read_parquet(details / "errors.parquet").rename(columns=int),
        provenance=summary,
    )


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
        chart = AreaChart(**drawn)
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
