"""All that a rate estimator needs, and its loaders."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import pandas as pd
from scipy import sparse

from ..analysis.rates import Rates
from ..geography.codes import geography
from ..geography.neighbours.distances import Outlines
from ..geography.neighbours.loader import MapNeighbours, has_neighbours, neighbours
from ..messages import InputError, Message
from ..runtime.runtime import Runtime
from .counts import Period, SubgroupCounts, counts, parents, subgroup_counts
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
    subgroups, subgroup_designs
        Those to estimate beside everyone, and the ``designs`` of each.
    group, among
        In a subgroup's own problem, its label and that of its population: empty for everyone's.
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
    event_name: str | None = None
    subgroups: tuple[SubgroupCounts, ...] = ()
    subgroup_designs: Mapping[str, Mapping[str, pd.DataFrame]] = field(default_factory=dict)
    group: str = ""
    among: str = ""

    def of_subgroup(self, subgroup: SubgroupCounts) -> RateProblem:
        """The same problem with a subgroup's counts."""
        return replace(
            self,
            periods=subgroup.periods,
            designs=self.subgroup_designs.get(subgroup.label, {}),
            subgroups=(),
            group=subgroup.label,
            among=subgroup.among,
        )

    def windows(self, period: Period, runtime: Runtime) -> sparse.csr_array:
        """Each area with those of its neighbours that have data in the period."""
        assert self.neighbours is not None
        return self.neighbours.among(period.areas, runtime).windows()


def rate_problem(context: Context) -> RateProblem:
    """What all rate methods share. It has neighbours if the analysis can give them."""
    analysis = context.analysis
    assert analysis.counts is not None
    mapped = has_neighbours(context) or analysis.rates.average
    if analysis.rates.has_standard and "crude" not in analysis.methods:
        context.warn(
            Message(
                "standard-needs-crude",
                "Rates at the ages of a standard population come with the crude rate. Add that "
                "method to get them.",
            )
        )
    return RateProblem(
        periods=context.load(counts),
        parents=context.load(parents),
        names=context.load(geography).areas["name"],
        per=analysis.counts.per,
        options=analysis.rates,
        seed=analysis.seed,
        neighbours=context.load(neighbours) if mapped else None,
        binary_weights=analysis.neighbours.weights == "binary",
        event_name=(analysis.counts.event_name or "").strip() or None,
        subgroups=context.load(subgroup_counts),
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
    return _with_designs(context, rate_problem(context), _designs)


def for_bym2(context: Context) -> RateProblem:
    """With neighbours, and each period's own covariates."""
    return _with_designs(context, with_neighbours(context), _designs)


def for_space_time(context: Context) -> RateProblem:
    """With neighbours, and the same covariates in all periods."""
    return _with_designs(context, with_neighbours(context), designs_for)


def _with_designs(
    context: Context,
    problem: RateProblem,
    make: Callable[[Context, Sequence[Period]], dict[str, pd.DataFrame]],
) -> RateProblem:
    if not context.analysis.model.covariates:
        return problem
    of_subgroups = {each.label: make(context, each.periods) for each in problem.subgroups}
    return replace(problem, designs=make(context, problem.periods), subgroup_designs=of_subgroups)


def _outlines(context: Context) -> Outlines:
    places = context.load(geography)
    if places.boundaries is None:
        raise InputError(
            "distances-need-boundaries",
            "Weights by inverse distance need the areas' outlines. Add boundaries.",
        )
    return Outlines(places.drawn, places.shapes(), places.boundaries.planar)


def _designs(context: Context, periods: Sequence[Period]) -> dict[str, pd.DataFrame]:
    # No model is fitted to a period without events, so it needs no covariates.
    designs = {period.label: pd.DataFrame() for period in periods}
    for period in periods:
        if period.events.any():
            designs |= designs_for(context, [period])
    return designs
