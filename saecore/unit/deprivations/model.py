"""Fits a model for each deprivation that the census lacks, and draws their parameters."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ...messages import Message
from ...microdata.design import independent_columns
from ...runtime.runtime import Runtime
from ..engine.census import USUAL_CLUSTER
from ..engine.streams import generator, key_of, keyed_draws
from ..fits.sample import Array
from ..imputation import streams
from ..indices import FEWEST_AREAS
from .locations import Locations
from .logistic import Logistic, Posterior, attenuation
from .problem import BinaryProblem

_MOST_CORRELATION = 0.9
_CALIBRATION_DRAWS = 20
# A prior that keeps the shift of a standing with few records small.
_SHIFT_SD = 0.5
# Where census rows are persons: about how many others share a person's household.
_HOUSEMATES = 3
# Before a deprivation is drawn, a household stays under the cutoff even with it, reaches the cutoff
# only with it, or is poor already.
STANDINGS = ("below", "decisive", "already poor")


@dataclass(frozen=True, eq=False)
class Fitted:
    """One deprivation's model.

    Its columns are the regressors, those drawn before it, the records' ``standing`` but for the
    first, and any area's ``index``.
    """

    model: Logistic
    posterior: Posterior
    standing: Array
    index: Array | None


@dataclass(frozen=True, eq=False)
class Parameters:
    """Draws of the models. Arrays are by draw, then by modelled deprivation.

    The first ``expected`` draws give the estimate, and each of the others a possible truth.

    Attributes
    ----------
    beta, earlier
        The coefficients of the regressors, and of the deprivations drawn before and the standings.
    area, own_sample
        By census area: all that its households share, and what its own sample adds to that.
    kappa
        By deprivation and census area: the attenuation by cluster effects that are not drawn.
    cluster_sd, clusters, cluster
        Where the census's clusters get effects: their standard deviation, the numbers of the
        sampled ones, rising, and their effects.
    """

    expected: int
    beta: Array
    earlier: Array
    area: Array
    kappa: Array
    cluster_sd: Array | None
    clusters: Array
    cluster: Array
    own_sample: Array

    def without_own_samples(self) -> Parameters:
        """The draws for each area's estimate, were it not in the sample."""
        first = slice(self.expected)
        return replace(
            self,
            beta=self.beta[first],
            earlier=self.earlier[first],
            area=(self.area - self.own_sample)[first],
            clusters=self.clusters[:0],
            cluster=self.cluster[first, :, :0],
        )


def fit_models(problem: BinaryProblem, locations: Locations, runtime: Runtime) -> list[Fitted]:
    """In the order in which the deprivations are drawn."""
    fits = []
    for turn, place in enumerate(problem.modelled):
        name = problem.measure.names[place]
        step = Message("step-area-model", "Fitting the model of {place}", place=name)
        runtime.progress(turn / len(problem.modelled), step)
        y = problem.deprived[:, place]
        index = _area_index(problem, locations, y)
        shared = [] if index is None else [index[locations.area]]
        before, weights = (
            [*problem.kept, *problem.modelled[:turn]],
            np.array(problem.measure.weights),
        )
        short = problem.measure.threshold - problem.deprived[:, before] @ weights[before]
        standing = (short <= weights[place]).astype(int) + (short <= 0)
        earlier = problem.deprived[:, problem.modelled[:turn]]
        x = np.column_stack([problem.x, earlier, standing == 1, standing == 2, *shared])
        model = Logistic(x, y, locations.nesting)
        fits.append(Fitted(model, model.fit(), standing, index))
    return fits


def _area_index(problem: BinaryProblem, locations: Locations, y: Array) -> Array | None:
    """The area's mean of the linear predictor: like households fare worse in worse-off areas."""
    area, count = locations.area, len(locations.keys[locations.clustered])
    if problem.common.options.area_index == "no" or len(set(area)) < FEWEST_AREAS:
        return None
    plain = Logistic(problem.x, y, locations.nesting)
    beta = plain.mode(np.full(len(locations.names), 0.5)).beta
    index = np.bincount(area, problem.x @ beta, count) / np.bincount(area, minlength=count).clip(1)
    index[: len(problem.means)] = problem.means @ beta
    if not independent_columns(np.column_stack([problem.x[:, 1:], index[area]]))[0][-1]:
        return None
    return np.asarray((index - index[area].mean()) / index[area].std())


def correlation(fits: Sequence[Fitted]) -> float:
    """Between two deprivations' effects in one place: by moments, over all pairs and levels."""
    seen = expected = 0.0
    for one, other in itertools.combinations([fit.posterior for fit in fits], 2):
        for level in range(len(one.sd)):
            first, second = (
                1 - 1 / (each.levels[level].precision * each.sd[level] ** 2)
                for each in (one, other)
            )
            seen += one.effects[level] @ other.effects[level] / (one.sd[level] * other.sd[level])
            expected += first @ second
    return float(np.clip(seen / expected, 0, _MOST_CORRELATION)) if expected > 0 else 0.0


