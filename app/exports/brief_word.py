"""The brief as a Word file. Its text and tables use named styles, so an office can restyle them."""

from __future__ import annotations

import datetime
import io
import zipfile
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ..diagnostics import Table
from ..locales import language
from ..theme import ACCENT, INK, MUTED, PRINT_FONTS, RULE
from .brief import Brief
from .paper import printable
from .sheets import HEIGHT, INNER, MARGIN, PALE, WIDTH, Type

# Each style's type, and the points before and after a paragraph.
_STYLES = {
    "Normal": (Type(10), 0, 6),
    "Title": (Type(21, bold=True), 0, 0),
    "Subtitle": (Type(10.5, MUTED), 0, 10),
    "Heading 1": (Type(11.5, ACCENT, bold=True), 12, 3),
    "Header": (Type(9.5, INK, bold=True), 0, 0),
    "Footer": (Type(7.5, MUTED), 0, 0),
    "Lead": (Type(10), 10, 2),
    "Headline": (Type(21, ACCENT, bold=True), 0, 0),
    "Table Text": (Type(8.5), 2.5, 2.5),
    "Table Heading": (Type(7.5, MUTED, bold=True), 2.5, 2.5),
    "Note": (Type(7.5, MUTED), 2, 4),
}
_TOP, _BOTTOM = 30.0, 24.0
# Of the first page, for the headline figures and for edits that lengthen the text.
_RESERVED = 58.0


def brief_word(brief: Brief) -> bytes:
    """The file."""
    document = docx.Document()
    _set_up(document, brief)
    _letterhead(document.sections[0], brief)
    _paragraph(document, brief.title, "Title")
    _paragraph(document, brief.subtitle, "Subtitle")
    _headlines(document, brief)
    _paragraph(document, brief.lead, "Lead")
    if brief.picture:
        png, aspect = brief.picture
        texts = {"Title": brief.title, "Subtitle": brief.subtitle, "Lead": brief.lead}
        fonts = [(_STYLES[style][0], text) for style, text in texts.items()]
        used = sum(len(font.lines(text, INNER)) * font.height for font, text in fonts)
        width = min(INNER, (HEIGHT - _TOP - _BOTTOM - _RESERVED - used) * aspect)
        paragraph = document.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        _picture(paragraph, png, width, f"{brief.title}. {brief.subtitle}")
    for place, (title, table) in enumerate(brief.tables):
        heading = _paragraph(document, title, "Heading 1")
        heading.paragraph_format.page_break_before = bool(brief.picture) and not place
        _table(document, table)
    for title, text in brief.sections:
        _paragraph(document, title, "Heading 1")
        _paragraph(document, text, "Normal")
    file = io.BytesIO()
    document.save(file)
    with zipfile.ZipFile(file, "a") as archive:
        # Word drops this as it saves, so an edited brief is never taken for ours and removed.
        archive.comment = b"saemap brief"
    return file.getvalue()


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{key}"): text for key, text in attributes.items()})


def _set_up(document: Any, brief: Brief) -> None:
    section, about = document.sections[0], document.core_properties
    section.page_width, section.page_height = Mm(WIDTH), Mm(HEIGHT)
    section.left_margin = section.right_margin = Mm(MARGIN)
    section.top_margin, section.bottom_margin = Mm(_TOP), Mm(_BOTTOM)
    section.header_distance = section.footer_distance = Mm(11)
    about.title, about.author = printable(brief.title), printable(brief.head.office)
    about.comments, about.language = "saemap", language()
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    for name, (font, before, after) in _STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style = document.styles[name]
        # The template's own fonts, spacing and rules would otherwise show through.
        for part in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:tabs"):
            part.getparent().remove(part)
        style.font.name, style.font.size, style.font.bold = PRINT_FONTS[0], Pt(font.size), font.bold
        style.font.color.rgb = RGBColor.from_string(font.colour[1:].upper())
        style.element.rPr.append(_element("lang", val=language()))
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = (
            Pt(before),
            Pt(after),
            1.08,
        )


def _paragraph(within: Any, text: str, style: str) -> Any:
    return within.add_paragraph(printable(text), style)


def _picture(paragraph: Any, png: bytes, width: float, words: str) -> None:
    paragraph.add_run().add_picture(io.BytesIO(png), Mm(width))
    # LibreOffice would otherwise set it off from the margin.
    paragraph._p.xpath(".//wp:inline")[0].attrib.update({"distL": "0", "distR": "0"})
    paragraph._p.xpath(".//wp:docPr")[0].set("descr", printable(words))


def _letterhead(section: Any, brief: Brief) -> None:
    line, logo = section.header.paragraphs[0], brief.head.logo
    if logo:
        _picture(line, logo.png, logo.size_within(45, 11)[0], brief.head.office)
    line.add_run("   " * bool(logo) + printable(brief.head.office))
    first, *rest = brief.small_print
    section.footer.paragraphs[0].text = printable(first)
    for text in rest:
        _paragraph(section.footer, text, "Footer")


def _grid(document: Any, rows: int, widths: list[float]) -> Any:
    table = document.add_table(rows, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Mm(width)
        for cell in column.cells:
            cell.width = Mm(width)
    return table


def _fill(cell: Any, text: str, style: str) -> Any:
    paragraph = cell.paragraphs[0]
    paragraph.text, paragraph.style = printable(text), style
    return paragraph


def _headlines(document: Any, brief: Brief) -> None:
    count = len(brief.headlines)
    table = _grid(document, 3, [INNER / count] * count)
    for column, headline in zip(table.columns, brief.headlines, strict=True):
        texts = {
            "Table Text": headline.label,
            "Headline": headline.figure,
            "Note": headline.interval,
        }
        for cell, (style, text) in zip(column.cells, texts.items(), strict=True):
            _fill(cell, text, style)
            cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", fill=PALE[1:]))


def _table(document: Any, content: Table) -> None:
    lines = [content.headings, *content.rows]
    font = _STYLES["Table Text"][0]
    widths = [max(map(font.width, column)) + 7 for column in zip(*lines, strict=True)]
    widths[content.numeric.index(False)] += INNER - sum(widths)
    table = _grid(document, len(lines), widths)
    table.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
    for place, (row, texts) in enumerate(zip(table.rows, lines, strict=True)):
        for cell, text, numeric in zip(row.cells, texts, content.numeric, strict=True):
            paragraph = _fill(cell, text, "Table Text" if place else "Table Heading")
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if numeric else None
            borders = _element("tcBorders")
            borders.append(
                _element("bottom", val="single", sz="4", color=(RULE if place else MUTED)[1:])
            )
            cell._tc.get_or_add_tcPr().append(borders)
    if content.cut:
        _paragraph(document, content.cut, "Note")
