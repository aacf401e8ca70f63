"""Steps that work row by row: compute, keep and recode."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...analysis.prepare import Code, Step, listed
from ...messages import Message
from ...tables import name_key
from ..formulas.compiler import Compiler
from ..formulas.syntax import Node, quote_name, quote_value
from ..formulas.values import Value, as_field
from ..keys import parsed_numbers, without_zeros
from ..rows import Batch, Field, Rows, new_name, texts
from ..work import Work


def compute(rows: Rows, step: Step, work: Work) -> Rows:
    """With a column for each formula."""
    compiler = Compiler(rows, work)
    for name, formula in (step.compute or {}).items():
        compiler.define(new_name(name), formula)
    return _with_defined(compiler)


def keep(rows: Rows, step: Step, work: Work) -> Rows:
    """The rows where a formula holds."""
    compiler, formula = Compiler(rows, work), step.keep or ""
    test = compiler.held(compiler.test(compiler.start(formula, formula)))
    message = Message(
        "undecided-rows", "Rows left out because a value in the condition is missing: {count:,}."
    )
    compiler.watch(message, pc.is_null, test)
    columns = [compiler.program.read(each) for each in rows.fields]

    def produce(_: Path) -> Iterator[Batch]:
        for kept, *arrays in compiler.program.on_rows(rows, [test.column, *columns]):
            yield [values.filter(kept) for values in arrays]

    fields, count = work.store(rows.fields, produce)
    groups = tuple(new for old, new in zip(rows.fields, fields, strict=True) if old in rows.groups)
    unique = len(groups) == len(rows.groups)
    return replace(rows, fields=fields, count=count, groups=groups if unique else ())


def recode(rows: Rows, step: Step, work: Work) -> Rows:
    """With some columns' values replaced, put in bands or made missing."""
    compiler = Compiler(rows, work)
    for field in rows.matching(listed(step.recode)):
        name = new_name(step.into or field.name)
        node, value = compiler.start(name, quote_name(field.name)), compiler.read(field)
        if step.missing_codes:
            value = _without_codes(compiler, value, step.missing_codes)
        if step.values:
            value = _replaced(compiler, value, step, node)
        elif step.bands:
            value = _banded(compiler, value, step, node)
        compiler.defined[name] = value
    return _with_defined(compiler)


def _with_defined(compiler: Compiler) -> Rows:
    rows, defined = compiler.rows, compiler.defined
    fields, _ = compiler.work.store(
        [as_field(name, value) for name, value in defined.items()],
        lambda _: compiler.program.on_rows(rows, [value.column for value in defined.values()]),
    )
    return rows.with_fields(fields)


def _places(compiler: Compiler, value: Value, codes: Sequence[Code]) -> Value:
    """Where each value stands among some codes or labels; missing if it does not."""
    labelled = {name_key(label): code for code, label in value.value_labels.items()}
    written = [_written(code) for code in codes]
    listing = pa.array(
        [c if c in value.value_labels else labelled.get(name_key(c), c) for c in written]
    )
    if value.kind == "text":
        keys = without_zeros(listing)
        return compiler.applied("number", lambda own: pc.index_in(without_zeros(own), keys), value)
    numbers = parsed_numbers(listing)
    return compiler.applied(
        "number", lambda own: pc.index_in(own.cast(pa.float64()), numbers, skip_nulls=True), value
    )


def _without_codes(compiler: Compiler, value: Value, codes: Sequence[Code]) -> Value:
    places = _places(compiler, value, codes)
    message = Message("recoded-missing", "“{name}”: values that became missing: {count:,}.")
    compiler.watch(message, pc.is_valid, places, warns=False)
    about = value.about
    if about and about.fault and about.fault.code == "not-a-number":
        about = replace(about, fault=None)  # The words among its numbers may be gone.
    return compiler.applied(
        value.kind,
        lambda own, place: pc.if_else(pc.is_null(place), own, None),
        value,
        places,
        whole=value.whole,
        about=about,
    )


def _replaced(compiler: Compiler, value: Value, step: Step, node: Node) -> Value:
    assert step.values and value.about
    places, stays = _places(compiler, value, list(step.values)), step.otherwise is None
    new = _array([*step.values.values(), *([] if step.otherwise is None else [step.otherwise])])
    if stays:
        message = Message(
            "not-recoded", "“{name}”: values that are not listed, and stay as they were: {count:,}."
        )
        compiler.watch(
            message, lambda own, at: pc.and_(own.is_valid(), at.is_null()), value, places,
            shown=[value], warns=False,
        )  # fmt: skip
    field = _described(value.about, new)
    if stays and (field.kind, value.kind) != ("number", "number"):
        new, value = texts(new), replace(compiler.text(value, node), kind=value.kind)
        field = replace(field, kind="text" if "text" in (field.kind, value.kind) else "spelled")
    if stays:
        # A label holds only for a value that neither changes nor takes in others.
        changed = {*map(_written, step.values), *texts(new).to_pylist()}
        labels = {c: t for c, t in value.value_labels.items() if not {c, t} & changed}
        field = replace(field, whole=field.whole and value.whole, value_labels=labels)

    def replaced(own: pa.Array, at: pa.Array) -> pa.Array:
        return pc.coalesce(
            new.take(at), own if stays else pc.if_else(own.is_valid(), new[-1], None)
        )

    return compiler.applied(field.kind, replaced, value, places, whole=field.whole, about=field)


def _banded(compiler: Compiler, value: Value, step: Step, node: Node) -> Value:
    assert step.bands and value.about
    number, lows, names = (
        compiler.number(value, node),
        step.bands,
        _array(step.band_names or step.bands),
    )
    field = _described(value.about, names)
    if not step.band_names:
        whole = number.whole and field.whole
        spans = [
            f"{_written(low)}–" + (_written(high - 1) if whole else f"<{_written(high)}")
            for low, high in itertools.pairwise(lows)
        ]
        labels = zip(texts(names).to_pylist(), [*spans, f"{_written(lows[-1])}+"], strict=True)
        field = replace(field, value_labels=dict(labels))

    def banded(own: pa.Array) -> pa.Array:
        values = own.to_numpy(zero_copy_only=False)
        places = np.searchsorted(lows, values, side="right") - 1
        return names.take(pa.array(places, mask=(places < 0) | np.isnan(values)))

    message = Message(
        "below-bands", "“{name}”: values below the first band, which became missing: {count:,}."
    )
    result = compiler.applied(field.kind, banded, number, whole=field.whole, about=field)
    return compiler.watched(message, result, number)


def _described(old: Field, new: pa.Array) -> Field:
    """A field that takes some new values, and keeps only its own label."""
    if pa.types.is_string(new.type):
        return Field(old.name, "text", label=old.label)
    return Field(old.name, "number", pc.all(pc.equal(pc.floor(new), new)).as_py(), old.label)


def _array(values: Sequence[Code]) -> pa.Array:
    if any(isinstance(value, str) for value in values):
        return pa.array([_written(value) or None for value in values], pa.string())
    return pa.array([float(value) for value in values])


def _written(code: Code) -> str:
    return code.strip() if isinstance(code, str) else quote_value(code)
