"""Fits one target: a model for each region, and for each period unless the model spans them."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..direct.bounds import Estimates
from ..messages import Message, ModelError
from ..runtime.context import Context
from .prediction import Prediction
from .preparing import Prepared, prepare
from .problem import Problem, Target
from .scales import from_scale
from .stepwise import Step, stepwise


@dataclass(frozen=True, eq=False)
class Piece:
    """The data of one model: some areas by some periods, given as positions in the problem."""

    areas: np.ndarray
    periods: np.ndarray
    y: np.ndarray
    psi: np.ndarray
    x: np.ndarray
    weights: np.ndarray


Fit = Literal["reml", "ml", "adjusted-reml", "moments", "henderson"]
Estimator = Callable[[Piece, Fit], Prediction]
# The periods of one model: a single one, those with a sample, or all.
Span = Literal["one", "sampled", "all"]


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a method fits its models. ``link`` is that of a model over time."""

    estimator: Estimator
    fit: Fit
    span: Span = "one"
    link: str | None = None

    def lacks_variance(self, prediction: Prediction) -> bool:
        """Whether some period has no area effect. One of Rao–Yu's two parts is enough."""
        return not (
            prediction.variances.any() if self.link == "rao-yu" else prediction.variances.all()
        )


@dataclass(frozen=True, eq=False)
class Part:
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
class Fitted:
    """A target with its models."""

    target: Target
    prepared: Prepared
    parts: tuple[Part, ...]

    def gather(self, attribute: str) -> np.ndarray:
        """An attribute of the predictions for every cell; NaN where there is none."""
        values = np.full(self.prepared.y.size, np.nan)
        for part in self.parts:
            values[part.cells] = getattr(part.prediction, attribute)
        return np.where(self.target.design.known.ravel(), values, np.nan)

    @cached_property
    def estimates(self) -> Estimates:
        """Every cell's estimate on the indicator's own scale."""
        mean, g1, mse = (self.gather(name) for name in ("estimate", "g1", "mse"))
        direct = self.prepared.y.ravel()
        return from_scale(self.prepared.scale, mean, g1, mse, direct, self.target.bounds)

    @cached_property
    def slope(self) -> np.ndarray:
        """What turns an error on the model's scale into one on the indicator's; 0 without one."""
        spread = np.sqrt(self.gather("mse"))
        return np.nan_to_num(self.estimates.se / np.where(spread > 0, spread, np.nan))


def random_stream(seed: int, *names: str) -> np.random.Generator:
    """A stream of its own for each named thing, so that adding one changes no other."""
    return np.random.default_rng([seed, *(zlib.crc32(name.encode()) for name in names)])


def fit_target(context: Context, problem: Problem, target: Target, recipe: Recipe) -> Fitted:
    """Fit every model of a target. A failure names the indicator, region and period."""
    place, span = target.place(), recipe.span
    adjusts = problem.from_records and context.analysis.model.fit == "auto"
    try:
        prepared = prepare(context, problem, target)
        parts = []
        for region, areas, periods in _pieces(problem, target, prepared, span):
            labels = tuple(problem.periods[period] for period in periods)
            place = target.place(region, labels[0] if span == "one" else "")
            at = np.ix_(areas, periods)
            y, psi, x = prepared.y[at], prepared.psi[at], np.nan_to_num(target.design.x[at])
            columns, steps = _choose(context, target, region, y, psi, x)
            piece = Piece(areas, periods, y, psi, x[:, :, columns], prepared.weights[at])
            cells = (areas[:, None] * len(problem.periods) + periods).ravel()
            sampled = np.sum(~np.isnan(y), axis=0)
            fit, found = recipe.fit, recipe.estimator(piece, recipe.fit)
            if adjusts and recipe.lacks_variance(found):
                with suppress(ModelError):
                    found, fit = recipe.estimator(piece, "adjusted-reml"), "adjusted-reml"
            parts.append(Part(region, labels, place, cells, columns, steps, sampled, fit, found))
    except ModelError as error:
        raise ModelError(
            error.code, "{place}: {reason}", place=place, reason=error.message
        ) from None
    return Fitted(target, prepared, tuple(parts))


def _pieces(
    problem: Problem, target: Target, prepared: Prepared, span: Span
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each model's region, areas and periods."""
    known, seen = target.design.known, ~np.isnan(prepared.y)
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


def _choose(
    context: Context, target: Target, region: str, y: np.ndarray, psi: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, tuple[Step, ...]]:
    """The positions of the design's columns that one model uses."""
    model, design = context.analysis.model, target.design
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
