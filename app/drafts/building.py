"""What model building needs of a draft: its variables, its analysis, and each step's findings."""

from __future__ import annotations

import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from saecore import Analysis, InputError, Message
from saecore.methods import METHODS
from saecore.results import Check, check_from_json, write_json
from saecore.tables import Column, Table, name_key

from .deprivations import has_welfare
from .files import opened_file
from .readiness import missing_columns
from .settings import Draft, value_at
from .sources import file_keys, recipes_in_use

if TYPE_CHECKING:
    from ..workspace import Project

_FILES = ("survey", "census", "tables", "boundaries", "codes")
_ROLES = (
    "area",
    "name",
    "welfare",
    "weight",
    "stratum",
    "cluster",
    "fpc",
    "period",
    "id",
    "levels",
)
_DEFINITIONS = ("pairs", "derived", "categorical")
_RULES = ("region", "candidates", "comparable_only", "entry", "stay", "max_vif", "drop_rows")
# The keys of [model] that a step's findings depend on; the fit depends on all.
_DEPENDS = {
    "compare": _DEFINITIONS,
    "suggest": (*_DEFINITIONS, *_RULES, "transform", "shift"),
    "alpha": (*_DEFINITIONS, "covariates", "regions", "entry", "stay", "max_vif", "transform"),
}


@dataclass(frozen=True)
class Offer:
    """The names that a draft's files and recipes offer, each with its label."""

    shared: dict[str, str]
    survey_only: dict[str, str]
    census_only: dict[str, str]
    of_areas: dict[str, str]
    derived: dict[str, str]

    @property
    def covariates(self) -> dict[str, str]:
        """Those that a unit-level model can use."""
        return self.shared | self.of_areas | self.derived


def offer(project: Project, draft: Draft) -> Offer:
    """A draft's variables, without the columns that have another role."""
    ours, theirs = _free_columns(project, draft, "survey"), _free_columns(project, draft, "census")
    tables = [key for key in file_keys(draft) if key.startswith("tables.")]
    of_areas = {
        n: label for key in tables for n, label in _free_columns(project, draft, key).items()
    }
    recipes = value_at(draft, "model.derived") or []
    for recipe in recipes:
        if recipe.get("only"):
            (ours if recipe["only"] == "survey" else theirs).setdefault(recipe["name"], "")
    pairs = {name_key(a): name_key(b) for a, b in (value_at(draft, "model.pairs") or {}).items()}
    partner = {name: pairs.get(name_key(name), name_key(name)) for name in ours}
    in_census = {name_key(name): label for name, label in theirs.items()}
    shared = {n: ours[n] or in_census[partner[n]] for n in ours if partner[n] in in_census}
    return Offer(
        shared,
        {name: label for name, label in ours.items() if name not in shared | of_areas},
        {name: label for name, label in theirs.items() if name_key(name) not in partner.values()},
        of_areas,
        {recipe["name"]: "" for recipe in recipes if not recipe.get("only")},
    )


def _free_columns(project: Project, draft: Draft, key: str) -> dict[str, str]:
    table = opened_file(project, draft, key)
    if not isinstance(table, Table):
        return {}
    lines = [draft.get("indicators") or {}, *(value_at(draft, "indicators.lines") or [])]
    roles = [
        *(value_at(draft, f"{key}.{role}") for role in _ROLES),
        *(e.get("line") for e in lines),
    ]
    taken = {
        name_key(name)
        for named in roles
        for name in (named if isinstance(named, list) else [named])
        if isinstance(name, str)
    }
    return {
        column.name: column.label
        for column in table.columns
        if name_key(column.name) not in taken
        and (key.startswith("tables") or not _is_id(column, table))
    }


def _is_id(column: Column, table: Table) -> bool:
    return column.distinct == table.rows and not any("." in text for text in column.examples)


def settings_for(step: str, draft: Draft) -> Draft:
    """The part of a draft that a step works from, as an analysis."""
    model = draft.get("model") or {}
    if step != "fit":
        model = {key: model[key] for key in _DEPENDS[step] if key in model}
    keys = [*_FILES, "seed", "indicators"] if step == "fit" else [*_FILES, "seed"]
    # Without welfare, covariates are chosen to explain the deprivations' score.
    keys += ["deprivations"] if step == "fit" or not has_welfare(draft) else []
    methods = [name for name in draft.get("methods", ()) if METHODS[name].family == "unit"]
    sections = {key: draft[key] for key in keys if draft.get(key)}
    recipes = recipes_in_use(sections | {"prepare": draft.get("prepare")})
    return {
        **sections,
        **({"prepare": recipes} if recipes else {}),
        "methods": methods[:1] if step == "fit" and methods else ["census-eb"],
        "model": model,
    }


def analysis_of(project: Project, settings: Draft) -> Analysis:
    """Validated settings; a column that is not chosen yet is named as the forms name it."""
    for lacking in missing_columns(settings):
        raise InputError("data-incomplete", "{fault} Go back to Data.", fault=lacking)
    return project.analysis(settings)


@dataclass(frozen=True)
class BuildingPayload:
    """A step's job: its ``settings_for``, and the arguments of ``run_step``."""

    step: str
    settings: Draft
    names: Sequence[str] = ()
    within: str | None = None
    method: str | None = None


@dataclass(frozen=True)
class Findings:
    """What a step last found. ``stale`` says that its ``settings`` have changed since."""

    checks: tuple[Check, ...]
    warnings: tuple[Message, ...]
    details: dict[str, Any]
    settings: Draft
    stale: bool


def save_findings(project: Project, step: str, **findings: Any) -> None:
    """Keep a step's ``settings``, ``checks``, ``warnings`` and ``details``, for the screen."""
    path = _path(project, step)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(uuid.uuid4().hex)
    write_json(findings, partial)
    partial.replace(path)


def findings_of(project: Project, step: str) -> Findings | None:
    """What ``save_findings`` kept, if anything."""
    try:
        stored = json.loads(_path(project, step).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return Findings(
        tuple(map(check_from_json, stored["checks"])),
        tuple(map(Message.from_dict, stored["warnings"])),
        stored["details"],
        stored["settings"],
        stored["settings"] != settings_for(step, project.draft),
    )


def _path(project: Project, step: str) -> Path:
    return project.cache / "building" / f"{step}-1.json"
