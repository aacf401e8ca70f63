"""Reads fixed-width text in pieces, by the positions that its dictionary gives."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..messages import InputError, Message, examples
from . import limits
from .cells import exact_numbers, matches, replace, trimmed
from .decoding import decoded, wide_encoding
from .dictionaries import Dictionary, Field
from .names import choose_sheet
from .raw import ImportJob, RawTable
from .rows import is_number

SAMPLE_BYTES = 200_000
_SHORTEST_RECORD, _LONGEST_NUMBER = 12, 24


def _first_lines(start: bytes) -> list[str]:
    text = start[:SAMPLE_BYTES].decode(wide_encoding(start) or "utf-8", "replace")
    lines = re.split(r"\r\n?|\n", text.lstrip("\ufeff").rstrip("\x1a"))
    whole = lines[:-1] if len(start) >= SAMPLE_BYTES else lines
    return [line for line in whole if line.strip()][:200]


def is_separated(start: bytes) -> bool:
    """Whether a text's lines are cut alike by a separator, which no fixed-width file's are."""
    lines = _first_lines(start)
    if len({*map(len, lines)}) == 1 and re.search(r"\d{3}", lines[0]):
        return False  # Commas at fixed places are decimal marks.
    counts = (Counter(line.count(separator) for line in lines) for separator in "\t;|,")
    return any(cuts and rows > 0.6 * len(lines) for each in counts for cuts, rows in each.items())


def looks_fixed(start: bytes) -> bool:
    """Whether a text is records of digits and letters, with no names and nothing between them."""
    lines = _first_lines(start)
    if len(lines) < 2 or min(map(len, lines[:-1])) < _SHORTEST_RECORD:
        return False
    if sum(bool(re.search(r"[\t;|,]", line)) for line in lines) > len(lines) / 2:
        return False
    if not all(re.search(r"\d{3}", line) for line in lines):
        return False
    words = [line.split() for line in lines]
    if any(re.search(rf"\d{{{_LONGEST_NUMBER}}}", line) for line in lines):
        return True
    if len({*map(len, words)}) == 1:
        return len(words[0]) == 1 and not re.match(r"\D{3}", lines[0])
    named = sum(map(is_number, words[0])) == 0 or len(lines[0]) != len(lines[1])
    return not named and len({*map(len, lines[:-1])}) == 1


def needs_dictionary(file: str) -> InputError:
    """The error for a fixed-width file that comes alone."""
    return InputError(
        "needs-dictionary",
        "{file} seems to be a fixed-width file, so it needs its dictionary: the workbook, SAS "
        "input, DDI or table that says where each column starts and how wide it is. Add that file "
        "(the setting “dictionary”), or zip the two together.",
        file=file,
    )


def read_fixed_width(
    pieces: Iterator[bytes], dictionaries: Sequence[Dictionary], job: ImportJob
) -> RawTable:
    """The table, by whichever of some dictionaries fits its records."""
    blocks = _lines(decoded(pieces, job), job)
    first = next(blocks, pa.array([], pa.string()))
    # Programs differ in whether a letter such as ñ takes one position or two in UTF-8.
    sizes = [len(pc.unique(measure(first))) for measure in (pc.binary_length, pc.utf8_length)]
    longest = pc.max(pc.binary_length(first)).as_py() or 0
    exact = sizes[0] == sizes[1] and longest in [each.length for each in dictionaries]
    in_bytes = sizes[0] < sizes[1] or exact
    measure = pc.binary_length if in_bytes else pc.utf8_length
    dictionary = _choose(dictionaries, measure(first), job)
    fields, length = dictionary.fields, dictionary.length
    names = [field.name for field in fields]

    def batches() -> Iterator[pa.RecordBatch]:
        short = long = rows = 0
        padded = False
        for lines in itertools.chain([first], blocks):
            rows += len(lines)
            short += pc.sum(pc.less(measure(lines), length)).as_py() or 0
            long += pc.sum(pc.greater(measure(pc.utf8_rtrim(lines, " ")), length)).as_py() or 0
            padded = padded or bool(pc.any(pc.ends_with(lines, " ")).as_py())
            plain = in_bytes or pc.all(pc.string_is_ascii(lines)).as_py()
            arrays = [_values(_cut(lines, field, plain, job), field) for field in fields]
            yield pa.record_batch(arrays, names=names)
        # Some programs drop the blanks at the end of a record, which loses nothing.
        if short and (padded or short == 1 or short == rows):
            job.warnings.append(
                Message(
                    "short-records",
                    "{file}: some records are shorter than the {length:,} characters of the "
                    "dictionary (records: {count:,}). Check that the file is whole.",
                    file=job.name,
                    length=length,
                    count=short,
                )
            )
        if long:
            job.warnings.append(
                Message(
                    "long-records",
                    "{file}: some records go on past the {length:,} characters of the dictionary "
                    "(records: {count:,}). Check that it is the dictionary of this file and year.",
                    file=job.name,
                    length=length,
                    count=long,
                )
            )

    job.notes.append(
        Message(
            "fixed-width",
            "Read as fixed-width text, with the dictionary “{dictionary}”.",
            dictionary=dictionary.name,
        )
    )
    if implied := [field.name for field in fields if field.decimals]:
        job.notes.append(
            Message(
                "implied-decimals",
                "Numbers without a point got the dictionary's decimals in columns {columns}.",
                columns=examples(implied),
            )
        )
    sample = first[:2000]
    value_labels = {
        place: _as_written(field, _cut(sample, field, in_bytes, job))
        for place, field in enumerate(fields)
        if field.value_labels
    }
    return RawTable(names, batches(), dict(enumerate(f.label for f in fields)), value_labels)


def _lines(texts: Iterable[str], job: ImportJob) -> Iterator[pa.Array]:
    rest, skip = "", job.settings.skip_rows or 0
    for text in itertools.chain(texts, ["\n"]):
        text = (rest + text).lstrip("\ufeff")
        if "\r" in text:
            held = "\r" * text.endswith("\r")
            text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n") + held
        whole, ended, rest = text.rpartition("\n")
        limits.ROW_BYTES.check(len(rest), job.name)
        lines = pc.split_pattern(pa.array([whole] if ended else [], pa.string()), "\n").flatten()
        lines, skip = lines[skip:], max(skip - len(lines), 0)
        lines = lines.filter(pc.not_equal(trimmed(lines), ""))
        if len(lines):
            yield lines


def _choose(dictionaries: Sequence[Dictionary], lengths: pa.Array, job: ImportJob) -> Dictionary:
    """The dictionary of the records' length; of several, the one with most labels."""
    ends = pc.min_max(lengths).as_py()
    shortest, longest = ends["min"] or 0, ends["max"] or 0
    if sheets := [each.sheet for each in dictionaries if each.sheet]:
        job.choices["sheet"] = sheets
        if job.settings.sheet:
            wanted = choose_sheet(job.settings.sheet, sheets, job.name)
            dictionaries = [each for each in dictionaries if each.sheet == wanted]

    def rank(each: Dictionary) -> tuple[int, int]:
        labels = sum(bool(field.label) + len(field.value_labels) for field in each.fields)
        return abs(each.length - longest), -labels

    best = min(dictionaries, key=rank)
    # Only a dictionary that the user chose may describe a part of each record.
    partial = best.length < longest and not (job.settings.dictionary and len(dictionaries) == 1)
    if partial or 0 < shortest == longest <= max(field.start for field in best.fields):
        raise InputError(
            "wrong-dictionary",
            "{file} has records of {found:,} characters, but “{dictionary}” describes records of "
            "{length:,}. Give the dictionary of this file and year (the setting “dictionary”).",
            file=job.name,
            found=longest,
            dictionary=best.name,
            length=best.length,
        )
    places = {(field.start, field.width) for field in best.fields}
    if rivals := [
        each.name
        for each in dictionaries
        if each.length == best.length and places != {(f.start, f.width) for f in each.fields}
    ]:
        job.warnings.append(
            Message(
                "several-dictionaries",
                "{file} was read with “{dictionary}”, but {others} would fit too. Choose the one "
                "you mean (the settings “dictionary” and “sheet”).",
                file=job.name,
                dictionary=best.name,
                others=examples(rivals),
            )
        )
    if best.sheet:
        job.reading["sheet"] = best.sheet
    return best


