"""Gives each method the indicators that it can estimate, and joins what comes back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from ..indicators.catalogue import Estimand, alkire_foster, describe, requested
from ..messages import InputError, Message
from ..results.output import Output
from ..runtime.context import Context, Loader
from .coherence import completed
from .ratios import pooled_ratios

Estimate = Callable[[Context], Output]


def by_area_model(context: Context, estimate: Estimate) -> Output:
    """H, A and the contributions each get a model. The index and the coarser levels follow."""
    asked = context.load(requested)
    measure = next((item.measure for item in asked if item.measure), None)
    if measure is None or all(item.kind == "incidence" for item in asked if item.measure):
        return estimate(context)
    needed = alkire_foster(measure, with_contributions=any(item.kind == "mpi" for item in asked))
    pooled = pooled_ratios(context, [item for item in needed if item.is_ratio])
    modelled = [item for item in needed if item.kind != "mpi" and item.name not in pooled]
    output = estimate(_asking(context, [*_of_welfare(asked), *modelled]))
    output = completed(output, needed, pooled, context.analysis.seed)
    return replace(_only(output, describe(asked)), indicators=describe(asked))


def by_unit_model(context: Context, estimate: Estimate, *, binary: bool) -> Output:
    """A model of welfare; and, if the method has ``binary`` models, those for 0/1 outcomes."""
    asked = context.load(requested)
    flagged, rest = [item for item in asked if item.measure], _of_welfare(asked)
    if binary:
        return _joined(context, estimate, rest, flagged)
    if not rest:
        raise InputError(
            "deprivations-need-census-eb",
            "{method} models welfare, and cannot estimate multidimensional poverty. Choose Census "
            "EB or Fay–Herriot.",
            method=context.method,
        )
    if flagged:
        context.warn(
            Message(
                "deprivations-left-out",
                "{method} models welfare, so it gives no multidimensional poverty. Census EB and "
                "Fay–Herriot do.",
                method=context.method,
            )
        )
    return estimate(context)


def _joined(
    context: Context, estimate: Estimate, rest: list[Estimand], flagged: list[Estimand]
) -> Output:
    from ..unit.deprivations.method import binary_estimator

    jobs: list[Estimate] = []
    if rest and all(item.kind == "prevalence" for item in rest):
        jobs.append(binary_estimator(rest))
    elif rest:
        jobs.append(estimate)
    jobs += [binary_estimator(flagged)] if flagged else []
    first, *others = (
        job(context.part(turn / len(jobs), (turn + 1) / len(jobs))) for turn, job in enumerate(jobs)
    )
    for other in others:
        seen = {check.key for check in first.checks}
        checks = tuple(
            replace(check, key=f"{check.key}:{flagged[0].name}") if check.key in seen else check
            for check in other.checks
            if check.key not in seen or check.key == "validation"
        )
        joined = first.followed_by([replace(other, checks=checks)])
        first = replace(joined, fit={**first.fit, **other.fit})
    return first


def _of_welfare(estimands: Sequence[Estimand]) -> list[Estimand]:
    return [item for item in estimands if item.measure is None]


def _asking(context: Context, estimands: Sequence[Estimand]) -> Context:
    """The context with other indicators requested. Methods that ask alike share what it loads."""
    if (names := tuple(describe(estimands))) == tuple(describe(context.load(requested))):
        return context
    if names not in (known := context.load(_contexts)):
        known[names] = {**context.loaded, requested: tuple(estimands)}
    return replace(context, loaded=known[names])


def _contexts(context: Context) -> dict[tuple[str, ...], dict[Loader, Any]]:
    """Loader: what has been loaded for each list of indicators."""
    return {}


def _only(output: Output, names: Collection[str]) -> Output:
    rows, errors = output.estimates[output.estimates["indicator"].isin(names)], output.errors
    kept = None if errors is None else errors[errors.index.isin(rows.index)]
    return replace(output, estimates=rows, errors=kept)
