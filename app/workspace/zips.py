"""The zip files that exported projects and backups are."""

from __future__ import annotations

import contextlib
import io
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from saecore import InputError

from .disk import require_room
from .filenames import is_plain

BLOCK_BYTES = 2**20


class _Outlet(io.RawIOBase):
    """Collects what a zip file writes until it is taken away."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []

    def write(self, block: Any) -> int:
        self._blocks.append(bytes(block))
        return len(block)

    def take(self) -> bytes:
        taken, self._blocks = b"".join(self._blocks), []
        return taken


def zip_stream(members: Iterable[tuple[str, Path | bytes]]) -> Iterator[bytes]:
    """A zip file of any size, block by block, with no copy on disk or in memory."""
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members:
            with (
                io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as source,
                archive.open(name, "w", force_zip64=True) as target,
            ):
                while block := source.read(BLOCK_BYTES):
                    target.write(block)
                    yield outlet.take()
    yield outlet.take()


@contextlib.contextmanager
def reading(path: Path, damaged: InputError) -> Iterator[zipfile.ZipFile]:
    """Open a zip file; whatever shows within the block that it is not sound raises ``damaged``."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,  # A member is missing.
        ValueError,  # A member is not what it should be.
        RuntimeError,  # It is encrypted, or packed in an unknown way.
        FileExistsError,  # Two members have one name.
        NotADirectoryError,
    ):
        raise damaged from None


def extract(archive: zipfile.ZipFile, prefix: str, folder: Path) -> None:
    """Write the members under ``prefix`` into a folder, and never outside it."""
    members = [m for m in archive.infolist() if m.filename.startswith(prefix) and not m.is_dir()]
    folder.mkdir(parents=True, exist_ok=True)
    require_room(folder, sum(member.file_size for member in members))
    for member in members:
        parts = member.filename.removeprefix(prefix).split("/")
        if not all(map(is_plain, parts)):
            raise zipfile.BadZipFile
        target = folder.joinpath(*parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as source, target.open("xb") as file:
            shutil.copyfileobj(source, file, BLOCK_BYTES)
            file.flush()
            os.fsync(file.fileno())
