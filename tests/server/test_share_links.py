import gzip

from tests.server.support import add_run

PAGE = "<!doctype html><p>Pobreza en Áncash</p>"


def test_a_stranger_sees_the_snapshot_and_nothing_else(office, workspace):
    project = workspace.create_project("Pobreza", "poverty", "ana")
    share = project.add_share(PAGE, "Map")
    add_run(project)
    stranger = office.test_client()
    shown = stranger.get(share.path)
    assert (shown.text, shown.mimetype) == (PAGE, "text/html")
    policy = shown.headers["Content-Security-Policy"]
    assert "sandbox" in policy and "allow-same-origin" not in policy
    assert "Set-Cookie" not in shown.headers
    packed = stranger.get(share.path, headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.data).decode() == PAGE
    assert len(share.token) >= 32
    for near_miss in (share.path[:-1], f"/shared/{share.id}", f"/shared/{project.id}"):
        assert stranger.get(near_miss).status_code == 404


def test_links_expire_and_can_be_revoked(client, project):
    over, lasting = project.add_share(PAGE, "Old", days=0), project.add_share(PAGE, "New", days=7)
    assert (lasting.expires - lasting.created).days == 7
    assert "expired" in client.get(over.path).text
    assert client.get(lasting.path).status_code == 200
    project.revoke_share(lasting.id)
    assert client.get(lasting.path).status_code == 404
    assert not lasting.file.exists()


def test_a_link_can_be_revoked_only_through_its_own_project(client, workspace, project):
    share = project.add_share(PAGE, "Map")
    workspace.create_project("Other", "rates").revoke_share(share.id)
    assert client.get(share.path).status_code == 200
