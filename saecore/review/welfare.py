"""Doubts about the survey's welfare: its tail, its unit, and the poverty lines set against it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..indicators.catalogue import Estimand, requested
from ..messages import Message
from ..microdata import Survey, survey_records
from ..microdata.lines import stated_lines
from ..microdata.quantiles import step_quantile
from ..microdata.screening import row_examples, survey_source
from ..results.doubts import Doubt, Reach, Remedy
from ..runtime.context import Context
from ..tables import words
from . import raising
from .raising import rounded, written

# An extreme value is this many times the next lower one, and the median.
_LEAP, _TIMES_MEDIAN, _MOST_EXTREMES = 10, 50, 5
# A lesser leap is enough for a value that is this share of all welfare.
_LESSER_LEAP, _DOMINANT = 4, 0.2
_CAPPED_ROWS, _CAPPED_SHARE, _FEWEST_AMOUNTS = 5, 0.002, 20
# Welfare per head falls with household size, and a total rises.
_RISING, _SURE = 0.2, 4
_MOST_POOR, _FEWEST_POOR, _LOWEST_LINE = 0.9, 0.01, 1 / 8
_PLAUSIBLE = (0.02, 0.85)
# Months and days in a year, days in a month, and thousands.
_FACTORS = (12, 30.4167, 365, 1000)


def _column(context: Context) -> str:
    section = context.analysis.survey
    assert section is not None
    return context.load(survey_source).table.column(section.welfare).name


def _mean(sample: Survey, kept: np.ndarray | slice = slice(None)) -> float:
    return float(np.average(sample.welfare[kept], weights=sample.persons[kept]))


def _in_the_tail(context: Context, share: float) -> list[str]:
    """The indicators that depend on the richest ``share`` of persons."""

    def depends(estimand: Estimand) -> bool:
        if estimand.kind in ("quantile", "quantile-ratio"):
            return estimand.parameter >= 1 - share
        if estimand.kind == "decile":
            return estimand.parameter / 10 > 1 - share
        return estimand.line is None and estimand.measure is None

    return [estimand.name for estimand in context.load(requested) if depends(estimand)]


def extreme_values(context: Context) -> Iterator[Doubt]:
    """A few values far beyond all the others, above or below."""
    sample = context.load(survey_records)
    sizes = np.abs(sample.welfare)
    amounts = np.unique(sizes[sizes > 0])
    if len(amounts) <= 2 * _MOST_EXTREMES:
        return
    top, below = amounts[-_MOST_EXTREMES:], amounts[-_MOST_EXTREMES - 1 : -1]
    dominant = np.array([sizes[sizes >= value].sum() > _DOMINANT * sizes.sum() for value in top])
    leaps = (top >= _LEAP * below) | (dominant & (top >= _LESSER_LEAP * below))
    if not (apart := leaps & (top >= _TIMES_MEDIAN * np.median(sizes[sizes > 0]))).any():
        return
    extreme = sizes >= top[apart][0]
    table, name = context.load(survey_source).table, _column(context)
    in_file = np.unique(table.numbers(name)[sample.row[extreme]])
    fitted = raising.methods_where(context, lambda method: method.family == "unit")
    tail = _in_the_tail(context, sample.persons[extreme].sum() / sample.persons.sum())
    yield raising.doubt(
        [table],
        name,
        title=Message("doubt-extreme", "“{column}” has extreme values", column=name),
        finding=Message(
            "extreme-welfare",
            "{file}: “{column}” reaches {value:,.12g}, at least {times:,.0f} times any other "
            "value. Rows that far out: {count:,}, such as {rows}.",
            file=table.name,
            column=name,
            value=rounded(max(in_file, key=abs)),
            times=np.floor(sizes.max() / sizes[~extreme].max()),
            count=extreme.sum(),
            rows=row_examples(sample.row[extreme]),
        ),
        effect=Message(
            "extreme-welfare-effect",
            "Mean welfare is {mean:,.12g} with those rows and {rest:,.12g} without, and a model "
            "spreads the difference to every area.",
            mean=rounded(_mean(sample)),
            rest=rounded(_mean(sample, ~extreme)),
        ),
        advice=Message("extreme-welfare-advice", "If they are mistakes, treat them as missing."),
        values=map(written, in_file),
        count=extreme.sum(),
        touches=(*raising.only("indicator", tail), *raising.only("method", fitted)),
        remedies=[raising.treat_as_missing(context, "survey", name, [*map(written, in_file)])],
    )


def top_coding(context: Context) -> Iterator[Doubt]:
    """A heap at the greatest value, in the file's own amounts."""
    sample, table = context.load(survey_records), context.load(survey_source).table
    name = _column(context)
    given = np.nan_to_num(table.numbers(name)[sample.row])  # A blank that is kept is a zero.
    amounts, rows = np.unique(given, return_counts=True)
    capped = given == amounts[-1]
    if (
        len(amounts) < _FEWEST_AMOUNTS
        or rows[-1] < max(_CAPPED_ROWS, _CAPPED_SHARE * len(sample), 2 * rows[-6:-1].max() + 1)
        # The members of one household share its welfare.
        or (rows[-1] <= 25 and len(np.unique(sample.area[capped])) == 1)
    ):
        return
    share = sample.persons[capped].sum() / sample.persons.sum()
    tail = _in_the_tail(context, share)
    kept = [name for name in context.analysis.indicators.names if name not in tail]
    label = Message("remedy-no-tail", "Leave out the indicators that it affects")
    yield raising.doubt(
        [table],
        name,
        title=Message("doubt-top-coded", "“{column}” seems to be top-coded", column=name),
        finding=Message(
            "top-coded",
            "{file}: “{column}” stops at {value:,.12g}, as if higher values had been cut to it. "
            "Rows with exactly that value: {count:,} ({share:.1%} of persons).",
            file=table.name,
            column=name,
            value=amounts[-1],
            count=rows[-1],
            share=share,
        ),
        effect=Message(
            "top-coded-effect",
            "Means and inequality are then too low, by more than their intervals allow. Direct "
            "poverty rates are not affected.",
        ),
        advice=Message("top-coded-advice", "Use the uncut values if you can get them."),
        values=[written(amounts[-1])],
        count=rows[-1],
        touches=raising.only("indicator", tail),
        remedies=[Remedy(label, {"indicators.names": kept})] if kept and tail else [],
    )


