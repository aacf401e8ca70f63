import pytest

from saemap.server import create_app
from saemap.workspace import Workspace
from tests.server.support import PASSWORD


@pytest.fixture
def workspace(tmp_path):
    with Workspace(tmp_path / "data") as opened:
        yield opened


@pytest.fixture
def project(workspace):
    return workspace.create_project("Pobreza 2024", "poverty")


@pytest.fixture
def client(workspace):
    return create_app(workspace).test_client()


@pytest.fixture
def office(workspace):
    """An application with accounts: ana, bia and caio."""
    workspace.accounts.add("ana", PASSWORD)
    for name in ("bia", "caio"):
        # Hashing is slow on purpose.
        workspace.database.execute(
            "INSERT INTO users SELECT ?, password_hash, created FROM users LIMIT 1", name
        )
    return create_app(workspace, login=True)
