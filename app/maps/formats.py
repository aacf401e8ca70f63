"""How a map's numbers are written."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saecore.messages import N_
from saecore.results import Indicator

from ..locales import number, separators, translate

MOST_DECIMALS = 12
QUALITY_LABELS = {
    "reliable": N_("Reliable"),
    "caution": N_("Use with caution"),
    "unreliable": N_("Unreliable"),
}


@dataclass(frozen=True)
class NumberFormat:
    """A value is multiplied by ``scale``, rounded to ``decimals`` and followed by ``suffix``.

    A ``chance`` is never written as none or as certain.
    """

    decimals: int = 0
    scale: float = 1
    suffix: str = ""
    signed: bool = False
    chance: bool = False

    def __call__(self, value: float) -> str:
        """The value in the user's language; a dash if it is missing."""
        if not math.isfinite(value):
            return "–"
        shown = float(self.rounded(value))
        if self.chance and not 0 < shown < 100:
            return "<1%" if shown <= 0 else ">99%"
        sign = "−" if shown < 0 else "+" if self.signed and shown > 0 else ""
        return sign + number(abs(shown), f",.{self.decimals}f") + self.suffix

    def rounded(self, values: ArrayLike) -> np.ndarray:
        """Values scaled and rounded as they are written."""
        return np.round(np.multiply(values, self.scale, dtype=float), self.decimals)

    def span(self, lower: float, upper: float) -> str:
        """Two ends, with the unit written once."""
        if math.isnan(lower) or math.isnan(upper):
            return "–"
        ends = {"lower": replace(self, suffix="")(lower), "upper": self(upper)}
        return self._span_pattern(lower < 0).format(**ends)

    def _span_pattern(self, negative: bool = False) -> str:
        # A dash between signed numbers reads as another sign.
        return (
            translate(N_("{lower} to {upper}")) if self.signed or negative else "{lower} – {upper}"
        )

    def exact_for(self, values: ArrayLike) -> NumberFormat:
        """This format with just the decimals that round numbers, such as class limits, need."""
        shown = np.asarray(values, float) * self.scale
        for decimals in range(MOST_DECIMALS):
            if np.allclose(shown, shown.round(decimals), rtol=1e-9, atol=1e-15):
                break
        return replace(self, decimals=decimals, chance=False)

    def to_dict(self) -> dict[str, Any]:
        """The format for a script, with the user's decimal mark and thousands separator."""
        decimal, thousands = separators()
        return {
            **asdict(self),
            "decimal": decimal,
            "thousands": thousands,
            "span": self._span_pattern(),
            "negativeSpan": self._span_pattern(negative=True),
        }


WHOLE = NumberFormat()
PERCENT = NumberFormat(0, 100, "%")
CHANCE = NumberFormat(0, 100, "%", chance=True)
FINE_PERCENT = NumberFormat(1, 100, "%")


def format_for(indicator: Indicator, values: ArrayLike) -> NumberFormat:
    """A format that gives a typical value about three digits, and shares as percentages."""
    if indicator.unit == "count":
        return WHOLE
    if indicator.unit == "chance":
        return CHANCE
    if indicator.is_signed:
        return replace(FINE_PERCENT if indicator.unit == "growth" else NumberFormat(1), signed=True)
    if indicator.unit == "risk":
        return NumberFormat(2)
    if indicator.unit == "share":
        return replace(FINE_PERCENT, decimals=max(1, format_like(values).decimals - 3))
    return format_like(values)


def format_like(values: ArrayLike) -> NumberFormat:
    """A plain format that gives a typical one of these values three digits."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    typical = float(np.quantile(sizes, 0.75)) if sizes.size else 1.0
    return NumberFormat(min(max(2 - math.floor(math.log10(typical)), 0), MOST_DECIMALS))