def household_totals(context: Context) -> Iterator[Doubt]:
    """Welfare that rises with the household's size."""
    sample, source = context.load(survey_records), context.load(survey_source)
    section, table, name = context.analysis.survey, source.table, _column(context)
    assert section is not None
    sizes = (
        [section.size]
        if section.size
        else [c.name for c in words.numbers_called(table, words.SIZE)]
    )
    if sample.binary or section.welfare_per == "household" or not sizes:
        return
    size = table.numbers(sizes[0])[sample.row]
    known = (sample.welfare > 0) & (size > 0) & (size < 50)
    x, y = np.log(size[known]), np.log(sample.welfare[known])
    if len(x) < 30 or not np.ptp(x) or not np.ptp(y):
        return
    slope = np.cov(x, y)[0, 1] / x.var(ddof=1)
    error = np.sqrt((y - slope * x).var() / x.var() / len(x))
    column = table.column(name)
    named = words.is_called(column, words.WHOLE_HOUSEHOLD) and not words.is_called(
        column, words.PER_HEAD
    )
    if slope <= max(0 if named else _RISING, _SURE * error):
        return
    persons = sample.weight[known] * size[known]
    per_head = np.average(sample.welfare[known] / size[known], weights=persons)
    effect = Message(
        "household-totals-effect",
        "Mean welfare is {mean:,.12g} as it stands, and {other:,.12g} once divided by the size.",
        mean=rounded(_mean(sample)),
        other=rounded(
            _mean(sample) * per_head / np.average(sample.welfare[known], weights=persons)
        ),
    )
    if stated := [line for line in stated_lines(context.analysis.indicators) if line.line]:
        line, divided = sample.lines[stated[0].name], sample.welfare / np.where(size > 0, size, 1)
        effect = Message(
            "household-totals-poverty",
            "Poverty is {share:.1%} as it stands, and {other:.1%} once divided by the size.",
            share=np.average(sample.welfare < line, weights=sample.persons),
            other=np.average(divided < line, weights=sample.weight * np.where(size > 0, size, 1)),
        )
    label = Message("remedy-per-head", "Divide it by “{size}”", size=sizes[0])
    yield raising.doubt(
        [table],
        name,
        title=Message("doubt-totals", "“{column}” may be the household's total", column=name),
        finding=Message(
            "household-totals",
            "{file}: “{column}” is taken as welfare per head, but rises with “{size}”, as a "
            "household's total does: by {rise:.0%} when the size doubles.",
            file=table.name,
            column=name,
            size=sizes[0],
            rise=2**slope - 1,
        ),
        effect=effect,
        advice=Message("household-totals-advice", "If it is a total, divide it by the size."),
        values=[sizes[0]],
        count=len(sample),
        remedies=[Remedy(label, {"survey.welfare_per": "household", "survey.size": sizes[0]})],
    )


