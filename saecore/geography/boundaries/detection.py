"""Tells a boundary file from a table."""

import contextlib
import re
from pathlib import Path

from ...tables import archives

_BOUNDARY_SUFFIXES = (
    ".shp",
    ".gpkg",
    ".geojson",
    ".topojson",
    ".json",
    ".kml",
    ".kmz",
    ".gdbtable",
)


def holds_boundaries(path: Path, *, search_archive: bool) -> bool:
    """Whether a file is named as boundaries are, or is a zip archive with such a file inside."""
    if path.suffix.lower() in _BOUNDARY_SUFFIXES:
        return True
    if not search_archive or not path.is_file() or not archives.is_zip(path):
        return False
    with contextlib.closing(archives.Archive(path, path.name)) as archive:
        members = [member.lower() for member in archive.members]
        for inner in [member for member in archive.members if member.lower().endswith(".zip")]:
            # A zip starts with the name of its first file, which is enough to tell.
            with archives.explaining_damage(path.name), archive.open(inner) as content:
                if re.search(
                    rb"(?i)\.(shp|shx|prj|cpg|gpkg|gdb|\w*json|kml)", content.read(1 << 20)
                ):
                    return True
    return any(member.endswith(_BOUNDARY_SUFFIXES) for member in members)
