"""Unit-level methods on the standard job: 740,000 households, 853 areas, a survey of 5,200.

python -m benchmarks.unit [--peer PYTHON]

PYTHON is the interpreter of an environment that has svy-sae. Runs in process have the files
imported and the kernels compiled; each time is the median of three. The floor is NumPy's time for
one normal per household and draw.
"""

from __future__ import annotations

import argparse
import json
import time
from pathlib import Path
from typing import Any

import saecore
from benchmarks import standard
from benchmarks.standard import TEXTBOOK, Cost, report
from saecore.runtime.fits import FITS

REPLICATES, PEER_REPLICATES, REPEATS = 200, 3, 3


def cost(folder: Path, method: str = "census-eb", workers: int = 1, **model: Any) -> Cost:
    """What a run costs in process."""
    job, costs = standard.analysis(folder, method, **model), []
    for _ in range(REPEATS):
        FITS.clear()
        wall, cpu = time.perf_counter(), time.process_time()
        saecore.run(job, workers=workers, cache=folder / "cache")
        costs.append(Cost(time.perf_counter() - wall, time.process_time() - cpu))
    return sorted(costs, key=lambda each: each.wall)[REPEATS // 2]


def beside_the_floor(folder: Path, alone: Cost, whole: Cost) -> None:
    floor = standard.floor(REPLICATES)
    report(f"The floor for {REPLICATES} draws", f"{floor:.2f} CPU s")
    extra = cost(folder, bootstrap=0, draws=100 + 3 * REPLICATES, **TEXTBOOK).cpu - alone.cpu
    report("A further draw, with weighted Gini", f"{extra / 3 / floor:.2f}×")
    two = cost(folder, workers=2, **TEXTBOOK)
    report("Two threads against one", f"{two}, {whole.wall / two.wall:.2f}×")

    command = standard.command_cost(standard.analysis(folder, **TEXTBOOK), folder)
    measured = f"{command}; {command.cpu / floor:.1f}× the floor"
    report("`saemap run`: import, 200 replicates, results written", measured)
    for method in ("census-eb", "ell", "hb"):
        own = standard.command_cost(standard.analysis(folder, method), folder)
        measured = f"{own}; {own.cpu / command.cpu:.1f}×"
        report(f"`saemap run`: `{method}`, default settings", measured)
        own = cost(folder, method)
        measured = f"{own.cpu:.1f} CPU s; {own.cpu / whole.cpu:.1f}×"
        report(f"In process: `{method}`, default settings", measured)


def beside_the_peer(folder: Path, python: Path, alone: Cost, whole: Cost) -> None:
    script = Path(__file__).with_name("peer.py")
    given = (folder, standard.LINE, PEER_REPLICATES, *standard.COVARIATES)
    process, printed = standard.process_cost(python, script, *given)
    found = json.loads(printed.splitlines()[-1])
    name, estimates = f"svy-sae {found['version']}", Cost(*found["estimates"])
    measured = f"{estimates}; saemap is {estimates.cpu / alone.cpu:.0f}× faster"
    report(f"{name}, estimates only", measured)
    each = (Cost(*found["bootstrap"]).cpu - estimates.cpu) / PEER_REPLICATES
    total = estimates.cpu + REPLICATES * each
    report(
        f"{name}, {REPLICATES} replicates, extrapolated from {PEER_REPLICATES}",
        f"{total:,.0f} CPU s, {process.memory / 1e6:,.0f} MB; saemap is {total / whole.cpu:.0f}× "
        "faster",
    )
    result = saecore.run(standard.analysis(folder, bootstrap=0, **TEXTBOOK), cache=folder / "cache")
    ours = result.estimates.query("level == 'area' and indicator == 'fgt0'")
    apart = (ours["area"].map(found["fgt0"]) - ours["estimate"]).abs().mean(skipna=False)
    report("Mean difference between the two in an area's FGT0", f"{apart:.4f}")


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, metavar="PYTHON")
    peer = parser.parse_args().peer
    with standard.data_folder(None) as folder:
        standard.write_files(folder)
        cost(folder, bootstrap=2, draws=2)
        print(standard.HEADER)
        alone, whole = cost(folder, bootstrap=0, **TEXTBOOK), cost(folder, **TEXTBOOK)
        report("In process: estimates only, 100 draws, one thread", alone)
        report(f"In process: with {REPLICATES} replicates, one thread", whole)
        beside_the_floor(folder, alone, whole)
        if peer:
            beside_the_peer(folder, peer, alone, whole)


if __name__ == "__main__":
    main()
