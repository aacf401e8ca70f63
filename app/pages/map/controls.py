"""The map's controls. They are drawn once; each redraw then sets their values and options."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import dash_mantine_components as dmc
from dash import html

from saecore import InputError
from saecore.analysis import MOST_CLASSES, MOST_COMPARED, MapStyle, hints

from ...locales import _, say, translate
from ...locales.typed import read_number, read_numbers, typed
from ...maps.choices import RUN_MARK, comparable
from ...maps.contents import coarser_levels, level_label, method_label, offered
from ...maps.description import MapDescription
from ...maps.formats import NumberFormat
from ...maps.regions import regions_above
from ...maps.targeting import counted, poverty_gap
from ...workspace import Run
from ..widgets import Component

# A select cannot hold an empty text, which is how a style says "everyone" and "no outlines".
NOTHING = "∅"
RUNS_OFFERED = 6


@dataclass(frozen=True)
class Control:
    """A control's value, whether it applies to this map, and its other changing properties."""

    value: Any
    applies: bool = True
    props: dict[str, Any] = field(default_factory=dict)


def control_id(key: str) -> dict[str, str]:
    """The id of the control of a setting."""
    return {"type": "map-control", "key": key}


def holder_id(key: str) -> str:
    """The id of the box that is hidden while a control does not apply."""
    return f"map-{key}-holder"


def control_states(described: MapDescription, others: list[Run]) -> dict[str, Control]:
    """Every control as it should stand beside this map."""
    style, main = described.style, described.choices.slices[0]
    result, show = main.result, described.style.show
    chosen = {"indicator": style.indicator or ""}
    methods = offered(result, "method", **chosen)
    levels = offered(result, "level", **chosen, method=main.method)
    groups = offered(result, "group", **chosen, method=main.method, level=main.level)
    labels = {name: say(result.indicators[name].label) for name in offered(result, "indicator")}
    earlier = [period for period in main.periods if period not in ("", main.period)]
    outlines = coarser_levels(result, main.level)
    estimates, computed = described.estimate_format, show in ("estimate", "change", "difference")
    return {
        "indicator": _select(main.indicator, labels.items(), always=True),
        "method": _select(main.method, ((m, method_label(m)) for m in methods), always=True),
        "level": _select(main.level, ((level, level_label(level)) for level in levels)),
        "group": _select(main.group, ((group, group or _("Everyone")) for group in groups)),
        "show": _declared(style, "show", only=described.choices.shows),
        "since": _select(style.since, ((p, p) for p in earlier), show == "change", always=True),
        "threshold": Control(
            _typed(described.choices.style.threshold, estimates),
            show == "exceedance",
            {
                "rightSection": estimates.suffix,
                "placeholder": replace(estimates, suffix="")(style.threshold or 0),
            },
        ),
        "target": Control(typed(style.target), show == "targeting"),
        "target_by": _declared(style, "target_by", show == "targeting" and bool(counted(main))),
        "budget": Control(
            typed(style.budget) if style.budget else "", show == "targeting" and bool(counted(main))
        ),
        "budget_by": _declared(
            style, "budget_by", show == "targeting" and bool(style.budget and poverty_gap(main))
        ),
        "within": _within(described),
        "within_classes": _declared(style, "within_classes", computed and bool(outlines)),
        "compare": _compare(described, others),
        "period": _period(main.periods, main.period),
        "classify": _declared(style, "classify", computed and not style.breaks),
        "classes": _select(
            str(style.classes),
            ((str(count), str(count)) for count in range(2, MOST_CLASSES + 1)),
            computed and not style.breaks,
        ),
        "breaks": Control(
            _typed_list(style.breaks, described.value_format),
            show != "targeting",
            {"placeholder": _typed_list(described.legend.breaks, described.value_format)},
        ),
        "palette": _declared(style, "palette"),
        "worse": _declared(style, "worse"),
        "outlines": _select(
            style.outlines, [("", _("None")), *((name, level_label(name)) for name in outlines)]
        ),
        "hatch": Control(["on"] if style.hatch else [], show == "estimate"),
        **{
            key: Control(getattr(style, key) or "", props={"placeholder": getattr(described, key)})
            for key in ("title", "subtitle", "source")
        },
    }


