"""Fits what areas borrow from those nearby, and each area's own spread, if the survey shows any."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..geography.hierarchy import NO_PARENT
from ..messages import Message
from ..runtime.runtime import Runtime
from .areas import AreaModel, Areas, Spread, person_shares
from .choices import LIKELIHOOD_GAIN, SIGNIFICANCE, Choice, as_set
from .engine.streams import key_of
from .fits.nested import Fitter, area_residuals, coefficient_covariance
from .fits.sample import Array, totals
from .fits.shared import SharedModel, Sharing, fit_shared
from .heteroscedastic import nested_model
from .imputation import Links
from .indices import FEWEST_AREAS
from .model import RegionFit, UnitModel
from .problem import ModelProblem
from .reuse import fitted

# A variance needs this many effects in the sample.
_FEWEST_EFFECTS = 3
# Beyond this mean number, neighbours are hardly local, and the precision is no longer sparse.
_MOST_NEIGHBOURS = 30
# What one more parameter must add to the log-likelihood to improve predictions.
_AKAIKE_GAIN = 1.0
# In mean sizes of a residual: about three standard deviations.
_LARGEST_SIZE = 4.0


@dataclass(frozen=True, eq=False)
class BestModel:
    """The model of the EB methods: the nested-error fit, and the areas of each region."""

    nested: UnitModel
    regions: tuple[AreaModel, ...]


def best_model(problem: ModelProblem, runtime: Runtime) -> BestModel:
    """The model of the EB methods, fitted once for a problem."""
    if best_model not in problem.fitted:
        problem.fitted[best_model] = fitted(_best_model, problem, runtime)
    model: BestModel = problem.fitted[best_model]
    return model


def _best_model(problem: ModelProblem, runtime: Runtime) -> BestModel:
    nested = nested_model(problem, runtime)
    regions = tuple(_area_model(problem, fit) for fit in nested.fits)
    return BestModel(replace(nested, fits=tuple(region.fit for region in regions)), regions)


def looks_normal(fit: RegionFit) -> bool:
    """Whether the textbook model stands so far. Only a significant test then adds to it."""
    return fit.distribution.name == "normal"


def _area_model(problem: ModelProblem, fit: RegionFit) -> AreaModel:
    options, areas = problem.options, _areas(problem, fit)
    enough = areas.sampled >= FEWEST_AREAS
    wanted = [
        key
        for key in ("shared_effects", "area_spread")
        if options.refines(key) and (enough or getattr(options, key) == "yes")
    ]
    if not wanted or not fit.sample.area_effects or areas.sampled < _FEWEST_EFFECTS:
        return AreaModel(fit, areas)
    sharing, areas = _sharing(problem, areas)
    shared, spread, made = None, None, []
    if "shared_effects" in wanted and sharing.names:
        forced = options.shared_effects == "yes"
        if shared := _shared_effects(fit, areas, sharing, forced):
            made.append(as_set("shared_effects", "yes") if forced else _why_shared(shared))
    if "area_spread" in wanted:
        forced = options.area_spread == "yes"
        if spread := _spread(fit, areas, sharing, forced):
            made.append(as_set("area_spread", "yes") if forced else _why_spread(spread))
    return AreaModel(replace(fit, choices=(*fit.choices, *made)), areas, shared, spread)


def _areas(problem: ModelProblem, fit: RegionFit) -> Areas:
    census, links = problem.census, Links.of(problem.census, fit)
    unsampled = np.setdiff1d(np.flatnonzero(fit.region.areas), links.census_area)
    places = np.concatenate([links.census_area, unsampled])
    keys = np.concatenate([links.area_keys, *map(key_of, census.areas[unsampled])])
    sizes = np.where(places >= 0, census.households[places], np.nan)
    return Areas(links, places, sizes, keys, keys[:0])


def _sharing(problem: ModelProblem, areas: Areas) -> tuple[Sharing, Areas]:
    """The levels and neighbours that the sample can tell from the areas' own effects."""
    census, known = problem.census, areas.census >= 0
    groups, keys, weights = {}, [], None
    for level, parents in census.parents.items():
        parent = np.where(known, parents.to_numpy(object)[areas.census], NO_PARENT)
        sampled = parent[: areas.sampled][parent[: areas.sampled] != NO_PARENT]
        if _FEWEST_EFFECTS <= len(set(sampled)) <= len(sampled) - _FEWEST_EFFECTS:
            named = {code: key_of(code)[0] for code in set(parent)}
            # An area with no parent has the level's effect to itself.
            own = np.where(parent == NO_PARENT, ~areas.keys, [named[code] for code in parent])
            distinct, groups[str(level)] = np.unique(own, return_inverse=True)
            keys.append(distinct ^ key_of("level", len(groups)))
    if problem.graph is not None:
        codes = np.where(known, census.areas[areas.census], np.arange(len(areas)))
        graph = problem.graph.subset(pd.Index(codes, dtype=object))
        if 0 < graph.counts.mean() <= _MOST_NEIGHBOURS:
            weights = graph.standardised()
            keys.insert(0, areas.keys ^ key_of("neighbours"))
    effect_keys = np.concatenate([*keys, key_of("mean")])
    return Sharing(len(areas), groups, weights), replace(areas, effect_keys=effect_keys)


