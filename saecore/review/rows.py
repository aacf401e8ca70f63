"""Whether a file's rows are persons or households, and whether the populations agree."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..messages import Message
from ..microdata.record_file import RecordFile
from ..microdata.screening import census_source, survey_source
from ..results.doubts import Doubt, Remedy
from ..runtime.context import Context
from ..tables import words
from . import raising
from .census import Totals, totals

# Populations agree within this factor; a census may be ten years older than the survey.
_AGREE, _DISAGREE = 1.3, 1.5
# A greater gap is not that between households and persons.
_LARGEST_MEAN_SIZE = 15
_FEWEST_RUNS, _IN_STEP = 30, 0.9
# The odds against every size's rows being a multiple of that size by chance.
_ODDS = 5000


def _close(ratio: float, factor: float = _AGREE) -> bool:
    return 1 / factor < ratio < factor


def _lists_members(source: RecordFile) -> bool:
    """Whether a household of k persons has k rows. Only the first batch of rows is read."""
    assert source.size is not None
    size = next(source.raw([source.size])).columns[source.size]
    whole = (size >= 2) & (size < 50) & (size == np.round(size))
    if len(size) == source.table.rows:
        sizes, rows = np.unique(size[whole], return_counts=True)
        # A regular design, with the same rows for every size, is no evidence.
        if np.prod(sizes) >= _ODDS and not (rows % sizes).any() and np.ptp(rows):
            return True
    starts = np.flatnonzero(np.append(True, size[1:] != size[:-1]))
    lengths, counted = np.diff(np.append(starts, len(size))), whole[starts]
    in_step = lengths[counted] % size[starts][counted] == 0
    return (
        len(in_step) >= _FEWEST_RUNS and in_step.mean() > _IN_STEP and np.ptp(lengths[counted]) > 0
    )


def persons_with_size(context: Context) -> Iterator[Doubt]:
    """Rows of persons, each of which would count for its whole household."""
    both = context.analysis.census is not None
    found = context.load(totals) if both else None
    sources = {"survey": survey_source, **({"census": census_source} if both else {})}
    for key, loader in sources.items():
        source = context.load(loader)
        # A survey without its size makes any census look too large.
        too_many = key == "census" and found and _outnumbers(found) and _counts_persons(context)
        if source.size is None or not (too_many or _lists_members(source)):
            continue
        name = source.size.column
        if key == "census" and found:
            persons, rows = found.census_persons, found.census_rows
        else:
            whole = source.whole()
            usable = source.usable(whole)
            persons = whole.weight[usable].sum()
            rows = usable.sum() if whole.count is None else whole.count[usable].sum()
        label = Message(
            "remedy-no-size", "Count each row of {file} as one person", file=source.name
        )
        divides = getattr(source.section, "welfare_per", "") == "household"
        yield raising.doubt(
            [source.table],
            name,
            title=Message(
                "doubt-persons", "The rows of {file} seem to be persons", file=source.name
            ),
            finding=Message(
                "persons-with-size",
                "{file}: the rows seem to be persons, but each counts for as many as its "
                "“{column}” says.",
                file=source.name,
                column=name,
            ),
            effect=Message(
                "persons-with-size-effect",
                "The population is then {persons:,.0f} in place of {rows:,.0f}, and large "
                "households count too much in every indicator.",
                persons=persons,
                rows=rows,
            ),
            advice=Message(
                "persons-with-size-advice", "If the rows are persons, choose no household size."
            ),
            count=source.table.rows,
            remedies=[] if divides else [Remedy(label, {f"{key}.size": None})],
        )


def _counts_persons(context: Context) -> bool:
    return context.load(survey_source).size is not None


def _outnumbers(found: Totals) -> bool:
    """Whether the census has as many rows as the survey has persons, and far more persons."""
    return (
        found.expands
        and found.ratio(found.census_persons, found.survey_persons) > _DISAGREE
        and _close(found.ratio(found.census_rows, found.survey_persons))
    )


def populations(context: Context) -> Iterator[Doubt]:
    """A size in one file only, or populations that disagree for another reason."""
    survey, census = context.load(survey_source), context.load(census_source)
    found = context.load(totals)
    ratio = found.ratio(found.census_persons, found.survey_persons) if found.expands else None
    if ratio is not None and _close(ratio, _DISAGREE):
        return
    effect = Message(
        "populations-effect",
        "The survey stands for {ours:,.0f} persons, and the census has {theirs:,.0f}.",
        ours=found.survey_persons,
        theirs=found.census_persons,
    )
    files = {"survey": survey.name, "census": census.name}
    by_size = census.weight is None if ratio is None else _close(ratio, _LARGEST_MEAN_SIZE)
    if (survey.size is None) != (census.size is None) and by_size:
        key, lacking = ("survey", survey) if survey.size is None else ("census", census)
        rows_agree = ratio is not None and _close(found.ratio(found.census_rows, found.survey_rows))
        yield raising.doubt(
            [lacking.table, survey.table, census.table],
            "",
            title=Message("doubt-size", "{file} has no household size", file=lacking.name),
            finding=Message(
                "size-in-one-file",
                "Household size is given for only one of {survey} and {census}.",
                **files,
            ),
            effect=effect,
            advice=Message(
                "size-in-one-file-advice",
                "Unless the other's rows are persons, one counts persons and the other households: "
                "name it in both.",
            ),
            count=lacking.table.rows,
            serious=rows_agree,
            remedies=[
                Remedy(
                    Message(
                        "remedy-size", "Use “{column}” as the household size", column=column.name
                    ),
                    {f"{key}.size": column.name},
                )
                for column in words.numbers_called(lacking.table, words.SIZE)[:1]
            ],
        )
    elif ratio is not None:
        unweighted = census.weight is None and ratio < 1
        offered = (
            words.numbers_called(census.table, f"{words.WEIGHT}|{words.COUNT}")
            if unweighted
            else []
        )
        lines = ["", *(f"_{line.name}" for line in context.analysis.indicators.lines)]
        counts = (
            [f"poor{line}" for line in lines] if "poor" in context.analysis.indicators.names else []
        )
        yield raising.doubt(
            [census.table, survey.table],
            survey.weight.column if survey.weight else "",
            title=Message("doubt-populations", "The survey's and the census's populations differ"),
            finding=Message(
                "populations-differ",
                "{survey} and {census} do not describe the same number of people.",
                **files,
            ),
            effect=effect,
            advice=Message(
                "populations-differ-advice",
                "Check the survey's weight. If the census is a sample or a table of counts, choose "
                "its weight too.",
            ),
            values=[f"{found.survey_persons:.3g}", f"{found.census_persons:.3g}"],
            count=census.table.rows,
            touches=raising.EVERYTHING if offered else raising.only("indicator", counts),
            remedies=[
                Remedy(
                    Message("remedy-weight", "Use “{column}” as the weight", column=column.name),
                    {"census.weight": column.name},
                )
                for column in offered[:3]
            ],
        )
