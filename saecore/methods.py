"""The table of methods. A new method is one module and one row here.

A row imports its module only when the method runs, so that listing the methods costs nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from .analysis.faults import nearest
from .messages import N_, InputError, phrase

if TYPE_CHECKING:
    from .analysis.document import Analysis
    from .results.checks import Check
    from .results.output import Output
    from .results.result import Result
    from .runtime.context import Context
    from .runtime.estimator import Estimator

__all__ = ["METHODS", "Method", "checks_of_period", "methods_heeding"]

Family = Literal["direct", "unit", "area", "rates"]


@dataclass(frozen=True)
class Method:
    """All that the rest of saemap knows of a method.

    Attributes
    ----------
    advice, description
        When to choose it, and what it does, for a report's reader.
    needs
        It can run if the analysis has every section of one entry.
    covariates, neighbours
        Whether it takes covariates, and whether it cannot do without neighbours.
    unsmoothed
        Whether an area's estimate rests on that area's data alone.
    benchmarking
        A ``reference`` is what others are benchmarked to. A ``sampled-only`` method leaves areas
        out, so its estimates add up to nothing.
    """

    estimator: Callable[[], Estimator[Any]]
    name: str
    label: str
    advice: str
    description: str
    family: Family
    needs: tuple[tuple[str, ...], ...]
    covariates: bool = False
    neighbours: bool = False
    unsmoothed: bool = False
    benchmarking: Literal["adjusted", "reference", "sampled-only"] = "adjusted"

    def can_run(self, sections: Collection[str]) -> bool:
        """Whether an analysis with these sections has the files that the method needs."""
        return any(set(needed) <= set(sections) for needed in self.needs)

    def heeds(self, declared: Collection[str]) -> bool:
        """Whether it uses a setting declared for these methods, families or traits."""
        traits = [trait for trait in ("covariates", "neighbours") if getattr(self, trait)]
        return not declared or not {self.name, self.family, *traits}.isdisjoint(declared)

    def estimate(self, context: Context) -> Output:
        """Run the method, and benchmark it if the analysis asks for that."""
        context = replace(context, method=phrase(self.label))
        output = self._unadjusted(context)
        if context.analysis.benchmark is None or self.benchmarking == "reference":
            return output
        from .benchmarking.benchmark import benchmark
        from .benchmarking.checks import SAMPLED_ONLY
        from .benchmarking.problem import benchmark_problem

        if self.benchmarking == "sampled-only":
            context.warn(SAMPLED_ONLY)
            return output
        sections = [key for key, section in context.analysis if section]
        reference = next(
            method
            for method in METHODS.values()
            if method.benchmarking == "reference" and method.can_run(sections)
        )
        problem = benchmark_problem(context, output, lambda: reference.estimate(context))
        adjusted = benchmark(problem, context.runtime)
        if context.analysis.deprivations is None:
            return adjusted
        from .indicators.catalogue import requested
        from .multidimensional.coherence import after_benchmarking

        return after_benchmarking(output, adjusted, context.load(requested))

    def _unadjusted(self, context: Context) -> Output:
        estimator = self.estimator()
        if self.unsmoothed or self.family == "rates" or context.analysis.survey is None:
            return estimator(context)
        from .multidimensional.routing import by_area_model, by_unit_model

        if self.family == "unit":
            return by_unit_model(context, estimator, binary=self.name == "census-eb")
        return by_area_model(context, estimator)


METHODS: dict[str, Method] = {}


def _method(name: str, *row: Any, **traits: Any) -> Callable[[Callable[[], Estimator[Any]]], None]:
    def enter(estimator: Callable[[], Estimator[Any]]) -> None:
        METHODS[name] = Method(estimator, name, *row, **traits)

    return enter


_RECORDS = (("survey", "census"),)
_SYNTHETIC = (*_RECORDS, ("survey", "tables"))
_BY_AREA = (("areas",), *_SYNTHETIC)
_COUNTS = (("counts",),)


@_method(
    "direct",
    N_("Direct"),
    N_("The survey alone. A benchmark for the others; noisy where the sample is small."),
    N_(
        "Each area's estimate comes from its own sample alone, with the survey's weights. Its "
        "error follows from the sample design."
    ),
    "direct",
    (("survey",), ("areas",)),
    unsmoothed=True,
    benchmarking="reference",
)
def _direct() -> Estimator[Any]:
    from .direct.methods import DIRECT

    return DIRECT


@_method(
    "census-eb",
    N_("Census EB"),
    N_("Recommended when you have census records. Uses both the model and each area's own sample."),
    N_(
        "A regression of welfare on covariates, with a random effect for each area, is fitted to "
        "the survey. Each indicator is its expected value over the area's census households, given "
        "their covariates and the area's own sample. Errors come from a parametric bootstrap."
    ),
    "unit",
    _RECORDS,
    covariates=True,
)
def _census_eb() -> Estimator[Any]:
    from .unit.methods import CENSUS_EB

    return CENSUS_EB


@_method(
    "molina-rao",
    N_("Molina–Rao EB"),
    N_(
        "The original EB, for a census that leaves out the survey's households or can be linked to "
        "them."
    ),
    N_(
        "The empirical best predictor under a regression with a random effect for each area. "
        "Surveyed households keep their observed welfare, and that of the rest is predicted. "
        "Errors come from a parametric bootstrap."
    ),
    "unit",
    _RECORDS,
    covariates=True,
)
def _molina_rao() -> Estimator[Any]:
    from .unit.methods import MOLINA_RAO

    return MOLINA_RAO


@_method(
    "ell",
    N_("ELL"),
    N_(
        "PovMap's method, to compare with earlier maps. It ignores an area's own sample and "
        "understates its error."
    ),
    N_(
        "Elbers, Lanjouw and Lanjouw's method. A regression fitted to the survey imputes welfare "
        "to the census many times, with its parameters and errors drawn anew. The estimate is the "
        "mean of these draws and the error their spread. An area's own sample is not used."
    ),
    "unit",
    _RECORDS,
    covariates=True,
)
def _ell() -> Estimator[Any]:
    from .unit.methods import ELL

    return ELL


@_method(
    "hb",
    N_("Hierarchical Bayes"),
    N_("Gives credible intervals, and maps yes/no outcomes such as chronic malnutrition."),
    N_(
        "A regression with a random effect for each area is fitted by Gibbs sampling. Each draw "
        "imputes the census, which gives each indicator's posterior mean and credible interval."
    ),
    "unit",
    _RECORDS,
    covariates=True,
)
def _hb() -> Estimator[Any]:
    from .unit.methods import HB

    return HB


@_method(
    "fay-herriot",
    N_("Fay–Herriot"),
    N_("For years between censuses, or when you have only area figures, not census records."),
    N_(
        "Each estimate is a weighted mean of the area's direct estimate and a regression on area "
        "covariates. The more precise the direct estimate, the more it counts. Areas without a "
        "sample get the regression's value."
    ),
    "area",
    _BY_AREA,
    covariates=True,
)
def _fay_herriot() -> Estimator[Any]:
    from .area.methods import FAY_HERRIOT

    return FAY_HERRIOT


@_method(
    "spatial-fay-herriot",
    N_("Spatial Fay–Herriot"),
    N_("Fay–Herriot for when neighbouring areas are alike in ways the covariates miss."),
    N_(
        "A regression on area covariates is combined with the direct estimates. The effects of "
        "neighbouring areas are correlated, so each area also borrows from its neighbours."
    ),
    "area",
    _BY_AREA,
    covariates=True,
    neighbours=True,
)
def _spatial_fay_herriot() -> Estimator[Any]:
    from .area.methods import SPATIAL_FAY_HERRIOT

    return SPATIAL_FAY_HERRIOT


@_method(
    "time-series",
    N_("Time series"),
    N_("For a survey repeated over time. Each area borrows from its own other periods."),
    N_(
        "A regression on area covariates is combined with the direct estimates. An area's effects "
        "are correlated over time, so each period also borrows from the others."
    ),
    "area",
    _BY_AREA,
    covariates=True,
)
def _time_series() -> Estimator[Any]:
    from .area.methods import TIME_SERIES

    return TIME_SERIES


@_method(
    "post-stratified",
    N_("Post-stratified"),
    N_("For comparison: the direct estimate, reweighted to each area's census make-up."),
    N_(
        "The area's sample is split into categories, and their means are weighted by the "
        "categories' sizes in the census."
    ),
    "direct",
    _RECORDS,
    covariates=True,
    unsmoothed=True,
    benchmarking="sampled-only",
)
def _post_stratified() -> Estimator[Any]:
    from .direct.methods import POST_STRATIFIED

    return POST_STRATIFIED


@_method(
    "ratio-synthetic",
    N_("Ratio-synthetic"),
    N_("For comparison: one ratio to a covariate, taken to hold in every area."),
    N_(
        "The survey's ratio of the indicator to a covariate is applied to each area's own figure "
        "for that covariate."
    ),
    "direct",
    _SYNTHETIC,
    covariates=True,
)
def _ratio_synthetic() -> Estimator[Any]:
    from .direct.methods import RATIO_SYNTHETIC

    return RATIO_SYNTHETIC


@_method(
    "regression-synthetic",
    N_("Regression-synthetic"),
    N_("For comparison: one regression, with no effect for the area itself."),
    N_(
        "A regression fitted to the survey is applied to each area's covariates, with no effect "
        "for the area itself."
    ),
    "direct",
    _SYNTHETIC,
    covariates=True,
)
def _regression_synthetic() -> Estimator[Any]:
    from .direct.methods import REGRESSION_SYNTHETIC

    return REGRESSION_SYNTHETIC


@_method(
    "crude",
    N_("Crude rate"),
    N_("Events over population. Unbiased, but erratic in small areas."),
    N_("Events divided by population, with an exact Poisson interval."),
    "rates",
    _COUNTS,
    unsmoothed=True,
    benchmarking="reference",
)
def _crude() -> Estimator[Any]:
    from .rates.methods import CRUDE

    return CRUDE


@_method(
    "global-eb",
    N_("Global empirical Bayes"),
    N_(
        "Pulls small areas towards the overall rate. A safe choice if rates have no regional "
        "pattern."
    ),
    N_(
        "Marshall's estimator: a weighted mean of the area's crude rate and the overall rate. The "
        "smaller the population, the more the overall rate counts."
    ),
    "rates",
    _COUNTS,
)
def _global_eb() -> Estimator[Any]:
    from .rates.methods import GLOBAL_EB

    return GLOBAL_EB


@_method(
    "local-eb",
    N_("Local empirical Bayes"),
    N_("Pulls small areas towards their neighbours' rate. Suits rates with a regional pattern."),
    N_(
        "Marshall's estimator within each neighbourhood: a weighted mean of the area's crude rate "
        "and the rate of the area and its neighbours together."
    ),
    "rates",
    _COUNTS,
    neighbours=True,
)
def _local_eb() -> Estimator[Any]:
    from .rates.methods import LOCAL_EB

    return LOCAL_EB


@_method(
    "spatial",
    N_("Spatial rate"),
    N_("The rate of an area and its neighbours together. Shows broad regions, hides single areas."),
    N_("The events of an area and its neighbours, divided by their population."),
    "rates",
    _COUNTS,
    neighbours=True,
)
def _spatial() -> Estimator[Any]:
    from .rates.methods import SPATIAL

    return SPATIAL


@_method(
    "gamma",
    N_("Clayton–Kaldor, gamma"),
    N_("A Poisson–gamma model, with credible intervals. It can use covariates."),
    N_(
        "Events are Poisson, and relative risks follow a gamma distribution estimated from all "
        "areas. Each estimate is the mean of the area's posterior distribution."
    ),
    "rates",
    _COUNTS,
    covariates=True,
)
def _gamma() -> Estimator[Any]:
    from .rates.methods import GAMMA

    return GAMMA


@_method(
    "lognormal",
    N_("Clayton–Kaldor, log-normal"),
    N_(
        "Like the gamma model, with log-normal risks. Its intervals are too narrow where events "
        "are few."
    ),
    N_(
        "Events are Poisson, and the logarithms of relative risks follow a normal distribution "
        "estimated from all areas. Each estimate comes from the area's posterior distribution."
    ),
    "rates",
    _COUNTS,
)
def _lognormal() -> Estimator[Any]:
    from .rates.methods import LOGNORMAL

    return LOGNORMAL


@_method(
    "bym2",
    N_("BYM2"),
    N_("Recommended when you have boundaries. It learns how much to borrow from neighbours."),
    N_(
        "Events are Poisson, and the logarithm of an area's risk is the sum of any covariates' "
        "effects, a part shared with its neighbours and a part of its own. Each estimate is a "
        "posterior mean, found by nested Laplace approximation."
    ),
    "rates",
    _COUNTS,
    covariates=True,
    neighbours=True,
)
def _bym2() -> Estimator[Any]:
    from .rates.methods import BYM2

    return BYM2


@_method(
    "space-time",
    N_("Space-time"),
    N_("Recommended for several years or months. It borrows from neighbours and other periods."),
    N_(
        "BYM2 with an overall trend, and with local changes that last from one period to the next "
        "and are partly shared with neighbours. All periods are fitted together, so a sudden "
        "change in a small area is damped."
    ),
    "rates",
    _COUNTS,
    covariates=True,
    neighbours=True,
)
def _space_time() -> Estimator[Any]:
    from .rates.methods import SPACE_TIME

    return SPACE_TIME


def methods_heeding(declared: Collection[str]) -> list[str]:
    """The methods that use a setting declared for these methods, families or traits."""
    return [name for name, method in METHODS.items() if method.heeds(declared)]


def checks_of_period(result: Result, period: str) -> tuple[Check, ...]:
    """A result's checks, with those that are about one period made for this one, or left out."""
    labels = {name: each.label for name, each in METHODS.items() if each.family == "rates"}
    if not period or not (ran := {name: labels[name] for name in result.fits if name in labels}):
        return result.checks
    from .rates.checks.other_period import checks_in

    return checks_in(result, period, ran)


def chosen_methods(analysis: Analysis) -> list[Method]:
    """The analysis's methods, each checked to exist and to have its inputs."""
    sections = [key for key, section in analysis if section]
    for name in analysis.methods:
        if name not in METHODS:
            raise InputError(
                "unknown-method",
                "There is no method “{name}”. Did you mean “{suggestion}”? The methods: {known}.",
                name=name,
                suggestion=nearest(name, METHODS),
                known=list(METHODS),
            )
        if not METHODS[name].can_run(sections):
            lacking = min(
                ([key for key in needed if key not in sections] for needed in METHODS[name].needs),
                key=len,
            )
            raise InputError(
                "method-needs-input",
                "The method “{name}” needs more data: {sections}. Add it, or choose another.",
                name=name,
                sections=[f"[{key}]" for key in lacking],
            )
    return [METHODS[name] for name in dict.fromkeys(analysis.methods)]
