"""What the two-page brief says, for the PDF and the Word file alike."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace

import pandas as pd
from PIL import Image

from ..diagnostics import Table
from ..locales import _, say, translate
from ..maps.contents import offered
from ..maps.description import MapDescription
from ..maps.formats import QUALITY_LABELS, WHOLE
from ..maps.listing import told_apart
from ..maps.overall import Headline, headlines
from ..maps.sources import data_used
from ..maps.themes import estimate_format, unit_words
from . import facts
from .letterhead import Letterhead
from .print_map import print_map
from .publication import Publication

_MOST_HEADLINES, _LISTED, _MAP_DPI = 3, 10, 220


@dataclass(frozen=True)
class Brief:
    """The first page has all down to the ``picture``, a PNG with its width over its height."""

    head: Letterhead
    kind: str
    title: str
    subtitle: str
    headlines: list[Headline]
    lead: str
    picture: tuple[bytes, float] | None
    tables: list[tuple[str, Table]]
    sections: list[tuple[str, str]]
    small_print: list[str]


def brief(publication: Publication) -> Brief:
    """The brief of the map on screen."""
    about = publication.map.description
    # Chances and CVs would be read as the indicator, so their maps come with the estimates.
    figures = about
    if about.style.show not in ("estimate", "change"):
        figures = publication.map_of(publication.varied(show="estimate")).description
    rows = _rows(figures)
    count = min(_LISTED, (len(rows) + 1) // 2)
    highest = rows.head(count)
    lowest = _in_order(rows.iloc[count:], ascending=True).head(count)
    titles = (_("The highest"), _("The lowest"))
    topic = _topic(figures) or unit_words(figures.choices.slices[0].about)
    return Brief(
        head=publication.letterhead,
        kind=_("Brief"),
        title=about.title,
        subtitle=about.subtitle,
        headlines=_headlines(figures),
        lead=_lead(figures, rows),
        picture=_picture(publication),
        tables=[
            (f"{title} · {topic}", _table(figures, part, rows))
            for title, part in zip(titles, (highest, lowest), strict=True)
            if len(part)
        ],
        sections=[
            (_("How the figures were made"), _method(figures)),
            *([(_("Keep in mind"), text)] if (text := _cautions(publication, figures)) else []),
        ],
        small_print=[about.source, facts.made_line(publication)],
    )


def _topic(about: MapDescription) -> str:
    """What a change is of, with its unit; nothing for estimates."""
    return f"{about.explanation} ({about.legend.title})" if about.explanation else ""


def _rows(about: MapDescription) -> pd.DataFrame:
    """The areas that have a figure, the highest first."""
    table = about.panels[0].table
    table = table.assign(name=told_apart(about, table["name"])).dropna(subset="value")
    return _in_order(table, ascending=False)


def _in_order(rows: pd.DataFrame, *, ascending: bool) -> pd.DataFrame:
    """Of areas that tie, the most populous comes first."""
    return rows.sort_values(["value", "population", "name"], ascending=[ascending, False, True])


def _headlines(about: MapDescription) -> list[Headline]:
    """The figure of the region and of the whole, then those of the next indicators."""
    main = about.choices.slices[0]
    topic = _topic(about) or say(main.about.label)
    found = [replace(each, label=f"{topic} · {each.label}") for each in headlines(about)]
    where = {key: getattr(main, key) for key in ("method", "level", "group", "period")}
    for name in offered(main.result, "indicator", **where):
        part = replace(main, indicator=name)
        if name == main.indicator or about.explanation or main.about.unit in ("rate", "risk"):
            continue
        choices = replace(about.choices, slices=(part,))
        other = replace(about, choices=choices, estimate_format=estimate_format(part))
        found += [
            replace(each, label=f"{say(part.about.label)} · {each.label}")
            for each in headlines(other)[:1]
        ]
    found = found[:_MOST_HEADLINES]
    if len(found) < _MOST_HEADLINES:
        table = about.panels[0].table
        count = (table["value"].notna() | table["withheld"]).sum()
        found.append(Headline(_("Areas with an estimate"), WHOLE(count), ""))
    return [
        replace(each, interval=_("95% interval: {span}", span=each.interval))
        if each.interval
        else each
        for each in found
    ]


def _lead(about: MapDescription, rows: pd.DataFrame) -> str:
    if len(rows) < 2:
        return ""
    values, written = rows["value"], about.value_format
    text = _(
        "The figures shown run from {lowest} to {highest}, and half of the areas lie between "
        "{lower} and {upper}.",
        lowest=written(values.min()),
        highest=written(values.max()),
        lower=written(values.quantile(0.25)),
        upper=written(values.quantile(0.75)),
    )
    if about.style.show == "change":
        rises, falls = (rows["value_lower"] > 0).sum(), (rows["value_upper"] < 0).sum()
        clear = _(
            "Areas with a clear rise: {rises:,}; with a clear fall: {falls:,}.",
            rises=rises,
            falls=falls,
        )
        return f"{text} {clear}" if rows["value_lower"].notna().any() else text
    if values.iloc[0] == values.iloc[1] or about.panels[0].table["withheld"].any():
        return text
    top = rows.iloc[0]
    if top["quality"] == "unreliable" or top["hatched"]:
        return f"{text} {_('The highest, that of {name}, is very uncertain.', name=top['name'])}"
    return f"{text} {_('The highest is that of {name}.', name=top['name'])}"


def _picture(publication: Publication) -> tuple[bytes, float] | None:
    shown = publication.map
    if publication.land(shown.description.style.level).shapes.empty:
        return None
    bare = replace(shown.description, title="", subtitle="", source="")
    png = print_map(publication, "png", replace(shown, description=bare), _MAP_DPI)
    with Image.open(io.BytesIO(png)) as picture:
        return png, picture.width / picture.height


def _table(about: MapDescription, part: pd.DataFrame, every: pd.DataFrame) -> Table:
    written, moved = about.value_format, about.style.show == "change"
    ends = ["value_lower", "value_upper"] if moved else ["lower", "upper"]
    columns = {
        _("Rank"): part["rank"].map(WHOLE),
        _("Area"): part["name"],
        about.value_name: part["value"].map(written),
        _("95% interval"): [written.span(*pair) for pair in part[ends].to_numpy()],
    }
    if not moved:
        columns[_("Quality")] = [translate(QUALITY_LABELS.get(g, "")) for g in part["quality"]]
    last = part["value"].iloc[-1]
    tied = int((every["value"] == last).sum() - (part["value"] == last).sum())
    cut = _("Other areas with the same figure as the last: {count:,}.", count=tied) if tied else ""
    numeric = [place != 1 for place in range(len(columns))]
    return Table(list(columns), numeric, list(zip(*columns.values(), strict=True)), cut)


def _method(about: MapDescription) -> str:
    """Three sentences: the data, what was done with them, and how precise that is."""
    main, table = about.choices.slices[0], about.panels[0].table
    data = _("The figures are estimated from {data}.", data=data_used(main.result, main.method))
    grades = table["quality"][table["estimate"].notna()]
    counts = {grade: int((grades == grade).sum()) for grade in QUALITY_LABELS}
    precision = _(
        "Every estimate has some error: of those shown, {reliable:,} are graded reliable, "
        "{caution:,} need caution and {unreliable:,} are too uncertain to use alone.",
        **counts,
    )
    if not any(counts.values()) and table["lower"].notna().any():
        precision = _("Every estimate has some error, which its 95% interval shows.")
    elif not any(counts.values()):
        precision = _("This method gives no margin of error.")
    return f"{data} {facts.method_in_words(main.method)} {precision}"


def _cautions(publication: Publication, about: MapDescription) -> str:
    sentences = [*about.caveats]
    if about.panels[0].table["withheld"].any():
        sentences += [
            publication.withholding_note,
            _("A withheld area is in neither list, although it may belong in one."),
        ]
    return " ".join(sentences)
