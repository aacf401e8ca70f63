"""What a draft still lacks before it can run, in the words of the forms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from saecore import Message
from saecore.messages import phrase
from saecore.methods import METHODS, Method

from .files import source_of
from .kinds import Kind
from .settings import Draft, setting_at, settings_in, value_at
from .sources import file_keys, source_name


def title_of(key: str) -> Message:
    """A setting's title."""
    return phrase(setting_at(key).info.title or key)


def titles_of(keys: Iterable[str]) -> list[Message]:
    """The titles of the settings at or around these keys, each once."""
    return [phrase(title) for title in dict.fromkeys(map(_nearest_title, keys))]


def _nearest_title(key: str) -> str:
    try:
        return setting_at(key).info.title or key
    except KeyError:
        return _nearest_title(key.rpartition(".")[0]) if "." in key else key


def missing_columns(draft: Draft) -> Iterator[Message]:
    """A message for each file that lacks a required column."""
    for key in file_keys(draft):
        lacking = [
            title_of(setting.key)
            for setting in settings_in(key)
            if setting.is_required(draft) and value_at(draft, setting.key) is None
        ]
        if lacking:
            yield Message(
                "column-not-chosen",
                "{file}: choose the column for: {settings}.",
                file=source_name(value_at(draft, key)),
                settings=lacking,
            )


def _ways(method: Method, kind: Kind) -> list[list[str]]:
    """Each set of this kind of project's sections that is enough for a method."""
    sections = {*kind.files, *kind.more_files}
    ways = [list(dict.fromkeys(source_of(key, sections) for key in way)) for way in method.needs]
    return [way for way in ways if set(way) <= sections]


def methods_for(kind: Kind) -> list[Method]:
    """The methods that a kind of project could run with all of its files, the foremost first."""
    offered = [m for m in METHODS.values() if m.family in kind.families and _ways(m, kind)]
    return sorted(offered, key=lambda method: method.name not in kind.in_view)


def lacking_files(method: Method, kind: Kind, draft: Draft) -> list[str]:
    """The sections that a method still needs, by the shortest way open to this kind of project."""
    ways = _ways(method, kind)
    lacking = min(([key for key in way if not draft.get(key)] for way in ways), key=len)
    has_neighbours = draft.get("boundaries") or file_keys(draft.get("neighbours"))
    return lacking + (["boundaries"] if method.neighbours and not has_neighbours else [])


def runnable_methods(kind: Kind, draft: Draft) -> list[str]:
    """The chosen methods that have their files."""
    ready = {m.name for m in methods_for(kind) if not lacking_files(m, kind, draft)}
    return [name for name in draft.get("methods", ()) if name in ready]


def kind_of(draft: Draft) -> str:
    """The kind of project that an analysis file makes."""
    if "truth" in draft:
        return "laboratory"
    return "rates" if "counts" in draft else "areas" if "areas" in draft else "poverty"
