"""The model's choices, coefficients and variances, on the scale on which textbooks write them."""

from __future__ import annotations

from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.base import hints
from ...analysis.model import Model
from ...messages import N_, Message, examples, phrase
from ...results.check_builders import Column, coefficients_check, table_check
from ...results.checks import Check
from ..choices import Choice
from ..fits.sample import Array
from ..fits.transforms import Transform
from ..model import RegionFit, UnitModel
from .regional import by_region

_OTHER_VALUES = {"probit": N_("Probit"), "gibbs": N_("Gibbs sampling")}


def textbook_coefficients(fit: RegionFit, transform: Transform, beta: Array) -> Array:
    """Coefficients (the last axis) of the covariates as given, for y, log(y + c) or Box-Cox."""
    offset, factor = transform.textbook_scale
    converted = factor * beta @ fit.region.predictors.to_original.T
    converted[..., 0] += offset
    return converted


def _terms(names: Any, estimate: Array, covariance: Array) -> pd.DataFrame:
    return pd.DataFrame({"term": names, "estimate": estimate, "se": np.sqrt(covariance.diagonal())})


def _coefficients(fit: RegionFit, transform: Transform) -> pd.DataFrame:
    matrix = fit.region.predictors.to_original * transform.textbook_scale[1]
    estimate = textbook_coefficients(fit, transform, fit.fit.beta)
    return _terms(fit.region.covariates.names, estimate, matrix @ fit.covariance @ matrix.T)


def _alpha(fit: RegionFit) -> pd.DataFrame:
    if not (fit.heteroscedasticity and fit.region.predictors.alpha):
        return pd.DataFrame()
    model, kept = fit.heteroscedasticity.alpha, fit.heteroscedasticity.alpha.kept
    names = np.array(fit.region.predictors.alpha.names)[kept]
    return _terms(names, model.alpha[kept], model.covariance[np.ix_(kept, kept)])


def _figures(fit: RegionFit, transform: Transform) -> dict[str, float]:
    sample, variances = fit.sample, fit.fit.variances
    rows, columns = sample.x.shape

    def variance(values: Array) -> float:
        return float(np.cov(values, aweights=sample.weight, ddof=0))

    if transform.kind == "probit":
        r_squared = variance(fit.fitted) / (variance(fit.fitted) + variances.total)
    else:
        r_squared = 1 - variance(fit.response - fit.fitted) / (variance(fit.response) or np.nan)
    scaled = np.array(astuple(variances)) * transform.textbook_scale[1] ** 2
    return {
        "records": rows,
        "areas": len(sample.area_starts),
        "clusters": len(sample.cluster_area) * sample.cluster_effects,
        "r_squared": r_squared,
        "adjusted_r_squared": 1 - (1 - r_squared) * (rows - 1) / (rows - columns),
        **dict(zip(("sigma2u", "sigma2v", "sigma2e"), scaled.tolist(), strict=True)),
    }


def describe_fit(model: UnitModel) -> dict[str, Any]:
    """``Output.fit``. With a model for each region, their parameters are under ``regions``."""
    transform, choice = model.transform, model.choice
    described: dict[str, Any] = {"transform": choice.value}
    if transform.kind in ("log", "box-cox"):
        described |= {"shift": transform.shift, "lambda": transform.power}
    if transform.heaps:
        described["heaps"] = list(transform.heaps.amounts)
    reason = {"transform": str(choice.reason)}
    regions = {fit.region.name: _describe_region(fit, transform) for fit in model.fits}
    if national := regions.get(""):
        return described | national | {"reasons": reason | national["reasons"]}
    return described | {"reasons": reason, "regions": regions}


def _describe_region(fit: RegionFit, transform: Transform) -> dict[str, Any]:
    terms = _coefficients(fit, transform).set_index("term")
    described: dict[str, Any] = {
        **{choice.setting: choice.value for choice in fit.choices},
        "reasons": {choice.setting: str(choice.reason) for choice in fit.choices},
        "coefficients": terms["estimate"].to_dict(),
        "standard_errors": terms["se"].to_dict(),
        **fit.region.selection.fit,
        **_figures(fit, transform),
    }
    if fit.fit.loglik is not None:
        (rows, columns), restricted = fit.sample.x.shape, fit.fitter.method == "reml"
        change = (rows - columns * restricted) * np.log(transform.textbook_scale[1])
        change += restricted * np.log(fit.region.predictors.scale).sum()
        described["loglik"] = float(fit.fit.loglik - change)
    if fit.size_law:
        described |= {"size_power": fit.size_law.power, "typical_size": fit.size_law.typical}
    if fit.distribution.freedom:
        described["degrees_of_freedom"] = fit.distribution.freedom
    if fit.heteroscedasticity:
        described["alpha"] = _alpha(fit).set_index("term")["estimate"].to_dict()
        described["alpha_r_squared"] = fit.heteroscedasticity.alpha.r_squared
    return described


