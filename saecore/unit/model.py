"""Fits the nested-error model in each region."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..analysis.model import Model
from ..messages import InputError, Message, ModelError
from ..runtime.runtime import Runtime
from . import choices
from .choices import Choice, Shape
from .fits import distributions
from .fits.alpha import AlphaModel, fit_alpha
from .fits.area_sizes import SizeLaw
from .fits.distributions import ErrorDistribution
from .fits.moments import decompose
from .fits.nested import Fit, Fitter, coefficient_covariance, generalised_least_squares
from .fits.sample import Array, Sample, least_squares, totals
from .fits.transforms import Transform
from .problem import ModelProblem
from .regions import Region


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

    ``residuals`` are the households', divided by the alpha model's relative standard deviation, and
    NaN where there is none; the error distribution is estimated from them. ``level_variance`` is
    the factor of the sample's relative variances that is due to the level of x'β.
    """

    region: Region
    fitter: Fitter
    response: Array
    fit: Fit
    covariance: Array
    residuals: Array
    heteroscedasticity: Heteroscedasticity | None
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
        """The error distribution estimated from other residuals, or with further weights."""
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
    """The distribution of this name for residuals, some of which may be NaN."""
    known = ~np.isnan(residuals)
    residuals, weight = residuals[known], weight[known]
    if name == "normal":
        return distributions.normal_distribution()
    if name == "t":
        return distributions.student_distribution(distributions.fit_freedom(residuals, weight))
    # Indicators count persons, so errors are weighted by persons.
    errors, persons = distributions.standardised(residuals, weight), weight * size[known]
    if name == "empirical":
        return distributions.empirical_distribution(errors, persons)
    return distributions.empirical_distribution(errors, persons, fitted[known], cuts)


def fit_model(
    problem: ModelProblem, runtime: Runtime, *, ell: bool = False, weighted: bool = True
) -> UnitModel:
    """Choose what is left to ``auto``, and fit each region."""
    runtime.progress(0, Message("step-fitting", "Fitting the model"))
    options, parts = problem.options, problem.regions
    _check_welfare(problem, runtime)
    nestings = [nesting(problem, runtime, region, single=ell) for region in parts]
    samples = [sample if weighted else sample.unweighted for sample, _ in nestings]
    welfare = _modelled_welfare(options, runtime, varying_welfare(problem))
    ends = np.cumsum([len(region.records) for region in parts])[:-1]
    try:
        transform, choice = choices.choose_transform(options, samples, welfare)
        responses = np.split(transform.apply(welfare, middle=True), ends)
        fits = [
            _fit_region(options, region, sample, response, effects, ell)
            for region, sample, response, (_, effects) in zip(
                parts, samples, responses, nestings, strict=True
            )
        ]
    except np.linalg.LinAlgError:
        raise _no_error_left(parts[0].records.name) from None
    return UnitModel(choices.bounded(transform, options, welfare), choice, tuple(fits))


def nesting(
    problem: ModelProblem, runtime: Runtime, region: Region, *, single: bool = False
) -> tuple[Sample, Choice]:
    """A region's sample, with the effects that the analysis asks for and the survey allows."""
    wanted, clustered = problem.options.effects, problem.census.clusters is not None
    sample, choice = choices.choose_effects(
        region, wanted, single=single, census_clusters=clustered
    )
    expected = wanted == "auto" and choice.value == "area"
    if choice.reason.code == "choice-effects-reduced" and not expected:
        reduced = Message(
            "effects-reduced",
            "The model has fewer location effects than it should, so errors may be understated. "
            "{reason}",
            reason=choice.reason,
        )
        runtime.warn(region.about(reduced))
    return sample, choice


