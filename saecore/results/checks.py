"""Diagnostics as data: a table, and how to chart it. The page and the report draw them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ..messages import Message


@dataclass(frozen=True)
class Layer:
    """One mark of a chart. ``x``, ``y``, ``low``, ``high``, ``group`` and ``label`` name columns.

    ``intervals`` are points with whiskers from ``low`` to ``high``; a ``band`` fills between them.
    ``group`` splits the layer into coloured series; without it the legend shows ``name``.
    ``label`` is the hover text. Rows with no ``x`` or ``y`` are passed over.
    """

    mark: Literal["points", "line", "bars", "intervals", "band", "box"]
    x: str
    y: str
    low: str | None = None
    high: str | None = None
    group: str | None = None
    label: str | None = None
    name: str | None = None


@dataclass(frozen=True)
class Chart:
    """Layers over shared axes. Titles and layer names are marked with ``N_``."""

    layers: tuple[Layer, ...]
    x_title: str
    y_title: str
    log_x: bool = False
    diagonal: bool = False
    level: float | None = None


@dataclass(frozen=True)
class AreaChart:
    """A small map of the column ``value`` by the table's ``area`` column.

    ``colours`` gives each category's colour; without it the values are numbers around 0, in classes
    with these ``breaks`` if any are given.
    """

    value: str
    colours: Mapping[str, str] = field(default_factory=dict)
    breaks: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Check:
    """One diagnostic.

    Attributes
    ----------
    key
        A stable name, such as ``"coefficients"``.
    title
        A heading.
    table
        The figures; empty for a check that is only notes.
    headings
        The columns to show as a table, each with a heading marked with ``N_``. Empty: no table.
    formats
        Python format specs, such as ``".1%"``, by column; they apply to chart axes too.
    translated
        Columns whose cells are texts marked with ``N_``, not the user's.
    notes
        What the check shows and how to read it.
    records
        True where rows are survey records or tell of single ones. Viewers and shared files never
        get such a check.
    method
        The method that it is about; the runner fills it in. Empty for a check across methods.
    """

    key: str
    title: Message
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    headings: Mapping[str, str] = field(default_factory=dict)
    formats: Mapping[str, str] = field(default_factory=dict)
    translated: tuple[str, ...] = ()
    chart: Chart | AreaChart | None = None
    notes: tuple[Message, ...] = ()
    records: bool = False
    method: str = ""
