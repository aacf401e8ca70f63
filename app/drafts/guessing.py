"""First guesses at which column is which, from names in three languages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Protocol

from saecore.geography import year_in
from saecore.tables import PLAIN_WEIGHT, SIZE, WEIGHT, Column, Table, name_key, replicate_columns

from .files import Opened
from .settings import Draft, settings_in

# Patterns for a whole name in lower case, without accents and with words joined by "_"; best first.
_ANY = r"(.*_)?({})(_.*|\d*)"
_NAMES: dict[str, tuple[str, ...]] = {
    "area": (
        _ANY.format(
            "ubi(ca_)?geo|iddist|fips|geocod.*|ibge|inei|dam2|mpio|muncod|cod_?mun.*|cd_mun.*"
        ),
        _ANY.format("district|distrito|municipi.*|municipality|county|comuna|concelho|canton")
        + "|muni?",
        _ANY.format("domain|dominio|cod|p?code|codigo|area|id|prov|province|provincia|dam|uf"),
    ),
    "name": (
        _ANY.format("nombdist|nm_mun.*|nome_.*munic.*|nombre_(mpio?|mun.*)"),
        r"name|nombre|nome",
        _ANY.format("name|nombre|nome|nomb.*|nm|nom"),
    ),
    "welfare": (
        _ANY.format("ingcorte|ingpc|ipcf|rdpc|gastopc|pcexp|pcinc|eqincome|welfare|per_?capita"),
        _ANY.format("income|ingresos?|renda|rendimento|consumption|consumo|gastos?|expenditure"),
        r"ing_?(cor|mon|tot).*",
    ),
    "weight": (PLAIN_WEIGHT,),
    "size": (SIZE,),
    "stratum": (_ANY.format("stratum|strata|estrato|est_dis|sdmvstra"),),
    "cluster": (_ANY.format("cluster|psu|upm|upa|conglome.*|sdmvpsu"),),
    "events": (
        _ANY.format("homicid.*|deaths|obitos|mortes|muertes|defunciones|events|cases|casos"),
        r"total|valor|value|count|n",
    ),
    "population": (
        _ANY.format("population|poblacion|populacao|pop|pob|habitantes"),
        "personas|pessoas|persons",
    ),
    "estimate": (_ANY.format("direct|directa|direta|dir|estimate|estimacion|estimativa|y|yi"),),
    "variance": (_ANY.format("var|variance|varianza|variancia|vardir"),),
    "n": (r"n|ni|sample|sample_size|muestra|amostra",),
    "period": (r"period|periodo|year|ano|anio|time|wave",),
    "old": (_ANY.format("old|former|from|antiguo|antigo|anterior|viejo|origen|origem"),),
    "new": (_ANY.format("new|current|to|nuevo|novo|actual|atual|destino"),),
    "code": (_ANY.format("cod|code|codigo|cve|clave"),),
    "household": (
        r"hh_?id|home|household(_?id)?|(id|cod|num)_?(hogar|vivienda|dom|domicilio)|folio(viv|hog)?|"
        r"conglome|vivienda|hogar|directorio|secuencia_p|serial",
    ),
    "member": (r"numren|pernum|codperso|orden|id_?pers(ona)?|numero_de_orde[mn]|n_?orde[mn]",),
    "relation": (_ANY.format("relation(ship)?|relate|parentesco|paren|condicao_dom.*"),),
    "age": (_ANY.format("age|edad|idade"),),
    "sex": (_ANY.format("sex|sexo|gender|genero"),),
    "date": (_ANY.format("date|fecha|data|dtobito|dt_?obito"),),
    "victims": (_ANY.format("cantidad|quantidade|victims|victimas|vitimas"),),
    "line": (r"lp|z|pline|(poverty_?)?line|linea(_?(de_)?pobreza)?|linha(_?(de_)?pobreza)?",),
}
# The variance goes first, or “dir_var” would be taken for the estimate.
_ORDER = ("variance", *(role for role in _NAMES if role not in ("area", "line", "variance")))
_IDENTIFIER = re.compile(
    _ANY.format("id|hhid|folio|codigo|cod|code|index|unnamed|name|nombre|nome")
)
_PRECISION = re.compile(_ANY.format("var|variance|se|sd|cv|mse|deff"))
_MOST_CATEGORIES = 30
_WEIGHTS_TRIED = 4


class Named(Protocol):
    """A column of any table."""

    @property
    def name(self) -> str: ...
    @property
    def label(self) -> str: ...


def _words(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "_".join(re.findall(r"[a-z0-9]+", plain))


def name_rank(column: Named, role: str) -> int | None:
    """How well a column's name, or else its label, suits a role: 0 is best."""
    patterns = _NAMES[role]
    trials = [(p, text) for text in (column.name, column.label) for p in patterns]
    return next((i for i, (p, text) in enumerate(trials) if re.fullmatch(p, _words(text))), None)


