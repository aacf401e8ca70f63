"""The ``--data-dir`` option that the server's commands share."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

import platformdirs

from saecore import InputError

from ..workspace import Workspace
from ..workspace.data_folder import DATABASE_NAME


def add_data_dir(parser: argparse.ArgumentParser) -> None:
    """Add the option; its default is ``SAEMAP_DATA_DIR``, or else the user's own data folder."""
    default = os.environ.get("SAEMAP_DATA_DIR") or platformdirs.user_data_dir("saemap", False)
    parser.add_argument(
        "--data-dir",
        type=lambda text: Path(text).expanduser(),
        default=default,
        metavar="DIR",
        help="where projects and accounts are kept (default: %(default)s)",
    )


def existing_workspace(folder: Path) -> Workspace:
    """Open a data folder that must exist, so that a mistyped path is not taken for an empty one."""
    if not (folder / DATABASE_NAME).exists():
        raise InputError(
            "no-data-folder",
            "{folder} is not a data folder of saemap. Give the right one with --data-dir.",
            folder=str(folder),
        )
    return Workspace(folder)
