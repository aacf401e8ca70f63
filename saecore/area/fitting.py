"""Fits one target: a model for each region, and for each period unless the model spans them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..messages import Message, ModelError
from ..results.estimates import UNBOUNDED, Bounds, Estimates
from ..runtime.runtime import Runtime
from .linked import Records, linked
from .prediction import Prediction
from .problem import Problem, Target
from .response import Response, response_of
from .scales import from_scale, with_skewed_limits
from .stepwise import Step, stepwise
from .variances import Sampled

# An area that has a coefficient to itself cannot be predicted without its sample.
_MOST_LEVERAGE = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class ModelData:
    """The data of one model: some areas by some periods, given as positions in the problem."""

    areas: np.ndarray
    periods: np.ndarray
    y: np.ndarray
    psi: np.ndarray
    x: np.ndarray
    weights: np.ndarray
    prior: np.ndarray | None = None


Fit = Literal["reml", "ml", "adjusted-reml", "moments", "henderson", "averaged"]
# The periods of one model: a single one, those with a sample, or all.
Span = Literal["one", "sampled", "all"]


@dataclass(frozen=True, eq=False)
class Specification:
    """A kind of model and how it is fitted. ``link`` is that of a model over time.

    ``automatic`` is its fit where the settings leave the model of survey records to saemap.
    """

    predict: Callable[[ModelData, Fit], Prediction]
    fit: Fit
    span: Span = "one"
    link: str | None = None
    automatic: Fit | None = None

    def lacks_variance(self, prediction: Prediction) -> bool:
        """Whether some period has no area effect. Rao–Yu needs only one of its two variances."""
        return not (
            prediction.variances.any() if self.link == "rao-yu" else prediction.variances.all()
        )


@dataclass(frozen=True, eq=False)
class FittedModel:
    """One fitted model. ``cells`` are the flat positions of its predictions.

    ``sampled`` counts its direct estimates in each period.
    """

    region: str
    periods: tuple[str, ...]
    place: Message
    cells: np.ndarray
    columns: np.ndarray
    steps: tuple[Step, ...]
    sampled: np.ndarray
    fit: Fit
    prediction: Prediction


@dataclass(frozen=True, eq=False)
class FittedTarget:
    """A target with its models."""

    target: Target
    response: Response
    models: tuple[FittedModel, ...]

    def gather(self, attribute: str) -> np.ndarray:
        """An attribute of the predictions for every cell; NaN where there is none."""
        values = np.full(self.response.y.size, np.nan)
        for model in self.models:
            values[model.cells] = getattr(model.prediction, attribute)
        return np.where(self.target.design.known.ravel(), values, np.nan)

    @cached_property
    def estimates(self) -> Estimates:
        """Every cell's estimate on the indicator's own scale."""
        found = self._back_transformed(self.target.bounds)
        for model in self.models:
            found = with_skewed_limits(found, model.cells, model.prediction.link)
        return found

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's estimate without its own direct one, and that one's weight in the estimate.

        At given variances a predictor is linear in the direct estimates, so no refit is needed.
        """
        y, psi = self.response.y.ravel(), self.response.psi.ravel()
        known = self.gather("g1") + self.gather("g2")
        leverage = known / psi
        for model in self.models:
            if model.prediction.leverage is not None:
                leverage[model.cells] = model.prediction.leverage
        leverage = np.where(np.isnan(y), 0, np.minimum(leverage, _MOST_LEVERAGE))
        mean = (self.gather("estimate") - leverage * np.nan_to_num(y)) / (1 - leverage)
        variance = np.minimum(known / (1 - leverage), self.gather("marginal"))
        found = from_scale(self.response.scale, mean, variance, variance, y, self.target.bounds)
        return np.where(leverage < _MOST_LEVERAGE, found.estimate, np.nan), leverage

    @property
    def clipped(self) -> int:
        """How many predictions were impossible, and were set to the nearest bound."""
        moved = self._back_transformed(UNBOUNDED).estimate - self.estimates.estimate
        return int(np.sum(np.abs(moved) > 0))

    def _back_transformed(self, bounds: Bounds) -> Estimates:
        mean, g1, mse = (self.gather(name) for name in ("estimate", "g1", "mse"))
        return from_scale(self.response.scale, mean, g1, mse, self.response.y.ravel(), bounds)

    @cached_property
    def slope(self) -> np.ndarray:
        """The ratio of the errors on the indicator's and the model's scale; 0 where unknown."""
        se = np.sqrt(self.gather("mse"))
        return np.nan_to_num(self.estimates.se / np.where(se > 0, se, np.nan))


