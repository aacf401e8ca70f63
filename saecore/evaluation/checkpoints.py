"""Keeps each finished sample on disk, so that a comparison that was stopped can go on."""

from __future__ import annotations

import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..messages import Message
from .trials import Trial

_WITHOUT_EFFECT = ("map", "share", "quality")


class Checkpoints:
    """The samples of one analysis, its files and the versions that computed them."""

    def __init__(self, folder: Path, provenance: Mapping[str, Any]) -> None:
        settings = {k: v for k, v in provenance["analysis"].items() if k not in _WITHOUT_EFFECT}
        settings["evaluation"] = {**settings.get("evaluation", {}), "samples": None}
        identity = json.dumps(
            [settings, provenance["inputs"], provenance["versions"]], sort_keys=True
        )
        self._folder = folder / hashlib.sha256(identity.encode()).hexdigest()[:16]
        self._folder.mkdir(parents=True, exist_ok=True)

    def load(self, number: int) -> Trial | None:
        """A sample's results, if they were kept whole."""
        try:
            with (self._folder / f"{number}.npz").open("rb") as file, np.load(file) as stored:
                faults = json.loads(stored["faults"].item())
                messages = tuple(fault and Message.from_dict(fault) for fault in faults)
                return Trial(stored["figures"], stored["sizes"], messages)
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None

    def keep(self, number: int, trial: Trial) -> None:
        """Write a sample's results. A file cut short fails its checksum, and is made again."""
        faults = json.dumps(trial.faults, default=Message.to_dict)
        np.savez(
            self._folder / f"{number}.npz", figures=trial.figures, sizes=trial.sizes, faults=faults
        )
