"""Fay–Herriot's default model for survey records against the textbook one, in the laboratory.

Run as ``python -m benchmarks.area_defaults [--microdata FOLDER]``. It prints a table of
docs/annex/area-level.md.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import saecore

from . import populations

INDICATORS = ("fgt0", "fgt1", "mean", "gini")


def arguments(description: str | None) -> argparse.Namespace:
    """The populations to sample, and how often."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help="populations; by default all")
    parser.add_argument("--microdata", type=Path, help="the folder of the real survey files")
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    given.names = given.names or [*populations.SYNTHETIC, *populations.REAL * bool(given.microdata)]
    return given


def compare(
    name: str, given: argparse.Namespace, changes: populations.Settings
) -> saecore.Comparison:
    """One population's comparison. ``changes`` are added to its sections."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if name in populations.REAL:
            settings = populations.real(name, folder, given.microdata)
        else:
            settings = populations.synthetic(name, folder)
        for key, value in changes.items():
            settings[key] = settings[key] | value if key in settings else value
        analysis = saecore.Analysis.from_dict(settings, folder=folder)
        return saecore.evaluate(analysis, samples=given.samples, workers=given.workers)


def _cell(comparison: saecore.Comparison, indicator: str) -> str:
    rows = comparison.summary.query("level == 'area' and indicator == @indicator")
    rows = rows.set_index(["method", "subset"])
    ours, coverage = rows.loc["fay-herriot", "All"], rows["coverage"]
    cell = f"{coverage['fay-herriot', 'Sampled']:.0%}, {coverage['fay-herriot', 'Unsampled']:.0%}"
    if ("textbook", "All") not in rows.index:
        return cell
    plain = rows.loc["textbook", "All"]
    score, rmse = (ours[name] / plain[name] - 1 for name in ("interval_score", "rmse"))
    return f"{cell} ({plain['coverage']:.0%}) · {score:+.0%} · {rmse:+.0%}".replace("-", "−")


def main() -> None:
    """Print the table."""
    textbook = {"name": "textbook", "method": "fay-herriot", "transform": "none"}
    changes = {"methods": ["fay-herriot"], "indicators": {"names": INDICATORS}}
    given = arguments(__doc__)
    print("| Population | Poverty rate | Poverty gap | Mean | Gini |\n|---|---|---|---|---|")
    for name in given.names:
        # With one cluster in each area, the textbook model has no sampling variances.
        variants = {"evaluation": {"variants": [textbook] * ("municipality" not in name)}}
        comparison = compare(name, given, changes | variants)
        cells = [_cell(comparison, indicator) for indicator in INDICATORS]
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
