"""The map of a priority list: the worst-off areas, and how sure one can be of each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from saecore.analysis import CONTRIBUTION, MPI_CHOICES, MapStyle
from saecore.results import Estimates, ranking

from ..locales import _
from . import palettes
from .budget import apportion
from .contents import Slice
from .formats import CHANCE, FINE_PERCENT, WHOLE
from .legend import Legend, Shade
from .themes import Theme

HEADCOUNT, GAP = "fgt0", "fgt1"
# More numbers than this would hide the map.
MOST_NUMBERED = 50
CONTENDER, LIKELY, SURE = 0.2, 0.5, 0.9
# The shade of a listed area without an error; the others are in the order of `_legend`.
UNKNOWN = 5


def seed_of(part: Slice) -> int:
    """The run's seed, so that a map's probabilities are the same whenever it is drawn."""
    return int(part.result.provenance.get("seed", 1))


def worst_first(part: Slice, areas: pd.Index) -> Estimates:
    """Estimates signed so that rank 1 is the worst-off area."""
    return part.estimates(areas).times(1 if part.about.higher_is_worse else -1)


def counted(part: Slice) -> Slice | None:
    """The slice that counts those affected: this one if it can, or else the poverty rate."""
    is_depth = part.indicator.startswith(("fgt1", "fgt2"))
    if part.indicator in MPI_CHOICES or part.indicator.startswith(CONTRIBUTION):
        if "mpi_h" not in part.result.indicators:
            return None
        part = replace(part, indicator="mpi_h", worse="auto")
    if is_depth or part.about.unit not in ("share", "rate", "count"):
        name = HEADCOUNT + part.indicator[len(HEADCOUNT) :] if is_depth else HEADCOUNT
        part = replace(part, indicator="rate" if part.about.unit == "risk" else name, worse="auto")
    rows = part.rows()
    if rows.empty or not part.about.higher_is_worse:
        return None
    return part if part.about.unit == "count" or rows["population"].notna().any() else None


def poverty_gap(part: Slice) -> Slice | None:
    """The slice of the poverty gap at this indicator's line, if the method has it."""
    line = re.match(r"(?:fgt\d|poor)(.*)", part.indicator)
    gap = replace(part, indicator=GAP + (line[1] if line else ""), worse="auto")
    return gap if gap.rows()["population"].notna().any() else None


def in_need(part: Slice, style: MapStyle) -> Slice | None:
    """The slice by which the style's budget is shared, if the method has it."""
    return poverty_gap(part) if style.budget_by == "gap" else counted(part)


def _affected(part: Slice, areas: pd.Index) -> Estimates:
    if part.about.unit == "count":
        return part.estimates(areas)
    population = part.table(areas)["population"].to_numpy()
    return part.estimates(areas).times(population / (part.about.per or 1))


def targeting(slices: Sequence[Slice], areas: pd.Index, style: MapStyle) -> Theme:
    """The listed areas, shaded by their chance of truly belonging, and their close rivals."""
    main = slices[0]
    available = int(main.table(areas)["estimate"].count())
    length = max(
        1, min(style.target or min(max(3, round(available / 10)), available - 1), available)
    )
    by_number = style.target_by == "number"
    tables = [_with_budget(_listed(part, areas, length, by_number), part, style) for part in slices]
    judged = any(table["value"].notna().any() for table in tables)
    legend = _legend(style, judged=judged, mixed=any((t["shade"] == UNKNOWN).any() for t in tables))
    if not judged:
        tables = [table.assign(shade=table["shade"].clip(upper=1)) for table in tables]
    if by_number:
        explanation = _("The {count:,} areas with the greatest number affected", count=length)
    elif main.about.higher_is_worse:
        explanation = _("The {count:,} areas with the highest estimates", count=length)
    else:
        explanation = _("The {count:,} areas with the lowest estimates", count=length)
    notes = _notes(main, tables[0], length)
    return Theme(tables, legend, _("Chance"), CHANCE, explanation, notes, target=length)


