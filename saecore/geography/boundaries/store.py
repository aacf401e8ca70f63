"""Boundaries are imported once into the cache, and opened from there."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...analysis.geography import BoundaryFile
from ...messages import Message
from ...runtime.cache import fingerprint
from ...runtime.inputs import Inputs, inputs_in
from ...tables.names import find_name
from ...tables.table import Column
from .parts import shapefile_parts

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 3


@dataclass(frozen=True)
class OpenBoundaries:
    """An imported layer. It answers as a ``Table`` of its attributes does, and can be pickled.

    ``alternatives`` are the settings that would read another layer or level, where one was guessed.
    ``planar`` is true if the coordinates are in an unknown system; otherwise they are degrees.
    """

    name: str
    key: str
    folder: Path
    rows: int
    columns: tuple[Column, ...]
    notes: tuple[Message, ...]
    warnings: tuple[Message, ...]
    reading: Mapping[str, Any]
    choices: Mapping[str, Sequence[str]]
    alternatives: Sequence[Mapping[str, Any]]
    planar: bool

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        """The column of that name, forgiving case, spaces and accents."""
        return self.columns[find_name(name, self.names, self.name)]

    def text(self, name: str) -> np.ndarray:
        """A column as an object array of ``str``, None where missing."""
        return self._stored("attributes", self.column(name).stored_as)

    def preview(self, n: int = 20) -> pd.DataFrame:
        """The first features' attributes as text, None where missing."""
        import pandas as pd

        return pd.DataFrame({name: self.text(name)[:n] for name in self.names}, dtype=object)

    def drawn(self) -> np.ndarray:
        """Whether each feature has an outline."""
        return self._stored("shapes", "drawn")

    def shapes(self, version: Literal["full", "display", "faulty"] = "full") -> np.ndarray:
        """Each feature's polygons, or None. Only repaired ones have a ``faulty`` version."""
        import shapely

        shapes: np.ndarray = shapely.from_wkb(self._stored("shapes", version))
        return shapes

    def _stored(self, part: str, column: str) -> np.ndarray:
        with pa.OSFile(str(self.folder / f"{part}.parquet")) as content:
            values: np.ndarray = pq.ParquetFile(content).read([column])[column].to_numpy()
        return values


def open_boundaries(section: BoundaryFile, inputs: Inputs | Path) -> OpenBoundaries:
    """The boundaries that a section names, among a run's inputs or by way of a cache folder."""
    with inputs_in(inputs) as inputs:
        paths = shapefile_parts(section.file) or {"": section.file}
        files = {part: inputs.file(path) for part, path in paths.items()}

        def build(draft: Path) -> None:
            with contextlib.ExitStack() as reading:
                for file in files.values():
                    reading.enter_context(file.unchanged())
                _write(section, draft.parent, draft)

        hashes = {part: file.sha256 for part, file in files.items()}
        settings = [section.layer, section.filter, section.crs, section.encoding]
        key = fingerprint(FORMAT_VERSION, section.file.name, hashes, settings)
        return _open(section, inputs.cache.entry("boundaries", key, build))


def _write(section: BoundaryFile, scratch: Path, folder: Path) -> None:
    import shapely

    from .geometry import simplify
    from .importing import import_layer

    imported = import_layer(section, scratch)
    attributes, shapes = imported.attributes, imported.shapes
    folder.mkdir()
    stored = {
        "attributes": {
            str(place): pa.array(attributes[name], pa.string())
            for place, name in enumerate(attributes.columns)
        },
        "shapes": {
            "drawn": ~shapely.is_missing(shapes),
            "full": pa.array(shapely.to_wkb(shapes), pa.large_binary()),
            "faulty": pa.array(shapely.to_wkb(imported.faulty), pa.large_binary()),
            "display": pa.array(shapely.to_wkb(simplify(shapes)), pa.large_binary()),
        },
    }
    for part, columns in stored.items():
        with pa.OSFile(str(folder / f"{part}.parquet"), "wb") as content:
            pq.write_table(pa.table(columns), content, compression="none", use_dictionary=False)
    description = vars(imported.account) | {
        "rows": len(shapes),
        "columns": [_describe(attributes[name]) for name in attributes.columns],
    }
    text = json.dumps(description, default=Message.to_dict)
    (folder / "description.json").write_text(text, encoding="utf-8")


def _describe(texts: pd.Series) -> dict[str, Any]:
    import pandas as pd

    distinct = texts.dropna().unique()
    numbers = pd.to_numeric(pd.Series(distinct), errors="coerce").to_numpy(dtype=float)
    numeric = bool(len(numbers) and np.isfinite(numbers).all())
    return {
        "name": texts.name,
        "kind": "number" if numeric else "text",
        "missing": int(texts.isna().sum()),
        "distinct": len(distinct),
        "minimum": float(numbers.min()) if numeric else None,
        "maximum": float(numbers.max()) if numeric else None,
        "examples": list(distinct[:5]),
    }


def _open(section: BoundaryFile, folder: Path) -> OpenBoundaries:
    stored = json.loads((folder / "description.json").read_text(encoding="utf-8"))
    stored["columns"] = tuple(
        Column(**column | {"examples": tuple(column["examples"]), "stored_as": str(place)})
        for place, column in enumerate(stored["columns"])
    )
    for kind in ("notes", "warnings"):
        stored[kind] = tuple(map(Message.from_dict, stored[kind]))
    return OpenBoundaries(section.file.name, folder.name, folder, **stored)
