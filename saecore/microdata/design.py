"""One design matrix for survey records and census blocks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .variables import Field, Rows, Variable

INTERCEPT = "intercept"


@dataclass(frozen=True, eq=False)
class Term:
    """How one covariate gives its columns of the design in the census.

    Attributes
    ----------
    name, columns
        The covariate, and the names of its columns.
    coding
        For categories: the columns' values for each, and a last row of zeros for missing.
    fill
        Where some census rows lack the covariate: the columns' means by area, which they take.
    """

    name: str
    columns: tuple[str, ...]
    variable: Variable
    coding: np.ndarray | None
    fill: np.ndarray | None

    def times(self, rows: Rows, beta: np.ndarray) -> np.ndarray:
        """Its columns times their coefficients, without making the columns."""
        values = self.variable(rows)
        if self.coding is None:
            found = np.multiply.outer(values, beta[0])
        else:
            found = (self.coding @ beta).take(values, axis=0)
        if self.fill is not None:
            missing = np.flatnonzero(np.isnan(values) if self.coding is None else values < 0)
            found[missing] = self.fill[rows.area[missing]] @ beta
        return found


@dataclass(frozen=True, eq=False)
class Design:
    """An intercept and some terms, to apply to census blocks. It can be pickled."""

    terms: tuple[Term, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns' names."""
        return (INTERCEPT, *(column for term in self.terms for column in term.columns))

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Each covariate's columns."""
        ends = np.cumsum([1, *(len(term.columns) for term in self.terms)]).tolist()
        return {term.name: slice(ends[at], ends[at + 1]) for at, term in enumerate(self.terms)}

    @property
    def fields(self) -> frozenset[Field]:
        """The census columns that it reads."""
        return frozenset().union(*(term.variable.fields for term in self.terms))

    def predict(self, rows: Rows, beta: np.ndarray) -> np.ndarray:
        """x'β for each row; with a column for each of ``beta``'s, if it has several."""
        total = np.empty((len(rows), *beta.shape[1:]))
        total[:] = beta[0]
        for term, columns in zip(self.terms, self.slices.values(), strict=True):
            total += term.times(rows, beta[columns])
        return total

    def matrix(self, rows: Rows) -> np.ndarray:
        """The design matrix of some rows."""
        x = np.ones((len(rows), len(self.names)), order="F")
        for term, columns in zip(self.terms, self.slices.values(), strict=True):
            if term.coding is None and term.fill is None:
                x[:, columns.start] = term.variable(rows)
            else:
                x[:, columns] = term.times(rows, np.eye(len(term.columns)))
        return x


@dataclass(frozen=True, eq=False)
class Covariates:
    """A design, and its values in the survey.

    Attributes
    ----------
    rows
        The positions in the survey of the records that enter the model.
    x
        Their design matrix, of full rank, with the intercept first.
    means
        The census's mean of each column among persons, by census area.
    low, high
        Each column's range in the census areas that the design is for.
    """

    design: Design
    rows: np.ndarray
    x: np.ndarray
    means: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names: ``intercept``, a number's own, or such as ``roof=tile``."""
        return self.design.names


def independent_columns(
    x: np.ndarray, tolerance: float = 1e-9
) -> tuple[np.ndarray, dict[int, list[int]]]:
    """Which columns add to an intercept and those before them; and what each other depends on."""
    centred = x - x.mean(axis=0)
    scale = np.sqrt(np.einsum("ij,ij->j", centred, centred))
    varies = scale > 1e-12 * np.sqrt(len(x)) * abs(x).max(axis=0, initial=0)
    centred /= np.where(varies, scale, np.inf)
    gram = centred.T @ centred
    kept = np.zeros(x.shape[1], bool)
    depends: dict[int, list[int]] = {}
    for column in range(x.shape[1]):
        if gram[column, column] > tolerance:
            kept[column] = True
            # Gauss–Jordan: the kept rows come to hold each later column's regression on them.
            pivot = gram[column] / gram[column, column]
            gram -= np.outer(gram[:, column], pivot)
            gram[column] = pivot
        else:
            depends[column] = np.flatnonzero(kept & (abs(gram[:, column]) > 1e-6)).tolist()
    return kept, depends
