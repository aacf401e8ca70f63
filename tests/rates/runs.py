"""Runs rate methods on small synthetic files."""

import saecore
from saecore.methods import methods_heeding
from tests.geography.maps import squares, write_csv, write_geojson

# Those in closed form. With one period, the space-time model is BYM2, which takes longer.
RATE_METHODS = [name for name in methods_heeding(["rates"]) if name not in ("bym2", "space-time")]
WITH_BYM2 = [*RATE_METHODS, "bym2"]


def run(folder, table, methods=("crude",), *, counts=None, outlines=None, columns=None, **sections):
    """`table` holds the counts file's columns; `outlines` the ids of a row or grid of squares."""
    write_csv(folder / "counts.csv", **table)
    given = {"file": "counts.csv", "area": "id", "events": "events"}
    if "people" in table:
        given["population"] = "people"
    settings = {"methods": list(methods), "counts": given | (counts or {}), **sections}
    if outlines is not None:
        write_geojson(folder / "map.json", squares(len(outlines), columns=columns), id=outlines)
        settings["boundaries"] = {"file": "map.json", "area": "id"}
    return saecore.run(saecore.Analysis.from_dict(settings, folder=folder), cache=folder / "cache")


def run_all(folder, events, people, methods=RATE_METHODS, **settings):
    """Methods on a row of areas."""
    ids = [f"a{place:03}" for place in range(len(events))]
    table = {"id": ids, "events": events, "people": people}
    return run(folder, table, methods, outlines=ids, **settings)


def rows(result, method="crude", indicator="rate", period=""):
    """One map's estimates, by area."""
    chosen = (
        "level == 'area' and method == @method and indicator == @indicator and period == @period"
    )
    return result.estimates.query(chosen).set_index("area")


def estimates(result, *which, **named):
    return rows(result, *which, **named)["estimate"].to_dict()


def check(result, key):
    return next(found for found in result.checks if found.key == key)
