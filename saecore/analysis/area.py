"""Settings of the area-level methods and of benchmarking."""

from __future__ import annotations

from typing import Literal

from .base import REQUIRED, Section, setting
from .files import TableFile
from .geography import AreaTable

AREA_METHODS = ("area",)


class Areas(AreaTable):
    """A ready table of direct estimates, their variances and covariates."""

    estimate: str = setting(
        REQUIRED,
        "Direct estimate",
        "Each area's estimate; empty where the area has no sample.",
        column="number",
    )
    variance: str = setting(
        REQUIRED,
        "Sampling variance",
        "The variance of each direct estimate: its standard error squared.",
        column="number",
    )
    n: str | None = setting(
        None, "Sample size", "The sample behind each estimate.", column="number"
    )
    period: str | None = setting(
        None, "Period", "The year or wave, if areas have a row for each.", column="any"
    )
    unit: Literal["auto", "share", "percent", "value"] = setting(
        "auto",
        "The estimates are",
        "Shares are kept between 0 and 1. Automatic takes estimates within that range as shares.",
        choices={
            "auto": "Automatic",
            "share": "Shares, from 0 to 1",
            "percent": "Percentages, from 0 to 100",
            "value": "Other values",
        },
    )
    population: str | None = setting(
        None,
        "Population",
        "Persons in each area, here or in a joined table. Needed to add areas up.",
        column="number",
        of="covariates",
        place="expert",
    )
    levels: tuple[str, ...] = setting(
        (),
        "Coarser levels",
        "Larger areas to report too, such as provinces. Needs the population.",
        column="any",
        of="covariates",
        place="expert",
    )
    group: str | None = setting(
        None,
        "Subgroup",
        "Such as sex, if areas have a row for each. Every subgroup gets its own model.",
        column="any",
        place="expert",
    )
    region: str | None = setting(
        None,
        "One model for each",
        "A column of regions, each of which gets its own model.",
        column="any",
        of="covariates",
        place="expert",
    )


class AreaOptions(Section):
    """The part of ``[model]`` that only area-level methods heed."""

    stepwise: Literal["none", "aic", "bic"] = setting(
        "none",
        "Choose among the covariates",
        "Keep, for each indicator, the covariates that a stepwise search finds useful.",
        choices={
            "none": "No, use them all",
            "aic": "By AIC",
            "bic": "By BIC, which keeps fewer",
        },
        methods=AREA_METHODS,
    )
    over_time: Literal["arh1", "ar1", "rao-yu", "independent"] = setting(
        "arh1",
        "Link between periods",
        "How an area's effect carries over from one period to the next.",
        choices={
            "arh1": "ARH(1): it fades, with a variance for each period",
            "ar1": "AR(1): it fades, with one variance",
            "rao-yu": "Rao–Yu: part lasts and part fades",
            "independent": "None: each period on its own",
        },
        methods=("time-series",),
    )
    coefficients: Literal["auto", "by-period", "common"] = setting(
        "auto",
        "Coefficients over time",
        "Automatic means common for Rao–Yu, and otherwise by period.",
        choices={
            "auto": "Automatic",
            "by-period": "A set for each period",
            "common": "One set for all periods",
        },
        methods=("time-series",),
        place="expert",
    )
    variances: Literal["auto", "given", "smoothed", "omit-zero"] = setting(
        "auto",
        "Sampling variances",
        "Automatic keeps those of a ready table, and steadies those computed from small samples. "
        "A zero is never taken as certainty.",
        choices={
            "auto": "Automatic",
            "given": "As they are; replace zeros",
            "smoothed": "Smooth them all",
            "omit-zero": "As they are; leave zeros out of the fit",
        },
        methods=AREA_METHODS,
        place="expert",
    )
    intercept: bool = setting(
        True,
        "Intercept",
        "Whether the model has a constant term.",
        methods=AREA_METHODS,
        place="expert",
    )
    post_strata: tuple[str, ...] = setting(
        (),
        "Post-strata",
        "Variables of categories whose census counts the sample is reweighted to. By default, the "
        "first such covariate.",
        column="any",
        of="covariates",
        methods=("post-stratified",),
    )
    ratio_to: str | None = setting(
        None,
        "Ratio to",
        "The covariate that the indicator is proportional to. By default, the first numeric one.",
        column="number",
        of="covariates",
        methods=("ratio-synthetic",),
    )


class Figures(TableFile):
    """Official figures of one indicator at the level of the benchmark."""

    estimate: str = setting(
        REQUIRED, "Official figure", "The column with the figures.", column="number"
    )
    code: str | None = setting(
        None,
        "Code of the larger area",
        "The column that says whose figure each is. Not needed for the total.",
        column="any",
    )
    se: str | None = setting(
        None,
        "Standard error",
        "The figures' standard errors. Without them the figures count as exact.",
        column="number",
    )
    period: str | None = setting(
        None, "Period", "The year or wave, if areas have a row for each.", column="any"
    )
    indicator: str | None = setting(
        None, "Indicator", "What the figures measure. By default, the first that adds up."
    )


class Benchmark(Section):
    """Adjust estimates so that they add up to figures at a coarser level."""

    level: str = setting(
        "total",
        "Level",
        "Where estimates must add up: “total”, or one of the coarser levels.",
        column="any",
        of="levels",
    )
    adjust: Literal["ratio", "difference"] = setting(
        "ratio",
        "Adjustment",
        "How the gap is shared among the areas.",
        choices={
            "ratio": "Multiply by the same factor",
            "difference": "Add the same amount",
        },
    )
    total: float | None = setting(
        None,
        "Official total",
        "An exact figure for the whole, of the first indicator that adds up. Without official "
        "figures, the survey's direct estimates are the benchmark.",
    )
    figures: tuple[Figures, ...] = setting(
        (), "Official figures", "Tables of official figures, one for each indicator."
    )
