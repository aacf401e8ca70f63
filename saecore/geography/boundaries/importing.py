"""Reads one layer, mends it, and says what was done."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...analysis.geography import BoundaryFile
from ...messages import InputError, Message, examples
from ...tables.decoding import doubtful_encoding, odd_letters
from ...tables.names import distinct_names, find_name
from ..spelling import code_key, tidy
from . import geometry
from .features import Layer
from .layers import find_layers
from .levels import overlapping_share, stacked_levels


@dataclass
class Account:
    """How a file was read. ``alternatives`` are the settings that would undo a guess."""

    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, list[str]] = field(default_factory=dict)
    alternatives: list[dict[str, Any]] = field(default_factory=list)
    planar: bool = False


@dataclass(frozen=True, eq=False)
class Imported:
    """Valid shapes, and in ``faulty`` the file's own version of those that were repaired."""

    attributes: pd.DataFrame
    shapes: np.ndarray
    faulty: np.ndarray
    account: Account


def import_layer(section: BoundaryFile, scratch: Path) -> Imported:
    """The features that the section asks for."""
    file = section.file.name
    account = Account()
    layer = _choose_layer(find_layers(section.file, scratch, section.encoding), section, account)
    features = layer.read()
    attributes = features.attributes.set_axis(
        distinct_names(features.attributes.columns)[0], axis="columns"
    )
    shapes = geometry.drawable(features.shapes)
    if attributes.columns.empty or shapely.is_missing(shapes).all():
        raise InputError(
            "empty-boundaries",
            "{file} needs both polygons and a column of area codes. Export it again with both.",
            file=file,
        )
    account.notes.append(
        Message(
            "boundary-format",
            "Read as {format}. Features: {count:,}.",
            format=layer.format,
            count=len(shapes),
        )
    )
    if features.encoding:
        account.reading["encoding"] = features.encoding
    if section.encoding is None and features.encoding in ("cp1252", "latin-1"):
        text = "\n".join(attributes.stack().dropna().unique())
        if (place := odd_letters(text)) is not None:
            account.warnings.append(doubtful_encoding(file, features.encoding, text, place))

    invalid, given = geometry.find_invalid(shapes), shapes
    shapes = _located(given, features.crs, section, account)
    faulty = shapes.copy()
    faulty[~invalid] = None
    shapes = geometry.repair(shapes, invalid if shapes is given else None)
    keep = _choose_features(attributes, shapes, section, account)
    if repaired := int(invalid[keep].sum()):
        account.warnings.append(
            Message(
                "repaired-outlines",
                "{file}: faulty outlines that were repaired: {count:,}.",
                file=file,
                count=repaired,
            )
        )
    if empty := int(shapely.is_missing(shapes[keep]).sum()):
        account.notes.append(
            Message("empty-features", "Features with no outline: {count:,}.", count=empty)
        )
    return Imported(attributes[keep].reset_index(drop=True), shapes[keep], faulty[keep], account)


def _choose_layer(layers: Mapping[str, Layer], section: BoundaryFile, account: Account) -> Layer:
    names = sorted(layers, key=lambda name: -layers[name].size)
    if section.layer is None:
        chosen = names[0]
        account.alternatives += [{"layer": name} for name in names[1:]]
    else:
        wanted = {code_key(section.layer), code_key(Path(section.layer).stem)}
        like = [name for name in names if code_key(name) in wanted]
        if not like:
            raise InputError(
                "missing-layer",
                "{file} has no layer “{layer}” with polygons. Choose one of {layers}.",
                file=section.file.name,
                layer=section.layer,
                layers=examples(names, 12),
            )
        chosen = section.layer if section.layer in like else like[0]
    if len(names) > 1:
        account.reading["layer"] = chosen
        account.choices["layer"] = names
    if account.alternatives:
        account.warnings.append(_several_layers(section.file.name, chosen, names))
    return layers[chosen]


def _several_layers(file: str, chosen: str, names: list[str]) -> Message:
    return Message(
        "several-layers",
        "{file} has several layers, and “{layer}” was read. The others: {others}.",
        file=file,
        layer=chosen,
        others=examples(name for name in names if name != chosen),
    )


def _located(
    shapes: np.ndarray, declared: str | None, section: BoundaryFile, account: Account
) -> np.ndarray:
    shapes, code, note = geometry.locate(shapes, declared, section.crs, section.file.name)
    account.planar = code is None
    account.reading["crs"] = code or None
    (account.warnings if account.planar else account.notes).append(note)
    joined = None if account.planar else geometry.across_antimeridian(shapes)
    if joined is None:
        return shapes
    account.notes.append(
        Message("antimeridian", "The areas lie across the 180th meridian, and are drawn together.")
    )
    return joined


def _choose_features(
    attributes: pd.DataFrame, shapes: np.ndarray, section: BoundaryFile, account: Account
) -> np.ndarray:
    file = section.file.name
    wanted = section.filter
    if wanted is None and overlapping_share(shapes) > 0.3:
        levels = stacked_levels(attributes, shapes)
        if levels:
            wanted = levels[0]
            [(column, value)] = wanted.items()
            account.alternatives += [{"filter": level} for level in levels[1:]]
            account.warnings.append(
                Message(
                    "several-levels",
                    "{file} has several levels of areas, and only those with “{column}” = "
                    "“{value}” were kept. The others: {others}.",
                    file=file,
                    column=column,
                    value=value,
                    others=examples(level[column] for level in levels[1:]),
                )
            )
        else:
            account.warnings.append(
                Message(
                    "overlapping-outlines",
                    "Many outlines of {file} lie on top of each other. Keep one level of areas.",
                    file=file,
                )
            )
    account.reading["filter"] = wanted
    keep = np.ones(len(shapes), dtype=bool)
    for column, value in (wanted or {}).items():
        texts = attributes.iloc[:, find_name(column, list(attributes.columns), file)].fillna("")
        chosen = np.array([code_key(tidy(text)) == code_key(tidy(value)) for text in texts])
        if shapely.is_missing(shapes[keep & chosen]).all():
            raise InputError(
                "empty-filter",
                "{file}: no outline has “{column}” = “{value}”. Its values include {values}.",
                file=file,
                column=column,
                value=value,
                values=examples(texts[keep]),
            )
        keep &= chosen
    if not keep.all():
        account.notes.append(
            Message("features-kept", "Features kept: {count:,}.", count=keep.sum())
        )
    return keep
