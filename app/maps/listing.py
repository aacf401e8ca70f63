"""A priority list in words: what a picture prints beside its numbered areas."""

from __future__ import annotations

import string
from dataclasses import dataclass

import pandas as pd

from ..locales import _
from .description import MapDescription
from .formats import WHOLE
from .regions import parent_labels
from .targeting import MOST_NUMBERED


@dataclass(frozen=True, eq=False)
class Listing:
    """The head of a priority list.

    ``rows`` has, by area code and in order, the texts ``number`` and ``name``, then one for each of
    ``headings``. ``more`` says how many are left out, if any are.
    """

    headings: list[str]
    rows: pd.DataFrame
    more: str


def listing(described: MapDescription, panel: int = 0, most: int = MOST_NUMBERED) -> Listing | None:
    """The first ``most`` areas of a panel's list; ``None`` for a map of another kind."""
    table = described.panels[panel].table
    if "listed" not in table or not table["listed"].any():
        return None
    listed = table[table["listed"]].sort_values("rank", kind="stable")
    shown = listed.head(most)
    if described.style.target_by == "number":
        figures = {_("Affected"): shown["affected"].map(WHOLE)}
    else:
        figures = {_("Estimate"): shown["estimate"].map(described.estimate_format)}
    if "budget" in shown:
        figures[_("Budget")] = shown["budget"].map(WHOLE)
    texts = [cells.mask(shown["withheld"], _("Withheld")) for cells in figures.values()]
    names = told_apart(described, table["name"])[shown.index]
    rows = pd.concat([_numbers(shown["rank"]), names, *texts], axis=1)
    left = len(listed) - len(shown)
    more = _("And {count:,} more, listed in the workbook.", count=left) if left else ""
    return Listing([*figures], rows.set_axis(["number", "name", *figures], axis=1), more)


def _numbers(ranks: pd.Series) -> pd.Series:
    """Ranks as text. Areas that tie get a letter each, so that they can be found on the map."""
    letters = ranks.groupby(ranks).cumcount().map(dict(enumerate(string.ascii_letters)))
    return ranks.map(WHOLE) + letters.where(ranks.duplicated(keep=False)).fillna("")


def told_apart(described: MapDescription, names: pd.Series) -> pd.Series:
    """Names with their parent's where it has one in letters, and namesakes with their codes."""
    main = described.choices.slices[0]
    parents = parent_labels(main.result, main.level, described.parent_level).reindex(names.index)
    if parents.nunique() > 1:
        names = names.mask(parents.str.fullmatch(r"\D+"), names + ", " + parents)
    return names.mask(names.duplicated(keep=False), names + " (" + names.index + ")")
