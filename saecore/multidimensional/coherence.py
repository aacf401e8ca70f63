"""Keeps the index equal to H × A, and the contributions adding up to 1, at every level."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..geography.domains import Domains, Units
from ..indicators.catalogue import Estimand, describe
from ..results.draws import DRAWS, random_stream, root_mean_square, scaled_to
from ..results.estimates import FIGURES, Estimates
from ..results.output import AREA_LEVEL, Output, Rows

_PLACE = ["level", "area", "period", "group"]
_ENDS = ["estimate", "lower", "upper"]


def completed(
    output: Output, estimands: Sequence[Estimand], pooled: Mapping[str, pd.DataFrame], seed: int
) -> Output:
    """An area model's output with all of ``estimands``, of which it has H and the areas' ratios.

    ``estimands`` are H, A, the index and any contributions. ``pooled`` has the other ratios.
    """
    table = output.estimates
    rates = table[table["indicator"] == estimands[0].name]
    parts = [
        part
        for _, rows in rates.groupby("group", sort=False)
        for part in _group_rows(output, rows, estimands, pooled, seed)
    ]
    kept = table[~table["indicator"].isin(describe(estimands[1:]))]
    errors = None if output.errors is None else output.errors[output.errors.index.isin(kept.index)]
    made = Output.of(parts, describe(estimands[1:]))
    return replace(output, estimates=kept, errors=errors).followed_by([made])


def _group_rows(
    output: Output,
    rates: pd.DataFrame,
    estimands: Sequence[Estimand],
    pooled: Mapping[str, pd.DataFrame],
    seed: int,
) -> Iterator[Rows]:
    areas = rates[rates["level"] == AREA_LEVEL]
    h, a, *shares = (
        _estimates(output, areas, item.name, pooled.get(item.name), seed)
        for item in estimands
        if item.kind != "mpi"
    )
    index = _product(h, a)
    total = np.sum([share.estimate for share in shares], axis=0)
    shares = [share.times(1 / np.where(total > 0, total, np.nan)) for share in shares]
    yield from _rows(areas, estimands[1:], [a, index, *shares])

    counted = ~np.isnan(index.estimate) & (areas["population"].to_numpy() > 0)
    for domains, weights in _coarser(output, areas, counted):
        above = _at(rates, pd.DataFrame(domains.labels))
        rate, whole = _mean(weights, h), _mean(weights, index)
        # Draws that were made up for a method lack the errors that its areas share.
        gain = np.divide(above["se"].to_numpy(), rate.se, out=rate.se * 0 + 1, where=rate.se > 0)
        parts = (_mean(weights, _product(index, share, 0.0)) for share in shares)
        found = [_ratio(whole, rate), whole, *(_ratio(part, whole) for part in parts)]
        yield from _rows(above, estimands[1:], [_widened(each, gain) for each in found])


def _rows(
    places: pd.DataFrame, estimands: Sequence[Estimand], found: Sequence[Estimates]
) -> Iterator[Rows]:
    labels = {name: places[name].to_numpy() for name in (*_PLACE, "n", "population")}
    for estimand, own in zip(estimands, found, strict=True):
        yield {**labels, "indicator": estimand.name}, own.within(estimand.bounds(False))


def _at(rows: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """One indicator's row for each place, with its former label as ``row``."""
    return places[_PLACE].merge(rows.assign(row=rows.index), "left", _PLACE)


def _estimates(
    output: Output, areas: pd.DataFrame, name: str, pooled: pd.DataFrame | None, seed: int
) -> Estimates:
    """An indicator in some areas, with independent draws of its errors if the method gave none."""
    if pooled is None:
        rows = _at(output.estimates[output.estimates["indicator"] == name], areas)
        found = Estimates(*rows[list(FIGURES)].to_numpy(float).T)
    else:
        rows = pooled.reindex(pd.MultiIndex.from_frame(areas[["group", "period"]]))
        known = np.where(areas["estimate"].isna(), np.nan, rows["estimate"])
        found = Estimates.normal(known, rows["se"].to_numpy())
    if pooled is None and output.errors is not None:
        return replace(found, errors=np.nan_to_num(output.errors.reindex(rows["row"]).to_numpy()))
    noise = random_stream(seed, name, areas["group"].iloc[0]).standard_normal((len(areas), DRAWS))
    return replace(found, errors=scaled_to(noise, found.se))


def _drawn(estimate: np.ndarray, errors: np.ndarray) -> Estimates:
    se = np.where(np.isnan(estimate), np.nan, root_mean_square(errors))
    return Estimates.normal(estimate, se, np.nan_to_num(errors).astype(np.float32))


