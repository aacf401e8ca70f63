"""An Excel workbook: the map on screen, every estimate, and how they were made."""

from __future__ import annotations

import io
import math
from typing import Any

import pandas as pd

from saecore.messages import N_
from saecore.results import AREA_LEVEL, TOTAL_LEVEL

from ..locales import _, say, translate
from ..maps.contents import WITHHELD, level_label, method_label
from ..maps.formats import QUALITY_LABELS, format_for
from ..theme import ACCENT, MUTED
from . import facts
from .publication import Publication
from .workbook_cells import HEADER, number_code, write_text
from .workbook_map import write_map

_ROWS_IN_A_SHEET = 1_048_575
_HEADINGS = {
    "level": N_("Level"),
    "area": N_("Code"),
    "name": N_("Name"),
    "period": N_("Period"),
    "group": N_("Subgroup"),
    "method": N_("Method"),
    "indicator": N_("Indicator"),
    "estimate": N_("Estimate"),
    "se": N_("Standard error"),
    "lower": N_("Lower limit (95%)"),
    "upper": N_("Upper limit (95%)"),
    "cv": N_("CV"),
    "quality": N_("Quality"),
    "reason": N_("Reason for the grade"),
    "exceedance": N_("Chance above the threshold"),
    "n": N_("Sample size"),
    "population": N_("Population"),
}
_FIXED_FORMATS = {"cv": "0.0%", "exceedance": "0%", "n": "#,##0", "population": "#,##0"}


def workbook(publication: Publication) -> bytes:
    """The ``.xlsx`` file. Cells hold full precision; only their display is rounded."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        write_map(book, book.add_worksheet(_("Map")), publication)
        table = _worded_table(publication)
        words = {key: translate(_HEADINGS[key]) for key in table} | {"n": publication.n_label}
        codes = publication.result.estimates["indicator"].map(_number_codes(publication))
        for page, start in enumerate(range(0, len(table), _ROWS_IN_A_SHEET)):
            part = slice(start, start + _ROWS_IN_A_SHEET)
            name = _("Estimates") + (f" {page + 1}" if page else "")
            _write_estimates(book, book.add_worksheet(name), table[part], codes[part], words)
        _write_method(book, book.add_worksheet(_("Method")), publication)
    return file.getvalue()


def _worded_table(publication: Publication) -> pd.DataFrame:
    """The estimates with labels for keys, and without columns that are empty throughout."""
    result = publication.result
    table = result.estimates.reindex(columns=list(_HEADINGS))
    levels = {AREA_LEVEL: _("Area"), TOTAL_LEVEL: _("Total")}
    labels = {
        "level": {key: levels.get(key) or level_label(key) for key in table["level"].unique()},
        "method": {key: method_label(key) for key in table["method"].unique()},
        "quality": {"": "", WITHHELD: _("Withheld")}
        | {key: translate(text) for key, text in QUALITY_LABELS.items()},
        "reason": {"": ""} | {code: say(reason) for code, reason in result.reasons.items()},
    }
    # A subgroup's indicator names its denominator.
    pairs = list(zip(table["indicator"], table["group"], strict=True))
    named = {
        (key, group): say(result.indicators[key].of_group(group).label) for key, group in set(pairs)
    }
    table = table.assign(**{key: table[key].map(words) for key, words in labels.items()})
    table["indicator"] = [named[pair] for pair in pairs]
    return table.loc[:, (table.notna() & (table != "")).any()]


def _number_codes(publication: Publication) -> dict[str, str]:
    """Excel's format for each indicator."""
    codes = {}
    for name, values in publication.result.estimates.groupby("indicator")["estimate"]:
        written = format_for(publication.result.indicators[name], values)
        codes[name] = number_code(written)
    return codes


def _write_estimates(
    book: Any, sheet: Any, table: pd.DataFrame, codes: pd.Series, headings: dict[str, str]
) -> None:
    text = book.add_format({"num_format": "@", "indent": 1})
    formats = {
        code: book.add_format({"num_format": code, "indent": 1, "align": "right"})
        for code in {*codes, *_FIXED_FORMATS.values()}
    }
    header = book.add_format({**HEADER, "text_wrap": True, "indent": 1})
    sheet.set_row(0, 32)
    for place, (key, cells) in enumerate(table.items()):
        numeric = pd.api.types.is_numeric_dtype(cells)
        sheet.set_column(
            place, place, 16 if numeric else min(max(cells.str.len().max(), 9), 64) + 5
        )
        sheet.write_string(0, place, headings[key], header)
    fixed = [_FIXED_FORMATS.get(key) for key in table]
    columns = (table[key].tolist() for key in table)
    for row, (code, *cells) in enumerate(zip(codes, *columns, strict=True), start=1):
        for place, cell in enumerate(cells):
            if isinstance(cell, str):
                write_text(sheet, row, place, cell, text)
            elif math.isfinite(cell):
                sheet.write_number(row, place, cell, formats[fixed[place] or code])
    sheet.freeze_panes(1, list(table).index("method"))
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    sheet.ignore_errors({"number_stored_as_text": f"A1:E{len(table) + 1}"})
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _write_method(book: Any, sheet: Any, publication: Publication) -> None:
    plain = {"text_wrap": True, "valign": "top", "num_format": "@"}
    value, name = book.add_format(plain), book.add_format({**plain, "font_color": MUTED})
    heading = book.add_format({"bold": True, "font_color": ACCENT, "bottom": 1})
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 38)
    sheet.set_column(1, 1, 100)
    sheet.fit_to_pages(1, 0)
    about = publication.map.description
    write_text(
        sheet, 0, 0, _("How these estimates were made"), book.add_format({"bold": True, "size": 15})
    )
    write_text(sheet, 1, 0, facts.made_line(publication), None)
    write_text(sheet, 2, 0, about.source, None)
    warnings = [(str(n), line) for n, line in enumerate(facts.warnings_of(publication), start=1)]
    row = 4
    for part in (
        *([facts.Facts(_("Warnings"), warnings)] if warnings else []),
        facts.reading_facts(publication),
        *facts.model_facts(publication).values(),
        *facts.data_facts(publication),
        facts.software_facts(publication),
    ):
        write_text(sheet, row, 0, part.title, heading)
        sheet.write_blank(row, 1, None, heading)
        for label, words in [*([("", part.lead)] if part.lead else []), *part.rows]:
            row += 1
            write_text(sheet, row, 0, label, name)
            write_text(sheet, row, 1, words, value)
        row += 2
