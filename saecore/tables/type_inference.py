"""Decides, once every row is counted, which columns are numbers and how they are written."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from ..messages import InputError, Message, examples
from .cells import DASHES, Spelling, as_text, is_number_type
from .profile import EITHER, MARKS, OTHER, ColumnProfile
from .raw import ImportJob
from .remarks import dash_meaning, note_marks, note_numbers
from .table import Column

_NUMBER_KINDS = ("bare", ".", ",", "point", "comma")


def describe(
    names: Sequence[str], profiles: Sequence[ColumnProfile], job: ImportJob
) -> list[Column]:
    """A description of each column; what was assumed goes into the job's account."""
    stated = _stated_decimal(job)
    shown = {mark for profile in profiles if (mark := _proven_decimal(profile))}
    columns = [
        _describe(name, profile, stated, shown, job)
        for name, profile in zip(names, profiles, strict=True)
    ]
    note_numbers(columns, profiles, stated, job)
    note_marks(columns, profiles, job)
    return [_with_dashes_settled(column, job) for column in columns]


def _with_dashes_settled(column: Column, job: ImportJob) -> Column:
    dash = dash_meaning(job)
    if dash == "zero" and column.dashes and column.kind == "number":
        return replace(
            column,
            missing=column.missing - column.dashes,
            dashes=0,
            minimum=min(column.minimum or 0.0, 0.0),
            maximum=max(column.maximum or 0.0, 0.0),
            spelling=replace(column.spelling, dash_is_zero=True),
        )
    return replace(column, dashes=0) if dash else column


def _stated_decimal(job: ImportJob) -> str | None:
    decimal, thousands = job.settings.decimal, job.settings.thousands
    if decimal and decimal == thousands:
        raise InputError(
            "same-marks",
            "{file}: “decimal” and “thousands” are both “{mark}”. Change one of them.",
            file=job.name,
            mark=decimal,
        )
    return decimal or OTHER.get(thousands or "")


def _proven_decimal(profile: ColumnProfile) -> str | None:
    """The decimal mark of a number column that can be read with only one."""
    groups = profile.groups
    if groups["text"] or bool(groups["."]) == bool(groups[","]):
        return None
    return "." if groups["."] else ","


def _describe(
    name: str, profile: ColumnProfile, stated: str | None, shown: set[str], job: ImportJob
) -> Column:
    groups = profile.groups
    if is_number_type(profile.stored_type):
        span = profile.spans["."]
        if (
            pa.types.is_floating(profile.stored_type)
            and span.whole
            and span.high > profile.largest_exact
        ):
            job.warnings.append(_lost_digits(job.name, name))
        return _column(name, profile, Spelling(marks=tuple(profile.marks)), ".")
    numbers = sum(groups[kind].count for kind in _NUMBER_KINDS)
    flagged, is_period = groups["flagged"], re.search(r"(?:19|20)\d\d", name)
    if flagged and flagged.count == numbers and not is_period and not groups["text"]:
        # With no plain number beside them, "12 b" and "12 c" are likelier codes.
        groups["text"], numbers = flagged, 0
    letters = [mark for mark in profile.marks if not _is_mark_in_text(mark, profile)]
    if groups["text"] or (letters and not numbers):
        return _text_column(name, profile, numbers, letters, job)

    if flagged:
        (job.notes if is_period else job.warnings).append(_flags_ignored(name, profile, job))
    decimal = stated or _proven_decimal(profile)
    fault = None
    if decimal is None and groups["."]:
        decimal, fault = ".", _mixed_marks(name, profile, job)
    elif decimal is None:
        decimal, fault = _likely_decimal(name, profile, shown, job)
    if fault is None and (misfits := _misfits(profile, decimal, job)):
        fault = Message(
            "wrong-decimal",
            "{file}: column “{column}” has numbers such as {examples}, which do not fit the "
            "decimal mark and thousands separator chosen. Change “decimal” or “thousands”.",
            file=job.name,
            column=name,
            examples=examples(misfits),
        )
    if fault:
        job.warnings.append(fault)
        # It stays a number column, so that a model stops at it and does not take it for categories.
        return replace(_column(name, profile, Spelling(tuple(profile.marks)), decimal), fault=fault)
    rewritten = ["dressed", "truth", "percent", "exact", "grouped", ",", "comma"]
    plain = not any(groups[kind] for kind in rewritten) and not (decimal == "," and groups["point"])
    span = profile.spans[decimal]
    too_long = groups["exact"] and span.high > profile.largest_exact
    if span.whole and (too_long or groups["rounded"]):
        job.warnings.append(_lost_digits(job.name, name))
    return _column(
        name, profile, Spelling(tuple(profile.marks), decimal, plain, span.whole), decimal
    )


def _flags_ignored(name: str, profile: ColumnProfile, job: ImportJob) -> Message:
    return Message(
        "flagged-numbers",
        "{file}: in column “{column}”, the letters after numbers such as {examples} were taken "
        "for flags and left out (cells: {count:,}).",
        file=job.name,
        column=name,
        examples=examples(profile.groups["flagged"].samples, 3),
        count=profile.groups["flagged"].count,
    )


