"""Gibbs sampling of the nested-error model on per-cluster sums, and its probit form."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr, ndtri

from .likelihood import marginal_products
from .nested import Effects, Fit
from .sample import Array, Sample, Sums, Variances

PRIOR_SHAPE = 0.001
PRIOR_SCALE = 0.001
BETA_VARIANCE = 1e6
# Wide on the probit scale, yet it keeps a covariate that separates the outcomes finite.
PROBIT_BETA_VARIANCE = 2.5**2


@dataclass(frozen=True, eq=False)
class Chain:
    """Every kept iteration's β and three variances, and the whole state of the chosen ones."""

    parameters: Array
    states: list[Fit]


@dataclass(frozen=True, eq=False)
class Sampler:
    """Called with a seed and the iterations whose states to keep, it runs one chain.

    Coefficients have normal priors, and variances inverse-gamma ones. β is drawn with the effects
    integrated out. With ``probit`` the response is 0/1, and is 1 where a latent normal is positive.
    """

    sample: Sample
    response: Array
    start: Variances
    iterations: int
    prior_scale: float = PRIOR_SCALE
    probit: bool = False

    def __call__(self, task: tuple[np.random.Generator, Array]) -> Chain:
        rng, chosen = task
        sample, wanted = self.sample, set(chosen.tolist())
        present = np.array([sample.area_effects, sample.cluster_effects, True])
        # Overdispersed starting values, as R-hat requires.
        variances = np.maximum(astuple(self.start), 0.02 * self.start.household) * present
        variances *= np.exp(rng.normal(0, [1, 1, 0 if self.probit else 0.5]))
        sums = sample.sums(self._latent(rng, 0.0) if self.probit else self.response)
        parameters = np.empty((self.iterations, sample.x.shape[1] + 3))
        states = []
        for iteration in range(-(self.iterations // 2), self.iterations):
            beta, area, cluster = self._draw_means(rng, sums, variances)
            contrast = np.append(-beta, 1)
            means = sums.means @ contrast
            if sample.area_effects:
                area, variances[0] = self._draw_variance(
                    rng, area, sample.cluster_area, means - cluster, variances[2]
                )
            shared = area[sample.cluster_area]
            if sample.cluster_effects:
                cluster, variances[1] = self._draw_variance(
                    rng, cluster, slice(None), means - shared, variances[2]
                )
            if self.probit:
                centres = sample.x @ beta + (shared + cluster)[sample.cluster]
                sums = sample.sums(self._latent(rng, centres))
            else:
                left = sample.cluster_precision @ (means - shared - cluster) ** 2
                squares = contrast @ sums.within @ contrast + left
                variances[2] = self._inverse_gamma(rng, len(sample.x), squares)
            if iteration >= 0:
                parameters[iteration] = *beta, *variances
            if iteration in wanted:
                known = Effects(np.nan * area, area, 0 * area, cluster, 1 + 0 * means, 0 * means)
                states.append(Fit(beta, Variances(*variances.tolist()), known))
        return Chain(parameters, states)

    def _draw_means(
        self, rng: np.random.Generator, sums: Sums, variances: Array
    ) -> tuple[Array, Array, Array]:
        """β, then area effects given β, then cluster effects given both."""
        sample, ratios = self.sample, variances[:2] / variances[2]
        products, _, area_weight, area_sums = marginal_products(sample, sums, ratios)
        size, products = len(products) - 1, products / variances[2]
        prior = np.eye(size) / (PROBIT_BETA_VARIANCE if self.probit else BETA_VARIANCE)
        root = lapack.dtrtri(np.linalg.cholesky(products[:-1, :-1] + prior), lower=1)[0]
        beta = root.T @ (root @ products[:-1, -1] + rng.standard_normal(size))
        contrast = np.append(-beta, 1)
        shrink = ratios[0] / (1 + ratios[0] * area_weight)
        area = rng.normal(shrink * (area_sums @ contrast), np.sqrt(shrink * variances[2]))
        if not sample.cluster_effects:
            return beta, area, 0 * area
        shrink = ratios[1] / (1 + ratios[1] * sample.cluster_precision)
        left = sample.cluster_precision * (sums.means @ contrast - area[sample.cluster_area])
        return beta, area, rng.normal(shrink * left, np.sqrt(shrink * variances[2]))

    def _draw_variance(
        self,
        rng: np.random.Generator,
        effects: Array,
        of_cluster: Array | slice,
        left: Array,
        household: float,
    ) -> tuple[Array, float]:
        """The effects' variance, then a joint rescaling of both, which improves mixing near 0.

        This is Yu and Meng's interweaving, as a Metropolis step: the proposal is the regression of
        the cluster residuals ``left`` on the standardised effects, accepted by the prior ratio.
        """
        sd = np.sqrt(self._inverse_gamma(rng, len(effects), float(effects @ effects)))
        standard = effects[of_cluster] / sd
        weighted = standard * self.sample.cluster_precision
        information = weighted @ standard
        proposed = rng.normal(weighted @ left / information, np.sqrt(household / information))
        if proposed > 0 and np.log(rng.random()) < self._prior(proposed) - self._prior(sd):
            return effects * (proposed / sd), float(proposed**2)
        return effects, float(sd**2)

    def _prior(self, sd: float) -> float:
        return float(-(2 * PRIOR_SHAPE + 1) * np.log(sd) - self.prior_scale / sd**2)

    def _inverse_gamma(self, rng: np.random.Generator, count: int, squares: float) -> float:
        return (self.prior_scale + squares / 2) / rng.gamma(PRIOR_SHAPE + count / 2)

    def _latent(self, rng: np.random.Generator, centres: Array | float) -> Array:
        sign = 2 * self.response - 1
        below = rng.random(len(sign)) * ndtr(sign * centres)
        return centres - sign * ndtri(np.maximum(below, 1e-300))


def convergence(draws: Array) -> tuple[Array, Array]:
    """Split R-hat and effective sample size of draws by chain, iteration and parameter.

    Both are computed on normal scores of ranks, so that heavy tails do not hide a fault.
    """
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    total = len(split) * half
    ranks = split.reshape(total, -1).argsort(axis=0).argsort(axis=0)
    scores = ndtri((ranks + 0.625) / (total + 0.25)).reshape(split.shape)
    means = scores.mean(axis=1)
    spectrum = np.abs(np.fft.rfft(scores - means[:, None], 2 * half, axis=1)) ** 2
    covariance = np.fft.irfft(spectrum, axis=1)[:, :half].mean(axis=0) / half
    within, pooled = covariance[0] * half / (half - 1), covariance[0] + means.var(axis=0, ddof=1)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's rule: add pairs of lags while they stay positive and falling.
    pairs = correlation[: half - half % 2].reshape(half // 2, 2, -1).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum(axis=0) - 1
    return np.sqrt(pooled / within), total / np.maximum(time, 1 / np.log10(total))
