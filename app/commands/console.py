"""What the commands that run an analysis share: arguments, progress and warnings."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from saecore import Message

from ..locales import _, say
from .remedies import remedy_lines

if TYPE_CHECKING:
    from saecore.results import Doubt

_LINE_WIDTH = 79


def add_running_arguments(parser: argparse.ArgumentParser) -> None:
    """The analysis file, the output folder and where the work is done."""
    parser.add_argument("analysis", type=Path, metavar="ANALYSIS.toml", help="the analysis file")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder for results")
    parser.add_argument(
        "--workers", type=int, metavar="N", help="threads to use (default: one per processor)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler's workers"
    )
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="keep imported copies of the records here, so that the next run starts sooner",
    )


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[[float, Message], None]]:
    """A progress listener that rewrites one line of a terminal, and is silent in a log."""
    terminal = sys.stderr.isatty()

    def rewrite(text: str) -> None:
        if terminal:
            print(f"{text[:_LINE_WIDTH]:{_LINE_WIDTH}}", end="\r", file=sys.stderr, flush=True)

    try:
        yield lambda fraction, step: rewrite(f"{fraction:4.0%}  {say(step)}")
    finally:
        rewrite("")


def print_warning(warning: Message) -> None:
    """On a line of standard error."""
    print(_("Warning: {text}", text=warning), file=sys.stderr)


def print_warnings(warnings: Iterable[Message], doubts: Iterable[Doubt] = ()) -> None:
    """Each on its own line. Under a doubt stands what to write in the analysis file."""
    of_warning = {doubt.message: doubt for doubt in doubts}
    for warning in warnings:
        print_warning(warning)
        for line in remedy_lines(of_warning[warning]) if warning in of_warning else ():
            print(f"  - {line}", file=sys.stderr)
