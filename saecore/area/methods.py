"""The area-level methods, as the runner calls them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..geography.codes import geography
from ..geography.neighbours.loader import has_neighbours, neighbours
from ..geography.periods import time_steps
from ..messages import InputError, Message, ModelError
from ..results.checks import Check
from ..results.output import Output
from ..runtime.context import Context
from ..runtime.estimator import Estimator
from ..runtime.parallel import Pool
from .cautions import cautions
from .diagnostics import estimate_checks, sampled_cells
from .fay_herriot import Fitting
from .fay_herriot import fay_herriot as fit_plain
from .fitting import Fit, Fitted, Piece, Recipe, Span, fit_target
from .loading import area_problem
from .prediction import Prediction
from .problem import Problem
from .reporting import record_of, rows_of
from .spatial import spatial_fay_herriot as fit_spatial
from .summaries import model_checks
from .time_series import time_series as fit_over_time

_RAO_YU_PERIODS = 3


def fay_herriot(context: Context) -> Output:
    """One Fay–Herriot model for each indicator, subgroup, region and period."""
    return _run(context, "fay-herriot")


def spatial_fay_herriot(context: Context) -> Output:
    """As ``fay_herriot``, with effects that are alike in neighbouring areas."""
    return _run(context, "spatial-fay-herriot")


def time_series(context: Context) -> Output:
    """One model over all periods for each indicator, subgroup and region."""
    return _run(context, "time-series")


def _plain(context: Context) -> Recipe:
    def estimator(piece: Piece, fit: Fit) -> Prediction:
        method: Fitting = "anova" if fit == "henderson" else fit
        return fit_plain(piece.y[:, 0], piece.psi[:, 0], piece.x[:, 0], method, piece.weights[:, 0])

    return Recipe(estimator, _asked_fit(context))


def _spatial(context: Context) -> Recipe:
    asked, areas = _asked_fit(context), context.load(area_problem).areas
    if asked in ("moments", "henderson"):
        context.warn(
            Message(
                "spatial-needs-likelihood",
                "The spatial Fay–Herriot model has no moment estimator, so it was fitted by REML.",
            )
        )
        asked = "reml"
    graph = context.load(neighbours).among(areas, context)
    # Sparse factors cannot be sent to other machines, so the MSE keeps to local threads.
    threads = Pool(context.pool.workers)

    def estimator(piece: Piece, fit: Fit) -> Prediction:
        links = graph.matrix[piece.areas][:, piece.areas]
        if not links.nnz:
            raise ModelError(
                "no-links",
                "No area has a neighbour, so there is no spatial model to fit. Check the "
                "boundaries, or use plain Fay–Herriot.",
            )
        arrays = (piece.y[:, 0], piece.psi[:, 0], piece.x[:, 0])
        return fit_spatial(*arrays, links, fit, threads.map)

    return Recipe(estimator, asked)


def _over_time(context: Context) -> Recipe:
    model = context.analysis.model
    periods, link = context.load(area_problem).periods, model.over_time
    if periods == ("",):
        raise InputError(
            "no-period",
            "The time series needs a column of periods. Name it (“period”), or use Fay–Herriot.",
        )
    by_period = model.coefficients == "by-period" or (
        model.coefficients == "auto" and link != "rao-yu"
    )
    times = time_steps(periods)

    def estimator(piece: Piece, fit: Fit) -> Prediction:
        if link == "rao-yu" and np.any(~np.isnan(piece.y), axis=0).sum() < _RAO_YU_PERIODS:
            raise ModelError(
                "too-few-periods", "Rao–Yu needs at least 3 periods. Use AR(1) or ARH(1)."
            )
        return fit_over_time(
            piece.y,
            piece.psi,
            piece.x,
            link=link,
            by_period=by_period,
            method="anova" if fit in ("moments", "henderson") else fit,
            times=times[piece.periods],
            weights=piece.weights if fit == "henderson" else None,
            seed=context.analysis.seed,
        )

    # Only a model with no parameter of a period's own can predict a period that has no sample.
    span: Span = "all" if link in ("ar1", "rao-yu") and not by_period else "sampled"
    return Recipe(estimator, _asked_fit(context), span, link)


_RECIPES = {"fay-herriot": _plain, "spatial-fay-herriot": _spatial, "time-series": _over_time}


def _asked_fit(context: Context) -> Fit:
    fit = context.analysis.model.fit
    return "reml" if fit == "auto" else fit


def _run(context: Context, name: str) -> Output:
    problem, recipe = context.load(area_problem), _RECIPES[name](context)
    fits = []
    for done, target in enumerate(problem.targets):
        step = Message("step-area-model", "Fitting the model of {place}", place=target.place())
        context.progress(done / len(problem.targets), step)
        fits.append(fit_target(context, problem, target, recipe))
    context.warn(*cautions(context.method, problem, fits, recipe))
    rows = [item for fitted in fits for item in rows_of(problem, fitted, context.analysis.seed)]
    estimates = pd.concat([table for table, _ in rows], ignore_index=True)
    made = estimates["estimate"].notna().to_numpy()
    errors = pd.DataFrame(np.concatenate([draws for _, draws in rows])[made], estimates.index[made])
    models = [record_of(fitted, part) for fitted in fits for part in fitted.parts]
    return Output(
        estimates,
        problem.indicators,
        fit={**({"over_time": recipe.link} if recipe.link else {}), "models": models},
        checks=tuple(_checks(context, problem, fits, recipe.link)) if context.diagnose else (),
        errors=errors,
        parents=problem.parents,
    )


def _checks(
    context: Context, problem: Problem, fits: Sequence[Fitted], link: str | None
) -> Iterator[Check]:
    """Where there are several targets, keys and titles say which one a check is about."""
    names = context.load(geography).areas["name"].reindex(problem.areas)
    names = names.where(names != "", problem.areas)
    graph = context.load(neighbours).graph if has_neighbours(context.analysis) else None
    for fitted in fits:
        target, cells = fitted.target, sampled_cells(problem, fitted, names)
        for check in (
            *model_checks(fitted, link),
            *estimate_checks(cells, target.shape == "share", graph),
        ):
            if len(fits) > 1:
                key = ":".join(filter(None, (check.key, target.name, target.group)))
                title = Message(
                    "check-of", "{check}: {place}", check=check.title, place=target.place()
                )
                check = replace(check, key=key, title=title)
            yield check


FAY_HERRIOT = Estimator(lambda context: context, lambda context, runtime: fay_herriot(context))


SPATIAL_FAY_HERRIOT = Estimator(
    lambda context: context, lambda context, runtime: spatial_fay_herriot(context)
)


TIME_SERIES = Estimator(lambda context: context, lambda context, runtime: time_series(context))
