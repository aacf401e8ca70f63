"""Fits one target: a model for each region, and for each period unless the model spans them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..messages import Message, ModelError
from ..results.estimates import UNBOUNDED, Bounds, Estimates
from ..runtime.runtime import Runtime
from .prediction import Prediction
from .problem import Problem, Target
from .response import Response, response_of
from .scales import from_scale
from .stepwise import Step, stepwise


@dataclass(frozen=True, eq=False)
class ModelData:
    """The data of one model: some areas by some periods, given as positions in the problem."""

    areas: np.ndarray
    periods: np.ndarray
    y: np.ndarray
    psi: np.ndarray
    x: np.ndarray
    weights: np.ndarray


Fit = Literal["reml", "ml", "adjusted-reml", "moments", "henderson"]
# The periods of one model: a single one, those with a sample, or all.
Span = Literal["one", "sampled", "all"]


@dataclass(frozen=True, eq=False)
class Specification:
    """A kind of model and how it is fitted. ``link`` is that of a model over time."""

    predict: Callable[[ModelData, Fit], Prediction]
    fit: Fit
    span: Span = "one"
    link: str | None = None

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
        return self._back_transformed(self.target.bounds)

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
    adjusts = problem.from_records and problem.options.fit == "auto"
    try:
        response = response_of(problem, target, runtime)
        models = []
        for region, areas, periods in _subsets(problem, target, response, span):
            labels = tuple(problem.periods[period] for period in periods)
            place = target.place(region, labels[0] if span == "one" else "")
            at = np.ix_(areas, periods)
            y, psi, x = response.y[at], response.psi[at], np.nan_to_num(target.design.x[at])
            columns, steps = _chosen_columns(problem, target, region, y, psi, x)
            data = ModelData(areas, periods, y, psi, x[:, :, columns], response.weights[at])
            cells = (areas[:, None] * len(problem.periods) + periods).ravel()
            sampled = np.sum(~np.isnan(y), axis=0)
            fit, found = spec.fit, spec.predict(data, spec.fit)
            if adjusts and spec.lacks_variance(found):
                with suppress(ModelError):
                    found, fit = spec.predict(data, "adjusted-reml"), "adjusted-reml"
            models.append(
                FittedModel(region, labels, place, cells, columns, steps, sampled, fit, found)
            )
    except ModelError as error:
        raise ModelError(
            error.code, "{place}: {reason}", place=place, reason=error.message
        ) from None
    return FittedTarget(target, response, tuple(models))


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
