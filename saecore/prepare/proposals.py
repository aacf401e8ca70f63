"""Guesses at how several tables belong together, from their first rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from ..tables import Table, name_key
from .keys import code_keys
from .rows import Rows

_ROWS_READ, _MOST_CANDIDATES = 300_000, 12
# So many rows for each row of another table are taken for the members of households.
_MEMBERS = (1.5, 15)


@dataclass(frozen=True)
class Link:
    """Keys for a join: the other table's name for each column here.

    ``matched`` is the share of the shorter list of keys that the longer has. ``unique`` says that
    the other table has one row for each key, so that it can be joined without a summary.
    """

    on: Mapping[str, str]
    matched: float
    unique: bool


@dataclass(frozen=True)
class Proposal:
    """Recipes to put under ``[prepare]``, beside one for each of the tables given.

    ``actions`` says what becomes of each table: ``main``, ``stack``, ``join``, ``summarise`` (and
    then join), or ``unlinked`` if no keys were found.
    """

    recipes: Mapping[str, dict[str, Any]]
    actions: Mapping[str, str]


class _Keys:
    """A table's first rows as keys, read when they are first asked for."""

    def __init__(self, table: Table) -> None:
        self.table, self.whole = table, table.rows <= _ROWS_READ
        self._rows = replace(Rows.of(table), count=min(table.rows, _ROWS_READ))
        self._read: dict[str, pd.Series] = {}
        usable = (c for c in table.columns if (c.kind == "text" or c.whole) and c.distinct > 1)
        self.distinct = {c.name: c.distinct for c in usable if 2 * c.missing < table.rows}

    def of(self, names: list[str]) -> pd.Series:
        """A hash of each row's values in some columns."""
        for name in set(names) - self._read.keys():
            parts = [code_keys(each) for _, (each,) in self._rows.batches([self._rows.field(name)])]
            self._read[name] = pd.util.hash_pandas_object(
                pa.concat_arrays(parts).to_pandas(), index=False
            )
        columns = pd.DataFrame({at: self._read[name] for at, name in enumerate(names)})
        return pd.util.hash_pandas_object(columns, index=False)

    def most_distinct(self, names: list[str]) -> list[str]:
        return sorted(names, key=lambda name: -self.distinct[name])[:_MOST_CANDIDATES]


def propose_keys(table: Table, other: Table) -> Link | None:
    """The likeliest keys on which to join another table, if any tell one table's rows apart."""
    return _link(_Keys(table), _Keys(other))


def propose(
    tables: Mapping[str, Table], into: str = "combined", main: str | None = None
) -> Proposal:
    """How to make one table, called ``into``, of several. It has the rows of ``main``.

    Tables of the same columns are stacked. By default the main table is the longest, or the
    households if the longest holds their members.
    """
    recipes: dict[str, dict[str, Any]] = {}
    actions, stacks = {}, dict[str, list[str]]()
    for name in sorted(tables, key=lambda name: name != main):
        if first := next((n for n in stacks if same_columns(tables[n], tables[name])), None):
            stacks[first].append(name)
            actions[name] = "stack"
        else:
            stacks[name] = []
    keys = {name: _Keys(tables[name]) for name in sorted(stacks, key=lambda n: -tables[n].rows)}
    main = main or _main(keys)
    steps = {name: [{"stack": more}] if more else [] for name, more in stacks.items()}
    own: list[dict[str, Any]] = [*steps[main]]
    joined, actions[main] = [main], "main"
    for known in joined:  # It grows, so that a table can hang on one that was joined before.
        for name in [each for each in keys if each not in joined]:
            if (link := _link(keys[known], keys[name])) is None:
                continue
            before: list[dict[str, Any]] = [*steps[name]]
            if link.unique:
                joined.append(name)
            elif known == main:
                before.append({"summarise": {f"{name}_rows": "count()"}, "by": [*link.on.values()]})
            else:
                continue
            if name in actions:
                continue
            actions[name] = "join" if link.unique else "summarise"
            if before:
                recipes[f"{into}_{name}"] = {"table": name, "steps": before}
            same = all(name_key(here) == name_key(there) for here, there in link.on.items())
            on = list(link.on) if same else dict(link.on)
            own.append({"join": f"{into}_{name}" if before else name, "on": on})
    recipes[into] = {"table": main, "steps": own}
    return Proposal(recipes, {name: actions.get(name, "unlinked") for name in tables})


def same_columns(table: Table, other: Table) -> bool:
    """Whether two tables are alike enough to be stacked."""
    ours, theirs = (set(map(name_key, each.names)) for each in (table, other))
    return len(ours & theirs) >= 0.8 * len(ours | theirs)


def _main(keys: Mapping[str, _Keys]) -> str:
    longest, *others = keys
    for name in others:
        if _MEMBERS[0] <= keys[longest].table.rows / keys[name].table.rows <= _MEMBERS[1]:
            link = _link(keys[longest], keys[name])
            if link and link.unique:
                return name
    return longest


def _link(left: _Keys, right: _Keys) -> Link | None:
    theirs = {name_key(name): name for name in right.distinct}
    shared = {n: theirs[name_key(n)] for n in left.distinct if name_key(n) in theirs}
    # The first rows of two long tables may have few keys in common.
    enough = 0.5 if left.whole and right.whole else 0.001
    candidates = left.most_distinct(list(shared))
    on: dict[str, str] = {}
    best = None
    while candidates:
        trials = [_trial(left, right, on | {name: shared[name]}) for name in candidates]
        trials = [each for each in trials if each.link.matched >= enough]
        if not trials:
            break
        trial = max(trials, key=lambda each: (each.spread, each.link.matched))
        if best and trial.spread <= best.spread:
            break
        best, on = trial, dict(trial.link.on)
        if trial.spread == 1:
            return trial.link
        candidates = [name for name in candidates if name not in on]
    if best and best.spread > 0.95:  # A few repeats, which the join will name.
        return best.link
    return _link_by_values(left, right)


@dataclass(frozen=True)
class _Trial:
    """``spread`` is 1 where the keys tell the shorter table's rows apart."""

    link: Link
    spread: float
    covered: float


def _trial(left: _Keys, right: _Keys, on: dict[str, str]) -> _Trial:
    here, there = left.of(list(on)), right.of(list(on.values()))
    ours, theirs = here.drop_duplicates(), there.drop_duplicates()
    common, sizes = ours.isin(theirs).sum(), (len(ours), len(theirs))
    spreads = len(ours) / len(here), len(theirs) / len(there)
    unique = spreads[1] > 0.95 and spreads[1] >= spreads[0]
    return _Trial(Link(on, common / min(sizes), unique), max(spreads), common / max(sizes))


def _link_by_values(left: _Keys, right: _Keys) -> Link | None:
    """One column of each table, under different names, with mostly the same values."""
    trials = [
        _trial(left, right, {here: there})
        for here in left.most_distinct(list(left.distinct))
        for there in right.most_distinct(list(right.distinct))
        if 0.5 <= left.distinct[here] / right.distinct[there] <= 2
    ]
    fitting = [each for each in trials if each.spread == 1 and each.link.matched >= 0.8]
    return max(fitting, key=lambda each: each.covered).link if fitting else None
