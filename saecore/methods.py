"""The table of methods. A new method is one module and one row here."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from .analysis.faults import nearest
from .messages import N_, InputError

if TYPE_CHECKING:
    from .analysis.document import Analysis
    from .results.output import Output
    from .runtime.context import Context

Family = Literal["direct", "unit", "area", "rates"]


@dataclass(frozen=True)
class Method:
    """A method: it can run if the analysis has every section of one entry in ``needs``."""

    name: str
    label: str
    advice: str
    family: Family
    needs: tuple[tuple[str, ...], ...]
    function: str
    neighbours: bool = False

    def can_run(self, sections: Collection[str]) -> bool:
        """Whether an analysis with these sections has the files that the method needs."""
        return any(set(needed) <= set(sections) for needed in self.needs)

    def estimate(self, context: Context) -> Output:
        """Run the method, importing its module only now."""
        output: Output = imported(self.function)(context)
        return output

    def benchmarked(self, context: Context, output: Output) -> Output:
        """The method's output, adjusted if the analysis asks for that."""
        if context.analysis.benchmark is not None:
            output = imported("area.benchmarking:benchmark")(context, self, output)
        return output


def imported(function: str) -> Callable[..., Any]:
    """The function named as ``"module:name"`` within the core."""
    module, name = function.split(":")
    found: Callable[..., Any] = getattr(importlib.import_module(f"saecore.{module}"), name)
    return found


_RECORDS = (("survey", "census"),)
_BY_AREA = (("areas",), ("survey", "census"), ("survey", "tables"))
_COUNTS = (("counts",),)

METHODS = {
    method.name: method
    for method in (
        Method(
            "direct",
            N_("Direct"),
            N_("The survey alone. A benchmark for the others; noisy where the sample is small."),
            "direct",
            (("survey",), ("areas",)),
            "direct.method:estimate",
        ),
        Method(
            "census-eb",
            N_("Census EB"),
            N_(
                "Recommended when you have census records. Uses both the model and each area's "
                "own sample."
            ),
            "unit",
            _RECORDS,
            "unit.methods:census_eb",
        ),
        Method(
            "molina-rao",
            N_("Molina–Rao EB"),
            N_(
                "The original EB, for a census that leaves out the survey's households or can be "
                "linked to them."
            ),
            "unit",
            _RECORDS,
            "unit.methods:molina_rao",
        ),
        Method(
            "ell",
            N_("ELL"),
            N_(
                "PovMap's method, to compare with earlier maps. It ignores an area's own sample "
                "and understates its error."
            ),
            "unit",
            _RECORDS,
            "unit.methods:ell",
        ),
        Method(
            "hb",
            N_("Hierarchical Bayes"),
            N_("Gives credible intervals, and maps yes/no outcomes such as chronic malnutrition."),
            "unit",
            _RECORDS,
            "unit.methods:hierarchical_bayes",
        ),
        Method(
            "fay-herriot",
            N_("Fay–Herriot"),
            N_(
                "For years between censuses, or when you have only area figures, not census "
                "records."
            ),
            "area",
            _BY_AREA,
            "area.methods:fay_herriot",
        ),
        Method(
            "spatial-fay-herriot",
            N_("Spatial Fay–Herriot"),
            N_("Fay–Herriot for when neighbouring areas are alike in ways the covariates miss."),
            "area",
            _BY_AREA,
            "area.methods:spatial_fay_herriot",
            neighbours=True,
        ),
        Method(
            "time-series",
            N_("Time series"),
            N_("For a survey repeated over time. Each area borrows from its own other periods."),
            "area",
            _BY_AREA,
            "area.methods:time_series",
        ),
        Method(
            "post-stratified",
            N_("Post-stratified"),
            N_("For comparison: the direct estimate, reweighted to each area's census make-up."),
            "direct",
            _RECORDS,
            "direct.comparators:post_stratified",
        ),
        Method(
            "ratio-synthetic",
            N_("Ratio-synthetic"),
            N_("For comparison: one ratio to a covariate, taken to hold in every area."),
            "direct",
            (("survey", "census"), ("survey", "tables")),
            "direct.comparators:ratio_synthetic",
        ),
        Method(
            "regression-synthetic",
            N_("Regression-synthetic"),
            N_("For comparison: one regression, with no effect for the area itself."),
            "direct",
            (("survey", "census"), ("survey", "tables")),
            "direct.comparators:regression_synthetic",
        ),
        Method(
            "crude",
            N_("Crude rate"),
            N_("Events over population. Unbiased, but erratic in small areas."),
            "rates",
            _COUNTS,
            "rates.methods:crude",
        ),
        Method(
            "global-eb",
            N_("Global empirical Bayes"),
            N_(
                "Pulls small areas towards the overall rate. A safe choice if rates have no "
                "regional pattern."
            ),
            "rates",
            _COUNTS,
            "rates.methods:global_eb",
        ),
        Method(
            "local-eb",
            N_("Local empirical Bayes"),
            N_(
                "Pulls small areas towards their neighbours' rate. Suits rates with a regional "
                "pattern."
            ),
            "rates",
            _COUNTS,
            "rates.methods:local_eb",
            neighbours=True,
        ),
        Method(
            "spatial",
            N_("Spatial rate"),
            N_(
                "The rate of an area and its neighbours together. Shows broad regions, hides "
                "single areas."
            ),
            "rates",
            _COUNTS,
            "rates.methods:spatial",
            neighbours=True,
        ),
        Method(
            "gamma",
            N_("Clayton–Kaldor, gamma"),
            N_("A Poisson–gamma model, with credible intervals. It can use covariates."),
            "rates",
            _COUNTS,
            "rates.methods:gamma",
        ),
        Method(
            "lognormal",
            N_("Clayton–Kaldor, log-normal"),
            N_("Like the gamma model, with log-normal risks. Suits rates with a long upper tail."),
            "rates",
            _COUNTS,
            "rates.methods:lognormal",
        ),
    )
}

# Checks that set a family's methods side by side: (context, outputs by method) -> checks.
COMPARISONS: dict[Family, str] = {"rates": "rates.diagnostics:compare"}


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
