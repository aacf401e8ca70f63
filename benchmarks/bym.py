"""BYM2 and the space-time model. Run as ``python -m benchmarks.bym JOB DATA [OUT]``.

DATA holds the folders ``brazil`` and ``colombia``. Times are of the processor, once neighbours are
built. Each job is a process of its own, so that its peak of memory is its own.

    brazil, colombia   every method on all years, with the thinning table
    speed              BYM2 on Brazil and 50,000 synthetic areas; OUT gets the sampler's inputs
    large              the space-time model on 50,000 synthetic areas
    coverage           synthetic risks on Brazil's populations, with an outbreak
"""

from __future__ import annotations

import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import Delaunay

from saecore import Analysis
from saecore.analysis.rates import Rates
from saecore.geography.neighbours.graph import Graph
from saecore.geography.neighbours.loader import MapNeighbours
from saecore.methods import METHODS, methods_heeding
from saecore.rates.checks.advice import advice
from saecore.rates.counts import Period
from saecore.rates.problem import RateProblem, with_neighbours
from saecore.results import ranking
from saecore.results.estimates import Estimates
from saecore.results.output import Output
from saecore.runtime.context import Context
from saecore.runtime.runtime import Runtime

_YEARS = [f"{year % 100:02}" for year in range(1990, 2014)]
SETTINGS = {
    "brazil": {
        "counts": {
            "file": "atlas_violencia_homicidios.csv",
            "area": "cod",
            "events": "valor",
            "period": "periodo",
            "absent_is_zero": True,
        },
        "population": {
            "file": "population_08_18.csv",
            "area": "MUNCOD",
            "population": [f"POP_{year:02}" for year in range(8, 19)],
        },
        "boundaries": {"file": "municipios.geojson", "area": "id"},
        "rates": {"periods": list(range(2008, 2019))},
    },
    "colombia": {
        "counts": {
            "file": "homicidios.1990.a.2013.csv",
            "area": "cod",
            "events": [f"hom{year}" for year in _YEARS],
            "population": [f"pob{year}" for year in _YEARS],
        },
        "boundaries": {"file": "mpio.zip", "area": "MPIOS"},
    },
}
LARGE, OUTBREAK_YEAR, OUTBREAKS, OUTBREAK_RATIO = 50_000, 7, 60, 3


def load(data: Path, country: str) -> RateProblem:
    analysis = Analysis.from_dict({"methods": ["bym2"], **SETTINGS[country]}, folder=data / country)
    with tempfile.TemporaryDirectory() as cache:
        return with_neighbours(Context(analysis, Path(cache)))


def timed(method: str, problem: RateProblem) -> Output:
    """Run a method, and print its time, the part spent on thinning, and the peak of memory."""
    estimator, steps = METHODS[method].estimator(), {}
    runtime = Runtime(progress=lambda _, step: steps.setdefault(step.code, time.process_time()))
    start = time.process_time()
    output = estimator.compute(problem, runtime)
    end, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    size = f"{len(problem.periods[-1].areas):,} areas by {len(problem.periods)}"
    thinning = end - steps.get("step-thinning", end)
    print(f"{method}, {size}: {end - start:.3g} s ({thinning:.2g} s after the fit), {peak:.2f} GB")
    print(*runtime.warnings, sep="\n", end="\n" * bool(runtime.warnings))
    return output


def thinning(problem: RateProblem) -> None:
    methods = methods_heeding(["rates"])[::-1]
    outputs = {name: replace(timed(name, problem), errors=None) for name in methods}
    print(advice(problem, outputs, {name: name for name in methods}).table.round(3))
    print(next(iter(outputs["space-time"].fit["periods"].values())))
    last = problem.periods[-1].label
    for name in ("gamma", "bym2", "space-time"):
        rows = _rates(outputs[name], last)
        print(f"{name}: median CV in {last} {(rows['se'] / rows['estimate']).median():.2f}")


def synthetic(years: int) -> RateProblem:
    """A planar map with six neighbours on average, and a regional pattern that drifts."""
    rng = np.random.default_rng(1)
    starts, ends = Delaunay(rng.random((LARGE, 2))).vertex_neighbor_vertices
    areas = pd.Index([f"{area:05}" for area in range(LARGE)])
    graph = Graph(areas, sparse.csr_array((np.ones(len(ends)), ends, starts)))
    people, names = rng.lognormal(9.4, 1.15, LARGE).round(), pd.Series("", areas)
    events = rng.poisson(people * true_rates(graph, years, rng)).astype(float)
    return RateProblem(
        periods=tuple(
            Period(str(2001 + at), ("",), areas, counts, people, people, None)
            for at, counts in enumerate(events)
        ),
        parents=pd.DataFrame(index=areas),
        names=names,
        per=1,
        options=Rates(),
        neighbours=MapNeighbours(graph, names, areas),
    )


