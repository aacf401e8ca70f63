"""Tells a file's format from its content, unpacks it, and hands it to that format's reader."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import itertools
import lzma
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from ..messages import N_, InputError, Message, examples, phrase
from . import archives, limits
from .dbase import is_dbase, read_dbase
from .decoding import wide_encoding
from .delimited import read_text
from .names import name_key
from .parquet import read_parquet
from .raw import ImportJob, RawTable, unread

TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".psv", ".gz", ".parquet", ".dbf"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt"),
    *(".rds", ".rdata", ".rda", ".bz2", ".xz"),
)
PIECE_BYTES = 8 << 20

_SIGNATURES = {
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "r": rb"(RD[XAB][23]\n)?(X\n\x00{3}[\x02\x03]|B\n[\x02\x03]\x00{3}|A\r?\n[23](\r?\n\d{6}){2})",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "sav": rb"\$FL[23]",
    "por": rb".{40}ASCII SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x1f]",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_UNPACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
_SAVE_AS = N_("Save the table as CSV, Excel, Stata, SPSS, SAS, dbf or Parquet.")
_OTHER_KINDS = {
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|head|meta|table|style|div)": N_(
        "It is a web page or XML: open it in a spreadsheet and save it as xlsx or CSV."
    ),
    rb"""(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])""": N_("It is JSON: save the table as CSV."),
    rb"Rar!\x1a|7z\xbc\xaf|\x28\xb5\x2f\xfd|.{257}ustar": N_(
        "Only zip and gzip can be unpacked here: unpack it first."
    ),
    rb"%PDF-": _SAVE_AS,
}


@contextlib.contextmanager
def open_file(path: Path, job: ImportJob) -> Iterator[RawTable]:
    """The cells of a file, which stays open within the block."""
    with contextlib.ExitStack() as files:
        raw = _open(path, job, files, 0)
        try:
            yield raw
        finally:
            # A reader stopped halfway still holds its file, which Windows would not let go.
            getattr(raw.batches, "close", lambda: None)()


def _kind(start: bytes, job: ImportJob) -> str:
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return kind
    if is_dbase(start):
        return "dbf"
    for signature, remedy in _OTHER_KINDS.items():
        if re.match(signature, start, re.DOTALL):
            raise unread(job.name, remedy)
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start.rstrip(b"\0")))
    wide = wide_encoding(start) or re.search("16|32", job.settings.encoding or "")
    if controls > 1 + len(start) / 50 and not wide:
        raise unread(job.name, _SAVE_AS)
    return "text"


def _open(path: Path, job: ImportJob, files: contextlib.ExitStack, depth: int) -> RawTable:
    limits.ZIP_DEPTH.check(depth, job.name)
    content = files.enter_context(path.open("rb"))
    kind, size = _kind(content.read(4096), job), max(path.stat().st_size, 1)
    content.seek(0)
    if kind == "text":
        return read_text(_pieces(content, job, lambda read: read / size), job)
    if kind in _UNPACKERS:

        def share_done(read: int) -> float:
            archives.check_growth(content.tell(), read, job.name)
            return content.tell() / size

        unpacked = files.enter_context(_UNPACKERS[kind](content))
        return _open_unpacked(_pieces(unpacked, job, share_done), job, files, depth)
    if kind == "zip":
        archive = files.enter_context(contextlib.closing(archives.Archive(path, job.name)))
        if "xl/workbook.bin" in archive.members:
            raise unread(job.name, _SAVE_AS)
        if not {"xl/workbook.xml", "content.xml"} & archive.members.keys():
            return _open_member(path, archive, job, files, depth)
    if kind == "parquet":
        return read_parquet(path, job)
    if kind == "dbf":
        return read_dbase(path, job)
    if kind == "r":
        from .r_data import read_r

        return read_r(path, job)
    if kind in ("zip", "xls"):
        from .sheets import read_workbook

        return read_workbook(path, job)
    from .labelled import read_labelled

    return read_labelled(path, kind, job)


def _pieces(
    content: IO[bytes], job: ImportJob, share_done: Callable[[int], float]
) -> Iterator[bytes]:
    read = 0
    with archives.explaining_damage(job.name):
        while piece := content.read(PIECE_BYTES):
            read += len(piece)
            job.advance(share_done(read))
            yield piece


def _open_unpacked(
    pieces: Iterator[bytes], job: ImportJob, files: contextlib.ExitStack, depth: int
) -> RawTable:
    """Text is read as it is unpacked; the other formats need a file to move about in."""
    first = next(pieces, b"")
    pieces = itertools.chain([first], pieces)
    if _kind(first[:4096], job) == "text":
        return read_text(pieces, job)
    target = job.scratch / f"unpacked-{depth}"
    with target.open("wb") as copy:
        copy.writelines(pieces)
    return _open(target, job, files, depth + 1)


def _open_member(
    path: Path, archive: archives.Archive, job: ImportJob, files: contextlib.ExitStack, depth: int
) -> RawTable:
    def wanted(member: str) -> bool:
        return member.lower().endswith(TABLE_SUFFIXES) or member == job.settings.member

    if any(member.lower().endswith(".zip") for member in archive.members):
        landed = archives.unzip(path, job.scratch / f"zip-{depth}", name=job.name, keep=wanted)
        sizes = {member: file.stat().st_size for member, file in landed.items()}
        return _open(landed[_choose_member(sizes, job)], job, files, depth + 1)
    sizes = {member: entry.file_size for member, entry in archive.members.items()}
    if len(sizes) > 1:
        sizes = {member: size for member, size in sizes.items() if wanted(member)}
    member = _choose_member(sizes, job)
    content = files.enter_context(archive.open(member))
    pieces = _pieces(content, job, lambda read: read / sizes[member])
    return _open_unpacked(pieces, job, files, depth)


def _choose_member(sizes: Mapping[str, int], job: ImportJob) -> str:
    names = job.choices["member"] = sorted(sizes)
    if not names:
        raise InputError(
            "no-table-in-zip",
            "{file} holds no table. {remedy}",
            file=job.name,
            remedy=phrase(_SAVE_AS),
        )
    if wanted := job.settings.member:
        key = name_key(wanted.replace("\\", "/"))
        found = [
            name for name in names if key in (name_key(name), name_key(name.rpartition("/")[2]))
        ]
        if wanted not in names and len(found) != 1:
            raise InputError(
                "missing-member",
                "{file} holds no single table called “{member}”. Choose one of {members}.",
                file=job.name,
                member=wanted,
                members=examples(names, 20),
            )
        chosen = wanted if wanted in names else found[0]
    else:
        tables = [n for n in names if not re.search(r"(?i)(read|lee|leia)[-_ ]?me|licen", n)]
        chosen = max(tables or names, key=lambda name: sizes[name])
        if others := [name for name in tables if name != chosen]:
            job.warnings.append(
                Message(
                    "several-members",
                    "{file}: only its largest table, “{member}”, was read, and not {others}. "
                    "Choose the one you mean (the setting “member”).",
                    file=job.name,
                    member=chosen,
                    others=examples(others),
                )
            )
    job.reading["member"] = chosen
    job.notes.append(Message("member", "Read from “{member}” in the zip.", member=chosen))
    return chosen
