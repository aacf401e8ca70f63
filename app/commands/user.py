"""``saemap user``: the accounts of a shared server."""

from __future__ import annotations

import argparse
import getpass
import sys

from saecore import InputError

from ..locales import _
from ..workspace import LOCAL_USER, Workspace
from .data_folder import add_data_dir, existing_workspace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The action, the account and their options."""
    parser.add_argument("action", choices=("add", "passwd", "remove", "list"))
    parser.add_argument("name", nargs="?", help="the account; not for list")
    parser.add_argument(
        "--adopt",
        action="store_true",
        help="with add: the account gets the projects that were made without a login",
    )
    parser.add_argument(
        "--give-to", metavar="NAME", help="with remove: the next owner of the account's projects"
    )
    add_data_dir(parser)
    parser.epilog = "The password is asked for, or read from standard input if that is a pipe."


def execute(args: argparse.Namespace) -> None:
    """Change or list the accounts. A running server heeds the change at once."""
    if args.action != "list" and args.name is None:
        raise InputError(
            "no-user-name", "Name the account: saemap user {action} NAME", action=args.action
        )
    opened = Workspace if args.action == "add" else existing_workspace
    with opened(args.data_dir) as workspace:
        accounts = workspace.accounts
        if args.action == "add":
            name = accounts.add(accounts.available(args.name), _password())
            if args.adopt:
                accounts.hand_over(LOCAL_USER, name)
            print(_("The account {name} is ready.", name=name))
        elif args.action == "passwd":
            accounts.set_password(accounts.existing(args.name), _password())
            print(_("The password was changed."))
        elif args.action == "remove":
            accounts.remove(args.name, args.give_to)
            print(_("The account {name} was removed.", name=args.name))
        else:
            for name in accounts.names():
                print(name)


def _password() -> str:
    # Never an argument: other users of the machine, and the shell's history, would see it.
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass(_("Password") + ": ")
    if getpass.getpass(_("Password again") + ": ") != password:
        raise InputError("passwords-differ", "The two passwords differ. Nothing was changed.")
    return password
