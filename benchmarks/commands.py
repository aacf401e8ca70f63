"""Whole commands beside their baselines, in CPU time.

python -m benchmarks.commands [--households N] [--brazil FOLDER] [--other SAEMAP]

FOLDER holds ``municipios.geojson`` and ``homicides_2008.csv``. SAEMAP is the command of another
installation, to time the example with too.
"""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path
from unittest.mock import patch

import duckdb

import saecore
from benchmarks import standard
from benchmarks.standard import FGT, TEXTBOOK, command_cost, process_cost, report
from saecore.examples import write_example

_SORTED_COPY = """import duckdb, sys
duckdb.read_csv(sys.argv[1]).order("area").write_parquet(sys.argv[2])"""


def example(folder: Path, name: str, *command: object) -> None:
    """With an empty cache of kernels, and then with the cache that this leaves."""
    folder.mkdir()
    file = write_example("poverty", folder)
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "kernels")):
        for when in ("the first time", "again"):
            cost = process_cost(*command, "run", file, "--out", folder / "out")[0]
            report(f"{name}: the poverty example, {when}", cost)


def census(folder: Path, households: int) -> None:
    standard.write_files(folder, households)
    csv, columns = str(folder / "census.csv"), "* EXCLUDE (income, cluster)"
    duckdb.read_parquet(str(folder / "census.parquet")).select(columns).write_csv(csv)
    plain = process_cost(sys.executable, "-c", _SORTED_COPY, csv, folder / "copy.parquet")[0]
    report("DuckDB's sorted copy to Parquet", plain)
    settings = standard.analysis(folder, names=FGT, bootstrap=0, **TEXTBOOK).to_dict()
    settings["census"]["file"] = csv
    cost = command_cost(saecore.Analysis.from_dict(settings, folder=folder), folder)
    report(f"{households:,} households, CSV to FGT", f"{cost}; {cost.cpu / plain.cpu:.1f}×")


def rates(folder: Path, brazil: Path) -> None:
    script = Path(__file__).with_name("geopandas_script.py")
    plain = process_cost(sys.executable, "-W", "ignore", script, brazil, folder)[0]
    report("The geopandas, libpysal and esda script", plain)
    columns = {"area": "code", "events": "homicides", "population": "population"}
    settings = {
        "methods": ["crude", "global-eb", "local-eb"],
        "counts": {"file": "homicides_2008.csv", **columns},
        "boundaries": {"file": "municipios.geojson", "area": "id"},
    }
    cost = command_cost(saecore.Analysis.from_dict(settings, folder=brazil), folder)
    report("Brazil's rates, GeoJSON to PNG and HTML", f"{cost}; {cost.cpu / plain.cpu:.2f}×")


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--households", type=int, default=5_000_000)
    parser.add_argument("--brazil", type=Path)
    parser.add_argument("--other", type=Path, metavar="SAEMAP")
    arguments = parser.parse_args()
    print(standard.HEADER)
    with standard.data_folder(None) as folder:
        example(folder / "example", "saemap", sys.executable, "-m", "saemap")
        if arguments.other:
            example(folder / "other", "The other installation", arguments.other)
        if arguments.brazil:
            rates(folder, arguments.brazil.resolve())
        census(folder / "census", arguments.households)


if __name__ == "__main__":
    main()
