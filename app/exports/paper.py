"""A matplotlib figure as a sheet of paper: millimetres from the top left, and text that is text."""

from __future__ import annotations

import contextlib
import functools
import io
import logging
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from ..theme import INK, PRINT_FONT_SIZE
from .print_fonts import fonts_for

MM_PER_POINT = 25.4 / 72
LEADING = 1.3
DPI = 300

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_STRAIGHT_PATH = re.compile(rb'<path d="[^"CQ]*"')
_drawing = threading.RLock()

# ``font_warnings`` says this in the user's words.
warnings.filterwarnings("ignore", "Glyph .* missing from font")
# A font for another script often has one weight only, which does no harm.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """Draw in the house style. Matplotlib's settings and fonts are global: one thread at a time."""
    with _drawing, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {
                "font.family": fonts_for(""),
                "font.size": PRINT_FONT_SIZE,
                "text.color": INK,
                "text.parse_math": False,
                "text.hinting": "no_hinting",
                "pdf.fonttype": 42,
                "svg.fonttype": "none",
                "svg.hashsalt": "saemap",
            }
        )
        yield


def printable(text: object) -> str:
    """One line, without the control characters that XML forbids."""
    return _UNPRINTABLE.sub(" ", str(text))


@functools.lru_cache(20_000)
def text_width(text: str, size: float, weight: str = "normal") -> float:
    """In millimetres."""
    font = font_manager.FontProperties(family=fonts_for(text), size=size, weight=weight)
    width = text_to_path.get_text_width_height_descent(printable(text), font, ismath=False)[0]
    return float(width) * MM_PER_POINT


def line_height(size: float) -> float:
    """In millimetres."""
    return size * MM_PER_POINT * LEADING


def wrap(
    text: str,
    width: float,
    size: float,
    weight: str = "normal",
    text_width: Callable[[str, float, str], float] = text_width,
) -> list[str]:
    """Lines of at most ``width`` millimetres; a longer word is broken."""
    lines: list[str] = []
    for word in printable(text).split():
        if lines and text_width(f"{lines[-1]} {word}", size, weight) <= width:
            lines[-1] += f" {word}"
        elif text_width(word, size, weight) <= width:
            lines.append(word)
        else:
            lines.append("")
            for letter in word:
                if text_width(lines[-1] + letter, size, weight) > width:
                    lines.append("")
                lines[-1] += letter
    return lines


class Paper:
    """A sheet to draw on within ``drawing()``."""

    def __init__(self, width: float, height: float, page: tuple[float, float] = (0, 0)) -> None:
        """On a larger ``page``, the drawing has equal margins at its top and sides."""
        margin = max(page[0] - width, 0) / 2
        width, height = width + 2 * margin, max(height + margin, page[1])
        self.figure = Figure(figsize=(width / 25.4, height / 25.4), facecolor="white")
        self.axes = self.figure.add_axes(
            (0, 0, 1, 1), xlim=(-margin, width - margin), ylim=(height - margin, -margin)
        )
        self.axes.set_axis_off()

    def write(self, x: float, y: float, lines: list[str], size: float, **style: Any) -> float:
        """Write lines from ``y`` down, and say where they end."""
        for line in lines:
            baseline = y + 0.76 * line_height(size)
            self.axes.text(
                x, baseline, printable(line), family=fonts_for(line), size=size, zorder=9, **style
            )
            y += line_height(size)
        return y


def metadata(kind: str, title: str) -> dict[str, Any]:
    """What a file says of itself. No date goes in, so reruns are alike."""
    about: dict[str, dict[str, Any]] = {
        "png": {"Software": "saemap"},
        "svg": {"Creator": "saemap", "Date": None},
        "pdf": {"Creator": "saemap", "CreationDate": None},
    }
    return {"Title": printable(title), **about[kind]}


def saved(figure: Figure, kind: str, title: str, dpi: int = DPI) -> bytes:
    """The figure as a ``png``, ``svg`` or ``pdf`` file."""
    file = io.BytesIO()
    # Half the time of the usual level, for a file that is a little larger.
    packing: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    figure.savefig(file, format=kind, dpi=dpi, metadata=metadata(kind, title), **packing)
    content = file.getvalue()
    return _STRAIGHT_PATH.sub(_shortened, content) if kind == "svg" else content


def _shortened(path: re.Match[bytes]) -> bytes:
    """With coordinates to a hundredth of a point, and without the repeated line command."""
    return re.sub(rb"(?<=\.\d\d)\d+| \nL(?= )", b"", path.group())
