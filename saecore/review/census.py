"""The census beside the survey: their populations, their covariates, and what their rows are."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..direct.variance import DomainSample, t_multiple
from ..messages import N_, InputError, Message, phrase
from ..microdata import Survey, survey_records
from ..microdata.scope import Scope, survey_values
from ..microdata.screening import census_source, census_totals, survey_source
from ..microdata.shared import Shared, resolve_in_both, shared_variables
from ..results.check_builders import Column, table_check
from ..results.checks import Check
from ..results.doubts import Doubt
from ..runtime.context import Context
from . import raising
from .columns import model_variables

# A mean must differ by this many standard deviations, and this many widths of its 95% interval.
_GAP, _MARGINS = 0.2, 2
# Weights with a lower mean are relative, and add up to no population.
_EXPANDING = 1.5
_CATEGORIES_SHOWN = 12


@dataclass(frozen=True)
class Totals:
    """Persons and rows, by the survey's weights and in the census.

    A survey may stand for the whole census or only for its sampled areas, so both are kept.
    """

    survey_persons: float
    survey_rows: float
    census_persons: float
    census_rows: float
    sampled_share: float
    expands: bool

    def ratio(self, census: float, survey: float) -> float:
        """A census figure over a survey figure, as near to 1 as the survey's coverage allows."""
        return float(np.clip(1, census * self.sampled_share / survey, census / survey))


def _sample(context: Context) -> Survey:
    """The survey's records of the census's time and areas."""
    sample = context.load(survey_records)
    shared = sample.areas.isin(context.load(census_source).areas)[sample.area]
    return sample.take(sample.in_last_period & shared)


def totals(context: Context) -> Totals:
    """Loader."""
    sample, found = _sample(context), context.load(census_totals)
    place = context.load(census_source).areas.get_indexer(sample.areas)[sample.area]
    return Totals(
        sample.persons.sum(),
        sample.weight.sum(),
        found.persons.sum(),
        found.households.sum(),
        found.persons[np.unique(place)].sum() / found.persons.sum(),
        bool(len(sample) and sample.weight.mean() > _EXPANDING),
    )


def means(context: Context) -> pd.DataFrame:
    """Loader: a row for each covariate of both files, or each of its categories.

    ``gap`` is the difference in standard deviations, or 0 where sampling could explain it.
    """
    sample = _sample(context)
    whole = context.load(survey_records)
    whole = whole.take(whole.in_last_period)
    samples = [sample, whole] if len(whole) > len(sample) else [sample]
    domains = [DomainSample.of(each, np.zeros(len(each), int), 1) for each in samples]
    names = [name for name in model_variables(context) if len(sample) and _in_both(context, name)]
    rows = [
        row
        for variable in shared_variables(context, names)
        if variable.census.fields
        for row in _compared(context, variable, domains)
    ]
    return pd.DataFrame(rows, columns=["variable", "category", "survey", "census", "gap"])


def _in_both(context: Context, name: str) -> bool:
    """An area-level model needs its covariates only in the census."""
    if not all(Scope.of(context, side).has(name) for side in ("survey", "census")):
        return False
    try:
        resolve_in_both(context, name)
    except InputError:
        return False
    return True


def _compared(
    context: Context, variable: Shared, domains: list[DomainSample]
) -> Iterator[tuple[str, str, float, float, float]]:
    """``domains`` are the survey in the census's areas, and then the whole, if that is more."""
    sample, census, summary = domains[0].sample, context.load(census_source), variable.summary
    values = [survey_values(context, variable.survey, each.sample.row) for each in domains]
    labels, by_area = ("",), summary.means
    if variable.match is not None and variable.survey.categories is not None:
        labels = variable.survey.categories.labels  # type: ignore[assignment]
        by_area = by_area @ (variable.match[:, None] == np.arange(len(labels)))
    known = summary.known > 0
    if not known.any():
        return
    place = census.areas.get_indexer(sample.areas)[sample.area]
    # The survey may cover some areas only, or weigh them unlike the census.
    mixes = [summary.known, np.bincount(place, sample.persons, len(known))]
    theirs = [
        np.average(by_area[known], axis=0, weights=mix[known]) for mix in mixes if mix[known].any()
    ]
    for at, label in enumerate(labels):
        found = []
        for domain, own in zip(domains, values, strict=True):
            if variable.match is None:
                column = np.where(np.isfinite(own), own, np.nan)
            else:
                column = np.where(own < 0, np.nan, own == at)
            # Without a size, the census's rows may be persons or households.
            weights = [domain.sample.persons, domain.sample.weight][
                : 2 if census.size is None else 1
            ]
            if not np.isnan(column).all():
                found += [
                    _gap(domain, column, each, [mix[at] for mix in theirs]) for each in weights
                ]
        if found:
            yield variable.name, label, found[0][0], theirs[0][at], min(gap for _, gap in found)


