"""An output folder holds one run's files, whole, beside whatever else its user keeps there.

New files are written aside and then swapped in. ``details/files.json`` lists the files that are
ours, each with its run and its hash, so that only those are ever removed.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..analysis.document import Analysis
from ..messages import InputError, Message
from ..scratch import scratch_folder
from . import unlisted
from .storage import DETAILS, Outcome, jsonable, write_json

SUMMARY, LIST = "run.json", f"{DETAILS}/files.json"
_IDENTITY = ("analysis", "seed", "created", "versions", "inputs")


class Entry(NamedTuple):
    """A file of ours. ``minimum`` is the population under which an export withheld areas."""

    run: str
    sha256: str
    minimum: int | None = None


def input_paths(analysis: Analysis) -> tuple[Path, ...]:
    """Every file that an analysis names."""

    def within(value: Any) -> Iterator[Path]:
        if isinstance(value, Path):
            yield value.absolute()
        elif isinstance(value, dict | list | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                yield from within(item)

    return tuple(within(analysis.model_dump()))


def saved_files(tables: Iterable[str], stored: Iterable[str]) -> list[str]:
    """What a ``save`` writes, if it has a CSV file of ``tables`` and Parquet of ``stored``."""
    details = [f"{name}.parquet" for name in (*stored, "areas", "boundaries")] + ["checks.json"]
    return [SUMMARY, LIST, *(f"{t}.csv" for t in tables), *(f"{DETAILS}/{d}" for d in details)]


class OutputFolder:
    """A folder to write to, and the inputs that must come to no harm there."""

    def __init__(
        self,
        path: Path,
        inputs: Iterable[Path] = (),
        warn: Callable[[Message], object] = lambda message: warnings.warn(
            str(message), stacklevel=6
        ),
    ) -> None:
        self.path, self._inputs, self._warn = path, tuple(inputs), warn

    def check(self, names: Iterable[str], outcome: Outcome | None = None) -> None:
        """Refuse to write these files if one of them is an input."""
        for name in names:
            if self._is_input(name, outcome):
                raise InputError(
                    "output-is-input",
                    "{file} is an input of this analysis, and the results would overwrite it. "
                    "Choose another folder for the results, or rename the file.",
                    file=self.path / name,
                )

    @contextlib.contextmanager
    def saving(
        self, outcome: Outcome, *, minimum: int | None = None, afresh: bool = False
    ) -> Iterator[Path]:
        """Give an empty folder to fill, whose files then replace those of any other run.

        ``afresh`` also removes the exports that have no known run, or this very one.
        """
        run = _run_of(outcome.provenance)

        def outdated(name: str, entry: Entry) -> bool:
            return afresh or name not in unlisted.EXPORTS or entry.run not in (run, "")

        with self._replacing(outcome, outdated, minimum) as draft:
            yield draft

    @contextlib.contextmanager
    def exporting(self, outcome: Outcome, minimum: int) -> Iterator[Path]:
        """As ``saving``, for exports. They replace other runs', and those that withheld less."""
        run = _run_of(outcome.provenance)

        def outdated(name: str, entry: Entry) -> bool:
            withheld_less = entry.minimum is not None and entry.minimum < minimum
            return name in unlisted.EXPORTS and (entry.run not in (run, "") or withheld_less)

        with self._replacing(outcome, outdated, minimum) as draft:
            yield draft
        if _run_in(self.path) not in (run, ""):
            self._warn(
                Message(
                    "another-run-in-folder",
                    "The estimates saved in {folder} are those of another run than these exports. "
                    "Save this result there too, or export to another folder.",
                    folder=self.path,
                )
            )

    @contextlib.contextmanager
    def _replacing(
        self, outcome: Outcome, outdated: Callable[[str, Entry], bool], minimum: int | None
    ) -> Iterator[Path]:
        self.path.mkdir(parents=True, exist_ok=True)
        with scratch_folder(self.path) as scratch:
            (draft := scratch / "new").mkdir()
            yield draft
            run = _run_of(outcome.provenance)
            names = [p.relative_to(draft).as_posix() for p in draft.rglob("*") if p.is_file()]
            new = {
                name: Entry(run, _digest(draft, name), minimum) for name in names if name != LIST
            }
            self.check([*new, LIST], outcome)
            listed = self._ours(outcome)
            old = [name for name in listed if name not in new and outdated(name, listed[name])]
            spared = [name for name in old if not self._is_removable(name, listed[name], outcome)]
            # A folder of exports alone gets no list, as it is meant to be passed on.
            if SUMMARY in new or _run_in(self.path):
                kept = {n: e._replace(run=e.run or run) for n, e in listed.items() if n not in old}
                (draft / DETAILS).mkdir(exist_ok=True)
                write_json({n: e._asdict() for n, e in sorted((kept | new).items())}, draft / LIST)
                names = [LIST, *new]
            self._swap(draft, names, {*old} - {*spared}, scratch / "old")
        if edited := [name for name in spared if not self._is_input(name, outcome)]:
            self._warn(_left_alone(edited))

    def _swap(self, draft: Path, new: Collection[str], old: Collection[str], aside: Path) -> None:
        """``run.json`` leaves first and arrives last. A fault, or Ctrl+C, undoes every move."""
        leaving = sorted({*old, *new}, key=lambda name: name != SUMMARY)
        moves = [(self.path / n, aside / n) for n in leaving if (self.path / n).is_file()]
        moves += [(draft / n, self.path / n) for n in sorted(new, key=lambda n: n == SUMMARY)]
        begun = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                begun.append((source, target))
                source.replace(target)
        except BaseException:
            for source, target in reversed(begun):
                if not source.exists():
                    target.replace(source)
            raise

    def _ours(self, outcome: Outcome) -> dict[str, Entry]:
        """Those on the list or, where there is none, those known by their contents."""
        try:
            stored = json.loads((self.path / LIST).read_text(encoding="utf-8"))
            entries = {name: Entry(**entry) for name, entry in stored.items()}
        except (OSError, ValueError, TypeError, AttributeError):
            saved = (self.path / DETAILS / "checks.json").exists()
            run = _run_in(self.path) or ("interrupted" if saved else "")
            names = unlisted.files_in(self.path, saved=saved)
            settings = (_summary_in(self.path) or outcome.provenance).get("analysis", {})
            minimum = settings.get("share", {}).get("minimum_population", 0)
            return {name: Entry(run, _digest(self.path, name), minimum) for name in names}
        # A list that was tampered with must not reach beyond the folder.
        return {
            name: entry
            for name, entry in entries.items()
            if Path(name).parent in (Path(), Path(DETAILS)) and (self.path / name).is_file()
        }

    def _is_removable(self, name: str, entry: Entry, outcome: Outcome) -> bool:
        return not self._is_input(name, outcome) and _digest(self.path, name) == entry.sha256

    def _is_input(self, name: str, outcome: Outcome | None) -> bool:
        path = self.path / name
        if not path.is_file():
            return False
        inputs = (*self._inputs, *(outcome.sources if outcome else ()))
        if any(each.exists() and path.samefile(each) for each in inputs):
            return True
        if outcome is None or outcome.sources:
            return False
        # A result that was loaded knows its inputs only by name and hash.
        read = outcome.provenance.get("inputs", {}).values()
        hashes = [each.get("sha256") for each in read if each.get("file") == path.name]
        return bool(hashes) and _sha256(path) in hashes


def _left_alone(names: list[str]) -> Message:
    return Message(
        "edited-outputs-kept",
        "These files are from an earlier run, and were kept because they have been edited since: "
        "{files}. They do not show the present estimates.",
        files=names,
    )


def _run_of(provenance: Mapping[str, Any]) -> str:
    """A name for a run that saving and loading do not change."""
    text = json.dumps(jsonable([provenance.get(key) for key in _IDENTITY]), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _summary_in(folder: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        summary: dict[str, Any] = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        if summary["format"] and "indicators" in summary:
            return summary
    return {}


def _run_in(folder: Path) -> str:
    """The run that is saved in a folder; empty if none is."""
    return _run_of(summary) if (summary := _summary_in(folder)) else ""


def _digest(folder: Path, name: str) -> str:
    """Nobody edits the details, which are also the largest files, so they are not hashed."""
    return "" if name.startswith(f"{DETAILS}/") else _sha256(folder / name)


def _sha256(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
