"""The area-level and rate estimators, called on pandas objects that are indexed by area."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from .analysis.base import Section
from .analysis.faults import explain
from .analysis.model import Model
from .analysis.rates import Counts, Rates
from .area import methods as area
from .area.problem import Design, Problem, Target, without_covariates
from .area.reporting import record_of
from .direct.ready_table import INDICATOR, Cells
from .geography.neighbours.graph import Graph
from .geography.neighbours.loader import MapNeighbours
from .messages import InputError, Message, examples, phrase
from .methods import METHODS
from .microdata.area_design import AreaDesign
from .rates.counts import Period
from .rates.covariates import refuse_redundant
from .rates.problem import RateProblem
from .results.estimates import FIGURES
from .results.fitted import Fitted
from .results.output import AREA_LEVEL, Indicator
from .runtime.runtime import Runtime
from .tables.series import aligned, choice, labels_of, numbers, positions

S = TypeVar("S", bound=Section)
Neighbours = Mapping[Hashable, Iterable[Hashable]]


def fay_herriot(
    direct: pd.Series,
    variance: pd.Series,
    covariates: pd.DataFrame | None = None,
    *,
    method: str = "REML",
    transform: str = "none",
    n: pd.Series | None = None,
    neighbours: Neighbours | None = None,
    intercept: bool = True,
) -> Fitted:
    """Fit a Fay–Herriot model, and predict every area.

    Parameters
    ----------
    direct, variance
        The direct estimates, missing for unsampled areas, and their sampling variances. A
        variance of zero is replaced, never taken as certainty.
    covariates
        Columns of numbers, or of dtype ``category``.
    method
        ``"REML"``, ``"ML"``, ``"moments"`` or ``"adjusted-REML"``, in any case.
    transform
        ``"none"``, ``"log"``, or ``"arcsine"`` for shares.
    n
        Sample sizes, for the arcsine and for replacing variances of zero.
    neighbours
        Each area's neighbours, or a libpysal ``Graph`` or ``W``, for the spatial model.

    Returns
    -------
    Fitted
        In the order of ``direct``. The other arguments are matched to it by label.
    """
    index = labels_of(direct, "direct")
    fits = ["reml", "ml", "adjusted-reml", *(["moments"] if neighbours is None else [])]
    fit = choice(str(method).lower(), fits, "method")
    transform = choice(transform, ("none", "log", "arcsine"), "transform")
    y, psi = numbers(direct, "direct", signed=True), _column(variance, index, "variance")
    unknown = np.full(len(y), np.nan)
    sizes = unknown if n is None else _column(n, index, "n")
    arrays = (y, np.where(psi > 0, psi, np.nan), sizes, unknown)
    found = _design(covariates, index)
    design = Design.of(found, 1, intercept)
    name = "fay-herriot" if neighbours is None else "spatial-fay-herriot"
    runtime = Runtime(method=phrase(METHODS[name].label), diagnose=False)
    if len(without := index[~design.known[:, 0]]):
        blank = found.x.columns[found.x.isna().any()]
        runtime.warn(without_covariates(blank, len(without), examples(without)))
    is_share = transform == "arcsine" and not np.any((y < 0) | (y > 1))
    indicator = Indicator(Message("estimate", "Estimate"), "share" if is_share else "value")
    areas = _codes(index)
    model = {"fit": fit, "transform": transform, "covariates": list(found.terms)}
    problem = Problem(
        areas,
        ("",),
        np.full(len(index), "", object),
        pd.DataFrame(index=areas),
        (Target.of_table(indicator, "", Cells(*(each[:, None] for each in arrays)), design),),
        {INDICATOR: indicator},
        _section(Model, model),
    )
    if neighbours is not None:
        problem = replace(problem, graph=_linked(neighbours, index).among(areas, runtime))
    specify = area.plain if neighbours is None else area.spatial
    (fitted,) = area.fit_all(problem, specify(problem, runtime), runtime)
    if not fitted.models:
        raise _nothing_to_fit("direct")
    table = pd.DataFrame(fitted.estimates.columns(), index)
    record = record_of(fitted, fitted.models[0])
    unused = ("indicator", "group", "region", "periods", "coefficients_by_period")
    kept = {key: value for key, value in record.items() if key not in unused}
    return Fitted.of(name, table.assign(direct=y), kept, runtime.warnings)


def smooth_rates(
    events: pd.Series,
    population: pd.Series,
    *,
    method: str = "global-eb",
    neighbours: Neighbours | None = None,
    covariates: pd.DataFrame | None = None,
    per: float = 100_000,
    **options: Any,
) -> Fitted:
    """Estimate each area's rate of events.

    Parameters
    ----------
    events, population
        An area that lacks either, or has no population, gets no rate and affects no other.
    method
        A method for ``[counts]``, by its name in an analysis file.
    neighbours
        Each area's neighbours, or a libpysal ``Graph`` or ``W``.
    covariates
        Columns of numbers, or of dtype ``category``, for a method that takes them.
    per
        Rates are per this many persons.
    **options
        Keys of ``[rates]``, such as ``threshold``, ``prior`` and ``zero_variance``.

    Returns
    -------
    Fitted
        In the order of ``events``, with ``exceedance``. The rest is matched to it by label.
    """
    index = labels_of(events, "events")
    known = [name for name, each in METHODS.items() if each.family == "rates"]
    row = METHODS[choice(method, known, "method")]
    rates = _section(Rates, options)
    counts = _section(Counts, {"table": "-", "area": "-", "events": "-", "per": per})
    if neighbours is None and (row.neighbours or rates.average):
        raise InputError("needs-neighbours", "This method needs “neighbours”. Give each area's.")
    if rates.inverse_distance or (covariates is not None and not row.covariates):
        raise InputError(
            "argument-not-taken",
            "The method “{method}” cannot use “{name}” here. Leave it out.",
            method=method,
            name="inverse_distance" if rates.inverse_distance else "covariates",
        )
    count, people = numbers(events, "events"), _column(population, index, "population")
    x = _design(covariates, index).x
    usable = (people > 0) & ~np.isnan(count) & x.notna().all(axis=1).to_numpy()
    if not usable.any():
        raise _nothing_to_fit("events")
    runtime = Runtime(method=phrase(row.label), diagnose=False)
    if not usable.all():
        runtime.warn(
            Message(
                "areas-without-rate",
                "Areas that lack events, a covariate or a population above zero get no rate: "
                "{count:,} ({examples}).",
                count=int(np.sum(~usable)),
                examples=examples(index[~usable]),
            )
        )
    areas = _codes(index)
    refuse_redundant(x[usable])
    people = people[usable]
    problem = RateProblem(
        periods=(Period("", ("",), areas[usable], count[usable], people, people, None),),
        parents=pd.DataFrame(index=areas),
        names=pd.Series("", areas),
        per=counts.per,
        options=rates,
        neighbours=None if neighbours is None else _linked(neighbours, index),
        designs={"": x[usable]} if len(x.columns) else {},
    )
    output = row.estimator().compute(problem, runtime)
    rows = output.estimates.query(f"level == '{AREA_LEVEL}' and indicator == 'rate'")
    table = rows.set_index("area").reindex(areas, columns=[*FIGURES, "exceedance"])
    return Fitted.of(method, table.set_axis(index), output.fit["periods"][""], runtime.warnings)


def _section(kind: type[S], settings: Mapping[str, Any]) -> S:
    try:
        return kind.model_validate(settings)
    except ValidationError as error:
        raise explain(error, kind, "saecore") from None


def _column(series: pd.Series, index: pd.Index, name: str) -> np.ndarray:
    return numbers(aligned(series, index, name), name)


def _codes(index: pd.Index) -> pd.Index:
    """The labels as text, for messages; their representations where 1 and "1" both occur."""
    codes = pd.Index([str(label) for label in index])
    return codes if codes.is_unique else pd.Index([repr(label) for label in index])


def _design(covariates: pd.DataFrame | None, index: pd.Index) -> AreaDesign:
    """A column for each number, and for each category but the first."""
    given = pd.DataFrame(index=index) if covariates is None else covariates
    given = aligned(given, index, "covariates", pd.DataFrame)
    labels_of(pd.Series(0, given.columns.map(str)), "covariates.columns")
    columns: dict[str, np.ndarray] = {}
    terms = {}
    for name, values in given.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            kinds = values.cat.remove_unused_categories().cat.categories[1:]
            own = {f"{name}={k}": np.where(values.isna(), np.nan, values == k) for k in kinds}
        else:
            values = values.astype("Float64") if values.dtype.kind == "b" else values
            own = {str(name): numbers(values, str(name), signed=True)}
        columns |= own
        terms[str(name)] = tuple(own)
    return AreaDesign(pd.DataFrame(columns, _codes(index)), terms)


def _linked(neighbours: Any, index: pd.Index) -> MapNeighbours:
    listed = getattr(neighbours, "neighbors", neighbours)
    if not isinstance(listed, Mapping):
        raise InputError(
            "not-neighbours",
            "“neighbours” must be a dictionary of each area's neighbours, or a libpysal Graph.",
        )
    pairs = [(start, end) for start, ends in listed.items() for end in ends]
    starts, ends = (
        positions(
            index, pd.Index([pair[side] for pair in pairs], tupleize_cols=False), "neighbours"
        )
        for side in (0, 1)
    )
    areas = _codes(index)
    return MapNeighbours(Graph.from_links(areas, starts, ends), pd.Series("", areas), areas)


def _nothing_to_fit(name: str) -> InputError:
    return InputError(
        "nothing-to-fit", "No area of “{name}” has all the values that are needed.", name=name
    )
