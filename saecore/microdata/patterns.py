"""Spells out patterns such as ``mun_*`` in the model's lists of variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..analysis.base import hints
from ..analysis.geography import AreaTable
from ..messages import InputError, examples
from ..runtime.context import Context
from ..tables import name_key, names_like, open_table

_LISTS = ("covariates", "candidates", "categorical")


def with_patterns_spelt_out(context: Context) -> Context:
    """The context with every pattern replaced by the variables that match it, in file order."""
    model = context.analysis.model
    lists = [*(getattr(model, key) for key in _LISTS), *(own.covariates for own in model.regions)]
    if not any("*" in name for names in lists for name in names):
        return context
    offered = _variables(context)
    changes: dict[str, object] = {
        key: _spelt_out(getattr(model, key), offered) for key in _LISTS if getattr(model, key)
    }
    if model.regions:
        changes["regions"] = tuple(
            own.model_copy(update={"covariates": _spelt_out(own.covariates, offered)})
            for own in model.regions
        )
    analysis = context.analysis.model_copy(update={"model": model.model_copy(update=changes)})
    return replace(context, analysis=analysis)


def _spelt_out(names: Sequence[str], offered: Sequence[str]) -> tuple[str, ...]:
    found: list[str] = []
    for name in names:
        matches = names_like(name, offered) if "*" in name and name not in offered else [name]
        if not matches:
            raise InputError(
                "pattern-matches-nothing",
                "No variable that the model can use matches “{pattern}”. They include {examples}.",
                pattern=name,
                examples=examples(offered),
            )
        found += matches
    return tuple(dict.fromkeys(found))


def _variables(context: Context) -> list[str]:
    """Those of both survey and census, of the tables by area, and the derived ones."""
    analysis = context.analysis
    pairs = {name_key(ours): theirs for ours, theirs in analysis.model.pairs.items()}
    in_census = set(map(name_key, _free_columns(context, analysis.census)))
    names = [
        name
        for name in _free_columns(context, analysis.survey)
        if name_key(pairs.get(name_key(name), name)) in in_census
    ]
    whole = (analysis.truth, analysis.areas, analysis.counts, analysis.population, *analysis.tables)
    names += [name for section in whole for name in _free_columns(context, section)]
    names += [made.name for made in analysis.model.derived if not made.only]
    return list(dict.fromkeys(names))


def _free_columns(context: Context, section: AreaTable | None) -> list[str]:
    """A table's columns without a role; a household's size may be a covariate as well."""
    if section is None:
        return []
    roles = [context.analysis.indicators.line]
    for key, info in type(section).model_fields.items():
        if hints(info).column and key != "size":
            named = getattr(section, key)
            roles += named if isinstance(named, tuple) else [named]
    taken = {name_key(name) for name in roles if isinstance(name, str)}
    table = open_table(section, context.inputs, lambda _done, step: context.progress(0.0, step))
    return [name for name in table.names if name_key(name) not in taken]