def setting_from(key: str, value: Any, shown: MapDescription) -> Any:
    """What a control's value means as a setting, beside the map shown; ``None`` for the default."""
    if key == "period":
        periods = shown.choices.slices[0].periods
        return periods[min(int(value), len(periods) - 1)]
    if key == "hatch":
        return bool(value)
    if value in (None, "", []):
        return None
    if key == "threshold":
        return _threshold(value, shown.estimate_format)
    if key == "breaks":
        return _limits(value, shown.value_format)
    if key == "budget":
        return int(read_number(value, whole=True)) or None
    if key in ("classes", "target"):
        return max(int(read_number(value, whole=True)), 1)
    if key == "compare":
        return value[-MOST_COMPARED:]
    return "" if value == NOTHING else value


def _select(
    value: str | None,
    options: Iterable[tuple[str, str]],
    applies: bool = True,
    *,
    always: bool = False,
) -> Control:
    data = [{"value": code or NOTHING, "label": label} for code, label in options]
    return Control(value or NOTHING, applies and (always or len(data) > 1), {"data": data})


def _declared(
    style: MapStyle, key: str, applies: bool = True, only: tuple[str, ...] = ()
) -> Control:
    choices = hints(MapStyle.model_fields[key]).choices
    options = ((code, translate(choices[code])) for code in only or choices)
    return _select(getattr(style, key), options, applies)


def _within(described: MapDescription) -> Control:
    main, region = described.choices.slices[0], described.region
    known = dict.fromkeys([*regions_above(main.result, main.level), *filter(None, [region])])
    several = len({each.level for each in known}) > 1
    data = [
        {
            "value": each.key,
            "label": f"{each.name} ({level_label(each.level)})" if several else each.label,
        }
        for each in known
    ]
    prompt = _("Zoom to {level}", level=level_label(described.parent_level))
    props = {"data": data, "placeholder": _title("within") if several else prompt}
    return Control(region.key if region else None, bool(data), props)


def _compare(described: MapDescription, others: list[Run]) -> Control:
    labels = {key: part.label for key, part in comparable(described.choices.slices[0], {}).items()}
    for run in others[:RUNS_OFFERED]:
        for method in run.settings.get("methods", ()):
            labels[f"{method}{RUN_MARK}{run.id}"] = f"{method_label(method)} · {run.label}"
    chosen = list(described.style.compare)
    full = len(chosen) == MOST_COMPARED
    boxes = [
        dmc.Checkbox(value=key, label=label, disabled=full and key not in chosen, mt=8)
        for key, label in labels.items()
    ]
    return Control(chosen, bool(boxes), {"children": boxes})


def _period(periods: list[str], period: str) -> Control:
    every = math.ceil(len(periods) * max(6, *map(len, periods)) / 84)
    marks = [
        {"value": place, "label": (name or _("All")) if place % every == 0 else ""}
        for place, name in enumerate(periods)
    ]
    props = {"marks": marks, "max": max(len(periods) - 1, 1)}
    return Control(periods.index(period), len(periods) > 1, props)


def _as_written(value: float, written: NumberFormat) -> float:
    return float(f"{value * written.scale:.12g}")


def _typed(value: float | None, written: NumberFormat) -> str:
    return "" if value is None else typed(_as_written(value, written))


def _typed_list(values: Iterable[float], written: NumberFormat) -> str:
    return typed([_as_written(value, written) for value in values])


def _as_stored(value: float, written: NumberFormat) -> float:
    return float(f"{value / written.scale:.12g}")


def _threshold(text: str, written: NumberFormat) -> float:
    if ";" in text:
        raise InputError("map-number", "Give one number, such as {example}.", example=12.5)
    return _as_stored(read_number(text), written)


