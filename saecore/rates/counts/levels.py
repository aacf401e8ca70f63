"""The larger areas that the areas of a rate map lie in."""

from __future__ import annotations

import pandas as pd

from ...analysis.document import input_files
from ...analysis.geography import AreaTable
from ...geography.codes import geography
from ...geography.levels import check_level_name
from ...messages import InputError, examples
from ...runtime.context import Context
from ...tables import name_key, table_of


def parents(context: Context) -> pd.DataFrame:
    """Loader: by area, a column for each coarser level; ``""`` where the parent is not known."""
    assert context.analysis.counts is not None
    areas = context.load(geography).areas.index
    found = {name: _parent(context, name).reindex(areas) for name in context.analysis.counts.levels}
    return pd.DataFrame(found, index=areas).fillna("")


def _parent(context: Context, name: str) -> pd.Series:
    """From the first file that has the column."""
    check_level_name(name)
    places = context.load(geography)
    for key, section in input_files(context.analysis):
        table = table_of(context, section) if isinstance(section, AreaTable) else None
        file = places.boundaries if key == "boundaries" else table
        if file is not None and name_key(name) in map(name_key, file.names):
            pairs = pd.DataFrame({"area": places.codes(key), "parent": file.text(name)})
            pairs = pairs[pairs["area"] != ""].dropna().drop_duplicates()
            if len(split := pairs.loc[pairs["area"].duplicated(), "area"].unique()):
                raise InputError(
                    "not-nested",
                    "{file}: each area must lie within one “{column}”, but some lie in several: "
                    "{count:,}, such as {examples}. If area codes restart in each, give both "
                    "columns as the area code.",
                    file=file.name,
                    column=name,
                    count=len(split),
                    examples=examples(split),
                )
            return pairs.set_index("area")["parent"]
    raise InputError(
        "no-level-column",
        "None of the files has the column “{column}” of a coarser level. Check its name.",
        column=name,
    )
