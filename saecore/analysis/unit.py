"""The part of ``[model]`` that only unit-level methods heed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

from .base import Section, setting

UNIT_METHODS = ("unit",)

_ALPHA_TERM = re.compile(r"(?:(.+?)\s*\*\s*)?yhat(\^2)?")


def parse_alpha_term(text: str) -> tuple[str, int]:
    """The covariate of a term such as ``rooms*yhat`` (empty for none), and its power of ŷ."""
    found = _ALPHA_TERM.fullmatch(text.strip())
    return (found[1] or "", 2 if found[2] else 1) if found else (text, 0)


def alpha_term(covariate: str, power: int) -> str:
    """The inverse of ``parse_alpha_term``."""
    return "*".join(filter(None, (covariate, ("", "yhat", "yhat^2")[power])))


def alpha_terms(covariates: Sequence[str]) -> list[str]:
    """Every term that an alpha model can make of some covariates."""
    return [alpha_term(name, power) for name in ("", *covariates) for power in range(3)][1:]


class Trimming(Section):
    """Limits on what ELL draws, as in PovMap."""

    beta: float = setting(
        0.0,
        "Coefficients",
        "The share of the most extreme draws of the coefficients to leave out, such as 0.05.",
        ge=0,
        le=0.5,
    )
    alpha: float = setting(
        0.0,
        "Alpha model's coefficients",
        "The share of the most extreme draws of the alpha model's coefficients to leave out.",
        ge=0,
        le=0.5,
    )
    location: float | None = setting(
        None, "Location effects", "Draw none beyond this many standard deviations.", ge=1
    )
    household: float | None = setting(
        None, "Household errors", "Draw none beyond this many standard deviations.", ge=1
    )
    lowest: float | None = setting(
        None, "Lowest welfare", "Imputed welfare below this amount is raised to it."
    )
    highest: float | None = setting(
        None, "Highest welfare", "Imputed welfare above this amount is lowered to it."
    )
    to_survey: bool = setting(
        False,
        "Keep to the survey's ranges",
        "Errors and welfare with no limit set here stay within the range seen in the survey.",
    )


class UnitOptions(Section):
    """Options of the nested-error model and its simulation."""

    residuals: Literal["auto", "normal", "t", "empirical", "empirical-by-level"] = setting(
        "auto",
        "Law of the errors",
        "How household errors are distributed.",
        choices={
            "auto": "Automatic",
            "normal": "Normal",
            "t": "Student's t",
            "empirical": "As the residuals are",
            "empirical-by-level": "As the residuals are, by level of predicted welfare",
        },
        methods=UNIT_METHODS,
        place="expert",
    )
    effects: Literal["auto", "area", "cluster", "area-and-cluster", "none"] = setting(
        "auto",
        "Location effects",
        "What households share with their neighbours beyond the covariates.",
        choices={
            "auto": "Automatic",
            "area": "An effect for each area",
            "cluster": "An effect for each cluster",
            "area-and-cluster": "Both (the two-fold model)",
            "none": "None",
        },
        methods=UNIT_METHODS,
        place="expert",
    )
    area_index: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Area's index as a covariate",
        "The census's mean predicted welfare in each area. With an automatic transformation, it "
        "enters if it is significant.",
        choices={"auto": "Automatic", "yes": "Yes", "no": "No"},
        methods=UNIT_METHODS,
        place="expert",
    )
    squared_index: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Squared index as a covariate",
        "The square of each household's predicted welfare, which lets the model bend. With an "
        "automatic transformation, it enters if it is significant.",
        choices={"auto": "Automatic", "yes": "Yes", "no": "No"},
        methods=UNIT_METHODS,
        place="expert",
    )
    area_variance: Literal["auto", "equal", "by-size"] = setting(
        "auto",
        "Variance of area effects",
        "Small areas often stray further from the model than cities. With an automatic "
        "transformation, the survey tells by how much.",
        choices={"auto": "Automatic", "equal": "The same for all", "by-size": "Falls with size"},
        methods=("census-eb", "molina-rao"),
        place="expert",
    )
    shared_effects: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Effects shared by nearby areas",
        "Areas borrow from their coarser areas and neighbours. Automatic means yes if the "
        "transformation and the law of the errors are automatic, and the survey supports it.",
        choices={"auto": "Automatic", "yes": "Yes", "no": "No"},
        methods=("census-eb", "molina-rao"),
        place="expert",
    )
    area_spread: Literal["auto", "yes", "no"] = setting(
        "auto",
        "A spread for each area",
        "Like households may be more unequal in some areas. Automatic means yes if the "
        "transformation and the law of the errors are automatic, and the survey supports it.",
        choices={"auto": "Automatic", "yes": "Yes", "no": "No"},
        methods=("census-eb", "molina-rao"),
        place="expert",
    )
    error_check: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Check errors against the survey",
        "Errors grow if the survey's areas stray further than the model expects. Automatic means "
        "yes if the transformation and the law of the errors are automatic.",
        choices={"auto": "Automatic", "yes": "Yes", "no": "No"},
        methods=("census-eb", "molina-rao"),
        place="expert",
    )
    skewed_intervals: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Skewed intervals",
        "Intervals reach further on the side where errors are larger. Automatic means yes if the "
        "transformation and the law of the errors are automatic.",
        choices={"auto": "Automatic", "yes": "Yes", "no": "No"},
        methods=("census-eb", "molina-rao"),
        place="expert",
    )
    alpha: tuple[str, ...] = setting(
        (),
        "Alpha model",
        "Terms that explain the variance of household errors: x, x*yhat, x*yhat^2, yhat or yhat^2.",
        column="any",
        of="covariates",
        methods=UNIT_METHODS,
        place="expert",
    )
    draws: int = setting(
        100,
        "Simulated censuses",
        "ELL's replications; for EB, the draws for indicators that have no closed form.",
        methods=("census-eb", "molina-rao", "ell"),
        place="expert",
        ge=1,
        le=100_000,
    )
    trim: Trimming = setting(
        Trimming(), "Trimming", "Limits on what ELL draws.", methods=("ell",), place="expert"
    )
    iterations: int = setting(
        1000,
        "Length of each chain",
        "Iterations kept in each of four chains, after half as many to warm up.",
        methods=("hb",),
        place="expert",
        ge=20,
        le=100_000,
    )
    posterior_draws: int = setting(
        500,
        "Posterior censuses",
        "How many of the chains' draws impute the census.",
        methods=("hb",),
        place="expert",
        ge=2,
        le=100_000,
    )
