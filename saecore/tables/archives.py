"""Zip and gzip files, unpacked within limits and never outside the folder given."""

from __future__ import annotations

import contextlib
import gzip
import lzma
import re
import shutil
import stat
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from ..messages import InputError
from . import limits

# Small files may shrink by any ratio: a mostly empty dbf does.
_HARMLESS_BYTES = 50_000_000
_UTF8_NAME, _ENCRYPTED = 0x800, 0x1
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError)
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def is_zip(path: Path) -> bool:
    """Whether a file starts as a zip does, whatever its name. So do xlsx, ods and kmz."""
    with path.open("rb") as content:
        return content.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def is_workbook(path: Path, name: str) -> bool:
    """Whether a zip is an xlsx, xlsb or ods file."""
    with contextlib.closing(Archive(path, name)) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & archive.members.keys())


def check_growth(packed: int, unpacked: int, name: str) -> None:
    """Refuse content that unpacks to more than the limits allow."""
    limits.UNZIPPED_BYTES.check(unpacked, name)
    if unpacked > _HARMLESS_BYTES:
        limits.ZIP_RATIO.check(unpacked // max(packed, 1), name)


@contextlib.contextmanager
def explaining_damage(name: str) -> Iterator[None]:
    """Word the faults of unpacking that arise within a block."""
    try:
        yield
    except _DAMAGE:
        raise _damaged(name) from None
    except OSError as error:
        if error.errno is not None:  # A fault of the disk; those of bzip2's data have no number.
            raise
        raise _damaged(name) from None


def _damaged(name: str) -> InputError:
    return InputError(
        "damaged-archive",
        "{file} is damaged or incomplete and cannot be unpacked. Copy or download it again.",
        file=name,
    )


class Archive:
    """An open zip. ``members`` maps each real file's name, with ``/`` between folders, to it."""

    def __init__(self, path: Path, name: str) -> None:
        self.name = name
        try:
            self._zip = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
            raise _damaged(name) from None
        entries = self._zip.infolist()
        try:
            limits.ZIP_MEMBERS.check(len(entries), name)
            # zipfile never yields more than an entry declares, so the declared sizes bind.
            check_growth(path.stat().st_size, sum(entry.file_size for entry in entries), name)
        except InputError:
            self.close()
            raise
        self.members = {_name_of(entry): entry for entry in entries if _is_content(entry)}

    def open(self, member: str) -> IO[bytes]:
        """A member's bytes. Read them within ``explaining_damage``."""
        entry = self.members[member]
        if entry.flag_bits & _ENCRYPTED:
            raise InputError(
                "locked-archive",
                "{file} is protected by a password. Unzip it and use the files inside.",
                file=self.name,
            )
        try:
            return self._zip.open(entry)
        except (zipfile.BadZipFile, ValueError, OSError):
            raise _damaged(self.name) from None
        except NotImplementedError:
            raise InputError(
                "unknown-compression",
                "{file} is compressed in a way that cannot be read here. "
                "Unzip it and use the files inside.",
                file=self.name,
            ) from None

    def close(self) -> None:
        """Release the file."""
        self._zip.close()


def unzip(
    path: Path,
    folder: Path,
    *,
    name: str | None = None,
    keep: Callable[[str], bool] = lambda member: True,
    limit: limits.Limit = limits.UNZIPPED_BYTES,
) -> dict[str, Path]:
    """Unpack the members that ``keep`` accepts, those of zips inside the zip too.

    Returns where each landed, by its name in the zip (``inner.zip/roads.shp`` if nested). Files of
    one folder stay side by side. ``limit`` bounds the bytes written; ``name`` is for messages.
    """
    shown = name or path.name
    landed: dict[str, Path] = {}
    places: dict[str, Path] = {}
    files = written = 0

    def unpack(source: Path, prefix: str, depth: int) -> None:
        nonlocal files, written
        limits.ZIP_DEPTH.check(depth, shown)
        with contextlib.closing(Archive(source, shown)) as archive:
            files += len(archive.members)
            limits.ZIP_MEMBERS.check(files, shown)
            for member, entry in archive.members.items():
                nested = member.lower().endswith(".zip")
                if not nested and not keep(prefix + member):
                    continue
                written += entry.file_size
                limit.check(written, shown)
                check_growth(path.stat().st_size, written, shown)
                # Folders are numbered, so no name in the zip has a say in where a file lands.
                parent, _, base = (prefix + member).rpartition("/")
                place = places.setdefault(parent, folder / str(len(places)))
                place.mkdir(parents=True, exist_ok=True)
                target = place / _safe_name(base)
                if target.exists():
                    target = place / f"{len(landed)}-{written}-{target.name}"
                with explaining_damage(shown), archive.open(member) as packed:
                    copy_out(packed, target)
                if nested:
                    unpack(target, f"{prefix}{member}/", depth + 1)
                    target.unlink()
                else:
                    landed[prefix + member] = target

    unpack(path, "", 1)
    return landed


def copy_out(content: IO[bytes], target: Path) -> None:
    """Write a stream to a new file."""
    with target.open("xb") as copy:
        shutil.copyfileobj(content, copy, 1 << 20)


def _name_of(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _UTF8_NAME:
        # macOS writes UTF-8 without saying so; Windows writes its DOS code page.
        with contextlib.suppress(UnicodeError):
            raw = name.encode("cp437")
            name = raw.decode("cp850")
            name = raw.decode("utf-8")
    return unicodedata.normalize("NFC", name.replace("\\", "/"))


def _is_content(entry: zipfile.ZipInfo) -> bool:
    name = _name_of(entry)
    parts = PurePosixPath(name).parts
    return not (
        not parts
        or name.endswith("/")
        or stat.S_ISLNK(entry.external_attr >> 16)
        or "__MACOSX" in parts
        or parts[-1].startswith((".", "~$"))
    )


def _safe_name(base: str) -> str:
    stem, dot, suffix = re.sub(r"[^\w.\- ]", "_", base).strip(". ").partition(".")
    name = stem[:50] + dot + suffix[-20:]
    return f"_{name}" if not stem or _WINDOWS_DEVICE.match(name) else name
