"""Warns of a data folder that lies where records would leak or the database be damaged."""

from __future__ import annotations

import os
import re
import sys
from pathlib import PurePath

import psutil

from saecore import Message

# Windows allows 260 characters, and the longest path within a data folder has about this many.
LONGEST_INSIDE = 170
_LONGEST_FOLDER = 259 - LONGEST_INSIDE
_NETWORK_SYSTEMS = re.compile(r"nfs\d?|cifs|smb\w*|afpfs|webdav|davfs|fuse\.(sshfs|rclone)")
_SYNCHRONISED = re.compile(
    r"(OneDrive|Dropbox|Google ?Drive|Nextcloud|ownCloud|iCloud ?Drive)([ -].*)?|CloudStorage"
    r"|Mobile Documents|My Drive|Mi unidad|Meu Drive",
    re.IGNORECASE,
)


def location_warnings(folder: PurePath) -> list[Message]:
    """What is wrong with an absolute path as a data folder."""
    found = []
    if _on_network(folder):
        found.append(
            Message(
                "data-folder-on-network",
                "Projects are kept on a network drive ({folder}). A dropped connection can damage "
                "them, and others may see the records. Choose a folder on this computer with "
                "--data-dir or SAEMAP_DATA_DIR.",
                folder=str(folder),
            )
        )
    if _synchronised(folder):
        found.append(
            Message(
                "data-folder-synchronised",
                "Projects are kept in a synchronised folder ({folder}). That copies confidential "
                "records to the internet, and can damage projects. Choose another folder with "
                "--data-dir or SAEMAP_DATA_DIR.",
                folder=str(folder),
            )
        )
    if sys.platform == "win32" and len(str(folder)) > _LONGEST_FOLDER:
        found.append(
            Message(
                "data-folder-too-deep",
                "The path of the projects' folder ({folder}) is too long for Windows to hold every "
                "file in it. Choose one of at most {most} characters with --data-dir or "
                "SAEMAP_DATA_DIR.",
                folder=str(folder),
                most=_LONGEST_FOLDER,
            )
        )
    return found


def _on_network(folder: PurePath) -> bool:
    if re.match(r"\\\\(?![?.]\\(?!UNC))", folder.drive):
        return True
    holding = [
        disk for disk in psutil.disk_partitions(all=True) if _within(folder, disk.mountpoint)
    ]
    disk = max(reversed(holding), key=lambda each: len(each.mountpoint), default=None)
    return bool(
        disk and ("remote" in disk.opts.split(",") or _NETWORK_SYSTEMS.fullmatch(disk.fstype))
    )


def _synchronised(folder: PurePath) -> bool:
    roots = [value for name, value in os.environ.items() if name.upper().startswith("ONEDRIVE")]
    named = any(map(_SYNCHRONISED.fullmatch, folder.parts))
    return named or any(_within(folder, root) for root in roots)


def _within(folder: PurePath, root: str) -> bool:
    return bool(root) and folder.is_relative_to(root)
