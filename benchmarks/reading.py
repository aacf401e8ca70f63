"""Time and memory of importing a census, and of refusing files past the limits.

python -m benchmarks.reading [--megabytes 200] [--parquet-rows 7000000]

The manual's figures are for ``--megabytes 2000 --parquet-rows 70000000``. All data is synthetic.
"""

from __future__ import annotations

import argparse
import gzip
import json
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import xlsxwriter

BLOCK_ROWS = 100_000
MEMORY_CAP = 1 << 30

_IMPORT = """
import json, sys, time
from pathlib import Path
from saecore.analysis.files import TableFile
from saecore.tables import open_table
from saecore.messages import InputError

start = time.process_time()
try:
    outcome = open_table(TableFile(file=sys.argv[1]), Path(sys.argv[2])).rows
except InputError as error:
    outcome = error.code
print(json.dumps({"outcome": outcome, "seconds": time.process_time() - start}))
"""


def households() -> Iterator[pa.Table]:
    """Blocks of a census with an id, codes, two amounts and a dozen answers."""
    rng = np.random.default_rng(1)
    roofs = pa.array(["teja", "calamina", "hormigón", "paja"])
    for block in range(10**6):
        area = pa.array(rng.integers(1001, 6500, BLOCK_ROWS)).cast(pa.string())
        yield pa.table(
            {
                "id": np.arange(BLOCK_ROWS) + 10**16 + block * BLOCK_ROWS,
                "area": pc.utf8_lpad(area, 5, "0"),
                "roof": roofs.take(rng.integers(0, 4, BLOCK_ROWS)),
                "income": rng.lognormal(7, 1, BLOCK_ROWS).round(2),
                "distance": rng.uniform(0, 90, BLOCK_ROWS).round(1),
                **{f"x{n}": rng.integers(0, 2 + 3 * n, BLOCK_ROWS) for n in range(12)},
            }
        )


def write_csv(path: Path, megabytes: float, spanish: bool = False) -> None:
    """The census as plain CSV, or as a spreadsheet set to Spanish saves it."""
    with path.open("wb") as file:
        for block in households():
            text = pa.BufferOutputStream()
            options = pyarrow.csv.WriteOptions(include_header=not file.tell(), quoting_style="none")
            pyarrow.csv.write_csv(block, text, options)
            content = text.getvalue().to_pybytes()
            if spanish:
                content = content.translate(bytes.maketrans(b",.", b";,")).decode().encode("cp1252")
            file.write(content)
            if file.tell() >= megabytes * 1e6:
                return


def write_parquet(path: Path, rows: int) -> None:
    """The census as Parquet."""
    blocks = households()
    with pq.ParquetWriter(path, next(households()).schema) as writer:
        for _ in range(max(rows // BLOCK_ROWS, 1)):
            writer.write_table(next(blocks))


def write_oversized(folder: Path) -> Iterator[tuple[str, Path]]:
    """Small files that would take gigabytes to read."""
    with xlsxwriter.Workbook(folder / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "area")
        sheet.write("XFD1048576", 1)
    yield "a workbook with a cell in the far corner", folder / "far.xlsx"
    with (
        zipfile.ZipFile(folder / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.csv", "w") as member,
    ):
        for _ in range(100):
            member.write(b"0,0\n" * 1_000_000)
    yield "a zip that grows a thousandfold", folder / "bomb.zip"
    (folder / "bomb.gz").write_bytes(gzip.compress(b"0,0\n" * 1_000_000) * 2000)
    yield "a gzip that grows a thousandfold, to 8 GB", folder / "bomb.gz"
    (folder / "line.gz").write_bytes(gzip.compress(b"abcd" * 1_000_000) * 500)
    yield "one line of 2 GB", folder / "line.gz"
    (folder / "wide.csv").write_bytes((b"1," * 1_000_000 + b"1\n") * 50)
    yield "a million columns", folder / "wide.csv"


def measure(path: Path) -> dict[str, Any]:
    """Import a file in a process of its own, which is stopped if it passes the memory cap."""
    with tempfile.TemporaryDirectory(dir=path.parent) as cache:
        command = [sys.executable, "-c", _IMPORT, str(path), cache]
        with psutil.Popen(command, stdout=subprocess.PIPE) as child:
            peak = 0
            while child.poll() is None:
                peak = max(peak, child.memory_info().rss)
                if peak > MEMORY_CAP:
                    child.kill()
                time.sleep(0.01)
            found = json.loads(child.stdout.read() or '{"outcome": "stopped", "seconds": 0}')
        copied = sum(file.stat().st_size for file in Path(cache).rglob("*.parquet"))
    path.unlink()
    cost = f"{found['seconds']:.1f} CPU s, {peak / 1e6:,.0f} MB of memory"
    return found | {"cost": cost, "copied": copied}


def main() -> None:
    """Print the table of results."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=200, help="size of the large CSV")
    parser.add_argument("--parquet-rows", type=int, default=7_000_000)
    args = parser.parse_args()

    def report(job: str, measured: str) -> None:
        print(f"| {job} | {measured} |", flush=True)

    print("| Job | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        path, runs = Path(scratch, "census"), []
        for share, spanish in ((0.1, False), (1, False), (0.1, True)):
            write_csv(path, args.megabytes * share, spanish)
            size = path.stat().st_size / 1e6
            runs.append(found := measure(path))
            kind = "Windows-1252 CSV with decimal commas" if spanish else "CSV"
            job = f"Import a {kind}: {size:,.0f} MB, {found['outcome']:,} rows"
            report(job, found["cost"])
        rows, seconds = (runs[1][key] / runs[0][key] for key in ("outcome", "seconds"))
        report(f"{rows:.1f} times the rows", f"{seconds:.1f} times")

        write_parquet(path, args.parquet_rows)
        found = measure(path)
        job = f"Import Parquet: {found['outcome']:,} rows"
        report(job, f"{found['cost']}, {found['copied']:,} bytes copied")
        for what, oversized in write_oversized(Path(scratch)):
            found = measure(oversized)
            report(f"Refuse {what}", f"{found['outcome']}: {found['cost']}")


if __name__ == "__main__":
    main()
