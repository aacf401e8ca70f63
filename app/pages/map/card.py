"""The card of one area: what the map shows of it, its rank, and how its estimate compares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from babel.lists import format_list
from dash import html

from saecore.results import AREA_LEVEL, TOTAL_LEVEL

from ...locales import _, language, say, translate
from ...maps.choices import comparable
from ...maps.contents import WITHHELD, Slice, coarser_levels, level_label, register
from ...maps.deprivations import contributions
from ...maps.description import MapDescription
from ...maps.formats import CHANCE, PERCENT, QUALITY_LABELS, WHOLE, NumberFormat
from ...maps.ranked import rank_spans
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
    if area not in described.panels[0].table.index:
        return []
    own, name = _row(main, area), areas.at[area, "name"]
    close = html.Button("×", className="map-card-close", **{"aria-label": _("Close")})
    code = html.Span(area, className="hint") if name != area else None
    parts = [html.Div([html.H2(name), code, close], className="map-card-head")]
    parts += _as_mapped(described, area, own)
    wider = _wider(main, areas.loc[area])
    others = {part.label: part for part in comparable(main, {}).values()}
    others |= {part.label: part for part in described.choices.slices[1:]}
    methods = [(label, _row(part, area)) for label, part in others.items()]
    if main.group and main.about.unit == "rate":
        methods.insert(0, (_("Everyone"), _row(replace(main, group=""), area)))
    parts += [html.P(_verdicts(own, wider)), _bars([(main.label, own), *methods], wider, written)]
    parts += _deprivations(main, area)
    if len(set(main.periods) - {""}) > 1:
        parts.append(graph(series(main, area, written), 130))
    if main.result.neighbours is not None and main.level == AREA_LEVEL:
        parts.append(_neighbour_line(areas["name"].reindex(neighbours_of(main, area)).dropna()))
    return parts


def _row(part: Slice, area: str) -> pd.Series:
    return part.table(pd.Index([area])).iloc[0]


def _as_mapped(described: MapDescription, area: str, own: pd.Series) -> list[Component]:
    """The figure and rank that the map and its table give, then the estimate behind them."""
    main, style = described.choices.slices[0], described.style
    mapped, written = described.panels[0].table.loc[area], described.estimate_format
    grade = own["quality"]
    badge = None
    if grade in QUALITY_LABELS:
        badge = html.Span(translate(QUALITY_LABELS[grade]), className=f"grade {grade}")
    estimate = written(own["estimate"]), written.span(own["lower"], own["upper"]), badge
    if mapped["withheld"] or grade == WITHHELD:
        return [html.P(_("Withheld, to protect small populations.")), _facts(described, mapped)]
    if np.isnan(own["estimate"]):
        return [html.P(_("This method has no estimate here."), className="hint")]
    if described.ranks_estimates:
        return [_figure("", *estimate), _reason(main, own), _facts(described, mapped)]
    if style.show == "targeting":
        first = _figure(_("Affected"), WHOLE(mapped["affected"]))
    else:
        value = described.value_format
        span = value.span(mapped.get("value_lower", np.nan), mapped.get("value_upper", np.nan))
        unsure = html.Span(described.legend.hatching, className="grade caution")
        name = {"change": described.explanation, "difference": described.panels[0].title}
        label = described.legend.title if style.show == "exceedance" else described.value_name
        first = _figure(
            name.get(style.show, label),
            value(mapped["value"]),
            span,
            unsure if mapped["hatched"] else None,
        )
    behind = _figure(" · ".join(filter(None, [_("Estimate"), main.period])), *estimate, minor=True)
    return [first, _facts(described, mapped), behind, _reason(main, own)]


def _figure(
    name: str, figure: str, span: str = "–", badge: Component = None, *, minor: bool = False
) -> Component:
    return html.P(
        [
            html.Span(name, className="name") if name else None,
            html.Strong(figure),
            html.Span(_("95% interval: {span}", span=span)) if span != "–" else None,
            badge,
        ],
        className="map-card-figure minor" if minor else "map-card-figure",
    )


def _reason(main: Slice, own: pd.Series) -> Component:
    """Why the estimate has its grade, unless its run stored no reasons."""
    result = main.result
    code = result.estimates.at[own["row"], "reason"] if result.reasons else ""
    return html.P(say(result.reasons[code]), className="hint map-card-reason") if code else None


def _facts(described: MapDescription, mapped: pd.Series) -> Component:
    panel, area = described.panels[0], mapped.name
    ranked = (panel.table["shade"] >= 0) | panel.table["withheld"]
    place = _("{rank:,.0f} of {count:,}", rank=mapped["rank"], count=ranked.sum())
    order = _("Rank, lowest first") if described.lowest_first else _("Rank, highest first")
    spans = rank_spans(described).reindex(columns=["rank_lower", "rank_upper"])
    on_list = described.style.show == "targeting"
    facts = [
        (order, place if pd.notna(mapped["rank"]) else "–"),
        (_("Plausible ranks"), WHOLE.span(*spans.loc[area])),
        (_("Rank on the whole map"), WHOLE(mapped.get("national_rank", np.nan))),
        (_("Class"), described.classes(panel)[area] if mapped["shade"] >= 0 else "–"),
        (described.value_name, described.value_format(mapped["value"]) if on_list else "–"),
        (_("Chance above 0"), CHANCE(mapped.get("probability", np.nan))),
        (_("Budget"), WHOLE(mapped.get("budget", np.nan))),
        (size_label(described.choices.slices[0]), WHOLE(mapped["n"])),
        (_("Population"), WHOLE(mapped["population"])),
    ]
    return html.Dl(
        [html.Div([html.Dt(term), html.Dd(text)]) for term, text in facts if text != "–"]
    )


def _wider(main: Slice, place: pd.Series) -> list[Line]:
    """The area's parents and the whole; none for a count, which they exceed by construction."""
    if main.about.additive == "sum" or main.about.unit in ("count", "excess"):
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


def _deprivations(main: Slice, area: str) -> list[Component]:
    shares = contributions(main, area)
    if shares.empty:
        return []
    lines = [(str(name), row) for name, row in shares.iterrows()]
    heading = html.H3(_("Deprivations by their share of the MPI"))
    return [heading, _bars(lines, [], PERCENT)]


def _neighbour_line(names: pd.Series) -> Component:
    if names.empty:
        return html.P(_("It has no neighbours."), className="hint")
    shown = sorted(names)[:NEIGHBOURS_NAMED] + ["…"] * (len(names) > NEIGHBOURS_NAMED)
    text = _("Neighbours, outlined in yellow ({count:,}): {names}", count=len(names), names=shown)
    return html.P(text, className="hint")
