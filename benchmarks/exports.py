"""Times and weighs the exports: ``python -m benchmarks.exports [FOLDER]``.

FOLDER holds Brazil's ``municipios.geojson`` and ``homicides_2008.csv``. Without it, 5,564 synthetic
areas stand in for them.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

from benchmarks.maps import brazil, synthetic
from saecore import Analysis, Result
from saemap.exports.formats import FORMATS
from saemap.exports.publication import Publication


def measured(result: Result, key: str, profiled: int = 0) -> str:
    sharing = {"profiles": list(result.areas.index[:profiled])}
    start = time.perf_counter()
    analysis = Analysis.from_dict(result.provenance["analysis"] | {"share": sharing})
    content = FORMATS[key].content(Publication(result, analysis))
    return f"{time.perf_counter() - start:.1f} s, {len(content) / 1e6:.1f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    country = brazil(folder) if folder else synthetic(5_564)
    name = "Brazil" if folder else "5,564 synthetic areas"
    print("| Job | Measured |\n|---|---|")
    for key in ("png", "pdf", "svg", "html", "xlsx", "gpkg", "report", "brief", "docx"):
        print(f"| `{FORMATS[key].file}`, {name} | {measured(country, key)} |")
    if folder:
        print(f"| `atlas.pdf`, Brazil's 27 states | {measured(country, 'atlas')} |")
    for key in ("profiles", "profiles-zip"):
        job = f"`{FORMATS[key].file}`, 1,000 areas of {name}"
        print(f"| {job} | {measured(country, key, 1000)} |")
    large = synthetic(50_000)
    for key in ("png", "html"):
        print(f"| `{FORMATS[key].file}`, 50,000 synthetic areas | {measured(large, key)} |")


if __name__ == "__main__":
    main()
