"""Each area's effect and spread in the EB methods: predicted from a survey, or drawn anew."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .engine.parameter_sets import ParameterSet
from .engine.streams import key_of, keyed_draws, subkeys
from .fits.nested import Effects, Fit, area_residuals
from .fits.sample import Array, totals
from .fits.shared import SharedModel
from .imputation import Links
from .model import RegionFit

# No area's errors are predicted to be more than e^½ times as wide or as narrow as the average.
_WIDEST = 0.5


@dataclass(frozen=True, eq=False)
class Areas:
    """A region's areas: the fit's in its order, then the census's unsampled ones.

    ``census`` is each one's position in the census, or -1, and ``sizes`` its households there.
    ``keys`` are the areas' random keys, and ``effect_keys`` those of their shared effects.
    """

    links: Links
    census: Array
    sizes: Array
    keys: Array
    effect_keys: Array

    def __len__(self) -> int:
        return len(self.census)

    @property
    def sampled(self) -> int:
        """How many of them the fit has."""
        return len(self.links.census_area)

    def drawn(self, model: SharedModel, streams: Array) -> Array:
        """c − μ + ε from the model, by stream and area."""
        own = keyed_draws(streams, self.keys) * np.sqrt(model.own * model.relative)
        if not model.sharing.names:
            return own
        noise = keyed_draws(streams, self.effect_keys).astype(float)
        return own + model.sharing.draw(model.variances, noise.T).T


@dataclass(frozen=True, eq=False)
class Spread:
    """The logarithm h of each area's error standard deviation, relative to the average.

    Attributes
    ----------
    explained, explained_root
        The part that follows the area's mean covariates, and a root of its error's covariance.
    model, values
        The random part, if there is one, and the sampled areas' data for it.
    shares
        Each sampled area's share of the survey's persons.
    """

    explained: Array
    explained_root: Array
    model: SharedModel | None
    values: Array
    shares: Array

    def scale(self, *, left_out: bool = False) -> tuple[Array, Array]:
        """Each area's predicted exp(h) and the variance of h, with or without its own sample."""
        mean, variance = np.zeros((2, len(self.explained)))
        if self.model:
            predict = self.model.predict_left_out if left_out else self.model.predict
            mean, variance = predict(self.values)
        logged = self.explained + mean
        scale = np.exp(self._centred(logged).clip(-_WIDEST, _WIDEST))
        return scale / (scale[: len(self.shares)] @ self.shares), variance

    def errors(self, areas: Areas, streams: Array) -> Array:
        """Joint draws of the true scale over the predicted one, by stream and area."""
        streams = streams ^ key_of("spread")
        terms = subkeys(key_of("covariates"), np.arange(self.explained_root.shape[1]))
        found = keyed_draws(streams, terms) @ self.explained_root.T
        if self.model:
            true, count = areas.drawn(self.model, streams), areas.sampled
            noise = keyed_draws(streams, ~areas.keys[:count]) * np.sqrt(self.model.noise)
            found += true - self.model.predict(true[:, :count] + noise)[0]
        found = self._centred(found).clip(-2 * _WIDEST, 2 * _WIDEST)
        return np.exp(found - found.var(axis=0) / 2)

    def _centred(self, logged: Array) -> Array:
        """The error distribution already has the survey's average spread."""
        return logged - (logged[..., : len(self.shares)] @ self.shares)[..., None]


@dataclass(frozen=True, eq=False)
class AreaModel:
    """A region's fit and what it says of each area. Without ``shared``, effects are independent."""

    fit: RegionFit
    areas: Areas
    shared: SharedModel | None = None
    spread: Spread | None = None

    @cached_property
    def _relative_sd(self) -> Array:
        law = self.fit.size_law
        return np.sqrt(law.relative(self.areas.sizes)) if law else np.ones(len(self.areas))

    def effects(self, fit: Fit, response: Array) -> Effects:
        """The effects of a fit to this response, for all the areas."""
        count = self.areas.sampled
        if self.shared is None:
            mean, sd = np.zeros(len(self.areas)), np.sqrt(fit.variances.area) * self._relative_sd
            mean[:count], sd[:count] = fit.effects.area_mean, fit.effects.area_sd
            return replace(fit.effects, area_mean=mean, area_sd=sd)
        sample = self.fit.sample
        values, _, weight = area_residuals(sample, response - sample.x @ fit.beta, fit.variances)
        mean, variance = self.shared.predict(values)
        # As in the pseudo-EBLUP, weighted residuals add up to 0, so totals agree with the survey.
        free = 1 - self.shared.gamma
        mean += free * (weight @ (values - mean[:count])) / (weight @ free[:count])
        return replace(fit.effects, area_mean=mean, area_sd=np.sqrt(variance))

    @cached_property
    def predicted(self) -> ParameterSet:
        """The parameters that give the estimates."""
        fit, scale = self.fit.fit, self.spread.scale()[0] if self.spread else None
        effects = self.effects(fit, self.fit.response)
        return ParameterSet(fit.beta, fit.variances, self.fit.distribution, effects, None, scale)

    @cached_property
    def left_out(self) -> ParameterSet:
        """Each area as the other areas' samples predict it. β and the variances stay as fitted."""
        fit = self.fit
        mean, sd = np.zeros(len(self.areas)), np.sqrt(fit.fit.variances.area) * self._relative_sd
        if self.shared:
            values = area_residuals(fit.sample, fit.response - fit.fitted, fit.fit.variances)[0]
            mean, variance = self.shared.predict_left_out(values)
            sd = np.sqrt(variance)
        return self.given(mean, sd, self.spread.scale(left_out=True)[0] if self.spread else None)

    def drawn(self, streams: Array) -> Array:
        """Area effects from the fitted model, by stream and area."""
        if self.shared:
            return self.areas.drawn(self.shared, streams)
        sd = (np.sqrt(self.fit.fit.variances.area) * self._relative_sd).astype(np.float32)
        return sd * keyed_draws(streams, self.areas.keys)

    def given(
        self, mean: Array, sd: Array | float = 0.0, scale: Array | None = None
    ) -> ParameterSet:
        """The fitted model with these area effects and scales, and no cluster taken as sampled."""
        fit = self.fit.fit
        priors = np.array([[0], [1], [np.sqrt(fit.variances.cluster)]])
        clusters = np.broadcast_to(priors, (3, len(self.fit.sample.cluster_area)))
        effects = Effects(fit.effects.gamma, mean, np.broadcast_to(sd, len(mean)), *clusters)
        return ParameterSet(fit.beta, fit.variances, self.fit.distribution, effects, None, scale)

    @cached_property
    def error_spread(self) -> Array:
        """Each record's error standard deviation over σe, apart from its level's and area's."""
        return np.sqrt(self.fit.sample.variance / self.fit.level_variance).astype(np.float32)


def person_shares(fit: RegionFit) -> tuple[Array, Array]:
    """Each record's share of the survey's persons, and each sampled area's."""
    persons = fit.sample.weight * fit.region.persons_per_weight(fit.sample)
    return persons / persons.sum(), totals(fit.sample.area, persons) / persons.sum()
