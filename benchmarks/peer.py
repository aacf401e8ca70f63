"""Times svy-sae on the standard job, warm. ``benchmarks.unit`` runs it in svy-sae's environment.

PYTHON benchmarks/peer.py FOLDER LINE REPLICATES COVARIATE...
"""

import importlib.metadata
import json
import sys
import time
from pathlib import Path

import polars as pl
from svy_sae import Indicator, UnitLevel

INDICATORS = [
    Indicator.POVERTY_HEADCOUNT,
    Indicator.POVERTY_GAP,
    Indicator.POVERTY_SEVERITY,
    Indicator.MEAN,
    Indicator.GINI,
]


def main(folder: str, line: str, replicates: str, *covariates: str) -> None:
    """Print wall and CPU seconds, and each area's head count, as JSON."""
    survey = pl.read_parquet(Path(folder, "survey.parquet"))
    census = pl.read_parquet(Path(folder, "census.parquet"), columns=["area", *covariates])

    def timed(count: int) -> tuple[list[float], dict[str, float]]:
        wall, cpu = time.perf_counter(), time.process_time()
        result = UnitLevel(survey).ebp(
            "income",
            x=list(covariates),
            area="area",
            pop_data=census,
            transformation="log",
            indicators=INDICATORS,
            threshold=float(line),
            n_mc=100,
            n_reps=count,
            rstate=1,
        )
        seconds = [time.perf_counter() - wall, time.process_time() - cpu]
        poor = [each for each in result.prediction if each.indicator == INDICATORS[0]]
        return seconds, {str(each.area): float(each.pred) for each in poor}

    timed(1)  # compiles the estimates and the bootstrap
    estimates, rates = timed(0)
    found = {"estimates": estimates, "bootstrap": timed(int(replicates))[0], "fgt0": rates}
    print(json.dumps({"version": importlib.metadata.version("svy-sae"), **found}))


if __name__ == "__main__":
    main(*sys.argv[1:])
