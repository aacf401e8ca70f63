"""One sample of the population, and every contender's estimates from it."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import microdata as records
from ..analysis.document import Analysis
from ..analysis.evaluation import VARIED, Evaluation, Truth
from ..analysis.records import Census, Survey
from ..choosing import Entrant, rank_methods, undecided
from ..indicators.catalogue import requested
from ..messages import InputError, Message, SaemapError
from ..methods import Method, chosen_methods
from ..results.doubts import Doubt
from ..results.output import AREA_LEVEL
from ..review import review_population
from ..runtime.context import Context
from ..runtime.inputs import READ_FAULTS, Inputs
from ..tables import table_of
from .sampling import Plan, plan
from .truth import KEYS, Targets, targets

FIGURES = ("estimate", "lower", "upper")


@dataclass(frozen=True)
class Contender:
    """A method with the analysis that it runs on: the population as both survey and census."""

    name: str
    method: Method
    analysis: Analysis


@dataclass(frozen=True, eq=False)
class Trial:
    """One sample's results.

    ``figures`` is by contender, ``FIGURES`` and row of the targets; ``sizes`` by that row.
    ``faults`` has each contender's reason for giving nothing, and ``None`` where it ran, and
    ``warnings`` what it warned of. ``picks`` has, by indicator, the contender that the sample
    alone would advise, and whether it won clearly.
    """

    figures: np.ndarray
    sizes: np.ndarray
    faults: tuple[Message | None, ...]
    warnings: tuple[tuple[Message, ...], ...]
    picks: Mapping[str, tuple[str, bool]]


def contenders(analysis: Analysis) -> tuple[Contender, ...]:
    """The analysis's methods, then its variants."""
    if analysis.truth is None:
        raise InputError(
            "no-truth",
            "The laboratory needs a population with true welfare. Add [truth], with its file, area "
            "and welfare, in place of [survey] and [census].",
        )
    base = _as_survey_and_census(analysis, analysis.truth, analysis.evaluation)
    found = [Contender(method.name, method, base) for method in chosen_methods(base)]
    for variant in analysis.evaluation.variants:
        changed = variant.model_dump(include=set(VARIED), exclude_unset=True)
        model = base.model.model_copy(update=changed)
        varied = base.model_copy(update={"methods": (variant.method,), "model": model})
        if variant.name in [each.name for each in found]:
            raise InputError(
                "repeated-variant", "Two contenders are called “{name}”.", name=variant.name
            )
        found.append(Contender(variant.name, chosen_methods(varied)[0], varied))
    if analysis.truth.period and (unit := [c.name for c in found if c.method.family == "unit"]):
        raise InputError(
            "panel-needs-area-methods",
            "A population with several periods cannot be one census, so these methods cannot use "
            "it: {names}. Leave them out, or give a file with one period.",
            names=unit,
        )
    return tuple(found)


def _as_survey_and_census(analysis: Analysis, truth: Truth, design: Evaluation) -> Analysis:
    given = truth.model_dump(exclude_unset=True)
    in_census = set(Census.model_fields) - (set() if design.census_clusters else {"cluster"})
    return analysis.model_copy(
        update={
            "truth": None,
            "survey": Survey(**{key: value for key, value in given.items() if key != "levels"}),
            "census": Census(**{key: value for key, value in given.items() if key in in_census}),
        }
    )


