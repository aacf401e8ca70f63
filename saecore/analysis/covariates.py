"""Settings of a model's covariates."""

from __future__ import annotations

from typing import Literal

from .area import AREA_METHODS
from .base import REQUIRED, Section, setting
from .unit import UNIT_METHODS

_WITH_COVARIATES = ("covariates",)


class Derived(Section):
    """A variable made from others."""

    name: str = setting(REQUIRED, "Name", "What the new variable is called.", min_length=1)
    kind: Literal[
        "log", "log1p", "square", "product", "dummy", "groups", "bands", "area-mean", "cluster-mean"
    ] = setting(
        REQUIRED,
        "Kind",
        "How it is made.",
        choices={
            "log": "Logarithm",
            "log1p": "Logarithm of 1 + the value",
            "square": "Square",
            "product": "Product",
            "dummy": "0/1 for one category",
            "groups": "Grouped categories",
            "bands": "Bands of a number",
            "area-mean": "Census mean by area",
            "cluster-mean": "Census mean by cluster",
        },
    )
    of: tuple[str, ...] = setting(
        REQUIRED,
        "Made from",
        "One variable, or several for a product.",
        column="any",
        of="covariates",
        min_length=1,
    )
    category: str | None = setting(
        None, "Category", "The category that counts as 1, or whose share is taken."
    )
    groups: dict[str, str] = setting(
        {}, "Groups", "The group of each category. Those not listed stay as they are."
    )
    breaks: tuple[float, ...] = setting(
        (), "Breaks", "Band 1 lies below the first break, band 2 starts at it, and so on."
    )
    only: Literal["survey", "census"] | None = setting(
        None,
        "Only in",
        "Recode one file alone, so that it matches the other's variable of this name.",
        choices={"survey": "The survey", "census": "The census"},
    )


class RegionModel(Section):
    """One region's own covariates."""

    region: str = setting(REQUIRED, "Region", "The region's code.")
    covariates: tuple[str, ...] = setting(
        REQUIRED, "Covariates", "Variables that explain welfare.", column="any", of="covariates"
    )


class CovariateOptions(Section):
    """The part of ``[model]`` that says which covariates there are."""

    covariates: tuple[str, ...] = setting(
        (),
        "Covariates",
        "Variables that explain the outcome. A pattern such as mun_* stands for all that match.",
        column="any",
        of="covariates",
        methods=_WITH_COVARIATES,
    )
    categorical: tuple[str, ...] = setting(
        (),
        "Treat as categories",
        "Covariates whose numbers are codes. Text columns always are.",
        column="any",
        of="covariates",
        methods=_WITH_COVARIATES,
    )
    pairs: dict[str, str] = setting(
        {}, "Paired variables", "The census's name for a survey variable.", place="none"
    )
    derived: tuple[Derived, ...] = setting(
        (), "Derived variables", "Variables made from others, in order.", place="none"
    )
    region: str | None = setting(
        None,
        "One model for each",
        "Fit a separate model in each of these regions. Each area must lie in one.",
        column="any",
        of="covariates",
        methods=UNIT_METHODS + AREA_METHODS,
        place="expert",
    )
    regions: tuple[RegionModel, ...] = setting(
        (),
        "Covariates by region",
        "Regions whose covariates differ from the rest.",
        methods=UNIT_METHODS,
        place="expert",
    )
    comparable_only: bool = setting(
        False,
        "Keep only comparable covariates",
        "Leave out those that differ between survey and census, or are too rare.",
        methods=UNIT_METHODS,
        place="expert",
    )
    suggest: Literal["none", "stepwise", "lasso"] = setting(
        "none",
        "Choose among the covariates",
        "Select anew in each run, from the candidates or else the covariates.",
        choices={"none": "No, use them all", "stepwise": "Stepwise", "lasso": "Lasso"},
        methods=UNIT_METHODS,
        place="expert",
    )
    candidates: tuple[str, ...] = setting(
        (),
        "Candidates",
        "What a selection chooses from. By default, the covariates.",
        column="any",
        of="covariates",
        methods=UNIT_METHODS,
        place="expert",
    )
    suggest_alpha: bool = setting(
        False,
        "Choose the alpha model",
        "Select its terms in each run, from the covariates and their products with the prediction.",
        methods=UNIT_METHODS,
        place="expert",
    )
    entry: float = setting(
        0.05,
        "Entry level",
        "Stepwise: a covariate enters with a p-value below this.",
        place="none",
        gt=0,
        lt=1,
    )
    stay: float = setting(
        0.05,
        "Stay level",
        "Stepwise: a covariate leaves with a p-value above this.",
        place="none",
        gt=0,
        lt=1,
    )
    max_vif: float = setting(
        10.0,
        "Greatest VIF",
        "After selection, covariates with a greater variance inflation factor leave one by one.",
        place="none",
        gt=1,
    )
    drop_rows: tuple[int, ...] = setting(
        (),
        "Survey rows to leave out",
        "Outliers to keep out of the model; the first record is row 1. Direct estimates keep them.",
        methods=UNIT_METHODS,
        place="expert",
    )
