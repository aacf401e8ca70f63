"""The steps of the common cases, as an analysis file writes them. Arguments name columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .formulas.syntax import quote_name, quote_value

Steps = list[dict[str, Any]]
Literal = str | float


def condition(
    column: str,
    values: Sequence[Literal] = (),
    ranges: Sequence[tuple[Literal | None, Literal | None]] = (),
) -> str:
    """The formula that a column has one of some values or is in a range; with none, any value.

    A range includes its ends, of which one may be None. ``("X85", "Y09")`` includes Y09.9.
    """
    name = quote_name(column)
    tests = [f"{name} in ({', '.join(map(quote_value, values))})"] if values else []
    for ends in ranges:
        bounds = zip((">=", "<="), ends, strict=True)
        tests += [" and ".join(f"{name} {s} {quote_value(e)}" for s, e in bounds if e is not None)]
    return " or ".join(filter(None, tests)) or f"not is_missing({name})"


def keep_rows(*conditions: str) -> Steps:
    """Keep the rows that meet all of some conditions, each with its own account."""
    return [{"keep": each} for each in conditions]


def to_households(
    keys: Sequence[str],
    *,
    size: str = "persons",
    same: Sequence[str] = (),
    totals: Sequence[str] = (),
    counts: Mapping[str, str] | None = None,
    shares: Mapping[str, str] | None = None,
    head: str | None = None,
    of_head: Sequence[str] = (),
) -> Steps:
    """Rows of persons as rows of households.

    ``same`` are the columns that a household's members share, and ``totals`` those to add up.
    ``counts`` and ``shares`` give a condition for each new column. The columns ``of_head`` become
    ``head_NAME``, from the member who meets the condition ``head``, or else from the first.
    """
    formulas = {size: "count()"}
    formulas |= {name: f"first({quote_name(name)})" for name in same if name not in keys}
    formulas |= {name: f"sum({quote_name(name)})" for name in totals}
    formulas |= {name: f"count({test})" for name, test in (counts or {}).items()}
    formulas |= {name: f"mean({test})" for name, test in (shares or {}).items()}
    for name in of_head:
        formulas[f"head_{name}"] = f"first({', '.join(filter(None, [quote_name(name), head]))})"
    return [{"summarise": formulas, "by": list(keys)}]


def count_events(
    area: str | Sequence[str],
    *,
    victims: str | None = None,
    date: str | None = None,
    monthly: bool = False,
    only: Sequence[str] = (),
    groups: Sequence[str] = (),
    age: str | None = None,
    age_bands: Sequence[float] = (0, 15, 30, 45, 60),
    standardise: bool = True,
) -> tuple[Steps, dict[str, Any]]:
    """A register of events as counts, and the keys of ``[counts]`` that go with them.

    Rows are counted, or ``victims`` is added up, where the conditions ``only`` hold. An area that
    the register lacks had no events. Without ``standardise``, each group gets its own rates.
    """
    steps, strata = keep_rows(*only), list(groups)
    areas = [area] if isinstance(area, str) else list(area)
    counts: dict[str, Any] = {"area": area, "events": "events", "absent_is_zero": True}
    if date:
        period = f"year({quote_name(date)})"
        if monthly:
            period = f'concat({period}, "-", pad(month({quote_name(date)}), 2))'
        steps.append({"compute": {"period": period}})
        counts["period"] = "period"
    if age:
        steps.append({"recode": age, "into": "age_band", "bands": list(age_bands)})
        strata.append("age_band")
    events = f"sum({quote_name(victims)})" if victims else "count()"
    steps.append({"summarise": {"events": events}, "by": areas + ["period"] * bool(date) + strata})
    return steps, counts | ({"strata" if standardise else "group": strata} if strata else {})
