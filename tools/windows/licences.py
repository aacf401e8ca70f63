"""Gathers the licences of all that the bundle holds."""

from __future__ import annotations

import importlib.metadata
import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)


def write_licences(folder: Path, python: Path, conda: Iterable[Mapping[str, str]]) -> None:
    """A folder of texts for each package, and an index of their names and licences."""
    index = []
    for record in conda:
        texts = Path(record["extracted_package_dir"], "info", "licenses").rglob("*")
        _copy(texts, folder / record["name"])
        index.append(f"{record['name']} {record['version']}: {record.get('license', '')}")
    installed = importlib.metadata.distributions(path=[str(python / "Lib" / "site-packages")])
    # The launchers are distlib's.
    for package in (*installed, importlib.metadata.distribution("distlib")):
        named = [file for file in package.files or () if _is_licence(file.parts)]
        _copy((Path(file.locate()) for file in named), folder / package.name)
        index.append(f"{package.name} {package.version}: {_licence_of(package)}")
    (folder / "index.txt").write_text("\n".join(sorted(index, key=str.lower)), "utf-8")


def _is_licence(parts: tuple[str, ...]) -> bool:
    return any(map(_LICENCE_FILE.search, parts)) and not parts[-1].endswith((".py", ".pyc"))


def _licence_of(package: importlib.metadata.Distribution) -> str:
    classifiers = package.metadata.get_all("Classifier") or []
    names = package.metadata.get_all("License-Expression") or [
        each.rpartition(":: ")[2] for each in classifiers if each.startswith("License")
    ]
    return ", ".join(names or package.metadata.get_all("License") or []).split("\n")[0]


def _copy(files: Iterable[Path], folder: Path) -> None:
    for number, file in enumerate(filter(Path.is_file, files), 1):
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, folder / f"{number}-{file.name}")
