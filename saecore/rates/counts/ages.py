"""Brings the events, the population and a standard population to common age bands."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...messages import InputError, Message, examples
from ...tables import table_of, words
from .age_bands import Band, is_unknown, read_bands
from .cells import JOINT, Cells, labelled_text

if TYPE_CHECKING:
    from ...runtime.context import Context

# The world standard of WHO for 2000–2025 (Ahmad and others, 2001), per cent, from 0–4 to 100+.
_WHO = (
    *(8.86, 8.69, 8.60, 8.47, 8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37, 4.55, 3.72, 2.96, 2.21),
    *(1.52, 0.91, 0.44, 0.15, 0.04, 0.005),
)
_UNKNOWN = "?"
# A column that runs 1, 2, 3 and stops below this numbers the bands.
_MOST_CODES = 30
_NEGLIGIBLE_SHARE = 0.01
_EVENTS_PER_BAND = 10


@dataclass(frozen=True, eq=False)
class AgeGroups:
    """Each stratum's place among the ``weights``, which add up to 1; and the strata of no age."""

    place: Mapping[str, int]
    weights: np.ndarray
    unknown: frozenset[str]


@dataclass(frozen=True, eq=False)
class AgeCounts:
    """A period's events and exposure, with a row for each area and a column for each weight."""

    events: np.ndarray
    exposure: np.ndarray
    weights: np.ndarray


def standard_population(context: Context) -> dict[Band, float] | None:
    """Loader: the persons in each band of the standard, if one was asked for."""
    options = context.analysis.rates
    if (section := options.standard_population) is None:
        bands = [Band(5 * at, 5 * at + 5) for at in range(len(_WHO) - 1)] + [Band(100, math.inf)]
        return dict(zip(bands, _WHO, strict=True)) if options.standard else None
    if options.standard:
        raise InputError(
            "two-standards",
            "Both WHO's standard population and a file of your own were chosen. Remove one.",
        )
    table = table_of(context, section)
    labels = labelled_text(table, section.age)
    persons = pd.Series(table.numbers(section.population), labels)
    persons = persons[[not words.suggests(label, words.TOTAL) for label in labels]]
    persons = persons[(persons.index != "") | persons.notna()]
    if len(faulty := persons.index[~(persons >= 0)]) or not persons.sum():
        raise InputError(
            "bad-standard",
            "{file}: “{column}” needs a number of zero or more for every age, and some people. "
            "Check {examples}.",
            file=table.name,
            column=section.population,
            examples=examples(faulty if len(faulty) else persons.index),
        )
    read = read_bands(persons.index)
    _refuse_unread(table.name, section.age, [name for name in persons.index if name not in read])
    _refuse_odd_bands(table.name, section.age, read.values())
    return {
        band: float(persons[[read[name] == band for name in persons.index]].sum())
        for band in read.values()
    }


def by_age(
    context: Context, events: Cells, population: Cells, *, everyone: bool
) -> tuple[Cells, Cells, AgeGroups]:
    """Both with the finest bands that they share in their strata, and those bands' weights."""
    standard = context.load(standard_population)
    assert standard is not None
    at = _age_column(events, population)
    of_people = _bands_of(population, at)
    of_events = _bands_of(events, at, known=of_people)
    peopled = _labels_with_values(population, at)
    used = sorted({band for key, band in of_people.items() if key in peopled})
    _refuse_odd_bands(population.file, population.dimensions[f"group{at}"], used)
    listed = set(events.frame["stratum"].map(lambda stratum: _part(stratum, at)))
    wider = [band for key, band in of_events.items() if key in listed]
    common = _merged(used, lambda cut: not any(each.start < cut < each.end for each in wider))

    events, population = (
        _recut(events, at, of_events, common),
        _recut(population, at, of_people, common),
    )
    places, weights = _weights(common, standard)
    share = weights.sum() / sum(standard.values())
    if everyone and not share:
        raise InputError(
            "ages-outside-standard",
            "The standard population has nobody of the ages in {file}. Choose another standard.",
            file=population.file,
        )
    if everyone and share < 1 - _NEGLIGIBLE_SHARE:
        context.warn(
            Message(
                "ages-truncated",
                "The ages in {file} cover {share:.0%} of the standard population, so the "
                "age-standardised rates are for those ages alone.",
                file=population.file,
                share=share,
            )
        )
    strata = {*events.frame["stratum"], *population.frame["stratum"]}
    by_label = dict(zip(map(str, common), places, strict=True))
    place = {each: by_label[_part(each, at)] for each in strata if _part(each, at) in by_label}
    unknown = frozenset(each for each in strata if _part(each, at) == _UNKNOWN)
    lost = events.frame.loc[events.frame["stratum"].isin(unknown), "value"].sum()
    if everyone and lost:
        context.warn(
            Message(
                "unknown-ages",
                "{file}: events of unknown age were shared among the age groups, in proportion "
                "to the events expected in each: {events:,.0f}.",
                file=events.file,
                events=lost,
            )
        )
    return events, population, AgeGroups(place, weights / (weights.sum() or 1), unknown)


