"""Checks of an area-level model's estimates: residuals, shrinkage, precision and fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..geography.neighbours.graph import Graph
from ..geography.neighbours.moran import moran
from ..messages import N_, Message, phrase
from ..results.checks import Chart, Check, Layer
from .fitting import Fitted
from .problem import Problem

_SIGNIFICANT = 0.05


def sampled_cells(problem: Problem, fitted: Fitted, names: pd.Series) -> pd.DataFrame:
    """A row for each direct estimate in the fit. ``gap`` is its part of Brown's statistic."""
    y, psi = fitted.prepared.y.ravel(), fitted.prepared.psi.ravel()
    data, found, synthetic = fitted.target.sampled, fitted.estimates, fitted.gather("synthetic")
    cells = problem.labels()
    shown = np.repeat(names.to_numpy(object), len(problem.periods))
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


def estimate_checks(cells: pd.DataFrame, is_share: bool, graph: Graph | None) -> Iterator[Check]:
    """The checks that are made from ``sampled_cells``."""
    yield _against_direct(cells, is_share)
    yield _precision(cells)
    yield _shrinkage(cells)
    yield _residuals(cells)
    yield _normality(cells)
    yield _brown(cells)
    if graph is not None:
        yield _spatial_pattern(cells, graph)


def _ratio(se: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    return se / np.where(estimate != 0, np.abs(estimate), np.nan)


def _note(text: str) -> tuple[Message]:
    return (phrase(text),)


def _against_direct(cells: pd.DataFrame, is_share: bool) -> Check:
    return Check(
        "direct-against-model",
        phrase(N_("Direct against model")),
        cells[["area", "period", "label", "direct", "model"]],
        formats=dict.fromkeys(("direct", "model"), ".0%") if is_share else {},
        chart=Chart(
            (Layer("points", "model", "direct", label="label"),),
            N_("Model estimate"),
            N_("Direct estimate"),
            diagonal=True,
        ),
        notes=_note(
            N_("Points should scatter around the diagonal. A bend or a shift suggests bias.")
        ),
    )


def _precision(cells: pd.DataFrame) -> Check:
    table = cells[["area", "period", "label", "direct_cv", "model_cv"]].dropna()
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
    return Check(
        "cv",
        phrase(N_("CV before and after")),
        table,
        formats={"direct_cv": ".0%", "model_cv": ".0%"},
        chart=Chart(
            (Layer("points", "direct_cv", "model_cv", label="label"),),
            N_("CV of the direct estimate"),
            N_("CV of the model estimate"),
            diagonal=True,
        ),
        notes=tuple(notes),
    )


def _shrinkage(cells: pd.DataFrame) -> Check:
    by_size = bool((cells["n"] > 0).any())
    x = "n" if by_size else "direct_se"
    return Check(
        "shrinkage",
        phrase(N_("Shrinkage")),
        cells[["area", "period", "label", x, "own_weight"]],
        formats={"own_weight": ".0%"},
        chart=Chart(
            (Layer("points", x, "own_weight", label="label"),),
            N_("Sample size") if by_size else N_("Standard error of the direct estimate"),
            N_("Weight of the direct estimate"),
            log_x=by_size,
        ),
        notes=_note(
            N_("A precise direct estimate keeps most of its weight. The rest goes to the model.")
        ),
    )


def _residuals(cells: pd.DataFrame) -> Check:
    return Check(
        "residuals",
        phrase(N_("Residuals")),
        cells[["area", "period", "label", "synthetic", "residual"]],
        chart=Chart(
            (Layer("points", "synthetic", "residual", label="label"),),
            N_("Prediction from the covariates"),
            N_("Standardised residual"),
            level=0,
        ),
        notes=(
            Message(
                "residual-spread",
                "Residuals should form an even band around 0, with about 5% beyond ±2. Here "
                "{share:.1%} are.",
                share=np.mean(cells["residual"].abs() > 2),
            ),
        ),
    )


def _normality(cells: pd.DataFrame) -> Check:
    table = cells[["area", "period", "label", "residual"]].sort_values("residual")
    table["normal"] = special.ndtri((np.arange(len(table)) + 0.5) / len(table))
    return Check(
        "qq",
        phrase(N_("Q-Q plot of the residuals")),
        table.reset_index(drop=True),
        chart=Chart(
            (Layer("points", "normal", "residual", label="label"),),
            N_("Normal quantile"),
            N_("Standardised residual"),
            diagonal=True,
        ),
        notes=_note(
            N_(
                "Points far from the diagonal mean that the intervals may mislead. A "
                "transformation often helps."
            )
        ),
    )


def _brown(cells: pd.DataFrame) -> Check:
    """W = Σ (direct − model)² / (ψ + MSE), against χ² with a degree of freedom per estimate."""
    table = cells.groupby("period", sort=False)["gap"].agg(statistic="sum", df="size").reset_index()
    table["p"] = special.chdtrc(table["df"], table["statistic"])
    verdict = (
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
    headings = {"statistic": N_("Statistic"), "df": N_("Degrees of freedom"), "p": N_("p-value")}
    return Check(
        "brown",
        phrase(N_("Brown's goodness-of-fit test")),
        table,
        headings=_with_period(table) | headings,
        formats={"statistic": ",.1f", "df": ",.0f", "p": ".3f"},
        notes=_note(verdict),
    )


def _spatial_pattern(cells: pd.DataFrame, graph: Graph) -> Check:
    rows = []
    for period, rows_then in cells.groupby("period", sort=False):
        weights = graph.subset(pd.Index(rows_then["area"])).standardised()
        found = moran(rows_then["residual"].to_numpy(), weights)
        rows.append((period, found.statistic, found.expected, found.p))
    table = pd.DataFrame(rows, columns=["period", "moran", "expected", "p"])
    if table["p"].isna().all():
        verdict = N_("Too few sampled areas are neighbours for this test.")
    elif ((table["p"] < _SIGNIFICANT / len(table)) & (table["moran"] > table["expected"])).any():
        verdict = N_(
            "Neighbours are alike in ways that the covariates miss. The spatial Fay–Herriot model "
            "makes use of that."
        )
    else:
        verdict = N_("Beyond what the covariates explain, neighbours are not clearly alike.")
    headings = {"moran": N_("Moran's I"), "expected": N_("Expected"), "p": N_("p-value")}
    return Check(
        "moran",
        phrase(N_("Moran's I of the residuals")),
        table,
        headings=_with_period(table) | headings,
        formats=dict.fromkeys(headings, ".3f"),
        notes=_note(verdict),
    )


def _with_period(table: pd.DataFrame) -> dict[str, str]:
    return {"period": N_("Period")} if len(table) > 1 else {}
