"""Real homicide counts for the counties around St Louis."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .bundled import as_csv, read_bundled

_STATES = {"Illinois": "IL", "Missouri": "MO"}


def make() -> tuple[dict[str, str], dict[str, Any]]:
    """The example's files and settings."""
    counties = read_bundled("stl/stl_hom.shp", "EPSG:4326")
    counties["fips"] = counties["FIPS"].astype(str)
    counties["county"] = counties["NAME"] + ", " + counties["STATE_NAME"].map(_STATES)
    counts = pd.DataFrame(
        {
            "fips": counties["fips"],
            "county": counties["county"],
            "homicides": counties["HC8893"],
            # Summed over the six years, so the rates are yearly.
            "population": counties["PO8893"],
        }
    )
    files = {
        "homicides.csv": as_csv(counts),
        "counties.geojson": counties[["fips", "county", "geometry"]].to_json(drop_id=True),
    }
    return files, {
        "methods": ["crude", "global-eb", "spatial", "local-eb"],
        "counts": {
            "file": "homicides.csv",
            "area": "fips",
            "events": "homicides",
            "population": "population",
            "event_name": "Homicides",
        },
        "boundaries": {"file": "counties.geojson", "area": "fips", "name": "county"},
        "neighbours": {"rule": "queen", "order": 1},
    }
