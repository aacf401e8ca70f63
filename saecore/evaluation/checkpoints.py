"""Keeps each finished sample on disk, so that a comparison that was stopped can go on."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..messages import Message
from ..runtime.cache import Cache, fingerprint, read_arrays
from .trials import Trial

_WITHOUT_EFFECT = ("map", "share", "quality")


class Checkpoints:
    """The samples of one analysis, its files and the versions that computed them.

    They lie in the cache, unless the caller gives a folder, from which nothing is evicted.
    """

    def __init__(
        self, provenance: Mapping[str, Any], cache: Cache, folder: str | os.PathLike[str] | None
    ) -> None:
        settings = {k: v for k, v in provenance["analysis"].items() if k not in _WITHOUT_EFFECT}
        settings["evaluation"] = {**settings.get("evaluation", {}), "samples": None}
        key = fingerprint(settings, provenance["inputs"], provenance["versions"])
        self._folder = Path(folder, key[:16]) if folder else cache.entry("samples", key, Path.mkdir)
        self._folder.mkdir(parents=True, exist_ok=True)

    def load(self, number: int) -> Trial | None:
        """A sample's results, if they were kept whole."""
        if not (stored := read_arrays(self._folder / f"{number}.npz")) or "words" not in stored:
            return None
        words = json.loads(stored["words"].item())
        return Trial(
            stored["figures"],
            stored["sizes"],
            tuple(each and Message.from_dict(each) for each in words["faults"]),
            tuple(tuple(map(Message.from_dict, own)) for own in words["warnings"]),
            {name: (method, clear) for name, (method, clear) in words["picks"].items()},
        )

    def keep(self, number: int, trial: Trial) -> None:
        """Write a sample's results. A file cut short fails its checksum, and is made again."""
        parts = {"faults": trial.faults, "warnings": trial.warnings, "picks": trial.picks}
        words = json.dumps(parts, default=Message.to_dict)
        np.savez(
            self._folder / f"{number}.npz", figures=trial.figures, sizes=trial.sizes, words=words
        )