def _limits(text: str, written: NumberFormat) -> list[float]:
    limits, most = read_numbers(text), MOST_CLASSES - 1
    if not 0 < len(limits) <= most:
        raise InputError("map-numbers", "Give up to {most} numbers, such as 10; 20; 40.", most=most)
    return [_as_stored(limit, written) for limit in limits]


def toolbar(states: dict[str, Control], downloads: Component) -> Component:
    """The choices in view, and the menus that hold the rest."""

    def held(key: str, widget: Any = dmc.Select, **props: Any) -> Component:
        return html.Div(
            _widget(key, states[key], widget, **props),
            id=holder_id(key),
            hidden=not states[key].applies,
            className="map-field",
        )

    # Read when the field is left, since the answer to half a number would overwrite the rest.
    entry = {"debounce": True}
    advice = _("The maps share their classes and zoom. Their difference is under “Show”.")
    compare = _widget("compare", states["compare"], dmc.CheckboxGroup, description=advice)
    style = [
        html.Div([held("classify"), held("classes")], className="map-pair"),
        held("within_classes"),
        held("breaks", dmc.TextInput, **entry),
        html.Div([held("palette"), held("worse")], className="map-pair"),
        held("outlines"),
        held("hatch", dmc.CheckboxGroup, label=None, children=_hatch_box()),
        *(held(key, dmc.TextInput, **entry) for key in ("title", "subtitle", "source")),
    ]
    choices = [
        *(held(key) for key in ("indicator", "method", "level", "group", "show", "since")),
        held("threshold", dmc.TextInput, **entry),
        held("target", dmc.TextInput, **entry),
        held("target_by"),
        held("budget", dmc.TextInput, placeholder=_("None"), **entry),
        held("budget_by"),
    ]
    menus = [
        menu(_("Compare"), compare, id=holder_id("compare"), hidden=not states["compare"].applies),
        menu(_("Style"), style),
        menu(_("Download"), downloads, primary=True),
    ]
    return html.Div(
        [html.Div(choices, className="map-choices"), html.Div(menus, className="map-menus")],
        className="map-toolbar",
    )


def region_select(states: dict[str, Control]) -> Component:
    """The select beside the search box, which narrows the map to one region."""
    state = states["within"]
    select = dmc.Select(
        id=control_id("within"),
        value=state.value,
        searchable=True,
        clearable=True,
        allowDeselect=False,
        limit=300,
        clearButtonProps={"aria-label": _("Show the whole map")},
        **{"aria-label": _title("within")},
        **state.props,
    )
    return html.Div(select, id=holder_id("within"), hidden=not state.applies)


def period_slider(states: dict[str, Control]) -> Component:
    """The slider under the map."""
    state = states["period"]
    slider = dmc.Slider(
        id=control_id("period"),
        value=state.value,
        min=0,
        step=1,
        updatemode="drag",
        thumbLabel=_title("period"),
        **state.props,
    )
    return html.Div(
        slider, id=holder_id("period"), hidden=not state.applies, className="map-period"
    )


def menu(label: str, content: Component, *, primary: bool = False, **props: Any) -> Component:
    """A button that drops down a panel."""
    summary = html.Summary(label, className="link-button primary" if primary else "link-button")
    return html.Details(
        [summary, html.Div(content, className="map-menu-body")], className="map-menu", **props
    )


def _title(key: str) -> str:
    return translate(MapStyle.model_fields[key].title or key)


def _hatch_box() -> Component:
    return dmc.Checkbox(value="on", label=_title("hatch"))


def _widget(key: str, state: Control, widget: Any, **props: Any) -> Component:
    if widget is dmc.Select:
        floating = {"withinPortal": False, "width": "max-content", "position": "bottom-start"}
        props |= {"allowDeselect": False, "comboboxProps": floating, "maxDropdownHeight": 320}
    props = {"label": _title(key), **props, **state.props}
    return widget(id=control_id(key), value=state.value, **props)
