"""The kinds of check that every family of methods shows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..messages import N_, Message, phrase
from .checks import Chart, Check, Layer

# A heading, or a heading with its numbers' format. Headings, titles and notes are marked with N_.
Column = str | tuple[str, str]
Text = Message | str

P_VALUE = (N_("p-value"), ".3f")
_DOMAIN_HEADINGS = {"region": N_("Region"), "period": N_("Period"), "group": N_("Subgroup")}


def table_check(
    key: str,
    title: Text,
    table: pd.DataFrame,
    columns: Mapping[str, Column],
    *notes: Text,
    **more: Any,
) -> Check:
    """Those of ``columns`` that a table has, after any region, period or subgroup that it names.

    ``more`` are other fields of ``Check``.
    """
    shown: dict[str, Column] = {
        name: heading
        for name, heading in _DOMAIN_HEADINGS.items()
        if name in table and name not in columns and (table[name] != "").any()
    }
    shown |= {name: column for name, column in columns.items() if name in table}
    headings = {name: each if isinstance(each, str) else each[0] for name, each in shown.items()}
    formats = {name: each[1] for name, each in shown.items() if not isinstance(each, str)}
    table = table.reset_index(drop=True)
    return Check(key, _message(title), table, headings, formats, notes=_messages(notes), **more)


def scatter_check(
    key: str,
    title: Text,
    table: pd.DataFrame,
    x: tuple[str, Column],
    y: tuple[str, Column],
    *notes: Text,
    label: str | None = None,
    **chart: Any,
) -> Check:
    """A plot of two columns, each given with its axis title. ``chart`` are fields of ``Chart``."""
    x_title, y_title = (axis if isinstance(axis, str) else axis[0] for _, axis in (x, y))
    return Check(
        key,
        _message(title),
        table.reset_index(drop=True),
        formats={name: axis[1] for name, axis in (x, y) if not isinstance(axis, str)},
        chart=Chart((Layer("points", x[0], y[0], label=label),), x_title, y_title, **chart),
        notes=_messages(notes),
    )


def qq_check(
    key: str,
    title: Text,
    table: pd.DataFrame,
    y: tuple[str, Column],
    *notes: Text,
    label: str | None = None,
) -> Check:
    """A normal Q-Q plot of a column, with Hazen's plotting positions."""
    table = table.sort_values(y[0])
    table = table.assign(normal=special.ndtri((np.arange(len(table)) + 0.5) / len(table)))
    x = "normal", (N_("Normal quantile"), ".2f")
    return scatter_check(key, title, table, x, y, *notes, label=label, diagonal=True)


def coefficients_check(
    key: str,
    title: Text,
    table: pd.DataFrame,
    *notes: Text,
    estimate: str = "estimate",
    statistic: str = "z",
) -> Check:
    """Wald tests of a table with ``term``, the column ``estimate`` and ``se``."""
    ratio = (table[estimate] / table["se"]).astype(float)
    table = table.assign(**{statistic: ratio, "p": 2 * special.ndtr(-ratio.abs())})
    columns: dict[str, Column] = {
        "term": N_("Term"),
        estimate: (N_("Coefficient"), ",.4g"),
        "se": (N_("Standard error"), ",.4g"),
        statistic: (N_("z"), ".2f"),
        "p": P_VALUE,
    }
    return table_check(key, title, table, columns, *notes)


def _message(text: Text) -> Message:
    return phrase(text) if isinstance(text, str) else text


def _messages(texts: Iterable[Text]) -> tuple[Message, ...]:
    return tuple(map(_message, texts))
