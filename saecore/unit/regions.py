"""The survey records, covariates and census areas of each model: one, or one for each region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..analysis.unit import alpha_term
from ..messages import Message, ModelError
from ..microdata import Covariates, Design, Survey
from ..microdata.variables import Rows
from ..results.checks import Check
from ..tables import name_key
from .fits.sample import Array, Sample

# Records beyond the number of coefficients without which variances mean nothing.
SPARE_RECORDS = 5


@dataclass(frozen=True, eq=False)
class ChosenCovariates:
    """One region's covariates and alpha terms, with how they were chosen as checks and JSON."""

    names: tuple[str, ...]
    alpha: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    fit: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class AlphaTerms:
    """The alpha model's design: each column is one of ``design``'s times a power of ŷ."""

    design: Design
    columns: Array
    powers: Array

    @classmethod
    def named(cls, design: Design, terms: list[tuple[str, int]]) -> AlphaTerms:
        """An intercept, then the columns of each covariate times its power of ŷ."""
        slices = {name_key(name): part for name, part in design.slices.items()} | {"": slice(0, 1)}
        positions = range(len(design.names))
        pairs = [
            (column, power)
            for covariate, power in [("", 0), *terms]
            for column in positions[slices.get(name_key(covariate), slice(0))]
        ]
        return cls(design, *np.array(pairs).T)

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        names = [self.design.names[column] if column else "" for column in self.columns]
        return [term or self.design.names[0] for term in map(alpha_term, names, self.powers)]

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
    selection: ChosenCovariates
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

    def error(self, message: Message) -> ModelError:
        """The error that says this of the region."""
        said = self.about(message)
        return ModelError(said.code, said.template, **said.values)
