"""Warnings about a method's fits, each given once with every model that it concerns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...messages import EXAMPLES_SHOWN, Message, examples
from ...runtime.runtime import Runtime
from ..fitting import FittedTarget, Specification
from ..problem import Problem
from ..variances import PRIOR_DF

_EXTREME_RHO = 0.99


def cautions(
    name: Message | str, problem: Problem, fits: Sequence[FittedTarget], spec: Specification
) -> Iterator[Message]:
    """What a reader of these estimates should know."""
    if not problem.targets[0].design.covariates:
        yield Message(
            "no-area-covariates",
            "The area-level model has no covariates, so it pulls every area towards one "
            "overall mean. Choose covariates for better estimates.",
        )
    if places := _few(list(_without_variance(fits, spec))):
        yield Message(
            "zero-area-variance",
            "{method}: the variance between areas was estimated at 0 for {places}. Estimates there "
            "come from the covariates alone, and their errors may be too small. Try adjusted REML "
            "(fit = “adjusted-reml”), fewer covariates, or smoothed sampling variances.",
            method=name,
            places=places,
        )
    models = [(fit, model) for fit in fits for model in fit.models]
    textbook = [model for _, model in models if model.prediction.link is None]
    if adjusted := [model.place for model in textbook if model.fit != spec.fit]:
        yield Message(
            "zero-area-variance-adjusted",
            "{method}: REML put the variance between areas at 0 for {places}, which would make the "
            "errors too small. Adjusted REML, which keeps it above 0, was used instead.",
            method=name,
            places=_few(adjusted),
        )
    if faint := [model.place for _, model in models if model.prediction.may_lack_variance]:
        yield Message(
            "zero-area-variance-adjusted",
            "{method}: the survey shows no variance between areas beyond the covariates for "
            "{places}. Some may exist all the same, and the errors allow for that.",
            method=name,
            places=_few(faint),
        )
    extreme = [model.place for _, model in models if abs(model.prediction.rho or 0) > _EXTREME_RHO]
    if extreme:
        yield Message(
            "correlation-at-limit",
            "{method}: the correlation between area effects reached its limit for {places}, so "
            "the data say little about it. Compare the results with a simpler model's.",
            method=name,
            places=_few(extreme),
        )
    redundant = [
        fit.target.design.names[column]
        for fit, model in models
        for column in model.columns[np.isnan(np.atleast_2d(model.prediction.coefficients)).any(0)]
    ]
    if redundant:
        yield Message(
            "redundant-covariates",
            "These covariates were left out of an area-level model, because in its sampled areas "
            "they are constant or follow from the others: {names}.",
            names=examples(redundant),
        )
    if clipped := [fit for fit in fits if fit.clipped]:
        yield Message(
            "held-at-bound",
            "{method}: some predictions of {places} were impossible, such as a share below 0, and "
            "were set to the nearest possible value. Estimates affected: {count:,}. For shares, "
            "the arcsine transformation avoids this.",
            method=name,
            places=_few([fit.target.place() for fit in clipped]),
            count=sum(fit.clipped for fit in clipped),
        )
    yield from _about_the_data(problem, fits)


def cap_grades(problem: Problem, fits: Sequence[FittedTarget], runtime: Runtime) -> None:
    """Hold back the grades of estimates from records whose intervals may be too narrow."""
    for fit in fits:
        target, data = fit.target, fit.target.sampled
        where = {"indicator": list(target.reported), "group": [target.group]}
        if target.scatter is not None and np.isnan(data.variance).all():
            reason = Message(
                "one-cluster-each",
                "No area has two sampled clusters, so the model takes a cluster for its area.",
            )
            runtime.warn(reason)
            runtime.cap_grades(reason, "caution", **where)
        elif problem.from_records and not target.indicator.additive:
            reason = Message(
                "few-clusters-for-inequality",
                "For this indicator, an area-level model needs a larger sample in the area.",
            )
            for period, df in zip(problem.periods, data.df.T, strict=True):
                areas = problem.areas[df < PRIOR_DF]
                runtime.cap_grades(reason, "caution", area=areas, period=[period], **where)


def _without_variance(fits: Sequence[FittedTarget], spec: Specification) -> Iterator[Message]:
    for fit in fits:
        for model in fit.models:
            variances = model.prediction.variances
            if not variances.any():
                yield model.place
            elif spec.lacks_variance(model.prediction):
                empty = [model.periods[at] for at in np.flatnonzero(variances == 0)]
                yield fit.target.place(model.region, *empty)


def _about_the_data(problem: Problem, fits: Sequence[FittedTarget]) -> Iterator[Message]:
    periods = np.array(problem.periods, object)
    replaced, omitted, unfitted = (np.zeros(fits[0].response.y.shape, bool) for _ in range(3))
    for fit in fits:
        data, known = fit.target.sampled, fit.target.design.known
        lacking = ~np.isnan(data.estimate) & np.isnan(data.variance) & known
        replaced |= lacking & ~np.isnan(fit.response.y)
        omitted |= lacking & np.isnan(fit.response.y)
        unfitted |= known & np.isnan(fit.estimates.estimate).reshape(known.shape)
    if replaced.any():
        yield Message(
            "variance-replaced",
            "Direct estimates with a sampling variance of zero or none, as with one cluster or "
            "nobody poor in the sample: {count:,}, in areas such as {areas}. They were not taken "
            "as certain, but given the variance of similar samples.",
            count=int(replaced.sum()),
            areas=examples(problem.areas[replaced.any(axis=1)]),
        )
    if omitted.any():
        yield Message(
            "variance-omitted",
            "Direct estimates left out of the fit for a sampling variance of zero or none: "
            "{count:,}, in areas such as {areas}. They were predicted as if unsampled.",
            count=int(omitted.sum()),
            areas=examples(problem.areas[omitted.any(axis=1)]),
        )
    if unfitted.any():
        yield Message(
            "period-without-sample",
            "These periods have no direct estimate to fit a model to, and so no estimates: "
            "{periods}. The time series can predict them with AR(1) and common coefficients.",
            periods=examples(periods[unfitted.any(axis=0)]),
        )


def _few(places: list[Message]) -> list[Message | str]:
    return [*places[:EXAMPLES_SHOWN], *["…"] * (len(places) > EXAMPLES_SHOWN)]