def odd_lines(context: Context) -> Iterator[Doubt]:
    """Lines that make nearly everybody or nobody poor are probably for another period."""
    sample, settings = context.load(survey_records), context.analysis.indicators
    positive = sample.take(sample.welfare > 0)
    if not len(positive):
        return
    median = step_quantile(positive.welfare, positive.persons, 0.5)
    stated = [line for line in stated_lines(settings) if line.line is not None]
    found = []
    for line in stated:
        amounts = positive.lines[line.name]
        share = np.average(positive.welfare < amounts, weights=positive.persons)
        low = share < _FEWEST_POOR or np.median(amounts) < _LOWEST_LINE * median
        found.append("high" if share > _MOST_POOR else "low" if low else "")
    for line, fault in zip(stated, found, strict=True):
        outside = np.ptp((positive.welfare < positive.lines[line.name]).astype(int)) == 0
        # A line of extreme poverty may well be that low, beside one that is plausible.
        expected = fault == "low" and "" in found
        if fault and (outside or not expected):
            names = [each.name for each in context.load(requested) if each.line == line.name]
            yield _odd_line(
                context, line.name, fault == "high", outside, raising.only("indicator", names)
            )


def _odd_line(
    context: Context, name: str, high: bool, outside: bool, touches: tuple[Reach, ...]
) -> Doubt:
    sample, table = context.load(survey_records), context.load(survey_source).table
    line, positive = sample.lines[name], sample.welfare[sample.welfare > 0]
    typical = rounded(float(np.median(line)))
    finding = Message(
        "line-far-from-welfare",
        "{file}: the poverty line ({line:,.12g}) is far from the median of “{column}” "
        "({median:,.12g}).",
        file=table.name,
        line=typical,
        column=_column(context),
        median=rounded(step_quantile(sample.welfare, sample.persons, 0.5)),
    )
    if outside:
        finding = Message(
            "line-outside-welfare",
            "{file}: the poverty line ({line:,.12g}) lies outside the range of positive welfare "
            "({low:,.12g} to {high:,.12g}).",
            file=table.name,
            line=typical,
            low=rounded(positive.min()),
            high=rounded(positive.max()),
        )
    return raising.doubt(
        [table],
        _column(context),
        title=Message("doubt-line", "The poverty line may be in another unit"),
        finding=finding,
        effect=Message(
            "odd-line-effect",
            "It makes {share:.2%} of persons poor.",
            share=np.average(sample.welfare < line, weights=sample.persons),
        ),
        advice=Message(
            "odd-line-advice",
            "Check that both are per person, in one currency and for one period, such as a month.",
        ),
        values=[written(typical)],
        count=(sample.welfare < line).sum(),
        touches=touches,
        remedies=_rescaled(context, name, high),
    )


def _rescaled(context: Context, name: str, high: bool) -> list[Remedy]:
    """The least of the usual factors that makes the share of poor plausible."""
    sample, analysis = context.load(survey_records), context.analysis
    assert analysis.survey is not None
    keys = {"": "indicators.line"}
    keys |= {
        e.name: f"indicators.lines.{at}.line" for at, e in enumerate(analysis.indicators.lines)
    }
    stated = next(line.line for line in stated_lines(analysis.indicators) if line.name == name)
    for factor in _FACTORS:
        scale = 1 / factor if high else factor
        share = np.average(sample.welfare < sample.lines[name] * scale, weights=sample.persons)
        if not _PLAUSIBLE[0] <= share <= _PLAUSIBLE[1]:
            continue
        about = {"factor": factor, "share": share}
        if isinstance(stated, float):
            label = (
                Message(
                    "remedy-line-down",
                    "Divide the line by {factor:,.4g} ({share:.1%} poor)",
                    **about,
                )
                if high
                else Message(
                    "remedy-line-up",
                    "Multiply the line by {factor:,.4g} ({share:.1%} poor)",
                    **about,
                )
            )
            return [Remedy(label, {keys[name]: float(f"{stated * scale:.10g}")})]
        label = (
            Message(
                "remedy-welfare-up", "Multiply welfare by {factor:,.4g} ({share:.1%} poor)", **about
            )
            if high
            else Message(
                "remedy-welfare-down", "Divide welfare by {factor:,.4g} ({share:.1%} poor)", **about
            )
        )
        return [Remedy(label, {"survey.welfare_factor": analysis.survey.welfare_factor / scale})]
    return []