def _cut(lines: pa.Array, field: Field, in_bytes: bool, job: ImportJob) -> pa.Array:
    if not in_bytes:
        return pc.utf8_slice_codeunits(lines, field.start, field.end)
    cut = pc.binary_slice(lines.view(pa.binary()), field.start, field.end)
    try:
        return cut.cast(pa.string())
    except pa.ArrowInvalid:
        raise InputError(
            "cut-letter",
            "{file}: the dictionary's positions cut a letter of “{column}” in two. Check the "
            "dictionary and the encoding.",
            file=job.name,
            column=field.name,
        ) from None


def _values(cells: pa.Array, field: Field) -> pa.Array:
    coded = cells.dictionary_encode()
    values = trimmed(coded.dictionary)
    if field.decimals and not field.is_text:
        padded = replace(values, r"^(-?)\+?(\d+)$", rf"\1 {'0' * field.decimals}\2")
        pointed = replace(padded, rf"^(-?) (\d+)(\d{{{field.decimals}}})$", r"\1\2.\3")
        values = replace(pointed, r"^(-?)0+(\d)", r"\1\2")
    if not field.is_text and pc.any(pc.match_substring(values, ".")).as_py():
        values = exact_numbers(replace(values, r"^(-?)0+(\d+\.\d*)$", r"\1\2"))
    return values.take(coded.indices)


def _as_written(field: Field, cells: pa.Array) -> dict[str, str]:
    """Value labels under the codes as the records have them: ``1`` or ``01``."""
    spaced = pc.any(matches(cells, r"^ +\d|\d $")).as_py()

    def written(code: str) -> str:
        if not code.isdecimal():
            return code
        return (code.lstrip("0") or "0").zfill(0 if spaced else field.width)

    return {written(code): label for code, label in field.value_labels.items() if code and label}
