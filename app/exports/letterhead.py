"""The office's name and logo at the head of a document."""

from __future__ import annotations

import base64
import io
from dataclasses import dataclass

from PIL import Image, ImageOps

from saecore import InputError
from saecore.analysis import Sharing

from .markup import data_url

# In pixels: over 300 dpi at the size at which a logo is printed.
_LARGEST = (720, 200)
_MOST_PIXELS = 50_000_000


@dataclass(frozen=True)
class Logo:
    """A PNG file, and its width over its height."""

    png: bytes
    aspect: float

    @property
    def address(self) -> str:
        """As the ``src`` of an image, which is also how an analysis file carries it."""
        return data_url(self.png, "image/png")

    def size_within(self, width: float, height: float) -> tuple[float, float]:
        """Its width and height when it just fits a box."""
        across = min(width, height * self.aspect)
        return across, across / self.aspect


@dataclass(frozen=True)
class Letterhead:
    """Either part may be absent."""

    office: str
    logo: Logo | None


def letterhead(sharing: Sharing) -> Letterhead:
    """That of an analysis."""
    return Letterhead(sharing.office or "", logo_at(sharing.logo) if sharing.logo else None)


def logo_at(address: str) -> Logo:
    """The PNG or JPEG picture in a ``data:`` address, upright and no larger than it need be."""
    file = io.BytesIO()
    try:
        content = io.BytesIO(base64.b64decode(address.partition(",")[2]))
        with Image.open(content, formats=("PNG", "JPEG")) as given:
            if given.width * given.height > _MOST_PIXELS:
                raise ValueError
            picture = ImageOps.exif_transpose(given).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            "unreadable-logo",
            "The logo cannot be read. Save it as a PNG or JPEG picture of ordinary size.",
        ) from None
    picture.thumbnail(_LARGEST, Image.Resampling.LANCZOS)
    picture.save(file, "PNG")
    return Logo(file.getvalue(), picture.width / picture.height)
