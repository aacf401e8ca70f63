"""Checks that describe the fitted models: variances, coefficients and the stepwise search."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..analysis.base import hints
from ..analysis.model import Model
from ..messages import N_, Message, phrase
from ..results.checks import Check
from .fitting import Fitted, Part

_SCALES = {
    "log": N_("The model was fitted to the logarithm of the estimates."),
    "arcsine": N_("The model was fitted to the arcsine of the square root of the estimates."),
}
_TREATMENTS = {
    "steadied": N_(
        "Sampling variances from small samples were pulled towards those of samples of like size."
    ),
    "smoothed": N_("Sampling variances were replaced by a smooth function of the sample size."),
}


def model_checks(fitted: Fitted, link: str | None) -> Iterator[Check]:
    """``link`` is that of a model over time."""
    yield _variances(fitted, link)
    yield _coefficients(fitted)
    if any(part.steps for part in fitted.parts):
        yield _search(fitted)


def _scope(table: pd.DataFrame) -> dict[str, str]:
    """Headings for the region and period, where they tell rows apart."""
    headings = {"region": N_("Region"), "period": N_("Period")}
    return {key: text for key, text in headings.items() if (table[key] != "").any()}


def _own_period(part: Part) -> str:
    return part.periods[0] if len(part.periods) == 1 else ""


def _variances(fitted: Fitted, link: str | None) -> Check:
    rows = []
    for part in fitted.parts:
        found = part.prediction
        shared = {"region": part.region, "rho": np.nan if found.rho is None else found.rho}
        shared |= {key: found.likelihood[key] for key in ("aic", "bic")}
        if link in ("arh1", "independent"):
            for period, count, variance in zip(
                part.periods, part.sampled, found.variances, strict=True
            ):
                rows.append({**shared, "period": period, "sampled": count, "variance": variance})
        else:
            row = {"period": _own_period(part), "sampled": part.sampled.sum()}
            row |= {"lasting": found.variances[0]} if len(found.variances) == 2 else {}
            rows.append({**shared, **row, "variance": found.variances[-1]})
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    headings = {
        "sampled": N_("Direct estimates"),
        "lasting": N_("Lasting area variance"),
        "variance": N_("Area variance"),
        "rho": N_("Correlation (ρ)"),
        "aic": N_("AIC"),
        "bic": N_("BIC"),
    }
    labels = hints(Model.model_fields["fit"]).choices
    texts = (_SCALES.get(fitted.prepared.scale), _TREATMENTS.get(fitted.prepared.treatment))
    return Check(
        "model",
        phrase(N_("Model")),
        table,
        headings=_scope(table) | {key: text for key, text in headings.items() if key in table},
        formats={"sampled": ",.0f", "lasting": ",.4g", "variance": ",.4g", "rho": ".3f"}
        | dict.fromkeys(("aic", "bic"), ",.1f"),
        notes=(
            Message(
                "area-variance-note",
                "The area variance is what the covariates leave unexplained. Fitting method: "
                "{fitting}.",
                fitting=[
                    phrase(labels[fit]) for fit in sorted({part.fit for part in fitted.parts})
                ],
            ),
            *(phrase(text) for text in texts if text),
        ),
    )


def _coefficients(fitted: Fitted) -> Check:
    rows = []
    for part in fitted.parts:
        found = part.prediction
        periods = part.periods if found.coefficients.ndim == 2 else (_own_period(part),)
        names = [fitted.target.design.names[column] for column in part.columns]
        values, errors = np.atleast_2d(found.coefficients, found.standard_errors)
        for period, *figures in zip(periods, values, errors, strict=True):
            rows += [(part.region, period, *row) for row in zip(names, *figures, strict=True)]
    table = pd.DataFrame(rows, columns=["region", "period", "term", "coefficient", "se"]).dropna()
    table["z"] = (table["coefficient"] / table["se"]).astype(float)
    table["p"] = 2 * special.ndtr(-table["z"].abs())
    headings = {
        "term": N_("Covariate"),
        "coefficient": N_("Coefficient"),
        "se": N_("Standard error"),
        "z": N_("z"),
        "p": N_("p-value"),
    }
    return Check(
        "coefficients",
        phrase(N_("Coefficients")),
        table.reset_index(drop=True),
        headings=_scope(table) | headings,
        formats={"coefficient": ",.4g", "se": ",.4g", "z": ".2f", "p": ".3f"},
    )


def _search(fitted: Fitted) -> Check:
    covariates = fitted.target.design.covariates
    rows = [
        (
            part.region,
            _own_period(part),
            N_("Start") if step.term is None else N_("Added") if step.added else N_("Removed"),
            "" if step.term is None else covariates[step.term],
            step.criterion if np.isfinite(step.criterion) else np.nan,
        )
        for part in fitted.parts
        for step in part.steps
    ]
    table = pd.DataFrame(rows, columns=["region", "period", "step", "covariate", "criterion"])
    headings = {"step": N_("Step"), "covariate": N_("Covariate"), "criterion": N_("Criterion")}
    return Check(
        "stepwise",
        phrase(N_("Choice of covariates")),
        table,
        headings=_scope(table) | headings,
        formats={"criterion": ",.1f"},
        translated=("step",),
        notes=(
            phrase(
                N_(
                    "Lower is better. The errors do not allow for this search, so with many "
                    "candidates they are somewhat too small."
                )
            ),
        ),
    )
