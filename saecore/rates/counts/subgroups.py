"""Parts the cells into those of everyone and those of each subgroup, with its denominator."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...geography.codes import geography
from ...messages import InputError, Message, examples
from ...tables import words
from ...tables.categories import natural_order
from .cells import JOINT, Cells

if TYPE_CHECKING:
    from ...runtime.context import Context

_PLACE = ["area", "period", "stratum"]
# Events of unknown sex are few. With more than this share unmatched, a real group is missing.
_MOST_UNMATCHED = 0.25


@dataclass(frozen=True, eq=False)
class Subgroup:
    """Its events and bases. ``among`` labels the people whom they are per; empty for everyone."""

    label: str
    among: str
    cells: Mapping[str, Cells]


@dataclass(frozen=True, eq=False)
class Parted:
    """The ``events`` and bases of everyone, and the subgroups in the order of their labels."""

    everyone: Mapping[str, Cells]
    subgroups: tuple[Subgroup, ...]


@dataclass(frozen=True, eq=False)
class _Parts:
    """One measure. ``totalled`` says that everyone has rows of their own, and is no sum."""

    everyone: Cells
    own: dict[str, Cells]
    totalled: bool


def parted(context: Context, cells: Mapping[str, Cells]) -> Parted:
    """``cells`` has the ``events`` and their bases, as they were read."""
    analysis = context.analysis
    assert analysis.counts is not None
    events = _parts(context, cells["events"], ())
    bases = {
        name: _base_parts(context, base, events.own, name == "expected" or not analysis.population)
        for name, base in cells.items()
        if name != "events"
    }
    everyone = {"events": events.everyone} | {name: each.everyone for name, each in bases.items()}
    _warn_of_blanks(context, cells["events"], events)
    denominators = bases.get("population") or bases["expected"]
    if events.own and not denominators.own and analysis.counts.denominator == "own":
        raise InputError(
            "no-own-population",
            "The subgroups are to have their own populations, but {file} has none. Choose its "
            "column of subgroups (“group”), or use everyone's population.",
            file=denominators.everyone.file,
        )
    lacking = _without_population(context, events, denominators)
    subgroups = []
    for key in (key for key in events.own if key not in lacking):
        found, among = {"events": _with_zeros(events.own[key], events.everyone)}, ""
        for name, base in bases.items():
            common = name == "population" and analysis.counts.denominator == "common"
            own = None if common else _matching(key, base)
            found[name] = base.everyone if own is None else base.own[own]
            if own is not None and base is denominators:
                among = JOINT.join(cells["events"].subgroups[key][: own.count(JOINT) + 1])
        subgroups.append(Subgroup(cells["events"].subgroup_label(key), among, found))
    return Parted(everyone, tuple(sorted(subgroups, key=lambda each: natural_order(each.label))))


def _parts(context: Context, cells: Cells, plain: Collection[str]) -> _Parts:
    """Everyone is a column's row of totals, where it has one; otherwise the sum of its rows.

    The ``plain`` subgroups are known to be no totals.
    """
    sections = (context.analysis.counts, context.analysis.population)
    keep_totals = any(each and each.keep_totals for each in sections)
    if not cells.subgroups:
        return _Parts(cells, {}, False)
    frame = cells.frame
    keys = pd.DataFrame([key.split(JOINT) for key in cells.subgroups], list(cells.subgroups))
    keys = keys[keys.index.isin(frame["subgroup"].unique())]
    counted, whole = pd.Series(True, keys.index), pd.Series(True, keys.index)
    for place, labels in enumerate(keys[column] for column in keys):
        total = None if keep_totals else _total(context, cells, place, labels, plain)
        whole &= labels == total
        counted &= (labels == total) | (total is None)
    named = keys.index[~whole & (keys != "").all(axis=1)]
    own = {key: replace(cells, frame=frame[frame["subgroup"] == key]) for key in named}
    summed = _combined(cells, frame[frame["subgroup"].isin(keys.index[counted])], "sum")
    return _Parts(summed, own, bool(whole.any() or not counted.all()))


def _total(
    context: Context, cells: Cells, place: int, labels: pd.Series, plain: Collection[str]
) -> str | None:
    """The label that is called the total, or else whose every cell is the sum of the others."""
    texts = {label: cells.subgroups[str(key)][place] for key, label in labels.items()}
    if named := [label for label, text in texts.items() if words.suggests(text, words.TOTAL)]:
        return str(min(named, key=len))
    frame = cells.frame.assign(label=cells.frame["subgroup"].map(labels))
    table = frame.groupby([*_PLACE, "label"])["value"].sum().unstack(fill_value=0)
    if (table.sum() > 0).sum() < 3 or len(table) < 3:
        return None
    others = {part for key in plain for part in key.split(JOINT)[place : place + 1]}
    for label in table.columns.difference(list(others)):
        if np.allclose(2 * table[label], table.sum(axis=1), rtol=1e-7):
            context.warn(
                Message(
                    "subgroup-is-total",
                    "{file}: the subgroup “{group}” equals the sum of the others, so it was taken "
                    "as everyone. To keep it as a subgroup, set “keep_totals”.",
                    file=cells.file,
                    group=texts[label],
                )
            )
            return str(label)
    return None


def _combined(cells: Cells, rows: pd.DataFrame, how: str) -> Cells:
    """One cell for all the subgroups among some rows."""
    by = rows.groupby(list(dict.fromkeys([*_PLACE, *cells.dimensions])), sort=False)["value"]
    values = by.sum(skipna=False) if how == "sum" else by.max()
    return replace(cells, frame=values.reset_index().assign(subgroup=""))


def _base_parts(
    context: Context, base: Cells, plain: Collection[str], beside_events: bool
) -> _Parts:
    """Beside the events, a population may be everyone's, repeated for each subgroup."""
    assert context.analysis.counts is not None
    if not base.subgroups:
        return _Parts(base, {}, False)
    frame = base.frame
    base = replace(base, frame=frame[frame.groupby("subgroup")["value"].transform("sum") > 0])
    if base.frame.empty:
        return _Parts(_combined(base, frame, "max"), {}, False)
    asked = context.analysis.counts.denominator
    found = _parts(context, base, plain)
    if found.totalled:
        own = {key: each for key, each in found.own.items() if not _same(each, found.everyone)}
        return replace(found, own=own)
    if beside_events and asked != "own" and _is_repeated(context, base):
        return _Parts(_combined(base, base.frame, "max"), {}, False)
    _warn_of_missing_rows(context, base, list(found.own))
    return found


