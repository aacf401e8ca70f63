"""Which indicators there are, and which an analysis asks for."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..analysis.deprivations import CONTRIBUTION, MPI_CHOICES
from ..analysis.faults import nearest
from ..analysis.indicators import INDICATOR_CHOICES
from ..messages import N_, InputError, Message, phrase
from ..microdata import survey_records
from ..microdata.deprivations import Measure, uses_welfare
from ..results.estimates import NON_NEGATIVE, SHARE, UNBOUNDED, Bounds
from ..results.output import Indicator
from ..runtime.context import Context

Kind = Literal[
    "fgt",
    "poor",
    "mean",
    "prevalence",
    "quantile",
    "decile",
    "quantile-ratio",
    "s80s20",
    "gini",
    "ge",
    "atkinson",
    "custom",
    "incidence",
    "intensity",
    "mpi",
    "contribution",
]
_NUMBER = r"(\d+(?:\.\d+)?)"


@dataclass(frozen=True)
class Estimand:
    """One indicator to estimate.

    Attributes
    ----------
    name
        As in the results, such as ``"fgt0_extreme"``.
    parameter
        FGT's and GE's α, Atkinson's ε, a quantile's p, a decile's number from 1 to 10, the p of
        a quantile ratio's numerator, or the position of a contribution's deprivation.
    denominator
        The p of a quantile ratio's denominator.
    line
        The name of its poverty line (``""`` for the main one), or ``None`` if it needs none.
    function
        A ``custom`` indicator's function of welfare and weights.
    measure
        The deprivations of an indicator of multidimensional poverty, which reads no welfare.
    """

    name: str
    kind: Kind
    indicator: Indicator
    parameter: float = 0.0
    denominator: float = 0.0
    line: str | None = None
    function: Callable[..., float] | None = None
    measure: Measure | None = None

    @property
    def needs_positive(self) -> bool:
        """Whether records with welfare of zero or less are left out of it."""
        return self.kind == "atkinson" or (self.kind == "ge" and self.parameter != 2)

    @property
    def is_proportion(self) -> bool:
        """Whether it is the share of persons with some trait."""
        return self.kind in ("prevalence", "incidence") or (
            self.kind == "fgt" and not self.parameter
        )

    @property
    def is_ratio(self) -> bool:
        """Whether it describes the multidimensionally poor alone, as a ratio of two totals."""
        return self.kind in ("intensity", "contribution")

    def bounds(self, negative_welfare: bool) -> Bounds:
        """The range of its values."""
        if self.measure and self.kind == "intensity":
            return Bounds(self.measure.threshold, 1.0)
        if self.measure or self.kind in ("fgt", "prevalence", "gini", "atkinson"):
            return SHARE
        signed = self.kind == "custom" or (negative_welfare and self.indicator.unit == "money")
        return UNBOUNDED if signed else NON_NEGATIVE


def _fixed(name: str, kind: Kind, indicator: Indicator, parameter: float = 0.0) -> Estimand:
    return Estimand(name, kind, indicator, parameter, line="" if kind in ("fgt", "poor") else None)


def _money(label: Message, additive: Literal["mean"] | None = None) -> Indicator:
    return Indicator(label, "money", additive, higher_is_worse=False)


_FIXED = {
    estimand.name: estimand
    for estimand in (
        _fixed("fgt0", "fgt", Indicator(phrase(N_("Poverty rate (FGT0)")), "share", "mean")),
        _fixed("fgt1", "fgt", Indicator(phrase(N_("Poverty gap (FGT1)")), "share", "mean"), 1),
        _fixed("fgt2", "fgt", Indicator(phrase(N_("Poverty severity (FGT2)")), "share", "mean"), 2),
        _fixed("poor", "poor", Indicator(phrase(N_("Number of poor")), "count", "sum")),
        _fixed("mean", "mean", _money(phrase(N_("Mean welfare")), "mean")),
        _fixed("median", "quantile", _money(phrase(N_("Median welfare"))), 0.5),
        _fixed("prevalence", "prevalence", Indicator(phrase(N_("Prevalence")), "share", "mean")),
        _fixed("gini", "gini", Indicator(phrase(N_("Gini coefficient")), "index")),
        _fixed("s80s20", "s80s20", Indicator(phrase(N_("S80/S20")), "ratio")),
        _fixed("ge0", "ge", Indicator(phrase(N_("Mean log deviation, GE(0)")), "index")),
        _fixed("ge1", "ge", Indicator(phrase(N_("Theil index, GE(1)")), "index"), 1),
        _fixed("ge2", "ge", Indicator(phrase(N_("Half the squared CV, GE(2)")), "index"), 2),
    )
}


def parse(name: str) -> Estimand:
    """The built-in indicator of this name, such as ``"gini"``, ``"p20"`` or ``"atkinson1.5"``."""
    if name in _FIXED:
        return _FIXED[name]
    if found := re.fullmatch(r"decile([1-9]|10)", name):
        label = Message("indicator-decile", "Mean welfare of decile {k}", k=int(found[1]))
        return Estimand(name, "decile", _money(label), int(found[1]))
    if found := re.fullmatch(rf"p{_NUMBER}(?:p{_NUMBER})?", name):
        percents = [float(text) for text in found.groups() if text]
        if all(0 < percent < 100 for percent in percents):
            return _percentiles(name, *percents)
    if found := re.fullmatch(r"ge(-?\d+(?:\.\d+)?)", name):
        alpha = float(found[1])
        label = Message("indicator-ge", "Generalised entropy, GE({alpha:g})", alpha=alpha)
        return Estimand(name, "ge", Indicator(label, "index"), alpha)
    if (found := re.fullmatch(rf"atkinson{_NUMBER}", name)) and (aversion := float(found[1])):
        label = Message("indicator-atkinson", "Atkinson index ({aversion:g})", aversion=aversion)
        return Estimand(name, "atkinson", Indicator(label, "index"), aversion)
    raise InputError(
        "unknown-indicator",
        "There is no indicator “{name}”. Did you mean “{suggestion}”?",
        name=name,
        suggestion=nearest(name, INDICATOR_CHOICES),
    )


def _percentiles(name: str, top: float, bottom: float | None = None) -> Estimand:
    if bottom is None:
        label = Message("indicator-percentile", "Percentile {p:g} of welfare", p=top)
        return Estimand(name, "quantile", _money(label), top / 100)
    label = Message("indicator-ratio", "P{top:g}/P{bottom:g}", top=top, bottom=bottom)
    return Estimand(name, "quantile-ratio", Indicator(label, "ratio"), top / 100, bottom / 100)


def alkire_foster(measure: Measure, *, with_contributions: bool = True) -> list[Estimand]:
    """H, A, their product and, if there are several deprivations, each one's contribution."""
    rate, intensity, index = map(phrase, MPI_CHOICES.values())
    found = [
        Estimand("mpi_h", "incidence", Indicator(rate, "share", "mean"), measure=measure),
        Estimand("mpi_a", "intensity", Indicator(intensity, "share"), measure=measure),
        Estimand("mpi", "mpi", Indicator(index, "index", "mean"), measure=measure),
    ]
    for place, name in enumerate(measure.names if with_contributions else ()):
        label = Message(
            "indicator-contribution", "Contribution of {column} to the MPI", column=name
        )
        about = Indicator(label, "share")
        found.append(Estimand(CONTRIBUTION + name, "contribution", about, place, measure=measure))
    return found if len(measure.names) > 1 else found[:3]


