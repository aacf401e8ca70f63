"""The direct estimates that methods are scored against, and how noisy they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..area.linked import Records
from ..area.samples import AreaSamples, range_of
from ..area.scatter import Scatter
from ..area.variances import Sampled, Shape, relative_variances, shape_of
from ..direct.counts import as_rates, reported_as
from ..direct.problem import survey_problem
from ..direct.ready_table import INDICATOR, area_estimates
from ..geography.domains import EVERYONE
from ..runtime.context import Context

# A level is kept this share of the overall one away from its bounds, where variances vanish.
_INSIDE = 0.1


@dataclass(frozen=True, eq=False)
class Yardstick:
    """One indicator for everyone. Arrays are areas by periods, and ``cells`` names them flat.

    ``name`` is the indicator's in the estimates: a count's, if its rate was not asked for.
    """

    name: str
    cells: pd.MultiIndex
    direct: Sampled
    shape: Shape
    population: np.ndarray
    scatter: Scatter | None = None

    def sampled_share(self) -> np.ndarray:
        """About how much of each area is in the sample, as if the population did not hold it."""
        scatter = self.scatter
        persons = scatter.sizes[..., 0] / scatter.sample[..., 0] if scatter else self.direct.n
        return np.nan_to_num(persons / (persons + self.population)).ravel()

    def noise(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variance of each direct estimate around the figure of the area's actual households.

        It is taken at the methods' ``level``, as one that is low by chance would look precise.
        With it comes the factor by which that level scales variances.
        """
        overall = np.nanmean(self.direct.estimate)
        level = np.where(np.isnan(level), overall, level).reshape(self.population.shape)
        if self.shape != "any":
            top = 1 - _INSIDE * (1 - overall) if self.shape == "share" else np.inf
            level = np.clip(level, _INSIDE * overall, top)
        shape = shape_of(self.shape, level)
        if not np.all(shape > 0):
            return np.zeros(shape.size), shape.ravel()
        if self.scatter is None:
            relative = relative_variances(self.direct, self.shape, "given")
            return np.ravel(relative * shape), shape.ravel()
        records = Records(self.direct, self.shape, self.scatter, self.population)
        psi, chance = records.variances(level)
        return np.ravel(psi - chance), shape.ravel()


def yardsticks(context: Context) -> list[Yardstick]:
    """Loader."""
    if not context.analysis.survey:
        table = context.load(area_estimates)
        if (own := table.groups.get(EVERYONE)) is None:
            return []
        cells = pd.MultiIndex.from_product([table.areas, table.periods])
        direct = Sampled(own.estimate, own.variance, own.n, np.ones_like(own.n))
        return [
            Yardstick(INDICATOR, cells, direct, "share" if own.shares else "any", own.population)
        ]
    survey = survey_problem(context)
    sample, areas = survey.sample, survey.places.areas
    samples, cells = AreaSamples(sample, areas, EVERYONE), [areas, sample.periods]
    population = np.repeat(survey.population(EVERYONE)[:, None], len(sample.periods), axis=1)
    found = []
    for rate in as_rates(survey.estimands):
        direct = samples.estimates(rate, unbiased=True)
        if np.isnan(direct.estimate).all():
            continue
        direct, scatter = samples.with_scatter(rate, direct, population)
        names = reported_as(rate, survey.estimands)
        name = rate.name if rate.name in names else next(iter(names))
        shape, index = range_of(rate, sample, direct)[0], pd.MultiIndex.from_product(cells)
        found.append(Yardstick(name, index, direct, shape, population, scatter))
    # The first indicator asked for decides the run's best method.
    asked = [item.name for item in survey.estimands]
    return sorted(found, key=lambda each: asked.index(each.name))
