"""Reads PC-Axis tables, with the stub's values in rows and the heading's in columns."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import N_, InputError, Message
from . import limits
from .cells import exact_numbers, replace
from .decoding import Decoder, known_encoding
from .raw import ImportJob, RawTable, damaged, unread

_STATEMENT = re.compile(r'\s*+((?:"[^"]*+"|[^"=;])++)=')
_VALUE = re.compile(r'((?:"[^"]*+"|[^";])*+);')
_Keywords = dict[tuple[str, ...], list[str]]


def read_pc_axis(path: Path, job: ImportJob) -> RawTable:
    """The table in the file's main language. A variable with codes gets a column for them too."""
    limits.PARSED_BYTES.check(path.stat().st_size, job.name)
    keywords, data = _parsed(_text(path.read_bytes(), job), job.name)
    if any(key[0] == "KEYS" for key in keywords):
        remedy = N_("It is a sparse PC-Axis table (with KEYS): save it as CSV from its viewer.")
        raise unread(job.name, remedy)
    stub, heading = (keywords.get((side,), []) for side in ("STUB", "HEADING"))
    values = {name: keywords.get(("VALUES", name), []) for name in stub + heading}
    rows, width = (math.prod(len(values[name]) for name in side) for side in (stub, heading))
    if not values or not rows * width:
        raise damaged(job.name)
    limits.COLUMNS.check(width + 2 * len(stub), job.name)
    limits.SHEET_CELLS.check(rows * (width + len(stub)), job.name)
    spaced = re.sub(r"[,;\x1a]", " ", data).strip()
    cells = pc.utf8_split_whitespace(pa.array([spaced])).flatten()
    if len(cells) != rows * width:
        raise InputError(
            "pc-axis-count",
            "{file} has {found:,} figures where its variables call for {wanted:,}. Download it "
            "again.",
            file=job.name,
            found=len(cells),
            wanted=rows * width,
        )
    # Up to six dots stand for as many reasons for a missing figure.
    cells = exact_numbers(replace(pc.utf8_trim(cells, '"'), r"^\.{5,}$", "...."))
    names, arrays, run = [], [], rows
    for name in stub:
        run //= len(values[name])
        places = np.arange(rows) // run % len(values[name])
        codes = keywords.get(("CODES", name), [])
        if len(codes) == len(values[name]) and codes != values[name]:
            names.append(f"{name} code")
            arrays.append(pa.array(codes).take(places))
        names.append(name)
        arrays.append(pa.array(values[name]).take(places))
    alone = " ".join(keywords.get(("CONTENTS",), [])) or "value"
    for place, parts in enumerate(itertools.product(*(values[name] for name in heading))):
        names.append(" ".join(parts) or alone)
        arrays.append(cells.take(np.arange(place, len(cells), width)))
    title, units = (" ".join(keywords.get((key,), ["–"])) for key in ("TITLE", "UNITS"))
    job.notes.append(
        Message("pc-axis", "Read as PC-Axis: {title}. Unit: {units}.", title=title, units=units)
    )
    return RawTable(names, [pa.record_batch(arrays, names=names)])


def _text(content: bytes, job: ImportJob) -> str:
    decoder = Decoder(job, content)
    page = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', content[:4096])
    # Files converted to UTF-8 keep their old CODEPAGE, and the Western ones are recognised anyway.
    if page and not decoder.encoding and not re.search(rb"(?i)utf|1252|8859-15?$", page[1]):
        try:
            content.decode()
        except UnicodeError:
            with contextlib.suppress(InputError):
                decoder.encoding = known_encoding(page[1].decode(), job.name)
    text = decoder.decode(content, final=True).lstrip("\ufeff")
    decoder.finish()
    return text


def _parsed(text: str, file: str) -> tuple[_Keywords, str]:
    """The items of each keyword, under its name and variables, and the text of the figures."""
    keywords: _Keywords = {}
    at = 0
    while key := _STATEMENT.match(text, at):
        name = key[1].partition("(")[0].strip().upper()
        if name == "DATA":
            return keywords, text[key.end() :]
        if not (value := _VALUE.match(text, key.end())):
            break
        keywords[name, *_items(key[1])] = _items(value[1])
        at = value.end()
    raise damaged(file)


def _items(text: str) -> list[str]:
    """Quoted texts. One that runs over several lines is written in pieces with no comma between."""
    runs = re.findall(r'(?:"[^"]*+"\s*+)++', text)
    return ["".join(run.split('"')[1::2]).strip() for run in runs]
