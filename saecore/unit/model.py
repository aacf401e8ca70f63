"""From the analysis to a fitted model for each region."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..messages import InputError, Message, ModelError
from ..microdata import census
from ..runtime.context import Context
from . import choices
from .choices import Choice, Shape
from .fits import distributions as distributions
from .fits.alpha import AlphaModel, fit_alpha
from .fits.area_sizes import SizeLaw
from .fits.distributions import ErrorDistribution
from .fits.moments import decompose
from .fits.nested import Fit, Fitter, coefficient_covariance, generalised_least_squares
from .fits.sample import Array, Sample, least_squares, totals
from .fits.transforms import Transform
from .regions import Region, model_error, regions


@dataclass(frozen=True, eq=False)
class Heteroscedasticity:
    """An alpha model, and the mean of its variances in the survey."""

    alpha: AlphaModel
    mean: float

    def relative(self, z: Array) -> Array:
        """Each household's error variance over σ²e."""
        return self.alpha.variance(z @ self.alpha.alpha) / self.mean


@dataclass(frozen=True, eq=False)
class RegionFit:
    """One region's model, on the standardised design and the transformation's own scale.

    ``residuals`` are those that the law is learnt from: of households, over the alpha model's
    standard deviation, and NaN where there is none. ``level_variance`` is the part of the sample's
    relative variances that the law's levels hold.
    """

    region: Region
    fitter: Fitter
    response: Array
    fit: Fit
    covariance: Array
    residuals: Array
    spread: Heteroscedasticity | None
    distribution: ErrorDistribution
    shape: Shape | None
    choices: tuple[Choice, ...]
    level_variance: Array | float = 1.0
    size_law: SizeLaw | None = None

    @property
    def sample(self) -> Sample:
        """The design and nesting."""
        return self.fitter.sample

    @cached_property
    def fitted(self) -> Array:
        """x'β of each record."""
        return self.sample.x @ self.fit.beta

    def residuals_of(self, fit: Fit, response: Array) -> Array:
        """``residuals`` for another fit or response."""
        return fit.residuals(self.sample, response) * np.sqrt(self.level_variance)

    def distribution_of(self, residuals: Array, weight: Array | float = 1.0) -> ErrorDistribution:
        """The law learnt anew from other residuals, or with further weights."""
        if not self.distribution.name.startswith("empirical"):
            return self.distribution
        weight, size = self.sample.weight * weight, self.region.persons_per_weight(self.sample)
        return fit_distribution(
            self.distribution.name, residuals, weight, size, self.fitted, self.distribution.cuts
        )


@dataclass(frozen=True, eq=False)
class UnitModel:
    """The transformation that all regions share, and their fits."""

    transform: Transform
    choice: Choice
    fits: tuple[RegionFit, ...]


def fit_distribution(
    name: str, residuals: Array, weight: Array, size: Array, fitted: Array, cuts: Array
) -> ErrorDistribution:
    """The law of this name for residuals, some of which may be NaN."""
    known = ~np.isnan(residuals)
    residuals, weight = residuals[known], weight[known]
    if name == "normal":
        return distributions.normal_distribution()
    if name == "t":
        return distributions.student_distribution(distributions.fit_freedom(residuals, weight))
    # Indicators count persons, so the law is that of persons' errors.
    errors, persons = distributions.standardised(residuals, weight), weight * size[known]
    if name == "empirical":
        return distributions.empirical_distribution(errors, persons)
    return distributions.empirical_distribution(errors, persons, fitted[known], cuts)


def fit_model(context: Context, *, ell: bool = False, weighted: bool = True) -> UnitModel:
    """Choose what is left to ``auto``, and fit each region."""
    context.progress(0, Message("step-fitting", "Fitting the model"))
    settings, parts = context.analysis.model, context.load(regions)
    _check_welfare(context, parts)
    nestings = [nesting(context, region, single=ell) for region in parts]
    samples = [sample if weighted else sample.unweighted for sample, _ in nestings]
    welfare = _modelled_welfare(context, np.concatenate([r.records.welfare for r in parts]))
    ends = np.cumsum([len(region.records) for region in parts])[:-1]
    try:
        transform, choice = choices.choose_transform(settings, samples, welfare)
        responses = np.split(transform.apply(welfare, middle=True), ends)
        fits = [
            _fit_region(context, region, sample, response, effects, ell)
            for region, sample, response, (_, effects) in zip(
                parts, samples, responses, nestings, strict=True
            )
        ]
    except np.linalg.LinAlgError:
        raise _no_error_left(parts[0].records.name) from None
    return UnitModel(choices.bounded(transform, settings, welfare), choice, tuple(fits))


def nesting(context: Context, region: Region, *, single: bool = False) -> tuple[Sample, Choice]:
    """A region's sample, with the effects that the analysis asks for and the survey allows."""
    wanted, clustered = context.analysis.model.effects, context.load(census).clusters is not None
    sample, choice = choices.choose_effects(
        region, wanted, single=single, census_clusters=clustered
    )
    if choice.reason.code == "choice-effects-reduced" and (wanted, choice.value) != (
        "auto",
        "area",
    ):
        reduced = Message(
            "effects-reduced",
            "The model has fewer location effects than it should, so errors may be understated. "
            "{reason}",
            reason=choice.reason,
        )
        context.warn(region.about(reduced))
    return sample, choice


