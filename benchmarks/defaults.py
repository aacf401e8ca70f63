"""Census EB's default settings against the textbook estimator, in the laboratory.

Run as ``python -m benchmarks.defaults [--microdata FOLDER]``. It prints the table of
docs/annex/laboratory.md.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import saecore

from . import populations

INDICATORS = ("fgt0", "fgt1", "gini")
LABELS = {"census-eb": "defaults", "textbook": "plain log"}


def compare(
    settings: populations.Settings,
    folder: Path,
    samples: int,
    bootstrap: int,
    indicators: Sequence[str] = INDICATORS,
    workers: int | None = None,
) -> pd.DataFrame:
    """National bias, and the areas' RMSE and coverage, by method and indicator."""
    welfare = settings["truth"]["welfare"]
    lowest = pd.read_parquet(folder / settings["truth"]["file"], columns=[welfare])[welfare].min()
    textbook = {"name": "textbook", "method": "census-eb", "transform": "log"}
    textbook |= {"shift": 0 if lowest > 0 else 1 - lowest, "residuals": "normal", "effects": "area"}
    analysis = settings | {
        "methods": ["census-eb"],
        "evaluation": settings["evaluation"] | {"variants": [textbook]},
        "indicators": settings["indicators"] | {"names": indicators},
        "model": settings["model"] | {"bootstrap": bootstrap, "draws": 20},
    }
    comparison = saecore.evaluate(
        saecore.Analysis.from_dict(analysis, folder=folder), samples=samples, workers=workers
    )
    summary = comparison.summary.set_index(["subset", "level", "method", "indicator"]).sort_index()
    table = summary.loc["All", "area"][["rmse", "coverage"]]
    return table.assign(bias=summary.loc["All", "total"]["relative_bias"])


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="populations; by default all")
    parser.add_argument("--microdata", type=Path, help="the folder of the real survey files")
    parser.add_argument("--samples", type=int, default=25)
    parser.add_argument("--bootstrap", type=int, default=100)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    print("| Population | Settings | Head count | Poverty gap | Gini |\n|---|---|---|---|---|")
    for name in given.names or [
        *populations.SYNTHETIC,
        *(populations.REAL * bool(given.microdata)),
    ]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            if name in populations.REAL:
                settings = populations.real(name, folder, given.microdata)
            else:
                settings = populations.synthetic(name, folder)
            table = compare(settings, folder, given.samples, given.bootstrap, workers=given.workers)
        for method, label in LABELS.items():
            rows = (table.loc[method, indicator] for indicator in INDICATORS)
            cells = [f"{row.bias:+.1%} · {row.rmse:.4f} · {row.coverage:.1%}" for row in rows]
            print("|", " | ".join([name, label, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
