"""The pieces of a report: a check as a heading with its notes, picture and table."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pandas as pd

from saecore.analysis import MapStyle
from saecore.results import AREA_LEVEL, AreaChart, Chart, Check

from ..diagnostics import cell_text
from ..locales import _, say, translate
from ..maps import palettes
from ..maps.contents import method_label
from ..maps.description import Panel
from ..maps.formats import format_like
from ..maps.legend import Colouring, Legend, Shade, graded_legend
from .charts import chart_svg
from .markup import data_url
from .print_map import print_map
from .publication import Publication, PublicMap

_MOST_ROWS = 60
_MOST_ROWS_UNDER_A_CHART = 25
_MAP_DPI = 170


@dataclass(frozen=True)
class Table:
    """Worded cells. ``cut`` says so if rows were left out."""

    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    cut: str = ""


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


def check_block(check: Check, publication: Publication) -> ReportPart:
    """A check, worded and drawn."""
    picture = ""
    if isinstance(check.chart, Chart) and len(check.table):
        picture = data_url(chart_svg(check, check.chart), "image/svg+xml")
    elif isinstance(check.chart, AreaChart) and len(publication.land().shapes):
        picture = map_picture(publication, _check_map(check, check.chart, publication))
    tabled = check.headings and len(check.table)
    too_long = picture and len(check.table) > _MOST_ROWS_UNDER_A_CHART
    return ReportPart(
        title=say(check.title),
        method=method_label(check.method),
        notes=[say(note) for note in check.notes],
        picture=picture,
        table=_table(check) if tabled and not too_long else None,
    )


def _table(check: Check) -> Table:
    shown = check.table[list(check.headings)].head(_MOST_ROWS)
    columns = [[cell_text(check, name, cell) for cell in cells] for name, cells in shown.items()]
    cut = _("The first {shown:,} of {rows:,} rows.", shown=len(shown), rows=len(check.table))
    return Table(
        headings=[translate(heading) for heading in check.headings.values()],
        numeric=[pd.api.types.is_numeric_dtype(kind) for kind in shown.dtypes],
        rows=list(zip(*columns, strict=True)),
        cut=cut if len(shown) < len(check.table) else "",
    )


def _check_map(check: Check, chart: AreaChart, publication: Publication) -> PublicMap:
    """A check's small map, drawn as the others are but with no heading of its own."""
    base = publication.map_of(publication.varied(level=AREA_LEVEL, show="estimate"))
    table = base.description.panels[0].table[["name"]]
    values = check.table.drop_duplicates("area").set_index("area")[chart.value].reindex(table.index)
    if chart.colours:
        numbers = pd.Series(float("nan"), table.index).to_numpy()
        shades = (Shade(translate(label), colour) for label, colour in chart.colours.items())
        legend, places = (
            Legend("", tuple(shades)),
            pd.Index(list(chart.colours)).get_indexer(values),
        )
    else:
        numbers = values.to_numpy(float)
        colouring = Colouring("red-blue", 0.0, breaks=tuple(chart.breaks))
        legend = graded_legend("", numbers, format_like(numbers), colouring, MapStyle())
        places = legend.classify(numbers)
    colours = pd.Index([*(shade.colour for shade in legend.shades), palettes.NO_DATA])[places]
    description = replace(
        base.description,
        title="",
        subtitle="",
        source="",
        notes=(),
        panels=(
            Panel("", table.assign(value=numbers, shade=places, colour=colours, hatched=False)),
        ),
        legend=replace(legend, no_data=Shade(_("No data"), palettes.NO_DATA)),
        value_format=format_like(numbers),
    )
    return replace(base, description=description)
