"""Persons summarised and joined to households, beside the same query in plain DuckDB.

python -m benchmarks.prepare [MILLIONS OF PERSONS ...]
"""

import contextlib
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

from saecore.analysis import TableFile, recipes_in
from saecore.prepare import inputs_for, preview
from saecore.runtime import Cache
from saecore.tables import open_table

SUMMARY = {"persons": "count()", "children": "mean(age < 15)", "income": "sum(pay)"}
RECIPES = {
    "members": {"file": "persons.parquet", "steps": [{"summarise": SUMMARY, "by": "home"}]},
    "households": {"file": "homes.parquet", "steps": [{"join": "members", "on": "home"}]},
}
PLAIN = """
COPY (SELECT * FROM 'homes.parquet' LEFT JOIN (
    SELECT home, count(*) AS persons, avg((age < 15)::INT) AS children, sum(pay) AS income
    FROM 'persons.parquet' GROUP BY home) USING (home) ORDER BY home) TO 'plain.parquet'
"""


def make(persons):
    homes = persons * 3 // 10
    duckdb.sql(
        f"COPY (SELECT (hash(range) % {homes})::BIGINT AS home, (hash(range, 1) % 90)::INT AS age, "
        f"hash(range, 2) % 500000 / 100 AS pay FROM range({persons})) TO 'persons.parquet'"
    )
    duckdb.sql(
        "COPY (SELECT range AS home, range % 5000 AS area, range % 7 AS rooms "
        f"FROM range({homes})) TO 'homes.parquet'"
    )


@contextlib.contextmanager
def timed(what):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"  {what:14}{cpu:6.1f} s CPU {wall:6.1f} s elapsed {peak:5.2f} GB", flush=True)


def measure(what, persons):
    if what == "make":
        make(persons)
    elif what == "plain":
        with timed("plain DuckDB"):
            duckdb.sql(PLAIN)
    else:
        inputs = inputs_for(recipes_in({"prepare": RECIPES}), Cache("cache"))
        with timed("import"):
            for recipe in RECIPES.values():
                open_table(TableFile(file=Path(recipe["file"]).absolute()), inputs)
        with timed("preview"):
            preview("households", inputs)
        with timed("recipe"):
            table = open_table(TableFile(table="households"), inputs)
        assert sum(table.numbers("persons")[table.numbers("persons") > 0]) == persons


if __name__ == "__main__":
    if sys.argv[1:2] == ["--in"]:
        with contextlib.chdir(sys.argv[2]):
            measure(sys.argv[3], int(sys.argv[4]))
    else:
        for millions in sys.argv[1:] or ["5", "20"]:
            print(f"{millions} million persons", flush=True)
            with tempfile.TemporaryDirectory() as folder:
                # A process each, so that each has its own peak of memory.
                for part in ("make", "plain", "recipe"):
                    words = ["--in", folder, part, str(int(float(millions) * 1e6))]
                    subprocess.run([sys.executable, "-m", "benchmarks.prepare", *words], check=True)