def requested(context: Context) -> tuple[Estimand, ...]:
    """Loader: what to estimate, each poverty indicator once for every line.

    Deprivations give all their indicators unless some are named. Contributions come with the index.
    """
    settings, deprivations = context.analysis.indicators, context.analysis.deprivations
    names = settings.names if "names" in settings.model_fields_set else ()
    named = [name for name in names if name in MPI_CHOICES]
    if deprivations is None:
        if named:
            raise InputError(
                "no-deprivations",
                "The indicator {name} needs deprivations. Choose them under “Multidimensional "
                "poverty” ([deprivations]).",
                name=named[0],
            )
        return _of_welfare(context)
    monetary = uses_welfare(context)
    others = [name for name in (*names, *context.custom_indicators) if name not in named]
    if others and not monetary:
        raise InputError(
            "indicator-needs-welfare",
            "These indicators need income or consumption: {names}. Choose the survey's column with "
            "it (“welfare”), or leave them out.",
            names=others,
        )
    every = alkire_foster(Measure.of(deprivations))
    own = [
        item
        for item in every
        if not named or ("mpi" if item.kind == "contribution" else item.name) in named
    ]
    return (*(_of_welfare(context) if monetary else ()), *own)


def _of_welfare(context: Context) -> tuple[Estimand, ...]:
    sample, settings = context.load(survey_records), context.analysis.indicators
    names: Sequence[str] = [name for name in settings.names if name not in MPI_CHOICES]
    if sample.binary and not sample.lines and "names" not in settings.model_fields_set:
        names = ("prevalence",)
    estimands = list(_expand(names, context.custom_indicators, tuple(sample.lines)))
    if not estimands:
        raise InputError("no-indicator", "No indicator is chosen. Choose at least one.")
    section = context.analysis.survey
    if section and not sample.binary and any(item.kind == "prevalence" for item in estimands):
        raise InputError(
            "not-binary",
            "{file}: a prevalence needs 0 or 1 in “{column}”, which has other values. Recode it, "
            "or choose other indicators.",
            file=sample.name,
            column=section.welfare,
        )
    partial = [item.name for item in estimands if item.needs_positive]
    if partial and (count := int((sample.welfare <= 0).sum())):
        context.warn(
            Message(
                "non-positive-left-out",
                "These indicators need welfare above zero, and leave out records without it: "
                "{names}. Such records in {file}: {count:,}.",
                names=partial,
                file=sample.name,
                count=count,
            )
        )
    return tuple({item.name: item for item in estimands}.values())


def describe(estimands: Sequence[Estimand]) -> dict[str, Indicator]:
    """The descriptions that an ``Output`` carries."""
    return {estimand.name: estimand.indicator for estimand in estimands}


def _expand(
    names: Sequence[str], custom: Mapping[str, Callable[..., float]], lines: Sequence[str]
) -> Iterator[Estimand]:
    for name in names:
        if name in custom:
            continue
        if name == "deciles":
            yield from (parse(f"decile{number}") for number in range(1, 11))
            continue
        estimand = parse(name)
        if estimand.line is None:
            yield estimand
        elif not lines:
            raise InputError(
                "no-poverty-line",
                "The indicator {name} needs a poverty line. Give an amount, a column or a share "
                "of the median (“line” or “median_share” under [indicators]).",
                name=name,
            )
        else:
            yield from (_at_line(estimand, line) for line in lines)
    for name, function in custom.items():
        label = Message("indicator-custom", "{name}", name=name)
        yield Estimand(name, "custom", Indicator(label, "value"), function=function)


def _at_line(estimand: Estimand, line: str) -> Estimand:
    if not line:
        return estimand
    label = Message("indicator-line", "{label}, {line}", label=estimand.indicator.label, line=line)
    indicator = replace(estimand.indicator, label=label)
    return replace(estimand, name=f"{estimand.name}_{line}", line=line, indicator=indicator)
