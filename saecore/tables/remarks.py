"""The notes that tell a user how numbers and missing values were read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ..messages import Message, examples
from .cells import DASHES, is_number_type
from .profile import EITHER, OTHER, ColumnProfile
from .raw import ImportJob
from .table import Column


def dash_meaning(job: ImportJob) -> str | None:
    """What the settings say that a dash is, if they do."""
    return job.settings.dash or ("missing" if DASHES & set(job.settings.missing) else None)


def note_numbers(
    columns: Sequence[Column], profiles: Sequence[ColumnProfile], stated: str | None, job: ImportJob
) -> None:
    """Record the decimal mark and thousands separator, and what was taken off the numbers."""
    spelled = [
        (column, profile.groups)
        for column, profile in zip(columns, profiles, strict=True)
        if column.spelling.decimal
    ]
    marked: dict[str, list[str]] = {".": [], ",": []}
    grouped: dict[str, list[str]] = {".": [], ",": []}
    for column, groups in spelled:
        decimal = str(column.spelling.decimal)
        if any(groups[kind] for kind in (".", ",", "point", "comma")):
            marked[decimal].append(column.name)
        grouped[OTHER[decimal]] += (
            groups["grouped"].samples + groups[EITHER[OTHER[decimal]]].samples
        )
    for mark in ".,":
        if marked[mark]:
            job.notes.append(
                Message(
                    "decimal-mark",
                    "The decimal mark is “{mark}” in columns {columns}.",
                    mark=mark,
                    columns=examples(marked[mark]),
                )
            )
        if grouped[mark]:
            job.notes.append(
                Message(
                    "thousands-separator",
                    "“{mark}” separates thousands, as in {examples}.",
                    mark=mark,
                    examples=examples(grouped[mark], 3),
                )
            )
    undecided = any(column.kind == "number" and column.fault for column in columns)
    used = [mark for mark in marked if marked[mark]]
    if not all(is_number_type(profile.stored_type) for profile in profiles):
        settled = used[0] if len(used) == 1 and not undecided else None
        job.reading["decimal"] = stated or settled
        job.reading["thousands"] = job.settings.thousands or (
            OTHER[settled] if settled and grouped[OTHER[settled]] else None
        )
    if dressed := [groups["dressed"] for _, groups in spelled if groups["dressed"]]:
        job.notes.append(
            Message(
                "dressed-numbers",
                "Numbers were read without their footnote marks, currency signs or spaces, as in "
                "{examples} (cells: {count:,}).",
                examples=examples((value for group in dressed for value in group.samples), 3),
                count=sum(group.count for group in dressed),
            )
        )
    if percent := [column.name for column, groups in spelled if groups["percent"]]:
        job.notes.append(
            Message(
                "percentages",
                "Percentages were read as fractions (50% is 0.5) in columns {columns}.",
                columns=examples(percent),
            )
        )


def note_marks(
    columns: Sequence[Column], profiles: Sequence[ColumnProfile], job: ImportJob
) -> None:
    """Record the marks that were read as missing."""
    found: Counter[str] = Counter()
    for column, profile in zip(columns, profiles, strict=True):
        found.update({mark: profile.marks[mark] for mark in column.spelling.marks})
    job.reading["missing"] = list(job.settings.missing) or sorted(found.keys() - DASHES)
    dashes = {dash: found.pop(dash) for dash in DASHES & found.keys()}
    if dashes:
        job.reading["dash"] = dash_meaning(job)
    count = sum(column.dashes for column in columns if column.kind == "number")
    if not count or dash_meaning(job) == "missing":
        found.update(dashes)
    elif dash_meaning(job) == "zero":
        job.notes.append(
            Message("zero-dashes", "A dash was read as zero (cells: {count:,}).", count=count)
        )
    else:
        job.notes.append(
            Message(
                "dashes",
                "A dash is read as zero in counts of events, and as missing elsewhere "
                "(cells: {count:,}). The setting “dash” changes this.",
                count=count,
            )
        )
    if found:
        job.notes.append(
            Message(
                "missing-marks",
                "Read as missing: {marks} (cells: {count:,}).",
                marks=examples(mark for mark, _ in found.most_common()),
                count=found.total(),
            )
        )
