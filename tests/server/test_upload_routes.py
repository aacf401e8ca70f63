import os

import pytest

from saemap.workspace.incoming import KEPT_SECONDS
from tests.server.support import announcement, logged_in, upload

DATA = bytes(range(256)) * 4


@pytest.fixture
def base(project):
    return f"/projects/{project.id}/uploads"


def test_an_upload_resumes_and_counts_only_once_whole(client, project, base):
    announced = announcement({"censo.csv": DATA})
    key = client.post(base, json=announced).json["key"]

    def send(start, end):
        return client.put(f"{base}/{key}/0?offset={start}", data=DATA[start:end]).json["received"]

    assert send(0, 300) == 300
    assert send(0, 300) == 300, "a chunk that is sent twice"
    assert send(600, 900) == 300, "a chunk that would leave a gap"
    assert client.post(f"{base}/{key}").json["code"] == "broken-upload"
    assert project.uploads() == []

    assert client.post(base, json=announced).json["received"] == [300]
    send(300, len(DATA))
    assert client.post(f"{base}/{key}").json == {"names": ["censo.csv"]}
    assert client.post(f"{base}/{key}").json == {"names": ["censo.csv"]}, "a lost answer"
    assert project.uploads() == ["censo.csv"]
    assert project.upload_path("censo.csv").read_bytes() == DATA


def test_a_changed_file_does_not_resume_the_old_one(client, base):
    announced = announcement({"censo.csv": DATA})
    key = client.post(base, json=announced).json["key"]
    client.put(f"{base}/{key}/0?offset=0", data=DATA[:300])
    announced["files"][0]["stamp"] = "later"
    assert client.post(base, json=announced).json["received"] == [0]


def test_a_second_upload_never_overwrites_the_first(client, project, base):
    upload(client, base, {"d.shp": b"old", "d.dbf": b"old"})
    again = upload(client, base, {"d.shp": b"new", "d.dbf": b"new"})
    assert again.json["names"] == ["d (2).shp", "d (2).dbf"]
    assert project.upload_path("d.shp").read_bytes() == b"old"
    assert project.upload_path("d (2).dbf").read_bytes() == b"new"


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ([{"name": "a.csv", "size": 0, "stamp": ""}], "empty-upload"),
        ([{"name": "a.csv", "size": 10**18, "stamp": ""}], "disk-full"),
        ([{"name": "a.csv", "size": 1, "stamp": ""}] * 21, "too-many-files"),
        ([{"name": "a.csv", "size": -1, "stamp": ""}], "refused"),
        ("a.csv", "refused"),
    ],
)
def test_a_hopeless_upload_is_refused_at_once(client, base, files, code):
    assert client.post(base, json={"files": files}).json["code"] == code


def test_no_more_is_taken_than_was_announced(client, base):
    key = client.post(base, json=announcement({"a.csv": b"abc"})).json["key"]
    assert client.put(f"{base}/{key}/0?offset=0", data=b"abcd").status_code == 400
    assert client.put(f"{base}/{key}/1?offset=0", data=b"a").status_code == 400


def test_cancelled_and_abandoned_uploads_are_cleared(client, workspace, project, base):
    key = client.post(base, json=announcement({"a.csv": DATA})).json["key"]
    client.delete(f"{base}/{key}")
    assert not list(project.inbox.iterdir())

    client.post(base, json=announcement({"a.csv": DATA}))
    workspace.recover()
    assert list(project.inbox.iterdir())
    for path in project.inbox.rglob("*"):
        long_ago = path.stat().st_mtime - KEPT_SECONDS - 1
        os.utime(path, (long_ago, long_ago))
    workspace.recover()
    assert not list(project.inbox.iterdir())


def test_one_user_cannot_finish_anothers_import(office):
    ana, bia = logged_in(office, "ana"), logged_in(office, "bia")
    key = ana.post("/imports", json=announcement({"p.saemap": b"abc"})).json["key"]
    ana.put(f"/imports/{key}/0?offset=0", data=b"abc")
    assert bia.post(f"/imports/{key}").json["code"] == "broken-upload"
    assert ana.post(f"/imports/{key}").json["code"] == "not-a-project"
