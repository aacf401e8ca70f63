"""The gamma model's covariates: columns of the counts, population or covariate tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..analysis.geography import AreaTable
from ..geography.codes import geography
from ..messages import N_, InputError, Message, ModelError, examples
from ..results.checks import Check
from ..tables import Table, name_key, table_of
from .counts import Period
from .counts.periods import NO_PERIOD, period_of

if TYPE_CHECKING:
    from ..runtime.context import Context


def design_for(context: Context, period: Period) -> pd.DataFrame:
    """A column for each numeric covariate, and for each category but the commonest."""
    model = context.analysis.model
    categorical = {name_key(name) for name in model.categorical}
    design = pd.DataFrame(index=period.areas)
    for name in dict.fromkeys(model.covariates):
        values = _by_area(context, period, name, name_key(name) in categorical)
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
    _refuse_redundant(design)
    return design


def _source(context: Context, name: str) -> tuple[str, AreaTable, Table]:
    analysis = context.analysis
    sections: dict[str, AreaTable | None] = {
        **{f"tables.{place}": table for place, table in enumerate(analysis.tables)},
        "counts": analysis.counts,
        "population": analysis.population,
    }
    tables = [(key, one, table_of(context, one)) for key, one in sections.items() if one]
    return next((found for found in tables if found[2].has(name)), tables[0])


def _by_area(context: Context, period: Period, name: str, categorical: bool) -> pd.Series:
    """One value for each area: over pooled years, a number's mean and a category's last."""
    key, section, table = _source(context, name)
    places = context.load(geography)
    numeric = table.column(name).kind == "number" and not categorical
    rows = pd.DataFrame(
        {
            "area": places.codes(key),
            "period": NO_PERIOD,
            "value": table.numbers(name) if numeric else table.text(name),
        }
    ).dropna()
    if (column := getattr(section, "period", None)) and period.sources != (NO_PERIOD,):
        rows["period"] = [period_of(text) for text in table.text(column)[rows.index]]
        rows = rows[rows["period"].isin(period.sources)]
    rows = rows[rows["area"].isin(period.areas)].drop_duplicates().sort_values(["area", "period"])
    varying = rows.loc[rows.duplicated(["area", "period"]), "area"].unique()
    if len(varying):
        raise InputError(
            "covariate-varies",
            "{file}: areas with more than one value of “{column}”: {count:,} ({examples}). Give "
            "one value for each area.",
            file=table.name,
            column=name,
            count=len(varying),
            examples=places.examples(varying),
        )
    values = rows.groupby("area")["value"].agg("mean" if numeric else "last").reindex(period.areas)
    if len(missing := period.areas[values.isna()]):
        raise InputError(
            "missing-covariate",
            "{file}: areas with no “{column}”: {count:,} ({examples}). Fill it in, or remove this "
            "covariate.",
            file=table.name,
            column=name,
            count=len(missing),
            examples=places.examples(missing),
        )
    return values


def _refuse_redundant(design: pd.DataFrame) -> None:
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


def coefficients_check(fits: Mapping[str, Mapping[str, Any]]) -> Check:
    """The covariates' effects in each period, from the method's fit."""
    table = pd.DataFrame(
        [
            (period, term, estimate, fit["standard_errors"][term])
            for period, fit in fits.items()
            for term, estimate in fit.get("coefficients", {}).items()
        ],
        columns=["period", "term", "estimate", "se"],
    ).astype({"estimate": float, "se": float})
    table["p"] = 2 * special.ndtr(-np.abs(table["estimate"] / table["se"]))
    return Check(
        "coefficients",
        Message("check-rate-coefficients", "Effects of the covariates"),
        table,
        headings={
            **({"period": N_("Year")} if len(fits) > 1 else {}),
            "term": N_("Covariate"),
            "estimate": N_("Coefficient"),
            "se": N_("Standard error"),
            "p": N_("p-value"),
        },
        formats={"estimate": ".4g", "se": ".3g", "p": ".3f"},
        notes=(
            Message(
                "check-rate-coefficients-note",
                "A coefficient is the change in the logarithm of the risk for one unit of the "
                "covariate, or against the commonest category.",
            ),
        ),
    )
