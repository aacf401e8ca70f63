"""Rate estimators and neighbours, beside esda. Run as ``python -m benchmarks.rates [FOLDER]``.

The maps are synthetic. FOLDER may hold ``municipios.geojson`` and ``homicides_2008.csv``, to time
Brazil's own municipalities in place of the smaller one.
"""

from __future__ import annotations

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from esda import smoothing
from libpysal.graph import Graph

from saecore import Analysis
from saecore.geography.codes import geography
from saecore.geography.neighbours.loader import neighbours
from saecore.methods import METHODS, methods_heeding
from saecore.rates import marshall
from saecore.rates.checks.overview import compare
from saecore.rates.clayton_kaldor import gamma_by_iteration, lognormal
from saecore.rates.counts import counts
from saecore.rates.distributions import Distribution, PoissonRate
from saecore.rates.problem import rate_problem
from saecore.runtime.context import Context

BRAZIL, LARGE = 5_564, 50_000
# The others are in `benchmarks.bym`.
CLOSED_FORM = [name for name in methods_heeding(["rates"]) if name not in ("bym2", "space-time")]


def write_map(folder: Path, areas: int) -> None:
    """Voronoi cells, which have six neighbours on average, with overdispersed counts."""
    rng = np.random.default_rng(1)
    seeds = shapely.multipoints(rng.random((areas, 2)) * 30)
    cells = shapely.clip_by_rect(shapely.get_parts(shapely.voronoi_polygons(seeds)), 0, 0, 30, 30)
    outlines = gpd.GeoDataFrame({"id": range(areas)}, geometry=cells, crs=4326)
    outlines.to_file(folder / "municipios.geojson")
    people = rng.lognormal(9.4, 1.15, areas).round()
    events = rng.poisson(people * rng.gamma(1.6, 1.1e-4, areas))
    table = pd.DataFrame({"code": range(areas), "homicides": events, "population": people})
    table.to_csv(folder / "homicides_2008.csv", index=False)


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The least processor time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def each_call(job: Callable[[], object]) -> float:
    """The mean processor time of a job too quick to time once."""
    start, calls = time.process_time(), 0
    while (taken := time.process_time() - start) < 0.5:
        job()
        calls += 1
    return taken / calls


def time_stages(folder: Path, cache: Path) -> tuple[Context, dict[str, float]]:
    """A run's stages, from a cold cache."""
    columns = {"area": "code", "events": "homicides", "population": "population"}
    settings = {
        "methods": CLOSED_FORM,
        "counts": {"file": "homicides_2008.csv", **columns},
        "boundaries": {"file": "municipios.geojson", "area": "id"},
    }
    context = Context(Analysis.from_dict(settings, folder=folder), cache, diagnose=False)
    outputs, labels = {}, {name: method.label for name, method in METHODS.items()}

    def estimate() -> None:
        outputs.update({name: METHODS[name].estimate(context) for name in CLOSED_FORM})

    return context, {
        "Import and match the files": seconds(lambda: context.load(counts)),
        "Build neighbours": seconds(lambda: context.load(neighbours)),
        "Six estimators with intervals": seconds(estimate, 2),
        "All checks": seconds(lambda: compare(rate_problem(context), outputs, labels)),
    }


def beside_esda(context: Context) -> None:
    """The three estimators that esda has too, on the same arrays and neighbours."""
    [period] = context.load(counts)
    graph = context.load(neighbours).graph.subset(period.areas)
    weights = Graph.from_sparse(graph.matrix).to_W()
    weights.id_order = weights.id_order  # esda refuses weights whose order was never set.
    data, windows = (period.events, period.exposure), graph.windows()
    pairs = {
        "global-eb": (
            partial(marshall.global_eb, *data),
            partial(smoothing.Empirical_Bayes, *data),
        ),
        "spatial": (
            partial(marshall.spatial_rate, *data, windows),
            partial(smoothing.Spatial_Rate, *data, weights),
        ),
        "local-eb": (
            partial(marshall.local_eb, *data, windows),
            partial(smoothing.Spatial_Empirical_Bayes, *data, weights),
        ),
    }
    for name, jobs in pairs.items():
        with np.errstate(invalid="ignore"):  # esda divides 0 by 0 in windows with no events.
            ours, theirs = (1e3 * each_call(job) for job in jobs)
        print(f"| `{name}` | {ours:.3g} ms; esda {theirs:.3g} ms |")


def coverage(context: Context) -> None:
    """How often 95% intervals hold the truth, for counts simulated on the map's populations."""
    [period] = context.load(counts)
    people, rng = period.exposure, np.random.default_rng(1)
    assert people is not None
    windows = context.load(neighbours).graph.subset(period.areas).windows()
    fitted = gamma_by_iteration(period.events, people).rates.estimates().estimate
    regional = windows @ fitted / windows.sum(axis=1)
    for pattern, mean, shape in (("no pattern", fitted.mean(), 1.6), ("regional", regional, 6)):
        covered = defaultdict(list)
        for _ in range(10):
            truth = mean * rng.gamma(shape, 1 / shape, len(people))
            events = rng.poisson(truth * people).astype(float)
            estimates: dict[str, Distribution] = {
                "crude": PoissonRate(events, people),
                "global-eb": marshall.global_eb(events, people).rates,
                "local-eb": marshall.local_eb(events, people, windows).rates,
                "spatial": marshall.spatial_rate(events, people, windows),
                "gamma": gamma_by_iteration(events, people).rates,
                "lognormal": lognormal(events, people).rates,
            }
            for name, rates in estimates.items():
                found = rates.estimates()
                covered[name].append(np.mean((found.lower <= truth) & (truth <= found.upper)))
        shares = ", ".join(f"`{name}` {np.mean(runs):.1%}" for name, runs in covered.items())
        print(f"| Coverage of intervals, gamma risks, {pattern} | {shares} |")


def main() -> None:
    """Print the table; times are of the processor."""
    with tempfile.TemporaryDirectory() as scratch:
        stages = {}
        for areas in (BRAZIL, LARGE):
            folder = Path(scratch) / str(areas)
            folder.mkdir()
            write_map(folder, areas)
            context, stages[areas] = time_stages(folder, folder / "cache")
            if areas == BRAZIL:
                smaller, shown = context, stages[areas]
        if len(sys.argv) > 1:
            smaller, shown = time_stages(Path(sys.argv[1]), Path(scratch) / "cache")

        print("| Job | Measured |\n|---|---|")
        size = len(smaller.load(geography).areas)
        for stage, taken in shown.items():
            print(f"| {stage}, {size:,} areas | {taken:.2g} s |")
        beside_esda(smaller)
        coverage(smaller)
        for stage, taken in stages[LARGE].items():
            growth = taken / stages[BRAZIL][stage]
            print(f"| {stage}, {LARGE:,} areas | {taken:.2g} s, {growth:.1f}× |")


if __name__ == "__main__":
    main()
