"""The workbook's first sheet: the map on screen as a ranked table, beside its picture."""

from __future__ import annotations

import io
from typing import Any

import pandas as pd

from ..locales import _, translate
from ..maps.contents import level_label
from ..maps.description import MapDescription
from ..maps.formats import CHANCE, QUALITY_LABELS, WHOLE, NumberFormat
from ..maps.overall import headlines
from ..maps.ranked import ranked_table
from ..maps.regions import parent_labels
from ..theme import MUTED
from .publication import Publication
from .workbook_cells import HEADER, number_code, write_text

_HEADER_ROW = 4
_PICTURE_DPI = 120

# A heading, the cells, and how they are written if they are numbers.
Column = tuple[str, pd.Series, NumberFormat | None]


def write_map(book: Any, sheet: Any, publication: Publication) -> None:
    """Fill the sheet."""
    about = publication.map.description
    table = ranked_table(about, every_area=True)
    columns = [column for column in _columns(about, table) if column[1].notna().any()]
    quiet = book.add_format({"font_color": MUTED})
    write_text(sheet, 0, 0, about.title, book.add_format({"bold": True, "size": 15}))
    write_text(sheet, 1, 0, " · ".join([about.subtitle, *map(str, headlines(about))]), None)
    write_text(sheet, 2, 0, " ".join(about.notes), quiet)
    sheet.set_row(0, 24)
    sheet.set_row(_HEADER_ROW, 32)
    formats = []
    for place, (heading, cells, written) in enumerate(columns):
        longest = cells.map(written, na_action="ignore") if written else cells
        widths = [*map(len, longest.dropna()), *(len(word) + 3 for word in heading.split())]
        sheet.set_column(place, place, min(max(widths), 48) + 4)
        header = {**HEADER, "text_wrap": True, "indent": 2 if written else 1}
        header["align"] = "right" if written else "left"
        sheet.write_string(_HEADER_ROW, place, heading, book.add_format(header))
        look = {"num_format": number_code(written), "align": "right"} if written else {}
        formats.append(book.add_format({"num_format": "@", "indent": 1, **look}))
    swatches = {
        shade.label: book.add_format({"left": 5, "left_color": shade.colour, "indent": 1})
        for shade in (*about.legend.shades, *about.legend.extras)
    }
    rows = zip(*(cells.tolist() for _heading, cells, _written in columns), strict=True)
    for row, cells_of_row in enumerate(rows, start=_HEADER_ROW + 1):
        for place, cell in enumerate(cells_of_row):
            if isinstance(cell, str):
                is_class = columns[place][1].name == "class"
                write_text(sheet, row, place, cell, swatches[cell] if is_class else formats[place])
            elif pd.notna(cell):
                sheet.write_number(row, place, cell, formats[place])
    last = _HEADER_ROW + len(table), len(columns) - 1
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, *last)
    sheet.ignore_errors({"number_stored_as_text": f"A1:E{last[0] + 1}"})
    sheet.repeat_rows(_HEADER_ROW)
    sheet.print_area(0, 0, *last)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    if len(publication.shapes(about.style.level)):
        from .print_map import print_map

        picture = io.BytesIO(print_map(publication, "png", dpi=_PICTURE_DPI))
        options = {"image_data": picture, "description": about.title, "object_position": 2}
        sheet.insert_image(_HEADER_ROW + 1, len(columns) + 1, "map.png", options)


def _columns(about: MapDescription, table: pd.DataFrame) -> list[Column]:
    main, level = about.choices.slices[0], about.parent_level
    parents = table["area"].map(parent_labels(main.result, main.level, level))
    grades = {key: translate(text) for key, text in QUALITY_LABELS.items()}
    if "listed" in table:
        table = table.assign(listed=table["listed"].map({True: _("Yes"), False: _("No")}))
    table = table.assign(
        map=table["map"] if len(about.panels) > 1 else None,
        parent=parents if level else None,
        quality=table["quality"].map(grades),
        cv=table["cv"] if about.style.show == "cv" else None,
    )
    value, estimate = about.value_format, about.estimate_format
    limits = _("Lower limit (95%)"), _("Upper limit (95%)")
    columns = {
        "map": (_("Method"), None),
        "rank": (_("Rank"), WHOLE),
        "area": (_("Code"), None),
        "name": (_("Name"), None),
        "parent": (level_label(level), None),
        "class": (_("Class"), None),
        "listed": (_("Listed"), None),
        **dict.fromkeys(("change", "difference", "cv"), (about.value_name, value)),
        "change_lower": (f"{about.value_name}: {limits[0]}", value),
        "change_upper": (f"{about.value_name}: {limits[1]}", value),
        "probability": (
            _("Chance above 0") if about.style.show == "estimate" else _("Chance"),
            CHANCE,
        ),
        "estimate": (_("Estimate"), estimate),
        "lower": (limits[0], estimate),
        "upper": (limits[1], estimate),
        "affected": (_("Affected"), WHOLE),
        "budget": (_("Budget"), WHOLE),
        "quality": (_("Quality"), None),
        "national_rank": (_("Rank on the whole map"), WHOLE),
        "population": (_("Population"), WHOLE),
    }
    return [(title, table[key], form) for key, (title, form) in columns.items() if key in table]
