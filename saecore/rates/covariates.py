"""The rate models' design matrices, from the area covariates that every family shares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..geography.codes import geography
from ..geography.periods import NO_PERIOD
from ..messages import InputError, ModelError, examples
from ..microdata.area_design import table_covariate
from ..microdata.scope import Scope
from .counts import Period

if TYPE_CHECKING:
    from ..runtime.context import Context


def designs_for(context: Context, periods: Sequence[Period]) -> dict[str, pd.DataFrame]:
    """By period, a column for each numeric covariate, and for each category but the commonest.

    The periods are for one model, so they have the same columns.
    """
    scopes = {period.label: _scope(context, period) for period in periods}
    columns = {
        name: pd.concat({label: _by_area(listed, name) for label, listed in scopes.items()})
        for name in context.analysis.model.covariates
    }
    design = pd.DataFrame(index=next(iter(columns.values())).index)
    for name, values in columns.items():
        if pd.api.types.is_numeric_dtype(values):
            design[name] = values
        else:
            categories = values.value_counts().sort_index().sort_values(kind="stable").index
            if len(categories) > len(values) / 2:
                raise InputError(
                    "too-many-categories",
                    "The covariate “{column}” has {count:,} categories, such as {examples}. If it "
                    "should be numeric, correct its text; otherwise merge categories or remove it.",
                    column=name,
                    count=len(categories),
                    examples=examples(categories),
                )
            for category in sorted(categories[:-1]) or categories:
                design[f"{name} = {category}"] = (values == category).astype(float)
    refuse_redundant(design)
    return {period.label: design.loc[period.label].loc[period.areas] for period in periods}


def _scope(context: Context, period: Period) -> Scope:
    periods = None if period.sources == (NO_PERIOD,) else period.sources * len(period.areas)
    return Scope.of_areas(context, period.areas.repeat(len(period.sources)), periods)


def _by_area(listed: Scope, name: str) -> pd.Series:
    """One value for each area: over pooled years, a number's mean and a category's last."""
    # Here any text makes a column categorical, as “4+” among 1, 2 and 3 does.
    column = listed.column(name)
    categorical = listed.is_categorical(name) or (column is not None and column.kind == "text")
    try:
        variable, found = table_covariate(listed, name, categorical)
    except InputError as error:
        if error.code != "varies-within-area":
            raise
        raise InputError(
            "covariate-varies",
            "{file}: areas with more than one value of “{column}”: {count:,} ({examples}). Give "
            "one value for each area.",
            **error.message.values,
        ) from None
    if variable.categories is not None:
        found = np.array([*variable.categories.codes, None], object)[found]
    values = pd.Series(found, listed.areas).groupby(level=0).agg("last" if categorical else "mean")
    if len(missing := values.index[values.isna()]):
        raise InputError(
            "missing-covariate",
            "{file}: areas with no “{column}”: {count:,} ({examples}). Fill it in, or remove this "
            "covariate.",
            file=listed.file_of(name),
            column=name,
            count=len(missing),
            examples=listed.context.load(geography).examples(missing),
        )
    return values


def refuse_redundant(design: pd.DataFrame) -> None:
    x = np.column_stack([np.ones(len(design)), (design - design.mean()).to_numpy(dtype=float)])
    lengths = np.linalg.norm(x, axis=0)
    x = x / np.where(lengths > 0, lengths, 1)
    new = np.zeros(x.shape[1])
    new[: len(x)] = np.abs(np.diag(np.linalg.qr(x, mode="r")))
    if len(redundant := design.columns[new[1:] < 1e-7]):
        raise ModelError(
            "redundant-covariates",
            "Covariates that are constant, or that follow from the others: {examples}. Remove "
            "them.",
            examples=examples(redundant),
        )
