"""The table of exports. Those that need Matplotlib import it only when they are asked for."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from saecore import InputError, Message, Result
from saecore.messages import N_
from saecore.results import estimates_csv

from ..maps.ranked import ranked_table
from ..maps.regions import regions
from ..maps.shapes import shapes
from . import gis, workbook
from .publication import Publication

Need = Literal["shapes", "places", "neighbours", "regions"]


@dataclass(frozen=True)
class Format:
    """One export. ``key`` names it in ``[share] formats``, and ``file`` in a download's address.

    One that is ``by_area`` has a page for each area.
    """

    key: str
    file: str
    media_type: str
    label: str
    use: str
    make: Callable[[Publication], bytes | str]
    needs: Need | None = None
    by_area: bool = False

    def obstacle(self, result: Result) -> Message | None:
        """Why these results cannot be had in this format, if so."""
        if self.needs and shapes(result).empty:
            return Message(
                "needs-boundaries",
                "{file} needs boundaries. Add a file of boundaries and run again.",
                file=self.file,
            )
        if self.needs == "places" and shapes(result).crs is None:
            return Message(
                "needs-crs",
                "{file} needs the boundaries' coordinate system. Give it with the boundaries and "
                "run again, or use the GeoPackage.",
                file=self.file,
            )
        if self.needs == "regions" and not regions(result):
            return Message(
                "needs-regions",
                "{file} needs a coarser level, such as states. Add one and run again.",
                file=self.file,
            )
        if self.needs == "neighbours" and result.neighbours is None:
            return Message(
                "needs-neighbours",
                "{file} needs a run that uses neighbours, such as a rate map.",
                file=self.file,
            )
        return None

    def content(self, publication: Publication) -> bytes:
        """The file's bytes."""
        if obstacle := self.obstacle(publication.national):
            raise InputError(obstacle.code, obstacle.template, **obstacle.values)
        made = self.make(publication)
        return made.encode() if isinstance(made, str) else made


def _picture(kind: str, publication: Publication) -> bytes:
    from .print_map import print_map

    return print_map(publication, kind)


def _atlas(publication: Publication) -> bytes:
    from .print_atlas import atlas

    return atlas(publication)


def _page(publication: Publication) -> str:
    from .page import interactive_page

    return interactive_page(publication)


def _report(publication: Publication) -> str:
    from .report import report

    return report(publication)


def _brief(publication: Publication) -> bytes:
    from .brief import brief
    from .brief_pdf import brief_pdf

    return brief_pdf(brief(publication))


def _word(publication: Publication) -> bytes:
    from .brief import brief
    from .brief_word import brief_word

    return brief_word(brief(publication))


def _profiles(publication: Publication, *, apart: bool = False) -> bytes:
    from .profile_pages import profiles_pdf, profiles_zip

    return (profiles_zip if apart else profiles_pdf)(publication)


def _semicolon_csv(publication: Publication) -> bytes:
    """Excel reads accents rightly only after a byte-order mark."""
    table = publication.with_run(publication.result.estimates)
    return codecs.BOM_UTF8 + estimates_csv(table, ";", ",").encode()


FORMATS = {
    export.key: export
    for export in (
        Format(
            "png",
            "map.png",
            "image/png",
            N_("PNG picture"),
            N_("For reports and slides; 300 dpi."),
            partial(_picture, "png"),
            "shapes",
        ),
        Format(
            "pdf",
            "map.pdf",
            "application/pdf",
            N_("PDF"),
            N_("For print, sharp at any size."),
            partial(_picture, "pdf"),
            "shapes",
        ),
        Format(
            "svg",
            "map.svg",
            "image/svg+xml",
            N_("SVG"),
            N_("For a designer to edit."),
            partial(_picture, "svg"),
            "shapes",
        ),
        Format(
            "atlas",
            "atlas.pdf",
            "application/pdf",
            N_("One map for each region"),
            N_("An atlas, as a single PDF."),
            _atlas,
            "regions",
        ),
        Format(
            "html",
            "map.html",
            "text/html",
            N_("Interactive page"),
            N_("One file to send. It opens offline and on phones."),
            _page,
        ),
        Format(
            "xlsx",
            "estimates.xlsx",
            "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            N_("Excel workbook"),
            N_("Formatted, with a sheet on the method."),
            workbook.workbook,
        ),
        Format(
            "csv",
            "estimates.csv",
            "text/csv",
            N_("CSV"),
            N_("For R, Stata and Python."),
            lambda publication: estimates_csv(publication.result.estimates),
        ),
        Format(
            "semicolon-csv",
            "estimates-semicolon.csv",
            "text/csv",
            N_("CSV with semicolons"),
            N_("Decimal commas, for Excel in Spanish or Portuguese."),
            _semicolon_csv,
        ),
        Format(
            "table",
            "map.csv",
            "text/csv",
            N_("This map's figures"),
            N_("A CSV with each area's rank and class."),
            lambda publication: estimates_csv(
                publication.with_run(ranked_table(publication.map.description))
            ),
        ),
        Format(
            "gpkg",
            "estimates.gpkg",
            "application/geopackage+sqlite3",
            N_("GeoPackage"),
            N_("For QGIS and ArcGIS, with every level."),
            gis.geopackage,
            "shapes",
        ),
        Format(
            "geojson",
            "estimates.geojson",
            "application/geo+json",
            N_("GeoJSON"),
            N_("For web maps and QGIS."),
            gis.geojson,
            "places",
        ),
        Format(
            "gal",
            "neighbours.gal",
            "text/plain",
            N_("Neighbours (GAL)"),
            N_("For GeoDa, with either file above."),
            gis.gal,
            "neighbours",
        ),
        Format(
            "report",
            "report.html",
            "text/html",
            N_("Methodology report"),
            N_("Data, model, checks and maps, ready to print."),
            _report,
        ),
        Format(
            "brief",
            "brief.pdf",
            "application/pdf",
            N_("Two-page brief"),
            N_("Headline figures, the map, the highest and lowest."),
            _brief,
        ),
        Format(
            "docx",
            "brief.docx",
            "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
            N_("The brief for Word"),
            N_("To edit before you publish."),
            _word,
        ),
        Format(
            "profiles",
            "profiles.pdf",
            "application/pdf",
            N_("Area profiles"),
            N_("A page for each area, in one PDF."),
            _profiles,
            by_area=True,
        ),
        Format(
            "profiles-zip",
            "profiles.zip",
            "application/zip",
            N_("Profiles as separate files"),
            N_("A PDF for each area, to send out."),
            partial(_profiles, apart=True),
            by_area=True,
        ),
    )
}


def chosen_formats(keys: Sequence[str]) -> list[Format]:
    """The formats with these keys; ``"all"`` stands for every one."""
    for key in keys:
        if key not in (*FORMATS, "all"):
            raise InputError(
                "unknown-format",
                "There is no format “{name}”. The formats are {known}.",
                name=key,
                known=[*FORMATS, "all"],
            )
    return [export for key, export in FORMATS.items() if key in keys or "all" in keys]
