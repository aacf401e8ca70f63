"""A doubt's remedies, as changes to the analysis file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..locales import _, say

if TYPE_CHECKING:
    from saecore.results import Doubt


def remedy_lines(doubt: Doubt) -> Iterator[str]:
    """A line for each remedy, and one for accepting the data."""
    for remedy in doubt.remedies:
        yield f"{say(remedy.label)}: {'; '.join(_change(*each) for each in remedy.changes.items())}"
    yield _(
        'If the data are right: under [review], add "{key}" to the list accepted', key=doubt.key
    )


def _change(dotted: str, value: Any) -> str:
    *path, key = dotted.split(".")
    section = f"[{'.'.join(path)}]"
    if path[-1].isdigit():
        section = f"[[{'.'.join(path[:-1])}]] #{int(path[-1]) + 1}"
    if value is None:
        return _("under {section}, remove {key}", section=section, key=key)
    return _("under {section}, set {key} = {value}", section=section, key=key, value=_toml(value))


def _toml(value: Any) -> str:
    """On one line, which TOML's writers do not keep a table to."""
    if isinstance(value, Mapping):
        return (
            f"{{ {', '.join(f'{_toml(name)} = {_toml(item)}' for name, item in value.items())} }}"
        )
    return json.dumps(value, ensure_ascii=False)
