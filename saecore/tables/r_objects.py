"""Parses R's saved objects with rdata, in a way that suits columns of millions of strings."""

from __future__ import annotations

import mmap
import re
from typing import Any

import pyarrow as pa
from rdata.parser import RData, RObject, RObjectType, parse_data
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

# A string is its flags, its length (-1 if missing) and its bytes. R allows no zero among those,
# and whatever comes next starts with one.
_STRING = rb"\x00..\x09(?:\xff{4}|\x00...[^\x00]*+)"
_STRINGS_AT_ONCE = 500_000
HEADER_BYTES = 8


class _Parser(ParserXDR):
    """rdata makes several Python objects of each string, which takes minutes for a survey."""

    def __init__(self, content: mmap.mmap) -> None:
        super().__init__(memoryview(b""), expand_altrep=False, altrep_constructor_dict={})
        self.file: Any = content

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        at = self.file.tell()
        whole = (RObjectType.STR.value, RObjectType.RAW.value)
        if info_int is not None or self.file[at + 3] not in whole:
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        references = [] if reference_list is None else reference_list
        info, length = parse_r_object_info(self.parse_int()), self.parse_int()
        value = self._strings(length) if info.type is RObjectType.STR else self.file.read(length)
        attributes = self.parse_R_object(references, bytecode_rep_list) if info.attributes else None
        return RObject(info, value, attributes)

    def _strings(self, length: int) -> pa.ChunkedArray:
        chunks = []
        for done in range(0, length, _STRINGS_AT_ONCE):
            count, start = min(_STRINGS_AT_ONCE, length - done), self.file.tell()
            run = re.compile(rb"(?s)(?:%b){%d}+" % (_STRING, count)).match(self.file, start)
            if run is None:
                raise ValueError("fewer strings than declared")
            found = re.compile(b"(?s)" + _STRING).findall(self.file, start, run.end())
            chunks.append(pa.array(found, pa.binary()).dictionary_encode())
            if (last := found[-1])[4:HEADER_BYTES] not in (b"\xff" * 4, _size(last[HEADER_BYTES:])):
                raise ValueError("a string is cut short")
            self.file.seek(run.end())
        return pa.chunked_array(chunks, pa.dictionary(pa.int32(), pa.binary()))


def parse(content: mmap.mmap) -> RData:
    """The objects of an unpacked rds or RData file, with compact vectors left as they are."""
    start = 5 if content[:2] == b"RD" else 0
    if content[start : start + 2] != b"X\n":
        return parse_data(content[start:], expand_altrep=False, extension=".rds")
    content.seek(start + 2)
    return _Parser(content).parse_all()


def stored_strings(node: RObject) -> pa.ChunkedArray:
    """A character vector, dictionary-encoded, with each string's header before its bytes."""
    if isinstance(node.value, pa.ChunkedArray):
        return node.value
    stored = [
        (each.info.gp << 12 | 9).to_bytes(4, "big")
        + (b"\xff" * 4 if each.value is None else _size(each.value) + each.value)
        for each in node.value
    ]
    return pa.chunked_array([pa.array(stored, pa.binary()).dictionary_encode()])


def _size(text: bytes) -> bytes:
    return len(text).to_bytes(4, "big")
