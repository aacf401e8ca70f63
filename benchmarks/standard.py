"""The standard job's synthetic data and settings, and how the census benchmarks measure."""

from __future__ import annotations

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import saecore

HOUSEHOLDS, AREAS, SURVEY = 740_000, 853, 5_200
COVARIATES = [f"x{number}" for number in range(10)]
LINE = 250.0
TEXTBOOK = {"transform": "log", "residuals": "normal"}
FGT = ["fgt0", "fgt1", "fgt2"]
HEADER = "| Job | Measured |\n|---|---|"

_BLOCK_ROWS = 500_000
_SAMPLED_EVERY = 4
_CLUSTER_ROWS = 100


def write_files(
    folder: Path,
    households: int = HOUSEHOLDS,
    areas: int = AREAS,
    survey: int = SURVEY,
    largest: int = 0,
) -> None:
    """An unsorted census, and a survey of a quarter of its areas, unless the folder has them.

    Errors are skewed and heavy-tailed, so that ``auto`` takes its dearer path. The census keeps its
    incomes and clusters for the laboratory. One area has about ``largest`` households.
    """
    if (folder / "survey.parquet").exists():
        return
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(1)
    shares, effects = rng.lognormal(0, 1.1, areas), rng.normal(0, 0.2, areas)
    if largest:
        shares[0] = shares[1:].sum() * largest / (households - largest)
    shares /= shares.sum()
    clusters = np.maximum(shares * households // _CLUSTER_ROWS, 1).astype(int)
    sampled = []
    with contextlib.ExitStack() as stack:
        writer = None
        for start in range(0, households, _BLOCK_ROWS):
            rows = min(_BLOCK_ROWS, households - start)
            area = rng.choice(areas, rows, p=shares)
            block = pd.DataFrame({name: rng.normal(size=rows).round(2) for name in COVARIATES})
            errors = 0.5 * rng.standard_t(6, rows) - 0.1 * rng.exponential(size=rows)
            block = block.assign(
                income=np.exp(6 + 0.15 * block.sum(axis=1) + effects[area] + errors).round(2),
                area=area,
                state=area * 12 // areas,
                cluster=area * 100_000 + rng.integers(0, clusters[area]),
                size=rng.integers(1, 7, rows),
            )
            table = pa.Table.from_pandas(block, preserve_index=False)
            if writer is None:
                writer = pq.ParquetWriter(folder / "census.parquet", table.schema)
                stack.enter_context(writer)
            writer.write_table(table)
            count = survey * (start + rows) // households - survey * start // households
            sampled.append(block[area % _SAMPLED_EVERY == 0].head(count))
    pd.concat(sampled).to_parquet(folder / "survey.parquet", index=False)


def analysis(
    folder: Path, method: str = "census-eb", names: list[str] | None = None, **model: Any
) -> saecore.Analysis:
    """FGT0, FGT1, FGT2, the mean and the Gini coefficient by area, by state and in total."""
    shared = {"area": "area", "size": "size"}
    settings = {
        "methods": [method],
        "survey": {"file": "survey.parquet", "welfare": "income", **shared},
        "census": {"file": "census.parquet", "levels": ["state"], **shared},
        "indicators": {"line": LINE, "names": names or [*FGT, "mean", "gini"]},
        "model": {"covariates": COVARIATES, **model},
    }
    return saecore.Analysis.from_dict(settings, folder=folder)


def floor(draws: int) -> float:
    """NumPy's CPU seconds for this many normals per household of the standard job."""
    rng, times = np.random.default_rng(), []
    for _ in range(20):
        start = time.process_time()
        rng.standard_normal(HOUSEHOLDS)
        times.append(time.process_time() - start)
    return float(np.median(times)) * draws


@dataclass(frozen=True)
class Cost:
    """Seconds on the clock and of the processor, and the most memory held, in bytes."""

    wall: float
    cpu: float
    memory: int = 0

    def __str__(self) -> str:
        memory = f", {self.memory / 1e6:,.0f} MB" if self.memory else ""
        return f"{self.wall:,.1f} s ({self.cpu:,.1f} CPU s){memory}"


def process_cost(*command: object) -> tuple[Cost, str]:
    """What a command costs from start to end, and what it printed."""
    start, cpu, memory = time.perf_counter(), 0.0, 0
    with tempfile.TemporaryFile("w+", encoding="utf-8") as printed:
        child = psutil.Popen([str(word) for word in command], stdout=printed)
        while child.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [child, *child.children(recursive=True)]
                memory = max(memory, sum(each.memory_info().rss for each in family))
                cpu = max(cpu, sum(sum(each.cpu_times()[:2]) for each in family))
            time.sleep(0.02)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, child.args)
        printed.seek(0)
        return Cost(time.perf_counter() - start, cpu, memory), printed.read()


def command_cost(job: saecore.Analysis, folder: Path, *options: object, verb: str = "run") -> Cost:
    """What ``saemap run`` costs, with its results written."""
    file = folder / "analysis.toml"
    file.write_text(job.to_toml(folder=folder), encoding="utf-8")
    with tempfile.TemporaryDirectory(dir=folder) as out:
        return process_cost(sys.executable, "-m", "saemap", verb, file, "--out", out, *options)[0]


@contextlib.contextmanager
def data_folder(kept: Path | None) -> Iterator[Path]:
    """The folder that was asked for, or a temporary one."""
    with tempfile.TemporaryDirectory() as scratch:
        yield kept or Path(scratch)


def report(job: str, measured: object) -> None:
    """Print a row of the table."""
    print(f"| {job} | {measured} |", flush=True)
