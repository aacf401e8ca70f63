"""``saemap restore``: bring back what a backup holds and the data folder lacks."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..locales import _
from ..workspace import Workspace
from ..workspace.backup import restore
from .data_folder import add_data_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Where from, where to, and what."""
    parser.add_argument("file", type=Path, help="a file that saemap backup wrote")
    parser.add_argument(
        "--project",
        metavar="NAME",
        help="only this project; if it still exists, the saved state comes back as a copy",
    )
    add_data_dir(parser)


def execute(args: argparse.Namespace) -> None:
    """Restore, whether or not the server runs."""
    with Workspace(args.data_dir) as workspace:
        report = restore(workspace, args.file, args.project)
    print(_("Projects restored: {count}", count=len(report.projects)))
    for name in report.projects:
        print(f"  {name}")
    if report.present:
        print(
            _(
                "Projects that still exist and were left as they are: {count}. To get one's saved "
                "state as a copy, add --project NAME.",
                count=len(report.present),
            )
        )
    if report.locked_accounts:
        print(
            _(
                "These removed accounts own restored projects, and came back with no password: "
                "{names}. Use saemap user passwd, or saemap user remove with --give-to.",
                names=report.locked_accounts,
            )
        )
