"""The table of the covariates' effects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...messages import Message
from ...results.check_builders import coefficients_check
from ...results.checks import Check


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
