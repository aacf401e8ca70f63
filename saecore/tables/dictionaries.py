"""Reads the dictionary of a fixed-width file: a table of positions, an input program, or DDI."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

from ..analysis.files import TableFile
from ..messages import InputError
from . import archives, limits
from .cells import EXACT
from .decoding import Decoder
from .names import name_key, tidy
from .raw import ImportJob
from .rows import Row
from .signatures import START_BYTES, kind_of

DICTIONARY_SUFFIXES = (
    *(".xls", ".xlsx", ".ods", ".csv", ".tsv", ".txt"),
    *(".sas", ".sps", ".dct", ".xml"),
)
_HEADING_ROWS = 30
# What a table of positions calls its columns, likeliest first, as `name_key` gives it.
_HEADINGS = {
    "start": r"(pos\w*\.?)?(inicial|inicio|ini\.?)|start\w*|begin\w*|from|desde|first\w*"
    r"|posicao|posicion|position|pos\.?",
    "end": r"(pos\w*\.?)?(final|fin|fim)|end\w*|to|hasta|last\w*|stop",
    "width": r"tamanho|tamano|tam\.?|width|length|len|size|longitud|largo|ancho|largura"
    r"|comprimento",
    "digits": r"int\.?",
    "decimals": r"(implied|casas)?dec(imals?|imais|imales|imalplaces|\.)?",
    "name": r"(codigo|nome|nombre)(d[ae]|dela)?varia[bv]\w+|varia[bv](le|el)(name)?|var(name)?"
    r"|name|field(name)?|column(name)?|col(name)?|campo|col[ou]mn?a|nome|nombre|codigo",
    "label": r"(variable)?label|descri\w+|etiqueta|rotulo|nome|nombre",
    "categories": r"categor\w+|values|valuelabels|valores",
}
_CATEGORY = re.compile(r"\s*(-?\d+)\s*[-–=:]\s*([^\W\d].*)", re.DOTALL)
_NAME = r"(?<![\w.$@%])([^\W\d]\w{0,63}+)"
_AT_COLUMN = re.compile(
    rf"@\s*+(\d{{1,7}})\s++{_NAME}\s++(\$)?\s*+[A-Za-z]*+(\d{{1,5}})\.(\d{{0,2}})"
    r"(?:[ \t]*+/\*([^\n]{0,500}?)\*/)?"
)
_STATA_COLUMN = re.compile(
    rf"_column\(\s*(\d{{1,7}})\s*\)\s++(?:\w++\s++)?{_NAME}\s++%(\d{{1,5}})(?:\.(\d\d?))?([a-z])"
    r'(?:[ \t]++"([^"\n]*+)")?'
)
_SAS_INPUT = re.compile(r"(?im)^[ \t]*+input\s([^;]*+)")
_DATA_LIST = re.compile(r"(?im)^[ \t]*+data list[^\n]*?(?:/(?![^\n]*['\"])|\n)([^.]*+)")
_RANGE = re.compile(
    rf"{_NAME}\s*+(\$)?\s*+(\d{{1,7}})(?:\s*-\s*(\d{{1,7}}))?(?![\d.])"
    r"(?:[ \t]*+(?:\.(\d\d?)|\((\d\d?)\)|(\([aA]\))))?"
)


@dataclass(frozen=True)
class Field:
    """A column: ``start`` counts from 0, and ``decimals`` are those that no point marks."""

    name: str
    start: int
    width: int
    decimals: int = 0
    is_text: bool = False
    label: str = ""
    value_labels: dict[str, str] = field(default_factory=dict)

    @property
    def end(self) -> int:
        return self.start + self.width


@dataclass(frozen=True)
class Dictionary:
    """The columns of one kind of record, from a file or one of its sheets."""

    file: str
    sheet: str
    fields: Sequence[Field]

    @property
    def length(self) -> int:
        return max(each.end for each in self.fields)

    @property
    def name(self) -> str:
        return f"{self.file} ({self.sheet})" if self.sheet else self.file


def dictionaries_in(path: Path, name: str, scratch: Path) -> list[Dictionary]:
    """The dictionaries that a file, or a zip of files, holds; none if it is something else."""
    if archives.is_zip(path) and not archives.is_workbook(path, name):
        landed = archives.unzip(
            path,
            scratch / "dictionaries",
            name=name,
            keep=lambda member: member.lower().endswith(DICTIONARY_SUFFIXES),
            limit=limits.PARSED_BYTES,
        )
        return [each for member, file in landed.items() for each in found_in(file, member)]
    limits.DICTIONARY_BYTES.check(path.stat().st_size, name)
    return _read(path, name)


def found_in(path: Path, name: str) -> list[Dictionary]:
    """The dictionaries in a file that may well be anything else."""
    if path.stat().st_size <= limits.DICTIONARY_BYTES.most:
        with contextlib.suppress(InputError):
            return _read(path, name)
    return []


def _read(path: Path, name: str) -> list[Dictionary]:
    job = ImportJob(name, TableFile.model_construct(file=path), path.parent, lambda done: None)
    content = path.read_bytes()
    kind = kind_of(content[:START_BYTES], job)
    sheets: dict[str, list[Field]] = {}
    if kind in ("zip", "xls"):
        from .sheets import all_sheets

        sheets = {sheet: _in_table(rows, name) for sheet, rows in all_sheets(path, name)}
    elif kind == "xml":
        sheets = {"": _in_ddi(content, name)}
    elif kind == "text":
        text = Decoder(job, content).decode(content, final=True).lstrip("\ufeff")
        tables = (_in_table(_split(text, separator), name) for separator in "\t;|, ")
        sheets = {"": next((each for each in tables if each), []) or _in_program(text)}
    sheets = {sheet: fields for sheet, fields in sheets.items() if fields}
    for fields in sheets.values():
        limits.COLUMNS.check(len(fields), name)
        for each in fields:
            if each.start < 0 or each.width < 1 or not 0 <= each.decimals <= 30:
                raise _faulty(name, each.name)
            limits.ROW_BYTES.check(each.end, name)
    return [Dictionary(name, sheet * (len(sheets) > 1), each) for sheet, each in sheets.items()]


def _faulty(file: str, column: str) -> InputError:
    return InputError(
        "faulty-dictionary",
        "{file}: the position, width or decimals of “{column}” cannot be understood. Give each as "
        "a whole number.",
        file=file,
        column=column,
    )


def _split(text: str, separator: str) -> Iterator[Row]:
    with contextlib.suppress(csv.Error):
        lines = io.StringIO(text, newline="")
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _whole(text: str | None) -> int | None:
    found = re.fullmatch(r"([0-9]{1,9})(?:[.,]0*)?", (text or "").strip())
    return int(found[1]) if found else None


def _roles(row: Row) -> dict[str, int]:
    keys = [name_key(re.sub(r"\(.*", "", cell[:60])) for cell in row]
    roles: dict[str, int] = {}
    for role, pattern in _HEADINGS.items():
        free = (
            (len(key) * (role == "name") * ("varia" in key), -place)
            for place, key in enumerate(keys)
            if place not in roles.values() and re.fullmatch(pattern, key)
        )
        if best := max(free, default=None):
            roles[role] = -best[1]
    enough = "name" in roles and ("width" in roles or {"start", "end"} <= roles.keys())
    return roles if enough else {}


def _in_table(rows: Iterator[Row], file: str) -> list[Field]:
    """A row for each column, between which IBGE puts section titles and rows of categories."""
    roles = next(filter(None, map(_roles, itertools.islice(rows, _HEADING_ROWS))), {})
    fields: list[Field] = []
    ends_given = False
    for number, written in enumerate(rows if roles else ()):
        row = [cell.replace(EXACT, "").strip() for cell in written]
        if number == 0 and "label" not in roles:  # IBGE's heading has a second row.
            below = [at for at, cell in enumerate(row) if name_key(cell).startswith("descri")]
            if below and below[0] < roles.get("categories", len(row)):
                roles["label"] = below[0]
        cells = {role: row[at] if at < len(row) else "" for role, at in roles.items()}
        name, given = tidy(cells["name"]), [cells.get(role) for role in ("start", "width", "end")]
        start, width, end = map(_whole, given)
        label, *listed = cells.get("label", "").splitlines() or [""]
        if name and any(re.match(r"-?\d", cell or "") for cell in given):
            if start is None and "start" not in roles:
                start = fields[-1].end + 1 if fields else 1
            if width is None and start is not None and end is not None:
                width, ends_given = end - start + 1, True
            decimals = _whole(cells.get("decimals", "").strip("-") or "0")
            if start is None or width is None or decimals is None:
                raise _faulty(file, name)
            if said := re.search(r"(\d\d?) casas? decima", " ".join(row)):
                decimals = decimals or int(said[1])
            label = " ".join([label, *(line for line in listed if not _CATEGORY.match(line))])
            fields.append(Field(name, start - 1, width, decimals, label=tidy(label)))
        elif name or not fields:
            continue
        at = roles.get("categories", len(row))
        code, meaning = [*row[at : at + 2], "", ""][:2]
        if re.fullmatch(r"-?\d+", code) and meaning:
            fields[-1].value_labels[code] = tidy(meaning)
        for found in filter(None, map(_CATEGORY.match, [*listed, *re.split("[\n;]", code)])):
            fields[-1].value_labels[found[1]] = tidy(found[2])
    if min((each.start for each in fields), default=0) == -1:
        # Counted from 0, as programmers do, whose ends may be the next column's start.
        shared = ends_given and any(a.end - 1 == b.start for a, b in itertools.pairwise(fields))
        fields = [replace(each, start=each.start + 1, width=each.width - shared) for each in fields]
    return fields


def _in_program(text: str) -> list[Field]:
    """SAS's INPUT, SPSS's DATA LIST or Stata's dictionary."""
    fields = [
        Field(name, int(start) - 1, int(width), int(decimals or 0), kind == "s", tidy(label))
        for start, name, width, decimals, kind, label in _STATA_COLUMN.findall(text)
    ] or [
        Field(name, int(start) - 1, int(width), int(decimals or 0), bool(dollar), tidy(label))
        for start, name, dollar, width, decimals, label in _AT_COLUMN.findall(text)
    ]
    listed = _SAS_INPUT.search(text) or _DATA_LIST.search(text)
    if not fields and listed:
        statement = re.sub(r"/\*[^\n]{0,500}?\*/", " ", listed[1])
        for name, dollar, first, last, implied, bracketed, letters in _RANGE.findall(statement):
            start, decimals = int(first) - 1, int(implied or bracketed or 0)
            width = int(last or first) - start
            fields.append(Field(name, start, width, decimals, bool(dollar or letters)))
    labels = dict(re.findall(rf'{_NAME}[ \t]*+=?[ \t]*+"([^"\n]*+)"', text))
    return [replace(each, label=each.label or tidy(labels.get(each.name, ""))) for each in fields]


