"""What a variable's name means in the survey, in the census, or for a list of areas.

A name is, in this order: a derived variable, the file's own column, or a column of an area table.
In the census, ``pairs`` first swaps the survey's name for the census's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..analysis.covariates import Derived
from ..messages import InputError, Message, examples
from ..runtime.context import Context
from ..tables import Column, name_key
from ..tables.categories import Categories
from . import derived
from .area_tables import joinable_tables, joined, table_with
from .coding import keys_of
from .record_file import RecordFile
from .screening import census_source, survey_source, unknown_category
from .summaries import summarise
from .variables import ByArea, ByCluster, Rows, Variable

Side = Literal["survey", "census", "areas"]


@dataclass(frozen=True, eq=False)
class Scope:
    """The variables of the survey, of the census, or of a list of areas (with no ``source``).

    Only the first ``visible`` derived variables can be named, as each is made from earlier ones.
    """

    context: Context
    side: Side
    source: RecordFile | None
    areas: pd.Index
    visible: int
    periods: Sequence[str] | None = None
    group: str = ""

    @classmethod
    def of(cls, context: Context, side: Literal["survey", "census"]) -> Scope:
        """The survey's or the census's variables."""
        source = context.load(survey_source if side == "survey" else census_source)
        return cls(context, side, source, source.areas, len(context.analysis.model.derived))

    @classmethod
    def of_areas(
        cls,
        context: Context,
        areas: pd.Index,
        periods: Sequence[str] | None = None,
        group: str = "",
    ) -> Scope:
        """The variables that tables give for some areas, each with its period if given."""
        derived = len(context.analysis.model.derived)
        return cls(context, "areas", None, areas, derived, periods, group)

    @property
    def file(self) -> RecordFile:
        """``source``, for a side that has one."""
        assert self.source is not None
        return self.source

    def own_name(self, name: str) -> str:
        """What this side's file calls a variable."""
        pairs = self.context.analysis.model.pairs if self.side == "census" else {}
        return next(
            (theirs for ours, theirs in pairs.items() if name_key(ours) == name_key(name)), name
        )

    def definition(self, name: str) -> tuple[Derived, Scope] | None:
        """How a derived variable is made, and the scope in which its inputs are found."""
        definitions = self.context.analysis.model.derived[: self.visible]
        for place in reversed(range(len(definitions))):
            definition = definitions[place]
            named = name_key(definition.name) in (name_key(name), name_key(self.own_name(name)))
            if named and definition.only in (None, self.side):
                return definition, replace(self, visible=place)
        return None

    def owner(self, name: str) -> RecordFile | None:
        """The file whose column a name is, if it is not derived."""
        table = table_with(self.context, self.own_name(name))
        if self.source is None or not self.source.table.has(self.own_name(name)):
            return table
        # If the census takes the column from a table, so does the survey, so that both agree.
        if table and self.side == "survey" and self.context.analysis.census:
            return table if self._census().owner(name) is table else self.source
        return self.source

    def column(self, name: str) -> Column | None:
        """What is known of a variable that is a file's column."""
        owner = None if self.definition(name) else self.owner(name)
        return owner.table.column(self.own_name(name)) if owner else None

    def file_of(self, name: str) -> str:
        """The name of the file that a variable, or the first that it derives from, is in."""
        if made := self.definition(name):
            return made[1].file_of(made[0].of[0])
        return (self.owner(name) or self._census().file).name

    def has(self, name: str) -> bool:
        """Whether the name, and all that it is made from, is found on this side."""
        if not (made := self.definition(name)):
            return self.owner(name) is not None
        definition, earlier = made
        if definition.kind in derived.MEANS and self.context.analysis.census:
            earlier = earlier._census()
            if definition.kind == "cluster-mean" and self.side == "areas":
                return False
        return all(earlier.has(each) for each in definition.of)

    def is_categorical(self, name: str) -> bool:
        """Whether it is text, made of categories, or listed under ``categorical``."""
        if made := self.definition(name):
            return made[0].kind in derived.CATEGORICAL
        listed = map(name_key, self.context.analysis.model.categorical)
        column, owner = self.column(name), self.owner(name)
        if not {name_key(name), name_key(self.own_name(name))}.isdisjoint(listed):
            return True
        if column is None or owner is None:
            return False
        return column.kind == "text" and not _is_mostly_numeric(column, owner.table.rows)

    def variable(self, name: str, categorical: bool = False) -> Variable:
        """A variable as numbers or as categories."""
        if made := self.definition(name):
            definition, earlier = made
            earlier._check_categories(definition)
            if definition.kind in derived.MEANS:
                return derived.cast(earlier._mean(definition), definition, categorical)
            return derived.cast(derived.make(definition, earlier.variable), definition, categorical)
        own, owner = self.own_name(name), self.owner(name)
        if owner is not None and owner is not self.source:
            return joined(self.context, own, categorical, self.areas, self.periods, self.group)
        source = self.source or next(iter(self.context.load(joinable_tables)), None)
        if source is None:
            raise InputError(
                "no-covariate-file",
                "“{column}” must come from a census or a table of areas. Add one.",
                column=name,
            )
        return source.category(own) if categorical else source.number(own)

    def by_area(self, variable: Variable) -> np.ndarray:
        """A variable's value for each entry of a list of areas."""
        count = len(self.areas)
        return variable(Rows(np.arange(count), np.ones(count), None, None, {}))

    def area_codes(self) -> Variable:
        """The area itself as a categorical variable."""
        codes = tuple(self.areas)
        positions = np.arange(len(codes), dtype=np.int32)
        return ByArea(positions, categories=Categories(codes, codes))

    def _census(self) -> Scope:
        return replace(Scope.of(self.context, "census"), visible=self.visible)

    def _check_categories(self, definition: Derived) -> None:
        """Refuse a category that a definition names and that no file has."""
        if not (named := [*definition.groups, *filter(None, [definition.category])]):
            return
        scopes = [replace(each, visible=self.visible) for each in record_scopes(self.context)]
        found = [
            each.variable(definition.of[0], True)
            for each in (self, *scopes)
            if each.has(definition.of[0])
        ]
        for category in named if found else ():
            if all(each.categories and each.categories.find([category])[0] < 0 for each in found):
                raise unknown_category(definition.of[0], category, found[0])

    def _mean(self, definition: Derived) -> Variable:
        census = self._census()
        amount = derived.amount(definition, census.variable)
        (by_area,) = summarise(census.file, [amount])
        means = np.where(by_area.invalid > 0, np.inf, by_area.means[:, 0])
        area_means = pd.Series(means, census.areas).reindex(self.areas).to_numpy()
        if definition.kind == "area-mean":
            return ByArea(area_means)
        if (survey_clusters(self.context) < 0).all():
            raise InputError(
                "no-shared-clusters",
                "The mean by cluster “{name}” needs a cluster column in the survey and in the "
                "census, with the same codes. Choose both, or use a mean by area.",
                name=definition.name,
            )
        (by_cluster,) = summarise(census.file, [amount], by_cluster=True)
        values = np.where(by_cluster.invalid > 0, np.inf, by_cluster.means[:, 0])
        return ByCluster(values, area_means)


