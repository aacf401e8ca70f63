"""Ready-made analyses, written on demand from data that libpysal ships."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from ..messages import N_, InputError, Translate

__all__ = ["EXAMPLES", "write_example"]

ANALYSIS_FILE = "analysis.toml"
Contents = tuple[dict[str, str], dict[str, Any]]


@dataclass(frozen=True)
class Example:
    """An example. ``make`` gives its files' contents by name, and its settings."""

    title: str
    summary: str
    source: str
    make: Callable[[], Contents]


def _georgia() -> Contents:
    from .georgia import make

    return make()


def _st_louis() -> Contents:
    from .st_louis import make

    return make()


def _raw_files() -> Contents:
    from .raw_files import make

    return make()


EXAMPLES = {
    "poverty": Example(
        N_("Poverty in Georgia"),
        N_("A synthetic census and survey over 159 counties, half unsampled."),
        N_("Synthetic households, calibrated to the 1990 US census"),
        _georgia,
    ),
    "homicide": Example(
        N_("Homicides around St Louis"),
        N_("Real counts for 78 counties from 1988 to 1993, crude and smoothed."),
        N_("Messner, Anselin and others (2000), through libpysal"),
        _st_louis,
    ),
    "raw-files": Example(
        N_("A survey in three files"),
        N_("Synthetic dwellings, persons and incomes, joined by a recipe."),
        N_("Synthetic households"),
        _raw_files,
    ),
}


def write_example(name: str, folder: Path, translate: Translate = str) -> Path:
    """Write an example's files, never over other content, and return its analysis file."""
    example = EXAMPLES[name]
    files, settings = example.make()
    settings["map"] = {"source": translate(example.source)}
    files[ANALYSIS_FILE] = tomli_w.dumps(settings)
    contents = {folder / file: text.encode("utf-8") for file, text in files.items()}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(
                "file-in-the-way",
                "{file} already exists and would be overwritten. Choose an empty folder.",
                file=str(path),
            )
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return folder / ANALYSIS_FILE
