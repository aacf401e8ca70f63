"""Codes for “no answer” that would be read as numbers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ..geography.codes import geography
from ..messages import Message, examples
from ..results.doubts import Doubt, Reach
from ..runtime.context import Context
from ..tables import Column, words
from . import raising
from .columns import RECORDS, Used, used_numbers
from .tally import CODES, Tally, likely_codes, tallies

# Codes are serious in this share of the rows, or if they move the mean or variance by as much.
_ROW_SHARE, _MEAN_SHIFT, _VARIANCE_SHIFT = 0.01, 0.01, 0.05
# In standard deviations. One household that far out can decide a model's figure for its area.
_FAR = 10
_FEW_CATEGORIES = 12
# A larger census is searched only in columns whose range or labels hint at a code.
_SEARCHED_WHOLE = 1_000_000
# Weights and lines repeat by design, and may well be 99.
_SHORTEST = {"weight": 4, "line": 4, "count": 2, "figure": 2}


def missing_codes(context: Context) -> Iterator[Doubt]:
    """A doubt for each column that has such codes."""
    for _, group in itertools.groupby(context.load(used_numbers), lambda used: used.key):
        searched = [used for used in group if _worth_a_search(used)]
        if not searched:
            continue
        wanted = {used.column.name: _labelled_missing(used.column) for used in searched}
        counted = tallies(searched[0].table, wanted, context.inputs.cache)
        for used in searched:
            tally = counted[used.column.name]
            coded = np.isin(tally.values, wanted[used.column.name]) | _by_form(used, tally)
            if coded.any() and not coded.all():
                yield _doubt(context, used, tally, coded)


def _labelled_missing(column: Column) -> list[float]:
    labelled = (
        c for c, text in column.value_labels.items() if words.suggests(text, words.NO_ANSWER)
    )
    return sorted(float(c) for c in labelled if c.lstrip("-").replace(".", "", 1).isdecimal())


def _worth_a_search(used: Used) -> bool:
    column = used.column
    if used.key != "census" or used.table.rows <= _SEARCHED_WHOLE or _labelled_missing(column):
        return True
    # Ages pass 99 and so hide it within their range.
    hidden = 100 < (column.maximum or 0) < 130
    return hidden or column.maximum in CODES or column.minimum in CODES


def _by_form(used: Used, tally: Tally) -> np.ndarray:
    records, role = used.key in RECORDS, used.role
    binary = (
        role == "welfare" and np.isin(tally.values[~np.isin(tally.values, CODES)], (0, 1)).all()
    )
    found = likely_codes(
        tally,
        skewed=not binary and (not records or role not in ("size", "covariate")),
        heaps=records and role in ("welfare", "covariate"),
        shortest=1
        if binary or (records and role in ("size", "covariate"))
        else _SHORTEST.get(role, 2),
    )
    if role == "size":  # Nine persons is a true size.
        found &= ~np.isin(tally.values, (8, 9))
    # A label that says anything else shows that the value is meant.
    labels = used.column.value_labels
    return found & np.array([raising.written(value) not in labels for value in tally.values], bool)


def _doubt(context: Context, used: Used, tally: Tally, coded: np.ndarray) -> Doubt:
    codes, rest = tally.where(coded), tally.where(~coded)
    name, values = used.column.name, [raising.written(value) for value in codes.values]
    labels = used.column.value_labels
    remedies = [raising.treat_as_missing(context, used.key, name, values)]
    is_own = used.name in context.analysis.model.variables and used.role == "covariate"
    if is_own and used.key in RECORDS and len(rest.values) <= _FEW_CATEGORIES:
        first = len(rest.values) > 2 and words.is_called(used.column, words.NOMINAL)
        remedies.insert(0 if first else 1, raising.treat_as_categories(context, used.name))
    matters = (
        codes.count >= _ROW_SHARE * tally.count
        or abs(tally.mean - rest.mean) > _MEAN_SHIFT * max(abs(rest.mean), rest.variance**0.5)
        or np.abs(codes.values - rest.mean).max() > _FAR * rest.variance**0.5
        or tally.variance > (1 + _VARIANCE_SHIFT) * rest.variance
    )
    return raising.doubt(
        [used.table],
        name,
        title=Message("doubt-missing-code", "“{column}” may hold codes for no answer", column=name),
        finding=Message(
            "missing-code",
            "{file}: in “{column}”, {codes} looks like a code for “no answer”, but is read as a "
            "number. Rows with it: {count:,} of {rows:,}.",
            file=used.table.name,
            column=name,
            codes=examples(f"{c}: {labels[c]}" if c in labels else c for c in values),
            count=codes.count,
            rows=tally.count,
        ),
        effect=Message(
            "missing-code-effect",
            "Its unweighted mean is {mean:,.12g} with those rows and {rest:,.12g} without.",
            mean=float(f"{tally.mean:.3g}"),
            rest=float(f"{rest.mean:.3g}"),
        ),
        advice=Message("missing-code-advice", "If it is a code, treat it as missing."),
        values=values,
        count=codes.count,
        serious=matters or used.key not in RECORDS,
        touches=_reach(context, used, codes.values),
        remedies=remedies,
    )


def _reach(context: Context, used: Used, codes: np.ndarray) -> tuple[Reach, ...]:
    if used.role == "covariate":
        uses = raising.fits_records if used.key == "survey" else lambda method: method.covariates
        return raising.only("method", raising.methods_where(context, uses))
    if used.key in RECORDS:
        return raising.EVERYTHING
    rows = np.isin(used.table.numbers(used.column.name), codes)
    return raising.through_areas(context, context.load(geography).codes(used.key)[rows])
