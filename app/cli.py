"""The ``saemap`` command. Only the chosen subcommand's module is imported."""

from __future__ import annotations

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from saecore import SaemapError, __version__
from saecore.memory import collect_seldom, explaining_memory

from .locales import DIALECTS, _, say, speaking, system_dialect

if TYPE_CHECKING:
    from .commands import (
        audit,
        backup,
        evaluate,
        example,
        inspect,
        prepare,
        restore,
        run,
        serve,
        user,
    )

    class Command(Protocol):
        def add_arguments(self, parser: argparse.ArgumentParser, /) -> None: ...
        def execute(self, arguments: argparse.Namespace, /) -> None: ...

    # Shows mypy and import-linter the modules that `_parser` imports by name.
    _MODULES: list[Command]
    _MODULES = [audit, backup, evaluate, example, inspect, prepare, restore, run, serve, user]

BAD_INPUT = 2
INTERRUPTED = 130

COMMANDS = {
    "serve": "open the dashboard (the default)",
    "run": "run an analysis file",
    "evaluate": "compare methods on a population with known welfare",
    "prepare": "make a prepared table, and show what each step did",
    "inspect": "show how a file is read",
    "example": "list the examples, or write one's files",
    "user": "manage the accounts of a shared server",
    "audit": "print the log of uploads, runs, exports and shares",
    "backup": "copy the data folder into one file",
    "restore": "bring a backup back",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    if arguments is None:
        collect_seldom()
        # What is left at the end goes with the process; collecting it takes half a second.
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page cannot hold every name that a message may quote.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    parsed = _parser(words[0]).parse_args(words)
    with speaking(parsed.language or system_dialect()):
        return _execute(parsed)


def _execute(parsed: argparse.Namespace) -> int:
    try:
        with explaining_memory():
            parsed.execute(parsed)
    except SaemapError as error:
        return _refuse(say(error.message))
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; Python must not flush into the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _refuse(
            _(
                "{path} cannot be used: {reason}. Check the path, its permissions and the free "
                "space, and close any program that has the file open.",
                path=error.filename or _("A file"),
                reason=error.strerror or str(error),
            )
        )
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _refuse(reason: str) -> int:
    print(f"saemap: {reason}", file=sys.stderr)
    return BAD_INPUT


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="saemap", description="Maps of poverty, inequality and rates for small areas."
    )
    parser.add_argument("--version", action="version", version=f"saemap {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module: Command = importlib.import_module(f".commands.{name}", __package__)
            module.add_arguments(command)
            command.add_argument(
                "--language",
                choices=list(DIALECTS),
                help="language of messages and exports; es-419 is Spanish with decimal points "
                "(default: the system's)",
            )
            command.set_defaults(execute=module.execute)
    return parser
