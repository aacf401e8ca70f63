"""Shapefiles, GeoPackages and file geodatabases: the only drivers of GDAL that a file may reach.

GDAL picks a driver by a file's content and opens whatever lies beside it. So a file must begin with
its format's signature, and is read as a copy under a fixed name, alone in a scratch folder.
"""

from __future__ import annotations

import re
import shutil
import struct
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import shapely

from ...messages import InputError
from ...tables import limits
from .features import Budget, Features, Layer, as_text, decode, unreadable
from .parts import shapefile_parts

SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"
GEOPACKAGE_SIGNATURE = b"SQLite format 3\x00"

_DRIVERS = {"ESRI Shapefile": "Shapefile", "GPKG": "GeoPackage", "OpenFileGDB": "File geodatabase"}
_GEODATABASE_PART = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]")
_BYTES_PER_VERTEX = 32  # With a height and a measure.
_LONGEST_SIDECAR = 65_536
# By the language byte of a dbf's header. Programs write those of Windows-1252 for any text.
_CODE_PAGES = {
    **{0x01: "cp437", 0x02: "cp850", 0x64: "cp852", 0x26: "cp866", 0x65: "cp866"},
    **{0x13: "cp932", 0x7B: "cp932", 0x4D: "gbk", 0x7A: "gbk", 0x4E: "cp949", 0x79: "cp949"},
    **{0x4F: "cp950", 0x78: "cp950", 0x50: "cp874", 0x7C: "cp874", 0x7D: "cp1255", 0x7E: "cp1256"},
    **{0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257"},
}


def geopackage_layers(path: Path, scratch: Path, budget: Budget) -> list[Layer]:
    copy = scratch / "layers.gpkg"
    shutil.copyfile(path, copy)
    return _listed_layers(copy, budget)


def is_geodatabase_part(member: str) -> bool:
    """Whether a file in a zip is a table of a geodatabase, or the list of its rows."""
    return bool(_GEODATABASE_PART.fullmatch(member.rpartition("/")[2].lower()))


def geodatabase_layers(parts: Iterable[Path], scratch: Path, budget: Budget) -> list[Layer]:
    folder = scratch / "layers.gdb"
    folder.mkdir()
    for part in parts:
        part.replace(folder / part.name.lower())
    return _listed_layers(folder, budget)


def _listed_layers(copy: Path, budget: Budget) -> list[Layer]:
    import pyogrio

    with _gdal(budget.file):
        names = [name for name, kind in pyogrio.list_layers(copy) if _may_be_polygons(kind)]
    found = (_layer(copy, name, name, budget) for name in names)
    return [layer for layer in found if layer is not None]


def shapefile_layers(
    path: Path, scratch: Path, encoding: str | None, budget: Budget
) -> list[Layer]:
    parts = shapefile_parts(path)
    if ".dbf" not in parts:
        raise InputError(
            "missing-shapefile-part",
            "{file}: the shapefile lacks its part {part}. Add that file, or zip all its parts "
            "together.",
            file=budget.file,
            part=path.with_suffix(".dbf").name,
        )
    limits.VERTICES.check(path.stat().st_size // _BYTES_PER_VERTEX, budget.file)
    if _is_cut_short(path, parts[".dbf"]):
        raise unreadable(budget.file)
    copy = scratch / "layer.shp"
    for suffix in parts.keys() & {".shp", ".shx", ".dbf"}:
        shutil.copyfile(parts[suffix], copy.with_suffix(suffix))
    if ".shx" not in parts:
        _write_index(copy, budget)

    # Latin-1 gives back each byte as it is, to be decoded once all the text has been seen.
    layer = _layer(copy, "layer", path.stem, budget, encoding="ISO-8859-1")
    if layer is None:
        return []
    _refuse_mixed_parts(copy, budget.file)

    def read() -> Features:
        raw = layer.read()
        attributes, used = _decoded(raw.attributes, encoding, _declared(parts), budget.file)
        return Features(attributes, raw.shapes, _sidecar(parts.get(".prj")), used)

    return [replace(layer, read=read)]


@contextmanager
def _gdal(file: str) -> Iterator[None]:
    from pyogrio import errors

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Faulty rings are counted and reported on repair.
            yield
    except (
        errors.DataSourceError,
        errors.DataLayerError,
        OSError,
        ValueError,
        NotImplementedError,
    ):
        raise unreadable(file) from None


def _may_be_polygons(kind: str | None) -> bool:
    return kind is not None and "Point" not in kind and "Line" not in kind


def _layer(
    path: Path, layer: str, name: str, budget: Budget, encoding: str | None = None
) -> Layer | None:
    import pyogrio

    with _gdal(budget.file):
        info = pyogrio.read_info(path, layer=layer, encoding=encoding, force_feature_count=True)
    if info["driver"] not in _DRIVERS:
        raise unreadable(budget.file)
    if not info["features"] or not _may_be_polygons(info["geometry_type"]):
        return None
    read = partial(_read, path, layer, info["features"], len(info["fields"]), encoding, budget)
    return Layer(name, _DRIVERS[info["driver"]], info["features"], read)


def _read(
    path: Path, layer: str, size: int, fields: int, encoding: str | None, budget: Budget
) -> Features:
    import pyogrio

    budget.spend(polygons=size, attributes=fields)
    options = {"ADJUST_TYPE": "YES"} if path.suffix == ".shp" else {"return_fids": True}
    with _gdal(budget.file):
        # Arrow keeps long codes exact in a column with gaps; the plain reader straightens curves.
        _, table = pyogrio.read_arrow(
            path, layer=layer, encoding=encoding, read_geometry=False, **options
        )
        meta, _, stored, _ = pyogrio.raw.read(path, layer=layer, columns=[], force_2d=True)
        shapes = shapely.from_wkb(stored, on_invalid="fix")
    budget.spend(vertices=int(shapely.get_num_coordinates(shapes).sum()))
    attributes = {
        name: _texts(table[name], undecoded=bool(encoding)) for name in table.column_names
    }
    return Features(pd.DataFrame(attributes, range(len(shapes)), dtype="str"), shapes, meta["crs"])


def _texts(column: pa.ChunkedArray, *, undecoded: bool) -> list[str | None]:
    if pa.types.is_string(column.type):
        if undecoded:  # Stripping it would cut letters such as "à" in two.
            return list(column.to_pylist())
        column = column.cast(pa.binary())
    elif not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        if not pa.types.is_temporal(column.type) and not pa.types.is_boolean(column.type):
            return [None] * len(column)
        column = column.cast(pa.string())
    return [
        as_text(decode(value, None, "")[0] if isinstance(value, bytes) else value)
        for value in column.to_pylist()
    ]


def _refuse_mixed_parts(path: Path, file: str) -> None:
    """Rows are tied to shapes only by position, so parts of two shapefiles would mislabel areas."""
    with path.with_suffix(".dbf").open("rb") as content:
        rows = int.from_bytes(content.read(8)[4:], "little")
    shapes = (path.with_suffix(".shx").stat().st_size - 100) // 8
    if rows != shapes:
        raise InputError(
            "mixed-shapefile-parts",
            "{file}: the shapefile's parts do not belong together. Shapes: {shapes:,}. Rows in the "
            ".dbf: {rows:,}. Copy all its parts again.",
            file=file,
            shapes=shapes,
            rows=rows,
        )


def _is_cut_short(shapes: Path, table: Path) -> bool:
    """Whether a part is shorter than its header says. GDAL would just leave its last areas out."""
    with shapes.open("rb") as content:
        shapes_size = 2 * int.from_bytes(content.read(28)[24:], "big")
    with table.open("rb") as content:
        rows, start, width = struct.unpack("<4xIHH", content.read(12).ljust(12, b"\xff"))
    return shapes.stat().st_size < shapes_size or table.stat().st_size < start + rows * width


def _write_index(path: Path, budget: Budget) -> None:
    """Rebuild a lost .shx, which only lists where each record of the .shp starts."""
    records = bytearray()
    with path.open("rb") as shapes:
        header = shapes.read(100)
        while len(start := shapes.read(8)) == 8:
            limits.POLYGONS.check(len(records) // 8, budget.file)
            records += ((shapes.tell() - 8) // 2).to_bytes(4, "big") + start[4:]
            shapes.seek(2 * int.from_bytes(start[4:], "big"), 1)
    words = ((100 + len(records)) // 2).to_bytes(4, "big")
    path.with_suffix(".shx").write_bytes(header[:24] + words + header[28:] + records)


def _sidecar(path: Path | None) -> str | None:
    if path is None:
        return None
    with path.open("rb") as stream:
        return decode(stream.read(_LONGEST_SIDECAR), None, path.name)[0].strip() or None


def _declared(parts: dict[str, Path]) -> str | None:
    page = _sidecar(parts.get(".cpg"))
    if page is None:
        with parts[".dbf"].open("rb") as stream:
            return _CODE_PAGES.get(int.from_bytes(stream.read(30)[29:], "big"))
    page = page.upper().removeprefix("ANSI").removeprefix("OEM").strip()
    if page.startswith("8859"):
        return f"iso8859-{page[4:].lstrip('-_')}"
    return f"cp{page}" if page.isdigit() else page.lower()


def _decoded(
    raw: pd.DataFrame, given: str | None, declared: str | None, file: str
) -> tuple[pd.DataFrame, str]:
    cells = [*raw.columns, *raw.stack().dropna().unique()]
    content = "\n".join(cells).encode("latin-1")
    used = decode(content, given, file)[1]
    # Valid UTF-8 is hardly ever anything else, whatever the .cpg says. So is text with a few
    # letters cut in two by the width of their field.
    if given is None and used != "utf-8":
        lenient = content.decode("utf-8", errors="replace")
        broken = lenient.count("\ufffd")
        if sum(not letter.isascii() for letter in lenient) > 5 * broken:
            used = "utf-8"
        elif declared is not None:
            with suppress(InputError):
                used = decode(content, declared, file)[1]

    def text(cell: str) -> str | None:
        return as_text(cell.encode("latin-1").decode(used, errors="ignore"))

    decoded = raw.map(text, na_action="ignore").astype("str")
    return decoded.rename(columns=text), used
