"""Uploads under way. They arrive in chunks, outlive a restart, and count only once whole."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from saecore import InputError

from .disk import remove_folder, require_room

CHUNK_BYTES = 8 * 2**20
MOST_FILES = 20
KEPT_SECONDS = 7 * 86400
MOVING_SECONDS = 60

_finishing: dict[Path, threading.Lock] = {}


@dataclass(frozen=True)
class Announced:
    """A file that the browser means to send; ``stamp`` tells it from another of the same name."""

    name: str
    size: int
    stamp: str


@dataclass(frozen=True)
class Destination:
    """The section that files are for, and the file that the sender saw there, if any."""

    slot: str = ""
    replaces: str = ""


@dataclass(frozen=True)
class Unfinished:
    """A transfer that has not ended. It is ``moving`` if a chunk came a short while ago."""

    key: str
    user: str
    slot: str
    names: list[str]
    fraction: float
    moving: bool


class Transfer:
    """The files that one user chose at one time. Sending them again takes up where it stopped."""

    def __init__(self, inbox: Path, user: str, key: str) -> None:
        if not re.fullmatch(r"[0-9a-f]{24}", key):
            raise _lost()
        self.key = key
        self._folder = inbox / _digest([user, key])

    @classmethod
    def begin(cls, inbox: Path, user: str, files: Sequence[Announced], to: Destination) -> Transfer:
        """Start sending these files, or find the earlier attempt."""
        if not 0 < len(files) <= MOST_FILES:
            raise InputError(
                "too-many-files", "Choose at most {count} files at a time.", count=MOST_FILES
            )
        if not any(file.size for file in files):
            raise InputError(
                "empty-upload", "{file} is empty. Choose another file.", file=files[0].name
            )
        clear_abandoned(inbox)
        listed = [astuple(file) for file in files]
        transfer = cls(inbox, user, _digest([listed, to.slot]))
        folder = transfer._folder
        if (folder / "receipt").exists():
            transfer.discard()
        missing = sum(file.size for file in files) - sum(transfer.received(len(files)))
        inbox.mkdir(exist_ok=True)
        require_room(inbox, missing)
        folder.mkdir(exist_ok=True)
        for index in range(len(files)):
            (folder / str(index)).touch()
        (folder / "files").write_text(json.dumps(listed), encoding="utf-8")
        about = json.dumps([transfer.key, user, to.slot, to.replaces])
        (folder / "about").write_text(about, encoding="utf-8")
        return transfer

    @property
    def destination(self) -> Destination:
        """What the files were announced for."""
        try:
            return Destination(*json.loads((self._folder / "about").read_text("utf-8"))[2:])
        except (FileNotFoundError, ValueError):
            return Destination()

    def received(self, count: int) -> list[int]:
        """How many bytes of each of the first ``count`` files have arrived."""
        parts = (self._folder / str(index) for index in range(count))
        return [part.stat().st_size if part.exists() else 0 for part in parts]

    def write(self, index: int, offset: int, chunk: bytes) -> int:
        """Store a chunk unless it would leave a gap; give where the next one must start."""
        files, part = self._files(), self._folder / str(index)
        if not part.exists() or offset + len(chunk) > files[index].size:
            raise _lost()
        if offset <= part.stat().st_size:
            require_room(self._folder, len(chunk))
            with part.open("rb+") as file:
                file.seek(offset)
                file.write(chunk)
                file.flush()
                os.fsync(file.fileno())
        return part.stat().st_size

    def finish(self, take: Callable[[list[tuple[Path, str]]], Any]) -> Any:
        """Hand the whole files and their names to ``take``. Asked again, repeat its answer."""
        receipt = self._folder / "receipt"
        with _finishing.setdefault(self._folder, threading.Lock()):
            if receipt.exists():
                return json.loads(receipt.read_text(encoding="utf-8"))
            files = self._files()
            if self.received(len(files)) != [file.size for file in files]:
                raise _lost()
            parts = [(self._folder / str(index), file.name) for index, file in enumerate(files)]
            try:
                answer = take(parts)
            finally:
                self.discard()
            self._folder.mkdir(exist_ok=True)
            receipt.write_text(json.dumps(answer), encoding="utf-8")
            return answer

    def discard(self) -> None:
        """Remove what has arrived."""
        remove_folder(self._folder)

    def _files(self) -> list[Announced]:
        try:
            listed = json.loads((self._folder / "files").read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):
            raise _lost() from None
        return [Announced(*file) for file in listed]


def unfinished(inbox: Path) -> list[Unfinished]:
    """The transfers that are under way, or were interrupted."""
    found = []
    for about in sorted(inbox.glob("*/about")):
        # It may end, or be announced again, while it is looked at.
        with contextlib.suppress(OSError, ValueError, InputError):
            key, user, slot, _replaces = json.loads(about.read_text(encoding="utf-8"))
            transfer = Transfer(inbox, user, key)
            files = transfer._files()
            fraction = sum(transfer.received(len(files))) / sum(file.size for file in files)
            moving = _last_change(about.parent) > time.time() - MOVING_SECONDS
            found.append(Unfinished(key, user, slot, [f.name for f in files], fraction, moving))
    return found


def _last_change(folder: Path) -> float:
    return max(path.stat().st_mtime for path in (folder, *folder.iterdir()))


def clear_abandoned(inbox: Path) -> None:
    """Remove the transfers that nobody came back to."""
    for folder in inbox.glob("*"):
        with contextlib.suppress(FileNotFoundError):
            if _last_change(folder) < time.time() - KEPT_SECONDS:
                remove_folder(folder)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:24]


def _lost() -> InputError:
    return InputError("broken-upload", "The upload did not arrive whole. Choose the file again.")
