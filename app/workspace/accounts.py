"""Accounts, their passwords and their sessions."""

from __future__ import annotations

import functools
import hashlib
import re
import secrets
import time
import unicodedata

from saecore import InputError

from .audit import AuditLog
from .database import Database

LOCAL_USER = ""
"""The one user of a server without accounts."""

LOCKED = ""
"""The password hash of an account that cannot log in."""

SHORTEST_PASSWORD = 10
SESSION_SECONDS = 12 * 3600
THROTTLE_SECONDS = 5 * 60
ATTEMPTS_PER_NAME = 5
ATTEMPTS_PER_ADDRESS = 50


def account_name(typed: str) -> str:
    """A user name as it is stored."""
    return unicodedata.normalize("NFKC", typed).strip().casefold()


class Accounts:
    """The people who can log in."""

    def __init__(self, database: Database, log: AuditLog) -> None:
        self._database = database
        self._log = log

    def names(self) -> list[str]:
        """Every account, in alphabetical order."""
        return [row["name"] for row in self._database.rows("SELECT name FROM users ORDER BY name")]

    def existing(self, typed: str) -> str:
        """The stored name of an account that must exist."""
        name = account_name(typed)
        if name not in self.names():
            raise InputError(
                "unknown-user",
                "There is no account named “{name}”. Check its spelling.",
                name=typed,
            )
        return name

    def available(self, typed: str) -> str:
        """The stored name for an account that must not exist yet."""
        name = account_name(typed)
        if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
            raise InputError(
                "invalid-user",
                "“{name}” cannot be a user name. Use up to 64 letters, digits, dots, dashes or @.",
                name=typed,
            )
        if name in self.names():
            raise InputError(
                "user-exists", "There is already an account named “{name}”.", name=name
            )
        return name

    def add(self, typed: str, password: str) -> str:
        """Open an account and give its stored name."""
        hashed = _hash_password(password)
        with self._database.transaction():
            name = self.available(typed)
            self._database.insert("users", name=name, password_hash=hashed, created=time.time())
            self._log.add(LOCAL_USER, "add-account", name)
        return name

    def set_password(self, typed: str, password: str) -> None:
        """Change a password, end the account's sessions and lift its throttle."""
        hashed = _hash_password(password)
        with self._database.transaction():
            name = self.existing(typed)
            self._database.execute(
                "UPDATE users SET password_hash = ? WHERE name = ?", hashed, name
            )
            self._database.execute("DELETE FROM sessions WHERE user = ?", name)
            self._database.execute("DELETE FROM login_attempts WHERE name_hash = ?", _digest(name))
            self._log.add(LOCAL_USER, "password", name)

    def hand_over(self, owner: str, heir: str) -> None:
        """Make ``heir`` the owner of every project of ``owner``."""
        self._database.execute(
            "UPDATE OR REPLACE members SET user = ? WHERE user = ? AND role = 'owner'",
            self.existing(heir),
            owner,
        )

    def owned_projects(self, name: str) -> int:
        """How many projects a user owns."""
        sql = "SELECT count(*) FROM members WHERE user = ? AND role = 'owner'"
        return int(self._database.value(sql, name))

    def remove(self, typed: str, heir: str | None = None) -> None:
        """Close an account. Its projects, if it has any, must go to an heir."""
        with self._database.transaction():
            name = self.existing(typed)
            if heir is not None:
                self.hand_over(name, heir)
            if count := self.owned_projects(name):
                raise InputError(
                    "user-owns-projects",
                    "Projects that belong to {name}: {count}. Name their next owner with "
                    "--give-to.",
                    name=name,
                    count=count,
                )
            self._database.execute("DELETE FROM members WHERE user = ?", name)
            self._database.execute("DELETE FROM users WHERE name = ?", name)
            self._log.add(LOCAL_USER, "remove-account", name)

    def log_in(self, typed: str, password: str, address: str) -> str:
        """Check a password and give the token of a new session."""
        from werkzeug.security import check_password_hash

        name = account_name(typed)
        self._count_attempt(name, address)
        stored = self._database.value("SELECT password_hash FROM users WHERE name = ?", name)
        # An unknown name takes as long to refuse as a wrong password.
        if not check_password_hash(stored or _decoy_hash(), _composed(password)) or not stored:
            # What was typed as an unknown name may be a password, so it is not logged.
            self._log.add(name if stored else "?", "failed-login", address)
            raise InputError("wrong-login", "The user name or the password is wrong.")
        token, now = secrets.token_urlsafe(32), time.time()
        with self._database.transaction():
            self._database.execute("DELETE FROM login_attempts WHERE name_hash = ?", _digest(name))
            self._database.execute("DELETE FROM sessions WHERE expires < ?", now)
            self._database.insert(
                "sessions", token_hash=_digest(token), user=name, expires=now + SESSION_SECONDS
            )
            self._log.add(name, "login", address)
        return token

    def session_user(self, token: str) -> str | None:
        """Whose session a token is, while it lasts."""
        sql = "SELECT user FROM sessions WHERE token_hash = ? AND expires > ?"
        user: str | None = self._database.value(sql, _digest(token), time.time())
        return user

    def log_out(self, token: str) -> None:
        """End a session."""
        self._database.execute("DELETE FROM sessions WHERE token_hash = ?", _digest(token))

    def _count_attempt(self, name: str, address: str) -> None:
        """Count before the password is checked, so that attempts made at once all count."""
        now, database = time.time(), self._database
        with database.transaction():
            database.execute("DELETE FROM login_attempts WHERE at < ?", now - THROTTLE_SECONDS)
            count = "SELECT count(*) FROM login_attempts WHERE "
            if (
                database.value(count + "name_hash = ?", _digest(name)) >= ATTEMPTS_PER_NAME
                or database.value(count + "address = ?", address) >= ATTEMPTS_PER_ADDRESS
            ):
                raise InputError(
                    "too-many-attempts",
                    "Too many failed attempts. Wait {minutes} minutes and try again.",
                    minutes=THROTTLE_SECONDS // 60,
                )
            database.insert("login_attempts", name_hash=_digest(name), address=address, at=now)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _composed(password: str) -> str:
    """Keyboards differ in how they send an accented letter."""
    return unicodedata.normalize("NFKC", password)


def _hash_password(password: str) -> str:
    from werkzeug.security import generate_password_hash

    if len(password) < SHORTEST_PASSWORD:
        raise InputError(
            "short-password",
            "A password needs at least {count} characters.",
            count=SHORTEST_PASSWORD,
        )
    return generate_password_hash(_composed(password), method="scrypt")


@functools.cache
def _decoy_hash() -> str:
    return _hash_password(secrets.token_hex())
