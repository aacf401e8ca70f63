"""The tables of a model's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...messages import N_, Message
from ...results.check_builders import Column, coefficients_check, table_check
from ...results.checks import Check

_HYPERPARAMETERS = {
    "sigma": N_("Spread between areas (σ)"),
    "phi": N_("Share of it that neighbours have in common (φ)"),
    "interaction_sigma": N_("Spread of an area's changes over time"),
    "interaction_phi": N_("Share of the changes that neighbours have in common"),
    "rho_structured": N_("Persistence of changes in common (ρ)"),
    "rho_independent": N_("Persistence of an area's own changes (ρ)"),
    "trend_sigma": N_("Size of the overall trend's steps"),
}


def coefficients(fits: Mapping[str, Mapping[str, Any]]) -> Check:
    """From a method's fit in each period."""
    rows = [
        (period, term, estimate, fit["standard_errors"][term])
        for period, fit in fits.items()
        for term, estimate in fit.get("coefficients", {}).items()
    ]
    table = pd.DataFrame(rows, columns=["period", "term", "estimate", "se"])
    return coefficients_check(
        "coefficients",
        Message("check-rate-coefficients", "Effects of the covariates"),
        table.astype({"estimate": float, "se": float}),
        Message(
            "check-rate-coefficients-note",
            "A coefficient is the change in the logarithm of the risk for one unit of the "
            "covariate, or against the commonest category.",
        ),
    )


def hyperparameters(fits: Mapping[str, Mapping[str, Any]]) -> Check:
    """Those of BYM2 or the space-time model, from its fit in each period."""
    rows = [
        (period, _HYPERPARAMETERS[name], fit[name], deviation)
        for period, fit in fits.items()
        for name, deviation in fit.get("deviations", {}).items()
    ]
    columns: dict[str, Column] = {
        "parameter": N_("Parameter"),
        "estimate": (N_("Estimate"), ".3f"),
        "se": (N_("Standard error"), ".3f"),
    }
    return table_check(
        "hyperparameters",
        Message("check-hyperparameters", "How rates vary"),
        pd.DataFrame(rows, columns=["period", *columns]),
        columns,
        Message(
            "check-hyperparameters-note",
            "Spreads are standard deviations of the logarithm of the risk. Shares and "
            "persistence run from 0 to 1.",
        ),
        translated=("parameter",),
    )
