"""Variables as small picklable expressions, evaluated alike on a survey and on census blocks.

A numeric variable gives float64: NaN where missing, infinite where it cannot be computed. A
categorical one gives positions in its ``categories``, -1 where missing.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..tables.categories import Categories, recode


class Field(NamedTuple):
    """A file's column, and what it is read as. An id is a 64-bit hash, 0 where missing."""

    column: str
    form: Literal["number", "category", "id"]


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of one file.

    Attributes
    ----------
    area
        Each row's position in its file's areas.
    weight
        The persons that each row stands for.
    count
        The households that each row stands for; ``None`` where each is one.
    cluster
        Each row's position in the census's clusters, or -1; ``None`` without clusters.
    """

    area: np.ndarray
    weight: np.ndarray
    count: np.ndarray | None
    cluster: np.ndarray | None
    columns: Mapping[Field, np.ndarray]

    def __len__(self) -> int:
        return len(self.area)


@dataclass(frozen=True, eq=False, kw_only=True)
class Variable:
    """The base of the expressions."""

    categories: Categories | None = None
    inputs: tuple[Variable, ...] = ()

    @property
    def fields(self) -> frozenset[Field]:
        """The columns that it reads."""
        return frozenset().union(*(each.fields for each in self.inputs))

    @property
    def by_cluster(self) -> bool:
        """Whether it reads ``Rows.cluster``."""
        return any(each.by_cluster for each in self.inputs)

    def __call__(self, rows: Rows) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Read(Variable):
    """A column as it is."""

    field: Field

    @property
    def fields(self) -> frozenset[Field]:
        return frozenset([self.field])

    def __call__(self, rows: Rows) -> np.ndarray:
        return rows.columns[self.field]


@dataclass(frozen=True, eq=False)
class Constant(Variable):
    """One number for every row."""

    value: float

    def __call__(self, rows: Rows) -> np.ndarray:
        return np.broadcast_to(self.value, len(rows))


@dataclass(frozen=True, eq=False)
class ByArea(Variable):
    """A value or category for each area."""

    values: np.ndarray

    def __call__(self, rows: Rows) -> np.ndarray:
        return self.values[rows.area]


@dataclass(frozen=True, eq=False)
class ByCluster(Variable):
    """A number for each census cluster. A row in none, or in one with no number, has its area's."""

    values: np.ndarray
    area_values: np.ndarray

    @property
    def by_cluster(self) -> bool:
        return True

    def __call__(self, rows: Rows) -> np.ndarray:
        assert rows.cluster is not None
        own = self.values[rows.cluster]
        return np.where((rows.cluster < 0) | np.isnan(own), self.area_values[rows.area], own)


@dataclass(frozen=True, eq=False)
class Lookup(Variable):
    """A number for each combination of categories. Each axis ends in an entry for missing."""

    table: np.ndarray

    def __call__(self, rows: Rows) -> np.ndarray:
        return self.table[tuple(each(rows) for each in self.inputs)]


@dataclass(frozen=True, eq=False)
class Regrouped(Variable):
    """Categories merged or renamed."""

    new_codes: np.ndarray

    def __call__(self, rows: Rows) -> np.ndarray:
        return recode(self.inputs[0](rows), self.new_codes)


@dataclass(frozen=True, eq=False)
class Bands(Variable):
    """A number cut into categories, each including its lower break."""

    breaks: tuple[float, ...]

    def __call__(self, rows: Rows) -> np.ndarray:
        values = self.inputs[0](rows)
        band = np.searchsorted(self.breaks, values, side="right")
        return np.where(np.isfinite(values), band, -1).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Logarithm(Variable):
    """The logarithm of a number plus ``shift``."""

    shift: float

    def __call__(self, rows: Rows) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.inputs[0](rows) + self.shift, 0))


@dataclass(frozen=True, eq=False)
class Product(Variable):
    """The product of numbers."""

    def __call__(self, rows: Rows) -> np.ndarray:
        factors = np.array([each(rows) for each in self.inputs])
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(np.isinf(factors).any(axis=0), np.inf, factors.prod(axis=0))


def by_category(variable: Variable, values: np.ndarray) -> Lookup:
    """A number for each category of one variable."""
    return Lookup(np.append(np.asarray(values, float), np.nan), inputs=(variable,))