def _lost_digits(file: str, column: str) -> Message:
    return Message(
        "lost-digits",
        "{file}: column “{column}” holds numbers too long for the file to keep their last digits. "
        "If they are codes, save them as text.",
        file=file,
        column=column,
    )


def _misfits(profile: ColumnProfile, decimal: str, job: ImportJob) -> list[str]:
    groups = profile.groups
    misfits = list(groups[OTHER[decimal]].samples)
    if job.settings.thousands == "none":
        misfits += groups["grouped"].samples + groups[EITHER[OTHER[decimal]]].samples
    return misfits


def _likely_decimal(
    name: str, profile: ColumnProfile, shown: set[str], job: ImportJob
) -> tuple[str, Message | None]:
    """The decimal mark of a column whose own values do not settle it, or why there is none."""
    groups = profile.groups
    used = [mark for mark, kind in EITHER.items() if groups[kind]]
    if not used:
        return ".", None
    if len(used) == 2:
        return ".", _mixed_marks(name, profile, job)
    mark, samples = used[0], examples(groups[EITHER[used[0]]].samples, 3)
    if job.settings.thousands == "none":
        return mark, None
    # A footnote turns a spreadsheet's number into text, typed as it is shown: 548.952(1).
    typed, span = groups[EITHER[mark]].count, profile.spans[OTHER[mark]]
    only_footnoted = groups["footnoted"].count == typed < groups["bare"].count
    if only_footnoted and span.whole and profile.spans[mark].high >= 1000:
        return OTHER[mark], None
    # A program that writes 37.870 with its last zero would write 745 as 745.000.
    like_thousands = groups["padded"] and set(groups["bare"].samples) - {"0"}
    if shown == {OTHER[mark]}:
        return OTHER[mark], None
    if shown == {mark} and not like_thousands:
        return mark, None
    if mark == "." and job.reading.get("separator") == "," and not (shown or like_thousands):
        job.warnings.append(
            Message(
                "assumed-decimal",
                "{file}: in column “{column}”, the point in {examples} was read as a decimal "
                "mark. If it separates thousands, set “decimal” to a comma.",
                file=job.name,
                column=name,
                examples=samples,
            )
        )
        return mark, None
    return mark, Message(
        "ambiguous-number",
        "{file}: in column “{column}”, the “{mark}” in {examples} could mark decimals or "
        "thousands. Choose the decimal mark (the setting “decimal”).",
        file=job.name,
        column=name,
        mark=mark,
        examples=samples,
    )


def _mixed_marks(name: str, profile: ColumnProfile, job: ImportJob) -> Message:
    groups = profile.groups
    kinds = (".", ",") if groups["."] else ("point", "comma")
    return Message(
        "mixed-decimals",
        "{file}: column “{column}” mixes points and commas, as in {examples}. Write its numbers "
        "in one way, or choose the decimal mark (the setting “decimal”).",
        file=job.name,
        column=name,
        examples=examples(groups[kind].samples[0] for kind in kinds),
    )


def _is_mark_in_text(mark: str, profile: ColumnProfile) -> bool:
    if profile.own_marks:
        return profile.is_own_mark(mark) or not any(letter.isalpha() for letter in mark)
    # Among two-letter codes, NA is Namibia or Navarra.
    if mark == "NA" and profile.two_capitals and profile.groups["text"]:
        return False
    return bool(MARKS.fullmatch(mark))


def _text_column(
    name: str, profile: ColumnProfile, numbers: int, letters: list[str], job: ImportJob
) -> Column:
    strays = profile.groups["text"]
    fault = Message(
        "not-a-number",
        "{file}: column “{column}” should hold numbers, but has text such as {examples} "
        "(rows with text: {count:,}). Correct those cells, list them as marks for missing values "
        "(the setting “missing”), or choose another column.",
        file=job.name,
        column=name,
        examples=examples(strays.samples or letters),
        count=strays.count or sum(profile.marks[mark] for mark in letters),
    )
    if numbers >= 3 * strays.count > 0:
        job.warnings.append(
            Message(
                "mostly-numbers",
                "{file}: column “{column}” is mostly numbers, but is read as text because of "
                "{examples} (rows with text: {count:,}). If those mean “no answer”, list them as "
                "marks for missing values (the setting “missing”).",
                **fault.values,
            )
        )
    marks = tuple(mark for mark in profile.marks if mark not in letters)
    column = _column(name, profile, Spelling(marks), None)
    return replace(
        column,
        distinct=column.distinct + len(letters),
        examples=(*column.examples, *letters)[:5],
        fault=fault,
    )


def _column(name: str, profile: ColumnProfile, spelling: Spelling, decimal: str | None) -> Column:
    span = profile.spans[decimal] if decimal else None
    low, high = (span.low, span.high) if span and span.low <= span.high else (None, None)
    first = as_text(pa.array(profile.first, profile.stored_type), spelling).to_pylist()
    return Column(
        name=name,
        kind="number" if decimal else "text",
        missing=profile.empty + sum(profile.marks[mark] for mark in spelling.marks),
        dashes=sum(profile.marks[mark] for mark in spelling.marks if mark in DASHES),
        distinct=profile.distinct(),
        minimum=low,
        maximum=high,
        whole=bool(span and span.whole),
        finite=not span or span.finite,
        examples=tuple(dict.fromkeys(first))[:5],
        spelling=spelling,
    )