def parameter_checks(model: UnitModel) -> list[Check]:
    """Choices, goodness of fit, variance shares, coefficients and the alpha model."""
    checks = [_choices(model), _goodness(model), _variances(model)]
    table = by_region(model, lambda fit: _coefficients(fit, model.transform))
    title, note = N_("Coefficients"), _scale_note(model.transform)
    checks.append(coefficients_check("coefficients", title, table, note, statistic="t"))
    if any(fit.heteroscedasticity for fit in model.fits):
        note = Message(
            "alpha-note",
            "A positive coefficient means a wider spread of welfare among like households. yhat "
            "is predicted welfare on the model's scale, measured from typical welfare.",
        )
        table = by_region(model, _alpha)
        checks.append(coefficients_check("alpha", N_("Alpha model"), table, note, statistic="t"))
    return checks


def _scale_note(transform: Transform) -> Message:
    if transform.kind == "probit":
        return Message("scale-probit", "The model explains the probit of the chance of a 1.")
    if transform.kind == "none":
        return Message("scale-none", "The model explains welfare itself.")
    if transform.power:
        return Message(
            "scale-box-cox",
            "The model explains the Box-Cox transformation of welfare, with λ = {power:.3f} and a "
            "shift of {shift:,.6g}.",
            power=transform.power,
            shift=transform.shift,
        )
    return Message(
        "scale-log",
        "The model explains the logarithm of welfare, with a shift of {shift:,.6g}.",
        shift=transform.shift,
    )


def _said(choice: Choice) -> Message:
    info = Model.model_fields[choice.setting]
    return Message(
        "choice",
        "{setting}: {value}. {reason}",
        setting=phrase(info.title or ""),
        value=phrase({**hints(info).choices, **_OTHER_VALUES}[choice.value]),
        reason=choice.reason,
    )


def _choices(model: UnitModel) -> Check:
    notes = [_said(model.choice), _scale_note(model.transform)]
    if heaps := model.transform.heaps:
        heaped = Message(
            "choice-heaps",
            "Many households report exactly the same amount: {amounts}. The scale is stretched "
            "there, so that simulated households heap up too.",
            amounts=examples(f"{amount:.10g}" for amount in heaps.amounts),
        )
        notes.append(heaped)
    shared = [c for c in model.fits[0].choices if all(c in fit.choices for fit in model.fits)]
    notes += map(_said, shared)
    notes += [f.region.about(_said(c)) for f in model.fits for c in f.choices if c not in shared]
    return Check("choices", phrase(N_("What was chosen, and why")), notes=tuple(notes))


def _goodness(model: UnitModel) -> Check:
    table = by_region(model, lambda fit: pd.DataFrame([_figures(fit, model.transform)]))
    columns = {
        "records": (N_("Records"), ",.0f"),
        "areas": (N_("Areas"), ",.0f"),
        **({"clusters": (N_("Clusters"), ",.0f")} if table["clusters"].any() else {}),
        "r_squared": (N_("R²"), ".3f"),
        "adjusted_r_squared": (N_("Adjusted R²"), ".3f"),
    }
    note = Message(
        "r-squared-note",
        "R² is the share of the variation between households that the covariates explain.",
    )
    return table_check("fit", N_("Goodness of fit"), table[["region", *columns]], columns, note)


def _variances(model: UnitModel) -> Check:
    def rows(fit: RegionFit) -> pd.DataFrame:
        variances = np.array(astuple(fit.fit.variances))
        table = pd.DataFrame(
            {
                "source": [N_("Between areas"), N_("Between clusters"), N_("Between households")],
                "variance": variances * model.transform.textbook_scale[1] ** 2,
                "share": variances / variances.sum(),
            }
        )
        return table[[fit.sample.area_effects, fit.sample.cluster_effects, True]]

    columns: dict[str, Column] = {
        "source": N_("Variation"),
        "variance": (N_("Variance"), ".4g"),
        "share": (N_("Share of the total"), ".1%"),
    }
    note = Message(
        "variances-note",
        "What the covariates leave unexplained. The smaller the share between areas, the better "
        "the estimates of areas with little or no sample. Census means by area often reduce it.",
    )
    title, table = N_("Variance shares"), by_region(model, rows)
    return table_check("variances", title, table, columns, note, translated=("source",))
