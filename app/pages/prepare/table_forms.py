"""The forms of the steps that need no formula, and of a table's source."""

from __future__ import annotations

import contextlib
import functools
import itertools
import re
from typing import Any

from saecore import InputError
from saecore.analysis import Recipe, hints
from saecore.prepare import PreviewColumn, propose_keys
from saecore.tables import Table

from ...drafts.guessing import names_in
from ...drafts.preparing import Change, files_of, look
from ...drafts.settings import Draft, Setting
from ...drafts.sources import own_files, recipes_behind, set_files, spare_recipes
from ...drafts.step_words import kind_title
from ...locales import _, translate
from ...locales.typed import read_number, read_numbers, typed
from ..forms.values import entered_value, shown_value
from .conditions import values_of
from .sheet import Making, Sheet, named

_MOST_RECODED = 60


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value not in (None, "", [], {})}


def _other_tables(sheet: Sheet) -> dict[str, str]:
    """Those that this one can read without being made from itself."""
    recipes = sheet.draft["prepare"]
    free = (n for n in recipes if sheet.place.table not in recipes_behind(sheet.draft, [n]))
    return {name: " · ".join([name, *own_files(recipes[name])]) for name in free}


def join(sheet: Sheet) -> Making:
    tables = _other_tables(sheet)
    spare = next((name for name in spare_recipes(sheet.draft) if name in tables), None)
    hint = _("Every row here is kept once. To join another file, first add it on the left.")
    other = sheet.one(
        "join", _("Table"), tables, sheet.step.get("join", spare), live=True, hint=hint
    )
    theirs = named(look(sheet.project, sheet.draft, other).columns) if other in tables else {}
    stored = sheet.step.get("on") if other == sheet.step.get("join") else _proposed(sheet, other)
    pairs = list(stored.items()) if isinstance(stored, dict) else [(n, n) for n in names_in(stored)]
    on = {}
    for at in itertools.count() if other else ():
        here, there = pairs[at] if at < len(pairs) else (None, None)
        sheet.line()
        empty = _("No further key") if at else ""
        key = sheet.column(f"here {other} {at}", _("Key here"), here, live=True, empty=empty)
        if key:
            match = there if key == here else key if key in theirs else None
            label = _("Key in {table}", table=other)
            on[key] = sheet.one(f"there {other} {key}", label, theirs, match)
        elif at >= len(pairs):
            break
    sheet.line()
    brought = names_in(sheet.step.get("bring")) if other == sheet.step.get("join") else []
    bring = sheet.several(f"bring {other}", kind_title("bring"), theirs, brought, empty=_("All"))
    keys = list(on) if all(here == there for here, there in on.items()) else on
    return lambda: sheet.put([_given(join=other, on=keys, bring=bring)])


def _proposed(sheet: Sheet, other: str) -> dict[str, str]:
    """The keys that the two tables' own files suggest."""
    files = [_first_file(sheet, name) for name in (sheet.place.table, other) if other]
    link = propose_keys(files[0], files[1]) if len(files) == 2 and files[0] and files[1] else None
    return {a: b for a, b in link.on.items() if sheet.column_named(a)} if link else {}


def _first_file(sheet: Sheet, name: str) -> Table | None:
    known = name in sheet.draft["prepare"]
    return next(iter(files_of(sheet.project, sheet.draft, name).values()), None) if known else None


def stack(sheet: Sheet) -> Making:
    hint = _("Their rows go below, in the columns of the same name.")
    stored = names_in(sheet.step.get("stack"))
    tables = sheet.several("stack", _("Tables"), _other_tables(sheet), stored, hint=hint)
    return lambda: sheet.put([{"stack": tables}])


def recode(sheet: Sheet) -> Making:
    step = sheet.step
    columns = sheet.some_columns("recode", _("Columns"), names_in(step.get("recode")), live=True)
    ways = {
        "values": _("Give values new ones"),
        "bands": _("Put numbers in bands"),
        "missing_codes": _("Only mark codes as missing"),
    }
    way = sheet.one(
        "way", _("How"), ways, next((w for w in ways if w in step), "values"), live=True
    )
    stored = [_shown(code) for code in step.get("missing_codes", ())]
    title = kind_title("missing_codes")
    codes = sheet.typed("codes", title, stored, needed=way == "missing_codes")
    into = sheet.text(
        "into", kind_title("into"), step.get("into", ""), empty=_("Replace the values")
    )
    sheet.line()
    values, otherwise, bands, names = {}, "", "", list[str]()
    if way == "bands":
        hint = _("The lowest value of each band, such as 0; 15; 65.")
        bands = sheet.text("bands", kind_title("bands"), typed(step.get("bands")), hint=hint)
        stored = [_shown(name) for name in step.get("band_names", ())]
        names = sheet.typed("names", kind_title("band_names"), stored, needed=False)
    elif way == "values":
        values = _new_values(sheet, [c for c in map(sheet.column_named, columns) if c])
        kept = _shown(step.get("otherwise", ""))
        otherwise = sheet.text("otherwise", kind_title("otherwise"), kept, empty=_("Unchanged"))

    def make() -> Change:
        if way == "values" and not values:
            raise InputError("no-new-value", "Type the new value of at least one value.")
        made = _given(
            recode=columns,
            into=into,
            missing_codes=list(map(_code, codes)),
            values={old: _code(new) for old, new in values.items()},
            otherwise=_code(otherwise),
            bands=read_numbers(bands) if bands else None,
            band_names=list(map(_code, names)),
        )
        return sheet.put([made])

    return make