def balanced(normals: Array, expected: int) -> Array:
    """With the first ``expected`` columns in opposite pairs, and of variance 1 in each row."""
    half = normals[..., : expected // 2]
    half = half / np.sqrt(np.mean(half**2, axis=-1, keepdims=True))
    pairs = np.stack([half, -half], axis=-1).reshape(*half.shape[:-1], expected)
    return np.concatenate([pairs, normals[..., expected:]], axis=-1)


def draw_parameters(
    problem: BinaryProblem, locations: Locations, fits: Sequence[Fitted], expected: int
) -> Parameters:
    """From each model's posterior, with its level set to the weighted survey's."""
    common, nesting, clustered = problem.common, locations.nesting, locations.clustered
    census, count, shared = common.census, expected + common.options.bootstrap, correlation(fits)
    areas, width = len(census.areas), problem.x.shape[1]
    coded = clustered and census.clusters is not None
    # Without the clusters' codes, only the mean of an area's cluster effects is drawn.
    drawn_share = np.ones(nesting.sizes[clustered])
    drawn_share[:areas] = np.minimum(USUAL_CLUSTER / census.households, 1)
    clusters, first = np.unique(locations.census_cluster, return_index=True)
    clusters, sampled = clusters[clusters >= 0], nesting.within[0][first[clusters >= 0]]

    parts, kappas = [], []
    for turn, fit in enumerate(fits):
        name = problem.measure.names[problem.modelled[turn]]
        normals = _normals(common.seed, name, shared, expected, count)
        of_beta = generator(common.seed, "coefficients", name).standard_normal(
            (count, len(fit.posterior.beta))
        )
        beta, effects = fit.posterior.draws(
            balanced(of_beta.T, expected), [normals(keys) for keys in locations.keys]
        )
        area = nesting.total(effects, clustered)
        area = area if fit.index is None else area + np.outer(fit.index, beta[-1])
        sd, kappa = fit.posterior.sd[0] * clustered, np.ones(len(area))
        fresh = sd * normals(locations.keys[clustered and not coded] ^ key_of("unsampled"))
        if not coded:
            area = area + np.sqrt(drawn_share)[:, None] * fresh
            kappa = attenuation(sd**2 * (1 - drawn_share))

        few, own_end = slice(min(expected, _CALIBRATION_DRAWS)), width + turn + len(STANDINGS) - 1
        eta = fit.model.x[:, :own_end] @ beta[:own_end, few] + area[locations.area, few]
        eta += fresh[nesting.within[0], few] if coded else 0
        shift, error, spread = _calibration(problem, fit, eta, kappa[locations.area])
        noise = generator(common.seed, "level", name).standard_normal((count, len(STANDINGS))).T
        noise[:, :expected] = 0
        earlier = np.zeros((len(fits) + len(STANDINGS), count))
        earlier[:turn], earlier[len(fits) + 1 :] = np.split(beta[width:own_end], [turn])
        earlier[len(fits) :] += shift[:, None] + error[:, None] * noise
        area = area[:areas]
        if problem.of_persons:
            # Housemates share their deprivations, so chance plays a greater part than rows suggest.
            by_chance = normals(locations.keys[clustered][:areas] ^ key_of("households"))
            by_chance[:, :expected] = 0
            variance = np.minimum(_HOUSEMATES / (census.population * spread), 1)
            area = area + np.sqrt(variance)[:, None] * by_chance
        own = effects[0][sampled]
        prior = fit.posterior.sd[int(clustered)] * normals(locations.keys[clustered][:areas])
        told = effects[clustered][:areas] - prior
        parts.append((beta[:width].T, earlier.T, area.T, own.T, told.T))
        kappas.append(kappa[:areas])
    by_draw = [np.stack(each, axis=1).astype(np.float32) for each in zip(*parts, strict=True)]
    return Parameters(
        expected,
        beta=by_draw[0],
        earlier=by_draw[1],
        area=by_draw[2],
        kappa=np.array(kappas, np.float32),
        cluster_sd=np.array([fit.posterior.sd[0] for fit in fits], np.float32) if coded else None,
        clusters=clusters,
        cluster=by_draw[3],
        own_sample=by_draw[4],
    )


def _normals(
    seed: int, name: str, shared: float, expected: int, count: int
) -> Callable[[Array], Array]:
    """What gives a row of draws for each key, correlated by ``shared`` with other deprivations'."""

    def of(keys: Array) -> Array:
        common, own = (
            keyed_draws(streams(seed, purpose, count), keys).T.astype(float)
            for purpose in ("deprivations", f"deprivation {name}")
        )
        return balanced(np.sqrt(shared) * common + np.sqrt(1 - shared) * own, expected)

    return of


def _calibration(
    problem: BinaryProblem, fit: Fitted, eta: Array, kappa: Array
) -> tuple[Array, Array, float]:
    """Shifts at which the survey's persons of each standing are predicted as deprived as they are.

    The fit counts records alike, so the weights add an error of their own. The shifts come with it,
    and with the mean slope of a chance in its logit.
    """
    y, standing, count = fit.model.y, fit.standing, len(STANDINGS)
    share, shift = problem.records.persons / problem.records.persons.sum(), np.zeros(count)
    prior = 1 / (len(y) * _SHIFT_SD**2)
    for _ in range(30):
        chances = expit(kappa[:, None] * (eta + shift[standing, None]))
        chance = chances.mean(axis=1)
        slopes = np.bincount(
            standing, share * kappa * (chance - np.mean(chances**2, axis=1)), count
        )
        gaps = np.bincount(standing, share * (y - chance), count) - prior * shift
        shift += (move := np.clip(gaps / (slopes + prior), -1, 1))
        if abs(move).max() < 1e-3:
            break
    cell = problem.records.cluster * count + standing
    scores = np.bincount(
        cell, (share - 1 / len(y)) * (y - chance), (cell.max() // count + 1) * count
    )
    error = np.linalg.norm(scores.reshape(-1, count), axis=0) / (slopes + prior)
    return shift, error, float(slopes.sum() + prior)
