"""The cache's leases and eviction, and inputs that change during a run."""

import hashlib
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore import Analysis, InputError
from saecore.analysis import TableFile
from saecore.runtime.cache import DAYS_KEPT, ENTRIES_KEPT, Cache, fingerprint
from saecore.runtime.inputs import HashedFile, Inputs
from saecore.tables import open_table
from tests.microdata.helpers import analysis_for, synthetic

KEY = fingerprint("held")
HOLDER = """
import sys
from pathlib import Path
from saecore.runtime.cache import Cache

def wait(draft):
    draft.write_text("half")
    print(draft, flush=True)
    sys.stdin.read()

cache = Cache(sys.argv[1])
cache.entry("census", sys.argv[2], Path.touch)
cache.entry("tables", sys.argv[2], wait)
"""


def crowd(folder):
    """Other runs add more censuses than are kept."""
    for _ in range(ENTRIES_KEPT["census"] + 1):
        time.sleep(0.02)
        Cache(folder).entry("census", fingerprint(time.time()), Path.touch)


def aged(path, days):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    os.utime(path, (time.time() - days * 86_400,) * 2)
    return path


def test_a_lease_holds_across_processes_and_dies_with_its_own(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path, KEY]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        paths = tmp_path / "census" / KEY, Path(holder.stdout.readline().decode().strip())
        crowd(tmp_path)
        assert [path.is_file() for path in paths] == [True, True]
        holder.kill()
    crowd(tmp_path)
    assert [path.exists() for path in paths] == [False, False]
    assert len(list((tmp_path / "census").iterdir())) == ENTRIES_KEPT["census"]


def test_other_runs_do_not_take_a_run_s_census(tmp_path):
    cache, crowded = tmp_path / "cache", []
    columns = (["school"], ["rooms"], ["roof"], ["zone"], ["school", "rooms"], ["school", "roof"])
    first, *others = (
        analysis_for(
            tmp_path, *synthetic(), methods=["census-eb"], model={"covariates": c, "bootstrap": 2}
        )
        for c in columns
    )

    def let_others_run(done, step):
        if not crowded and list(cache.glob("census/*")):
            with ThreadPoolExecutor(5) as threads:
                crowded.extend(threads.map(lambda each: saecore.run(each, cache=cache), others))

    result = saecore.run(first, cache=cache, progress=let_others_run)
    assert len(crowded) == 5
    pd.testing.assert_frame_equal(result.estimates, saecore.run(first).estimates)
    assert len(list(cache.glob("census/*"))) == ENTRIES_KEPT["census"]
    assert not list(cache.glob("leases/*.lease"))


def test_runs_that_want_the_same_entry_build_it_once(tmp_path):
    built = []

    def build(draft):
        time.sleep(0.1)
        built.append(draft.write_text("whole"))

    with ThreadPoolExecutor(4) as threads:
        paths = threads.map(lambda _: Cache(tmp_path).entry("census", KEY, build), range(4))
        assert ([path.read_text() for path in paths], len(built)) == (["whole"] * 4, 1)


def test_a_read_only_cache_serves_what_it_has(tmp_path, monkeypatch):
    cache = Cache(tmp_path)
    path = cache.entry("census", KEY, Path.touch)

    def refuse(*arguments, **options):
        raise PermissionError

    for writer in ("mkdir", "utime"):
        monkeypatch.setattr(os, writer, refuse)
    copy = pickle.loads(pickle.dumps(cache))
    assert copy.entry("census", KEY, refuse) == path
    assert copy.arrays(KEY, lambda: {"x": [1]})["x"] == [1]
    copy.evict()


def test_only_our_own_stale_files_are_removed(tmp_path):
    gone = [f"records/{KEY}.parquet", f"records/{KEY}.npz", f"codes/{KEY}-0-1.json"]
    gone = [aged(tmp_path / name, 2) for name in (*gone, f"tables/{KEY}.partial")]
    gone.append(aged(tmp_path / "census" / KEY, DAYS_KEPT + 1))
    kept = [aged(tmp_path / name, 900) for name in ("records/2010.parquet", "tables/mine.csv")]
    kept += [aged(tmp_path / f"records/{'0' * 24}.parquet", 0), aged(tmp_path / "tables" / KEY, 9)]
    Cache(tmp_path).evict()
    assert [path for path in (*gone, *kept) if path.exists()] == kept