def _new_values(sheet: Sheet, columns: list[PreviewColumn]) -> dict[str, str]:
    stored = sheet.step.get("values", {})
    found = {value: text for c in columns for value, text in values_of(sheet, c)[0].items()}
    shown = {old: found.get(old, old) for old in [*list(found)[:_MOST_RECODED], *stored]}
    if len(found) > _MOST_RECODED:
        advice = _("Only the first {count} values are listed.", count=_MOST_RECODED)
        sheet.heading(kind_title("values"), advice)
    entries = {
        old: sheet.text(f"new {old}", label, _shown(stored.get(old, "")), empty=_("Unchanged"))
        for old, label in shown.items()
    }
    return {old: new for old, new in entries.items() if new}


def _shown(code: str | float) -> str:
    return code if isinstance(code, str) else typed(code)


def _code(text: str) -> str | float:
    """A number if it is typed as one. A code with leading zeros, or “0-14”, stays text."""
    if re.fullmatch(r"-?(?!0\d)[\d.,]+", text):
        with contextlib.suppress(InputError):
            number = read_number(text)
            return int(number) if number == int(number) else number
    return text


def rename(sheet: Sheet) -> Making:
    stored, names = list(sheet.step.get("rename", {}).items()), {}
    for at in itertools.count():
        old, new = stored[at] if at < len(stored) else (None, "")
        sheet.line()
        empty = _("Add one…") if at else ""
        if column := sheet.column(f"old {at}", _("Column"), old, live=True, empty=empty):
            names[column] = sheet.text(f"new {at}", _("New name"), new)
        elif at >= len(stored):
            break
    return lambda: sheet.put([{"rename": names}])


def _patterns(sheet: Sheet, name: str, stored: Any) -> list[str]:
    hint = _("Pick them, or type a pattern: * stands for any text.")
    return sheet.typed(name, _("Columns"), names_in(stored), named(sheet.columns), hint=hint)


def _choose_columns(kind: str, sheet: Sheet) -> Making:
    columns = _patterns(sheet, kind, sheet.step.get(kind))
    return lambda: sheet.put([{kind: columns}])


select = functools.partial(_choose_columns, "select")
drop = functools.partial(_choose_columns, "drop")


def to_rows(sheet: Sheet) -> Making:
    hint = _("It gets what tells the columns apart, such as the year in pop2010 and pop2011.")
    into = sheet.text("into", kind_title("into"), sheet.step.get("into", "year"), hint=hint)
    stored = list(sheet.step.get("to_rows", {}).items())
    counts = {str(count): str(count) for count in range(1, max(len(stored), 6) + 1)}
    count = sheet.one("sets", _("Sets of columns"), counts, str(len(stored) or 1), live=True)
    gathered: dict[str, Any] = {}
    for at in range(int(count) if count in counts else 1):
        name, columns = stored[at] if at < len(stored) else ("", None)
        sheet.line()
        chosen = _patterns(sheet, f"columns {at}", columns)
        name = sheet.text(f"name {at}", _("Name of the column"), name)
        gathered[name] = chosen[0] if len(chosen) == 1 else chosen
    return lambda: sheet.put([{"to_rows": gathered, "into": into}])


def source(sheet: Sheet) -> Making:
    """Which files a table starts from, and how they are read."""
    recipe, table = sheet.draft["prepare"][sheet.place.table], _first_file(sheet, sheet.place.table)
    files = own_files(recipe)
    if len(files) > 1:
        files = sheet.several("files", _("Files"), {file: file for file in files}, files)
    entries = {}
    for name, info in Recipe.model_fields.items():
        read = hints(info).place == "reading" and files and name != "dictionary"
        applies = table is None or name in table.reading or name in recipe
        if (read and applies) or name in ("source_column", "date_order"):
            setting = Setting(name, info)
            entries[setting] = _reading(sheet, setting, recipe.get(name), table)

    def change(draft: Draft) -> None:
        changed = draft["prepare"][sheet.place.table]
        if kept := [file for file in own_files(changed) if file in files]:
            set_files(changed, kept)
        for setting, entered in entries.items():
            setting.store(changed, entered_value(setting, None, entered) if entered else None)

    return lambda: change


def _reading(sheet: Sheet, setting: Setting, value: Any, table: Table | None) -> Any:
    name, label = setting.name, translate(setting.info.title or "")
    hint = translate(setting.info.description or "")
    choices = {str(value): translate(text) for value, text in setting.hints.choices.items()}
    choices |= {part: part for part in (table.choices.get(name, ()) if table else ())}
    if bool in setting.types:
        choices, value = {"true": _("Yes")}, "true" if value else None
        return sheet.one(name, label, choices, value, empty=_("No"), hint=hint)
    if choices:
        return sheet.one(name, label, choices, value, empty=_("Automatic"), hint=hint)
    shown = shown_value(setting, value)
    if isinstance(setting.default, list | dict):
        return sheet.typed(name, label, shown or (), needed=False, hint=hint)
    empty = _("None") if name == "source_column" else _("Automatic")
    return sheet.text(name, label, shown or "", empty=empty, hint=hint)