def _is_mostly_numeric(column: Column, rows: int) -> bool:
    """Whether at most a tenth is text: such cells are errors to report, not categories."""
    strays = column.fault.values.get("count") if column.fault else None
    return strays is not None and 10 * strays <= rows - column.missing


def survey_clusters(context: Context) -> np.ndarray:
    """The census's cluster of each row of the survey's file, or -1."""
    return context.load(_survey_clusters)


def _survey_clusters(context: Context) -> np.ndarray:
    ours, theirs = context.analysis.survey, context.analysis.census
    if not (ours and ours.cluster and theirs and theirs.cluster):
        return np.array([-1])
    sample, census = context.load(survey_source), context.load(census_source)
    codes = pd.Categorical(keys_of(sample.table.text(ours.cluster)))
    found = census.clusters().find(sample.positions_in(census), codes)
    if 0 < (lost := int((found < 0).sum())) < len(found):
        context.warn(
            Message(
                "clusters-not-in-census",
                "{file}: rows whose cluster is not in the census take their area's means: "
                "{count:,}, in clusters such as {examples}.",
                file=sample.name,
                count=lost,
                examples=examples(codes[found < 0]),
            )
        )
    return found


def survey_values(context: Context, variable: Variable, rows: np.ndarray) -> np.ndarray:
    """A survey variable at some of the file's rows."""
    whole = context.load(survey_source).whole([variable])
    cluster = survey_clusters(context)[rows] if variable.by_cluster else None
    columns = {field: whole.columns[field][rows] for field in variable.fields}
    return variable(Rows(whole.area[rows], whole.weight[rows], None, cluster, columns))


def record_scopes(context: Context) -> list[Scope]:
    """The census's scope and then the survey's, of those that the analysis has."""
    scopes = [Scope.of(context, "census")] if context.analysis.census else []
    return [*scopes, Scope.of(context, "survey")] if context.analysis.survey else scopes


def is_categorical(context: Context, name: str) -> bool:
    """Whether a variable is one of categories in either the survey or the census."""
    return any(scope.is_categorical(name) for scope in record_scopes(context))
