"""Covariates whose numbers are codes of categories."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..messages import Message, examples
from ..microdata import survey_records
from ..results.doubts import Doubt
from ..runtime.context import Context
from ..tables import words
from . import raising
from .columns import RECORDS, Used, used_numbers

_MOST_CODES = 40
_SIGNIFICANCE = 0.001
# The share of welfare's variance that categories must explain beyond a straight line.
_MISSED, _MISSED_UNNAMED = 0.005, 0.02


def codes_as_numbers(context: Context) -> Iterator[Doubt]:
    """Whole numbers that are labelled or named as categories, or that welfare does not follow."""
    seen = set()
    for used in context.load(used_numbers):
        column = used.column
        if (
            used.key in RECORDS
            and used.role == "covariate"
            and used.name in context.analysis.model.variables
            and used.name not in seen
            and 2 < column.distinct - len(column.codes) <= _MOST_CODES
        ):
            seen.add(used.name)
            yield from _examine(context, used)


def _examine(context: Context, used: Used) -> Iterator[Doubt]:
    column, ranks = used.column, None
    if used.key == "survey":
        sample = context.load(survey_records)
        values = used.table.numbers(column.name)[sample.row]
        ranks = pd.Series(sample.welfare).rank().to_numpy()
    else:
        values = np.array(used.table.first(numbers={"v": column.name})["v"], float)
    known = np.isfinite(values)
    codes, place = np.unique(values[known], return_inverse=True)
    if len(codes) < 3 or (codes != codes.round()).any():
        return
    shown = [raising.written(code) for code in codes]
    labelled = all(column.value_labels.get(code, code) != code for code in shown)
    named = labelled or words.is_called(column, words.NOMINAL)
    missed, zigzags = (0.0, False) if ranks is None else _misfit(codes, place, ranks[known])
    if not (named or (zigzags and missed > _MISSED_UNNAMED)):
        return
    if labelled:
        shown = [f"{code}: {column.value_labels[code]}" for code in shown]
    yield raising.doubt(
        [used.table],
        column.name,
        title=Message("doubt-codes", "“{column}” may hold categories", column=column.name),
        finding=Message(
            "codes-as-numbers",
            "{file}: the covariate “{column}” is used as an amount, but its {count:,} values look "
            "like codes: {examples}.",
            file=used.table.name,
            column=column.name,
            count=len(codes),
            examples=examples(shown),
        ),
        effect=Message(
            "codes-as-numbers-effect",
            "The model takes each step from one code to the next to have the same effect.",
        ),
        advice=Message("codes-as-numbers-advice", "If they are codes, treat them as categories."),
        values=map(raising.written, codes),
        count=len(codes),
        serious=missed > _MISSED,
        touches=raising.only("method", raising.methods_where(context, lambda m: m.covariates)),
        remedies=[raising.treat_as_categories(context, used.name)],
    )


def _misfit(codes: np.ndarray, place: np.ndarray, ranks: np.ndarray) -> tuple[float, bool]:
    """The share of variance that a line misses, by the lack-of-fit F test; and if a parabola does.

    Age and size often bend, so only what neither explains tells of codes.
    """
    rows = np.bincount(place)
    means = np.bincount(place, ranks) / rows
    within, spare = ((ranks - means[place]) ** 2).sum(), len(ranks) - len(codes)
    if within <= 0 or spare <= 0:
        return 0.0, False

    def left(degree: int) -> float:
        if len(codes) <= degree + 1:
            return 0.0
        curve = np.polynomial.Polynomial.fit(codes, means, degree, w=np.sqrt(rows))
        squares, freedom = float(rows @ (means - curve(codes)) ** 2), len(codes) - degree - 1
        chance = special.fdtrc(freedom, spare, squares / freedom / (within / spare))
        return squares if chance < _SIGNIFICANCE else 0.0

    total = ranks.var() * len(ranks)
    return left(1) / total, left(2) > (total - within) / 2
