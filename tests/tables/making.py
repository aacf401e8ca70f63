"""Writers of the formats that no installed library writes, and ways to look at a table."""

import contextlib
import io
import struct
import zipfile

import pytest
import xlsxwriter

from saecore.messages import InputError


def cells(table):
    return table.preview(table.rows).to_numpy().tolist()


def codes(messages):
    return [message.code for message in messages]


def said(messages, code):
    return next(str(message) for message in messages if message.code == code)


@contextlib.contextmanager
def refused(code, *words):
    with pytest.raises(InputError) as caught:
        yield
    assert caught.value.code == code
    for word in words:
        assert word in str(caught.value)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def xlsx(sheets, prepare=lambda book: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
        prepare(book)
    return content.getvalue()


def ods(rows, repeats=1):
    def cell(value):
        if isinstance(value, str):
            kind = 'office:value-type="string"'
        else:
            kind = f'office:value-type="float" office:value="{value}"'
        times = f'table:number-columns-repeated="{repeats}"'
        return f"<table:table-cell {kind} {times}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(map(cell, row))}'
        "</table:table-row>"
        for row in rows
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Hoja1">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def dbf(fields, rows, encoding="cp1252", deleted=()):
    """``fields`` are (name, type, size); ``rows`` hold text."""
    row_size = 1 + sum(size for *_, size in fields)
    content = struct.pack("<4BIHH20x", 3, 124, 1, 1, len(rows), 33 + 32 * len(fields), row_size)
    for name, kind, size in fields:
        content += struct.pack("<11sc4xBB14x", name.encode(encoding), kind.encode(), size, 0)
    content += b"\r"
    for at, row in enumerate(rows):
        content += b"*" if at in deleted else b" "
        for value, (*_, size) in zip(row, fields, strict=True):
            content += value.encode(encoding).ljust(size)
    return content + b"\x1a"


def dbc(content):
    """A dbf as DATASUS packs it: PKWARE's implode, here with every byte as a literal."""
    header = int.from_bytes(content[8:10], "little")
    bits = "".join("0" + f"{byte:08b}"[::-1] for byte in content[header:]) + "10000000" + "1" * 8
    packed = int(bits[::-1], 2).to_bytes(-(-len(bits) // 8), "little")
    return content[:header] + bytes(4) + b"\x00\x04" + packed


def xlsb(rows, first_row=0, first_column=0):
    def record(kind, data=b""):
        name = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return name + bytes([len(data)]) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 9)) + record(145)
    for at, row in enumerate(rows):
        sheet += record(0, struct.pack("<I21x", at and at + first_row))
        for place, value in enumerate(row):
            cell = struct.pack("<II", place and place + first_column, 0)
            is_text = isinstance(value, str)
            sheet += (
                record(6, cell + wide(value))
                if is_text
                else record(5, cell + struct.pack("<d", value))
            )
    listed = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Hoja1"))
    return zipped(
        {
            "xl/workbook.bin": record(131) + record(143) + listed + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="rId1" '
            'Target="worksheets/sheet1.bin"/></Relationships>',
            "_rels/.rels": '<Relationships><Relationship Id="rId1" Type="http://schemas.openxml'
            'formats.org/officeDocument/2006/relationships/officeDocument" '
            'Target="xl/workbook.bin"/></Relationships>',
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )
