"""Checks that describe the fitted models: variances, coefficients and the stepwise search."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...analysis.base import hints
from ...analysis.model import Model
from ...messages import N_, Message, phrase
from ...results.check_builders import Column, coefficients_check, table_check
from ...results.checks import Check
from ..fitting import FittedModel, FittedTarget

_SCALES = {
    "log": N_("The model was fitted to the logarithm of the estimates."),
    "arcsine": N_("The model was fitted to the arcsine of the square root of the estimates."),
}
_LINKS = {
    "logit": N_("The coefficients and the area variance are on the logit scale."),
    "log": N_("The coefficients and the area variance are on the logarithmic scale."),
}
_AVERAGED = N_("Averaged over the area variance, with coefficients shrunk towards 0")
_TREATMENTS = {
    "steadied": N_(
        "Sampling variances from small samples were pulled towards those of samples of like size."
    ),
    "smoothed": N_("Sampling variances were replaced by a smooth function of the sample size."),
}


def model_checks(fitted: FittedTarget, link: str | None) -> Iterator[Check]:
    """``link`` is that of a model over time."""
    yield _variances(fitted, link)
    yield _coefficients(fitted)
    if any(model.steps for model in fitted.models):
        yield _search(fitted)


def _own_period(model: FittedModel) -> str:
    return model.periods[0] if len(model.periods) == 1 else ""


def _variances(fitted: FittedTarget, link: str | None) -> Check:
    rows = []
    for model in fitted.models:
        found = model.prediction
        shared = {"region": model.region, "rho": np.nan if found.rho is None else found.rho}
        shared |= {key: found.likelihood[key] for key in ("aic", "bic")}
        if link in ("arh1", "independent"):
            for period, count, variance in zip(
                model.periods, model.sampled, found.variances, strict=True
            ):
                rows.append({**shared, "period": period, "sampled": count, "variance": variance})
        else:
            row = {"period": _own_period(model), "sampled": model.sampled.sum()}
            row |= {"lasting": found.variances[0]} if len(found.variances) == 2 else {}
            rows.append({**shared, **row, "variance": found.variances[-1]})
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    columns = {
        "sampled": (N_("Direct estimates"), ",.0f"),
        "lasting": (N_("Lasting area variance"), ",.4g"),
        "variance": (N_("Area variance"), ",.4g"),
        "rho": (N_("Correlation (ρ)"), ".3f"),
        "aic": (N_("AIC"), ",.1f"),
        "bic": (N_("BIC"), ",.1f"),
    }
    labels = {**hints(Model.model_fields["fit"]).choices, "averaged": _AVERAGED}
    note = Message(
        "area-variance-note",
        "The area variance is what the covariates leave unexplained. Fitting method: {fitting}.",
        fitting=[phrase(labels[fit]) for fit in sorted({model.fit for model in fitted.models})],
    )
    texts = (
        _SCALES.get(fitted.response.scale),
        *{_LINKS.get(model.prediction.link or "") for model in fitted.models},
        _TREATMENTS.get(fitted.response.treatment),
    )
    return table_check("model", N_("Model"), table, columns, note, *filter(None, texts))


def _coefficients(fitted: FittedTarget) -> Check:
    rows = []
    for model in fitted.models:
        found = model.prediction
        periods = model.periods if found.coefficients.ndim == 2 else (_own_period(model),)
        names = [fitted.target.design.names[column] for column in model.columns]
        values, errors = np.atleast_2d(found.coefficients, found.standard_errors)
        for period, *figures in zip(periods, values, errors, strict=True):
            rows += [(model.region, period, *row) for row in zip(names, *figures, strict=True)]
    table = pd.DataFrame(rows, columns=["region", "period", "term", "coefficient", "se"]).dropna()
    return coefficients_check("coefficients", N_("Coefficients"), table, estimate="coefficient")


def _search(fitted: FittedTarget) -> Check:
    covariates = fitted.target.design.covariates
    rows = [
        (
            model.region,
            _own_period(model),
            N_("Start") if step.term is None else N_("Added") if step.added else N_("Removed"),
            "" if step.term is None else covariates[step.term],
            step.criterion if np.isfinite(step.criterion) else np.nan,
        )
        for model in fitted.models
        for step in model.steps
    ]
    table = pd.DataFrame(rows, columns=["region", "period", "step", "covariate", "criterion"])
    columns: dict[str, Column] = {
        "step": N_("Step"),
        "covariate": N_("Covariate"),
        "criterion": (N_("Criterion"), ",.1f"),
    }
    note = N_(
        "Lower is better. The errors do not allow for this search, so with many "
        "candidates they are somewhat too small."
    )
    title = N_("Choice of covariates")
    return table_check("stepwise", title, table, columns, note, translated=("step",))
