"""Runs on a real scheduler and workers give the numbers of one thread, or a clear error."""

import os
import socket
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.runtime import cluster
from saecore.unit.engine import sweep
from saemap.cli import main
from tests.cluster.daemons import Daemons
from tests.microdata.helpers import analysis_for, synthetic

pytest.importorskip("distributed")

MODEL = {"covariates": ["school", "roof"], "draws": 10, "bootstrap": 60}


@pytest.fixture(scope="module")
def daemons(tmp_path_factory):
    with Daemons(tmp_path_factory.mktemp("dask")) as started:
        started.start_scheduler().start_workers(1)
        yield started


@pytest.fixture
def analysis(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "PIECE_ROWS", 100)  # a task for each area
    return analysis_for(
        tmp_path,
        *synthetic(),
        methods=["census-eb", "molina-rao", "ell", "hb"],
        census_keys={"levels": ["province"]},
        model=MODEL | {"iterations": 100, "posterior_draws": 40},
    )


def refusal(call, *given, **named):
    with pytest.raises(saecore.InputError) as caught:
        call(*given, **named)
    return caught.value


def test_every_method_gives_the_same_numbers_though_a_worker_is_killed(daemons, analysis, tmp_path):
    (doomed,) = daemons.start_workers(1)
    victim, mark = doomed.pid, tmp_path / "killed"

    def richest(welfare, weights):
        # The worker dies in the middle of a task. Behind a launcher, its parent has the pid.
        if victim in (os.getpid(), os.getppid()):
            mark.touch()
            os._exit(1)
        return welfare.max()

    alone = saecore.run(analysis, workers=1, indicators={"richest": richest})
    spread = saecore.run(analysis, scheduler=daemons.address, indicators={"richest": richest})
    assert mark.exists()
    assert doomed.wait() == 1
    pd.testing.assert_frame_equal(spread.estimates, alone.estimates, check_exact=True)
    pd.testing.assert_frame_equal(spread.errors, alone.errors, check_exact=True)


def test_the_laboratory_gives_the_same_numbers_and_sees_a_changed_file(daemons, tmp_path):
    census = synthetic()[1]
    truth = {"file": "truth.csv", "area": "district", "welfare": "income", "cluster": "ea"}
    settings = {
        "methods": ["fay-herriot", "census-eb"],
        "truth": truth,
        "indicators": {"line": 200.0, "names": ["fgt0"]},
        "model": {"covariates": ["school"], "bootstrap": 0},
        "evaluation": {"samples": 4, "units": 40},
    }
    for seed in (1, 2):
        noise = np.random.default_rng(seed).normal(0, 0.4, len(census))
        income = np.exp(5 + 0.08 * census["school"] + noise)
        census.assign(income=income).to_csv(tmp_path / "truth.csv", index=False)
        analysis = saecore.Analysis.from_dict(settings, folder=tmp_path)
        spread = saecore.evaluate(analysis, scheduler=daemons.address, cache=tmp_path / "cache")
        alone = saecore.evaluate(analysis, workers=1)
        pd.testing.assert_frame_equal(spread.places, alone.places, check_exact=True)


def test_unfit_workers_are_named(daemons, tmp_path, monkeypatch):
    error = refusal(cluster.connect(daemons.address, 1, tmp_path / "elsewhere").__enter__)
    assert error.code == "worker-cannot-read"
    assert "elsewhere" in str(error) and "tcp://127.0.0.1" in str(error)
    with cluster.connect(daemons.address, 1, tmp_path) as pool:
        error = refusal(list, pool.map(os.stat, [tmp_path / "census.parquet"]))
        assert error.code == "worker-cannot-read" and "census.parquet" in str(error)
        assert refusal(list, pool.map(synthetic, [0])).code == "worker-lacks-module"
        assert refusal(list, pool.map(abs, [threading.Lock()])).code == "cannot-send"
        other = cluster._versions() | {"saemap": "0.0.1"}
        monkeypatch.setattr(cluster, "_versions", lambda: other)
        assert refusal(list, pool.map(abs, [1])).code == "worker-version"
    error = refusal(cluster.connect(daemons.address, 1, tmp_path).__enter__)
    assert error.code == "worker-version" and "0.0.1" in str(error)


def test_a_scheduler_without_workers_or_gone_ends_the_job(analysis, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.1)
    with Daemons(tmp_path) as own:
        address = own.start_scheduler().address
        assert refusal(saecore.run, analysis, scheduler=address).code == "scheduler-without-workers"
        own.start_workers(1)
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
        with cluster.connect(address, 1, tmp_path) as pool:
            results = pool.map(abs, range(100))
            assert next(results) == 0
            own.scheduler.kill()
            assert refusal(list, results).code == "scheduler-lost"


def test_the_command_names_an_unreachable_scheduler(analysis, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    file = tmp_path / "analysis.toml"
    file.write_text(analysis.to_toml(folder=tmp_path), encoding="utf-8")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        command = ["run", str(file), "--out", str(tmp_path / "out"), "--scheduler", address]
        assert main([*command, "--language", "en"]) == 2
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
    assert refusal(saecore.run, analysis, scheduler="tcp://127.0.0.1:x").code == (
        "scheduler-unreachable"
    )


def test_a_missing_extra_is_named(analysis, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert refusal(saecore.run, analysis, scheduler="tcp://127.0.0.1:1").code == "no-cluster-extra"
