"""A form that is drawn and read by one function.

That function asks a ``Sheet`` its questions in order. Each adds a control and gives the answer so
far, so later questions can depend on earlier ones. It returns what Apply is to do.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import dash_mantine_components as dmc
from dash import html

from saecore.prepare import FUNCTIONS, Preview, PreviewColumn, quote_name

from ...drafts.guessing import by_name
from ...drafts.preparing import Change
from ...drafts.settings import Draft
from ...locales import _
from ...workspace import Project
from ..widgets import Component, grid
from .place import EDIT, Place, steps_of

Steps = list[dict[str, Any]]
# Called on Apply only, so it may raise ``InputError`` for an entry that makes no sense.
Making = Callable[[], Change]


@dataclass
class Sheet:
    """``table`` is what the step will be applied to, unless that cannot be had."""

    project: Project
    draft: Draft
    place: Place
    table: Preview | None
    answers: Mapping[str, Any] = field(default_factory=dict)
    lacking: list[str] = field(default_factory=list)
    live: dict[str, Any] = field(default_factory=dict)
    _parts: list[Component | list[Component]] = field(default_factory=list)

    @property
    def step(self) -> dict[str, Any]:
        """The step that is being edited; empty for a new one."""
        editing = self.place.form == EDIT and self.place.step
        return steps_of(self.draft, self.place.table)[self.place.step - 1] if editing else {}

    @property
    def columns(self) -> Sequence[PreviewColumn]:
        return self.table.columns if self.table else ()

    def column_named(self, name: str | None) -> PreviewColumn | None:
        return next((column for column in self.columns if column.name == name), None)

    def guess(self, role: str) -> str | None:
        """The column whose name suits a role."""
        return by_name(self.columns, role)

    def put(self, steps: Steps, at: int | None = None) -> Change:
        """The change that puts steps after the chosen one, or in place of the edited one."""
        end = self.place.step if at is None else at
        start = end - bool(self.step)

        def change(draft: Draft) -> None:
            draft["prepare"][self.place.table].setdefault("steps", [])[start:end] = steps

        return change

    # The layout

    def drawn(self) -> list[Component]:
        parts = (part for part in self._parts if part != [])
        return [grid(part) if isinstance(part, list) else part for part in parts]

    def line(self) -> None:
        """Start a row of controls."""
        self._parts.append([])

    def heading(self, title: str, advice: str = "") -> None:
        """Start a part of the form; without a title, only a rule stands above it."""
        words = [html.H3(title), html.P(advice, className="hint")] if title else None
        self._parts.append(html.Div(words, className="ask-heading"))

    def _add(self, control: Component) -> None:
        if not self._parts or not isinstance(self._parts[-1], list):
            self.line()
        self._parts[-1].append(control)

    def _asked(
        self, name: str, label: str, default: Any, live: bool, needed: bool, hint: str
    ) -> dict[str, Any]:
        """A control's properties. A name may hold a column's, which is no fit text for an id."""
        short = hashlib.sha256(name.encode()).hexdigest()[:12]
        value = self.answers.get(short, default)
        if needed and not (value.strip() if isinstance(value, str) else value):
            self.lacking.append(label)
        if live:
            self.live[short] = value
        return {
            "id": {"ask": short, "live": live},
            "label": label,
            "value": value,
            "description": hint or None,
            "inputWrapperOrder": ["label", "input", "error", "description"],
        }

    # The questions. A ``live`` one draws the form again when it is answered.

    def one(
        self,
        name: str,
        label: str,
        choices: Mapping[str, str],
        default: str | None = None,
        *,
        live: bool = False,
        empty: str = "",
        hint: str = "",
    ) -> str:
        """One choice. It is needed unless ``empty`` says what no choice means."""
        props = self._asked(name, label, default, live, not empty, hint)
        chosen = props["value"]
        select = dmc.Select(
            data=_data(choices, [chosen] if chosen else []),
            searchable=len(choices) > 12,
            allowDeselect=False,
            clearable=bool(empty),
            clearButtonProps={"aria-label": _("Clear")},
            placeholder=empty or _("Choose…"),
            nothingFoundMessage=_("Nothing found"),
            **props,
        )
        self._add(select)
        return str(chosen or "")

    def several(
        self,
        name: str,
        label: str,
        choices: Mapping[str, str],
        default: Sequence[str] = (),
        *,
        live: bool = False,
        empty: str = "",
        hint: str = "",
    ) -> list[str]:
        props = self._asked(name, label, list(default), live, not empty, hint)
        chosen = list(props["value"] or ())
        select = dmc.MultiSelect(
            data=_data(choices, chosen),
            searchable=True,
            placeholder="" if chosen else empty or _("Choose…"),
            nothingFoundMessage=_("Nothing found"),
            **props,
        )
        self._add(html.Div(select, className="full many") if len(default) > 4 else select)
        return chosen

    def typed(
        self,
        name: str,
        label: str,
        default: Sequence[str] = (),
        offered: Iterable[str] = (),
        *,
        needed: bool = True,
        hint: str = "",
    ) -> list[str]:
        """Several texts, typed or picked."""
        props = self._asked(name, label, list(default), False, needed, hint)
        invitation = _("Type one, then press Enter")
        data = list(dict.fromkeys(offered))
        self._add(dmc.TagsInput(data=data, splitChars=[";"], placeholder=invitation, **props))
        return [text.strip() for text in props["value"] or () if text.strip()]

    def text(
        self, name: str, label: str, default: str = "", *, empty: str = "", hint: str = ""
    ) -> str:
        props = self._asked(name, label, default, False, not empty, hint)
        self._add(dmc.TextInput(placeholder=empty, **props))
        return str(props["value"] or "").strip()

    def suggested(self, name: str, label: str, default: str = "", hint: str = "") -> str:
        """A text, for which the columns are on offer."""
        props = self._asked(name, label, default, False, True, hint)
        self._add(dmc.Autocomplete(data=list(named(self.columns)), **props))
        return str(props["value"] or "").strip()

    def column(self, name: str, label: str, default: str | None = None, **options: Any) -> str:
        return self.one(name, label, named(self.columns), default, **options)

    def some_columns(
        self, name: str, label: str, default: Sequence[str] = (), **options: Any
    ) -> list[str]:
        return self.several(name, label, named(self.columns), default, **options)

    def formula(
        self, name: str, default: str = "", functions: Iterable[str] = (), hint: str = ""
    ) -> str:
        """A typed formula, with menus that insert at the cursor (``assets/prepare.js``)."""
        props = self._asked(name, _("Formula"), default, False, True, hint)
        usages = [*functions, *(signature.usage for signature in FUNCTIONS.values())]
        menus = [
            _inserting(
                _("Insert a column"), {quote_name(n): t for n, t in named(self.columns).items()}
            ),
            _inserting(_("Insert a function"), {f"{u.partition('(')[0]}()": u for u in usages}),
        ]
        box = dmc.Textarea(autosize=True, minRows=2, spellCheck=False, **props)
        self._add(html.Div([box, html.Div(menus, className="actions")], className="full formula"))
        return str(props["value"] or "").strip()


def named(columns: Iterable[PreviewColumn]) -> dict[str, str]:
    """Columns as choices."""
    return {c.name: f"{c.name} · {c.label}" if c.label else c.name for c in columns}


def _data(choices: Mapping[str, str], chosen: Iterable[str]) -> list[dict[str, str]]:
    every = {**choices, **{value: value for value in chosen if value not in choices}}
    return [{"value": value, "label": label} for value, label in every.items()]


def _inserting(title: str, texts: Mapping[str, str]) -> Component:
    options = [html.Option(label, value=text) for text, label in {"": title, **texts}.items()]
    return html.Select(options, className="inserting", **{"aria-label": title})
