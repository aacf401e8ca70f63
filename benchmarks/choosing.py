"""How often a survey alone picks the method that is truly best, in the laboratory.

Run as ``python -m benchmarks.choosing [--microdata FOLDER]``. It prints a table of
docs/annex/choosing.md.
"""

from __future__ import annotations

from .area_defaults import arguments, compare

INDICATORS = ("fgt0", "mean", "gini")
METHODS = ("direct", "census-eb", "ell", "fay-herriot", "regression-synthetic")


def main() -> None:
    """Print the table."""
    changes = {
        "methods": METHODS,
        "indicators": {"names": INDICATORS},
        "model": {"bootstrap": 0, "draws": 20},
    }
    given = arguments(__doc__)
    print("| Population | Poverty rate | Mean | Gini |\n|---|---|---|---|")
    for name in given.names:
        comparison = compare(name, given, changes)
        tables, cells = {check.key: check.table for check in comparison.checks}, []
        for indicator in INDICATORS:
            table = tables[f"choice:{indicator}"]
            right, clear = table["chosen"] == table["best"], table["clear"]
            sure = f"{(right & clear).sum()} of {clear.sum()}"
            cells.append(f"{right.sum()} · {sure} · {table['loss'].mean():.1%}")
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
