"""How a setting is declared: once, for the analysis file, the dashboard's forms and the docs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

REQUIRED: Any = ...


class Section(BaseModel):
    """A table of the analysis file. A key is written as its attribute is."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Hints:
    """What a form needs to know of a setting beyond its type. See ``setting``."""

    column: Literal["any", "number"] | None = None
    of: str | None = None
    choices: Mapping[Any, str] = field(default_factory=dict)
    methods: tuple[str, ...] = ()
    place: Literal["main", "expert", "reading", "none"] = "main"
    required_unless: str | None = None


_NO_HINTS = Hints(place="none")


def setting(
    default: Any,
    title: str,
    description: str,
    *,
    column: Literal["any", "number"] | None = None,
    of: str | None = None,
    choices: Mapping[Any, str] | None = None,
    methods: tuple[str, ...] = (),
    place: Literal["main", "expert", "reading", "none"] = "main",
    required_unless: str | None = None,
    **limits: Any,
) -> Any:
    """Declare a setting. Title, description and choice labels are translated without ``N_``.

    Parameters
    ----------
    default
        The value when the key is absent, or ``REQUIRED``.
    title, description
        A form's label and a line of help; the description also goes into the docs.
    column
        Set where the text (or each text of a list) names a column, and says of which kind.
    of
        Whose columns: a section such as ``"census"``, or ``"covariates"`` for all that a model can
        use. By default the section's own file.
    choices
        A label for each value on offer.
    methods
        Who heeds the setting: names of methods or of families, or the traits ``"covariates"`` and
        ``"neighbours"`` of their rows. A form shows it only with such a method. Empty: all.
    place
        In a form: in view, folded under expert options, with a file's preview, or not at all.
    required_unless
        The section without which a setting that has a default is required all the same.
    **limits
        Pydantic's constraints, such as ``ge=0``.
    """
    info = Field(default, title=title, description=description, **limits)
    info.metadata.append(Hints(column, of, choices or {}, methods, place, required_unless))
    return info


def hints(info: FieldInfo) -> Hints:
    """The hints that ``setting`` attached."""
    return next((item for item in info.metadata if isinstance(item, Hints)), _NO_HINTS)
