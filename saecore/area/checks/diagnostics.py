"""Checks of an area-level model's estimates: residuals, shrinkage, precision and fit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...geography.neighbours.graph import Graph
from ...geography.neighbours.moran import moran
from ...messages import N_, Message
from ...results.check_builders import P_VALUE, Column, qq_check, scatter_check, table_check
from ...results.checks import Check
from ..fitting import FittedTarget
from ..problem import Problem

_SIGNIFICANT = 0.05
_KEYS = ["area", "period", "label"]
_RESIDUAL = "residual", N_("Standardised residual")


def estimate_checks(problem: Problem, fitted: FittedTarget) -> Iterator[Check]:
    """The checks that compare a model's estimates with the direct ones."""
    cells = _sampled_cells(problem, fitted)
    yield _against_direct(cells, fitted.target.shape == "share")
    yield from (check(cells) for check in (_precision, _shrinkage, _residuals, _normality, _brown))
    if problem.graph is not None:
        yield _spatial_pattern(cells, problem.graph)


def _sampled_cells(problem: Problem, fitted: FittedTarget) -> pd.DataFrame:
    """A row for each direct estimate in the fit. ``gap`` is its part of Brown's statistic."""
    y, psi = fitted.response.y.ravel(), fitted.response.psi.ravel()
    data, found, synthetic = fitted.target.sampled, fitted.estimates, fitted.gather("synthetic")
    cells = problem.labels()
    names = problem.areas.to_numpy(object) if problem.names is None else problem.names
    shown = np.repeat(names, len(problem.periods))
    direct = data.estimate.ravel()
    table = pd.DataFrame(
        {
            **cells,
            "label": shown + ", " + cells["period"] if len(problem.periods) > 1 else shown,
            "n": data.n.ravel(),
            "direct": direct,
            "direct_se": np.sqrt(psi) * fitted.slope,
            "model": found.estimate,
            "synthetic": synthetic,
            "residual": (y - synthetic) / np.sqrt(fitted.gather("marginal") + psi),
            "own_weight": fitted.gather("own_weight"),
            "direct_cv": _ratio(np.sqrt(data.variance.ravel()), direct),
            "model_cv": _ratio(found.se, found.estimate),
            "gap": (y - fitted.gather("estimate")) ** 2 / (psi + fitted.gather("mse")),
        }
    )
    return table[~np.isnan(y)].reset_index(drop=True)


def _ratio(se: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    return se / np.where(estimate != 0, np.abs(estimate), np.nan)


def _scatter(
    key: str,
    title: str,
    cells: pd.DataFrame,
    x: tuple[str, Column],
    y: tuple[str, Column],
    *notes: Message | str,
    **chart: Any,
) -> Check:
    table = cells[[*_KEYS, x[0], y[0]]]
    return scatter_check(key, title, table, x, y, *notes, label="label", **chart)


def _against_direct(cells: pd.DataFrame, is_share: bool) -> Check:
    model, direct = N_("Model estimate"), N_("Direct estimate")
    return _scatter(
        "direct-against-model",
        N_("Direct against model"),
        cells,
        ("model", (model, ".0%") if is_share else model),
        ("direct", (direct, ".0%") if is_share else direct),
        N_("Points should scatter around the diagonal. A bend or a shift suggests bias."),
        diagonal=True,
    )


def _precision(cells: pd.DataFrame) -> Check:
    table = cells[[*_KEYS, "direct_cv", "model_cv"]].dropna()
    notes = []
    if len(table):
        notes.append(
            Message(
                "cv-gain",
                "The median CV is {before:.1%} for the direct estimates and {after:.1%} for the "
                "model's. Points below the diagonal gained precision: {share:.0%} of them.",
                before=table["direct_cv"].median(),
                after=table["model_cv"].median(),
                share=np.mean(table["model_cv"] < table["direct_cv"]),
            )
        )
    x = "direct_cv", (N_("CV of the direct estimate"), ".0%")
    y = "model_cv", (N_("CV of the model estimate"), ".0%")
    return _scatter("cv", N_("CV before and after"), table, x, y, *notes, diagonal=True)


def _shrinkage(cells: pd.DataFrame) -> Check:
    by_size = bool((cells["n"] > 0).any())
    x = (
        ("n", N_("Sample size"))
        if by_size
        else ("direct_se", N_("Standard error of the direct estimate"))
    )
    y = "own_weight", (N_("Weight of the direct estimate"), ".0%")
    note = N_("A precise direct estimate keeps most of its weight. The rest goes to the model.")
    return _scatter("shrinkage", N_("Shrinkage"), cells, x, y, note, log_x=by_size)


def _residuals(cells: pd.DataFrame) -> Check:
    note = Message(
        "residual-spread",
        "Residuals should form an even band around 0, with about 5% beyond ±2. Here "
        "{share:.1%} are.",
        share=np.mean(cells["residual"].abs() > 2),
    )
    x = "synthetic", N_("Prediction from the covariates")
    return _scatter("residuals", N_("Residuals"), cells, x, _RESIDUAL, note, level=0)


def _normality(cells: pd.DataFrame) -> Check:
    note = N_(
        "Points far from the diagonal mean that the intervals may mislead. A "
        "transformation often helps."
    )
    table = cells[[*_KEYS, "residual"]]
    return qq_check("qq", N_("Q-Q plot of the residuals"), table, _RESIDUAL, note, label="label")


def _brown(cells: pd.DataFrame) -> Check:
    """W = Σ (direct − model)² / (ψ + MSE), against χ² with a degree of freedom per estimate."""
    table = cells.groupby("period", sort=False)["gap"].agg(statistic="sum", df="size").reset_index()
    table["p"] = special.chdtrc(table["df"], table["statistic"])
    note = (
        N_(
            "The model's estimates differ from the direct ones by more than their errors explain. "
            "Try other covariates or a transformation."
        )
        if (table["p"] < _SIGNIFICANT / len(table)).any()
        else N_(
            "The model's estimates agree with the direct ones, within their errors. This test "
            "finds only gross misfit."
        )
    )
    columns = {
        "statistic": (N_("Statistic"), ",.1f"),
        "df": (N_("Degrees of freedom"), ",.0f"),
        "p": P_VALUE,
    }
    return table_check("brown", N_("Brown's goodness-of-fit test"), table, columns, note)


def _spatial_pattern(cells: pd.DataFrame, graph: Graph) -> Check:
    rows = []
    for period, rows_then in cells.groupby("period", sort=False):
        weights = graph.subset(pd.Index(rows_then["area"])).standardised()
        found = moran(rows_then["residual"].to_numpy(), weights)
        rows.append((period, found.statistic, found.expected, found.p))
    table = pd.DataFrame(rows, columns=["period", "moran", "expected", "p"])
    if table["p"].isna().all():
        note = N_("Too few sampled areas are neighbours for this test.")
    elif ((table["p"] < _SIGNIFICANT / len(table)) & (table["moran"] > table["expected"])).any():
        note = N_(
            "Neighbours are alike in ways that the covariates miss. The spatial Fay–Herriot model "
            "makes use of that."
        )
    else:
        note = N_("Beyond what the covariates explain, neighbours are not clearly alike.")
    columns = {"moran": (N_("Moran's I"), ".3f"), "expected": (N_("Expected"), ".3f"), "p": P_VALUE}
    return table_check("moran", N_("Moran's I of the residuals"), table, columns, note)
