"""Links a fitted model to the census, and simulates the census under each parameter draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..indicators.kernels.measures import Measures
from ..messages import Message
from ..microdata import Census, Survey
from ..runtime.runtime import Runtime
from .engine.census import ModelledCensus, Observed, RegionPlan
from .engine.parameter_sets import UNSAMPLED, Clusters, Draws, ParameterSets
from .engine.partial_sums import Figures
from .engine.streams import key_of, subkeys
from .engine.sweep import Sweep, run_sweep
from .fits.sample import Array
from .model import RegionFit, UnitModel
from .problem import Problem

# Histograms reach this many standard deviations of transformed welfare below and above its mean.
HISTOGRAM_REACH = (-5.0, 6.0)
_UNLINKED = 1 << 40


def streams(seed: int, purpose: str, count: int) -> Array:
    """The random streams of one purpose's replicates."""
    return subkeys(key_of(seed, purpose), np.arange(count))


def lines_of(records: Survey, measures: Measures) -> Array:
    """The records' poverty lines in the engine's unit, with a row for each line in use."""
    lines = np.empty((len(measures.lines), len(records)), np.float32)
    for values, name in zip(lines, measures.lines, strict=True):
        values[:] = records.lines[name] / measures.unit
    return lines


@dataclass(frozen=True, eq=False)
class Links:
    """Where a fit's areas and clusters are in the census (-1: nowhere), and their random keys."""

    census_area: Array
    census_cluster: Array
    area_keys: Array
    clusters: Clusters

    @classmethod
    def of(cls, population: Census, fit: RegionFit) -> Links:
        """Match by area and cluster code."""
        records, sample = fit.region.records, fit.sample
        of_area = np.unique(sample.area, return_index=True)[1]
        of_cluster = np.unique(sample.cluster, return_index=True)[1]
        linked = population.locate_clusters(records)[of_cluster].astype(np.int64)
        numbers = np.where(linked >= 0, linked, _UNLINKED + records.cluster[of_cluster])
        unsampled = np.full(len(numbers), UNSAMPLED)
        return cls(
            population.locate(records)[of_area],
            linked if sample.cluster_effects else unsampled,
            np.concatenate([key_of(code) for code in records.areas[records.area[of_area]]]),
            Clusters(sample.cluster_area, numbers, unsampled, sample.cluster_effects),
        )


def impute(
    problem: Problem,
    runtime: Runtime,
    model: UnitModel,
    parameter_sets: Sequence[ParameterSets],
    draws: Draws,
    areas: Sequence[Array] | None = None,
    *,
    expected: int = 0,
    observed: Observed | None = None,
) -> Figures:
    """Each place's indicators in each draw, and their means under the first ``expected`` sets.

    ``areas`` has the census's position of each area that a region's sets have effects for. By
    default those are the fit's.
    """
    population, measures = problem.census, Measures(problem.estimands, model.transform.unit)
    region, sampled_area = np.zeros(len(population.areas), int), np.full(len(population.areas), -1)
    sampled_cluster = np.full(len(population.clusters or ()) + 1, UNSAMPLED)
    for number, fit in enumerate(model.fits):
        links = Links.of(population, fit)
        region[fit.region.areas] = number
        for target, found in (
            (sampled_area, areas[number] if areas else links.census_area),
            (sampled_cluster, links.census_cluster),
        ):
            # ELL does not condition on the sample: its sets have only the column for the unsampled.
            if parameter_sets[number].area_mean.shape[1] > 1:
                target[found[found >= 0]] = np.flatnonzero(found >= 0)
    plans = [
        RegionPlan(fit.region.predictors, fit.fit.beta, fit.heteroscedasticity, own)
        for fit, own in zip(model.fits, parameter_sets, strict=True)
    ]
    lines = [problem.lines[name] for name in measures.lines]
    usual = [np.median(problem.survey.lines[name]) for name in measures.lines]
    response = np.concatenate([fit.response for fit in model.fits])
    low, high = (float(response.mean() + response.std() * reach) for reach in HISTOGRAM_REACH)
    unit = model.transform.unit
    by_area = region, sampled_area
    sweep = Sweep(
        ModelledCensus(population, plans, *by_area, sampled_cluster, lines, unit, observed),
        problem.places,
        measures,
        model.transform,
        draws,
        expected,
        (np.array(usual) / unit).astype(np.float32),
        (low, high),
    )
    return run_sweep(runtime, sweep, Message("step-imputing", "Simulating the census"))