def _in_ddi(content: bytes, file: str) -> list[Field]:
    """A codebook of the Data Documentation Initiative, as IPUMS gives with each extract."""
    if b"<!ENTITY" in content.replace(b"\0", b""):
        return []
    try:
        root = ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, LookupError, ValueError):
        return []
    kinds = [each.get("type") for each in root.iterfind(".//{*}fileStrc")]
    if "hierarchical" in kinds or len({v.get("files") for v in root.iterfind(".//{*}var")}) > 1:
        raise InputError(
            "several-record-types",
            "{file} describes several kinds of record. Ask for a rectangular extract, with one "
            "kind of record in a file.",
            file=file,
        )
    fields = []
    for variable in root.iterfind(".//{*}var"):
        name, place = variable.get("name") or variable.get("ID", ""), variable.find("{*}location")
        if place is None or (start := _whole(place.get("StartPos"))) is None:
            continue
        width = _whole(place.get("width")) or (_whole(place.get("EndPos")) or 0) - start + 1
        labels = {
            (each.findtext("{*}catValu") or "").strip(): tidy(each.findtext("{*}labl") or "")
            for each in variable.iterfind("{*}catgry")
        }
        is_text = variable.find("{*}varFormat[@type='character']") is not None
        decimals, label = _whole(variable.get("dcml")) or 0, variable.findtext("{*}labl") or ""
        fields.append(Field(name, start - 1, width, decimals, is_text, tidy(label), labels))
    return fields
