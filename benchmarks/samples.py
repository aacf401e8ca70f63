"""The laboratory on the standard job: ``python -m benchmarks.samples [--samples 400]``.

Each sample has 433 clusters of 12 households. Fay–Herriot, ELL and Census EB estimate five
indicators with their default settings, and without a bootstrap.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import saecore
from benchmarks import standard

PER_CLUSTER = 12


def analysis(folder: Path, samples: int) -> saecore.Analysis:
    """The standard census as the truth."""
    columns = {"area": "area", "welfare": "income", "size": "size", "cluster": "cluster"}
    settings = {
        "methods": ["fay-herriot", "ell", "census-eb"],
        "truth": {"file": "census.parquet", "levels": ["state"], **columns},
        "indicators": {"line": standard.LINE, "names": [*standard.FGT, "mean", "gini"]},
        "model": {"covariates": standard.COVARIATES, "bootstrap": 0},
        "evaluation": {
            "samples": samples,
            "units": standard.SURVEY // PER_CLUSTER,
            "per_cluster": PER_CLUSTER,
        },
    }
    return saecore.Analysis.from_dict(settings, folder=folder)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400)
    samples = parser.parse_args().samples
    print(standard.HEADER)
    with standard.data_folder(None) as folder:
        standard.write_files(folder)
        cost = standard.command_cost(analysis(folder, samples), folder, verb="evaluate")
    standard.report(f"`saemap evaluate`, {samples} samples", cost)


if __name__ == "__main__":
    main()
