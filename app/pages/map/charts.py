"""The charts beside the map: ranked intervals, one method against another, an area over time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...locales import _, say
from ...maps.contents import Slice
from ...maps.description import MapDescription
from ...maps.formats import NumberFormat
from ...theme import SERIES
from ..plots import DOTTED, Figure, axis, figure, literal, reference_line, translucent

MOST_NAMED = 32
MOST_RANKED = 6000
SCATTER_CELLS = 160


def _axis(written: NumberFormat, title: str = "") -> dict[str, Any]:
    return axis(title, ticksuffix=written.suffix, tickformat=",~r")


def _hover_texts(names: Iterable[str], table: pd.DataFrame, written: NumberFormat) -> list[str]:
    rows = table[["estimate", "lower", "upper"]].to_numpy()
    return [
        f"{name}: {written(value)}" + ("" if np.isnan(low) else f" ({written.span(low, high)})")
        for name, (value, low, high) in zip(names, rows, strict=True)
    ]


def _dots(x: pd.Series, y: pd.Series, texts: list[str], size: float, **marker: Any) -> Figure:
    return {
        "x": x.tolist(),
        "y": y.tolist(),
        "mode": "markers",
        "marker": {"size": size, **marker},
        "customdata": x.index.tolist(),
        "text": [literal(text) for text in texts],
        "hovertemplate": "%{text}<extra></extra>",
    }


def ranked_intervals(described: MapDescription) -> Figure:
    """Every area's estimate and interval, the worst off on top, against the overall figure."""
    main, written = described.choices.slices[0], described.estimate_format
    table = described.panels[0].table.dropna(subset="estimate")
    table = table.sort_values("estimate", ascending=not main.about.higher_is_worse, kind="stable")
    table = table.assign(place=np.arange(1, len(table) + 1))
    count, table = len(table), table.iloc[:: len(table) // MOST_RANKED + 1]
    gaps = np.full(len(table), np.nan)
    whiskers = {
        "x": (np.c_[table["lower"], table["upper"], gaps].ravel() * written.scale).tolist(),
        "y": np.repeat(table["place"], 3).tolist(),
        "mode": "lines",
        "line": {"color": "#8fbccb", "width": float(np.clip(150 / max(count, 1), 0.3, 3))},
        "hoverinfo": "skip",
    }
    texts = _hover_texts(table["name"], table, written)
    named = count <= MOST_NAMED
    dots = _dots(table["estimate"] * written.scale, table["place"], texts, 8 if named else 3)
    dots["marker"]["color"] = SERIES[0]
    ranks = _axis(NumberFormat(), "" if named else _("Rank"))
    ranks |= {
        "range": [count * 1.01 + 0.6, 0.4 - count * 0.01],
        "showgrid": False,
        "ticklabelstandoff": 6,
    }
    if named:
        names = [literal(name[:22]) for name in table["name"]]
        ranks |= {"tickvals": table["place"].tolist(), "ticktext": names}
    overall = np.nan if main.about.unit == "count" else main.overall() * written.scale
    guides = [] if np.isnan(overall) else [reference_line(overall, overall, 0, 1, yref="paper")]
    return figure(
        [whiskers, dots],
        xaxis=_axis(written, " · ".join(filter(None, (say(main.about.label), main.period)))),
        yaxis=ranks,
        shapes=guides,
        showlegend=False,
    )


def paired_estimates(described: MapDescription) -> list[tuple[Slice, pd.DataFrame]]:
    """Each compared slice, with its estimates (``y``) beside the main one's (``x``)."""
    table = described.panels[0].table
    pairs = pd.DataFrame({"name": table["name"], "x": table["estimate"]})
    return [
        (other, pairs.assign(y=other.table(table.index)["estimate"]).dropna())
        for other in described.choices.slices[1:]
    ]


def rank_correlation(pairs: pd.DataFrame) -> str:
    """Spearman's correlation of paired estimates, written out."""
    ranks = pairs[["x", "y"]].rank()
    return NumberFormat(2)(ranks.corr().iat[0, 1])


def scatter(described: MapDescription) -> Figure:
    """Each compared method against the main one."""
    written, pairs = described.estimate_format, paired_estimates(described)
    values = np.concatenate([table[["x", "y"]].to_numpy().ravel() for _other, table in pairs])
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    reach = (high - low) or 1.0
    traces = []
    for (other, table), colour in zip(pairs, SERIES, strict=False):
        size = 7 if len(table) < 300 else 3.5
        if len(table) > MOST_RANKED / len(pairs):  # Points that would hide each other are dropped.
            table = table[~(table[["x", "y"]] / reach * SCATTER_CELLS).round().duplicated()]
        texts = [f"{name}: {written(x)} · {written(y)}" for name, x, y in table.to_numpy()]
        x, y = (table[name] * written.scale for name in "xy")
        dots = _dots(x, y, texts, size, color=colour, opacity=0.65)
        traces.append(dots | {"name": literal(other.label)})
    ends = [(low - reach * 0.03) * written.scale, (high + reach * 0.03) * written.scale]
    square = {"range": ends, "constrain": "domain"}
    upright = _axis(written, pairs[0][0].label if len(pairs) == 1 else "")
    return figure(
        traces,
        xaxis=_axis(written, described.choices.slices[0].label) | square,
        yaxis=upright | square | {"scaleanchor": "x", "constraintoward": "top"},
        shapes=[reference_line(*ends, *ends)],
        showlegend=len(pairs) > 1,
    )


def series(main: Slice, area: str, written: NumberFormat) -> Figure:
    """One area's estimates over time with their 95% band, and the overall figure dotted."""
    periods = [replace(main, period=period) for period in main.periods if period]
    table = pd.concat([part.table(pd.Index([area])) for part in periods])
    names = [literal(part.period) for part in periods]

    def line(values: Any, **looks: Any) -> dict[str, Any]:
        scaled = (np.asarray(values) * written.scale).tolist()
        return {"x": names, "y": scaled, "mode": "lines", "hoverinfo": "skip", **looks}

    traces = [
        line(table["lower"], line={"width": 0}, showlegend=False),
        line(
            table["upper"],
            line={"width": 0},
            fill="tonexty",
            fillcolor=translucent(SERIES[0]),
            name=_("95% interval"),
        ),
        line(
            table["estimate"],
            mode="lines+markers",
            line={"color": SERIES[0]},
            marker={"size": [9 if part.period == main.period else 4 for part in periods]},
            text=_hover_texts(names, table, written),
            hoverinfo="text",
            showlegend=False,
        ),
    ]
    if main.about.additive != "sum":
        overall = [part.overall() for part in periods]
        traces.append(line(overall, line=DOTTED, name=_("Overall")))
    return figure(
        traces,
        xaxis=axis(type="category", showgrid=False, nticks=7),
        yaxis=_axis(written),
        dragmode=False,
        showlegend=True,
    )