def _same(part: Cells, whole: Cells) -> bool:
    both = part.frame.merge(whole.frame, on=_PLACE).dropna(subset=["value_x", "value_y"])
    return len(both) > 0 and bool((both["value_x"] == both["value_y"]).all())


def _is_repeated(context: Context, base: Cells) -> bool:
    rows = base.frame[base.frame["value"] > 0].groupby(_PLACE)["value"].agg(["size", "nunique"])
    equal = rows.loc[rows["size"] > 1, "nunique"] == 1
    if 2 * equal.sum() <= len(equal):
        return False
    values = {"file": base.file, "column": base.heading}
    if not equal.all():
        areas = equal.index[~equal].get_level_values("area").unique()
        raise InputError(
            "unclear-denominator",
            "{file}: “{column}” is the same for all the subgroups of most areas, but differs in "
            "others: {count:,} ({examples}). If it is everyone's, correct those. If it is each "
            "subgroup's own, say so with “denominator”.",
            count=len(areas),
            examples=context.load(geography).examples(areas),
            **values,
        )
    if context.analysis.counts and context.analysis.counts.denominator == "auto":
        context.warn(
            Message(
                "common-population",
                "{file}: “{column}” is the same for all the subgroups of an area, so it was taken "
                "as everyone's. If it is each subgroup's own, say so with “denominator”.",
                **values,
            )
        )
    return True