def test_damaged_entries_are_made_again(tmp_path):
    (tmp_path / "a.csv").write_text("x\n1\n2\n")
    section, cache = TableFile(file=tmp_path / "a.csv"), Cache(tmp_path)
    open_table(section, tmp_path).path.unlink()
    assert list(open_table(section, tmp_path).numbers("x")) == [1, 2]
    cache.save(KEY, {"x": [1]})
    cache.find("arrays", KEY).write_bytes(b"PK\x03\x04")
    assert cache.arrays(KEY, lambda: {"x": [2]})["x"] == cache.load(KEY)["x"] == [2]


def test_fingerprints_see_every_element():
    long = np.arange(5000)
    changed = np.where(long == 2500, 0, long)
    parts = [long, changed, long.astype(float), pd.Index(changed.astype(str), dtype=object), 1, "1"]
    assert len(set(map(fingerprint, parts))) == len(parts)


def test_a_cached_hash_follows_the_file(tmp_path):
    path, cache = tmp_path / "big", Cache(tmp_path)
    for letter, moment in ((b"a", 1000), (b"b", 2000)):
        path.write_bytes(letter * 5_000_000)
        os.utime(path, (moment, moment))
        right = hashlib.sha256(letter * 5_000_000).hexdigest()
        assert HashedFile(path, cache).sha256 == HashedFile(path, cache).sha256 == right
    assert len(list((tmp_path / "arrays").iterdir())) == 2


def test_provenance_has_the_hash_of_the_bytes_that_were_read(tmp_path):
    files = {
        "counts": (tmp_path / "counts.csv", b"area,n,people\n1,1,100\n2,5,300\n3,2,200\n"),
        "neighbours.gal": (tmp_path / "links.gal", b"3\n1 1\n2\n2 2\n1 3\n3 1\n2\n"),
    }
    for path, content in files.values():
        path.write_bytes(content)
    counts = {"file": "counts.csv", "area": "area", "events": "n", "population": "people"}
    settings = {"counts": counts, "neighbours": {"gal": {"file": "links.gal"}}}
    analysis = Analysis.from_dict(settings | {"methods": ["crude", "local-eb"]}, folder=tmp_path)
    expected = saecore.run(analysis).estimates

    def overwrite(done, step):
        if done > 0.05:
            files["counts"][0].write_text("area,n,people\n1,9,9\n")
        if step.code == "step-checking":
            files["neighbours.gal"][0].unlink()

    result = saecore.run(analysis, progress=overwrite)
    pd.testing.assert_frame_equal(result.estimates, expected)
    assert result.provenance["inputs"] == {
        key: {"file": path.name, "sha256": hashlib.sha256(content).hexdigest()}
        for key, (path, content) in files.items()
    }


def test_a_file_that_changes_while_it_is_imported_leaves_no_entry(tmp_path):
    section = TableFile(file=tmp_path / "a.csv")
    section.file.write_text("x\n1\n")
    with pytest.raises(InputError, match=r"a\.csv changed while"):
        open_table(section, tmp_path, lambda done, step: section.file.write_text("x\n2\n"))
    assert not list(tmp_path.glob("tables/*"))


def test_parquet_is_read_in_place_only_while_it_is_the_same(tmp_path):
    section = TableFile(file=tmp_path / "a.parquet")
    pd.DataFrame({"x": [1, 2]}).to_parquet(section.file)
    table = pickle.loads(pickle.dumps(open_table(section, Inputs(Cache(tmp_path)))))
    section.file.write_bytes(section.file.read_bytes())
    assert list(table.numbers("x")) == [1, 2]
    stream = table.batches(numbers={"x": "x"}, rows=1)
    stream.read_next_batch()
    pd.DataFrame({"x": [3, 4]}).to_parquet(section.file)
    for read in (stream.read_all, table.preview):
        with pytest.raises(InputError, match=r"a\.parquet changed while"):
            read()
