"""All that a rate estimator needs, and its loaders."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import pandas as pd
from scipy import sparse

from ..analysis.rates import Rates
from ..geography.codes import geography
from ..geography.neighbours.distances import Outlines
from ..geography.neighbours.loader import MapNeighbours, has_neighbours, neighbours
from ..messages import InputError
from ..runtime.runtime import Runtime
from .counts import Period, counts, parents
from .covariates import designs_for

if TYPE_CHECKING:
    from ..runtime.context import Context


@dataclass(frozen=True, eq=False, kw_only=True)
class RateProblem:
    """The counts of every period, with the map and the options.

    Attributes
    ----------
    parents, names
        By area: its code at each coarser level, and its name or ``""``.
    per
        Rates are per this many persons.
    binary_weights
        Whether Moran's I counts each neighbour as 1, and does not standardise the rows.
    outlines
        Only for weights by inverse distance.
    designs
        By period, the covariates' columns for its areas. Empty without covariates.
    """

    periods: tuple[Period, ...]
    parents: pd.DataFrame
    names: pd.Series
    per: float
    options: Rates
    seed: int = 0
    neighbours: MapNeighbours | None = None
    binary_weights: bool = False
    outlines: Outlines | None = None
    designs: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def windows(self, period: Period, runtime: Runtime) -> sparse.csr_array:
        """Each area with those of its neighbours that have data in the period."""
        assert self.neighbours is not None
        return self.neighbours.among(period.areas, runtime).windows()


def rate_problem(context: Context) -> RateProblem:
    """What all rate methods share. It has neighbours if the analysis can give them."""
    analysis = context.analysis
    assert analysis.counts is not None
    mapped = has_neighbours(context) or analysis.rates.average
    return RateProblem(
        periods=context.load(counts),
        parents=context.load(parents),
        names=context.load(geography).areas["name"],
        per=analysis.counts.per,
        options=analysis.rates,
        seed=analysis.seed,
        neighbours=context.load(neighbours) if mapped else None,
        binary_weights=analysis.neighbours.weights == "binary",
    )


def with_neighbours(context: Context) -> RateProblem:
    """For a method that cannot do without neighbours."""
    return replace(rate_problem(context), neighbours=context.load(neighbours))


def with_distances(context: Context) -> RateProblem:
    """With neighbours, and with outlines if the options weight by distance."""
    problem = with_neighbours(context)
    if not problem.options.inverse_distance:
        return problem
    return replace(problem, outlines=context.load(_outlines))


def with_covariates(context: Context) -> RateProblem:
    """For a method that takes covariates."""
    return replace(rate_problem(context), designs=context.load(_designs))


def for_bym2(context: Context) -> RateProblem:
    """With neighbours, and each period's own covariates."""
    return replace(with_neighbours(context), designs=context.load(_designs))


def for_space_time(context: Context) -> RateProblem:
    """With neighbours, and the same covariates in all periods."""
    problem = with_neighbours(context)
    if not context.analysis.model.covariates:
        return problem
    return replace(problem, designs=designs_for(context, problem.periods))


def _outlines(context: Context) -> Outlines:
    places = context.load(geography)
    if places.boundaries is None:
        raise InputError(
            "distances-need-boundaries",
            "Weights by inverse distance need the areas' outlines. Add boundaries.",
        )
    return Outlines(places.drawn, places.shapes(), places.boundaries.planar)


def _designs(context: Context) -> dict[str, pd.DataFrame]:
    if not context.analysis.model.covariates:
        return {}
    # No model is fitted to a period without events, so it needs no covariates.
    designs = {period.label: pd.DataFrame() for period in context.load(counts)}
    for period in context.load(counts):
        if period.events.any():
            designs |= designs_for(context, [period])
    return designs
