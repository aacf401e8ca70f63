"""What can be checked of the containers without a Docker engine."""

import argparse
import json
import re
import shutil
import subprocess
import sys

import pytest

from saemap.commands import serve
from saemap.server import Server, ServerOptions
from tests.server.support import ROOT, SCRIPTED

DOCKERFILE = (ROOT / "Dockerfile").read_text(encoding="utf-8")
HEALTH_CHECK, COMMAND = map(json.loads, re.findall(r"CMD (\[.*\])", DOCKERFILE))


@pytest.fixture(scope="module")
def compose():
    yaml = pytest.importorskip("yaml")
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    command = ["docker-compose", "--profile", "cluster", "config"]
    return yaml.safe_load(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)


def test_the_server_is_not_root_and_has_accounts_and_a_volume(compose):
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["saemap"]
    server = compose["services"]["server"]
    assert "profiles" not in server and "/data" in str(server["volumes"])
    parser = argparse.ArgumentParser()
    serve.add_arguments(parser)
    for command in (COMMAND, server["command"]):
        assert command[:2] == ["saemap", "serve"]
        assert parser.parse_args(command[2:]).login


def test_the_cluster_is_optional_and_cannot_be_reached_from_outside(compose):
    assert compose["networks"]["cluster"]["internal"]
    for name in ("scheduler", "worker"):
        service = compose["services"][name]
        assert (service["profiles"], list(service["networks"])) == (["cluster"], ["cluster"])
        assert "ports" not in service


@pytest.mark.usefixtures("scripted_tasks_importable")
def test_the_health_check_tells_a_running_server_from_a_stopped_one(tmp_path):
    with Server(ServerOptions(tmp_path, port=0, login=True), SCRIPTED) as server:
        port = server.url.rstrip("/").rpartition(":")[2]
        check = [sys.executable, *(word.replace("8050", port) for word in HEALTH_CHECK[1:])]
        assert subprocess.run(check).returncode == 0
    assert subprocess.run(check, capture_output=True).returncode == 1
