"""The common cases: a few questions that write their steps, and choose the columns that result."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

from saecore import InputError
from saecore.messages import examples
from saecore.prepare import Preview, count_events, keep_rows, to_households

from ...drafts.editing import store
from ...drafts.files import source_of
from ...drafts.guessing import name_rank, names_in
from ...drafts.preparing import Change, look
from ...drafts.readiness import title_of
from ...drafts.settings import Draft, settings_in, value_at
from ...drafts.sources import give_recipe
from ...locales import _, say
from ...locales.typed import read_numbers, typed
from .conditions import Formula, ask_condition, ask_conditions
from .place import steps_of
from .sheet import Making, Sheet, named

PARTNER = {"survey": "census", "census": "survey"}
_AGE_BANDS = [0, 15, 30, 45, 60]


def some_rows(sheet: Sheet) -> Making:
    """Keep only some rows."""
    steps = steps_of(sheet.draft, sheet.place.table)
    counted = [at for at, step in enumerate(steps) if "summarise" in step]
    at = counted[0] if counted and sheet.place.key == "counts" else len(steps)
    if at < len(steps):  # The events are chosen before they are counted.
        sheet.table = look(sheet.project, sheet.draft, sheet.place.table, at)
    tests = ask_conditions(sheet, "keep", needed=True)
    return lambda: sheet.put(keep_rows(*(test() for test in tests)), at)


def events(sheet: Sheet) -> Making:
    """One row per event."""
    section = value_at(sheet.draft, sheet.place.key)
    codes = names_in(section.get("area"))
    area = sheet.column("area", say(title_of("counts.area")), codes[0] if codes else None)
    hint = _("If a row can stand for several, choose the column that says how many.")
    guessed = sheet.guess("victims")
    victims = sheet.column("victims", _("Add up"), guessed, empty=_("Count the rows"), hint=hint)
    guessed = sheet.guess("date") or section.get("period")
    date = sheet.column("date", _("Date or year"), guessed, live=True, empty=_("All together"))
    spans = {"year": _("Year"), "month": _("Month")}
    monthly = bool(date) and sheet.one("span", _("Count by"), spans, "year") == "month"
    sheet.heading(
        _("Which events"),
        _("For example some causes of death. If you keep one region, do so in the population too."),
    )
    only = ask_conditions(sheet, "only")
    sheet.heading(_("By sex or age"), _("The population file needs groups of the same names."))
    groups = sheet.some_columns("groups", _("Groups"), live=True, empty=_("None"))
    age = sheet.column("age", _("Age in years"), live=True, empty=_("None"))
    hint = _("The lowest value of each band, such as 0; 15; 65.")
    bands = sheet.text("bands", _("Bands"), typed(_AGE_BANDS), hint=hint) if age else ""
    uses = {"group": _("Rates for each group"), "strata": _("Standardised risks")}
    use = sheet.one("use", _("They are for"), uses, "group") if groups or age else ""

    def make() -> Change:
        steps, keys = count_events(
            [area, *codes[1:]] if codes[:1] == [area] and codes[1:] else area,
            victims=victims,
            date=date,
            monthly=monthly,
            only=[test() for test in only],
            groups=groups,
            age=age,
            age_bands=read_numbers(bands) if age else (),
            standardise=use == "strata",
        )
        gone = [s.name for s in settings_in("counts") if s.hints.column and s.name != "levels"]

        def change(draft: Draft) -> None:
            sheet.put(steps)(draft)
            for name, value in (dict.fromkeys(gone) | keys).items():
                store(draft, f"counts.{name}", value)

        return change

    return make


def persons(sheet: Sheet) -> Making:
    """Rows are persons."""
    key, section = sheet.place.key, value_at(sheet.draft, sheet.place.key)
    hint = _("The column, or columns, that a household's members share and no other has.")
    keys = sheet.some_columns("keys", _("Household id"), _ids(sheet), live=True, hint=hint)
    if not keys or sheet.table is None or not all(map(sheet.column_named, keys)):
        return lambda: sheet.put([])
    shared = sheet.table.shared_within(keys)
    welfare = [n for n in names_in(section.get("welfare")) if n not in (*shared, *keys)]
    hint = _("Such as each member's income.")
    totals = sheet.some_columns(f"totals {keys}", _("Add up"), welfare, empty=_("None"), hint=hint)
    sheet.heading(_("The head of the household"), _("Without a condition, it is the first member."))
    head = ask_condition(sheet, "head", _("The head is where"), sheet.guess("relation"))
    sheet.line()
    personal = [name for role in ("age", "sex") if (name := sheet.guess(role))]
    of_head = sheet.some_columns("of head", _("The head's values"), personal, empty=_("None"))
    sheet.heading(_("Shares and numbers of members"), _("Such as children, or those who work."))
    members = _members(sheet)
    sheet.heading(_("The household's own columns"), _("They are taken from the first member."))
    same = sheet.some_columns(f"same {keys}", _("Columns"), shared, empty=_("None"))
    partner = _partner(sheet, keys)

    table = sheet.table

    def make() -> Change:
        if table.is_unique(keys):
            raise InputError(
                "already-households",
                "No two rows share {columns}, so every household would have one member. Choose "
                "the household's id, or cancel if the rows are households already.",
                columns=examples(keys),
            )
        choices = {
            "head": head() if head else None,
            "counts": {name: test() for kind, name, test in members if kind == "count"},
            "shares": {name: test() for kind, name, test in members if kind == "share"},
        }

        def change(draft: Draft) -> None:
            _gather(draft, key, keys, same, totals, of_head=of_head, **choices)
            if partner:
                other, theirs = partner
                has = [column.name for column in other.columns]
                added, heads = ([n for n in names if n in has] for names in (totals, of_head))
                alike = other.shared_within(theirs)
                _gather(draft, PARTNER[key], theirs, alike, added, of_head=heads, **choices)

        return change

    return make


def _ids(sheet: Sheet) -> list[str]:
    return [column.name for column in sheet.columns if name_rank(column, "household") == 0]


def _members(sheet: Sheet) -> list[tuple[str, str, Formula]]:
    kinds = {"share": _("Share of members"), "count": _("Number of members")}
    found = []
    for at in itertools.count():
        sheet.line()
        kind = sheet.one(f"kind {at}", _("Summary"), kinds, live=True, empty=_("Add one…"))
        if not kind:
            break
        name = sheet.text(f"name {at}", _("Name of the column"))
        sheet.line()
        found.append((kind, name, ask_condition(sheet, f"if {at}", _("Where"), needed=True) or str))
    return found


def _partner(sheet: Sheet, keys: list[str]) -> tuple[Preview, list[str]] | None:
    """The census's rows and household id, if it is to get the same steps; or the survey's."""
    other = PARTNER.get(sheet.place.key)
    if other is None or source_of(other, sheet.draft) not in sheet.draft:
        return None
    title, name = say(title_of(other)), give_recipe(sheet.draft, other)
    if any("summarise" in step for step in steps_of(sheet.draft, name)):
        return None
    sheet.heading(title, _("A model needs the same columns in survey and census."))
    ways = {"same": _("Its rows are persons too: do the same")}
    if not sheet.one("partner", title, ways, live=True, empty=_("Leave it as it is")):
        return None
    table = look(sheet.project, sheet.draft, name)
    theirs = named(table.columns)
    guessed = keys if set(keys) <= theirs.keys() else _ids(replace(sheet, table=table))
    return table, sheet.several("partner keys", _("Its household id"), theirs, guessed)


def _gather(
    draft: Draft, key: str, keys: list[str], same: list[str], totals: list[str], **choices: Any
) -> None:
    """Add the step to a section's recipe. Every column that has a role stays."""
    section, recipe = value_at(draft, key), draft.setdefault("prepare", {})
    recipe = recipe[give_recipe(draft, key)]
    roles = [s for s in settings_in(key) if s.hints.column and s.name != "size"]
    needed = [name for setting in roles for name in names_in(setting.value(draft))]
    made = ["persons", *choices["counts"], *choices["shares"]]
    for name in (
        each for each in made if each in (*keys, *needed, *totals) or made.count(each) > 1
    ):
        raise InputError(
            "name-taken", "Two columns would be called “{name}”. Choose another name.", name=name
        )
    kept = [name for name in dict.fromkeys([*needed, *same]) if name not in (*totals, *made)]
    recipe.setdefault("steps", []).extend(to_households(keys, same=kept, totals=totals, **choices))
    store(draft, f"{key}.size", "persons")
    if key == "survey" and section.get("welfare") in totals:
        store(draft, "survey.welfare_per", "household")
