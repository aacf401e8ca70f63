"""What the colours can stand for: the estimate, its precision, a chance, a change, a difference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from saecore.analysis import MapStyle, Quality
from saecore.results import Floats, Indicator, ranking

from ..locales import _, say
from . import palettes
from .breaks import round_figure
from .contents import Slice
from .formats import CHANCE, FINE_PERCENT, PERCENT, NumberFormat, format_for
from .legend import Colouring, Legend, Shade, graded_legend

CHANCE_BREAKS = (0.05, 0.2, 0.8, 0.95)
MANY_UNRELIABLE = 1 / 3
DENSE = 500


@dataclass(frozen=True, eq=False)
class Theme:
    """A table for each panel, with ``value``, ``shade`` and ``hatched``, and words for them all."""

    tables: list[pd.DataFrame]
    legend: Legend
    value_name: str
    written: NumberFormat
    explanation: str
    notes: tuple[str, ...] = ()
    threshold: float | None = None
    target: int | None = None


def unit_words(indicator: Indicator) -> str:
    """What a legend's numbers are."""
    if indicator.caption:
        return say(indicator.caption)
    if indicator.unit == "rate" and indicator.per:
        return _("Per {per:,.0f} people", per=indicator.per)
    if indicator.unit == "risk":
        return _("1 = as expected")
    return say(indicator.label)


def estimate_format(main: Slice) -> NumberFormat:
    """The format of a slice's estimates, the same in every period."""
    return format_for(main.about, main.values_over_time())


def typical_value(main: Slice) -> float:
    """The figure that areas are set against: the overall one, or failing that the median area's."""
    if main.about.unit == "risk":
        return 1.0
    if main.about.is_signed:
        return 0.0
    overall = main.overall()
    if np.isnan(overall) or main.about.additive == "sum" or main.about.unit == "count":
        return float(main.rows()["estimate"].median())
    return overall


def _shaded(table: pd.DataFrame, values: object, legend: Legend, hatched: object) -> pd.DataFrame:
    table = table.assign(value=values, hatched=hatched)
    return table.assign(shade=legend.classify(table["value"].to_numpy()))


def estimate(slices: Sequence[Slice], areas: pd.Index, style: MapStyle) -> Theme:
    """The estimates, in classes that hold for every panel and period."""
    main, about = slices[0], slices[0].about
    written = estimate_format(main)
    last = replace(main, period=main.periods[-1])
    centred = about.unit == "risk" or about.is_signed
    colouring = Colouring(
        "red-blue" if centred else "reds" if about.higher_is_worse else "blues",
        centre=round_figure(typical_value(last)),
        ratio=about.unit == "risk",
        flip=not about.higher_is_worse,
        hot_spots=about.unit in ("rate", "excess"),
        breaks=CHANCE_BREAKS if about.unit == "chance" else (),
    )
    pooled = np.concatenate([part.values_over_time(areas) for part in slices])
    legend = graded_legend(unit_words(about), pooled, written, colouring, style)
    if about.is_signed:
        return _around_zero([part.table(areas) for part in slices], legend, written)
    tables = [
        _shaded(table, table["estimate"], legend, table["quality"] == "unreliable")
        for table in (part.table(areas) for part in slices)
    ]
    legend = replace(legend, hatching=_("Unreliable estimate"))
    notes = _unreliability(tables[0], main.label if len(slices) > 1 else "")
    name = _("Chance") if about.unit == "chance" else _("Estimate")
    return Theme(tables, legend, name, written, "", notes)


def _around_zero(tables: list[pd.DataFrame], legend: Legend, written: NumberFormat) -> Theme:
    """An excess or a trend, with the probability that it is above zero."""
    tables = [
        _shaded(table, table["estimate"], legend, (table["lower"] <= 0) & (table["upper"] >= 0))
        for table in tables
    ]
    note = _(
        "Areas above zero with a chance over 95%: {above:,}. Below zero: {below:,}.",
        above=(tables[0]["exceedance"] > CHANCE_BREAKS[-1]).sum(),
        below=(tables[0]["exceedance"] < CHANCE_BREAKS[0]).sum(),
    )
    return Theme(
        [table.assign(probability=table["exceedance"]) for table in tables],
        replace(legend, hatching=_("Within the margin of error")),
        _("Estimate"),
        written,
        "",
        (note,) if len(tables) == 1 else (),
    )


def mostly_unreliable(main: Slice) -> bool:
    """Whether hatching would cover most of a dense map, and so only blur it."""
    grades = np.concatenate(
        [replace(main, period=when).rows()["quality"] == "unreliable" for when in main.periods]
    )
    return len(main.rows()) >= DENSE and bool(grades.mean() > 0.5)


def _unreliability(table: pd.DataFrame, label: str) -> tuple[str, ...]:
    share = (table.dropna(subset="estimate")["quality"] == "unreliable").mean()
    if not share >= MANY_UNRELIABLE:
        return ()
    note = _(
        "{share:.0%} of the estimates are too imprecise to use alone. Read the broad pattern, not "
        "single areas.",
        share=share,
    )
    return (f"{label}: {note}" if label else note,)