def fit_target(
    problem: Problem, target: Target, spec: Specification, runtime: Runtime
) -> FittedTarget:
    """Fit every model of a target. A failure names the indicator, region and period."""
    place, span = target.place(), spec.span
    try:
        response = response_of(problem, target, runtime)
        models, used = [], response.psi.copy()
        for region, areas, periods in _subsets(problem, target, response, span):
            labels = tuple(problem.periods[period] for period in periods)
            place = target.place(region, labels[0] if span == "one" else "")
            at = np.ix_(areas, periods)
            y, psi, x = response.y[at], response.psi[at], np.nan_to_num(target.design.x[at])
            columns, steps = _chosen_columns(problem, target, region, y, psi, x)
            data = ModelData(areas, periods, y, psi, x[:, :, columns], response.weights[at])
            cells = (areas[:, None] * len(problem.periods) + periods).ravel()
            sampled = np.sum(~np.isnan(y), axis=0)
            fit, found, used[at] = _predict(problem, target, spec, data)
            models.append(
                FittedModel(region, labels, place, cells, columns, steps, sampled, fit, found)
            )
    except ModelError as error:
        raise ModelError(
            error.code, "{place}: {reason}", place=place, reason=error.message
        ) from None
    return FittedTarget(target, replace(response, psi=used), tuple(models))


def _predict(
    problem: Problem, target: Target, spec: Specification, data: ModelData
) -> tuple[Fit, Prediction, np.ndarray]:
    """How one model was fitted, its predictions, and the sampling variances that it took."""
    if (fit := spec.automatic) and (records := _records(target, data)):

        def predict(y: np.ndarray, psi: np.ndarray, prior: np.ndarray) -> Prediction:
            return spec.predict(replace(data, y=y[:, None], psi=psi[:, None], prior=prior), fit)

        found, psi = linked(records, data.x[:, 0], predict)
        return fit, found, psi[:, None]
    found = spec.predict(data, spec.fit)
    if problem.from_records and problem.options.fit == "auto" and spec.lacks_variance(found):
        with suppress(ModelError):
            return "adjusted-reml", spec.predict(data, "adjusted-reml"), data.psi
    return spec.fit, found, data.psi


def _records(target: Target, data: ModelData) -> Records | None:
    """The records of a model of one period, if they suit the default model."""
    if target.scatter is None:
        return None
    at = data.areas, data.periods[0]
    direct = Sampled(*(values[at] for values in vars(target.sampled).values()))
    shape = "share" if target.bounds.high == 1 else target.shape
    records = Records(direct, shape, target.scatter[at], target.population[at])
    return records if records.suits(data.x[:, 0]) else None


def _subsets(
    problem: Problem, target: Target, response: Response, span: Span
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each model's region, areas and periods."""
    known, seen = target.design.known, ~np.isnan(response.y)
    for region in sorted(set(problem.regions)):
        inside = problem.regions == region
        periods = np.flatnonzero(seen[inside].any(axis=0))
        if not len(periods) and known[inside].any():
            raise ModelError(
                "region-without-sample",
                "The region “{region}” has no direct estimate, so it can have no model of its "
                "own. Join it to another region, or fit one model for all.",
                region=region,
            )
        if span != "one" and len(periods):
            spanned = np.arange(seen.shape[1]) if span == "all" else periods
            yield region, np.flatnonzero(inside & known.any(axis=1)), spanned
        else:
            for period in periods:
                yield region, np.flatnonzero(inside & known[:, period]), np.array([period])


def _chosen_columns(
    problem: Problem, target: Target, region: str, y: np.ndarray, psi: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, tuple[Step, ...]]:
    """The positions of the design's columns that one model uses."""
    model, design = problem.options, target.design
    own = {item.region: item.covariates for item in model.regions}.get(region, model.covariates)
    offered = [term for term, name in enumerate(design.covariates) if name in own]
    columns = np.flatnonzero(np.isin(design.terms, [-1, *offered]))
    if model.stepwise == "none":
        return columns, ()
    samples = [
        (y[seen, t], psi[seen, t], x[seen, t][:, columns])
        for t, seen in enumerate(~np.isnan(y.T))
        if seen.any()
    ]
    kept, steps = stepwise(samples, design.terms[columns], model.stepwise)
    return columns[kept], steps
