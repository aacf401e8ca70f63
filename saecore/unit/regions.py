"""The survey records, covariates and census areas of each model: one, or one for each region."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..messages import InputError, Message, ModelError, examples
from ..microdata import Covariates, Design, Survey, census, covariates_for, hierarchy, survey
from ..microdata.variables import Rows
from ..runtime.context import Context
from ..tables import name_key
from .building import Choice, choose_covariates
from .fits.sample import Array, Sample, least_squares
from .indices import with_indices

_ALPHA_TERM = re.compile(r"(?:(.+?)\s*\*\s*)?yhat(\^2)?")
# Records beyond the number of coefficients without which variances mean nothing.
SPARE_RECORDS = 5
_SIZE_UNEXPLAINED = 0.5


@dataclass(frozen=True, eq=False)
class AlphaTerms:
    """The alpha model's design: each column is one of ``design``'s times a power of ŷ."""

    design: Design
    columns: Array
    powers: Array

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        names = [self.design.names[column] if column else "" for column in self.columns]
        factors = [("", "yhat", "yhat^2")[power] for power in self.powers]
        pairs = zip(names, factors, strict=True)
        return ["*".join(filter(None, pair)) or self.design.names[0] for pair in pairs]

    def of(self, x: Array, fitted: Array) -> Array:
        """From the matrix of ``design`` and ŷ."""
        return x[:, self.columns] * fitted[:, None] ** self.powers


@dataclass(frozen=True, eq=False)
class Predictors:
    """Turns census rows into the standardised design that the fits use. It holds no records."""

    design: Design
    centre: Array
    scale: Array
    alpha: AlphaTerms | None

    def standardise(self, x: Array) -> Array:
        """Columns with mean 0 and variance 1 in the survey, after the intercept."""
        return (x - self.centre) / self.scale

    def matrix(self, rows: Rows) -> Array:
        """The standardised design of census rows."""
        return self.standardise(self.design.matrix(rows))

    @property
    def to_original(self) -> Array:
        """The matrix that turns standardised coefficients into those of the covariates as given."""
        matrix = np.diag(1 / self.scale)
        matrix[0] -= self.centre / self.scale
        return matrix


@dataclass(frozen=True, eq=False)
class Region:
    """One model's data. ``name`` is empty for a national model; ``areas`` marks the census's.

    ``indices`` says why each index among the covariates is there, by its setting. ``by_person`` is
    whether the fit weighs each household by its members.
    """

    name: str
    areas: Array
    records: Survey
    covariates: Covariates
    predictors: Predictors
    alpha_x: Array | None
    selection: Choice
    indices: dict[str, Message]
    by_person: bool

    @cached_property
    def x(self) -> Array:
        """The survey's standardised design."""
        return self.predictors.standardise(self.covariates.x)

    def persons_per_weight(self, sample: Sample) -> Array:
        """What turns a fit's weights into those of persons."""
        counted = self.by_person and sample.weighted
        return np.ones(len(self.records)) if counted else self.records.size

    def about(self, message: Message) -> Message:
        """A message that says which region it is about, if there are several."""
        if not self.name:
            return message
        return Message(message.code, "Region {region}: {text}", region=self.name, text=message)


def current_rows(context: Context) -> Array:
    """Loader: a mask of the survey's last period, the one that unit-level methods map."""
    sample = context.load(survey)
    last = sample.period.max()
    if sample.period.min() < last:
        context.warn(
            Message(
                "last-period-only",
                "{file} has several periods. Unit-level methods use only the last, {period}.",
                file=sample.name,
                period=sample.periods[last],
            )
        )
    return sample.period == last


def regions(context: Context) -> tuple[Region, ...]:
    """Loader: the data of each model."""
    sample, population = context.load(survey), context.load(census)
    of_area = context.load(hierarchy).regions
    in_census = of_area.reindex(population.areas).to_numpy(object)
    in_survey = of_area.reindex(sample.areas).to_numpy(object)[sample.area]
    column, current = context.analysis.model.region, context.load(current_rows)
    found = []
    for name in dict.fromkeys(in_census):
        areas, rows = in_census == name, current & (in_survey == name)
        if column and not (name and rows.any()):
            raise InputError(
                "region-without-sample",
                "Some areas lie in no “{column}” that {file} has records for: {count:,}, such as "
                "{examples}. Join them to another region, or fit one model for all.",
                column=column,
                file=sample.name,
                count=areas.sum(),
                examples=examples(population.areas[areas]),
            )
        found.append(_region(context, name, rows, areas))
    return tuple(found)


def _region(context: Context, name: str, rows: Array, areas: Array) -> Region:
    selection = choose_covariates(context, name)
    terms = [_alpha_term(text) for text in dict.fromkeys(selection.alpha)]
    explaining = list(dict.fromkeys(covariate for covariate, _ in terms if covariate))
    if terms:
        rows = covariates_for(context, explaining, rows, areas).rows
    chosen = covariates_for(context, selection.names, rows, areas)
    alpha, alpha_x = None, None
    if terms:
        spread = covariates_for(context, explaining, chosen.rows, areas)
        alpha, alpha_x = _alpha_terms(spread.design, terms), spread.x
    records = context.load(survey).take(chosen.rows)
    in_census = context.load(census).locate(records)
    chosen, added = with_indices(context.analysis.model, chosen, records, in_census, areas)
    by_person = _needs_person_weights(context, records, chosen.x)
    centre, scale = chosen.x.mean(axis=0), chosen.x.std(axis=0)
    centre[0], scale[0] = 0, 1
    predictors = Predictors(chosen.design, centre, scale, alpha)
    region = Region(name, areas, records, chosen, predictors, alpha_x, selection, added, by_person)
    if len(records) < len(centre) + SPARE_RECORDS:
        too_few = Message(
            "too-few-records",
            "{file} has too few records ({count:,}) for a model with this many coefficients "
            "({coefficients}). Use fewer covariates or larger regions.",
            file=records.name,
            count=len(records),
            coefficients=len(centre),
        )
        raise model_error(region.about(too_few))
    return region


def _needs_person_weights(context: Context, records: Survey, x: Array) -> bool:
    """Large households are poorer, so a model blind to size understates poverty among persons."""
    textbook = not records.weighted and context.analysis.model.transform != "auto"
    if textbook or not np.ptp(records.size):
        return False
    size = np.log(records.size)
    left = size - x @ least_squares(x, size, records.weight)
    return bool(left.var() > _SIZE_UNEXPLAINED * size.var())


def model_error(message: Message) -> ModelError:
    """The error that says this."""
    code, template = message.code, message.template
    return ModelError(code, template, **message.values)


def _alpha_term(text: str) -> tuple[str, int]:
    """A term's covariate, empty for none, and its power of ŷ."""
    found = _ALPHA_TERM.fullmatch(text.strip())
    return (found[1] or "", 2 if found[2] else 1) if found else (text, 0)


def _alpha_terms(design: Design, terms: list[tuple[str, int]]) -> AlphaTerms:
    slices = {name_key(name): part for name, part in design.slices.items()} | {"": slice(0, 1)}
    positions = range(len(design.names))
    pairs = [
        (column, power)
        for covariate, power in [("", 0), *terms]
        for column in positions[slices.get(name_key(covariate), slice(0))]
    ]
    return AlphaTerms(design, *np.array(pairs).T)