def _gap(
    domain: DomainSample, column: np.ndarray, weight: np.ndarray, theirs: list[float]
) -> tuple[float, float]:
    """The survey's mean, and its gap to the nearest of the census's."""
    mean, variance = np.ravel(domain.mean(column, weight))
    difference, spread = min(abs(mean - other) for other in theirs), np.nanstd(column)
    margin = _MARGINS * t_multiple(domain.df)[0] * np.sqrt(variance)
    return mean, difference / spread if spread > 0 and difference > margin else 0.0


def side_by_side(context: Context) -> Check:
    """The table that every run with both files shows."""
    found, table = context.load(totals), context.load(means)
    table = table.groupby("variable", sort=False).head(_CATEGORIES_SHOWN)
    names = table["variable"].where(
        table["category"] == "", table["variable"] + " = " + table["category"]
    )
    figures = pd.DataFrame(
        {
            "figure": [N_("Persons"), N_("Rows, weighted"), *[N_("Mean")] * len(table)],
            "variable": ["", "", *names],
            "survey": [round(found.survey_persons), round(found.survey_rows), *table["survey"]],
            "census": [round(found.census_persons), round(found.census_rows), *table["census"]],
        }
    )
    means_at = figures.index >= 2
    for side in ("survey", "census"):
        figures[side] = figures[side].astype(float)
        figures.loc[means_at, side] = [float(f"{value:.4g}") for value in figures[side][means_at]]
    columns: dict[str, Column] = {
        "figure": N_("Figure"),
        "variable": N_("Variable"),
        "survey": (N_("Survey"), ",.12g"),
        "census": (N_("Census"), ",.12g"),
    }
    note = N_(
        "Both files should describe the same people. Means are among persons. The survey counts "
        "only in the areas that the census has."
    )
    title = phrase(N_("The census beside the survey"))
    return table_check("census-and-survey", title, figures, columns, note, translated=("figure",))


def differing_means(context: Context) -> Iterator[Doubt]:
    """Covariates that the two files cannot have measured alike."""
    methods = raising.methods_where(context, raising.fits_records)
    if not methods or context.analysis.model.comparable_only:
        return
    survey, census = context.load(survey_source), context.load(census_source)
    table = context.load(means)
    worst = table[table["gap"] > _GAP].sort_values("gap", ascending=False, kind="stable")
    for name, category, ours, theirs, _ in worst.drop_duplicates("variable").to_numpy():
        advice = Message(
            "covariates-differ-advice", "Code it alike in both files, or take it out of the model."
        )
        if census.size is None and survey.size is not None:
            advice = Message(
                "covariates-differ-persons",
                "If the survey describes heads of household and the census every person, give "
                "each person the head's value, or take it out of the model.",
            )
        yield raising.doubt(
            [survey.table, census.table],
            name,
            title=Message(
                "doubt-differs", "“{column}” differs between survey and census", column=name
            ),
            finding=Message(
                "covariates-differ",
                "The mean of “{column}” is {ours:,.12g} in {survey}, but {theirs:,.12g} in "
                "{census}.",
                column=f"{name} = {category}" if category else name,
                ours=float(f"{ours:.4g}"),
                theirs=float(f"{theirs:.4g}"),
                survey=survey.name,
                census=census.name,
            ),
            effect=Message(
                "covariates-differ-effect",
                "Sampling cannot explain that, and the model carries it into every area.",
            ),
            advice=advice,
            values=[f"{ours:.3g}", f"{theirs:.3g}"],
            count=survey.table.rows,
            touches=raising.only("method", methods),
            remedies=raising.take_out(context, name),
        )
