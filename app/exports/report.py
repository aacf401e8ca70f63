"""The report for a methodology annex: one HTML file, made to be printed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import pandas as pd

from saecore.analysis.presentation import MapStyle
from saecore.checks import AreaChart, Chart, Check
from saecore.methods import METHODS
from saecore.output import AREA_LEVEL, TOTAL_LEVEL

from ..diagnostics import cell_text, reliability
from ..locales import _, say, translate
from ..maps import palettes
from ..maps.contents import method_label, offered
from ..maps.description import Panel
from ..maps.formats import format_for, format_like
from ..maps.legend import Colouring, Legend, Shade, graded_legend
from . import facts
from .charts import chart_svg
from .markup import data_url, render
from .print_map import print_map
from .publication import Publication, PublicMap

_MOST_ROWS = 60
_MOST_ROWS_UNDER_A_CHART = 25
_MOST_OTHER_INDICATORS = 5
_MAP_DPI = 170
# The checks that set model estimates against what the survey itself can tell.
_VALIDATION = ("validation", "direct-against-model", "brown", "benchmark")
_OF_THE_MODEL = ("choices", "fit", "model", "variances", "coefficients")


@dataclass(frozen=True)
class Table:
    """Worded cells. ``cut`` says so if rows were left out."""

    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    cut: str = ""


@dataclass(frozen=True)
class Block:
    """A heading with any of: notes, a picture, a table."""

    title: str
    method: str = ""
    notes: list[str] = field(default_factory=list)
    picture: str = ""
    table: Table | None = None


def report(publication: Publication) -> str:
    """The report's HTML."""
    about, checks = publication.map.description, _reported_checks(publication)
    validation = [check for check in checks if check.key.startswith(_VALIDATION)]
    fitted = [check for check in checks if check.method and _kind(check) in _OF_THE_MODEL]
    others = [check for check in checks if check not in validation + fitted]
    bands = replace(reliability(publication.result), notes=())
    return render(
        "report",
        title=about.title,
        byline=[about.source, facts.made_line(publication)],
        warnings=facts.warnings_of(publication),
        summary=[*_totals(publication), _block(bands, publication)],
        reading=facts.reading_facts(publication),
        data=facts.data_facts(publication),
        model=list(_models(publication, fitted)),
        checks=[_block(check, publication) for check in others],
        validation=[_block(check, publication) for check in validation],
        maps=[
            (f"{shown.description.title}. {shown.description.subtitle}", _png(publication, shown))
            for shown in _maps(publication)
        ],
        analysis=publication.analysis.to_toml(),
        software=facts.software_facts(publication),
        texts={
            "kind": _("Methodology report"),
            "contents": _("Contents"),
            "summary": _("Summary"),
            "warnings": _("Warnings"),
            "data": _("Data"),
            "model": _("Model"),
            "checks": _("Checks"),
            "validation": _("Validation"),
            "maps": _("Maps"),
            "analysis": _("Analysis file"),
            "rerun": _(
                "Saved as analysis.toml beside the input files, this gives the same numbers again:"
            ),
        },
    )


def _kind(check: Check) -> str:
    return check.key.partition(":")[0]


def _reported_checks(publication: Publication) -> list[Check]:
    """Of the charts that come once for each indicator, only those of the indicator on screen."""
    checks, style = publication.result.checks, publication.style
    topics: dict[str, list[str]] = {}
    for check in checks:
        if topic := check.key.partition(":")[2]:
            topics.setdefault(check.method, []).append(topic)
    wanted = ":".join(filter(None, [style.indicator, style.group]))
    chosen = {method: wanted if wanted in each else each[0] for method, each in topics.items()}
    return [
        check
        for check in checks
        if check.chart is None
        or _kind(check) == "validation"
        or check.key.partition(":")[2] in ("", chosen.get(check.method))
    ]


def _models(
    publication: Publication, fitted: list[Check]
) -> Iterator[tuple[facts.Facts, list[Block]]]:
    """Each method's description; its bare parameters only where no table words them."""
    for method, part in facts.model_facts(publication).items():
        blocks = [_block(check, publication) for check in fitted if check.method == method]
        worded = blocks and METHODS[method].family != "rates"
        yield replace(part, rows=[]) if worded else part, blocks


def _totals(publication: Publication) -> Iterator[Block]:
    result, style = publication.result, publication.style
    rows = result.estimates[result.estimates["level"] == TOTAL_LEVEL]
    rows = rows[(rows["period"] == style.period) & (rows["group"] == "")]
    cells: list[tuple[str, ...]] = []
    for name, of_indicator in rows.groupby("indicator", sort=False):
        about = result.indicators[name]
        written = format_for(about, of_indicator["estimate"])
        # Smoothing leaves the overall rate as it is, so one row stands for all its methods.
        if len(of_indicator[["estimate", "lower", "upper"]].drop_duplicates()) == 1:
            of_indicator = of_indicator.head(1)
        cells += [
            (
                say(about.label),
                method_label(row.method),
                written(row.estimate),
                written.span(row.lower, row.upper),
            )
            for row in of_indicator.itertuples()
        ]
    if cells:
        headings = [_("Indicator"), _("Method"), _("Estimate"), _("95% interval")]
        title = " · ".join(filter(None, [_("All areas together"), style.period]))
        yield Block(title, table=Table(headings, [False, False, True, True], cells))


def _maps(publication: Publication) -> Iterator[PublicMap]:
    """The map on screen, its estimates and their precision, then the next few indicators."""
    style = publication.style
    if not len(publication.land(style.level).shapes):
        return
    yield publication.map
    for show in ("estimate", "cv"):
        if show != style.show and show in publication.map.description.choices.shows:
            yield publication.map_of(publication.varied(show=show))
    where = {key: getattr(style, key) for key in ("method", "level", "group", "period")}
    others = [n for n in offered(publication.result, "indicator", **where) if n != style.indicator]
    for name in others[:_MOST_OTHER_INDICATORS]:
        yield publication.map_of(publication.varied(indicator=name, show="estimate"))


def _png(publication: Publication, shown: PublicMap) -> str:
    return data_url(print_map(publication, "png", shown, _MAP_DPI), "image/png")


def _block(check: Check, publication: Publication) -> Block:
    picture = ""
    if isinstance(check.chart, Chart) and len(check.table):
        picture = data_url(chart_svg(check, check.chart), "image/svg+xml")
    elif isinstance(check.chart, AreaChart) and len(publication.land().shapes):
        picture = _png(publication, _check_map(check, check.chart, publication))
    tabled = check.headings and len(check.table)
    too_long = picture and len(check.table) > _MOST_ROWS_UNDER_A_CHART
    return Block(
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
        numbers, colouring = values.to_numpy(float), Colouring("red-blue", chart.centre)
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
