import json
import os
import signal
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from loky.process_executor import TerminatedWorkerError

import saecore
import saemap
from saecore import Analysis, InputError, Result, library_caches
from saecore.results import unlisted
from saecore.scratch import scratch_folder
from saemap.cli import main
from saemap.exports import file_name, formats
from saemap.workspace.faults import explain

JOB = """methods = ["crude"]
counts = { file = "%s", area = "code", events = "deaths", population = "people", levels = ["z"] }
boundaries = { file = "map.geojson", area = "code", name = "name" }
"""
COUNTS = "code,deaths,people,z\nA1,5,1000,Z\nA2,9,2000,Z\n"


def write_job(folder, counts="counts.csv", names=("One", "Two")):
    features = [
        {
            "type": "Feature",
            "properties": {"code": f"A{k + 1}", "name": name},
            "geometry": shapely.box(k, 0, k + 1, 1).__geo_interface__,
        }
        for k, name in enumerate(names)
    ]
    outlines = {"type": "FeatureCollection", "features": features}
    (folder / "map.geojson").write_text(json.dumps(outlines))
    (folder / counts).write_text(COUNTS)
    (folder / "job.toml").write_text(JOB % counts)
    return folder / "job.toml"


def run(job, out, exports=""):
    return main(["run", str(job), "--out", str(out), "--formats", exports, "--language", "en"])


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def top(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["estimates.csv", "map.csv"])
def test_an_input_is_refused_before_the_run(name, tmp_path, monkeypatch, capsys):
    job = write_job(tmp_path, name)
    before = contents(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(saecore, "run", None, raising=False)
    assert run(job.name, ".", "table") == 2
    assert f"{name} is an input" in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_python_overwrites_no_input(tmp_path):
    result = saecore.run(write_job(tmp_path, "estimates.csv"))
    result.save(tmp_path / "elsewhere")
    for each in (result, Result.load(tmp_path / "elsewhere")):
        with pytest.raises(InputError, match="is an input"):
            each.save(tmp_path)
    analysis = Analysis.from_toml(write_job(tmp_path, "map.csv"))
    with pytest.raises(InputError, match="is an input"):
        saemap.export(result, analysis, tmp_path, formats=["table"])
    assert (tmp_path / "estimates.csv").read_text() == (tmp_path / "map.csv").read_text() == COUNTS


@pytest.mark.parametrize("listed", [True, False])
def test_a_rerun_removes_what_we_wrote_and_nothing_else(listed, tmp_path):
    job, out = write_job(tmp_path), tmp_path / "out"
    assert run(job, out, "all") == 0
    assert top(out) >= set(map(file_name, formats.FORMATS.values())) == set(unlisted.EXPORTS)
    if not listed:
        (out / "details/files.json").unlink()
    own = ["notes.txt", "map.png", "summary.csv", "details/mine.parquet"]
    for name in own:
        (out / name).write_text("mine")
    assert run(job, out, "csv") == 0
    ours = {"estimates.csv", "estimates-shared.csv", "run.json", "details"}
    assert top(out) == ours | set(own[:3])
    assert {(out / name).read_text() for name in own} == {"mine"}


def test_a_folder_of_the_release_s_laboratory_becomes_the_run_s(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "releases/958b99f/runs.zip") as runs:
        runs.extractall(tmp_path, [n for n in runs.namelist() if n.startswith("laboratory/")])
    result = saecore.run(write_job(tmp_path))
    result.save(tmp_path / "laboratory")
    result.save(tmp_path / "fresh")
    assert contents(tmp_path / "laboratory") == contents(tmp_path / "fresh")


def test_exports_last_as_long_as_their_run(tmp_path):
    analysis, out = Analysis.from_toml(write_job(tmp_path)), tmp_path / "out"
    result = saecore.run(analysis)
    saemap.export(result, analysis, out, formats=["csv"])
    result.save(out)
    saemap.export(Result.load(out), analysis, out, formats=["table"])
    assert top(out) >= {"estimates-shared.csv", "map.csv"}
    share = analysis.share.model_copy(update={"minimum_population": 1500})
    with pytest.warns(UserWarning, match="withheld"):
        saemap.export(result, analysis.model_copy(update={"share": share}), out, formats=["table"])
    assert "estimates-shared.csv" not in top(out)
    replace(result, provenance={**result.provenance, "seed": 7}).save(out)
    assert top(out) == {"estimates.csv", "run.json", "details"}


@pytest.mark.parametrize("moment", ["exporting", "swapping"])
def test_ctrl_c_leaves_the_earlier_run_whole(moment, tmp_path, monkeypatch):
    job, out = write_job(tmp_path), tmp_path / "out"
    run(job, out, "table")
    before, move, pressed = contents(out), Path.replace, []
    (tmp_path / "counts.csv").write_text(COUNTS.replace("5,", "6,"))

    def interrupted(source, target):
        late = target == out / "run.json" if moment == "swapping" else "shared" in str(target)
        if late and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt
        return move(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    assert run(job, out, "csv") == 130
    assert contents(out) == before


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_an_ended_process_leaves_no_records(name, tmp_path, monkeypatch):
    script = (
        "import signal\nfrom saecore.scratch import scratch_folder\n"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
        "with scratch_folder() as folder:\n"
        "    (folder / 'records').touch(); print(flush=True); input()"
    )
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        child.stdout.readline()
        with scratch_folder():
            assert list(tmp_path.rglob("records"))
        child.send_signal(getattr(signal, name))
        assert child.wait() == -getattr(signal, name)
    assert bool(top(tmp_path)) == (name == "SIGKILL")
    with scratch_folder():
        assert not list(tmp_path.rglob("records"))
    assert not top(tmp_path)


def test_libraries_get_a_cache_where_home_and_install_are_read_only(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # Nothing can be made inside a file, even by root.
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(tmp_path / "file/cache")})
    monkeypatch.setattr(library_caches, "__file__", str(tmp_path / "file/module.py"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    library_caches.provide_cache_folders()
    for key in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR"):
        Path(os.environ[key]).mkdir()
        assert Path(os.environ[key]).is_relative_to(tmp_path)


def exhaust_duckdb(*_):
    with duckdb.connect(config={"memory_limit": "1MB", "temp_directory": ""}) as database:
        database.sql("SELECT list(range) FROM range(10000000)").fetchall()


def kill_worker(*_):
    raise TerminatedWorkerError


@pytest.mark.parametrize(
    "exhaust",
    [lambda *_: bytes(2**60), lambda *_: pa.allocate_buffer(2**60), exhaust_duckdb, kill_worker],
)
def test_running_out_of_memory_is_said_plainly_at_each_door(exhaust, tmp_path, monkeypatch, capsys):
    job = write_job(tmp_path)
    with pytest.raises(MemoryError, match="ran out of memory") as caught:
        saecore.run(job, progress=exhaust)
    assert isinstance(caught.value, saecore.SaemapError)
    assert explain(caught.value.__cause__).code == "out-of-memory"
    monkeypatch.setattr(pd.DataFrame, "to_parquet", exhaust)
    assert run(job, tmp_path / "out") == 2
    assert "saemap: The computer ran out of memory" in capsys.readouterr().err


def test_a_name_that_no_font_has_gives_way_to_its_code(tmp_path, capsys):
    unassigned = "\U0001ff80"
    job = write_job(tmp_path, names=("Минск", unassigned))
    assert run(job, tmp_path / "out", "png,svg") == 0
    assert f"map.png: no font on this computer can write “{unassigned}”." in capsys.readouterr().err
    drawn = (tmp_path / "out/map.svg").read_text(encoding="utf-8")
    assert ">Минск<" in drawn and ">A2<" in drawn and "Codes" in drawn