class Laboratory:
    """Called with a sample's number. It holds what samples share, and rebuilds that if pickled."""

    def __init__(self, analysis: Analysis, inputs: Inputs) -> None:
        self.analysis, self.inputs = analysis, inputs
        self.contenders = contenders(analysis)
        self.doubts: tuple[Doubt, ...] = ()
        self._contexts: dict[int, Context] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _laboratory, (self.analysis.model_dump_json(exclude_unset=True), self.inputs)

    def prepare(self) -> Context:
        """Load all that samples share, so that bad input is found first and threads only read."""
        contexts = [self.context(contender) for contender in self.contenders]
        assert self.plan and len(self._rows)
        self.doubts = review_population(contexts[0])
        return contexts[0]

    def context(self, contender: Contender) -> Context:
        """A contender's context, holding only what no sample changes."""
        if (key := id(contender.analysis)) not in self._contexts:
            context = Context(
                contender.analysis, self.inputs.cache.folder, inputs=self.inputs, diagnose=False
            )
            for loader in (records.survey_records, records.hierarchy, requested):
                context.load(loader)
            self._contexts[key] = context
        context = self._contexts[key]
        if contender.method.family == "unit":
            context.load(records.census)
            context.load(records.census_lines)
        return context

    @functools.cached_property
    def targets(self) -> Targets:
        """The true values."""
        context = self.context(self.contenders[0])
        parents = context.load(records.hierarchy).parents
        return targets(context.load(records.survey_records), parents, context.load(requested))

    @functools.cached_property
    def _rows(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(self.targets.table[KEYS])

    @functools.cached_property
    def plan(self) -> Plan:
        """The sample design."""
        context, truth = self.context(self.contenders[0]), self.analysis.truth
        assert truth is not None
        population, labels = context.load(records.survey_records), None
        if truth.stratum:
            labels = table_of(context, truth).text(truth.stratum)[population.row]
        labels = np.full(len(population), "") if labels is None else labels
        return plan(population, labels, self.analysis.evaluation)

    def __call__(self, number: int) -> Trial:
        random = np.random.default_rng([self.analysis.seed, number])
        rows, weight = self.plan.draw(random)
        seed = int(random.integers(2**62))
        figures = np.full((len(self.contenders), len(FIGURES), len(self._rows)), np.nan, np.float32)
        faults: list[Message | None] = []
        warnings: list[list[Message]] = []
        entrants: dict[str, Entrant] = {}
        contexts = {id(each.analysis): each for each in self.contenders}
        sampled = {key: self._sampled(each, rows, weight, seed) for key, each in contexts.items()}
        for contender, own in zip(self.contenders, figures, strict=True):
            context = replace(sampled[id(contender.analysis)], warnings=[])
            warnings.append(context.warnings)
            try:
                output = contender.method.estimate(context)
            except SaemapError as error:
                if error.code in READ_FAULTS:
                    raise
                faults.append(error.message)
                continue
            table = output.estimates.reindex(columns=[*KEYS, *FIGURES])
            keys = table[KEYS].astype(object).fillna({"level": AREA_LEVEL}).fillna("")
            place = self._rows.get_indexer(pd.MultiIndex.from_frame(keys))
            own[:, place[place >= 0]] = table[list(FIGURES)].to_numpy(float)[place >= 0].T
            faults.append(None)
            entrants[contender.name] = Entrant(contender.method, output, context)
        sizes, warned = self.targets.sample_sizes(rows), tuple(map(tuple, warnings))
        return Trial(figures, sizes, tuple(faults), warned, _picks(entrants))

    def _sampled(
        self, contender: Contender, rows: np.ndarray, weight: np.ndarray, seed: int
    ) -> Context:
        shared = self.context(contender)
        return replace(
            shared,
            analysis=shared.analysis.model_copy(update={"seed": seed}),
            draw=(rows, weight),
            loaded=dict(shared.loaded),
        )


def _picks(entrants: Mapping[str, Entrant]) -> dict[str, tuple[str, bool]]:
    if sum(each.method.benchmarking == "adjusted" for each in entrants.values()) < 2:
        return {}
    return {
        str(name): (rows["method"].iloc[0], bool(undecided(rows).sum() == 1))
        for name, rows in rank_methods(entrants).groupby("indicator")
    }


def _laboratory(analysis: str, inputs: Inputs) -> Laboratory:
    laboratory = Laboratory(Analysis.model_validate_json(analysis), inputs)
    laboratory.prepare()
    return laboratory