def with_ages_filled(cells: pd.DataFrame, groups: AgeGroups) -> pd.DataFrame:
    """One period's cells, with each area's events of unknown age shared among its other strata."""
    known = ~cells.index.get_level_values("stratum").isin(groups.unknown)
    events, people = cells["events"].where(known, 0.0), cells["population"].where(known, 0.0)
    rates = events.groupby("stratum").transform("sum") / people.groupby("stratum").transform("sum")
    weight = (people * rates).fillna(0.0)
    weight = weight.where(weight.groupby("area").transform("sum") > 0, people)
    share = weight / weight.groupby("area").transform("sum")
    unplaced = (cells["events"] - events).groupby("area").transform("sum")
    return cells.assign(events=(events + share * unplaced).fillna(cells["events"]))


def age_counts(cells: pd.DataFrame, areas: pd.Index, groups: AgeGroups) -> AgeCounts:
    """The cells of some periods, added up by area and age band."""
    row = areas.get_indexer(cells.index.get_level_values("area"))
    strata = cells.index.get_level_values("stratum").to_series()
    column = strata.map(groups.place).fillna(-1).to_numpy(int)
    sums = np.zeros((2, len(areas), len(groups.weights) + 1))
    for total, name in zip(sums, ("events", "population"), strict=True):
        np.add.at(total, (row, column), cells[name].to_numpy())
    return AgeCounts(sums[0, :, :-1], sums[1, :, :-1], groups.weights)


def _part(stratum: str, at: int) -> str:
    return stratum.split(JOINT)[at]


def _texts(cells: Cells, at: int) -> dict[str, str]:
    """A column's labels by their keys; a code goes by its value label."""
    column = f"group{at}"
    texts = {key: text for (name, key), text in cells.labels.items() if name == column}
    return {key: cells.value_labels.get((column, key), text) for key, text in texts.items()}


def _age_column(events: Cells, population: Cells) -> int:
    """The place among the strata of the column that has most bands. Sex may be coded 1 and 2."""
    found = [
        read_bands(_texts(population, at).values()) for at in range(len(population.strata_keys))
    ]
    counts = [len(bands) for bands in found]
    if len(events.strata_keys) != len(counts) or max(counts, default=0) < 2:
        raise InputError(
            "no-age-column",
            "Age standardisation needs the events and the population by age. Name the same "
            "columns in “strata” for both, one of them with ages such as 0-4 or 80+.",
        )
    return max(range(len(found)), key=lambda at: (_are_ranges(found[at].values()), counts[at]))


def _are_ranges(bands: Iterable[Band]) -> bool:
    return any(band.end - band.start > 1 for band in bands)


def _labels_with_values(cells: Cells, at: int) -> set[str]:
    return {
        _part(each, at) for each in cells.frame.loc[cells.frame["value"] > 0, "stratum"].unique()
    }