def _fit_region(
    options: Model, region: Region, sample: Sample, response: Array, effects: Choice, ell: bool
) -> RegionFit:
    records = region.records
    left = response - sample.x @ least_squares(sample.x, response, sample.weight)
    if left.std() <= 1e-7 * max(response.std(), 1e-3):
        raise region.error(_no_error_left(records.name).message)
    method, how = choices.choose_fit(options.fit, sample, ell=ell)
    fitter = Fitter(sample, method)
    fit = fitter.fit(response)
    if not fit.variances.household > 1e-12 * response.var():
        raise region.error(_no_error_left(records.name).message)
    residuals = fit.residuals(sample, response)
    if ell:
        residuals = decompose(sample, response).household_residuals
    unequal = None
    if region.predictors.alpha and region.alpha_x is not None:
        z = region.predictors.alpha.of(region.alpha_x, sample.x @ fit.beta)
        alpha = fit_alpha(z, residuals, sample.weight)
        mean = float(np.mean(sample.weight * alpha.variance(z @ alpha.alpha)))
        unequal = Heteroscedasticity(alpha, mean)
        sample = replace(sample, variance=unequal.relative(z))
        fitter = Fitter(sample, method)
        if ell:
            variances = replace(fit.variances, household=unequal.mean)
            fit = generalised_least_squares(sample, response, variances)
            residuals = residuals / np.sqrt(sample.variance)
        else:
            fit = fitter.fit(response, fit.variances)
            residuals = fit.residuals(sample, response)

    fitted, known = sample.x @ fit.beta, ~np.isnan(residuals)
    shape = Shape.of(residuals[known], fitted[known])
    chosen = choices.choose_distribution(options.residuals, shape, int(known.sum()))
    cuts = distributions.level_cuts(fitted[known])
    size = region.persons_per_weight(sample)
    distribution = fit_distribution(chosen.value, residuals, sample.weight, size, fitted, cuts)
    if ell and distribution.name == "empirical-by-level":
        distribution = _with_level_means(distribution, sample, fit, response, residuals)
    covariance = coefficient_covariance(sample, fit.variances)
    made = (effects, how, chosen, *index_choice(region))
    return RegionFit(
        region, fitter, response, fit, covariance, residuals, unequal, distribution, shape, made
    )


def index_choice(region: Region) -> list[Choice]:
    """Which indices are covariates, and why."""
    return [Choice(setting, "yes", reason) for setting, reason in region.indices.items()]


def _with_level_means(
    distribution: ErrorDistribution, sample: Sample, fit: Fit, response: Array, residuals: Array
) -> ErrorDistribution:
    """ELL centres household residuals within locations; this restores each level's mean."""
    fitted, known = sample.x @ fit.beta, ~np.isnan(residuals)
    left = (response - fitted) / np.sqrt(fit.variances.household * sample.variance)
    level, weight = distribution.level(fitted[known]), sample.weight[known]
    lacking = left[known] - distributions.standardised(residuals[known], weight)
    means = totals(level, weight * lacking) / totals(level, weight)
    quantiles = distribution.quantiles + means[:, None]
    return replace(distribution, quantiles=quantiles.astype(np.float32))


def _no_error_left(file: str) -> ModelError:
    return ModelError(
        "perfect-fit",
        "{file}: the covariates and locations explain welfare exactly, so there is no error to "
        "model. Take out any covariate that is welfare itself or is made from it.",
        file=file,
    )


def varying_welfare(problem: ModelProblem) -> Array:
    """The welfare of all regions' records. It is an error if it never varies."""
    welfare = np.concatenate([region.records.welfare for region in problem.regions])
    if not np.ptp(welfare):
        raise InputError(
            "constant-welfare",
            "{file}: “{column}” is the same in every row. Choose the column that holds welfare.",
            file=problem.survey.name,
            column=problem.welfare_column,
        )
    return welfare


def _check_welfare(problem: ModelProblem, runtime: Runtime) -> None:
    options = problem.options
    about = {"file": problem.survey.name, "column": problem.welfare_column}
    if problem.survey.binary:
        raise InputError(
            "binary-outcome",
            "{file}: “{column}” is a 0/1 outcome, which this method cannot model. Choose "
            "Census EB or hierarchical Bayes, with the prevalence as the only indicator.",
            **about,
        )
    welfare = varying_welfare(problem)
    if options.transform == "log" and (count := int(np.sum(welfare + options.shift <= 0))):
        raise InputError(
            "log-of-non-positive",
            "{file}: the logarithm needs “{column}” plus the shift ({shift:g}) to be above zero. "
            "Rows where it is not: {count:,}; the lowest value is {lowest:,.6g}. Choose the "
            "automatic or log-shift transformation, or a larger shift.",
            shift=options.shift,
            count=count,
            lowest=welfare.min(),
            **about,
        )
    if options.shift and options.transform not in ("log", "box-cox"):
        runtime.warn(
            Message(
                "shift-unused",
                "The shift was not used: only the plain logarithm and Box-Cox take one.",
            )
        )


def _modelled_welfare(options: Model, runtime: Runtime, welfare: Array) -> Array:
    lowest = choices.lowest_modelled(options, welfare)
    if count := int(np.sum(welfare < lowest)):
        runtime.warn(
            Message(
                "losses-limited",
                "Large negative values of welfare were raised to {lowest:,.6g} for the model, as "
                "they would distort it for everyone: {count:,}. They still count as poor.",
                lowest=lowest,
                count=count,
            )
        )
    return np.maximum(welfare, lowest)
