"""A4 pages of a PDF, in millimetres from the top left.

ReportLab writes these, as Matplotlib takes too long over the text of thousands of pages.
"""

from __future__ import annotations

import contextlib
import functools
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.textpath import TextPath
from reportlab import rl_config
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from ..locales import language
from ..maps.insets import Shapes
from ..maps.plane import rings_of
from ..theme import ACCENT, INK, MUTED, RULE
from .letterhead import Letterhead
from .paper import MM_PER_POINT, drawing, line_height, printable, text_width, wrap
from .print_fonts import fonts_for, house_fonts

WIDTH, HEIGHT, MARGIN = 210.0, 297.0, 16.0
INNER, RIGHT = WIDTH - 2 * MARGIN, WIDTH - MARGIN
PALE = "#eef5f7"
Align = Literal["left", "centre", "right"]

_STEPS_PER_MM = 25
# Hebrew is the first script in Unicode whose letters cannot be set one by one from the left.
_SET_SIMPLY = (range(0x0590), range(0x1E00, 0x2300))
# ASCII armour would make the files a quarter larger, and is slow.
rl_config.useA85 = 0


@dataclass(frozen=True)
class Type:
    """A size in points, a colour and a weight."""

    size: float
    colour: str = INK
    bold: bool = False

    @property
    def weight(self) -> str:
        return "bold" if self.bold else "normal"

    @property
    def height(self) -> float:
        """Of a line."""
        return line_height(self.size)

    def width(self, text: str) -> float:
        """Of a text on one line."""
        return _width(printable(text), self.size, self.weight)

    def lines(self, text: str, width: float) -> list[str]:
        """A text broken to a width."""
        return wrap(text, width, self.size, self.weight, _width)

    def clipped(self, text: str, width: float) -> str:
        """A text cut short to fit one line."""
        if self.width(text) <= width:
            return text
        while text and self.width(f"{text}…") > width:
            text = text[: min(len(text) - 1, int(len(text) * 0.95))]
        return f"{text.rstrip()}…"


BODY, SMALL, NOTE = Type(10), Type(8.5), Type(7.5, MUTED)
HEADING = Type(11.5, ACCENT, bold=True)


@functools.cache
def _font(weight: str) -> TTFont:
    asked = (font_manager.FontProperties(family=[name], weight=weight) for name in house_fonts())
    path = next(p for p in map(font_manager.findfont, asked) if p.lower().endswith(".ttf"))
    font = TTFont(f"house-{weight}", str(path))
    pdfmetrics.registerFont(font)
    return font


def _is_simple(text: str, weight: str) -> bool:
    glyphs = _font(weight).face.charToGlyph
    return text.isascii() or all(
        code in glyphs and any(code in block for block in _SET_SIMPLY) for code in map(ord, text)
    )


def _width(text: str, size: float, weight: str) -> float:
    if _is_simple(text, weight):
        return float(_font(weight).stringWidth(text, size)) * MM_PER_POINT
    with drawing():
        return text_width(text, size, weight)


def outlines_of(shapes: Shapes) -> list[str]:
    """Each shape's path in the PDF's own language, which a ``Sheets`` can draw many times."""
    vertices, ring, owner = rings_of(shapes)
    points = np.rint(vertices * _STEPS_PER_MM).astype(int).tolist()
    starts = np.searchsorted(ring, np.arange(len(owner) + 1)).tolist()
    paths = [""] * len(shapes)
    for place, start, end in zip(owner.tolist(), starts, starts[1:], strict=False):
        if end > start:
            (x, y), *rest = points[start : end - 1]
            paths[place] += f"{x} {y} m {' '.join([f'{x} {y} l' for x, y in rest])} h "
    return paths


