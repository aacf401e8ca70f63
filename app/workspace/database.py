"""The SQLite file: a connection for each thread, transactions and migrations."""

from __future__ import annotations

import contextlib
import secrets
import sqlite3
import threading
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from saecore import InputError

# Script N takes the data folder from format N - 1 to N. A released script is never edited.
MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))
LOCK_WAIT_SECONDS = 30


def new_id() -> str:
    """An identifier that is safe in a URL and as a file name on any system."""
    return secrets.token_hex(8)


def moment(seconds: float) -> datetime:
    """A stored time."""
    return datetime.fromtimestamp(seconds, UTC)


class Database:
    """One SQLite file, shared by the server's threads, its workers and the command line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._local = threading.local()
        self._connections: list[sqlite3.Connection] = []
        try:
            self._migrate()
        except BaseException:
            self.close()
            raise

    @property
    def connection(self) -> sqlite3.Connection:
        """This thread's connection."""
        if not hasattr(self._local, "connection"):
            connection = sqlite3.connect(
                self.path, timeout=LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
            self._connections.append(connection)
            connection.row_factory = sqlite3.Row
            connection.executescript(
                "PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA synchronous = FULL"
            )
            self._local.connection = connection
        found: sqlite3.Connection = self._local.connection
        return found

    def execute(self, sql: str, *values: Any) -> sqlite3.Cursor:
        """Run one statement."""
        return self.connection.execute(sql, values)

    def insert(self, table: str, **row: Any) -> int:
        """Add a row and give its rowid. The table's and columns' names come from code only."""
        marks = ", ".join("?" * len(row))
        sql = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})"
        return self.execute(sql, *row.values()).lastrowid or 0

    def rows(self, sql: str, *values: Any) -> list[sqlite3.Row]:
        """Every row of a query."""
        return self.execute(sql, *values).fetchall()

    def row(self, sql: str, *values: Any) -> sqlite3.Row | None:
        """The first row of a query, if there is one."""
        return next(iter(self.rows(sql, *values)), None)

    def value(self, sql: str, *values: Any) -> Any:
        """The first cell of a query, or ``None``."""
        row = self.row(sql, *values)
        return None if row is None else row[0]

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep other writers out, and store all of a block's changes or none. Blocks may nest."""
        connection = self.connection
        if connection.in_transaction:
            yield
            return
        connection.execute("BEGIN IMMEDIATE")
        try:
            yield
            connection.commit()
        except BaseException:
            connection.rollback()
            raise

    def close(self) -> None:
        """Close every thread's connection."""
        self._local = threading.local()
        while self._connections:
            self._connections.pop().close()

    def _migrate(self) -> None:
        version = self.value("PRAGMA user_version")
        if version > len(MIGRATIONS):
            raise InputError(
                "newer-format",
                "{file} was written by a newer saemap (format {version}). Upgrade to open it.",
                file=str(self.path.parent),
                version=version,
            )
        self.value("PRAGMA journal_mode = WAL")
        if version == len(MIGRATIONS):
            return
        with self.transaction():
            # Read again under the lock: another process may have migrated meanwhile.
            for script in MIGRATIONS[self.value("PRAGMA user_version") :]:
                for statement in _statements(script.read_text(encoding="utf-8")):
                    self.execute(statement)
            self.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def _statements(script: str) -> Iterator[str]:
    """A script's statements, as ``executescript`` would end the transaction around them."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
