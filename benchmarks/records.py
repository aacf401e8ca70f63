"""Sorting and reading a census, direct estimates and model building, on synthetic data.

Usage: python -m benchmarks.records [CENSUS_ROWS]
"""

import multiprocessing
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from saecore import microdata as records
from saecore.analysis.document import Analysis
from saecore.direct.estimates import direct_table
from saecore.direct.problem import survey_problem
from saecore.geography.codes import geography
from saecore.runtime.context import Context
from saecore.unit.selection.loaders import compare, suggest, suggest_alpha

SURVEY_ROWS, AREAS, PART = 40_000, 1800, 200_000


def households(rng, rows, columns, crowded=0.0):
    """Half of the covariates are 0/1. The share ``crowded`` of the rows lies in one area."""
    x = rng.normal(size=(rows, columns)) + 0.5 * rng.normal(size=(rows, 1))
    x[:, ::2] = x[:, ::2] > 0
    area = np.where(rng.random(rows) < crowded, 0, rng.integers(0, AREAS, rows))
    frame = pd.DataFrame(x.round(2)).add_prefix("x")
    return frame.assign(district=area, persons=rng.integers(1, 7, rows))


def write_files(folder, census_rows, columns, crowded):
    rng = np.random.default_rng(1)
    survey = households(rng, SURVEY_ROWS, columns)
    psu = survey["district"] * 3 + rng.integers(0, 3, SURVEY_ROWS)
    effects = 0.15 * rng.normal(size=AREAS)[survey["district"]]
    effects += 0.1 * rng.normal(size=3 * AREAS)[psu] + 0.5 * rng.normal(size=SURVEY_ROWS)
    true = min(columns, 25)
    income = np.exp(5 + survey.iloc[:, :true] @ rng.uniform(-0.15, 0.15, true) + effects)
    survey = survey.assign(income=income, factor=rng.uniform(50, 300, SURVEY_ROWS), psu=psu)
    survey.to_parquet(folder / "survey.parquet")
    schema = pa.Schema.from_pandas(households(rng, 1, columns), preserve_index=False)
    with pq.ParquetWriter(folder / "census.parquet", schema) as writer:
        for _ in range(census_rows // PART):
            writer.write_table(pa.table(households(rng, PART, columns, crowded), schema))


def imported(folder, columns, **model):
    shared = {"area": "district", "size": "persons"}
    design = {"welfare": "income", "weight": "factor", "cluster": "psu"}
    settings = {
        "methods": ["direct"],
        "survey": {"file": "survey.parquet", **shared, **design},
        "census": {"file": "census.parquet", **shared},
        "indicators": {"line": 120.0},
        "model": {"covariates": [f"x{place}" for place in range(columns)], **model},
    }
    context = Context(Analysis.from_dict(settings, folder=folder), folder / "cache")
    context.load(geography)
    return context


@contextmanager
def measured(job):
    process, done, peak = psutil.Process(), threading.Event(), [0]

    def watch():
        while not done.wait(0.05):
            peak[0] = max(peak[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.process_time()
    yield
    done.set()
    memory = max(peak[0], process.memory_info().rss) / 1e9
    print(f"| {job} | {time.process_time() - start:.1f} CPU s, {memory:.2f} GB |", flush=True)


def census_jobs(folder, rows):
    context = imported(folder, 10)
    with measured(f"Check and sort {rows:,} households, 40% in one area"):
        census, design = context.load(records.census), context.load(records.covariates).design
    with measured("Read them in blocks and compute x'β, 10 covariates"):
        for block in census.blocks():
            design.predict(block, np.ones(11))


def building_jobs(folder):
    context = imported(folder, 100)
    names = context.analysis.model.covariates
    with measured(f"Direct FGT, mean and Gini: {SURVEY_ROWS:,} households, {AREAS:,} areas"):
        direct_table(survey_problem(context))
    with measured(f"Compare 100 variables with a census of {PART:,}"):
        compare(context, names)
    for method in ("stepwise", "lasso"):
        context = imported(folder, 100, suggest=method)
        with measured(f"Suggest a model, {method}: 100 candidates, {SURVEY_ROWS:,} households"):
            chosen = suggest(context, names).selection.names
    with measured(f"Suggest an alpha model by lasso from {len(chosen)} covariates"):
        suggest_alpha(context, chosen)


def in_fresh_process(job, *arguments):
    """So that one job's memory is not counted in the next."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(job, *arguments).result()


def main():
    print("| Job | Measured |\n|---|---|", flush=True)
    for rows in [int(sys.argv[1])] if sys.argv[1:] else [1_000_000, 10_000_000]:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), rows, 10, 0.4)
            in_fresh_process(census_jobs, Path(folder), rows)
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), PART, 100, 0.0)
        in_fresh_process(building_jobs, Path(folder))


if __name__ == "__main__":
    main()