def by_name(columns: Iterable[Named], role: str) -> str | None:
    """The column whose name best suits a role."""
    ranked = [(rank, c.name) for c in columns if (rank := name_rank(c, role)) is not None]
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _could_be(role: str, column: Column) -> bool:
    if role == "welfare":  # A question about consumption, answered 1 or 2, is no amount.
        coded = column.whole and 0 < (column.maximum or 0) < 10 and column.distinct < 10
        return not (coded and (column.minimum == 1 or len(column.value_labels) > 2))
    return role != "name" or column.kind == "text"


def _numbers_members(opened: Opened) -> bool:
    """Whether the rows are persons, each of whom would count for a whole household by its size."""
    return any(name_rank(c, "member") is not None and c.distinct > 2 for c in opened.columns)


def guess_roles(key: str, opened: Opened, taken: Iterable[str]) -> dict[str, Any]:
    """A column for each of a section's main settings that one seems to suit."""
    settings = {s.name: s for s in settings_in(key) if s.hints.column and s.hints.place == "main"}
    free = [column for column in opened.columns if column.name not in taken]
    guesses: dict[str, Any] = {}
    for role in (role for role in _ORDER if role in settings):
        suitable = [column for column in free if _could_be(role, column)]
        if role == "name":  # Of two alike, the coarser is the parent's.
            suitable.sort(key=lambda column: -column.distinct)
        elif role == "weight":  # Of two that are labelled as weights, the well-known one.
            suitable.sort(key=lambda column: not re.fullmatch(WEIGHT, _words(column.name)))
        elif role == "size" and _numbers_members(opened):
            continue
        if name := by_name(suitable, role):
            guesses[role] = name
            free = [column for column in free if column.name != name]
    if key == "boundaries" and "name" not in guesses:
        # Whatever its name, a column of words that tells most outlines apart names them.
        names = [c for c in free if c.kind == "text" and c.distinct > opened.rows / 2]
        wordy = [c for c in names if not any(map(str.isdigit, "".join(c.examples)))]
        if wordy:
            guesses["name"] = wordy[0].name
    if key == "survey" and isinstance(opened, Table):
        guesses |= _replicates(opened)
    return guesses


def _replicates(table: Table) -> dict[str, Any]:
    """Replicate weights, with the full weight, whose name is like theirs but the shortest."""
    named = [c.name for c in table.columns if not c.fault and re.fullmatch(WEIGHT, _words(c.name))]
    for weight in sorted(named, key=len)[:_WEIGHTS_TRIED]:
        if run := replicate_columns(table, weight):
            return {"weight": weight, "replicate_weights": run}
    return {}


def yearly_columns(opened: Opened, name: str) -> str | list[str]:
    """All the columns that differ from ``name`` only by their year, in order; or ``name`` alone."""

    def stem(column: str) -> str | None:
        return re.sub(r"\d+", "", column) if year_in(column) else None

    alike = [
        column for column in opened.names if stem(name) is not None and stem(column) == stem(name)
    ]
    return sorted(alike, key=lambda column: year_in(column) or "") if len(alike) > 1 else name


def usable(column: Column) -> bool:
    """Whether a column could enter a model as it is."""
    few_enough = column.kind == "number" or column.distinct <= _MOST_CATEGORIES
    return few_enough and column.distinct > 1 and not column.missing


def guess_covariates(draft: Draft, keys: Iterable[str], survey: Table, census: Table) -> list[str]:
    """The columns of both files that have no other role and could enter a model as they are."""
    roles = {
        name_key(name)
        for key in keys
        for role, named in draft[key].items()
        if role not in ("size", "table", "children")
        for name in names_in(named)
    } | {name_key(name) for name in names_in(draft.get("indicators", {}).get("line"))}

    def is_geography(column: Column) -> bool:
        region = re.fullmatch("state|region|regiao|estado|depto|departamento", _words(column.name))
        return bool(region) or (name_rank(column, "area") is not None and column.distinct > 2)

    return [
        column.name
        for column in survey.columns
        if census.has(column.name)
        and name_key(column.name) not in roles
        and not _IDENTIFIER.fullmatch(_words(column.name))
        and not is_geography(column)
        and all(name_rank(column, role) is None for role in ("weight", "cluster", "line"))
        and usable(column)
        and usable(census.column(column.name))
    ]


def spare_numbers(section: dict[str, Any], columns: Iterable[Column]) -> list[str]:
    """The complete numeric columns of an area table that have no role and tell of no error."""
    roles = {name for named in section.values() for name in names_in(named)}
    return [
        column.name
        for column in columns
        if column.kind == "number"
        and column.distinct > 1
        and not column.missing
        and column.name not in roles
        and not _IDENTIFIER.fullmatch(_words(column.name))
        and not _PRECISION.fullmatch(_words(column.name))
    ]


def names_in(value: Any) -> list[str]:
    """The columns that a setting's value names."""
    return [
        item for item in (value if isinstance(value, list) else [value]) if isinstance(item, str)
    ]
