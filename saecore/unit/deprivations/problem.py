"""Loads what the binary models are fitted to, and how census rows give their covariates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...indicators.catalogue import Estimand
from ...messages import InputError, Message, examples
from ...microdata import CensusBlock, Design, Survey, census, covariates_for, survey
from ...microdata.deprivations import Flag, Measure, census_flags, not_a_flag
from ...microdata.design import independent_columns
from ...microdata.screening import MOST_LEFT_OUT, census_source
from ...microdata.summaries import Summary, summarise
from ...microdata.variables import Field
from ...runtime.context import Context
from ...tables import name_key
from ..fits.sample import Array
from ..problem import Problem, problem_without_welfare_model
from ..regions import SPARE_RECORDS
from ..selection.loaders import choose_covariates

LOG_SIZE = "log(size)"


@dataclass(frozen=True, eq=False)
class Regressors:
    """The covariates, the kept deprivations and household size: those ``used``, standardised."""

    design: Design
    flags: tuple[Flag, ...]
    used: Array
    centre: Array
    scale: Array

    @property
    def fields(self) -> frozenset[Field]:
        """The census columns that it reads."""
        return self.design.fields.union(*(flag.fields for flag in self.flags))

    def kept(self, rows: CensusBlock) -> Array:
        """A column for each deprivation that the census has; NaN where a row lacks it."""
        return np.column_stack([np.empty((len(rows), 0)), *(flag(rows) for flag in self.flags)])

    def of_census(self, rows: CensusBlock, kept: Array) -> Array:
        """The matrix of some census rows."""
        size = rows.weight if rows.count is None else rows.weight / rows.count
        return self.of(self.design.matrix(rows), kept, size)

    def of(self, covariates: Array, kept: Array, size: Array) -> Array:
        """The matrix of records or of area means."""
        columns = np.column_stack([covariates, kept, np.log(size)])[:, self.used]
        return np.asarray((columns - self.centre) / self.scale)


@dataclass(frozen=True, eq=False)
class BinaryProblem:
    """Deprivations to count in the census.

    Attributes
    ----------
    common
        The survey, the census, its places and the settings.
    kept, modelled
        The positions in ``measure`` of those that the census has, and of the rest in their turn.
    records, deprived, x
        The survey records that the models are fitted to, their deprivations and their regressors.
    means, rates
        By census area: the means of the regressors, and of the kept deprivations.
    of_persons
        Whether the census counts persons, of whose households it tells nothing.
    scored
        Whether the run has another model, to be compared with this one.
    """

    common: Problem
    measure: Measure
    kept: list[int]
    modelled: list[int]
    regressors: Regressors
    names: list[str]
    records: Survey
    deprived: Array
    x: Array
    means: Array
    rates: Array
    of_persons: bool
    scored: bool


def binary_problem(context: Context, estimands: Sequence[Estimand]) -> BinaryProblem:
    """Loader, for the indicators of deprivations or for the prevalence of a 0/1 outcome."""
    sample, population, analysis = context.load(survey), context.load(census), context.analysis
    assert analysis.survey is not None and analysis.census is not None
    if measure := estimands[0].measure:
        deprived, flags = sample.deprived, census_flags(context)
    else:
        measure = Measure((analysis.survey.welfare,), (1.0,), 0.5)
        deprived, flags = sample.welfare[:, None] == 1, {}
    assert deprived is not None
    kept = [measure.names.index(name) for name in flags]
    modelled = [measure.names.index(name) for name in sorted({*measure.names} - flags.keys())]
    summaries = summarise(context.load(census_source), list(flags.values()))
    for (name, flag), summary in zip(flags.items(), summaries, strict=True):
        _check_census(context, name, flag, summary)
    rates = np.column_stack([np.empty((len(population.areas), 0)), *(s.means for s in summaries)])

    covariates = _covariates(context, [measure.names[place] for place in modelled])
    chosen = covariates_for(context, covariates, sample.in_last_period)
    records, deprived = sample.take(chosen.rows), deprived[chosen.rows].astype(float)
    size = records.size if analysis.census.size else np.ones(len(records))
    columns = np.column_stack([chosen.x, deprived[:, kept], np.log(size)])
    used = np.r_[True, independent_columns(columns[:, 1:])[0]]
    centre, scale = columns[:, used].mean(axis=0), columns[:, used].std(axis=0)
    centre[0], scale[0] = 0, 1
    if modelled and len(records) < used.sum() + len(modelled) + SPARE_RECORDS:
        raise InputError(
            "too-few-records",
            "{file} has too few records ({count:,}) for a model with this many coefficients "
            "({coefficients}). Use fewer covariates or larger regions.",
            file=records.name,
            count=len(records),
            coefficients=used.sum() + len(modelled),
        )
    regressors = Regressors(chosen.design, tuple(flags.values()), used, centre, scale)
    return BinaryProblem(
        problem_without_welfare_model(context, estimands, covariates),
        measure,
        kept,
        modelled,
        regressors,
        list(np.array([*chosen.names, *flags, LOG_SIZE], object)[used]),
        records,
        deprived,
        regressors.of(chosen.x, deprived[:, kept], size),
        regressors.of(chosen.means, rates, population.population / population.households),
        rates,
        of_persons=analysis.census.size is None and estimands[0].measure is not None,
        scored=len({*analysis.methods} - {"direct"}) > 1,
    )


def _covariates(context: Context, modelled: Sequence[str]) -> Sequence[str]:
    if not modelled:
        return ()
    names = choose_covariates(context).names
    if both := [name for name in names if name_key(name) in map(name_key, modelled)]:
        raise InputError(
            "deprivation-as-covariate",
            "Deprivations that are predicted cannot be covariates too: {names}. Take them out of "
            "the covariates.",
            names=examples(both),
        )
    if context.analysis.model.region:
        context.warn(
            Message(
                "deprivations-one-model",
                "Census EB predicts 0/1 outcomes with one model for all regions. Add “{column}” to "
                "the census's coarser levels to give each region an effect of its own.",
                column=context.analysis.model.region,
            )
        )
    return names


def _check_census(context: Context, name: str, flag: Flag, summary: Summary) -> None:
    source = context.load(census_source)
    if summary.invalid.any():
        for rows in source.stream([flag]):
            if len(others := np.unique(flag.inputs[0](rows)[np.isinf(flag(rows))])):
                raise not_a_flag(source.name, name, examples(f"{value:g}" for value in others))
    if not (missing := int(summary.missing.sum())):
        return
    lacking = np.where(summary.known > 0, summary.missing, np.inf)
    worst = source.areas[np.argsort(-lacking, kind="stable")[: np.count_nonzero(lacking)]]
    about = {"file": source.name, "column": name, "count": missing, "examples": examples(worst)}
    if np.isinf(lacking).any() or missing > MOST_LEFT_OUT * len(context.load(census)):
        raise InputError(
            "missing-deprivation",
            "{file}: the deprivation “{column}” is missing in too many rows, or in a whole area: "
            "{count:,} rows, most of all in the areas {examples}. Fill them in, or hide it from "
            "the census (“modelled”) so that it is predicted.",
            **about,
        )
    context.warn(
        Message(
            "missing-deprivation",
            "{file}: rows that lack the deprivation “{column}” were taken to be like the rest of "
            "their area: {count:,}, most of all in the areas {examples}.",
            **about,
        )
    )
