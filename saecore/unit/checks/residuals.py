"""Residual and Q-Q plots for households and locations, and outliers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...messages import N_, Message, phrase
from ...results.check_builders import Column, qq_check, table_check
from ...results.checks import Chart, Check, Layer
from ..fits.distributions import standardised
from ..fits.sample import Array, totals
from ..model import RegionFit, UnitModel
from .regional import by_region

POINTS = 2000
QUANTILES = 200
OUTLIERS_SHOWN = 50
OUTLYING_RESIDUAL = 4.0
# In multiples of the mean leverage, and of the Cook's distance 4/n that is often flagged.
OUTLYING_INFLUENCE = 10.0


def residual_checks(model: UnitModel) -> list[Check]:
    """Those that the model has residuals for."""
    checks = []
    if model.transform.kind != "probit":
        households = by_region(model, lambda fit: _households(fit, model))
        title = N_("Q-Q plot of household residuals")
        errors = households["residual"].dropna().to_numpy()
        checks += [_residual_plot(households), _qq("household-qq", title, errors)]
        checks.append(_outliers(households))
    if len(areas := _located(model, "area_effects", _areas)):
        title = N_("Q-Q plot of area effects")
        checks += [_area_plot(areas), _qq("area-qq", title, areas["standardised"].to_numpy())]
    if len(clusters := _located(model, "cluster_effects", _clusters)):
        title = N_("Q-Q plot of cluster effects")
        scores = clusters["standardised"].to_numpy()
        checks += [_cluster_plot(clusters), _qq("cluster-qq", title, scores)]
    return checks


def _households(fit: RegionFit, model: UnitModel) -> pd.DataFrame:
    records, sample, known = fit.region.records, fit.sample, ~np.isnan(fit.residuals)
    residual = np.full(len(records), np.nan)
    residual[known] = standardised(fit.residuals[known], sample.weight[known])
    design = sample.x * np.sqrt(sample.precision)[:, None]
    leverage = np.sum(design @ np.linalg.inv(design.T @ design) * design, axis=1)
    free = np.maximum(1 - leverage, 1e-9)
    (rows, columns), (offset, factor) = sample.x.shape, model.transform.textbook_scale
    studentised = residual / np.sqrt(free)
    cook = studentised**2 * leverage / (free * columns)
    outlying = (np.abs(studentised) > OUTLYING_RESIDUAL) | (
        np.fmax(leverage / columns, cook / 4) * rows > OUTLYING_INFLUENCE
    )
    return pd.DataFrame(
        {
            "row": records.row + 1,
            "area": records.areas[records.area],
            "welfare": records.welfare,
            "fitted": offset + factor * fit.fitted,
            "residual": residual,
            "studentised": studentised,
            "leverage": leverage,
            "cook": cook,
            "outlying": outlying,
        }
    )


def _residual_plot(households: pd.DataFrame) -> Check:
    ordered = households[["fitted", "residual"]].dropna().sort_values("fitted", kind="stable")
    shown = ordered.iloc[:: -(-len(ordered) // POINTS)]
    bands = ordered.groupby(np.arange(len(ordered)) * min(20, len(ordered) // 20) // len(ordered))
    trend = bands.mean().rename(columns={"residual": "mean"})
    layers = (
        Layer("points", "fitted", "residual", name=N_("Households")),
        Layer("line", "fitted", "mean", name=N_("Mean")),
    )
    note = Message(
        "residuals-note",
        "The cloud should be level and equally wide throughout. If it bends or fans out, draw "
        "errors by level of predicted welfare or use an alpha model. Shown: {shown:,} of "
        "{count:,}.",
        shown=len(shown),
        count=len(ordered),
    )
    return Check(
        "residuals",
        phrase(N_("Household residuals")),
        pd.concat([shown, trend], ignore_index=True),
        formats={"residual": ".2f", "mean": ".2f"},
        chart=Chart(layers, N_("Predicted, on the model's scale"), N_("Residual"), level=0.0),
        notes=(note,),
        records=True,
    )


def _qq(key: str, title: str, scores: Array) -> Check:
    count = min(len(scores), QUANTILES)
    observed = np.quantile(scores, (np.arange(count) + 0.5) / count, method="hazen")
    note = Message(
        "qq-note", "Points on the line follow a normal law. Ends that bend away are heavier tails."
    )
    y = "observed", (N_("Observed quantile"), ".2f")
    return qq_check(key, title, pd.DataFrame({"observed": observed}), y, note)


def _outliers(households: pd.DataFrame) -> Check:
    found = households[households["outlying"]].sort_values("cook", ascending=False, kind="stable")
    columns: dict[str, Column] = {
        "row": (N_("Row"), "d"),
        "area": N_("Area"),
        "welfare": (N_("Welfare"), ",.2f"),
        "studentised": (N_("Studentised residual"), ".2f"),
        "leverage": (N_("Leverage"), ".4f"),
        "cook": (N_("Cook's distance"), ".4f"),
    }
    note = Message(
        "outliers-note",
        "Records with a very large residual, leverage or influence: {count:,}. The most "
        "influential come first. They stay in the model unless you list them under “Survey rows "
        "to leave out”; leave out only those that are mistakes.",
        count=len(found),
    )
    table, shown = found[["region", *columns]].head(OUTLIERS_SHOWN), columns if len(found) else {}
    return table_check("outliers", N_("Outliers"), table, shown, note, records=True)


def _located(
    model: UnitModel, kind: str, rows: Callable[[RegionFit, float], pd.DataFrame]
) -> pd.DataFrame:
    factor = model.transform.textbook_scale[1]
    tables = [rows(fit, factor) for fit in model.fits if getattr(fit.sample, kind)]
    tables = [table for table in tables if table["effect"].any()]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _scores(effects: Array, shrinkage: Array) -> Array:
    """Predicted effects on one scale: each has a variance in proportion to its shrinkage factor."""
    scores = effects / np.sqrt(np.maximum(shrinkage, 1e-12))
    return standardised(scores, np.ones(len(scores)))


def _areas(fit: RegionFit, factor: float) -> pd.DataFrame:
    records, effects = fit.region.records, fit.fit.effects
    first, counts = np.unique(fit.sample.area, return_index=True, return_counts=True)[1:]
    return pd.DataFrame(
        {
            "area": records.areas[records.area[first]],
            "n": counts,
            "effect": effects.area_mean * factor,
            "sd": effects.area_sd * factor,
            "gamma": effects.gamma,
            "standardised": _scores(effects.area_mean, effects.gamma * fit.sample.area_variance),
        }
    )


def _clusters(fit: RegionFit, factor: float) -> pd.DataFrame:
    sample, variances = fit.sample, fit.fit.variances
    own = fit.fit.cluster_effects(sample) - fit.fit.effects.area_mean[sample.cluster_area]
    noise = variances.household * sample.cluster_noise[0]
    return pd.DataFrame(
        {
            "n": totals(sample.cluster, np.ones(len(sample.x))),
            "effect": own * factor * (variances.cluster > 0),
            "standardised": _scores(own, variances.cluster / (variances.cluster + noise)),
        }
    )


def _effects_chart(label: str | None) -> Chart:
    layer = Layer("points", "n", "effect", label=label)
    return Chart((layer,), N_("Sample size"), N_("Effect"), log_x=True, level=0.0)


def _area_plot(areas: pd.DataFrame) -> Check:
    columns: dict[str, Column] = {
        "area": N_("Area"),
        "n": (N_("Sample size"), ",.0f"),
        "effect": (N_("Effect"), ".3f"),
        "gamma": (N_("Weight of its own sample"), ".2f"),
    }
    note = Message(
        "area-effects-note",
        "How much better or worse off each sampled area is than its covariates predict. Effects "
        "that rise or fall with the sample size point to a missing covariate, such as town size.",
    )
    chart = _effects_chart("area")
    return table_check("area-effects", N_("Area effects"), areas, columns, note, chart=chart)


def _cluster_plot(clusters: pd.DataFrame) -> Check:
    return Check(
        "cluster-effects",
        phrase(N_("Cluster effects")),
        clusters.iloc[:: -(-len(clusters) // POINTS)].reset_index(drop=True),
        formats={"n": ",.0f", "effect": ".3f"},
        chart=_effects_chart(None),
        records=True,
    )