def _product(x: Estimates, y: Estimates, correlation: float | None = None) -> Estimates:
    """By the delta method. Separate models do not tell how their errors are correlated.

    It is taken to be as the estimates are across areas, which errs on the side of caution.
    """
    assert x.errors is not None and y.errors is not None
    if correlation is None:
        pair = pd.DataFrame({"x": x.estimate, "y": y.estimate}).round(12)
        correlation = float(np.clip(np.nan_to_num(pair.corr().to_numpy()[0, 1]), 0, 1))
    others = correlation * scaled_to(x.errors, y.se) + np.sqrt(1 - correlation**2) * y.errors
    errors = y.estimate[:, None] * x.errors + x.estimate[:, None] * others
    found = _drawn(x.estimate * y.estimate, errors)
    # The interval keeps the skew of the first factor's.
    scaled = x.times(y.estimate)
    gain = np.divide(found.se, scaled.se, out=np.zeros_like(found.se), where=scaled.se > 0)
    stretched = _widened(scaled, gain)
    ends = np.where(gain > 0, [stretched.lower, stretched.upper], [found.lower, found.upper])
    return replace(found, lower=ends[0], upper=ends[1])


def _widened(found: Estimates, gain: np.ndarray) -> Estimates:
    assert found.errors is not None
    lower, upper = found.estimate + gain * (np.array([found.lower, found.upper]) - found.estimate)
    errors = (found.errors * gain[:, None]).astype(np.float32)
    return Estimates(found.estimate, found.se * gain, lower, upper, errors)


def _mean(weights: sparse.csr_array, found: Estimates) -> Estimates:
    return _drawn(weights @ np.nan_to_num(found.estimate), weights @ found.errors)


def _ratio(top: Estimates, bottom: Estimates) -> Estimates:
    assert top.errors is not None and bottom.errors is not None
    divisor = np.where(bottom.estimate > 0, bottom.estimate, np.nan)
    ratio = top.estimate / divisor
    return _drawn(ratio, (top.errors - ratio[:, None] * bottom.errors) / divisor[:, None])


def _coarser(
    output: Output, areas: pd.DataFrame, counted: np.ndarray
) -> Iterator[tuple[Domains, sparse.csr_array]]:
    """Each coarser level of one subgroup's rows, with the areas' shares of its population."""
    if not counted.any():
        return
    (area, codes), (period, periods) = pd.factorize(areas["area"]), pd.factorize(areas["period"])
    parents = pd.DataFrame(index=codes) if output.parents is None else output.parents.reindex(codes)
    units = Units(codes, area, list(periods), period)
    for domains in units.coarser_domains(parents, areas["group"].iloc[0], counted):
        yield domains, domains.shares(areas["population"].to_numpy())


def after_benchmarking(before: Output, after: Output, estimands: Sequence[Estimand]) -> Output:
    """H and the index are adjusted apart, so A becomes their ratio. Intervals move along.

    Where the index had no target, A stays and the index follows H.
    """
    own = [item for item in estimands if item.measure]
    own.sort(key=lambda item: ("incidence", "intensity", "mpi", "contribution").index(item.kind))
    if [item.kind for item in own[:3]] != ["incidence", "intensity", "mpi"]:
        return after
    table = after.estimates.copy()
    rows = [table[table["indicator"] == item.name] for item in own]
    unadjusted = before.estimates[before.estimates["indicator"] == own[2].name]

    def move(places: pd.DataFrame, values: Sequence[np.ndarray]) -> None:
        for item, those, value in zip(own[1:], rows[1:], values, strict=True):
            old = _at(those, places)
            old = old.assign(shift=value - old["estimate"]).dropna(subset="shift")
            ends = old[_ENDS].to_numpy() + old[["shift"]].to_numpy()
            table.loc[old["row"].astype(int), _ENDS] = item.bounds(False).clip(ends)

    for _, areas in rows[0][rows[0]["level"] == AREA_LEVEL].groupby("group", sort=False):
        h, a, index, *shares = (_at(each, areas)["estimate"].to_numpy() for each in rows)
        adjusted = (index != _at(unadjusted, areas)["estimate"].to_numpy()) & (h > 0)
        a = own[1].bounds(False).clip(np.divide(index, h, out=a.copy(), where=adjusted))
        index = np.where(np.isnan(a), index, h * a)
        move(areas, [a, index, *shares])
        counted = ~np.isnan(index) & (areas["population"].to_numpy() > 0)
        for domains, weights in _coarser(after, areas, counted):
            rate, whole, *parts = (
                weights @ np.nan_to_num(each) for each in (h, index, *(index * s for s in shares))
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                move(
                    pd.DataFrame(domains.labels), [whole / rate, whole, *(p / whole for p in parts)]
                )
    return replace(after, estimates=table)