def _fit_region(
    context: Context, region: Region, sample: Sample, response: Array, effects: Choice, ell: bool
) -> RegionFit:
    settings, records = context.analysis.model, region.records
    left = response - sample.x @ least_squares(sample.x, response, sample.weight)
    if left.std() <= 1e-7 * max(response.std(), 1e-3):
        raise model_error(region.about(_no_error_left(records.name).message))
    method, how = choices.choose_fit(settings.fit, sample, ell=ell)
    fitter = Fitter(sample, method)
    fit = fitter.fit(response)
    if not fit.variances.household > 1e-12 * response.var():
        raise model_error(region.about(_no_error_left(records.name).message))
    residuals = fit.residuals(sample, response)
    if ell:
        residuals = decompose(sample, response).household_residuals
    spread = None
    if region.predictors.alpha and region.alpha_x is not None:
        z = region.predictors.alpha.of(region.alpha_x, sample.x @ fit.beta)
        alpha = fit_alpha(z, residuals, sample.weight)
        spread = Heteroscedasticity(
            alpha, float(np.mean(sample.weight * alpha.variance(z @ alpha.alpha)))
        )
        sample = replace(sample, variance=spread.relative(z))
        fitter = Fitter(sample, method)
        if ell:
            variances = replace(fit.variances, household=spread.mean)
            fit = generalised_least_squares(sample, response, variances)
            residuals = residuals / np.sqrt(sample.variance)
        else:
            fit = fitter.fit(response, fit.variances)
            residuals = fit.residuals(sample, response)

    fitted, known = sample.x @ fit.beta, ~np.isnan(residuals)
    shape = Shape.of(residuals[known], fitted[known])
    chosen = choices.choose_distribution(settings.residuals, shape, int(known.sum()))
    cuts = distributions.level_cuts(fitted[known])
    size = region.persons_per_weight(sample)
    distribution = fit_distribution(chosen.value, residuals, sample.weight, size, fitted, cuts)
    if ell and distribution.name == "empirical-by-level":
        distribution = _with_level_means(distribution, sample, fit, response, residuals)
    covariance = coefficient_covariance(sample, fit.variances)
    made = (effects, how, chosen, *index_choice(region))
    return RegionFit(
        region, fitter, response, fit, covariance, residuals, spread, distribution, shape, made
    )


def index_choice(region: Region) -> list[Choice]:
    """Which indices are covariates, and why."""
    return [Choice(setting, "yes", reason) for setting, reason in region.indices.items()]


def _with_level_means(
    distribution: ErrorDistribution, sample: Sample, fit: Fit, response: Array, residuals: Array
) -> ErrorDistribution:
    """ELL's household residuals lack their location's mean; this gives each level's share back."""
    fitted, known = sample.x @ fit.beta, ~np.isnan(residuals)
    left = (response - fitted) / np.sqrt(fit.variances.household * sample.variance)
    level, weight = distribution.level(fitted[known]), sample.weight[known]
    lacking = left[known] - distributions.standardised(residuals[known], weight)
    means = totals(level, weight * lacking) / totals(level, weight)
    return replace(
        distribution, quantiles=(distribution.quantiles + means[:, None]).astype(np.float32)
    )


def _no_error_left(file: str) -> ModelError:
    return ModelError(
        "perfect-fit",
        "{file}: the covariates and locations explain welfare exactly, so there is no error to "
        "model. Take out any covariate that is welfare itself or is made from it.",
        file=file,
    )


def varying_welfare(context: Context, parts: Sequence[Region]) -> Array:
    """The welfare of all regions' records. It is an error if it never varies."""
    section = context.analysis.survey
    assert section is not None
    welfare = np.concatenate([region.records.welfare for region in parts])
    if not np.ptp(welfare):
        raise InputError(
            "constant-welfare",
            "{file}: “{column}” is the same in every row. Choose the column that holds welfare.",
            file=parts[0].records.name,
            column=section.welfare,
        )
    return welfare


def _check_welfare(context: Context, parts: Sequence[Region]) -> None:
    settings, section = context.analysis.model, context.analysis.survey
    assert section is not None
    records = parts[0].records
    about = {"file": records.name, "column": section.welfare}
    if records.binary:
        raise InputError(
            "binary-outcome",
            "{file}: “{column}” is a 0/1 outcome, which this method cannot model. Choose "
            "hierarchical Bayes.",
            **about,
        )
    welfare = varying_welfare(context, parts)
    if settings.transform == "log" and (count := int(np.sum(welfare + settings.shift <= 0))):
        raise InputError(
            "log-of-non-positive",
            "{file}: the logarithm needs “{column}” plus the shift ({shift:g}) to be above zero. "
            "Rows where it is not: {count:,}; the lowest value is {lowest:,.6g}. Choose the "
            "automatic or log-shift transformation, or a larger shift.",
            shift=settings.shift,
            count=count,
            lowest=welfare.min(),
            **about,
        )
    if settings.shift and settings.transform not in ("log", "box-cox"):
        context.warn(
            Message(
                "shift-unused",
                "The shift was not used: only the plain logarithm and Box-Cox take one.",
            )
        )


def _modelled_welfare(context: Context, welfare: Array) -> Array:
    lowest = choices.lowest_modelled(context.analysis.model, welfare)
    if count := int(np.sum(welfare < lowest)):
        context.warn(
            Message(
                "losses-limited",
                "Large negative values of welfare were raised to {lowest:,.6g} for the model, as "
                "they would distort it for everyone: {count:,}. They still count as poor.",
                lowest=lowest,
                count=count,
            )
        )
    return np.maximum(welfare, lowest)
