"""The analysis file zipped with its input files, streamed, as a census may not fit in memory."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from saecore.analysis.document import Analysis, input_files
from saecore.inputs.boundaries import shapefile_parts

_CHUNK_BYTES = 1 << 20
_PACKED_ALREADY = (".zip", ".gz", ".parquet", ".xlsx", ".zsav")


class _Outlet(io.RawIOBase):
    """A stream that holds what is written only until it is drained."""

    def __init__(self) -> None:
        self._held: list[bytes] = []

    def write(self, data: Any) -> int:
        self._held.append(bytes(data))
        return len(data)

    def drain(self) -> Iterator[bytes]:
        held, self._held = self._held, []
        return filter(None, held)


def bundle(analysis: Analysis) -> Iterator[bytes]:
    """The zip, piece by piece. The files must lie in one folder, as a project's uploads do."""
    files: dict[str, Path] = {}
    for _, section in input_files(analysis):
        files |= {
            path.name: path for path in (section.file, *shapefile_parts(section.file).values())
        }
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("analysis.toml", analysis.to_toml())
        for name, path in files.items():
            # Level 0 rather than stored: not every program reads stored members of unknown size.
            archive.compresslevel = 0 if path.suffix.lower() in _PACKED_ALREADY else 1
            large = path.stat().st_size > zipfile.ZIP64_LIMIT // 2
            with path.open("rb") as source, archive.open(name, "w", force_zip64=large) as member:
                while chunk := source.read(_CHUNK_BYTES):
                    member.write(chunk)
                    yield from outlet.drain()
    yield from outlet.drain()
