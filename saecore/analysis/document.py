"""The whole analysis, and its TOML form."""

from __future__ import annotations

import copy
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError

from ..messages import InputError
from .area import Areas, Benchmark
from .base import REQUIRED, Section, hints, setting
from .deprivations import Deprivations
from .evaluation import Evaluation, Truth
from .faults import explain, missing_key
from .files import InputFile
from .geography import Boundaries, Codes
from .indicators import Indicators
from .logo import embedded_logo
from .model import MODEL_METHODS, Model
from .prepare import Preparation, Recipe, in_order, recipes_setting
from .presentation import MapStyle, Quality, Sharing
from .rates import RATE_METHODS, Counts, Neighbours, Population, Rates
from .records import Census, CovariateTable, Survey
from .review import Review

FORMAT_VERSION = 1
Document = TypeVar("Document", "Analysis", Preparation)


class Analysis(Section):
    """A frozen, validated description of one job.

    Build one with ``from_toml`` or ``from_dict``; both raise ``InputError`` for a bad setting.
    """

    version: int = setting(FORMAT_VERSION, "Version", "The file's format.", place="none", ge=1)
    methods: tuple[str, ...] = setting(
        REQUIRED, "Methods", "The methods to run.", place="none", min_length=1
    )
    seed: int = setting(
        1, "Random seed", "The same seed gives the same numbers.", place="expert", ge=0, lt=2**63
    )

    prepare: dict[str, Recipe] = recipes_setting()
    survey: Survey | None = setting(
        None, "Survey", "Households or persons, with their income or consumption."
    )
    census: Census | None = setting(
        None, "Census", "Every household or person, with variables that the survey also has."
    )
    areas: Areas | None = setting(
        None, "Direct estimates", "A row for each area, with its estimate, variance and covariates."
    )
    counts: Counts | None = setting(
        None, "Counts", "Events by area, such as homicides, and the population."
    )
    population: Population | None = setting(
        None, "Population", "Only needed if the file of counts lacks the population."
    )
    truth: Truth | None = setting(
        None,
        "Population with true welfare",
        "For the laboratory: a census with incomes, or a large survey taken as a population.",
    )
    boundaries: Boundaries | None = setting(
        None, "Boundaries", "The outlines of the areas. Without them you get tables but no map."
    )
    tables: tuple[CovariateTable, ...] = setting(
        (), "Area tables", "Further figures by area, to use as covariates."
    )
    codes: Codes = setting(
        Codes(), "Area codes", "Levels within the codes, and codes that changed over the years."
    )
    indicators: Indicators = setting(
        Indicators(), "Indicators and poverty line", "What to estimate."
    )
    deprivations: Deprivations | None = setting(
        None,
        "Multidimensional poverty",
        "Count as poor those who are deprived in several things at once. It needs no income.",
    )
    model: Model = setting(
        Model(), "Model", "The covariates, and how the model is fitted.", methods=("covariates",)
    )
    benchmark: Benchmark | None = setting(
        None,
        "Benchmarking",
        "Adjust the estimates so that they add up to the survey's or to official figures.",
        methods=MODEL_METHODS,
    )
    neighbours: Neighbours = setting(
        Neighbours(),
        "Neighbours",
        "Which areas are neighbours.",
        methods=(*RATE_METHODS, "neighbours"),
    )
    rates: Rates = setting(Rates(), "Rates", "Options of the rate estimators.")
    evaluation: Evaluation = setting(
        Evaluation(), "Sample design", "How the laboratory draws its samples."
    )
    review: Review = setting(
        Review(), "Review of the data", "What was decided about the doubts.", place="none"
    )
    quality: Quality = setting(Quality(), "Reliability bands", "When an estimate is reliable.")
    map: MapStyle = setting(MapStyle(), "Map", "What the map shows, and how.")
    share: Sharing = setting(Sharing(), "Sharing", "What is exported, and what is withheld.")

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> Analysis:
        """Read an analysis file. Its paths are taken relative to its own folder."""
        path = Path(path)
        analysis = cls.from_dict(read_toml(path), folder=path.parent, source=path.name)
        if not (logo := analysis.share.logo):
            return analysis
        sharing = analysis.share.model_copy(update={"logo": embedded_logo(logo, path.parent)})
        return analysis.model_copy(update={"share": sharing})

    @classmethod
    def from_dict(
        cls,
        settings: Mapping[str, Any],
        *,
        folder: str | os.PathLike[str] = ".",
        source: str = "analysis",
    ) -> Analysis:
        """Validate settings shaped as the analysis file is.

        Parameters
        ----------
        settings
            The keys and tables of an analysis file.
        folder
            Where relative paths start.
        source
            What error messages call the settings.
        """
        version = settings.get("version", FORMAT_VERSION)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                "newer-format",
                "{file} was written by a newer saemap (format {version}). Upgrade to open it.",
                file=source,
                version=version,
            )
        analysis = _validated(cls, settings, folder, source)
        _require_what_is_not_excused(analysis, source)
        return analysis

    def to_dict(self, *, folder: str | os.PathLike[str] | None = None) -> dict[str, Any]:
        """The settings that were given, with paths relative to ``folder``, or bare file names."""
        given = self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        return map_files({"version": self.version, **given}, lambda file: _relative(file, folder))

    def to_toml(self, *, folder: str | os.PathLike[str] | None = None) -> str:
        """The text of an analysis file to keep in ``folder``, or else beside its input files."""
        return tomli_w.dumps(self.to_dict(folder=folder))


