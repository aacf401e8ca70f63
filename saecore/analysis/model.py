"""The ``[model]`` table: options shared by the families of methods, joined to each one's own."""

from __future__ import annotations

from typing import Literal

from .area import AREA_METHODS, AreaOptions
from .base import Section, setting
from .covariates import CovariateOptions
from .unit import UNIT_METHODS, UnitOptions, parse_alpha_term

MODEL_METHODS = UNIT_METHODS + AREA_METHODS


class _SharedOptions(Section):
    transform: Literal["auto", "none", "log", "log-shift", "box-cox", "arcsine"] = setting(
        "auto",
        "Transformation",
        "The scale on which the model is fitted. For area-level models, automatic means none for a "
        "ready table, and a logit or log link for survey records.",
        choices={
            "auto": "Automatic",
            "none": "None",
            "log": "Logarithm",
            "log-shift": "Logarithm with a fitted shift",
            "box-cox": "Box-Cox",
            "arcsine": "Arcsine (shares, area-level models)",
        },
        methods=MODEL_METHODS,
        place="expert",
    )
    shift: float = setting(
        0.0,
        "Shift",
        "Added to welfare before the plain logarithm is taken.",
        methods=UNIT_METHODS,
        place="expert",
    )
    fit: Literal["auto", "reml", "ml", "henderson", "moments", "adjusted-reml"] = setting(
        "auto",
        "Fitting method",
        "How the model's variances are estimated.",
        choices={
            "auto": "Automatic",
            "reml": "Restricted maximum likelihood (REML)",
            "ml": "Maximum likelihood",
            "henderson": "Henderson III",
            "moments": "Moments",
            "adjusted-reml": "Adjusted REML (area-level models)",
        },
        methods=MODEL_METHODS,
        place="expert",
    )
    bootstrap: int = setting(
        200,
        "Bootstrap replicates",
        "Used for errors where there is no formula; 0 gives no errors.",
        methods=UNIT_METHODS,
        place="expert",
        ge=0,
        le=100_000,
    )


# Pydantic lists the last base's fields first.
class Model(AreaOptions, UnitOptions, _SharedOptions, CovariateOptions):
    """The model behind unit-level and area-level methods."""

    def refines(self, key: str) -> bool:
        """Whether a refinement of the EB methods is set, or left to a wholly automatic model."""
        automatic = self.transform == self.residuals == "auto"
        return getattr(self, key) == "yes" or (getattr(self, key) == "auto" and automatic)

    @property
    def variables(self) -> list[str]:
        """Every variable that a model may read from the census's records."""
        names = [*self.covariates, *(name for each in self.regions for name in each.covariates)]
        names += [parse_alpha_term(term)[0] for term in self.alpha]
        names += [*self.post_strata, *(self.candidates if self.suggest != "none" else ())]
        return list(dict.fromkeys(filter(None, names)))
