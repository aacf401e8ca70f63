"""The panel of multidimensional poverty: deprivations, their weights and the cutoff."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, MATCH, Input, Output, ctx, html, set_props

from saecore import InputError
from saecore.analysis import exact_weights
from saecore.tables import name_key

from ...drafts import deprivations
from ...drafts.settings import put_at, setting_at, value_at
from ...locales import _, say, translate
from ...locales.typed import read_number, typed
from ...workspace import Project
from ..callbacks import callback, clicked, notify, refresh, signal
from ..forms import Form
from ..forms.options import grouped
from ..widgets import Component, actions, button, card, grid, narrow_button, notice

_KEY = "deprivations"
_WEIGHTS, _CUTOFF, _MODELLED = (f"{_KEY}.{name}" for name in ("weights", "cutoff", "modelled"))
_ORDER = ["label", "input", "error", "description"]


def deprivations_card(form: Form) -> Component:
    """Nothing, unless one of its indicators is chosen or the survey has no welfare."""
    info, draft = setting_at(_KEY).info, form.draft
    title, lead = translate(info.title or ""), translate(info.description or "")
    if _KEY not in draft:
        if not form.columns("survey") or deprivations.has_welfare(draft):
            return None
        return card(title, narrow_button(_("Turn on"), {"deprivations": "on"}), lead=lead)
    weights = value_at(draft, _WEIGHTS) or {}
    in_census = [name for name in weights if _in_census(form, name)]
    fields = [
        _share(
            {"deprivation-share": place, "column": name},
            weight,
            _("Weight of {column}", column=name),
            _source(form, name, name in in_census),
        )
        for place, (name, weight) in enumerate(weights.items())
    ]
    cutoff = setting_at(_CUTOFF)
    rules = [_share({"deprivation-share": -1, "column": ""}, cutoff.value(draft), *_words(_CUTOFF))]
    if in_census:
        rules.append(_picker("modelled", value_at(draft, _MODELLED), in_census, *_words(_MODELLED)))
    columns = _picker(
        "weights",
        list(weights),
        _columns(form, list(weights)),
        _("Deprivations"),
        _("Columns with 1 for deprived and 0 for not. A prepared table can make one from income."),
    )
    return card(
        title,
        columns,
        grid(fields),
        html.Div(_verdict(weights), id="weights-verdict"),
        grid(rules),
        actions(
            button(_("Make the weights equal"), {"deprivations": "equal"}) if weights else None,
            button(_("Turn off"), {"deprivations": "off"}),
        ),
        lead=lead,
        id="deprivations",
    )


def _words(key: str) -> tuple[str, str]:
    info = setting_at(key).info
    return translate(info.title or ""), translate(info.description or "")


def _in_census(form: Form, name: str) -> bool:
    theirs = (value_at(form.draft, "model.pairs") or {}).get(name, name)
    return name_key(theirs) in (name_key(column.name) for column in form.columns("census"))


def _source(form: Form, name: str, in_census: bool) -> str:
    if not form.columns("census"):
        return ""
    kept = in_census and name not in (value_at(form.draft, _MODELLED) or ())
    return _("Taken from the census.") if kept else _("Predicted from the survey.")


def _columns(form: Form, chosen: list[str]) -> Any:
    columns = form.columns("survey")
    flags = [
        column.name
        for column in columns
        if column.kind == "number"
        and {column.minimum, column.maximum} <= {0, 1}
        and column.distinct <= 2
    ]
    groups = {
        _("Columns of 0 and 1"): flags,
        _("Other columns"): [column.name for column in columns],
        _("Derived variables"): form.derived_names(),
        "": chosen,
    }
    return grouped((heading, {name: name for name in names}) for heading, names in groups.items())


def _picker(key: str, chosen: list[str] | None, data: Any, label: str, hint: str) -> Component:
    return dmc.MultiSelect(
        id={"deprivation-list": key},
        value=chosen or [],
        data=data,
        label=label,
        description=hint,
        searchable=True,
        nothingFoundMessage=_("Nothing found"),
        inputWrapperOrder=_ORDER,
    )


def _share(identity: dict[str, Any], value: float, label: str, hint: str) -> Component:
    return dmc.TextInput(
        id=identity,
        value=written_share(value),
        label=label,
        description=hint,
        debounce=True,
        inputWrapperOrder=_ORDER,
    )


def written_share(value: float) -> str:
    """As a decimal, or as a fraction such as 1/6 where no short decimal is exact."""
    near = Fraction(value).limit_denominator(200)
    return str(near) if float(near) == value != round(value, 4) else typed(value)


def read_share(text: str) -> float:
    """A share typed as 0.25, 25% or 1/4."""
    top, slash, bottom = text.partition("/")
    divisor = read_number(bottom) if slash else 100 if "%" in text else 1
    if not (divisor > 0 and 0 < (share := read_number(top) / divisor) <= 1):
        raise InputError("not-a-share", "Give a share above 0 and at most 1, such as 1/6 or 25%.")
    return share


def _verdict(weights: dict[str, float]) -> Component:
    if not weights:
        return None
    try:
        exact_weights(weights)
    except InputError as error:
        return notice(error.message, "warning")
    return html.P(
        _("The weights add up to 1. You can type one as 1/6 or as 25%."), className="hint"
    )


@callback(Input({"deprivations": ALL}, "n_clicks"), right="edit")
def press(project: Project, _clicks: Any) -> None:
    if (identity := clicked()) is None:
        return
    with project.edit_draft() as draft:
        if identity["deprivations"] == "equal":
            deprivations.choose(draft, list(value_at(draft, _WEIGHTS) or {}), equal=True)
        else:
            deprivations.switch(draft, on=identity["deprivations"] == "on")
    refresh()


@callback(
    Output({"deprivation-list": MATCH}, "error"),
    Input({"deprivation-list": MATCH}, "value"),
    right="edit",
)
def pick(project: Project, chosen: list[str] | None) -> None:
    with project.edit_draft() as draft:
        if ctx.outputs_list["id"]["deprivation-list"] == "modelled":
            deprivations.hide(draft, chosen or [])
        else:
            deprivations.choose(draft, chosen or [])
    refresh()


@callback(
    Output({"deprivation-share": MATCH, "column": MATCH}, "error"),
    Input({"deprivation-share": MATCH, "column": MATCH}, "value"),
    right="edit",
)
def enter_share(project: Project, text: str | None) -> None:
    column = ctx.outputs_list["id"]["column"]
    try:
        share = read_share(text or "")
    except InputError as error:
        # The field goes back to what is stored, which is what a run would use.
        notify(say(error.message), failed=True)
        refresh()
        return
    with project.edit_draft() as draft:
        weights = value_at(draft, _WEIGHTS) or {}
        if not column:
            setting_at(_CUTOFF).store(draft, share)
        elif column in weights:
            put_at(draft, _WEIGHTS, weights := {**weights, column: share})
    set_props("weights-verdict", {"children": _verdict(weights)})
    signal("draft-changed", key=_WEIGHTS if column else _CUTOFF)
