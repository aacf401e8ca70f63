"""Jobs in real worker processes."""

import subprocess
import sys

import psutil
import pytest

from saemap.workspace.dispatcher import Dispatcher
from saemap.workspace.processes import is_alive
from tests.server.support import SCRIPTED, add_run, ended, half_done, until, worker_pid

pytestmark = pytest.mark.usefixtures("scripted_tasks_importable")


@pytest.fixture
def dispatcher(workspace):
    with Dispatcher(workspace, 1, {"scheduler": "given"}, SCRIPTED) as running:
        yield running


@pytest.fixture
def gate(tmp_path):
    """A job that is given this path stops half-way until the file exists."""
    return tmp_path / "gate"


def test_jobs_queue_under_the_cap_and_imports_pass_them(dispatcher, project, gate):
    first = project.start_job("run", {"gate": str(gate)})
    second = project.start_job("run", {})
    assert project.start_job("run", {"gate": str(gate)}).id == first.id, "a double click"
    half_done(project, first)
    assert str(project.job(first.id).step) == "Half written"
    assert ended(project, project.start_job("import:survey")).state == "done"
    assert [job.state for job in project.jobs("run")] == ["queued", "running"]

    gate.touch()
    done = ended(project, second)
    assert (done.state, done.fraction, done.outcome["run"]) == ("done", 1, project.run().id)
    assert done.outcome["payload"] == {"scheduler": "given"}


def test_a_worker_is_kept_for_the_next_job(dispatcher, project):
    pids = {ended(project, project.start_job("run")).outcome["pid"] for _ in range(3)}
    assert len(pids) == 1


@pytest.mark.parametrize("ending", ["cancelled", "interrupted"])
def test_a_stopped_job_leaves_nothing_and_can_be_run_again(dispatcher, project, gate, ending):
    earlier = add_run(project)
    job = project.start_job("run", {"gate": str(gate)})
    half_done(project, job)
    worker = psutil.Process(worker_pid(project, job))
    (job.cancel if ending == "cancelled" else worker.kill)()

    assert ended(project, job).state == ending
    until(lambda: not is_alive(worker))
    until(lambda: not any((project.workspace.folder / "scratch").iterdir()))
    assert project.runs() == [earlier]
    gate.touch()
    assert ended(project, project.start_job(job.kind, job.payload)).state == "done"


def test_a_cancelled_waiting_job_never_starts(workspace, project):
    job = project.start_job("run", {"bytes": 1})
    job.cancel()
    with Dispatcher(workspace, 1, tasks=SCRIPTED):
        ended(project, project.start_job("run"))
    assert (project.job(job.id).state, len(project.runs())) == ("cancelled", 1)


def test_faults_reach_the_user_but_their_data_does_not_reach_the_log(capfd, workspace, project):
    with Dispatcher(workspace, 1, tasks=SCRIPTED):
        bad_input = ended(project, project.start_job("run", {"fault": "input"}))
        bug = ended(project, project.start_job("run", {"fault": "bug", "secret": "hh-4711"}))
    assert (bad_input.state, str(bad_input.error)) == ("failed", "survey.csv lacks a column.")
    log = capfd.readouterr().err
    assert bug.error.values["reference"] in log and "KeyError" in log
    assert "hh-4711" not in log + str(bug.error)


def test_deleting_a_project_stops_its_job(dispatcher, workspace, project, gate):
    job = project.start_job("run", {"gate": str(gate)})
    half_done(project, job)
    worker = psutil.Process(worker_pid(project, job))
    workspace.delete_project(project)
    until(lambda: not is_alive(worker))
    until(lambda: not any(workspace.folder.rglob("estimates.csv")))


def test_a_process_that_inherited_a_workers_pid_is_left_alone(workspace, project):
    job = project.start_job("run")
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        sql = "UPDATE jobs SET state = 'running', pid = ?, pid_started = 1000"
        workspace.database.execute(sql, bystander.pid)
        with Dispatcher(workspace, tasks=SCRIPTED):
            assert project.job(job.id).error.code == "job-interrupted"
        bystander.communicate(b"\n")
    assert bystander.returncode == 0
