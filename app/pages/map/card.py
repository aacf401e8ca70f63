"""The card of one area: its estimate, its rank, and how it compares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from babel.lists import format_list
from dash import html

from saecore.results import AREA_LEVEL, TOTAL_LEVEL

from ...locales import _, language, say, translate
from ...maps.choices import comparable
from ...maps.contents import Slice, coarser_levels, level_label, register
from ...maps.description import MapDescription
from ...maps.formats import QUALITY_LABELS, WHOLE, NumberFormat
from ...maps.ranked import rank_table
from ..plots import graph
from ..widgets import Component
from .charts import series
from .view import size_label

NEIGHBOURS_NAMED = 12

Line = tuple[str, pd.Series]


def neighbours_of(main: Slice, area: str) -> list[str]:
    """The codes of an area's neighbours, where the run has any."""
    links = main.result.neighbours
    if links is None or main.level != AREA_LEVEL:
        return []
    found: list[str] = links.loc[links["area"] == area, "neighbour"].tolist()
    return found


def area_card(described: MapDescription, area: str) -> list[Component]:
    """The card's content; nothing for an area that this map lacks."""
    main, written = described.choices.slices[0], described.estimate_format
    areas = register(main.result, main.level)
    if area not in areas.index:
        return []
    own, name = _row(main, area), areas.at[area, "name"]
    close = html.Button("×", className="map-card-close", **{"aria-label": _("Close")})
    code = html.Span(area, className="hint") if name != area else None
    parts = [html.Div([html.H2(name), code, close], className="map-card-head")]
    if np.isnan(own["estimate"]):
        parts.append(html.P(_("This method has no estimate here."), className="hint"))
    else:
        parts += [_headline(own, written), _reason(main, own), _facts(main, area, own)]
    wider = _wider(main, areas.loc[area])
    others = {part.label: part for part in comparable(main, {}).values()}
    others |= {part.label: part for part in described.choices.slices[1:]}
    methods = [(label, _row(part, area)) for label, part in others.items()]
    parts += [html.P(_verdicts(own, wider)), _bars([(main.label, own), *methods], wider, written)]
    if len(set(main.periods) - {""}) > 1:
        parts.append(graph(series(main, area, written), 130))
    if main.result.neighbours is not None and main.level == AREA_LEVEL:
        parts.append(_neighbour_line(areas["name"].reindex(neighbours_of(main, area)).dropna()))
    return parts


def _row(part: Slice, area: str) -> pd.Series:
    return part.table(pd.Index([area])).iloc[0]


def _headline(own: pd.Series, written: NumberFormat) -> Component:
    span = written.span(own["lower"], own["upper"])
    grade = own["quality"]
    return html.P(
        [
            html.Strong(written(own["estimate"])),
            html.Span(_("95% interval: {span}", span=span)) if pd.notna(own["lower"]) else None,
            html.Span(translate(QUALITY_LABELS[grade]), className=f"grade {grade}")
            if grade
            else None,
        ],
        className="map-card-figure",
    )


def _reason(main: Slice, own: pd.Series) -> Component:
    """Why the estimate has its grade, unless its run stored no reasons."""
    result = main.result
    code = result.estimates.at[own["row"], "reason"] if result.reasons else ""
    return html.P(say(result.reasons[code]), className="hint map-card-reason") if code else None


def _facts(main: Slice, area: str, own: pd.Series) -> Component:
    ranks = rank_table(main)
    rank, best, worst = ranks.loc[area]
    place = _("{rank:,.0f} of {count:,}", rank=rank, count=ranks["rank"].count())
    facts = [
        (
            _("Rank, highest first") if main.about.higher_is_worse else _("Rank, lowest first"),
            place,
        ),
        (_("Plausible ranks"), WHOLE.span(best, worst)),
        (size_label(main), WHOLE(own["n"])),
        (_("Population"), WHOLE(own["population"])),
    ]
    return html.Dl(
        [html.Div([html.Dt(term), html.Dd(text)]) for term, text in facts if text != "–"]
    )


def _wider(main: Slice, place: pd.Series) -> list[Line]:
    """The area's parents and the whole; none for a count, which they exceed by construction."""
    if main.about.additive == "sum" or main.about.unit == "count":
        return []
    lines = []
    for level in coarser_levels(main.result, main.level):
        if code := place[level]:
            name = register(main.result, level).at[code, "name"]
            label = f"{name} ({level_label(level)})"
            lines.append((label, _row(replace(main, level=level), code)))
    return [*lines, (_("Overall"), _row(replace(main, level=TOTAL_LEVEL), TOTAL_LEVEL))]


def _verdicts(own: pd.Series, wider: list[Line]) -> str:
    if np.isnan(own["lower"]) or own["quality"] == "unreliable":
        return ""
    above, below, alike = [], [], []
    for label, row in wider:
        label = _("the overall figure") if row.name == TOTAL_LEVEL else label
        if own["lower"] > row["estimate"]:
            above.append(label)
        elif own["upper"] < row["estimate"]:
            below.append(label)
        elif pd.notna(row["estimate"]):
            alike.append(label)
    sentences = (
        _("Clearly above {others}.", others=_joined(above)) if above else "",
        _("Clearly below {others}.", others=_joined(below)) if below else "",
        _("Not clearly different from {others}.", others=_joined(alike)) if alike else "",
    )
    return " ".join(filter(None, sentences))


def _joined(labels: list[str]) -> str:
    return str(format_list(labels, locale=language()))


def _bars(methods: list[Line], wider: list[Line], written: NumberFormat) -> Component:
    """Each estimate as a dot on its interval, all on one scale."""
    lines = [(*line, "") for line in methods] + [(*line, "wider") for line in wider]
    lines = [line for line in lines if pd.notna(line[1]["estimate"])]
    if len(lines) < 2:
        return None
    ends = np.array([row[["lower", "estimate", "upper"]] for _label, row, _kind in lines], float)
    ends = np.where(np.isnan(ends), ends[:, [1]], ends)
    # One very wide interval is cut off, or it would squeeze the rest into a dot.
    core = np.r_[ends[0], ends[:, 1]]
    ends = ends.clip(core.min() - np.ptp(core) / 2, core.max() + np.ptp(core) / 2)
    places = 100 * (ends - ends.min()) / (np.ptp(ends) or 1)
    rows = [
        html.Tr(
            [
                html.Th(label, scope="row", title=label),
                html.Td(written(row["estimate"])),
                html.Td(
                    className="interval",
                    title=written.span(row["lower"], row["upper"]),
                    style={"--low": f"{low:.1f}%", "--at": f"{at:.1f}%", "--high": f"{high:.1f}%"},
                ),
            ],
            className=kind,
        )
        for (label, row, kind), (low, at, high) in zip(lines, places, strict=True)
    ]
    return html.Table(html.Tbody(rows), className="map-card-bars")


def _neighbour_line(names: pd.Series) -> Component:
    if names.empty:
        return html.P(_("It has no neighbours."), className="hint")
    shown = sorted(names)[:NEIGHBOURS_NAMED] + ["…"] * (len(names) > NEIGHBOURS_NAMED)
    text = _("Neighbours, outlined in yellow ({count:,}): {names}", count=len(names), names=shown)
    return html.P(text, className="hint")
