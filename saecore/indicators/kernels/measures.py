"""From simulated welfare to sums that add up over households, and from those to indicators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..catalogue import Estimand
from .order import MEAN_ABOVE, MEAN_BELOW, PARTIAL_MEAN, PER_PROBABILITY, QUANTILE
from .sums import Array, poverty_sums, weighted_sums

ADDITIVE = ("fgt", "poor", "mean", "prevalence")
_ORDERED = ("gini", "quantile", "decile", "quantile-ratio", "s80s20")

# A term is y² over everyone ("square"), or over positive welfare y^a ("power") or y^a ln y ("log").
Term = tuple[str, float]


@dataclass(frozen=True, eq=False)
class Measures:
    """The indicators of a run, with welfare measured in ``unit``.

    The columns of sums are welfare, then FGT0 to FGT2 for each line, then the ``terms``.
    """

    estimands: Sequence[Estimand]
    unit: float

    @cached_property
    def lines(self) -> list[str]:
        """The names of the poverty lines in use."""
        return list(dict.fromkeys(item.line for item in self.estimands if item.line is not None))

    @cached_property
    def additive(self) -> Array:
        """Which estimands are weighted sums or means of one value per household."""
        return np.array([item.kind in ADDITIVE for item in self.estimands])

    @cached_property
    def ordered(self) -> bool:
        """Whether some indicator needs welfare in order."""
        return any(item.kind in _ORDERED for item in self.estimands)

    @cached_property
    def custom(self) -> bool:
        """Whether some indicator is a user's function, which needs the households themselves."""
        return any(item.kind == "custom" for item in self.estimands)

    @cached_property
    def probabilities(self) -> Array:
        """Where the distribution is cut."""
        return np.array(sorted({p for item in self.estimands for p in _cuts(item)}), float)

    @cached_property
    def terms(self) -> dict[Term, int]:
        """The column of each further sum."""
        terms = dict.fromkeys(term for item in self.estimands for term in _terms(item))
        return {term: self.additive_columns + index for index, term in enumerate(terms)}

    @property
    def additive_columns(self) -> int:
        """How many columns the additive indicators take."""
        return 1 + 3 * len(self.lines)

    def sums(self, welfare: Array, weights: Array, lines: Array) -> Array:
        """The sums by draw and domain."""
        out = np.empty((len(welfare), len(weights), self.additive_columns + len(self.terms)))
        weighted_sums(out, 0, welfare, weights)
        for index, line in enumerate(lines):
            poverty_sums(out, 1 + 3 * index, welfare, line, weights)
        if self.terms:
            positive = (welfare > 0).astype(np.float32)
            logged = np.log(np.where(welfare > 0, welfare, np.float32(1)))
            for (kind, power), column in self.terms.items():
                with np.errstate(over="ignore"):
                    values = welfare**2 if kind == "square" else np.exp(power * logged) * positive
                weighted_sums(out, column, values * logged if kind == "log" else values, weights)
        return out

    def values(self, sums: Array, population: Array, order: Array | None = None) -> Array:
        """Indicators by draw, domain and estimand; NaN for those that the arguments cannot give."""
        out = np.full((*sums.shape[:2], len(self.estimands)), np.nan)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for index, item in enumerate(self.estimands):
                if item.kind in ADDITIVE:
                    out[..., index] = self._additive(item, sums, population)
                elif item.kind in _ORDERED and order is not None:
                    out[..., index] = self._ordered(item, order, sums[..., 0] / population)
                elif item.kind in ("ge", "atkinson") and sums.shape[2] > self.additive_columns:
                    out[..., index] = self._inequality(item, sums, population)
        return out

    def _additive(self, item: Estimand, sums: Array, population: Array) -> Array:
        if item.line is None:
            return sums[..., 0] / population * self.unit
        total = sums[..., 1 + 3 * self.lines.index(item.line) + int(item.parameter)]
        return total if item.kind == "poor" else total / population

    def _ordered(self, item: Estimand, order: Array, mean: Array) -> Array:
        def at(probability: float, what: int) -> Array:
            place = int(np.searchsorted(self.probabilities, probability))
            return order[..., 1 + PER_PROBABILITY * place + what]

        def poorest(tenths: float) -> Array:
            return mean * (tenths / 10) if tenths in (0, 10) else at(tenths / 10, PARTIAL_MEAN)

        match item.kind:
            case "quantile":
                return at(item.parameter, QUANTILE) * self.unit
            case "decile":
                return 10 * (poorest(item.parameter) - poorest(item.parameter - 1)) * self.unit
            case "quantile-ratio":
                return _ratio(at(item.parameter, QUANTILE), at(item.denominator, QUANTILE))
            case "s80s20":
                return _ratio(at(0.8, MEAN_ABOVE), at(0.2, MEAN_BELOW))
        return order[..., 0]

    def _inequality(self, item: Estimand, sums: Array, population: Array) -> Array:
        term = _terms(item)[0]
        own, power = sums[..., self.terms[term]], term[1]
        if term[0] == "square":
            return (_ratio(own, sums[..., 0]) * population / sums[..., 0] - 1) / 2
        people = sums[..., self.terms["power", 0]]
        own, mean = own / people, sums[..., self.terms["power", 1]] / people
        if item.kind == "atkinson":
            return 1 - (own ** (1 / power) if power else np.exp(own)) / mean
        if term[0] == "log":
            return own / mean - np.log(mean) if power else np.log(mean) - own
        return (own / mean**power - 1) / (power * (power - 1))


def _ratio(numerator: Array, denominator: Array) -> Array:
    return np.where(denominator > 0, numerator / denominator, np.nan)


def _cuts(item: Estimand) -> list[float]:
    cuts = {
        "quantile": [item.parameter],
        "quantile-ratio": [item.parameter, item.denominator],
        "decile": [(item.parameter - 1) / 10, item.parameter / 10],
        "s80s20": [0.2, 0.8],
    }
    return [cut for cut in cuts.get(item.kind, []) if 0 < cut < 1]


def _terms(item: Estimand) -> list[Term]:
    """The indicator's own term, then those it is measured against."""
    if item.kind not in ("ge", "atkinson"):
        return []
    if not item.needs_positive:
        return [("square", 2)]
    power = item.parameter if item.kind == "ge" else 1 - item.parameter
    return [("log" if power in (0, 1) else "power", power), ("power", 0), ("power", 1)]
