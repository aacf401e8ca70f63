"""What a profile says of one area: its figure, its place, its trend, and how sure they are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd
from babel.lists import format_list

from saecore import InputError
from saecore.analysis import CONTRIBUTION
from saecore.geography import code_key
from saecore.messages import N_, examples
from saecore.methods import METHODS
from saecore.results import TOTAL_LEVEL, ranking

from ..locales import _, language, say, translate
from ..maps.contents import WITHHELD, Slice, method_label, offered, register
from ..maps.deprivations import contributions
from ..maps.formats import QUALITY_LABELS, WHOLE, NumberFormat
from ..maps.ranked import rank_table
from ..maps.regions import Region, regions
from ..maps.themes import estimate_format
from . import facts
from .publication import Publication


class Figure(NamedTuple):
    """An estimate with its 95% interval and grade."""

    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    quality: str = ""

    @property
    def known(self) -> bool:
        return not math.isnan(self.estimate)

    def text(self, written: NumberFormat) -> str:
        """The estimate, or why there is none."""
        return _("Withheld") if self.quality == WITHHELD else written(self.estimate)

    @property
    def grade(self) -> str:
        return translate(QUALITY_LABELS.get(self.quality, ""))


@dataclass(frozen=True)
class Profile:
    """One area's page. An area that is withheld, or has no estimate, has only a ``summary``.

    ``beside`` has the area, its region and the whole, by name; ``trend`` has the same in each of
    the periods. ``others`` are the rows of its other indicators and subgroups.
    """

    code: str
    name: str
    region: str
    byline: str
    own: Figure
    summary: str
    place: Sequence[str] = ()
    beside: Sequence[tuple[str, Figure]] = ()
    trend: Sequence[tuple[str, Sequence[Figure]]] = ()
    change: str = ""
    headings: Sequence[str] = ()
    others: Sequence[Sequence[str]] = ()
    deprivations: Sequence[tuple[str, float]] = ()
    certainty: str = ""

    @property
    def label(self) -> str:
        """The name, with what tells it from its namesakes."""
        code = f" ({self.code})" if self.code != self.name else ""
        return ", ".join(filter(None, [self.name, self.region])) + code


class Profiler:
    """Makes the profiles of the map's indicator, method, level, subgroup and period."""

    def __init__(self, publication: Publication) -> None:
        self.publication, self._screen = publication, publication.map.description
        plain = publication.varied(show="estimate").model_copy(update={"compare": ()})
        self.map = publication.map_of(plain)
        about = self.map.description
        self.main, self._whole = about.choices.slices[0], about.ranked_from[0]
        self.written, self.table = about.estimate_format, about.panels[0].table
        self.periods = [period for period in self.main.periods if period and self.main.period]
        level = about.region.level if about.region else about.parent_level
        by_code = {each.code: each for each in regions(self.main.result) if each.level == level}
        parents = register(self.main.result, self.main.level).get(level, pd.Series())
        self.regions = {area: by_code[code] for area, code in parents.items() if code in by_code}
        self._figures: dict[Slice, dict[str, Figure]] = {}
        self._ranks: dict[Region | None, tuple[dict[str, Any], int]] = {}
        reasons = self.main.rows().set_index("area").get("reason", "")
        rows = self.table.assign(reason=reasons)
        if self.main.method in METHODS and METHODS[self.main.method].family == "direct":
            # The sum of a sample's weights can be far from a small area's population.
            rows["population"] = math.nan
        self._rows = rows.to_dict("index")
        self._others = [(part, estimate_format(part)) for part in _other_slices(self.main)]
        self._deprived = any(n.startswith(CONTRIBUTION) for n in self.main.result.indicators)
        self._changes = _changes(self.main, about.style.since, self.table.index)

    def areas(self, wanted: Sequence[str] = ()) -> list[str]:
        """The codes of the areas asked for by code or name, or else of all, region by region."""
        if wanted:
            return list(dict.fromkeys(map(self._found, wanted)))
        return sorted(
            self._rows,
            key=lambda area: [
                code_key(self._region_name(area)),
                code_key(self._rows[area]["name"]),
            ],
        )

    def _found(self, wanted: str) -> str:
        if wanted in self._rows:
            return wanted
        key = code_key(wanted)
        found = [a for a, row in self._rows.items() if key in (code_key(a), code_key(row["name"]))]
        if len(found) > 1:
            raise InputError(
                "ambiguous-area",
                "Several areas are called “{name}”. Give the code of one: {areas}.",
                name=wanted,
                areas=[f"{a} ({self._region_name(a)})".removesuffix(" ()") for a in found],
            )
        if not found:
            raise InputError(
                "unknown-area",
                "This map has no area “{name}”. Give a name, or a code such as {codes}.",
                name=wanted,
                codes=examples(self._rows, 3),
            )
        return found[0]

    def _region_name(self, area: str) -> str:
        return self.regions[area].label if area in self.regions else ""

    def profile(self, area: str) -> Profile:
        """The profile of an area on the map."""
        row, region, own = self._rows[area], self._region_name(area), self._figure(self.main, area)
        name, people = row["name"], row["population"]
        code = _("Code {code}", code=area) if name != area else ""
        size = _("Population {count:,.0f}", count=people) if people > 0 else ""
        bare = Profile(area, name, region, " · ".join(filter(None, [region, code, size])), own, "")
        if own.quality == WITHHELD:
            summary = _(
                "The figures of {name} are withheld, to protect small populations.", name=name
            )
            return replace(bare, summary=summary)
        if not own.known:
            return replace(bare, summary=_("This method gives no estimate for {name}.", name=name))
        wider = self._wider(self.main, area)
        over_time = [replace(self.main, period=period) for period in self.periods]
        trend = [(name, [self._figure(part, area) for part in over_time])]
        trend += [
            (label, [self._wider(part, area)[at][1] for part in over_time])
            for at, (label, figure) in enumerate(wider)
            if figure.known
        ]
        return replace(
            bare,
            summary=" ".join(filter(None, [self._in_words(row), *self._verdicts(own, wider)])),
            place=[*self._place(area), *self._listed(area)],
            beside=[(name, own), *(each for each in wider if each[1].known)],
            trend=trend if sum(figure.known for figure in trend[0][1]) > 1 else (),
            change=self._change(area),
            headings=["", _("Estimate"), _("95% interval"), _("Quality"), *(n for n, _f in wider)],
            others=[self._other(*each, area) for each in self._others if self._has(each[0], area)],
            deprivations=list(contributions(self.main, area)["estimate"].items())
            if self._deprived
            else (),
            certainty=self._certainty(own, row),
        )

    def _figure(self, part: Slice, area: str) -> Figure:
        if part not in self._figures:
            rows = part.rows()
            figures = map(Figure._make, rows[list(Figure._fields)].itertuples(index=False))
            self._figures[part] = dict(zip(rows["area"], figures, strict=True))
        return self._figures[part].get(area, Figure())

    def _wider(self, part: Slice, area: str) -> list[tuple[str, Figure]]:
        """The figures of the area's region and of the whole, unless they are sums of its own."""
        places = [(_("All areas"), TOTAL_LEVEL, TOTAL_LEVEL)]
        if region := self.regions.get(area):
            places.insert(0, (region.label, region.level, region.code))
        is_sum = part is self.main and _is_sum(part)
        return [
            (label, Figure() if is_sum else self._figure(replace(part, level=level), code))
            for label, level, code in places
        ]

    def _in_words(self, row: dict[str, Any]) -> str:
        main, about = self.main, self.main.about
        values = {"name": row["name"], "figure": self.written(row["estimate"])}
        if main.indicator == "fgt0" and about.unit == "share" and not main.group:
            share = _("In {name}, an estimated {figure} of people live in poverty.", **values)
            poor = row["estimate"] * row["population"]
            count = _("That is about {count:,.0f} people.", count=float(f"{poor:.2g}"))
            return f"{share} {count}" if poor >= 10 else share
        if about.unit == "rate" and about.per:
            text = _(
                "The rate in {name} is {figure} per {per:,.0f} people.", per=about.per, **values
            )
        elif about.unit == "risk":
            text = _("The risk in {name} is {figure} times the expected one.", **values)
        else:
            return _("The estimate for {name} is {figure}.", **values)
        # The figure comes last, as the next sentence compares it with others.
        events = _("Events recorded: {count:,.0f}.", count=row["n"]) if row["n"] >= 0 else ""
        return f"{events} {text}".strip()

    def _verdicts(self, own: Figure, wider: list[tuple[str, Figure]]) -> list[str]:
        """A difference is clear where the area's interval leaves out the wider figure."""
        places: dict[str, list[str]] = {}
        for at, (label, other) in enumerate(wider, 1):
            if math.isnan(own.lower) or own.quality == "unreliable":
                verdict = N_("For comparison: {places}.")
            elif own.lower > other.estimate:
                verdict = N_("This is clearly above the figure for {places}.")
            elif own.upper < other.estimate:
                verdict = N_("This is clearly below the figure for {places}.")
            else:
                verdict = N_("This is not clearly different from the figure for {places}.")
            if other.known:
                name = _("all areas together") if at == len(wider) else label
                places.setdefault(verdict, []).append(f"{name} ({self.written(other.estimate)})")
        return [
            translate(verdict).format(places=format_list(names, locale=language()))
            for verdict, names in places.items()
        ]

    def _place(self, area: str) -> list[str]:
        sentences = []
        for region in dict.fromkeys([self.regions.get(area), None]):
            if region not in self._ranks:
                table = rank_table(self._whole, region)
                self._ranks[region] = table.to_dict("index"), int(table["rank"].count())
            ranks, count = self._ranks[region]
            rank, best, worst = ranks[area].values()
            if count < 2:
                continue
            place = _("{rank:,.0f} of {count:,}", rank=rank, count=count)
            if best < worst:
                place = _(
                    "{place} (plausibly {best:,.0f} to {worst:,.0f})",
                    place=place,
                    best=best,
                    worst=worst,
                )
            if region:
                sentences.append(
                    _("In {region} it ranks {place}.", region=region.label, place=place)
                )
            else:
                sentences.append(_("Among all areas it ranks {place}.", place=place))
        lowest = self.map.description.lowest_first
        order = _("Rank 1 is the lowest figure.") if lowest else _("Rank 1 is the highest figure.")
        return [*sentences, order] if sentences else []

    def _listed(self, area: str) -> list[str]:
        table = self._screen.panels[0].table
        if "listed" not in table or not table.at[area, "listed"]:
            return []
        text = _("It is number {rank:,.0f} on the priority list.", rank=table.at[area, "rank"])
        if "budget" in table:
            budget = WHOLE(table.at[area, "budget"])
            return [text, _("Its share of the budget is {budget}.", budget=budget)]
        return [text]

    def _change(self, area: str) -> str:
        if area not in self._changes:
            return ""
        periods, lower, upper = self._changes[area]
        old, new = (self._figure(replace(self.main, period=p), area).estimate for p in periods)
        text = _(
            "The figure was {old} in {first} and {new} in {last}.",
            old=self.written(old),
            new=self.written(new),
            first=periods[0],
            last=periods[1],
        )
        if lower > 0:
            return f"{text} {_('The rise is beyond the margin of error.')}"
        if upper < 0:
            return f"{text} {_('The fall is beyond the margin of error.')}"
        return f"{text} {_('Any change is within the margin of error.')}" if lower <= 0 else text

    def _has(self, part: Slice, area: str) -> bool:
        figure = self._figure(part, area)
        return figure.known or figure.quality == WITHHELD

    def _other(self, part: Slice, written: NumberFormat, area: str) -> list[str]:
        own = self._figure(part, area)
        return [
            " · ".join(filter(None, [say(part.about.label), part.group])),
            own.text(written),
            written.span(own.lower, own.upper),
            own.grade,
            *(figure.text(written) for _label, figure in self._wider(part, area)),
        ]

    def _certainty(self, own: Figure, row: dict[str, Any]) -> str:
        method = METHODS.get(self.main.method)
        sentences = [_("This method gives no margin of error.")]
        if not math.isnan(own.lower):
            ends = {"lower": self.written(own.lower), "upper": self.written(own.upper)}
            sentences = [_("The true figure most likely lies between {lower} and {upper}.", **ends)]
        advice = {
            "reliable": _("The estimate is precise enough to use on its own."),
            "caution": _("Use the estimate with caution, and quote it with this range."),
            "unreliable": _("The estimate is too uncertain to use on its own."),
        }
        sentences.append(advice.get(own.quality, ""))
        if own.quality != "reliable" and (reason := self.main.result.reasons.get(row["reason"])):
            sentences.append(say(reason))
        if method and method.family != "rates":
            if row["n"] > 0:
                sentences.append(_("Survey records from this area: {count:,.0f}.", count=row["n"]))
            elif row["n"] == 0:
                sentences.append(
                    _("The survey has no record from here, so the figure rests on the model alone.")
                )
        sentences.append(facts.method_in_words(self.main.method))
        return " ".join(filter(None, sentences))

    @property
    def small_print(self) -> list[str]:
        """What every page has at its foot."""
        about = self.map.description
        method = _("Method: {method}", method=method_label(self.main.method))
        made = f"{method} · {facts.made_line(self.publication)}"
        return [" ".join(about.caveats), about.source, made]


def _is_sum(part: Slice) -> bool:
    return part.about.additive == "sum" or part.about.unit == "count"


def _other_slices(main: Slice) -> list[Slice]:
    """The method's other indicators, then the other subgroups of the indicator on the map."""
    where = {"method": main.method, "level": main.level, "period": main.period}
    indicators = offered(main.result, "indicator", group=main.group, **where)
    indicators = [name for name in indicators if not name.startswith(CONTRIBUTION)]
    groups = offered(main.result, "group", indicator=main.indicator, **where)
    return [
        *(replace(main, indicator=n, worse="auto") for n in indicators if n != main.indicator),
        *(replace(main, group=group) for group in groups if group != main.group),
    ]


def _changes(
    main: Slice, since: str | None, areas: pd.Index
) -> dict[str, tuple[list[str], float, float]]:
    """By area, the periods and the interval of its change, as a map of change has them."""
    if not since or not main.period:
        return {}
    periods = sorted((since, main.period), key=main.periods.index)
    moved = ranking.change(*(replace(main, period=when).estimates(areas) for when in periods))
    return {
        area: (periods, lower, upper)
        for area, value, lower, upper in zip(
            areas, moved.values, moved.lower, moved.upper, strict=True
        )
        if not math.isnan(value)
    }
