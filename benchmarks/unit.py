"""Unit-level methods on the standard job: 740,000 households, 853 areas, a survey of 5,200.

Run as ``python -m benchmarks.unit``. Times are CPU seconds on one thread, in process, with the
files imported and the kernels compiled. The floor is NumPy's time for one normal per household
and draw.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import saecore

HOUSEHOLDS, AREAS, SURVEY, COVARIATES = 740_000, 853, 5_200, 10
NAMES = [f"x{number}" for number in range(COVARIATES)]
TEXTBOOK = {"transform": "log", "residuals": "normal"}


def write_files(folder: Path, households: int = HOUSEHOLDS, areas: int = AREAS) -> None:
    """A synthetic census with skewed errors, and a survey of a quarter of its areas."""
    rng = np.random.default_rng(1)
    sizes = rng.lognormal(0, 1.1, areas)
    area = np.sort(rng.choice(areas, households, p=sizes / sizes.sum()))
    census = pd.DataFrame({name: rng.normal(size=households).round(2) for name in NAMES})
    errors = 0.5 * rng.standard_t(6, households) - 0.1 * rng.exponential(size=households)
    logged = 6 + 0.15 * census.sum(axis=1) + rng.normal(0, 0.2, areas)[area] + errors
    census = census.assign(area=area, state=area * 12 // areas, size=rng.integers(1, 7, households))
    survey = census.assign(income=np.exp(logged))[area % 4 == 0].sample(SURVEY, random_state=1)
    census.to_parquet(folder / "census.parquet")
    survey.to_parquet(folder / "survey.parquet", index=False)


def seconds(folder: Path, method: str = "census-eb", **model: Any) -> float:
    """The CPU time of one run with FGT0, FGT1, FGT2, the mean and the Gini coefficient."""
    settings = {
        "methods": [method],
        "survey": {"file": "survey.parquet", "area": "area", "welfare": "income", "size": "size"},
        "census": {"file": "census.parquet", "area": "area", "size": "size", "levels": ["state"]},
        "indicators": {"line": 250.0},
        "model": {"covariates": NAMES, **model},
    }
    analysis = saecore.Analysis.from_dict(settings, folder=folder)
    start = time.process_time()
    saecore.run(analysis, workers=1, cache=folder / "cache")
    return time.process_time() - start


def floor(draws: int) -> float:
    """NumPy's time for this many normals per household."""
    rng, start = np.random.default_rng(), time.process_time()
    for _ in range(20):
        rng.standard_normal(HOUSEHOLDS)
    return (time.process_time() - start) * draws / 20


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folder = Path(scratch)
        write_files(folder)
        seconds(folder, bootstrap=2, draws=2)
        print("| job | goal | measured |\n|---|---|---|")
        alone = seconds(folder, bootstrap=0, **TEXTBOOK)
        print(f"| Census EB, 100 draws, estimates only | 1.6 s | {alone:.1f} s |")
        extra = seconds(folder, bootstrap=0, draws=500, **TEXTBOOK) - alone
        print(f"| a further draw, with Gini | 1.2× the floor | {extra / floor(400):.2f}× |")
        whole = seconds(folder, **TEXTBOOK)
        ratio = whole / floor(200)
        print(f"| with 200 replicates | 12× the floor of 200 draws | {whole:.1f} s, {ratio:.1f}× |")
        for method in ("census-eb", "ell", "hb"):
            taken = seconds(folder, method)
            print(f"| {method}, default settings | 2× that | {taken:.1f} s, {taken / whole:.1f}× |")


if __name__ == "__main__":
    main()
