import pytest

from saecore.analysis.files import TableFile
from saecore.tables import open_table


@pytest.fixture
def read(tmp_path):
    """Opens a path, or text or bytes written to a file called ``name``."""

    def opened(content, name="data.csv", **settings):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_table(TableFile(file=path, **settings), tmp_path / "cache")

    return opened


@pytest.fixture
def small_pieces(monkeypatch):
    """Makes a file of a few thousand rows take the path of a large one."""
    monkeypatch.setattr("saecore.tables.formats.PIECE_BYTES", 4096)
    monkeypatch.setattr("saecore.tables.body.MOST_NOTE_ROWS", 50)
