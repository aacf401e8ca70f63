"""``saemap backup``: the data folder in one file."""

from __future__ import annotations

import argparse
from datetime import datetime
from pathlib import Path

from ..locales import _
from ..workspace.backup import back_up
from .data_folder import add_data_dir, existing_workspace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Where to, and where from."""
    parser.add_argument(
        "file", type=Path, help="the zip file to write, or a folder for one named by the time"
    )
    add_data_dir(parser)


def execute(args: argparse.Namespace) -> None:
    """Write the backup, whether or not the server runs."""
    target = args.file
    if target.is_dir():
        target /= f"saemap-{datetime.now():%Y-%m-%d-%H%M%S}.zip"
    with existing_workspace(args.data_dir) as workspace:
        count = back_up(workspace, target)
    print(_("Projects saved in {file}: {count}", file=target, count=count))
    print(_("This file holds the confidential records. Keep it as safe as they are kept."))
