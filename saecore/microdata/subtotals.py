"""Finds the rows of a table of areas that are sums of other rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..geography.codes import Geography, geography
from ..messages import Message
from ..runtime.context import Context
from ..tables import words

# A row looks like a sum if its population is within this share of it.
_NEAR = 0.02
# Sums that are no accident cover most of the table.
_COVERED = 0.6
_FEWEST_PARTS, _DEEPEST = 4, 5
# Smaller counts often equal a sum by chance.
_TELLING_COUNT = 20

# A row, and the rows that it would be the sum of.
Sum = tuple[int, np.ndarray]
Agrees = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Subtotals:
    """The areas that are ``certain`` to be sums of others, and those that are ``likely`` to be."""

    certain: tuple[str, ...] = ()
    likely: tuple[str, ...] = ()


def find_subtotals(figures: pd.DataFrame, places: Geography) -> Subtotals:
    """``figures`` is by area in the file's order: the population, then others that add up."""
    figures = figures[figures.iloc[:, 0] > 0]
    if len(figures) < 3:
        return Subtotals()
    codes, values = figures.index.to_numpy(str), figures.to_numpy(float)
    names = places.areas["name"].reindex(codes).fillna("")
    whole = f"{words.TOTAL}|{words.WHOLE_COUNTRY}"
    named = np.array([any(words.suggests(t, whole) for t in both) for both in names.items()], bool)
    drawn = figures.index.isin(places.drawn)
    hinted = named | (~drawn & drawn.any())

    exact = _sums(codes, values, hinted, _equal)
    # An area that the map draws is left out only at the user's word.
    certain = exact & ~drawn
    rest = np.flatnonzero(~certain)
    near = _sums(codes[rest], values[rest], hinted[rest], _near, ~drawn[rest])
    near |= exact[rest]
    likely = near | (named & ~drawn & (values[:, 0] > np.median(values[:, 0])))[rest]
    return Subtotals(tuple(codes[certain].tolist()), tuple(codes[rest][likely].tolist()))


def areas_to_drop(codes: Sequence[str], places: Geography) -> list[str]:
    """The areas that some codes stand for, however they are written."""
    found = zip(codes, places.find(codes), strict=True)
    areas = (code if code in places.areas.index else area for code, area in found)
    return list(dict.fromkeys(filter(None, areas)))


def subtotals_left_out(file: str, areas: Sequence[str], places: Geography) -> Message:
    """The notice of the areas that were certain to be sums."""
    return Message(
        "subtotal-rows",
        "{file}: areas that equal the sum of other areas were left out as totals: {count:,} "
        "({examples}). To keep them, set “keep_totals”.",
        file=file,
        count=len(areas),
        examples=places.examples(areas),
    )


def left_out_on_request(file: str, examples: list[str]) -> Message:
    """The notice of the areas or groups that the analysis drops."""
    return Message(
        "left-out-on-request",
        "{file}: left out on request: {examples}.",
        file=file,
        examples=examples,
    )


def warn_of_merged_wholes(
    context: Context, parts: pd.DataFrame, file: str, column: str, *, of_people: bool
) -> None:
    """Warn where one of the rows that are added up into an area is itself the sum of the others.

    ``parts`` has each row's ``area`` and ``value``, and the ``cell`` that it is added to.
    """
    rows = parts[parts["value"] > 0].groupby(["area", "cell"])["value"].agg(["size", "max", "sum"])
    rows = rows[(rows["size"] > 2) & (rows["max"] >= _TELLING_COUNT)]
    whole = rows[np.isclose(2 * rows["max"], rows["sum"], rtol=1e-7)]
    # Among many areas, a few counts of events match by chance.
    if whole.empty or not (of_people or 2 * len(whole) > len(rows)):
        return
    areas = list(whole.index.unique("area"))
    context.warn(
        Message(
            "whole-among-parts",
            "{file}: merged areas where one row's “{column}” equals the sum of the other rows: "
            "{count:,} ({examples}). If that row is the whole area, it is counted twice: remove "
            "it, or its parts.",
            file=file,
            column=column,
            count=len(areas),
            examples=context.load(geography).examples(areas),
        )
    )
    reason = Message("counted-twice", "A merged area may be counted twice.")
    context.cap_grades(reason, area=[*areas, "total"])


def _equal(own: np.ndarray, summed: np.ndarray) -> np.ndarray:
    return np.asarray((np.isclose(own, summed, rtol=1e-7) | np.isnan(own)).all(axis=-1))


def _near(own: np.ndarray, summed: np.ndarray) -> np.ndarray:
    return np.asarray(np.isclose(own[..., 0], summed[..., 0], rtol=_NEAR))


