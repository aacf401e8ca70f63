"""A variable as both the survey and the census have it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..messages import InputError, Message, examples
from ..runtime.context import Context
from ..tables import name_key
from ..tables.categories import Categories
from .record_file import too_many_categories
from .scope import Scope, is_categorical
from .summaries import Summary, summarise
from .variables import Variable

MOST_CATEGORIES = 500


@dataclass(frozen=True, eq=False)
class Shared:
    """A variable in both files. ``match`` gives the survey's category for each of the census's."""

    name: str
    survey: Variable
    census: Variable
    match: np.ndarray | None
    summary: Summary


def _known(context: Context) -> dict[str, Shared]:
    """Loader: the variables resolved so far, which no sample changes."""
    return {}


def distinct(names: Sequence[str]) -> list[str]:
    """Names without repeats, however they are typed."""
    first: dict[str, str] = {}
    for name in names:
        first.setdefault(name.strip().casefold(), name)
    return list(first.values())


def shared_variables(context: Context, names: Sequence[str]) -> list[Shared]:
    """Some variables in both files, with their summaries by census area."""
    known = context.load(_known)
    names = distinct(names)
    if fresh := [name for name in names if name not in known]:
        pairs = [resolve_in_both(context, name) for name in fresh]
        summaries = summarise(Scope.of(context, "census").file, [theirs for _, theirs in pairs])
        for name, (ours, theirs), summary in zip(fresh, pairs, summaries, strict=True):
            match = None
            if ours.categories is not None and theirs.categories is not None:
                match = ours.categories.match(theirs.categories)
                _warn_of_spelling(context, name, ours.categories, theirs.categories, match)
            known[name] = Shared(name, ours, theirs, match, summary)
    return [known[name] for name in names]


def resolve_in_both(context: Context, name: str) -> tuple[Variable, Variable]:
    """The survey's variable and the census's."""
    ours, theirs = Scope.of(context, "survey"), Scope.of(context, "census")
    section = context.analysis.survey
    if section and name_key(name) == name_key(section.welfare):
        raise InputError(
            "welfare-as-covariate",
            "“{column}” is what the model explains, so it cannot be a covariate. Take it out.",
            column=name,
        )
    for has, lacks in ((ours, theirs), (theirs, ours)):
        if has.has(name) and not lacks.has(name) and not lacks.definition(name):
            raise InputError(
                "missing-column",
                "{file} has no column “{column}”, which {other} has. A covariate must be in both: "
                "pair it with the column of another name (“pairs”), or take it out.",
                file=lacks.file.name,
                other=has.file.name,
                column=lacks.own_name(name),
            )
    categorical = is_categorical(context, name)
    try:
        found = ours.variable(name, categorical), theirs.variable(name, categorical)
    except InputError as error:
        if error.code != "not-a-number" or ours.definition(name) or theirs.definition(name):
            raise
        raise InputError(
            "not-a-number",
            "{fault} If its values are categories, list it under “Treat as categories” "
            "(“categorical”).",
            fault=error.message,
        ) from None
    for scope, variable in zip((ours, theirs), found, strict=True):
        if variable.categories and len(variable.categories) > MOST_CATEGORIES:
            for side in (ours, theirs):
                if (column := side.column(name)) and column.kind == "number":
                    # Numbers in one file and text in the other: the text is the fault.
                    (theirs if side is ours else ours).variable(name, False)
            raise too_many_categories(scope.file.name, name, len(variable.categories))
    return found


def _warn_of_spelling(
    context: Context, name: str, ours: Categories, theirs: Categories, match: np.ndarray
) -> None:
    unlike = [
        f"{ours.codes[place]} = {theirs.codes[code]}"
        for code, place in enumerate(match)
        if place >= 0
        and ours.codes[place].lstrip("0") != theirs.codes[code].lstrip("0")
        and theirs.codes[code] != ours.labels[place]
        and ours.codes[place] != theirs.labels[code]
    ]
    if unlike:
        context.warn(
            Message(
                "category-spelling",
                "Categories of “{column}” that are written differently in the survey and the "
                "census were taken as the same: {count:,}, such as {examples}.",
                column=name,
                count=len(unlike),
                examples=examples(unlike),
            )
        )
