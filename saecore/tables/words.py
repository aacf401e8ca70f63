"""What names and labels suggest, in English, Spanish and Portuguese."""

from __future__ import annotations

import re

from .categories import category_key
from .table import Column, Table

# Each pattern is for a whole text in lower case, without accents and with words joined by "_".
_WORD = r"(.*_)?({})(_.*|\d*)"
PLAIN_WEIGHT = _WORD.format(
    r"(hh|p|pop|samp|sample|sampling|survey|final)?_?(weights?|wgt|wght|wt)|pw|peso|pesos?_?"
    r"(dom|pes|amostral|muestral)\w*|factor|fator|fac|facpob|factorex|fex\w*|fe[hp]|pond\w*|"
    r"expan\w*|exp[rc]|wta|wt(mec|int|fa)\w*|(per|hh)wt"
)
# The rest are names that some surveys give their weight: enough for a doubt, but not for a guess.
WEIGHT = PLAIN_WEIGHT + r"|w|v1028|v1032|v4729|v0010|hv005|v005|[dr]b0[59]0"
SIZE = (
    r"(hh_?|h|fam_?|family_|household_)?size|pers|persons|members|hh_?members|mieperho|miembros|"
    r"moradores|tot_integ|v2001|(n|num|nro|tot|total|qtd)?_?(de_)?(personas|pessoas|miembros|"
    r"moradores|integrantes|persons|members)|n_?pers|tam(ano|anho)?(_?(del?_|do_)?"
    r"(hog|hogar|dom|domicilio))?"
)
COUNT = r"n|count|freq\w*|frecuencia|casos|households|hogares|domicilios"
HEIGHT = _WORD.format("height|talla|altura|estatura")
WHOLE_HOUSEHOLD = _WORD.format(r"hh\w*|household|family|hog\w*|domicil\w*|dom|famil\w*|total|tot")
PER_HEAD = r".*(capita|pc|head|person|pessoa|equiv|eq_?inc).*"
NOMINAL = _WORD.format(
    r"tenen\w*|tenure|type|tipo|material|roof|techo|telhado|walls?|pared\w*|floor|piso|region|"
    r"regiao|state|estado|prov\w*|depto|uf|occup\w*|ocup\w*|condact\w*|sector|setor|rama|"
    r"industry|marital|civil|e[t]h?ni\w*|race|raza|raca|cor|relig\w*|parent\w*|relation\w*|"
    r"language|lengua|idioma|fuel|combus\w*|source|fuente|fonte|cod|code|codigo"
)
NO_ANSWER = (
    _WORD.format(
        r"missing|refus\w*|unknown|ignorad[oa]s?|desconocid[oa]|desconhecid[oa]|omitid[oa]|omision|"
        r"not_(reported|stated|known|applicable|available|answered|specified|in_universe)|"
        r"(don_?t|do_not|does_not|doesn_t)_know|no_(answer|response|data)|non_?response|"
        r"no_(sabe|responde|respondio|contesta|informa|informad[oa]|declara|declarad[oa]|aplica|"
        r"aplicable|especificad[oa]|reportad[oa]|disponible|recuerda)|"
        r"nao_(sabe|respondeu|informad[oa]|informou|declarad[oa]|se_aplica|aplicavel)|"
        r"(sin|sem)_(datos?|dados?|informacion|informacao|respuesta|resposta|declaracao|especificar)"
    )
    + r"|n_?[asrcd]|ns_n[rc]|dk|niu"
)
TOTAL = (
    r"((grand?|sub|suma|soma)_?)?tota(l|ls|les|is)(_.*)?|tot|t|all(_(ages|persons|sexes))?|"
    r"both(_sexes)?|ambos(_(los_|os_)?sexos)?|tod[oa]s(_(l?[ao]s_)?(edades|idades|sexos))?"
)
WHOLE_COUNTRY = r"(todo_el_|todo_o_)?pais|na[ct]ional|(whole_)?country"


def suggests(text: str, pattern: str) -> bool:
    """Whether a name or label fits a pattern."""
    words = "_".join(re.findall(r"[^\W_]+", category_key(text)))
    return re.fullmatch(pattern, words) is not None


def is_called(column: Column, pattern: str) -> bool:
    """Whether a column's name or label fits a pattern."""
    return suggests(column.name, pattern) or suggests(column.label, pattern)


def numbers_called(table: Table, pattern: str) -> list[Column]:
    """A table's varying, numeric and nearly complete columns that fit a pattern."""
    return [
        column
        for column in table.columns
        if column.fault is None
        and column.distinct > 1
        and 5 * column.missing <= table.rows
        and (column.minimum or 0) >= 0
        and is_called(column, pattern)
    ]