def _sums(
    codes: np.ndarray,
    values: np.ndarray,
    hinted: np.ndarray,
    agrees: Agrees,
    allowed: np.ndarray | None = None,
) -> np.ndarray:
    """Which rows are sums, found a level at a time from the bottom.

    One match may be chance. It counts if a name or the lack of an outline hints at it too, or if
    such matches cover most of the table.
    """
    found = np.zeros(len(codes), bool)
    for _ in range(_DEEPEST):
        rows = np.flatnonzero(~found)
        if len(rows) < 3:
            break
        own, fresh = values[rows], list[int]()
        ways = [_by_code(codes[rows], own, agrees)]
        if agrees is _equal:
            ways += [_by_position(own, 1), _by_position(own, -1), _by_block(own)]
        for sums in ways:
            kept = [each for each in sums if allowed is None or allowed[rows[each[0]]]]
            if fresh := _trusted(kept, hinted[rows], 2 if agrees is _equal else 3):
                break
        fresh = fresh or _grand_total(own, hinted[rows], agrees, bool(found.any()))
        fresh = [row for row in fresh if allowed is None or allowed[rows[row]]]
        if not fresh:
            break
        found[rows[fresh]] = True
    return found


def _trusted(sums: list[Sum], hinted: np.ndarray, fewest: int) -> list[int]:
    several = [(row, parts) for row, parts in sums if len(parts) > 1]
    covered = {int(at) for row, parts in several for at in (row, *parts)}
    if len(several) >= fewest and len(covered) >= _COVERED * len(hinted):
        return [row for row, _ in sums]
    if any(hinted[row] for row, parts in several if not hinted[parts].all()):
        return [row for row, parts in sums if hinted[row] and not hinted[parts].all()]
    return []


def _by_code(codes: np.ndarray, values: np.ndarray, agrees: Agrees) -> Iterator[Sum]:
    """A parent's code starts its children's, with or without zeros to fill it."""
    digits = np.char.isdecimal(codes)
    width = np.char.str_len(codes).max()
    # Numbers may have lost their leading zeros, so they are also compared at one width.
    filled = np.where(digits, np.char.zfill(codes, width), codes)
    seen = set()
    for keys in (codes, filled):
        order = np.argsort(keys)
        ordered = keys[order]
        running = np.vstack(
            [np.zeros(values.shape[1]), np.nan_to_num(values[order]).cumsum(axis=0)]
        )
        for length in range(width - 1, 0, -1):
            stems = keys.astype(f"<U{length}")
            rows = np.flatnonzero(np.char.rstrip(keys, "0") == np.char.rstrip(stems, "0"))
            stems = stems[rows]
            if keys is filled:
                short = np.flatnonzero(digits & (np.char.str_len(codes) <= length))
                if len(short):
                    rows = np.append(rows, short)
                    stems = np.append(stems, np.char.zfill(codes[short], length))
            first = np.searchsorted(ordered, stems)
            last = np.searchsorted(ordered, np.char.add(stems, "\uffff"))
            inside = np.char.startswith(keys[rows], stems)[:, None]
            summed = running[last] - running[first] - inside * np.nan_to_num(values[rows])
            for at in np.flatnonzero(agrees(values[rows], summed)):
                parts = order[first[at] : last[at]]
                if rows[at] not in seen:
                    seen.add(rows[at])
                    yield int(rows[at]), parts[parts != rows[at]]


def _by_position(values: np.ndarray, step: int) -> Iterator[Sum]:
    """A total heads its parts, or with ``step`` −1 follows them."""
    order = np.arange(len(values))[::step]
    own = values[order]
    running = np.nan_to_num(own).cumsum(axis=0)
    last = np.minimum(
        np.searchsorted(running[:, 0], running[:, 0] + own[:, 0] * (1 - 1e-9)), len(own) - 1
    )
    done = -1
    for at in np.flatnonzero(_equal(own, running[last] - running)):
        if at > done:
            done = last[at]
            yield int(order[at]), order[at + 1 : done + 1]


def _by_block(values: np.ndarray) -> Iterator[Sum]:
    """The few rows that open or close a table add up to all of its many others."""
    for order in (np.arange(len(values)), np.arange(len(values))[::-1]):
        running = np.nan_to_num(values[order]).cumsum(axis=0)
        for last in np.flatnonzero(_equal(running, running[-1] - running)):
            if 1 <= last < len(values) / 4:
                yield from ((int(row), order[last + 1 :]) for row in order[: last + 1])
                return


def _grand_total(values: np.ndarray, hinted: np.ndarray, agrees: Agrees, above: bool) -> list[int]:
    """The largest row, if the others add up to it once, or once for each of their levels."""
    row = int(values[:, 0].argmax())
    rest = np.nansum(values, axis=0) - np.nan_to_num(values[row])
    # Each level below a total has two rows or more.
    for levels in range(1, min(3, (len(values) - 1) // 2) + 1):
        beyond_chance = agrees is _equal and len(values) > _FEWEST_PARTS * levels**2
        if (hinted[row] or beyond_chance or (above and levels == 1)) and agrees(
            values[row] * levels, rest
        ):
            return [row]
    return []
