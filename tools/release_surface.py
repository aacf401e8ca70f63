"""What users' programs can rely on: Python names, flags, settings, routes and message codes."""

from __future__ import annotations

import argparse
import ast
import dataclasses
import inspect
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import saecore
import saemap
from saemap import cli
from saemap.drafts.settings import all_settings
from saemap.pages.screens import SCREENS
from saemap.server import create_app
from saemap.workspace import Workspace


def surface() -> dict[str, list[str]]:
    """A line for each promise, by kind. A later release may add lines, and must keep these."""
    kinds = {
        "python": _python(),
        "flags": _flags(),
        "settings": _settings(),
        "routes": _routes(),
        "messages": _message_codes(),
    }
    return {kind: sorted(set(lines)) for kind, lines in kinds.items()}


def _python() -> Iterator[str]:
    for package in (saecore, saemap):
        for name in package.__all__:
            found, path = getattr(package, name), f"{package.__name__}.{name}"
            yield path
            if not isinstance(found, type):
                yield from _arguments(path, found)
                continue
            yield from (f"{path} is a {base.__name__}" for base in found.__mro__[1:-1])
            if dataclasses.is_dataclass(found):
                yield from (f"{path}.{field.name}" for field in dataclasses.fields(found))
                yield from _arguments(path, found)
            for member in vars(found):
                if not member.startswith(("_", "model_")):
                    yield f"{path}.{member}"
                    yield from _arguments(f"{path}.{member}", getattr(found, member))


def _arguments(path: str, function: Any) -> Iterator[str]:
    if not callable(function):
        return
    parameters = list(inspect.signature(function).parameters.values())
    for place, each in enumerate(parameters):
        position = "keyword" if each.kind is each.KEYWORD_ONLY else f"position {place}"
        yield f"{path}({each.name}): {position}"
    yield f"{path} requires {[each.name for each in parameters if each.default is each.empty]}"


def _flags() -> Iterator[str]:
    def walk(parser: argparse.ArgumentParser) -> Iterator[str]:
        for action in parser._actions:
            for name in action.option_strings or [action.dest]:
                yield f"{parser.prog} {name}"
                yield from (f"{parser.prog} {name} {choice}" for choice in action.choices or ())
            if isinstance(action.choices, dict):
                for command in action.choices.values():
                    yield from walk(command)

    for command in cli.COMMANDS:
        yield from walk(cli._parser(command))


def _settings() -> Iterator[str]:
    for setting in all_settings():
        yield setting.key
        yield from (f"{setting.key} takes {choice!r}" for choice in setting.hints.choices)
        if not setting.info.is_required():
            yield f"{setting.key} defaults to {setting.default!r}"


def _routes() -> Iterator[str]:
    yield from (f"screen {name}" for name in SCREENS)
    with tempfile.TemporaryDirectory() as folder, Workspace(Path(folder)) as workspace:
        app = create_app(workspace)
        for rule in app.url_map.iter_rules():
            if rule.endpoint not in app.config["DASH_ENDPOINTS"]:
                yield from (f"{method} {rule.rule}" for method in rule.methods or ())


def _message_codes() -> Iterator[str]:
    for package in (saecore, saemap):
        for module in Path(inspect.getfile(package)).parent.rglob("*.py"):
            for node in ast.walk(ast.parse(module.read_bytes())):
                match node:
                    case ast.Call(
                        ast.Name("Message" | "InputError" | "ModelError"),
                        [ast.Constant(str(code)), *_],
                    ):
                        yield code
