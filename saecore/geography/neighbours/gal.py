"""GAL files, in which GeoDa keeps neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ...messages import InputError


@dataclass(frozen=True)
class Gal:
    """Each id's neighbours, and the column that the ids come from if the file names one."""

    neighbours: dict[str, list[str]]
    column: str | None


def parse_gal(text: str, file: str) -> Gal:
    """Read a GAL file with either header: ``count``, or ``0 count layer column``."""
    first, _, rest = text.strip().partition("\n")
    header = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', first)]
    words = iter(rest.split())
    neighbours: dict[str, list[str]] = {}
    try:
        count = int(header[0] if len(header) == 1 else header[1])
        for area in words:
            neighbours[area] = [next(words) for _ in range(int(next(words)))]
    except (IndexError, StopIteration, ValueError):
        count = -1
    listed = {other for others in neighbours.values() for other in others}
    if count != len(neighbours) or not listed <= neighbours.keys():
        raise InputError(
            "unreadable-gal",
            "{file} is not a whole GAL file. Save it again from GeoDa's Weights Manager.",
            file=file,
        )
    return Gal(neighbours, header[-1] if len(header) >= 4 else None)


def gal_text(
    links: pd.DataFrame, areas: Iterable[str], *, layer: str = "areas", column: str = "area"
) -> str:
    """A GAL file for ``areas`` from a frame of ``area`` and ``neighbour``.

    ``layer`` and ``column`` tell GeoDa where the codes are. The format allows no spaces, so they
    become underscores.
    """

    def word(text: str) -> str:
        return "_".join(text.split())

    neighbours: dict[str, list[str]] = {area: [] for area in areas}
    for area, other in zip(links["area"], links["neighbour"], strict=True):
        if area in neighbours and other in neighbours:
            neighbours[area].append(word(other))
    lines = [f"0 {len(neighbours)} {word(layer)} {word(column)}"]
    for area, others in neighbours.items():
        lines += [f"{word(area)} {len(others)}", " ".join(others)]
    return "\n".join(lines) + "\n"
