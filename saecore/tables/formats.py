"""Unpacks a file and hands it to the reader of its format."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import itertools
import lzma
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from ..messages import N_, InputError, Message, examples, phrase
from . import archives, limits
from .dbase import read_dbase
from .delimited import read_text
from .dictionaries import DICTIONARY_SUFFIXES, Dictionary, dictionaries_in, found_in
from .eurostat import is_eurostat, read_eurostat
from .fixed_width import SAMPLE_BYTES, is_separated, looks_fixed, needs_dictionary, read_fixed_width
from .names import name_key
from .parquet import read_parquet
from .pc_axis import read_pc_axis
from .raw import ImportJob, RawTable
from .signatures import SAVE_AS, START_BYTES, kind_of, other_format

TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".psv", ".gz", ".parquet", ".dbf"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt"),
    *(".rds", ".rdata", ".rda", ".bz2", ".xz", ".xlsb", ".dbc", ".px", ".asc", ".fwf"),
)
PIECE_BYTES = 8 << 20

_UNPACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
_FIXED_SUFFIXES = (".txt", ".dat", ".asc", ".fwf", ".gz")
_ZIPPED_DOCUMENTS = {
    "word/document.xml": "Word",
    "ppt/presentation.xml": "PowerPoint",
    "Index/Document.iwa": "Numbers",
}
_MOST_DICTIONARIES = 50


@contextlib.contextmanager
def open_file(path: Path, job: ImportJob) -> Iterator[RawTable]:
    """The cells of a file, which stays open within the block."""
    with contextlib.ExitStack() as files:
        raw = _open(path, job, files, 0)
        if (dictionary := job.settings.dictionary) and "dictionary" not in job.reading:
            job.warnings.append(
                Message(
                    "unused-dictionary",
                    "{file} is not a fixed-width file, so “{dictionary}” was not used.",
                    file=job.name,
                    dictionary=dictionary.name,
                )
            )
        try:
            yield raw
        finally:
            # A reader stopped halfway still holds its file, which Windows would not let go.
            getattr(raw.batches, "close", lambda: None)()


def is_dictionary(path: Path) -> bool:
    """Whether a file says where the columns of a fixed-width file lie."""
    if path.stat().st_size > limits.DICTIONARY_BYTES.most or is_fixed_width(path):
        return False
    with tempfile.TemporaryDirectory(prefix="saemap-") as scratch:
        try:
            return bool(dictionaries_in(path, path.name, Path(scratch)))
        except InputError as error:
            return error.code in ("faulty-dictionary", "several-record-types")


def is_fixed_width(path: Path) -> bool:
    """Whether a file, or one in a zip, seems to need a dictionary."""
    try:
        if not archives.is_zip(path):
            with path.open("rb") as content:
                return _starts_fixed(content, path.name)
        with contextlib.closing(archives.Archive(path, path.name)) as archive:
            return bool(_fixed_members(list(archive.members), archive.open, path.name))
    except InputError:
        return False


def _starts_fixed(content: IO[bytes], name: str) -> bool:
    with archives.explaining_damage(name):
        start = content.read(SAMPLE_BYTES)
        if start.startswith(b"\x1f\x8b"):
            content.seek(0)
            with gzip.open(content) as unpacked:
                start = unpacked.read(SAMPLE_BYTES)
    return looks_fixed(start)


def _fixed_members(members: list[str], opened: Callable[[str], IO[bytes]], name: str) -> list[str]:
    found = []
    for member in [each for each in members if each.lower().endswith(_FIXED_SUFFIXES)][:200]:
        with opened(member) as content:
            found += [member] * _starts_fixed(content, name)
    return found


def _open(
    path: Path,
    job: ImportJob,
    files: contextlib.ExitStack,
    depth: int,
    beside: Sequence[Dictionary] = (),
) -> RawTable:
    """``beside`` are the dictionaries that lie in the same zip."""
    limits.ZIP_DEPTH.check(depth, job.name)
    content = files.enter_context(path.open("rb"))
    kind, size = kind_of(content.read(START_BYTES), job), max(path.stat().st_size, 1)
    content.seek(0)
    if kind == "text":
        return _open_text(_pieces(content, job, lambda read: read / size), job, beside)
    if kind in _UNPACKERS:

        def share_done(read: int) -> float:
            archives.check_growth(content.tell(), read, job.name)
            return content.tell() / size

        unpacked = files.enter_context(_UNPACKERS[kind](content))
        return _open_unpacked(_pieces(unpacked, job, share_done), job, files, depth, beside)
    if kind == "zip" and not archives.is_workbook(path, job.name):
        return _open_member(path, job, files, depth)
    return _read_whole(path, kind, job)


def _read_whole(path: Path, kind: str, job: ImportJob) -> RawTable:
    """The readers that are slow to import are imported when needed."""
    if kind == "xml":
        remedy = N_("If it is the dictionary of a fixed-width file, give it with that file.")
        raise other_format(job.name, "XML", remedy)
    if read := {"parquet": read_parquet, "dbf": read_dbase, "pc-axis": read_pc_axis}.get(kind):
        return read(path, job)
    if kind == "r":
        from .r_data import read_r

        return read_r(path, job)
    if kind in ("zip", "xls"):
        from .sheets import read_workbook

        return read_workbook(path, job)
    if kind in ("html", "spreadsheetml"):
        from .markup import read_spreadsheet_xml, read_web_page

        return (read_web_page if kind == "html" else read_spreadsheet_xml)(path, job)
    from .labelled import read_labelled

    return read_labelled(path, kind, job)


def _open_text(pieces: Iterator[bytes], job: ImportJob, beside: Sequence[Dictionary]) -> RawTable:
    start = b""
    while len(start) < SAMPLE_BYTES and (piece := next(pieces, b"")):
        start += piece
    pieces, settings = itertools.chain([start], pieces), job.settings
    if settings.dictionary and not is_separated(start):
        name = job.reading["dictionary"] = settings.dictionary.name
        if not (given := dictionaries_in(settings.dictionary, name, job.scratch)):
            raise InputError(
                "not-a-dictionary",
                "{file} does not say where columns lie. Give IBGE's workbook, a SAS, SPSS or Stata "
                "input program, a DDI file, or a table with the columns name, start and width.",
                file=name,
            )
        return read_fixed_width(pieces, given, job)
    if is_eurostat(start):
        return read_eurostat(pieces, job)
    if settings.separator is None and settings.header_rows is None and looks_fixed(start):
        if not beside:
            raise needs_dictionary(job.name)
        return read_fixed_width(pieces, beside, job)
    return read_text(pieces, job)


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
    pieces: Iterator[bytes],
    job: ImportJob,
    files: contextlib.ExitStack,
    depth: int,
    beside: Sequence[Dictionary],
) -> RawTable:
    """Text is read as it is unpacked; the other formats need a file to move about in."""
    first = next(pieces, b"")
    pieces = itertools.chain([first], pieces)
    if kind_of(first[:START_BYTES], job) == "text":
        return _open_text(pieces, job, beside)
    target = job.scratch / f"unpacked-{depth}"
    with target.open("wb") as copy:
        copy.writelines(pieces)
    return _open(target, job, files, depth + 1, beside)


def _open_member(path: Path, job: ImportJob, files: contextlib.ExitStack, depth: int) -> RawTable:
    def wanted(member: str) -> bool:
        return member.lower().endswith(TABLE_SUFFIXES) or member == job.settings.member

    archive = files.enter_context(contextlib.closing(archives.Archive(path, job.name)))
    for member, program in _ZIPPED_DOCUMENTS.items():
        if member in archive.members:
            raise other_format(job.name, program)
    folder, landed = job.scratch / f"zip-{depth}", {}
    if any(member.lower().endswith(".zip") for member in archive.members):
        landed = archives.unzip(
            path,
            folder,
            name=job.name,
            keep=lambda member: wanted(member) or member.lower().endswith(DICTIONARY_SUFFIXES),
        )
        sizes = {member: file.stat().st_size for member, file in landed.items()}
    else:
        sizes = {member: entry.file_size for member, entry in archive.members.items()}

    def opened(member: str) -> IO[bytes]:
        return landed[member].open("rb") if landed else archive.open(member)

    beside = _dictionaries_among(sizes, opened, folder, job)
    if landed or len(sizes) > 1:
        described = {dictionary.file for dictionary in beside} - {job.settings.member}
        sizes = {
            each: size for each, size in sizes.items() if wanted(each) and each not in described
        }
    member = _choose_member(sizes, job)
    if landed:
        return _open(landed[member], job, files, depth + 1, beside)
    content = files.enter_context(archive.open(member))
    pieces = _pieces(content, job, lambda read: read / sizes[member])
    return _open_unpacked(pieces, job, files, depth, beside)


def _dictionaries_among(
    sizes: Mapping[str, int], opened: Callable[[str], IO[bytes]], folder: Path, job: ImportJob
) -> list[Dictionary]:
    """The dictionaries in a zip that holds a fixed-width file."""
    fixed = _fixed_members(list(sizes), opened, job.name) if len(sizes) > 1 else []
    others = [
        member
        for member, size in sizes.items()
        if member.lower().endswith(DICTIONARY_SUFFIXES)
        and member not in fixed
        and size <= limits.DICTIONARY_BYTES.most
    ]
    found = []
    for number, member in enumerate(others[:_MOST_DICTIONARIES] if fixed else ()):
        folder.mkdir(exist_ok=True)
        with archives.explaining_damage(job.name), opened(member) as content:
            archives.copy_out(content, copy := folder / f"dictionary-{number}")
        found += found_in(copy, member)
    return found


def _choose_member(sizes: Mapping[str, int], job: ImportJob) -> str:
    names = job.choices["member"] = sorted(sizes)
    if not names:
        raise InputError(
            "no-table-in-zip",
            "{file} holds no table. {remedy}",
            file=job.name,
            remedy=phrase(SAVE_AS),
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