class Sheets:
    """A PDF in the making. It has no date, so reruns are alike."""

    def __init__(self, title: str, head: Letterhead) -> None:
        self.head = head
        size = (WIDTH / MM_PER_POINT, HEIGHT / MM_PER_POINT)
        self._file = io.BytesIO()
        self._canvas = Canvas(
            self._file,
            size,
            invariant=True,
            initialFontName=_font("normal").fontName,
            lang=language(),
        )
        self._canvas.setTitle(printable(title))
        self._canvas.setAuthor(printable(head.office))
        self._canvas.setSubject("")
        self._canvas.setCreator("saemap")
        self._stamps: set[str] = set()

    @contextlib.contextmanager
    def page(self, kind: str, bookmark: str = "") -> Iterator[float]:
        """A page under the letterhead. Gives the height at which its content starts."""
        canvas = self._canvas
        if bookmark:
            canvas.bookmarkPage(key := f"page-{canvas.getPageNumber()}")
            canvas.addOutlineEntry(printable(bookmark), key)
        canvas.transform(1 / MM_PER_POINT, 0, 0, -1 / MM_PER_POINT, 0, HEIGHT / MM_PER_POINT)
        canvas.setLineJoin(1)
        self.stamp("letterhead", lambda: self._letterhead(kind))
        yield 28.0
        canvas.showPage()

    def _letterhead(self, kind: str) -> None:
        left, label, name = MARGIN, Type(8.5, ACCENT, bold=True), Type(9.5, bold=True)
        if logo := self.head.logo:
            width, height = logo.size_within(45, 11)
            self.picture(logo.png, left, 16.5 - height / 2, width, height)
            left += width + 3.5
        lines = name.lines(self.head.office, RIGHT - left - label.width(kind.upper()) - 8)[:3]
        self.write(left, 16.5 - len(lines) * name.height / 2, lines, name)
        self.write(RIGHT, 16.5 - label.height / 2, [kind.upper()], label, "right")
        self.line([(MARGIN, 24), (RIGHT, 24)], ACCENT, 0.5)

    def stamp(self, name: str, draw: Callable[[], None]) -> None:
        """Draw what many pages have in common, and store it only once."""
        if name not in self._stamps:
            self._stamps.add(name)
            self._canvas.beginForm(name)
            draw()
            self._canvas.endForm()
        self._canvas.doForm(name)

    def saved(self) -> bytes:
        """The finished file."""
        # Every PDF reads its letters from one open font file.
        with drawing():
            self._canvas.save()
        return self._file.getvalue()

    def write(
        self, x: float, y: float, lines: Sequence[str], font: Type, align: Align = "left"
    ) -> float:
        """Write lines from ``y`` down, and say where they end."""
        self._canvas.setFillColor(font.colour)
        for line in map(printable, lines):
            shift = 0 if align == "left" else font.width(line) / (2 if align == "centre" else 1)
            left, baseline = x - shift, y + 0.76 * font.height
            if _is_simple(line, font.weight):
                text = self._canvas.beginText()
                text.setTextTransform(MM_PER_POINT, 0, 0, -MM_PER_POINT, left, baseline)
                text.setFont(_font(font.weight).fontName, font.size)
                text.textOut(line)
                self._canvas.drawText(text)
            else:
                self._trace(left, baseline, line, font)
            y += font.height
        return y

    def _trace(self, left: float, baseline: float, line: str, font: Type) -> None:
        """A line in another script, as the outlines that Matplotlib gives its letters."""
        with drawing():
            face = font_manager.FontProperties(family=fonts_for(line), weight=font.weight)
            rings = TextPath((0, 0), line.replace("$", r"\$"), 100, face).to_polygons()
        path, scale = self._canvas.beginPath(), font.size * MM_PER_POINT / 100
        for ring in rings:
            first, *rest = (np.asarray(ring) * (scale, -scale) + (left, baseline)).tolist()
            path.moveTo(*first)
            for point in rest:
                path.lineTo(*point)
        self._canvas.drawPath(path, stroke=0, fill=1, fillMode=1)

    def paragraph(self, x: float, y: float, width: float, text: str, font: Type = BODY) -> float:
        """Write a text broken to a width, and say where it ends."""
        return self.write(x, y, font.lines(text, width), font)

    def heading(self, x: float, y: float, width: float, text: str) -> float:
        """Write a section's heading, and say where the section starts."""
        return self.write(x, y, [HEADING.clipped(text, width)], HEADING) + 1

    def footer(self, texts: Sequence[str]) -> float:
        """Small print at the foot of the page. Says where it starts."""
        lines = [line for text in texts for line in NOTE.lines(text, INNER)]
        top = HEIGHT - 11 - len(lines) * NOTE.height
        self.line([(MARGIN, top - 1.5), (RIGHT, top - 1.5)], RULE, 0.2)
        self.write(MARGIN, top, lines, NOTE)
        return top - 1.5

    def line(self, points: Sequence[tuple[float, float]], colour: str, width: float) -> None:
        """Straight strokes through points."""
        self._canvas.setStrokeColor(colour)
        self._canvas.setLineWidth(width)
        first, *rest = (f"{x:.2f} {y:.2f}" for x, y in points)
        self._canvas.addLiteral(f"{first} m {' '.join(f'{point} l' for point in rest)} S")

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        """A filled rectangle."""
        self._canvas.setFillColor(colour)
        self._canvas.addLiteral(f"{x:.2f} {y:.2f} {width:.2f} {height:.2f} re f")

    def dot(self, x: float, y: float, radius: float, colour: str) -> None:
        """A disc."""
        self._canvas.setStrokeColor(colour)
        self._canvas.addLiteral(f"q 1 J {2 * radius:.2f} w {x:.2f} {y:.2f} m {x:.2f} {y:.2f} l S Q")

    def shape(self, outline: str, fill: str | None, edge: str | None, width: float = 0.15) -> None:
        """Paths from ``outlines_of``."""
        if not outline:
            return
        if fill:
            self._canvas.setFillColor(fill)
        if edge:
            self._canvas.setStrokeColor(edge)
        paint, step = "B*" if fill and edge else "f*" if fill else "S", 1 / _STEPS_PER_MM
        self._canvas.addLiteral(
            f"q {step} 0 0 {step} 0 0 cm {width / step:.1f} w {outline}{paint} Q"
        )

    def polygon(self, points: Sequence[tuple[float, float]], colour: str) -> None:
        """A filled polygon."""
        self.shape(outlines_of(np.array([shapely.Polygon(points)]))[0], colour, None)

    @contextlib.contextmanager
    def inside(self, x: float, y: float, width: float, height: float) -> Iterator[None]:
        """Hide whatever the block draws beyond a rectangle."""
        self._canvas.saveState()
        self._canvas.addLiteral(f"{x:.2f} {y:.2f} {width:.2f} {height:.2f} re W n")
        yield
        self._canvas.restoreState()

    def picture(self, png: bytes, x: float, y: float, width: float, height: float) -> None:
        """A PNG file."""
        self._canvas.saveState()
        self._canvas.transform(1, 0, 0, -1, x, y + height)
        self._canvas.drawImage(ImageReader(io.BytesIO(png)), 0, 0, width, height, mask="auto")
        self._canvas.restoreState()

    def table(
        self,
        y: float,
        headings: Sequence[str],
        rows: Sequence[Sequence[str]],
        *,
        wide: int = 0,
        left: float = MARGIN,
        width: float = INNER,
        pitch: float = 5.0,
    ) -> float:
        """A table whose column ``wide`` takes the spare room; the others are set to the right."""
        head = Type(7.5, MUTED, bold=True)
        titles = [[head.clipped(text, 30)] for text in headings]
        widths = [
            max(head.width(title[0]), *(SMALL.width(row[at]) for row in rows)) + (5 if at else 0)
            for at, title in enumerate(titles)
        ]
        widths[wide] += width - sum(widths)
        ends, indent = left + np.cumsum(widths), 3 * bool(wide)
        for cells, font in ((headings, head), *((row, SMALL) for row in rows)):
            top = y + (pitch - font.height) / 2
            for at, cell in enumerate(cells):
                if at == wide:
                    text = font.clipped(cell, widths[at] - indent)
                    self.write(ends[at] - widths[at] + indent, top, [text], font)
                else:
                    self.write(ends[at], top, titles[at] if font is head else [cell], font, "right")
            y += pitch
            self.line([(left, y), (left + width, y)], MUTED if font is head else "#dde3e7", 0.15)
        return y
