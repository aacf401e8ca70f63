"""Validates pandas objects given to a public function. ``name`` is the argument's, for errors."""

from __future__ import annotations

from collections.abc import Collection
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..analysis.faults import nearest
from ..messages import InputError, examples

T = TypeVar("T", pd.Series, pd.DataFrame)


def labels_of(data: object, name: str, kind: type[Any] = pd.Series) -> pd.Index:
    """The index of a Series or other ``kind`` of object, with one label for each area."""
    if not isinstance(data, kind):
        raise InputError(
            "not-pandas",
            "“{name}” must be a pandas {kind} indexed by area, not {given}.",
            name=name,
            kind=kind.__name__,
            given=type(data).__name__,
        )
    index: pd.Index = data.index
    unusable = index.duplicated() | index.to_frame().isna().any(axis=1).to_numpy()
    if unusable.any():
        raise InputError(
            "repeated-labels",
            "“{name}” has repeated or missing labels in its index: {examples}. Give each area one "
            "row, under its own label.",
            name=name,
            examples=examples(index[unusable]),
        )
    return index


def aligned(data: T, index: pd.Index, name: str, kind: type = pd.Series) -> T:
    """The rows of ``data`` in the order of ``index``. Both must have the same labels."""
    own = labels_of(data, name, kind).to_flat_index()
    rows = positions(index, own, name)
    if len(lacking := index.delete(rows)):
        raise InputError(
            "lacking-labels",
            "“{name}” lacks areas that the first argument has: {count:,} ({examples}). Give both "
            "the same index.",
            name=name,
            count=len(lacking),
            examples=examples(lacking),
        )
    return data.iloc[np.argsort(rows)].set_axis(index)


def positions(index: pd.Index, labels: pd.Index, name: str) -> np.ndarray:
    """Where each label is in ``index``, which must have them all."""
    # As objects, so that pandas converts nothing: the text "2020" is not a date.
    found = index.to_flat_index().astype(object).get_indexer(labels.astype(object))
    if len(unknown := labels[found < 0].unique()):
        raise InputError(
            "unknown-labels",
            "“{name}” has areas that the first argument lacks: {count:,} ({examples}). Give both "
            "the same index, with labels of one type: the number 1 is not the text “1”.",
            name=name,
            count=len(unknown),
            examples=examples(unknown),
        )
    return found


def numbers(series: pd.Series, name: str, *, signed: bool = False) -> np.ndarray:
    """Finite numbers, or NaN where missing. Only ``signed`` ones may be negative."""
    if series.dtype.kind not in "iuf":
        given = series.dropna()
        wrong = [isinstance(each, bool) or not isinstance(each, Real | Decimal) for each in given]
        if any(wrong):
            raise InputError(
                "values-not-numbers",
                "“{name}” has values that are not numbers, such as {values}, in the areas "
                "{examples}. Convert them to numbers.",
                name=name,
                values=examples(given[wrong]),
                examples=examples(given.index[wrong]),
            )
        series = series.astype(object)
    values: np.ndarray = series.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(values).any():
        raise InputError(
            "infinite-values",
            "“{name}” is infinite in the areas {examples}. Correct these values.",
            name=name,
            examples=examples(series.index[np.isinf(values)]),
        )
    if not signed and (values < 0).any():
        raise InputError(
            "negative-values",
            "“{name}” is negative in the areas {examples}. Correct these values, or make them "
            "missing.",
            name=name,
            examples=examples(series.index[values < 0]),
        )
    return values


def choice(value: object, allowed: Collection[str], name: str) -> str:
    """One of the texts allowed."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(
            "unknown-choice",
            "“{name}” cannot be “{value}”. Did you mean “{suggestion}”? The choices: {known}.",
            name=name,
            value=str(value),
            suggestion=nearest(str(value), allowed),
            known=list(allowed),
        )
    return value
