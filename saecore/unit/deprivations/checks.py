"""Where each deprivation comes from, and its model: as checks, and as the record of the fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...messages import N_, Message
from ...results.check_builders import Column, coefficients_check, table_check
from ...results.checks import Check
from ..indices import AREA_INDEX
from .locations import Locations
from .model import STANDINGS, Fitted, correlation
from .problem import BinaryProblem


def describe_models(
    problem: BinaryProblem, locations: Locations, fits: Sequence[Fitted]
) -> dict[str, Any]:
    """As JSON data."""
    measure = problem.measure
    return {
        "weights": dict(zip(measure.names, measure.weights, strict=True)),
        "kept": [measure.names[place] for place in problem.kept],
        "modelled": {
            measure.names[place]: {
                "coefficients": _coefficients(problem, fit).set_index("term")["estimate"].to_dict(),
                "effect_sd": dict(zip(locations.names, fit.posterior.sd.tolist(), strict=True)),
            }
            for place, fit in zip(problem.modelled, fits, strict=True)
        },
        "effect_correlation": correlation(fits),
    }


def model_checks(
    problem: BinaryProblem, locations: Locations, fits: Sequence[Fitted]
) -> Iterator[Check]:
    """The deprivations side by side, then each model's coefficients."""
    yield _sources(problem)
    for place, fit in zip(problem.modelled, fits, strict=True):
        name = problem.measure.names[place]
        spreads = [
            Message("effect-sd", "{sd:.2f} for “{level}”", level=level, sd=sd)
            for level, sd in zip(locations.names, fit.posterior.sd.tolist(), strict=True)
        ]
        yield coefficients_check(
            f"deprivation-model:{name}",
            Message("deprivation-model", "The model of {column}", column=name),
            _coefficients(problem, fit),
            Message(
                "deprivation-model-note",
                "A logistic regression: a positive coefficient makes it likelier. Standard "
                "deviations of the location effects: {spreads}.",
                spreads=spreads,
            ),
        )


def _sources(problem: BinaryProblem) -> Check:
    measure, population = problem.measure, problem.common.census.population
    in_census = np.full(len(measure.names), np.nan)
    in_census[problem.kept] = population @ problem.rates / population.sum()
    table = pd.DataFrame(
        {
            "deprivation": measure.names,
            "weight": measure.weights,
            "source": np.where(np.isnan(in_census), N_("Predicted"), N_("Census")),
            "survey": np.average(problem.deprived, axis=0, weights=problem.records.persons),
            "census": in_census,
        }
    )
    columns: dict[str, Column] = {
        "deprivation": N_("Deprivation"),
        "weight": (N_("Weight in the score"), ".3f"),
        "source": N_("Source"),
        "survey": (N_("Deprived in the survey"), ".1%"),
        "census": (N_("Deprived in the census"), ".1%"),
    }
    note = N_(
        "A deprivation that is taken from the census should be about as common there as in the "
        "survey. If the two asked differently, hide it from the census so that it is predicted."
    )
    title = N_("Where each deprivation comes from")
    return table_check("deprivations", title, table, columns, note, translated=("source",))


def _coefficients(problem: BinaryProblem, fit: Fitted) -> pd.DataFrame:
    """For the regressors as they were given, not standardised."""
    regressors, width, count = problem.regressors, len(problem.names), len(fit.posterior.beta)
    shared = [*STANDINGS[1:], *([] if fit.index is None else [AREA_INDEX])]
    earlier = [problem.measure.names[at] for at in problem.modelled[: count - width - len(shared)]]
    back = np.diag(np.r_[1 / regressors.scale, np.ones(count - width)])
    back[0, :width] -= regressors.centre / regressors.scale
    return pd.DataFrame(
        {
            "term": [*problem.names, *earlier, *shared],
            "estimate": back @ fit.posterior.beta,
            "se": np.sqrt(np.diag(back @ fit.posterior.covariance @ back.T)),
        }
    )
