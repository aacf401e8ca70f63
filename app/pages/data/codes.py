"""Levels within the area codes and codes that changed: their form, and what the page proposes."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

from dash import ALL, Input, html
from pydantic import ValidationError

from saecore.analysis import Codes, DigitLevel, Merges
from saecore.geography import Geography, Remedy
from saecore.messages import examples
from saecore.tables import name_key

from ...drafts.editing import change
from ...drafts.files import as_section
from ...drafts.guessing import by_name
from ...drafts.settings import put_at, settings_in, value_at
from ...drafts.sources import file_keys
from ...locales import _
from ...workspace import Project
from ..callbacks import callback, clicked, notify, refresh
from ..forms import Form
from ..forms.sections import entry
from ..widgets import Component, collapsible, narrow_button, notice


def codes_form(form: Form) -> Component:
    """The settings of ``[codes]``, folded away until they are used."""
    jobs = any("codes." in job.kind for job in form.project.active_jobs())
    return collapsible(
        _("Levels and changed codes"),
        *(entry(form, setting) for setting in settings_in("codes")),
        opened=jobs or any((form.draft.get("codes") or {}).values()),
    )


def chosen_codes(form: Form) -> Codes:
    """``[codes]`` without what is not filled in yet."""
    levels, merges = [], None
    for given in value_at(form.draft, "codes.levels") or []:
        with contextlib.suppress(ValidationError):
            levels.append(DigitLevel.model_validate(given))
    if form.file("codes.merges"):
        with contextlib.suppress(ValidationError):
            merges = as_section(form.project, Merges, value_at(form.draft, "codes.merges"))
    return Codes(levels=tuple(levels), merges=merges)


def remedy_buttons(form: Form, remedies: tuple[Remedy, ...]) -> Iterator[Component]:
    """A button for each setting that a message of the match names."""
    for (section, setting), value in {(r.section, r.setting): r.value for r in remedies}.items():
        file = getattr(form.file(section), "name", "")
        if setting == "area_labels":
            label = _("Match {file} by its value labels", file=file)
        else:
            label = _("Use the first {digits} digits in {file}", digits=value, file=file)
        yield narrow_button(label, {"remedy": setting, "of": section, "value": int(value)})


def digit_levels(form: Form, places: Geography, codes: Codes) -> Iterator[Component]:
    """What each level of first digits gives, and those that the codes suggest."""
    for level in codes.levels:
        found = _parents(places, level.digits)
        text = _(
            "Areas of the level “{level}”: {count:,} ({examples}).",
            level=level.name,
            count=len(found),
            examples=examples(found),
        )
        yield html.P(text, className="hint")
    named = set(map(name_key, form.levels()))
    sizes = {column.distinct for column in _columns(form) if name_key(column.name) in named}
    for digits in places.nested_digits:
        found = _parents(places, digits)
        if places.coarse or len(found) in sizes or digits in [one.digits for one in codes.levels]:
            continue
        text = _(
            "The first {digits} digits of the codes look like those of {count:,} larger areas "
            "({examples}). You can get results for these too.",
            digits=digits,
            count=len(found),
            examples=examples(found, 3),
        )
        add = narrow_button(_("Add this level"), {"digit-level": digits})
        yield notice(html.Div([html.P(text), add], className="stack"))


def _parents(places: Geography, digits: int) -> list[str]:
    return sorted(set(places.first_digits(digits)) - {""})


def _columns(form: Form) -> list[Any]:
    return [column for key in file_keys(form.draft) for column in form.columns(key)]


@callback(Input({"remedy": ALL, "of": ALL, "value": ALL}, "n_clicks"), right="edit")
def apply_remedy(project: Project, _clicks: Any) -> None:
    identity = clicked()
    if identity and identity["remedy"] in ("area_digits", "area_labels"):
        if identity["of"] in file_keys(project.draft):
            change(project, {f"{identity['of']}.{identity['remedy']}": identity["value"]})
        refresh()


@callback(Input({"digit-level": ALL}, "n_clicks"), right="edit")
def add_digit_level(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) is None:
        return
    form = Form(project)
    taken = set(map(name_key, [*form.levels(), *(column.name for column in _columns(form))]))
    numbered = (f"{_('Region')} {number}" for number in itertools.count(2))
    name = next(n for n in itertools.chain([_("Region")], numbered) if name_key(n) not in taken)
    level = DigitLevel(name=name, digits=identity["digit-level"])
    with project.edit_draft() as draft:
        levels = value_at(draft, "codes.levels") or []
        if all(each.get("digits") != level.digits for each in levels):
            put_at(draft, f"codes.levels.{len(levels)}", level.model_dump())
        if "areas" in draft and "population" not in draft["areas"] and (people := _people(form)):
            put_at(draft, "areas.population", people)
            notify(
                _("Areas are added up by their population, “{column}”. Check it.", column=people)
            )
    refresh()


def _people(form: Form) -> str | None:
    """The likeliest column of populations: whole numbers, under the plainest name."""
    counts = [column for column in _columns(form) if getattr(column, "whole", False)]
    return by_name(sorted(counts, key=lambda column: len(column.name)), "population")
