"""The pieces of a report: a check as a heading with its notes, picture and table."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pandas as pd

from saecore.results import AREA_LEVEL, AreaChart, Chart, Check

from ..diagnostics import Table, formatted_table
from ..locales import _, say, translate
from ..maps import palettes
from ..maps.contents import method_label
from ..maps.description import Panel
from ..maps.formats import format_like
from ..maps.legend import Shade, simple_legend
from .charts import chart_svg
from .findings import finding
from .markup import data_url
from .print_map import print_map
from .publication import Publication, PublicMap

_MOST_ROWS = 60
_MOST_ROWS_UNDER_A_CHART = 25
_MAP_DPI = 170


@dataclass(frozen=True)
class ReportPart:
    """A heading with any of: notes, a picture, a table."""

    title: str
    method: str = ""
    notes: list[str] = field(default_factory=list)
    picture: str = ""
    table: Table | None = None


def map_picture(publication: Publication, shown: PublicMap) -> str:
    """A map as the ``src`` of an image."""
    return data_url(print_map(publication, "png", shown, _MAP_DPI), "image/png")


def check_part(check: Check, publication: Publication) -> ReportPart:
    """A check, worded and drawn."""
    picture = ""
    if isinstance(check.chart, Chart) and len(check.table):
        picture = data_url(chart_svg(check, check.chart), "image/svg+xml")
    elif isinstance(check.chart, AreaChart) and len(publication.shapes(AREA_LEVEL)):
        picture = map_picture(publication, _check_map(check, check.chart, publication))
    tabled = check.headings and len(check.table)
    too_long = picture and len(check.table) > _MOST_ROWS_UNDER_A_CHART
    return ReportPart(
        title=say(check.title),
        method=method_label(check.method),
        notes=[finding(note) for note in check.notes],
        picture=picture,
        table=formatted_table(check, _MOST_ROWS) if tabled and not too_long else None,
    )


def _check_map(check: Check, chart: AreaChart, publication: Publication) -> PublicMap:
    """A check's small map, drawn as the others are but with no heading of its own."""
    base = publication.map_of(publication.varied(level=AREA_LEVEL, show="estimate"))
    table = base.description.panels[0].table[["name", "withheld"]]
    values = check.table.drop_duplicates("area").set_index("area")[chart.value].reindex(table.index)
    categories = {translate(label): colour for label, colour in chart.colours.items()}
    values = values.map(translate, na_action="ignore") if categories else values
    legend, places = simple_legend(values, categories, chart.breaks)
    numbers = pd.Series(float("nan") if categories else values, table.index).to_numpy(float)
    colours = pd.Index([*(shade.colour for shade in legend.shades), palettes.NO_DATA])[places]
    colours = colours.where(~table["withheld"], palettes.WITHHELD)
    description = replace(
        base.description,
        title="",
        subtitle="",
        source="",
        notes=(),
        panels=(
            Panel("", table.assign(value=numbers, shade=places, colour=colours, hatched=False)),
        ),
        legend=replace(
            legend,
            no_data=Shade(_("No data"), palettes.NO_DATA),
            withheld=base.description.legend.withheld,
        ),
        value_format=format_like(numbers),
    )
    return replace(base, description=description)