def _listed(part: Slice, areas: pd.Index, length: int, by_number: bool) -> pd.DataFrame:
    source = counted(part)
    affected = _affected(source, areas) if source else None
    estimates = affected if by_number and affected else worst_first(part, areas)
    found = ranking.priority_list(estimates, length, seed_of(part))
    chance = found.probability
    on_list = np.select([chance >= SURE, chance >= LIKELY, chance >= 0], [4, 3, 2], UNKNOWN)
    shade = np.where(found.listed, on_list, chance >= CONTENDER)
    return part.table(areas).assign(
        value=chance,
        shade=np.where(np.isnan(estimates.estimate), -1, shade),
        hatched=False,
        rank=ranking.ranks(estimates.estimate),
        listed=found.listed,
        affected=affected.estimate if affected else np.nan,
    )


def _with_budget(table: pd.DataFrame, part: Slice, style: MapStyle) -> pd.DataFrame:
    source = in_need(part, style)
    if style.budget is None or source is None:
        return table
    listed = table[table["listed"]].sort_values("rank", kind="stable").index
    amounts = pd.Series(apportion(style.budget, _affected(source, listed).estimate), listed)
    return table.assign(budget=amounts) if amounts.notna().any() else table


def budget_note(style: MapStyle, table: pd.DataFrame) -> tuple[str, ...]:
    """How a list's budget was shared, or why it was not."""
    if style.budget is None or "listed" not in table:
        return ()
    if "budget" in table:
        budget = WHOLE(style.budget)
        if style.budget_by == "gap":
            return (
                _(
                    "The budget of {budget} is shared by poverty gap times population.",
                    budget=budget,
                ),
            )
        return (_("The budget of {budget} is shared by the number affected.", budget=budget),)
    if (table["listed"] & table["withheld"]).any():
        return (_("The budget is left out, as its shares would reveal withheld figures."),)
    return (_("The budget cannot be shared, as the listed areas' need is zero or unknown."),)


def _legend(style: MapStyle, *, judged: bool, mixed: bool) -> Legend:
    palette = style.palette if style.palette in palettes.SEQUENTIAL else "reds"
    colours = palettes.SEQUENTIAL[palette]
    outside = Shade(_("Not listed"), palettes.UNREMARKABLE)
    if not judged:
        return Legend(_("Priority list"), (outside, Shade(_("Listed"), colours[3])))
    rival = "#b9a9d6" if palette in ("blues", "greens") else "#92c5de"
    shades = [
        outside,
        Shade(_("Not listed, yet {chance:.0%} or more", chance=CONTENDER), rival),
        Shade(_("Listed, under {chance:.0%}", chance=LIKELY), colours[2]),
        Shade(_("Listed, {low:.0%} to {high:.0%}", low=LIKELY, high=SURE), colours[3]),
        Shade(_("Listed, {chance:.0%} or more", chance=SURE), colours[4]),
    ]
    if mixed:
        shades.append(Shade(_("Listed, chance unknown"), "#55595e"))
    return Legend(_("Chance of truly belonging on the list"), tuple(shades))


def _notes(main: Slice, table: pd.DataFrame, length: int) -> tuple[str, ...]:
    listed, notes = table[table["listed"]], []
    source = counted(main)
    if source and table["affected"].sum() > 0:
        share = FINE_PERCENT(listed["affected"].sum() / table["affected"].sum())
        if source.about.unit == "rate":
            notes.append(
                _("The listed areas account for {share} of the estimated events.", share=share)
            )
        elif source.indicator.startswith((HEADCOUNT, "poor")):
            notes.append(_("The listed areas are home to {share} of all the poor.", share=share))
        else:
            notes.append(_("The listed areas are home to {share} of those affected.", share=share))
    if table["population"].sum() > 0:
        share = FINE_PERCENT(listed["population"].sum() / table["population"].sum())
        notes.append(_("They hold {share} of the population.", share=share))
    if len(listed) > length:
        notes.append(
            _("A tie for the last place lengthens the list to {count:,}.", count=len(listed))
        )
    if listed["value"].notna().all() and len(listed):
        notes.append(
            _(
                "Given the errors, about {count:,.0f} of the {listed:,} truly belong on the list.",
                count=listed["value"].sum(),
                listed=len(listed),
            )
        )
    unranked = int((table["shade"] < 0).sum())
    if unranked:
        notes.append(
            _("Areas with no estimate, left out of all these figures: {count:,}.", count=unranked)
        )
    return tuple(notes)