def _shared_effects(
    fit: RegionFit, areas: Areas, sharing: Sharing, forced: bool
) -> SharedModel | None:
    values, noise, _ = area_residuals(fit.sample, fit.response - fit.fitted, fit.fit.variances)
    together, apart = (
        fit_shared(each, values, noise, areas.sizes, fit.size_law)
        for each in (sharing, Sharing(len(areas), {}))
    )
    gain = together.loglik(values) - apart.loglik(values)
    needed = LIKELIHOOD_GAIN if looks_normal(fit) else _AKAIKE_GAIN
    return together if forced or gain > needed else None


def _spread(fit: RegionFit, areas: Areas, sharing: Sharing, forced: bool) -> Spread | None:
    """A nested-error model of the residuals' sizes, whose area means are then shrunk."""
    # The census has no area means of the squared index, which is the last column.
    columns = fit.sample.x.shape[1] - ("squared_index" in fit.region.indices)
    sizes, ones = _relative_sizes(fit), np.ones(len(fit.response))
    sample = replace(fit.sample, x=fit.sample.x[:, :columns], variance=ones, area_variance=1.0)
    try:
        of_sizes = Fitter(sample).fit(sizes)
        root = np.linalg.cholesky(coefficient_covariance(sample, of_sizes.variances)[1:, 1:])
    except np.linalg.LinAlgError:  # The residuals all have one size.
        return None
    slopes = of_sizes.beta[1:]
    wald = float(np.sum(np.linalg.solve(root, slopes) ** 2))
    # James and Stein's factor, so that many weak covariates add no noise.
    kept = 1 - len(slopes) / wald if wald > len(slopes) else 0.0
    tested = looks_normal(fit) and not forced
    if tested and not chdtrc(len(slopes), wald) < SIGNIFICANCE:
        kept = 0.0
    left = sizes - kept * sample.x[:, 1:] @ slopes
    values, noise, _ = area_residuals(sample, left, of_sizes.variances)
    model = fit_shared(sharing, values, noise, areas.sizes, fit.size_law)
    random = not tested or _gain_over_none(model, values) > LIKELIHOOD_GAIN
    if not (random or kept):
        return None
    means = fit.region.predictors.standardise(fit.region.covariates.means)[areas.census, 1:columns]
    means = np.nan_to_num(means) * (areas.census >= 0)[:, None]
    explained = kept * means @ slopes, np.sqrt(kept) * means @ root
    return Spread(*explained, model if random else None, values, person_shares(fit)[1])


def _gain_over_none(model: SharedModel, values: Array) -> float:
    alone = Sharing(model.sharing.areas, {})
    uniform = SharedModel(alone, model.noise, np.empty(0), 0.0, model.relative)
    return model.loglik(values) - uniform.loglik(values)


def _relative_sizes(fit: RegionFit) -> Array:
    """Each residual's size over the mean size at its level of x'β, less 1.

    Capped sizes withstand heavy tails, where one square would pass for a whole area's spread.
    """
    sample, effects = fit.sample, fit.fit.effects
    unknown = np.hypot(
        effects.cluster_sd, effects.cluster_carry * effects.area_sd[sample.cluster_area]
    )
    # A record's own part in its predicted effects shrinks its residual.
    leverage = unknown[sample.cluster] ** 2 / (fit.fit.variances.household * sample.variance)
    level = np.unique(fit.distribution.level(fit.fitted), return_inverse=True)[1]
    shares = person_shares(fit)[0]

    def level_mean(values: Array) -> Array:
        return (totals(level, shares * values) / totals(level, shares))[level]

    sizes = np.abs(fit.residuals - level_mean(fit.residuals)) / np.sqrt(1 - leverage.clip(0, 0.75))
    sizes /= np.maximum(level_mean(sizes), 1e-12)
    # Only sizes below the cap grow with the spread, so their mean is the slope in h.
    capped, slope = np.minimum(sizes, _LARGEST_SIZE), level_mean(sizes * (sizes < _LARGEST_SIZE))
    return (capped - level_mean(capped)) / np.maximum(slope, 0.5)


def _why_shared(model: SharedModel) -> Choice:
    shared = model.variances.sum()
    reason = Message(
        "choice-shared-effects",
        "Nearby areas stray from the model together: {share:.0%} of a typical area's effect is "
        "shared with its coarser areas or neighbours.",
        share=shared / (shared + model.own),
    )
    return Choice("shared_effects", "yes", reason)


def _why_spread(spread: Spread) -> Choice:
    low, high = np.quantile(spread.scale()[0], [0.05, 0.95])
    reason = Message(
        "choice-area-spread",
        "Like households are more unequal in some areas than in others. In nine areas out of ten "
        "their spread is put at {low:.2f} to {high:.2f} times the average.",
        low=low,
        high=high,
    )
    return Choice("area_spread", "yes", reason)