def precision(slices: Sequence[Slice], areas: pd.Index, style: MapStyle) -> Theme:
    """The coefficient of variation, parted at the limits of the quality bands."""
    settings = slices[0].result.provenance.get("analysis", {})
    bands = Quality.model_validate(settings.get("quality", {}))
    good, poor = bands.cv_limits
    limits = sorted({round(limit, 6) for limit in (good / 3, 2 * good / 3, good, poor)})
    tables = [part.table(areas) for part in slices]
    pooled = np.concatenate([table["cv"] for table in tables])
    colouring = Colouring("purples", centre=good, breaks=tuple(limits))
    legend = graded_legend(_("Coefficient of variation"), pooled, PERCENT, colouring, style)
    note = _(
        "The CV is the standard error as a share of the estimate: lower is more precise. The "
        "grades part it at {good} and {poor}, and also heed the interval and the sample.",
        good=PERCENT.exact_for([good])(good),
        poor=PERCENT.exact_for([poor])(poor),
    )
    tables = [_shaded(table, table["cv"], legend, False) for table in tables]
    return Theme(tables, legend, _("CV"), FINE_PERCENT, _("Precision of the estimates"), (note,))


def exceedance(slices: Sequence[Slice], areas: pd.Index, style: MapStyle) -> Theme:
    """The chance that the true value is above a threshold."""
    main = slices[0]
    written = estimate_format(main)
    if style.threshold is None:
        threshold = typical_value(main)
    else:
        threshold, written = style.threshold, written.exact_for([style.threshold])
    chances = [_chances(part, areas, threshold) for part in slices]
    colouring = Colouring(
        "red-blue", 0.5, flip=not main.about.higher_is_worse, breaks=CHANCE_BREAKS
    )
    title = _("Chance of being above {threshold}", threshold=written(threshold))
    legend = graded_legend(title, np.concatenate(chances), PERCENT, colouring, style)
    if legend.breaks == CHANCE_BREAKS:
        words = (
            _("Very likely below (<5%)"),
            _("Likely below (5–20%)"),
            _("Cannot tell (20–80%)"),
            _("Likely above (80–95%)"),
            _("Very likely above (>95%)"),
        )
        worded = map(Shade, words, (shade.colour for shade in legend.shades))
        legend = replace(legend, shades=tuple(worded))
    tables = [
        _shaded(part.table(areas), chance, legend, False)
        for part, chance in zip(slices, chances, strict=True)
    ]
    explanation = _("Chance that the true value is above {threshold}", threshold=written(threshold))
    return Theme(tables, legend, _("Chance"), CHANCE, explanation, threshold=threshold)


def _chances(part: Slice, areas: pd.Index, threshold: float) -> Floats:
    """The model's own probabilities if they are for this threshold; or else from its errors."""
    own = part.table(areas)["exceedance"].to_numpy()
    fit = part.result.fits.get(part.method, {})
    stated = (fit.get("groups", {}).get(part.group, {}) if part.group else fit).get(
        "thresholds", {}
    )
    own_threshold = stated.get(part.indicator, {}).get(part.period, np.nan)
    if np.isfinite(own).any() and np.isclose(own_threshold, threshold, rtol=1e-9, atol=0):
        return own
    return ranking.exceedance(part.estimates(areas), threshold)


def change(slices: Sequence[Slice], areas: pd.Index, style: MapStyle) -> Theme:
    """The change between two periods, hatched where it is within its error."""
    main = slices[0]
    first, last = sorted((style.since or "", main.period), key=main.periods.index)
    changes = [
        ranking.change(*(replace(part, period=when).estimates(areas) for when in (first, last)))
        for part in slices
    ]
    written, legend = _signed_legend(main, [each.values for each in changes], style)
    tables = [
        _shaded(part.table(areas), each.values, legend, each.within_error).assign(
            value_lower=each.lower, value_upper=each.upper
        )
        for part, each in zip(slices, changes, strict=True)
    ]
    judged = np.isfinite(changes[0].lower)
    if not judged.any():
        notes = [_("This method gives no errors, so real changes cannot be told from chance.")]
    else:
        notes = [
            _(
                "Changes beyond their 95% margin of error: {clear:,} of {count:,}.",
                clear=np.sum(judged & ~changes[0].within_error),
                count=judged.sum(),
            )
        ]
        if not changes[0].paired:
            notes.append(_("The two periods' errors are taken as independent."))
    explanation = _("Change from {first} to {last}", first=first, last=last)
    legend = replace(legend, hatching=_("Within the margin of error"))
    return Theme(tables, legend, _("Change"), written, explanation, tuple(notes))


def difference(slices: Sequence[Slice], areas: pd.Index, style: MapStyle) -> Theme:
    """The first slice minus each of the others."""
    main, *others = slices
    table = main.table(areas)
    gaps = [(table["estimate"] - other.table(areas)["estimate"]).to_numpy() for other in others]
    written, legend = _signed_legend(main, gaps, style)
    tables = [_shaded(table, gap, legend, False) for gap in gaps]
    return Theme(tables, legend, _("Difference"), written, _("Difference between estimates"))


def _signed_legend(
    main: Slice, values: list[Floats], style: MapStyle
) -> tuple[NumberFormat, Legend]:
    written = replace(estimate_format(main), signed=True, suffix="")
    title = _("Percentage points") if main.about.unit == "share" else unit_words(main.about)
    if main.about.unit == "risk":
        title = say(main.about.label)
    colouring = Colouring(next(iter(palettes.DIVERGING)), flip=not main.about.higher_is_worse)
    return written, graded_legend(title, np.concatenate(values), written, colouring, style)
