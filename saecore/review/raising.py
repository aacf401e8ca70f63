"""What every examination uses to raise a doubt: its key, its reach and common remedies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..analysis.document import input_files
from ..messages import Message, examples
from ..methods import METHODS, Method
from ..microdata.parents import level_names
from ..results.doubts import Doubt, Reach, Remedy
from ..results.output import AREA_LEVEL, TOTAL_LEVEL
from ..runtime.cache import fingerprint
from ..runtime.context import Context
from ..tables import Table, name_key

EVERYTHING: tuple[Reach, ...] = ({},)


def doubt(
    tables: Sequence[Table],
    column: str,
    *,
    title: Message,
    finding: Message,
    effect: Message,
    advice: Message,
    values: Iterable[object] = (),
    count: Any,
    serious: Any = True,
    touches: Sequence[Reach] = EVERYTHING,
    remedies: Iterable[Remedy] = (),
) -> Doubt:
    """A doubt about the first of the ``tables`` whose contents it rests on."""
    shown = tuple(map(str, values))
    evidence = fingerprint([table.sha256 for table in tables], column, shown, int(count))
    return Doubt(
        f"{finding.code}-{evidence[:12]}",
        *(title, finding, effect, advice),
        *(tables[0].name, column, shown, int(count)),
        serious=bool(serious and touches),
        touches=tuple(touches),
        remedies=tuple(remedies),
    )


def written(number: float) -> str:
    """A number as a code in the settings, with every digit."""
    return repr(float(number)).removesuffix(".0")


def rounded(number: float) -> float:
    """Five significant digits, so that a message's ``,.12g`` needs no exponent."""
    return float(f"{number:.5g}")


def methods_where(context: Context, test: Callable[[Method], bool]) -> list[str]:
    """Those of the analysis's methods that pass a test."""
    return [name for name in context.analysis.methods if test(METHODS[name])]


def fits_records(method: Method) -> bool:
    """Whether a method relates the survey's own covariates to the census's."""
    return method.covariates and method.family in ("unit", "direct")


def only(column: str, values: Iterable[str]) -> tuple[Reach, ...]:
    """The estimates that have one of these values; none if there are no values."""
    listed = list(values)
    return ({column: listed},) if listed else ()


def through_areas(context: Context, areas: Iterable[str]) -> tuple[Reach, ...]:
    """Some areas, the levels above them, and every estimate that borrows strength."""
    if context.analysis.benchmark or context.analysis.rates.average:
        return EVERYTHING
    return (
        {"level": [AREA_LEVEL], "area": sorted(set(areas))},
        {"level": [TOTAL_LEVEL, *level_names(context)]},
        *only("method", methods_where(context, lambda method: not method.unsmoothed)),
    )


def treat_as_missing(context: Context, key: str, column: str, codes: Sequence[str]) -> Remedy:
    """Add codes to those of a column of the section with this key."""
    section: Any = dict(input_files(context.analysis))[key]
    known = {name: list(listed) for name, listed in section.missing_codes.items()}
    known[column] = [*known.get(column, ()), *codes]
    label = Message("remedy-missing", "Treat {codes} as missing", codes=examples(codes))
    return Remedy(label, {f"{key}.missing_codes": known})


def treat_as_categories(context: Context, name: str) -> Remedy:
    """List a covariate among the categorical ones."""
    label = Message("remedy-categories", "Treat “{column}” as categories", column=name)
    return Remedy(label, {"model.categorical": [*context.analysis.model.categorical, name]})


def take_out(context: Context, name: str) -> list[Remedy]:
    """Take a covariate out of every list that names it, if one does."""
    model = context.analysis.model

    def without(names: Sequence[str]) -> list[str]:
        return [each for each in names if name_key(each) != name_key(name)]

    lists = {key: getattr(model, key) for key in ("covariates", "candidates", "post_strata")}
    lists |= {f"regions.{at}.covariates": each.covariates for at, each in enumerate(model.regions)}
    changes = {
        f"model.{key}": without(names)
        for key, names in lists.items()
        if len(without(names)) < len(names)
    }
    label = Message("remedy-take-out", "Take “{column}” out of the model", column=name)
    return [Remedy(label, changes)] if changes else []
