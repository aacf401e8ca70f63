"""The post-stratified estimator: a domain's sample, reweighted to its census make-up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..indicators.catalogue import Estimand
from ..messages import InputError
from ..microdata import survey
from ..microdata.scope import Scope, survey_values
from ..microdata.summaries import summarise
from ..microdata.variables import Lookup, Variable
from ..runtime.context import Context
from ..tables.categories import Categories, recode
from .bounds import Estimates, bounds_of
from .domains import estimate_domains, linearise
from .variance import DomainSample

_MOST_POST_STRATA = 2000


@dataclass(frozen=True, eq=False)
class PostStrata:
    """Some variables crossed. ``records`` has each survey record's post-stratum, or −1."""

    records: np.ndarray
    census: Scope
    variable: Variable

    @classmethod
    def of(cls, context: Context, names: Sequence[str]) -> PostStrata:
        """Post-strata are numbered by the census's categories."""
        sample, ours, theirs = (
            context.load(survey),
            Scope.of(context, "survey"),
            Scope.of(context, "census"),
        )
        variables = tuple(theirs.variable(name, True) for name in names)
        shape = [len(variable.categories or ()) for variable in variables]
        count = int(np.prod(shape, dtype=float))
        if count > _MOST_POST_STRATA:
            raise InputError(
                "too-many-post-strata",
                "{names} make too many post-strata: {count:,}. Use fewer, or group the categories.",
                names=names,
                count=count,
            )
        table = np.pad(np.arange(count).reshape(shape), (0, 1), constant_values=-1)
        codes = []
        for name, variable in zip(names, variables, strict=True):
            own = ours.variable(name, True)
            assert own.categories is not None and variable.categories is not None
            match = variable.categories.match(own.categories)
            codes.append(recode(survey_values(context, own, sample.row), match))
        labels = tuple(map(str, range(count)))
        crossed = Lookup(table, inputs=variables, categories=Categories(labels, labels))
        return cls(table[tuple(codes)], theirs, crossed)

    def counts(self, group: str) -> pd.DataFrame | None:
        """Census persons by area and post-stratum; ``None`` if the census lacks the subgroup."""
        within = None
        if group:
            name = self.census.context.analysis.indicators.group or ""
            if not self.census.has(name):
                return None
            groups = self.census.variable(name, True)
            assert groups.categories is not None
            within = groups, groups.categories.labels.index(group)
        (summary,) = summarise(self.census.file, [self.variable], within=within)
        return pd.DataFrame(summary.sums, self.census.areas)


def reweighted(
    domains: DomainSample, strata: np.ndarray, persons: np.ndarray
) -> tuple[DomainSample, np.ndarray]:
    """Domains whose weights add up to ``persons`` in each post-stratum, and each record's cell.

    Both arrays are given for ``domains.rows``. A post-stratum with no record takes, in effect, the
    estimate of the others.
    """
    sample = domains.sample
    cell = pd.factorize(domains.domain * (strata.max(initial=0) + 1) + strata)[0]
    weight = sample.weight.copy()
    weight[domains.rows] *= persons / np.bincount(cell, sample.persons[domains.rows])[cell]
    return replace(domains, sample=replace(sample, weight=weight)), cell


def estimate_post_stratified(
    estimand: Estimand, domains: DomainSample, cell: np.ndarray
) -> Estimates:
    """The direct estimate under the new weights. Only variation within cells adds to its error."""
    found, gain = estimate_domains(estimand, domains), np.ones(domains.count)
    if estimand.kind != "custom":
        weight, size = domains.sample.persons[domains.rows], np.bincount(cell)[cell]
        with np.errstate(divide="ignore", invalid="ignore"):
            linear = linearise(estimand, domains, weight)[1]
            within = linear - (np.bincount(cell, weight * linear) / np.bincount(cell, weight))[cell]
            # A lone record shows no spread within its cell, so it keeps its whole deviation.
            within = np.where(size > 1, within * np.sqrt(size / (size - 1)), linear)
            ratio = np.sqrt(domains.variance(weight * within)) / found.se
        gain = np.where(ratio > 1e-6, ratio, 1)
    ends = found.estimate + gain * (np.array([found.lower, found.upper]) - found.estimate)
    lower, upper = np.clip(ends, *bounds_of(estimand, domains.sample))
    return Estimates(found.estimate, found.se * gain, lower, upper, np.zeros(domains.count, bool))
