"""The 0/1 deprivations of the survey's records, and those that the census has too."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..analysis.deprivations import MPI_CHOICES, Deprivations, exact_weights
from ..messages import InputError, Message, examples
from ..runtime.context import Context
from .scope import Scope, survey_values
from .screening import MOST_LEFT_OUT, row_examples
from .variables import Rows, Variable

# A score this little under the cutoff was probably meant to reach it.
_NEAR = 0.005


@dataclass(frozen=True)
class Measure:
    """Deprivations with their weights. The poor have a score of ``threshold`` or more."""

    names: tuple[str, ...]
    weights: tuple[float, ...]
    threshold: float

    @classmethod
    def of(cls, settings: Deprivations) -> Measure:
        """As an analysis defines it."""
        return cls(tuple(settings.weights), exact_weights(settings.weights), settings.threshold)

    def score(self, deprived: np.ndarray) -> np.ndarray:
        """Of records with a column for each deprivation."""
        return np.minimum(deprived @ np.array(self.weights), 1)


@dataclass(frozen=True, eq=False)
class Flag(Variable):
    """A number that must be 0 or 1, and is infinite where it is anything else."""

    def __call__(self, rows: Rows) -> np.ndarray:
        values = self.inputs[0](rows)
        return np.where((values == 0) | (values == 1) | np.isnan(values), values, np.inf)


def uses_welfare(context: Context) -> bool:
    """Whether the survey's welfare is read. Deprivations alone need none."""
    analysis, asked = context.analysis, context.analysis.indicators
    if analysis.survey is None or not analysis.survey.welfare:
        return False
    if analysis.deprivations is None or context.custom_indicators:
        return True
    if "names" in asked.model_fields_set:
        return any(name not in MPI_CHOICES for name in asked.names)
    return bool(asked.line or asked.median_share or asked.lines)


def attainment(context: Context, flags: np.ndarray) -> np.ndarray:
    """One minus the score. It stands in for welfare, as when covariates are chosen."""
    assert context.analysis.deprivations is not None
    return 1 - Measure.of(context.analysis.deprivations).score(flags)


def flag_of(scope: Scope, name: str) -> Flag:
    """A deprivation in the survey or the census."""
    try:
        return Flag(inputs=(scope.variable(name),))
    except InputError as error:
        if error.code != "not-a-number" or scope.definition(name):
            raise
        found = scope.variable(name, True).categories
        raise not_a_flag(
            scope.file_of(name), name, examples(found.codes if found else ())
        ) from None


def not_a_flag(file: str, column: str, values: list[str]) -> InputError:
    """The error for a deprivation with other values than 0 and 1."""
    return InputError(
        "deprivation-not-binary",
        "{file}: the deprivation “{column}” must be 1 for deprived and 0 for not deprived, but has "
        "values such as {values}. Recode it in a prepared table, or list the codes that mean "
        "missing.",
        file=file,
        column=column,
        values=values,
    )


def census_flags(context: Context) -> dict[str, Flag]:
    """The deprivations that are taken from the census."""
    settings, scope = context.analysis.deprivations, Scope.of(context, "census")
    names = [name for name in settings.weights if name not in settings.modelled] if settings else []
    return {name: flag_of(scope, name) for name in sorted(names) if scope.has(name)}


def survey_flags(context: Context, usable: np.ndarray) -> np.ndarray:
    """A column for each deprivation and a row for each of the file's; NaN where it is missing."""
    scope = Scope.of(context, "survey")
    if context.analysis.deprivations is None:
        return np.empty((scope.file.table.rows, 0))
    measure = Measure.of(context.analysis.deprivations)
    file, flags = scope.file.name, np.full((scope.file.table.rows, len(measure.names)), np.nan)
    for place, name in enumerate(measure.names):
        flag = flag_of(scope, name)
        flags[usable, place] = values = survey_values(context, flag, usable)
        if np.isinf(values).any():
            others = np.unique(survey_values(context, flag.inputs[0], usable[np.isinf(values)]))
            raise not_a_flag(scope.file_of(name), name, examples(f"{v:g}" for v in others))
    missing = np.isnan(flags[usable])
    if (lacking := missing.any(axis=1)).any():
        worst = np.argsort(-missing.sum(axis=0), kind="stable")[: missing.any(axis=0).sum()]
        about = {
            "file": file,
            "columns": examples(measure.names[place] for place in worst),
            "count": lacking.sum(),
            "share": lacking.mean(),
            "rows": row_examples(usable[lacking]),
        }
        if lacking.mean() > MOST_LEFT_OUT:
            raise InputError(
                "missing-deprivation",
                "{file}: too many rows lack a deprivation ({columns}): {count:,} ({share:.1%}), "
                "such as {rows}. If an empty cell means not deprived, fill it with 0; or take the "
                "deprivation out.",
                **about,
            )
        context.warn(
            Message(
                "missing-deprivation",
                "{file}: rows that lack a deprivation ({columns}) were left out: {count:,} "
                "({share:.1%}), such as {rows}. If an empty cell means not deprived, fill it with "
                "0.",
                **about,
            )
        )
    _warn_of_near_misses(context, file, measure, measure.score(flags[usable[~lacking]]))
    return flags


def _warn_of_near_misses(context: Context, file: str, measure: Measure, score: np.ndarray) -> None:
    near = score[(score < measure.threshold) & (score > measure.threshold - _NEAR)]
    if len(near):
        context.warn(
            Message(
                "score-near-cutoff",
                "{file}: rows with a score of up to {score:.4g}, just under the cutoff, count as "
                "not poor: {count:,}. If they should be poor, lower the cutoff.",
                file=file,
                score=near.max(),
                count=len(near),
            )
        )