def recipes_in(
    settings: Mapping[str, Any], *, folder: str | os.PathLike[str] = ".", source: str = "analysis"
) -> dict[str, Recipe]:
    """The recipes of an analysis, whose other sections may be unfinished or absent."""
    return _validated(Preparation, {"prepare": settings.get("prepare", {})}, folder, source).prepare


def _validated(
    kind: type[Document], settings: Mapping[str, Any], folder: str | os.PathLike[str], source: str
) -> Document:
    start = Path(folder).absolute()
    located = map_files(settings, lambda file: str(start / portable_path(file)))
    try:
        document = kind.model_validate(located)
    except ValidationError as error:
        raise explain(error, kind, source) from None
    in_order(document.prepare, document.prepare)
    return document


def _require_what_is_not_excused(analysis: Analysis, source: str) -> None:
    for key, section in input_files(analysis):
        for name, info in type(section).model_fields.items():
            excuse = hints(info).required_unless
            if excuse and not getattr(analysis, excuse) and not getattr(section, name):
                raise missing_key(source, f"{key}.{name}", type(section))
    if analysis.deprivations and not (analysis.survey or analysis.truth):
        raise missing_key(source, "survey", Analysis)


def read_toml(path: Path) -> dict[str, Any]:
    """The settings in an analysis file, unchecked."""
    try:
        return parse_toml(path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(
            "unreadable-analysis",
            "The analysis file {file} cannot be opened ({reason}). Check its path.",
            file=str(path),
            reason=error.strerror,
        ) from None


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    """Parse an analysis file as Windows editors may have saved it."""
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "invalid-toml",
            "{file} is not valid TOML: {reason}. Text goes in quotes, decimals take a point, and "
            "paths take forward slashes.",
            file=name,
            reason=str(error),
        ) from None


def portable_path(file: str) -> str:
    """A path typed on Windows, in a form that every system understands."""
    return file.replace("\\", "/")


def map_files(settings: Any, change: Callable[[str], str]) -> Any:
    """A copy of nested settings with ``change`` applied to every path."""

    def mapped(key: str, value: Any) -> Any:
        if key in paths and isinstance(value, str | os.PathLike):
            return change(os.fspath(value))
        if key == "files" and isinstance(value, list | tuple):
            return [mapped("file", item) for item in value]
        if key == "steps" and isinstance(value, list | tuple):
            return copy.deepcopy(value)  # Their keys name columns, and one may be called “file”.
        return map_files(value, change)

    if isinstance(settings, Mapping):
        paths = ("file", "dictionary") if {"file", "files", "table"} & settings.keys() else ()
        return {key: mapped(key, value) for key, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [map_files(item, change) for item in settings]
    return settings


def input_files(section: Section, prefix: str = "") -> Iterator[tuple[str, InputFile]]:
    """Every section that names a file or a table, with its dotted key, such as ``"tables.0"``.

    The files and DataFrames that recipes read come last, under keys that begin with ``prepare``.
    """
    for key, value in section:
        numbered = enumerate(value) if isinstance(value, tuple) else [(None, value)]
        for index, item in numbered:
            if isinstance(item, Section):
                path = f"{prefix}{key}" if index is None else f"{prefix}{key}.{index}"
                if isinstance(item, InputFile):
                    yield path, item
                yield from input_files(item, f"{path}.")
    if isinstance(section, Analysis):
        for name, recipe in section.prepare.items():
            for suffix, ingredient in recipe.ingredients.items():
                if ingredient.table not in section.prepare:
                    yield f"prepare.{name}{suffix}", ingredient


def _relative(file: str, folder: str | os.PathLike[str] | None) -> str:
    if folder is None:
        return Path(file).name
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # Another drive on Windows.
        return Path(file).as_posix()
