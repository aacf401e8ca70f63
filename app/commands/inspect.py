"""``saemap inspect``: how a table or a boundary file is read."""

from __future__ import annotations

import argparse
import csv
import io
import json
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from saecore import InputError
from saecore.analysis import BoundaryFile, InputFile, TableFile, explain, hints

from ..locales import _, number, say
from .console import print_warnings, progress_line

if TYPE_CHECKING:
    from saecore.geography import OpenBoundaries
    from saecore.tables import Column, Table

_SETTINGS = {
    key: info
    for key, info in (BoundaryFile.model_fields | TableFile.model_fields).items()
    if hints(info).place == "reading"
}
_WORDS = {"comma": ",", "point": ".", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_PREVIEW_ROWS, _CELL_WIDTH, _LINE_WIDTH = 5, 28, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The file, and a flag for each reading setting of the analysis file."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a table or a boundary file")
    parser.add_argument(
        "--csv",
        action="store_true",
        help="print the table as read (UTF-8, commas, decimal points)",
    )
    overrides = parser.add_argument_group("overrides, named as in the analysis file")
    for key, info in _SETTINGS.items():
        options: dict[str, Any] = {"help": (info.description or "").replace("%", "%%")}
        if info.annotation is bool:
            options.update(action="store_true", default=None)
        elif key == "missing":
            options.update(action="append", metavar="MARK")
        elif key == "filter":
            options.update(action="append", metavar="COLUMN=VALUE", type=_pair)
        elif key == "missing_codes":
            options.update(action="append", metavar="COLUMN=CODES", type=_pair)
        elif choices := hints(info).choices:
            words = {mark: word for word, mark in reversed(_WORDS.items())}
            shown = "{" + ",".join(words.get(choice, choice) for choice in choices) + "}"
            options.update(type=lambda text: _WORDS.get(text.lower(), text), metavar=shown)
        overrides.add_argument("--" + key.replace("_", "-"), **options)


def execute(args: argparse.Namespace) -> None:
    """Import the file into a scratch folder and print what was found."""
    from saecore.runtime import scratch_folder

    given = {key: value for key in _SETTINGS if (value := getattr(args, key, None)) is not None}
    if "filter" in given:
        given["filter"] = dict(given["filter"])
    if pairs := given.get("missing_codes"):
        given["missing_codes"] = {
            column: ",".join(codes for name, codes in pairs if name == column)
            for column in dict(pairs)
        }
    with scratch_folder() as cache:
        table = _open(args.file, given, cache)
        if args.csv:
            _print_csv(table)
        else:
            print("\n".join(_summary(table)))
        sys.stdout.flush()
        print_warnings(table.warnings)


def _pair(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write it as COLUMN=VALUE")
    return column, value


def _open(path: Path, given: dict[str, Any], cache: Path) -> Table | OpenBoundaries:
    from saecore.geography import holds_boundaries, open_boundaries
    from saecore.tables import open_table

    # A setting that only tables have shows that a table is wanted from an archive with both.
    if holds_boundaries(path, search_archive=given.keys() <= BoundaryFile.model_fields.keys()):
        return open_boundaries(_section(BoundaryFile, path, given), cache)
    with progress_line() as progress:
        return open_table(_section(TableFile, path, given), cache, progress)


def _section(kind: type[InputFile], path: Path, given: dict[str, Any]) -> Any:
    if foreign := sorted(given.keys() - kind.model_fields.keys()):
        raise InputError(
            "needless-flag",
            "{flags} does not apply to {file}. Leave it out.",
            flags=["--" + key.replace("_", "-") for key in foreign],
            file=path.name,
        )
    try:
        return kind.model_validate({"file": path, **given})
    except ValidationError as error:
        raise explain(error, kind, path.name) from None


def _print_csv(table: Table | OpenBoundaries) -> None:
    from saecore.tables import Table

    for column in table.columns:
        if column.kind == "number" and (fault := column.fault):
            raise InputError(fault.code, fault.template, **fault.values)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(table.names)
    if isinstance(table, Table):
        for batch in table.batches(text={name: name for name in table.names}, rows=20_000):
            writer.writerows(zip(*batch.to_pydict().values(), strict=True))
    else:
        writer.writerows(zip(*map(table.text, table.names), strict=True))


def _summary(table: Table | OpenBoundaries) -> Iterator[str]:
    yield _(
        "{file}. Rows: {rows:,}. Columns: {columns:,}.",
        file=table.name,
        rows=table.rows,
        columns=len(table.columns),
    )
    yield from (f"  {_printable(say(note))}" for note in table.notes)
    yield ""
    yield _("Settings in force:")
    for key, value in table.reading.items():
        if value is not None and value != []:
            others = [other for other in table.choices.get(key, ()) if other != value]
            remark = "  # " + _("also {others}", others=list(map(_toml, others))) if others else ""
            yield f"  {key} = {_toml(value)}{remark}"
    yield ""
    heading = [_("Column"), _("Kind"), _("Missing"), _("Distinct"), _("Values")]
    described = _aligned([heading, *map(_column_row, table.columns)], cut=False)
    yield next(described)
    for line, column in zip(described, table.columns, strict=True):
        yield line
        if column.label:
            yield f"    {_printable(column.label)}"
        if labels := [f"{code} = {label}" for code, label in column.value_labels.items()]:
            yield "    " + _printable("; ".join(labels[:12] + ["…"] * (len(labels) > 12)))
    yield ""
    rows = table.preview(_PREVIEW_ROWS).to_numpy().tolist()
    for line in _aligned([table.names, *([cell or "" for cell in row] for row in rows)], cut=True):
        yield _shortened(line, _LINE_WIDTH)


def _column_row(column: Column) -> list[str]:
    if column.kind == "number" and column.fault:
        kind, values = _("unclear"), " | ".join(column.examples[:3])
    elif column.kind == "text":
        kind, values = _("text"), " | ".join(column.examples[:3])
    else:
        ends = [number(end, ".15g") for end in (column.minimum, column.maximum) if end is not None]
        kind, values = _("number"), " … ".join(ends)
    counts = number(column.missing, ","), number(column.distinct, ",")
    return [column.name, kind, *counts, _shortened(values, 50)]


def _aligned(rows: Sequence[Iterable[str]], cut: bool) -> Iterator[str]:
    cells = [[_printable(cell) for cell in row] for row in rows]
    if cut:
        cells = [[_shortened(cell, _CELL_WIDTH) for cell in row] for row in cells]
    widths = [min(max(map(len, column)), 2 * _CELL_WIDTH) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def _printable(text: str) -> str:
    """A file's text without the control characters that a terminal would obey."""
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)