def _warn_of_missing_rows(context: Context, base: Cells, keys: list[str]) -> None:
    rows = base.frame[base.frame["subgroup"].isin(keys)]
    listed = rows.groupby(["area", "period"])["subgroup"].nunique()
    if len(areas := listed.index[listed < len(keys)].get_level_values("area").unique()):
        context.warn(
            Message(
                "subgroup-rows-missing",
                "{file}: areas that lack the row of a subgroup: {count:,} ({examples}). Everyone's "
                "“{column}” is the sum of the rows, so their rates may be too high. Add the rows.",
                file=base.file,
                column=base.heading,
                count=len(areas),
                examples=context.load(geography).examples(areas),
            )
        )


def _warn_of_blanks(context: Context, read: Cells, events: _Parts) -> None:
    blank = [key for key in read.subgroups if "" in key.split(JOINT)]
    count = read.frame.loc[read.frame["subgroup"].isin(blank), "value"].sum()
    if count and not events.totalled:
        context.warn(
            Message(
                "events-without-subgroup",
                "{file}: events with no subgroup count only in the rate for everyone: "
                "{events:,.0f}.",
                file=read.file,
                events=count,
            )
        )


def _matching(key: str, base: _Parts) -> str | None:
    """The population's columns of subgroups go with the first of the events'."""
    labels = key.split(JOINT)
    starts = (JOINT.join(labels[: at + 1]) for at in range(len(labels)))
    return next((each for each in starts if each in base.own), None)


def _without_population(context: Context, events: _Parts, base: _Parts) -> list[str]:
    """The subgroups that get no rate. Beside a row of totals, they are divided by that instead."""
    lacking = [key for key in events.own if base.own and _matching(key, base) is None]
    if not lacking:
        return []
    values = {
        "file": events.everyone.file,
        "other": base.everyone.file,
        "examples": examples(map(events.everyone.subgroup_label, lacking)),
        "known": examples(map(base.everyone.subgroup_label, base.own)),
    }
    lost = sum(events.own[key].frame["value"].sum() for key in lacking)
    # Without a row of totals, everyone's population would lack the people of those subgroups.
    incomplete = len(base.own) == 1 or lost > _MOST_UNMATCHED * events.everyone.frame["value"].sum()
    if len(lacking) == len(events.own) or (incomplete and not base.totalled):
        raise InputError(
            "unknown-subgroups",
            "{file} has subgroups with no population in {other}: {examples}. Those that it has "
            "are {known}. Write the labels alike, add the missing populations, or add rows "
            "called “Total”.",
            **values,
        )
    if base.totalled:
        if context.analysis.population and context.analysis.population.group:
            context.warn(
                Message(
                    "subgroups-over-everyone",
                    "Subgroups with no population of their own in {other} were divided by "
                    "everyone's: {examples}. Those that it has are {known}.",
                    **values,
                )
            )
        return []
    context.warn(
        Message(
            "subgroups-without-population",
            "Subgroups with no population in {other} get no rate: {examples}. Their events count "
            "for everyone, whose population is the sum of {known}.",
            **values,
        )
    )
    return lacking


def _with_zeros(part: Cells, everyone: Cells) -> Cells:
    """An area that has rows, but none for a subgroup, had no event in it."""
    places = everyone.frame.dropna(subset="value").drop_duplicates(["area", "period"])
    listed = pd.MultiIndex.from_frame(part.frame[["area", "period"]])
    absent = places[~pd.MultiIndex.from_frame(places[["area", "period"]]).isin(listed)]
    blank = dict.fromkeys(part.strata_keys, "")
    zeros = absent.assign(value=0.0, stratum=JOINT.join(blank.values()), **blank)
    return replace(part, frame=pd.concat([part.frame, zeros], ignore_index=True))
