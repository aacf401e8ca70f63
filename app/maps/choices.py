"""Settle a style against a result: fill in what it leaves open, and replace what cannot be had."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from saecore import Message, Result
from saecore.analysis import MapStyle
from saecore.messages import examples
from saecore.methods import METHODS
from saecore.results import AREA_LEVEL

from .contents import Slice, coarser_levels, method_label, offered
from .regions import Region, find_region, levels_in, regions_above
from .targeting import counted, in_need

# In ``MapStyle.compare``, "census-eb@7" is that method in the run with the key "7".
RUN_MARK = "@"
# Whoever runs one of these wants to see it, rather than the plain model that it extends.
_SHOWN_FIRST = ("space-time", "time-series", "bym2", "spatial-fay-herriot")


@dataclass(frozen=True)
class OtherRun:
    """A run to compare with, and what to call it."""

    label: str
    result: Result


@dataclass(frozen=True)
class Choices:
    """A style that a result can honour, the slices it names, and what had to be replaced."""

    style: MapStyle
    slices: tuple[Slice, ...]
    shows: tuple[str, ...]
    replaced: tuple[Message, ...]
    region: Region | None


def settle(result: Result, style: MapStyle, runs: Mapping[str, OtherRun]) -> Choices:
    """Make every choice of a style definite. A style outlives runs, so none is an error."""
    replaced: list[Message] = []

    def pick(key: str, wanted: str | None, options: Sequence[str], default: str) -> str:
        if wanted is not None and wanted in options:
            return wanted
        if wanted:
            replaced.append(_not_offered(key, wanted, options))
        return default

    chosen: dict[str, str] = {}
    for key in ("indicator", "method", "level", "group", "period"):
        options = offered(result, key, **chosen)
        wanted = getattr(style, key)
        if key == "level" and wanted == AREA_LEVEL:
            wanted = result.outline_level
        chosen[key] = pick(key, wanted, options, _default(result, key, options))
    style = named(style, result).turned_to(chosen["indicator"], style.show)
    main = Slice(result, **chosen, label=method_label(chosen["method"]), worse=style.worse)

    others = comparable(main, runs)
    compare = [key for key in dict.fromkeys(style.compare) if pick("compare", key, [*others], "")]
    shows = _shows(main, compared=bool(compare))
    earlier = [period for period in main.periods if period not in ("", main.period)]
    region = find_region(result, style.within, main.level) if style.within else None
    if style.within and not region:
        known = examples((each.key for each in regions_above(result, main.level)), 30)
        replaced.append(_not_offered("within", style.within, known))
    levels = coarser_levels(result, main.level)
    outlines = pick("outlines", style.outlines, ["", *levels], levels[-1] if levels else "")
    if region and outlines not in ("", *levels_in(result, region)):
        outlines = region.level if region.level in levels else ""
    style = style.turned_to(style.indicator, pick("show", style.show, shows, "estimate"))
    settled = {
        **chosen,
        "compare": tuple(compare),
        "since": pick("since", style.since, earlier, earlier[0]) if earlier else None,
        "outlines": outlines,
        "within": region.key if region else None,
    }
    slices = (main, *(others[key] for key in compare))
    if style.show == "targeting":
        if not all(map(counted, slices)):
            settled["target_by"] = "rate"
        if style.budget and not in_need(main, style):
            usable = ["number"] if counted(main) else []
            replaced.append(_not_offered("budget_by", style.budget_by, usable))
            settled["budget_by"] = "number"
    return Choices(style.model_copy(update=settled), slices, shows, tuple(replaced), region)


def named(style: MapStyle, result: Result) -> MapStyle:
    """The style with its indicator named, so that no other takes over its title and limits."""
    first = offered(result, "indicator")[0]
    views = tuple(
        view if view.indicator else view.model_copy(update={"indicator": first})
        for view in style.views
    )
    return style.model_copy(update={"indicator": style.indicator or first, "views": views})


def default_method(methods: Sequence[str]) -> str:
    """The method whose map opens first, unless the run found a best one."""
    extended = (name for name in _SHOWN_FIRST if name in methods)
    return next(extended, None) or next(filter(_is_modelled, methods), methods[0])


def comparable(main: Slice, runs: Mapping[str, OtherRun]) -> dict[str, Slice]:
    """The same figures by other methods and in other runs, keyed as ``MapStyle.compare`` is."""
    keys = {key: getattr(main, key) for key in ("indicator", "level", "group", "period")}
    found = {
        method: replace(main, method=method, label=method_label(method))
        for method in offered(main.result, "method", **keys)
        if method != main.method
    }
    for key, run in runs.items():
        for method in offered(run.result, "method", **keys):
            other = replace(main, result=run.result, method=method)
            if (other.about.unit, other.about.per) == (main.about.unit, main.about.per):
                label = f"{method_label(method)} · {run.label}"
                found[f"{method}{RUN_MARK}{key}"] = replace(other, label=label)
    return found


def _default(result: Result, key: str, options: Sequence[str]) -> str:
    if key == "method":
        best = result.best_method
        return best if best and best in options else default_method(options)
    if key == "level" and AREA_LEVEL in options:
        return AREA_LEVEL
    return options[-1] if key == "period" else options[0]


def _is_modelled(method: str) -> bool:
    return method not in METHODS or not (
        METHODS[method].unsmoothed or METHODS[method].family == "direct"
    )


def _shows(main: Slice, *, compared: bool) -> tuple[str, ...]:
    rows = main.rows()
    possible = {
        "estimate": True,
        "cv": rows["cv"].notna().any(),
        "exceedance": rows[["se", "upper"]].notna().any(axis=None),
        "targeting": len(rows) > 1,
        "change": main.period != "" and len(set(main.periods) - {""}) > 1,
        "difference": compared,
    }
    return tuple(show for show, can in possible.items() if can)


def _not_offered(key: str, wanted: str, options: Sequence[str]) -> Message:
    return Message(
        "map-choice",
        "In [map], {key} = “{wanted}” does not fit these results and was passed over. "
        "On offer: {options}.",
        key=key,
        wanted=wanted,
        options=[option for option in options if option] or "–",
    )
