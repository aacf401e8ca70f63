"""``saemap example``: lists the examples, or writes one's files."""

from __future__ import annotations

import argparse
from pathlib import Path

from saecore.examples import EXAMPLES, write_example

from ..locales import _, translate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", choices=list(EXAMPLES), help="the example to write")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="folder for its files (default: the example's name)"
    )


def execute(arguments: argparse.Namespace) -> None:
    if arguments.name is None:
        for name, example in EXAMPLES.items():
            print(f"{name:10}{translate(example.title)}. {translate(example.summary)}")
        return
    folder = arguments.out or Path(arguments.name)
    analysis = write_example(arguments.name, folder, translate)
    print(_("The example is in {folder}. To run it:", folder=folder))
    print(f'  saemap run "{analysis}" --out "{folder / "results"}"')
