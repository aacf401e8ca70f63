"""``saemap audit``: the log of who did what, as CSV."""

from __future__ import annotations

import argparse
import sys

from .data_folder import add_data_dir, existing_workspace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Which data folder."""
    add_data_dir(parser)


def execute(args: argparse.Namespace) -> None:
    """Print every event, oldest first, in UTF-8; those of deleted projects too."""
    import pandas as pd

    from saecore.results import estimates_csv

    with existing_workspace(args.data_dir) as workspace:
        events = workspace.audit.events()
    table = pd.DataFrame(
        [
            (
                event.at.isoformat("T", "seconds"),
                event.user,
                event.project,
                event.action,
                event.detail,
            )
            for event in reversed(events)
        ],
        columns=["time", "user", "project", "action", "detail"],
    )
    sys.stdout.buffer.write(estimates_csv(table).encode())
