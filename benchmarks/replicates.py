"""Direct FGT and Gini for 27 states, from 500,000 synthetic records with 200 bootstrap weights.

python -m benchmarks.replicates
"""

from __future__ import annotations

import numpy as np
import pandas as pd

import saecore
from benchmarks import standard

RECORDS, REPLICATES, CLUSTERS, STATES = 500_000, 200, 15_000, 27


def main() -> None:
    """Print what ``saemap run`` costs, from a Parquet file."""
    rng = np.random.default_rng(0)
    cluster, weight = rng.integers(0, CLUSTERS, RECORDS), rng.uniform(100, 800, RECORDS).round()
    columns = {
        "state": cluster % STATES + 11,
        "income": np.exp(6 + rng.normal(0, 0.4, CLUSTERS)[cluster] + rng.normal(0, 0.7, RECORDS)),
        "weight": weight,
    }
    columns |= {f"rw{r}": weight * rng.poisson(1, CLUSTERS)[cluster] for r in range(REPLICATES)}
    with standard.data_folder(None) as folder:
        pd.DataFrame(columns).to_parquet(folder / "survey.parquet")
        roles = {"area": "state", "welfare": "income", "weight": "weight"}
        settings = {
            "methods": ["direct"],
            "survey": {"file": "survey.parquet", **roles, "replicate_weights": ["rw*"]},
            "indicators": {"names": [*standard.FGT, "gini"], "line": standard.LINE},
        }
        print(standard.command_cost(saecore.Analysis.from_dict(settings, folder=folder), folder))


if __name__ == "__main__":
    main()
