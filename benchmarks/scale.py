"""Time and memory as the census grows: FGT0 to FGT2 with 200 replicates, by ``saemap run``.

python -m benchmarks.scale [--country] [--folder FOLDER]

By default 1 to 10 million households; ``--country`` has 70 million in 5,570 areas, and needs about
12 GB of disk. FOLDER keeps the synthetic files and their imported copies for another run.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks import standard
from benchmarks.standard import FGT, TEXTBOOK, report

MILLION = 1_000_000


def measure(folder: Path, job: str, households: int, **shape: int) -> None:
    """The first command imports the census and does little else; the second finds it imported."""
    standard.write_files(folder, households, **shape)
    cache = ("--cache", folder / "cache")
    if not cache[1].exists():
        first = standard.analysis(folder, names=FGT, bootstrap=0, **TEXTBOOK)
        report(f"{job}: import and estimates", standard.command_cost(first, folder, *cache))
    cost = standard.command_cost(standard.analysis(folder, names=FGT, **TEXTBOOK), folder, *cache)
    rate = f"{cost.cpu / households * MILLION:.1f} CPU s a million"
    report(f"{job}: 200 replicates, after import", f"{cost}; {rate}")


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--country", action="store_true")
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    print(standard.HEADER)
    with standard.data_folder(arguments.folder) as folder:
        if arguments.country:
            job = "70 million, 5,570 areas, a survey of 100,000"
            measure(folder / "70", job, 70 * MILLION, areas=5_570, survey=100_000)
            return
        for count in (1, 3, 10):
            measure(folder / str(count), f"{count} million", count * MILLION)
        job = "10 million, 4 of them in one area"
        measure(folder / "crowded", job, 10 * MILLION, largest=4 * MILLION)


if __name__ == "__main__":
    main()
