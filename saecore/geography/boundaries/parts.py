"""The files that make up a shapefile."""

from __future__ import annotations

from pathlib import Path

SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The parts that lie beside ``path`` under its name, in any letter case, by suffix.

    Empty if ``path`` is not named as a part of a shapefile.
    """
    if path.suffix.lower() not in SHAPEFILE_SUFFIXES or not path.is_file():
        return {}
    beside = [
        other
        for other in sorted(path.parent.iterdir())
        if other.stem.lower() == path.stem.lower() and other.suffix.lower() in SHAPEFILE_SUFFIXES
    ]
    beside.sort(key=lambda other: other.stem == path.stem)
    return {other.suffix.lower(): other for other in beside}