def true_rates(graph: Graph, years: int, rng: np.random.Generator) -> np.ndarray:
    """By year and area. They are not the model's: moving averages, gamma risks, straight trends."""
    windows, size = graph.windows(), len(graph.areas)

    def regional() -> np.ndarray:
        values = rng.standard_normal(size)
        for _ in range(12):
            values = windows @ values / windows.sum(axis=1)
        return (values - values.mean()) / values.std()

    since = (np.arange(years) - (years - 1) / 2)[:, None]
    slopes = 0.02 + 0.03 * regional() + rng.normal(0, 0.015, size)
    shocks = 0.07 * np.array([regional() for _ in range(years)]) + rng.normal(0, 0.1, (years, size))
    return 1.8e-4 * rng.gamma(10, 0.1, size) * np.exp(0.55 * regional() + slopes * since + shocks)


def speed(problem: RateProblem, out: Path | None) -> None:
    year = next(period for period in problem.periods if period.label == "2013")
    for _ in range(2):  # The first loads the compiled kernels.
        timed("bym2", replace(problem, periods=(year,)))
    timed("bym2", synthetic(1))
    if out and problem.neighbours:
        table = pd.DataFrame({"area": year.areas, "events": year.events, "base": year.exposure})
        table.to_csv(out / "counts.csv", index=False)
        problem.neighbours.graph.subset(year.areas).links.to_csv(out / "links.csv", index=False)


def _rates(output: Output, period: str) -> pd.DataFrame:
    return output.estimates.query("level == 'area' and indicator == 'rate' and period == @period")


def coverage(problem: RateProblem) -> None:
    """In one year, some areas that are drawn at random have three times their rate."""
    assert problem.neighbours is not None
    rng, areas = np.random.default_rng(1), problem.periods[0].areas
    periods = [period for period in problem.periods if period.areas.equals(areas)]
    people = np.array([period.exposure for period in periods])
    truth = true_rates(problem.neighbours.graph.subset(areas), len(periods), rng)
    usual = truth[OUTBREAK_YEAR] * people[OUTBREAK_YEAR]
    bands = {
        "under 3": usual < 3,
        "3 to 20": (usual >= 3) & (usual < 20),
        "20 or more": usual >= 20,
    }
    hit = {
        name: rng.choice(np.flatnonzero(band), OUTBREAKS // 3, False)
        for name, band in bands.items()
    }
    truth[OUTBREAK_YEAR, np.concatenate(list(hit.values()))] *= OUTBREAK_RATIO
    events = rng.poisson(truth * people).astype(float)
    periods = [replace(period, events=own) for period, own in zip(periods, events, strict=True)]
    for method in ("gamma", "bym2", "space-time"):
        output = timed(method, replace(problem, periods=tuple(periods), per=1))
        found: list[Estimates] = [
            ranking.estimates_in(_rates(output, period.label), output.errors) for period in periods
        ]
        estimate, lower, upper = (
            np.array([getattr(each, name) for each in found])
            for name in ("estimate", "lower", "upper")
        )
        held = (lower <= truth) & (truth <= upper)
        by_size = ", ".join(f"{name} {held[:, band].mean():.1%}" for name, band in bands.items())
        print(f"  covered {held.mean():.1%} (by usual events: {by_size})")
        print(f"  RMSE of the log rate {np.sqrt(np.mean(np.log(estimate / truth) ** 2)):.3f}")
        for first in (0, -2):
            change, true = ranking.change(found[first], found[-1]), truth[-1] - truth[first]
            inside = np.mean((change.lower <= true) & (true <= change.upper))
            clear = np.sum(~change.within_error)
            print(f"  change since {periods[first].label}: covered {inside:.1%}, {clear} clear")
        listed = next((each.table for each in output.checks if each.key == "sudden"), None)
        flagged = np.zeros(truth.shape, bool)
        if listed is not None:
            flagged[listed["period"].astype(int) - 2008, areas.get_indexer(listed["area"])] = True
            print(f"  sudden changes listed: {len(listed)}")
        for name, at in hit.items():
            cells = OUTBREAK_YEAR, at
            shown = np.median(OUTBREAK_RATIO * (estimate / truth)[cells])
            shares = f"covered {held[cells].mean():.0%}, listed {flagged[cells].mean():.0%}"
            print(f"  outbreak, {name}: shown {shown:.2f}×, {shares}")


def main() -> None:
    job, data, *out = sys.argv[1:]
    if job == "large":
        timed("space-time", synthetic(11))
    elif job == "speed":
        speed(load(Path(data), "brazil"), Path(out[0]) if out else None)
    elif job == "coverage":
        coverage(load(Path(data), "brazil"))
    else:
        thinning(load(Path(data), job))


if __name__ == "__main__":
    main()
