"""An analysis holds its office's logo itself, as a ``data:`` address, so that it travels alone."""

from __future__ import annotations

import base64
from pathlib import Path

from ..messages import InputError

LARGEST_LOGO_MB = 5
_KINDS = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg"}


def is_embedded(logo: str) -> bool:
    """Whether the setting holds the picture rather than its path."""
    return logo.startswith("data:image/")


def embedded_logo(logo: str, folder: Path = Path()) -> str:
    """The setting with the picture in place of its path, which starts at ``folder``."""
    if is_embedded(logo):
        return logo
    path, most = folder / logo.replace("\\", "/"), LARGEST_LOGO_MB * 10**6
    try:
        content = path.read_bytes() if path.stat().st_size <= most else b""
    except (OSError, ValueError):
        content = b""
    for mark, kind in _KINDS.items():
        if content.startswith(mark):
            return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    raise InputError(
        "bad-logo",
        "The logo {file} is missing, or is not a PNG or JPEG picture of up to {size} MB. Check "
        "[share] logo.",
        file=str(path)[:300],
        size=LARGEST_LOGO_MB,
    )
