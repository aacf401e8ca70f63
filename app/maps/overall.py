"""The figures of the whole country and of a region, to set beside a map."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from saecore.geography import in_time_order
from saecore.results import TOTAL_LEVEL, ranking

from ..locales import _
from .contents import Slice, method_label
from .description import MapDescription
from .formats import NumberFormat


@dataclass(frozen=True)
class Headline:
    """Whose figure it is, the figure, and its 95% interval or nothing, all in words."""

    label: str
    figure: str
    interval: str

    def __str__(self) -> str:
        return f"{self.label}: {self.figure}" + (f" ({self.interval})" if self.interval else "")


def headlines(described: MapDescription) -> list[Headline]:
    """The estimate of the map's region and of all areas; on a map of change, their changes."""
    main, style, region = described.choices.slices[0], described.style, described.region
    since = style.since if style.show == "change" else None
    written = described.value_format if since else described.estimate_format
    found = [national_figure(main, _("All areas together"), written, since)]
    if main.group and main.about.unit == "rate":
        label = " · ".join([_("All areas together"), _("Everyone")])
        found.append(national_figure(replace(main, group=""), label, written, since))
    if region:
        own = _figure(replace(main, level=region.level), region.code, written, since)
        found.insert(0, Headline(region.label, *own) if own else None)
    return [each for each in found if each]


def national_figure(
    main: Slice, label: str, written: NumberFormat, since: str | None = None
) -> Headline | None:
    """That of all areas: by this method, or else by another, which is then named."""
    for method in dict.fromkeys([main.method, *main.result.fits]):
        part = replace(main, level=TOTAL_LEVEL, method=method)
        if found := _figure(part, TOTAL_LEVEL, written, since):
            whose = "" if method == main.method else method_label(method)
            return Headline(" · ".join(filter(None, [label, whose])), *found)
    return None


def _figure(
    part: Slice, code: str, written: NumberFormat, since: str | None
) -> tuple[str, str] | None:
    area = pd.Index([code])
    value, lower, upper = part.table(area)[["estimate", "lower", "upper"]].iloc[0]
    if since:
        periods = in_time_order([since, part.period])
        moved = ranking.change(*(replace(part, period=when).estimates(area) for when in periods))
        value, lower, upper = moved.values[0], moved.lower[0], moved.upper[0]
    if np.isnan(value):
        return None
    return written(value), written.span(lower, upper) if lower < upper else ""
