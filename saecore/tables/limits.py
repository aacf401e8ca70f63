"""How much an input may hold. Each limit is declared once, here, well above real use."""

from __future__ import annotations

from dataclasses import dataclass

from ..messages import N_, InputError, phrase


@dataclass(frozen=True)
class Limit:
    """The most there may be of something, and what a user can do about having more."""

    most: int
    what: str
    remedy: str

    def check(self, found: int, file: str) -> None:
        """Refuse ``file`` if ``found`` is past the limit."""
        if found > self.most:
            raise InputError(
                "over-limit",
                "{file} is past the limit of {most:,} {what}. {remedy}",
                file=file,
                most=self.most,
                what=phrase(self.what),
                remedy=phrase(self.remedy),
            )


_FEWER_COLUMNS = N_("Save it with only the columns that you need.")
_AS_CSV = N_("Save the table as CSV or Parquet.")
_UNZIP = N_("Unzip it and use the file that you need.")
_SIMPLER = N_("Use coarser areas or simplified outlines.")

ROWS = Limit(500_000_000, N_("rows"), N_("Split it by region."))
COLUMNS = Limit(10_000, N_("columns"), _FEWER_COLUMNS)
ROW_BYTES = Limit(
    4_000_000, N_("bytes in one row"), N_("Check that it is a table and that its quotes close.")
)
SHEET_CELLS = Limit(30_000_000, N_("cells in a sheet"), _AS_CSV)
WORKBOOK_BYTES = Limit(1_500_000_000, N_("bytes in an unpacked workbook"), _AS_CSV)
R_BYTES = Limit(8_000_000_000, N_("bytes in an unpacked file of R"), _AS_CSV)
PARSED_BYTES = Limit(500_000_000, N_("bytes of a web page, XML or PC-Axis"), _AS_CSV)
DICTIONARY_BYTES = Limit(
    20_000_000, N_("bytes in a dictionary"), N_("Check that it is the dictionary, not the data.")
)
UNZIPPED_BYTES = Limit(100_000_000_000, N_("bytes once unzipped"), _FEWER_COLUMNS)
ZIP_RATIO = Limit(500, N_("unzipped bytes for each zipped byte"), _UNZIP)
ZIP_MEMBERS = Limit(10_000, N_("files in a zip"), _UNZIP)
ZIP_DEPTH = Limit(3, N_("zips inside one another"), _UNZIP)
POLYGONS = Limit(500_000, N_("polygons"), _SIMPLER)
BOUNDARY_BYTES = Limit(4_000_000_000, N_("bytes of boundaries"), _SIMPLER)
BOUNDARY_TEXT_BYTES = Limit(
    1_000_000_000, N_("bytes of GeoJSON, TopoJSON or KML"), N_("Save it as a GeoPackage.")
)
VERTICES = Limit(60_000_000, N_("vertices"), _SIMPLER)
GAL_BYTES = Limit(300_000_000, N_("bytes in a GAL file"), N_("Save neighbours of a lower order."))
