"""Reports the shared effects, the areas' spreads and the check of the errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...messages import N_, Message
from ...results.check_builders import Column, table_check
from ...results.checks import Check
from ...results.output import AREA_LEVEL, Output
from ...runtime.runtime import Runtime
from ..areas import AreaModel
from ..borrowing import BestModel, looks_normal
from ..excess import LARGEST_FACTOR, ErrorCheck
from ..fits.shared import SharedModel
from ..problem import Problem
from .cautions import INEQUALITY

# With fewer records in the median sampled area, the check sees little of areas' inequality.
_FEWEST_RECORDS = 10


def with_borrowing(
    output: Output,
    problem: Problem,
    runtime: Runtime,
    model: BestModel,
    checked: Mapping[str, ErrorCheck],
) -> Output:
    """The output of an EB method, with these in its fit and checks."""
    fit, factor = dict(output.fit), model.nested.transform.textbook_scale[1] ** 2
    found = {each.fit.region.name: _described(each, factor) for each in model.regions}
    if "regions" in fit:
        fit["regions"] = {name: own | found[name] for name, own in fit["regions"].items()}
    fit |= found.get("", {})
    _limit_grades(problem, runtime, model, checked)
    if not checked:
        return replace(output, fit=fit)
    fit["error_check"] = {name: _figures(problem, check) for name, check in checked.items()}
    checks = [_error_check(fit["error_check"])] if runtime.diagnose else []
    return replace(output, fit=fit, checks=(*output.checks, *checks))


def _limit_grades(
    problem: Problem, runtime: Runtime, model: BestModel, checked: Mapping[str, ErrorCheck]
) -> None:
    """Where the laboratory finds intervals too narrow, and the errors cannot show it."""
    if beyond := [name for name, check in checked.items() if check.factor >= LARGEST_FACTOR]:
        reason = Message(
            "errors-beyond-check",
            "The survey's areas stray much further from the model than its errors allow.",
        )
        runtime.warn(reason)
        runtime.cap_grades(reason, indicator=beyond)
    unequal = [item.name for item in problem.estimands if item.kind in INEQUALITY]
    if not unequal or all(map(looks_normal, model.nested.fits)):
        return
    records = np.unique(problem.area[problem.area >= 0], return_counts=True)[1]
    sparse = not checked or np.median(records) < _FEWEST_RECORDS
    if unchecked := [name for name in unequal if sparse or name not in checked]:
        reason = Message(
            "inequality-unchecked",
            "Its error was not checked against the survey, and is often too small for inequality.",
        )
        runtime.cap_grades(reason, indicator=unchecked)
    reason = Message(
        "inequality-of-large-areas",
        "Inequality in large areas depends on a few very high incomes, which a survey may miss.",
    )
    runtime.cap_grades(reason, indicator=unequal, level=set(problem.places.level) - {AREA_LEVEL})


def _described(model: AreaModel, factor: float) -> dict[str, Any]:
    described = {}
    if model.shared:
        described["effect_variances"] = _variances(model.shared, factor)
    if model.spread and model.spread.model:
        described["spread_variances"] = _variances(model.spread.model, 1.0)
    return described


def _variances(model: SharedModel, factor: float) -> dict[str, Any]:
    shared = zip(model.sharing.names, (model.variances * factor).tolist(), strict=True)
    power = {"size_power": model.size_law.power} if model.size_law else {}
    return {"own": float(model.own * factor), **power, "shared": dict(shared)}


def _figures(problem: Problem, check: ErrorCheck) -> dict[str, float]:
    sampled = np.unique(problem.area[problem.area >= 0])
    found = {"areas": check.areas, "excess": check.excess, "factor": check.factor}
    return found | {"sampled_factor": float(np.median(check.factors[sampled]))}


def _error_check(figures: Mapping[str, dict[str, float]]) -> Check:
    table = pd.DataFrame([{"indicator": name, **each} for name, each in figures.items()])
    columns: dict[str, Column] = {
        "indicator": N_("Indicator"),
        "areas": (N_("Areas"), ",.0f"),
        "excess": (N_("Excess"), "+.1f"),
        "factor": (N_("Factor, unsampled areas"), ".2f"),
        "sampled_factor": (N_("Median factor, sampled areas"), ".2f"),
    }
    note = Message(
        "error-check-note",
        "Each sampled area's survey figure is set against a prediction made without its sample. "
        "The excess is how much further they lie apart than in surveys simulated from the model, "
        "in standard deviations. The published errors have been multiplied by the factors.",
    )
    return table_check("error-check", N_("Errors against the survey"), table, columns, note)
