"""Tells a file's format from its first bytes, and refuses by name those that are not read."""

from __future__ import annotations

import re

from ..messages import N_, InputError, Message, phrase
from .dbase import is_dbase
from .decoding import wide_encoding
from .raw import ImportJob, unread

START_BYTES = 4096
SAVE_AS = N_("Save the table as CSV, Excel, Stata, SPSS, SAS, dbf or Parquet.")
_UNPACK = N_("Only zip and gzip can be unpacked here: unpack it first.")

_BINARY = {
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "r": rb"(RD[XAB][23]\r?\n)?(X\n\0{3}[\2\3]|B\n[\2\3]\0{3}|A\r?\n[23](\r?\n\d{6}){2})",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "sav": rb"\$FL[23]",
    "por": rb".{40}ASCII SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x1f]",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_WRITTEN = {
    "spreadsheetml": r"<.*<(\w+:)?Workbook\s[^>]*office:spreadsheet",
    "html": r"(?i)(<[?!][^>]*>\s*)*<(!doctype html|!--|(html|head|body|meta|link|title|table|style"
    r"|script|div|span|font|center|form|br|p|b|h\d)[\s/>])",
    "xml": r"(?i)<(\?xml|!doctype|codeBook)",
    "pc-axis": r"(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX|TITLE"
    r"|SUBJECT-AREA|SUBJECT-CODE|CONTENTS|STUB)\s*=[^;]+;",
}
_OTHER_FORMATS = {
    "RAR": (rb"Rar!\x1a", _UNPACK),
    "7z": (rb"7z\xbc\xaf", _UNPACK),
    "Zstandard": (rb"\x28\xb5\x2f\xfd", _UNPACK),
    "tar": (rb".{257}ustar", _UNPACK),
    "JSON": (rb"""(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])""", SAVE_AS),
    "PDF": (rb"%PDF-", SAVE_AS),
    "RTF": (rb"\{\\rtf", SAVE_AS),
    "MHTML": (rb"MIME-Version:", SAVE_AS),
    "Microsoft Access": (rb".{4}Standard (Jet|ACE) DB", SAVE_AS),
    "Excel 4": (rb"\x09[\0\2\4][\4\6]\0", SAVE_AS),
    "SQLite": (rb"SQLite format 3\0", SAVE_AS),
    "DuckDB": (rb".{8}DUCK[\x00-\x7f]\0\0", SAVE_AS),
    "Feather": (rb"ARROW1\0|FEA1\0", SAVE_AS),
    "HDF5": (rb"\x89HDF", SAVE_AS),
    "NetCDF": (rb"CDF[\1\2]", SAVE_AS),
    "Python pickle": (rb"\x80[\2-\5][\x95c]", SAVE_AS),
    "SAS catalog": (rb"\x00{12}\xc2\xea\x81\x63", SAVE_AS),
    "SAS CPORT": (rb"\*\*COMPRESSED\*\*", SAVE_AS),
    "Shapefile": (rb"\0\0\x27\x0a", SAVE_AS),
    "PNG": (rb"\x89PNG", SAVE_AS),
    "JPEG": (rb"\xff\xd8\xff", SAVE_AS),
    "TIFF": (rb"II\*\0|MM\0\*", SAVE_AS),
}
# These have no signature to go by.
_OTHER_SUFFIXES = {
    "Redatam": (".dic", ".dicx", ".rbf", ".ptr", ".rxdb"),
    "fst": (".fst",),
    "qs": (".qs", ".qs2"),
    "EpiData": (".rec",),
}


def kind_of(start: bytes, job: ImportJob) -> str:
    """The name of the reader for a file that begins so."""
    for kind, signature in _BINARY.items():
        if re.match(signature, start, re.DOTALL):
            return kind
    if is_dbase(start):
        return "dbf"
    text = start.decode(wide_encoding(start) or "utf-8", "replace").lstrip("\ufeff \t\r\n")
    for kind, pattern in _WRITTEN.items():
        if re.match(pattern, text, re.DOTALL):
            return kind
    for name, (signature, remedy) in _OTHER_FORMATS.items():
        if re.match(signature, start, re.DOTALL):
            raise other_format(job.name, name, remedy)
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start.rstrip(b"\0")))
    wide = wide_encoding(start) or re.search("16|32", job.settings.encoding or "")
    if controls > 1 + len(start) / 50 and not wide:
        for name, suffixes in _OTHER_SUFFIXES.items():
            if job.name.lower().endswith(suffixes):
                raise other_format(job.name, name)
        raise unread(job.name, SAVE_AS)
    return "text"


def other_format(file: str, name: str, remedy: str = SAVE_AS) -> InputError:
    """The error for a format that is known and not read."""
    text = Message(
        "other-format", "Its format is {format}. {remedy}", format=name, remedy=phrase(remedy)
    )
    return unread(file, text)
