"""A table's first rows, and the account of the step that made it."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import dash_mantine_components as dmc
from dash import html

from saecore.prepare import Preview, PreviewColumn, StepAccount

from ...locales import _
from ..widgets import Component, notice

_MOST_COLUMNS, _LONGEST_CELL = 300, 60


def account(step: StepAccount, table: Preview) -> list[Component]:
    """How many rows came in and went out, and what the step met."""
    size = _("Rows: {rows:,} · Columns: {count:,}", rows=table.rows, count=len(table.columns))
    if step.rows_in != step.rows_out:
        size += " · " + _("Rows before this step: {rows:,}", rows=step.rows_in)
    found = [
        notice(each.with_examples, "warning" if each.warns else "info") for each in step.findings
    ]
    return [html.P(size, className="hint", id="step-size"), *found]


def first_rows(table: Preview, fresh: Collection[str] = ()) -> list[Component]:
    """The ``fresh`` columns come first and tinted, so that a step's work is in view."""
    made = [column for column in table.columns if column.name in fresh]
    rest = [column for column in table.columns if column.name not in fresh]
    parts = [_grid(table, made, "fresh" if rest else ""), _grid(table, rest, "")]
    label = {"aria-label": _("First rows")}
    more = _("Only the first {count} columns are shown.", count=_MOST_COLUMNS)
    return [
        html.Div(parts, className="first-rows", tabIndex=0, role="group", **label),
        html.P(more, className="hint") if max(len(made), len(rest)) > _MOST_COLUMNS else None,
    ]


def _grid(table: Preview, columns: Sequence[PreviewColumn], style: str) -> Component:
    """One component for all the cells: thousands of Dash's own would take seconds to draw."""
    if not (columns := columns[:_MOST_COLUMNS]):
        return None
    labelled = any(column.label for column in table.columns)
    head = [f"{c.name}\n{_short(c.label) or ' '}" if labelled else c.name for c in columns]
    cells = ([_cell(column, value) for value in table.head[column.name]] for column in columns)
    body = [list(row) for row in zip(*cells, strict=True)]
    return dmc.Table(data={"head": head, "body": body}, className=style)


def _cell(column: PreviewColumn, value: str | None) -> str:
    if value is None:
        return "·"
    label = column.value_labels.get(value)
    if column.numeric and len(value.partition(".")[2]) > 6:
        value = f"{float(value):.10g}"
    return _short(f"{value} · {label}" if label else value)


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"
