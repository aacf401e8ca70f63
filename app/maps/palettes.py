"""Colours that can be told apart with colour blindness, after Cynthia Brewer's ColorBrewer."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

NO_DATA = "#c9cdd2"
WITHHELD = "#8b949e"
UNREMARKABLE = "#f3f0e8"

SEQUENTIAL = {
    "reds": ("#fff0d4", "#fdcc8a", "#fc8d59", "#d7301f", "#7f0a14"),
    "browns": ("#fff7c9", "#fed98e", "#fe9929", "#cc4c02", "#732a06"),
    "blues": ("#eef8d0", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494"),
    "greens": ("#f7fcc4", "#c2e699", "#78c679", "#2a924a", "#00542e"),
    "purples": ("#feebe2", "#fbb4b9", "#f768a1", "#b5147f", "#5a006e"),
}
DIVERGING = {
    "red-blue": ("#2166ac", "#92c5de", UNREMARKABLE, "#f4a582", "#b2182b"),
    "brown-teal": ("#01665e", "#80cdc1", UNREMARKABLE, "#dfc27d", "#8c510a"),
}


def sequential(name: str, count: int) -> list[str]:
    """``count`` colours from light to dark."""
    inset = 0.15 if count < 4 else 0.0
    return _blend(SEQUENTIAL[name], np.linspace(inset, 1 - inset, count))


def diverging(name: str, breaks: Sequence[float], centre: float, *, flip: bool) -> list[str]:
    """A colour for each class, darker away from the centre and, unless flipped, warm above it."""
    below = sum(limit <= centre for limit in breaks)
    above = sum(limit >= centre for limit in breaks)
    middle = [] if centre in breaks else [0]
    steps = np.array([*range(-below, 0), *middle, *range(1, above + 1)], float)
    reach = steps / max(below, above, 1.5)
    return _blend(DIVERGING[name], 0.5 + (-reach if flip else reach) / 2)


def _blend(anchors: Sequence[str], positions: np.ndarray) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in anchors]).T
    stops = np.linspace(0, 1, len(anchors))
    mixed = np.array([np.interp(positions, stops, channel) for channel in channels]).T
    return ["#" + bytes(colour.round().astype(np.uint8)).hex() for colour in mixed]