def _bands_of(cells: Cells, at: int, known: Mapping[str, Band] | None = None) -> dict[str, Band]:
    """By key, the band of each label. The population's labels mean what they do there."""
    texts = _texts(cells, at)
    # Events this many, from age 0, would fall between the labels too if those were single years.
    dense = "0" in texts and cells.frame["value"].sum() > _EVENTS_PER_BAND * len(texts)
    read = read_bands(texts.values(), complete=known is None or dense)
    bands = {key: read[text] for key, text in texts.items() if text in read}
    if known and bands.keys() <= known.keys() and _are_ranges(known[key] for key in bands):
        bands = {key: known[key] for key in bands}
    unread = [texts.get(key, key) for key in sorted(_labels_with_values(cells, at) - set(bands))]
    column = cells.dimensions[f"group{at}"]
    _refuse_unread(cells.file, column, [text for text in unread if not is_unknown(text)])
    return bands


def _refuse_unread(file: str, column: str, labels: list[str]) -> None:
    if labels:
        raise InputError(
            "unreadable-ages",
            "{file}: “{column}” has labels that are not ages: {examples}. Write them as 0-4, 5-9 "
            "or 80+, and an age that is not known as “unknown”.",
            file=file,
            column=column,
            examples=examples(labels),
        )


def _refuse_odd_bands(file: str, column: str, given: Iterable[Band]) -> None:
    bands = sorted(set(given))
    for lower, upper in itertools.pairwise(bands):
        if lower.end > upper.start:
            raise InputError(
                "overlapping-ages",
                "{file}: in “{column}”, the ages {first} and {second} overlap. Keep one of them.",
                file=file,
                column=column,
                first=str(lower),
                second=str(upper),
            )
    if bands and not _are_ranges(bands) and bands[0].start == 1 and bands[-1].end <= _MOST_CODES:
        raise InputError(
            "ages-are-codes",
            "{file}: “{column}” seems to number the age groups. Recode it to ages such as 0-4.",
            file=file,
            column=column,
        )


def _merged(bands: list[Band], keeps: Callable[[float], bool]) -> list[Band]:
    """Ordered bands, each joined to the one before unless the cut between them is kept."""
    merged: list[Band] = []
    for band in bands:
        if merged and not keeps(band.start):
            merged[-1] = Band(merged[-1].start, band.end)
        else:
            merged.append(band)
    return merged


def _recut(cells: Cells, at: int, bands: Mapping[str, Band], common: list[Band]) -> Cells:
    """A band outside all the common ones keeps its own name, and so finds no population."""

    def renamed(stratum: str) -> str:
        parts = stratum.split(JOINT)
        own = bands.get(parts[at])
        holders = (each for each in common if own and each.start < own.end and own.start < each.end)
        parts[at] = str(next(holders, own or _UNKNOWN))
        return JOINT.join(parts)

    names = {stratum: renamed(stratum) for stratum in cells.frame["stratum"].unique()}
    frame = cells.frame.assign(stratum=cells.frame["stratum"].map(names))
    sums = frame.groupby(["area", "period", "stratum"], sort=False)["value"].sum(skipna=False)
    return replace(cells, frame=sums.reset_index())


def _weights(bands: list[Band], standard: Mapping[Band, float]) -> tuple[list[int], np.ndarray]:
    """Each band's place among the weights, and the standard's persons in each.

    Bands within one of the standard's are joined. One that cuts the standard's takes its share by
    years.
    """
    ending = {upper.start: (lower, upper) for lower, upper in itertools.pairwise(bands)}

    def keeps(cut: float) -> bool:
        lower, upper = ending[cut]
        return not any(
            each.start < cut < each.end
            and (each.end == math.inf or (each.start <= lower.start and upper.end <= each.end))
            for each in standard
        )

    def share(band: Band, of: Band) -> float:
        years = max(min(band.end, of.end) - max(band.start, of.start), 0)
        return float(years > 0) if of.end == math.inf else years / (of.end - of.start)

    merged = _merged(bands, keeps)
    weights = [sum(size * share(band, of) for of, size in standard.items()) for band in merged]
    places = np.searchsorted(
        [each.start for each in merged], [each.start for each in bands], "right"
    )
    return (places - 1).tolist(), np.array(weights, float)
