"""Covariates of whole areas, for area-level and rate models: census means and tables' columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..messages import Message, examples
from ..runtime.context import Context
from .record_file import too_many_categories
from .scope import Scope
from .shared import MOST_CATEGORIES, distinct
from .summaries import summarise
from .unit_design import cannot_compute
from .variables import Variable


@dataclass(frozen=True, eq=False)
class AreaDesign:
    """``x`` has a row for each area asked for, no intercept, and NaN where a value is not known.

    ``terms`` gives each covariate's columns: its own name, or the shares of its categories but the
    first, named as ``roof=tile``.
    """

    x: pd.DataFrame
    terms: Mapping[str, tuple[str, ...]]


def area_covariates(
    context: Context,
    areas: Sequence[str] | pd.Index,
    periods: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
    group: str = "",
) -> AreaDesign:
    """The covariates of some areas.

    Parameters
    ----------
    areas, periods
        Parallel: an area's code for each row, and its period for tables that have periods.
    names
        By default ``[model] covariates``. They need not be in the survey.
    group
        A subgroup's label, to take census means among its members.
    """
    model, index = context.analysis.model, pd.Index(areas, name="area", dtype="str")
    names = distinct(model.covariates if names is None else names)
    listed = Scope.of_areas(context, index, periods, group)
    in_census = [name for name in names if _from_census(context, listed, name)]
    values = _census_means(context, in_census, index, group) if in_census else {}
    columns: dict[str, np.ndarray] = {}
    terms = {}
    for name in names:
        if name not in values:
            variable, found = table_covariate(listed, name, listed.is_categorical(name))
            variable = _sized(listed.file_of(name), name, variable)
            values[name] = variable, _as_columns(variable, found)
        variable, found = values[name]
        if variable.categories is None:
            own = {name: found[:, 0]}
        else:
            present = np.flatnonzero(np.nansum(found, axis=0) > 0)[1:]
            own = {f"{name}={variable.categories.labels[at]}": found[:, at] for at in present}
        columns |= own
        terms[name] = tuple(own)
    return AreaDesign(pd.DataFrame(columns, index=index), terms)


def table_covariate(listed: Scope, name: str, categorical: bool) -> tuple[Variable, np.ndarray]:
    """A column of any table of areas, or a variable derived from such, and its values."""
    variable = listed.variable(name, categorical)
    values = listed.by_area(variable)
    if np.isinf(values).any():
        raise cannot_compute(listed.file_of(name), name, int(np.isinf(values).sum()))
    return variable, values


def _from_census(context: Context, listed: Scope, name: str) -> bool:
    if context.analysis.census is None:
        return False
    census = Scope.of(context, "census")
    own_column = not census.definition(name) and census.owner(name) is census.source
    return own_column or not listed.has(name)


def _sized(file: str, name: str, variable: Variable) -> Variable:
    if variable.categories and len(variable.categories) > MOST_CATEGORIES:
        raise too_many_categories(file, name, len(variable.categories))
    return variable


def _as_columns(variable: Variable, values: np.ndarray) -> np.ndarray:
    if variable.categories is None:
        return values[:, None]
    return np.where(values[:, None] < 0, np.nan, values[:, None] == range(len(variable.categories)))


def _census_means(
    context: Context, names: Sequence[str], index: pd.Index, group: str
) -> dict[str, tuple[Variable, np.ndarray]]:
    scope, split = Scope.of(context, "census"), context.analysis.indicators.group
    file = scope.file.name
    variables = [
        _sized(file, name, scope.variable(name, scope.is_categorical(name))) for name in names
    ]
    within = None
    if group and split and scope.has(split):
        groups = scope.variable(split, True)
        assert groups.categories is not None
        if group in groups.categories.labels:
            within = groups, groups.categories.labels.index(group)
    found = {}
    summaries = summarise(scope.file, variables, within=within)
    for name, variable, summary in zip(names, variables, summaries, strict=True):
        if summary.invalid.any():
            raise cannot_compute(file, name, int(summary.invalid.sum()))
        if summary.missing.any():
            context.warn(
                Message(
                    "missing-covariate",
                    "{file}: area means of “{column}” leave out the rows where it is missing: "
                    "{count:,}, in areas such as {examples}.",
                    file=file,
                    column=name,
                    count=int(summary.missing.sum()),
                    examples=examples(scope.areas[summary.missing > 0]),
                )
            )
        found[name] = variable, pd.DataFrame(summary.means, scope.areas).reindex(index).to_numpy()
    return found
