"""Census EB's default settings against a simpler estimator, in the laboratory.

Run as ``python -m benchmarks.defaults [--microdata FOLDER]``. It prints the tables of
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

INDICATORS = ("fgt0", "fgt1", "mean", "gini")
REFINEMENTS = ("shared_effects", "area_spread", "error_check", "skewed_intervals")
HEADINGS = ["Population", "Indicator", "National bias", "RMSE", "Coverage", "Sampled", "Unsampled"]
HEADINGS += ["Width", "Interval score"]


def compare(
    settings: populations.Settings,
    folder: Path,
    samples: int,
    bootstrap: int,
    indicators: Sequence[str] = INDICATORS,
    workers: int | None = None,
    against: str = "textbook",
) -> pd.DataFrame:
    """National bias, and the areas' RMSE and intervals, by method and indicator."""
    welfare = settings["truth"]["welfare"]
    lowest = pd.read_parquet(folder / settings["truth"]["file"], columns=[welfare])[welfare].min()
    shift = 0 if lowest > 0 else 1 - lowest
    variants = {
        "textbook": {"transform": "log", "shift": shift, "residuals": "normal", "effects": "area"},
        "unrefined": dict.fromkeys(REFINEMENTS, "no"),
    }
    variant = {"name": against, "method": "census-eb"} | variants[against]
    analysis = settings | {
        "methods": ["census-eb"],
        "evaluation": settings["evaluation"] | {"variants": [variant]},
        "indicators": settings["indicators"] | {"names": indicators},
        "model": settings["model"] | {"bootstrap": bootstrap, "draws": 20},
    }
    comparison = saecore.evaluate(
        saecore.Analysis.from_dict(analysis, folder=folder), samples=samples, workers=workers
    )
    summary = comparison.summary.set_index(["subset", "level", "method", "indicator"]).sort_index()
    return summary.loc["All", "area"][["rmse", "coverage", "width", "interval_score"]].assign(
        bias=summary.loc["All", "total"]["relative_bias"],
        sampled=summary.loc["Sampled", "area"]["coverage"],
        unsampled=summary.loc["Unsampled", "area"]["coverage"],
    )


def cells(ours: pd.Series, other: pd.Series) -> list[str]:
    """The defaults' figures, with the other estimator's or the change from it in brackets."""
    change = ours / other - 1
    return [
        f"{ours.bias:+.1%} ({other.bias:+.1%})",
        f"{ours.rmse:,.{4 * (ours.rmse < 1)}f} ({change.rmse:+.1%})",
        f"{ours.coverage:.1%} ({other.coverage:.0%})",
        f"{ours.sampled:.1%}",
        f"{ours.unsampled:.1%}",
        f"{change.width:+.0%}",
        f"{change.interval_score:+.0%}",
    ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="populations; by default all")
    parser.add_argument("--microdata", type=Path, help="the folder of the real survey files")
    parser.add_argument("--samples", type=int, default=25)
    parser.add_argument("--bootstrap", type=int, default=100)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--against", choices=["unrefined", "textbook"], default="unrefined")
    given = parser.parse_args()
    print("|", " | ".join(HEADINGS), "|\n" + "|---" * len(HEADINGS) + "|")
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
            sizes = given.samples, given.bootstrap
            table = compare(settings, folder, *sizes, workers=given.workers, against=given.against)
        for indicator in INDICATORS:
            found = cells(table.loc["census-eb", indicator], table.loc[given.against, indicator])
            print("|", " | ".join([name, f"`{indicator}`", *found]), "|", flush=True)


if __name__ == "__main__":
    main()
